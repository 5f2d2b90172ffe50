"""``xcadence demo``."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xcadence._cli import console
from xcadence._cli.cluster import Computing
from xcadence._cli.options import COMPUTING
from xcadence._cli.summary import print_outputs, print_summary
from xcadence._model.errors import InputError
from xcadence._run.estimation import Estimation
from xcadence._run.output import OutputFolder
from xcadence._run.plan import Run
from xcadence._run.settings import RunSettings
from xcadence._simulation.simulate import simulate
from xcadence._study import Study, practice

#: A sensor whose steps are further than this from the truth is named, since a mean would hide it.
_NOTABLE_ERROR = 0.03
_HEADER = ("cadence within 5 %", "median error", "error in steps")


def run_demo(place: str, options: dict[str, Any]) -> None:
    """Run on a simulated cohort, and compare the result with its truth."""
    computing, output = Computing(**COMPUTING.take_from(options)), OutputFolder(place)
    output.check()
    console.tell(
        "Simulating a day of 3 people, who wear sensors on the wrist, hip and ankle until bedtime."
    )
    simulated, truth = simulate(
        "1d",
        rate=25,
        subjects=3,
        locations=["wrist", "hip", "ankle"],
        walking_share=0.1,
        noise_g=0.015,
        activities=["walking", "slow walking", "ascending stairs"],
        rest_at_night=True,
        start="2024-05-31",
        timezone="Europe/London",
    )
    labels = truth.attrs["annotations"]
    run = Run(
        output=output,
        estimation=Estimation(method=options["method"], annotations=labels, detect=True),
        settings=RunSettings(),
        study=Study(recording=simulated, truth=truth),
        overwrite=options["overwrite"],
    )
    with computing.start(run.input_bytes), console.progress() as progress:
        tables = run.execute(progress, reference=truth).tables
        result, truth = tables.result[["cadence", "steps"]].compute(), truth.compute()
    print_summary(tables)
    _print_errors(result, truth)
    print_outputs(output)


def _print_errors(result: xr.Dataset, truth: xr.Dataset) -> None:
    subjects, locations = result["subject"].to_numpy(), result["location"].to_numpy()
    console.say("\nError against the simulated truth (real walking is harder):")
    rows = [(name, *_cells(_errors(result.sel(location=name), truth))) for name in locations]
    console.say_table(("location", *_HEADER), rows, n_names=1)
    errors = {
        (subject, location): _errors(
            result.sel(subject=subject, location=location), truth.sel(subject=subject)
        )
        for subject in subjects
        for location in locations
    }
    if off := [
        (*key, *_cells(each)) for key, each in errors.items() if abs(each[2]) > _NOTABLE_ERROR
    ]:
        console.say(f"\nSensors whose steps are more than {100 * _NOTABLE_ERROR:g} % off:")
        console.say_table(("subject", "location", *_HEADER), off, n_names=2)
    else:
        console.say(f"No sensor's steps are more than {100 * _NOTABLE_ERROR:g} % off.")


def _errors(result: xr.Dataset, truth: xr.Dataset) -> tuple[float, float, float]:
    """Score the frames of true walking, where no estimate counts as a miss."""
    error = abs(result["cadence"] / truth["cadence"] - 1).to_numpy()[truth["walking"].to_numpy()]
    steps_error = float(result["steps"].sum() / truth["steps"].sum() - 1)
    return float(np.mean(error <= 0.05)), float(np.nanmedian(error)), steps_error


def _cells(errors: tuple[float, float, float]) -> tuple[str, str, str]:
    within, median, steps = (100 * share for share in errors)
    return f"{within:.1f} %", f"{median:.2f} %", f"{steps:+.1f} %"


def write_practice_study(place: str, options: dict[str, Any]) -> None:
    """Write the files of a small trial, and say what to do with them."""
    unused = [name for name, value in options.items() if value not in (None, False, "robust")]
    if unused:
        raise InputError(f"Got --{unused[0]}, but --study only writes files. Drop one of them.")
    folder = Path(place).expanduser()
    if "://" in place or (folder.exists() and (folder.is_file() or any(folder.iterdir()))):
        raise InputError(f"{place} is left alone. Name a new or empty local folder for the study.")
    with console.progress() as progress:
        practice.write_study(folder, progress=progress)
    console.say(f"Wrote a simulated trial to {place}. {practice.DESCRIPTION}\n\nStart with:")
    console.say(f"  cd {place}")
    console.say(f"  xcadence run {practice.MANIFEST} -o out --diary {practice.DIARY}")
