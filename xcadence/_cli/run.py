"""``xcadence run`` and ``xcadence remove``: the library's work, with progress and a summary."""

from collections.abc import Sequence
from typing import Any

from xcadence._cli import console
from xcadence._cli.cluster import Computing
from xcadence._cli.options import COMPUTING
from xcadence._cli.parsing import library_options
from xcadence._cli.summary import exit_on_failures, print_outputs, print_skipped, print_summary
from xcadence._run.output import OutputFolder
from xcadence._run.plan import plan_run
from xcadence._run.removal import remove_people
from xcadence._study.study import listed


def run_study(inputs: Sequence[str], output: str, options: dict[str, Any]) -> None:
    """Write every output for the inputs, and print a summary."""
    computing = Computing(**COMPUTING.take_from(options))
    with console.progress() as progress:
        run = plan_run(inputs, output, progress, **library_options(options))
    print_skipped(run.study)
    with computing.start(run.input_bytes), console.progress() as progress:
        outcome = run.execute(progress)
    print_summary(outcome.tables)
    print_outputs(run.output)
    exit_on_failures(outcome.failures)


def remove_from_study(place: str, names: Sequence[str]) -> None:
    """Take people out of an output, and print the summary of the others."""
    output = OutputFolder(place)
    with Computing().start(0), console.progress() as progress:
        removal = remove_people(output, names, progress)
    if removal.tables is not None:
        print_summary(removal.tables)
        console.say()
    console.say(f"Removed from {output.name}: {listed(removal.subjects or list(names))}.")
    console.say("Delete their device files too, and their rows in any manifest or diary.")
