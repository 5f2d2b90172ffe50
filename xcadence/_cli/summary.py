"""What a command says of its files, and the few lines that end a run."""

import sys
from collections.abc import Iterable
from pathlib import Path

from xcadence._cli import console
from xcadence._model import run_files
from xcadence._model.wording import count_of, duration, number, some_of
from xcadence._run.output import OutputFolder
from xcadence._run.tables import WrittenTables
from xcadence._study import Study

_MAX_SKIPPED_SHOWN = 5
_MAX_SENSORS_SHOWN = 12


def print_skipped(study: Study) -> None:
    """Mention what lay among the recordings, but is none."""
    for path, reason in study.skipped[:_MAX_SKIPPED_SHOWN]:
        console.tell(f"Skipped a file. {_with_name(path, reason)}")
    if more := study.skipped[_MAX_SKIPPED_SHOWN:]:
        console.tell(f"Skipped {len(more):,} more: {some_of([path.name for path, _ in more])}")


def print_summary(tables: WrittenTables) -> None:
    """Print what was recorded, each sensor's totals, and what may need a look."""
    summary = tables.summary
    who = count_of(summary.n_subjects, "subject")
    if summary.n_participants != summary.n_subjects:
        visits = count_of(summary.n_subjects, "visit")
        who = f"{count_of(summary.n_participants, 'participant')}, {visits}"
    console.say(
        f"\n{who}, {count_of(summary.n_sensors, 'sensor')}: "
        f"{duration(summary.recorded_hours)} recorded, {duration(summary.wear_hours)} worn, "
        f"{duration(summary.walking_hours)} walking in {count_of(summary.n_bouts, 'bout')}."
    )
    if summary.n_bouts:
        console.say(f"Median cadence while walking: {summary.cadence_median_spm:.1f} steps/min.")
    for line in tables.choices:
        console.say(line)
    header = ("subject", "location", "valid days", "worn", "walking", "steps")
    rows = [
        (
            sensor.subject,
            sensor.location,
            f"{sensor.valid_days} of {sensor.days}",
            duration(sensor.total_wear_hours),
            duration(sensor.total_walking_hours),
            number(sensor.total_steps),
        )
        for sensor in summary.sensors.head(_MAX_SENSORS_SHOWN).itertuples()
    ]
    console.say()
    console.say_table(header, rows, n_names=2)
    if n_more := len(summary.sensors) - len(rows):
        console.say(f"... and {n_more:,} more, in subjects.csv")
    if summary.concerns:
        console.say("\nCheck before you publish:")
    for concern in summary.concerns:
        console.say(f"- {concern.sentence}")


def print_outputs(output: OutputFolder) -> None:
    """Say where the outputs are."""
    present = output.folder.entries()
    names = (run_files.RECORDINGS, run_files.RESULT, *run_files.DERIVED)
    console.say(f"\nIn {output.name}: {', '.join(name for name in names if name in present)}")
    console.say(f"Start with {output.name}/{run_files.REPORT}")


def exit_on_failures(failures: Iterable[tuple[Path, str]]) -> None:
    """List the files that could not be read, and if there are any, end with an error."""
    if lines := [f"  {_with_name(path, reason)}" for path, reason in failures]:
        console.fail("\n".join([f"{count_of(len(lines), 'file')} could not be read:", *lines]))
        sys.exit(1)


def _with_name(path: Path, reason: str) -> str:
    return reason if path.name in reason else f"{path}: {reason}"
