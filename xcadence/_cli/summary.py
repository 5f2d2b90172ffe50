"""The few lines that end a run."""

import pandas as pd

from xcadence._cli import console
from xcadence._cli.output import DERIVED, RECORDINGS, RESULT, Output
from xcadence._model.wording import count_of, duration, number
from xcadence._report.outputs import Findings

_MAX_SENSORS_SHOWN = 12


def print_summary(findings: Findings) -> None:
    """Print what was recorded, each sensor's totals, and what may need a look."""
    totals = findings.totals
    console.say(
        f"\n{count_of(totals.n_subjects, 'subject')}, {count_of(totals.n_sensors, 'sensor')}: "
        f"{duration(totals.recorded_hours)} recorded, {duration(totals.wear_hours)} worn, "
        f"{duration(totals.walking_hours)} walking in {count_of(totals.n_bouts, 'bout')}."
    )
    if totals.n_bouts:
        console.say(f"Median cadence while walking: {totals.cadence_median_spm:.1f} steps/min.")
    sensors = list(findings.daily.groupby(["subject", "location"], sort=False))
    header = ("subject", "location", "valid days", "worn", "walking", "steps")
    rows = [(*names, *_figures(days)) for names, days in sensors[:_MAX_SENSORS_SHOWN]]
    console.say()
    console.say_table(header, rows, n_names=2)
    if more := sensors[_MAX_SENSORS_SHOWN:]:
        console.say(f"... and {len(more):,} more, in subjects.csv")
    if findings.concerns:
        console.say("\nCheck before you publish:")
    for sentence in findings.concerns:
        console.say(f"- {sentence}")


def _figures(days: pd.DataFrame) -> tuple[str, ...]:
    return (
        f"{days['valid'].sum()} of {len(days)}",
        duration(days["wear_minutes"].sum() / 60),
        duration(days["walking_minutes"].sum() / 60),
        number(days["steps"].sum(min_count=1)),
    )


def print_outputs(output: Output) -> None:
    """Say where the outputs are."""
    present = output.folder.entries()
    names = [name for name in (RECORDINGS, RESULT, *DERIVED) if name in present]
    console.say(f"\nIn {output.name}: {', '.join(names)}")
    console.say(f"Start with {output.name}/report.html")
