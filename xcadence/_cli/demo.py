"""``xcadence demo``."""

import numpy as np
import xarray as xr

from xcadence._cli import console
from xcadence._cli.analysis import Analysis
from xcadence._cli.cluster import Computing
from xcadence._cli.options import Method
from xcadence._cli.output import Output
from xcadence._cli.summary import print_outputs, print_summary
from xcadence._simulation.simulate import simulate
from xcadence._store import open_store, save_recording


def run_demo(place: str, method: Method, computing: Computing, *, overwrite: bool) -> None:
    """Run on a simulated cohort, and compare the result with its truth."""
    output = Output(place)
    console.tell("Simulating a day of 3 people, each with a sensor on the wrist, hip and ankle.")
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
    with computing.start(simulated.size * 2):
        with console.progress() as progress:
            save_recording(simulated, output.recordings, overwrite=overwrite, progress=progress)
        recording = open_store(output.recordings)
        analysis = Analysis(method, annotations=truth.attrs["annotations"], detect=True)
        findings = analysis.run(recording, output, overwrite=overwrite, reference=truth)
        result, truth = open_store(output.result).compute(), truth.compute()
    print_summary(findings)
    console.say("\nError against the simulated truth (real walking is harder):")
    header = ("location", "cadence within 5 %", "median error", "error in steps")
    rows = [_errors(result.sel(location=name), truth) for name in result["location"].to_numpy()]
    console.say_table(header, rows, n_names=1)
    print_outputs(output)


def _errors(result: xr.Dataset, truth: xr.Dataset) -> tuple[str, ...]:
    """Score the frames of true walking, where no estimate counts as a miss."""
    error = abs(result["cadence"] / truth["cadence"] - 1).to_numpy()[truth["walking"].to_numpy()]
    return (
        result["location"].item(),
        f"{100 * np.mean(error <= 0.05):.1f} %",
        f"{100 * np.nanmedian(error):.2f} %",
        f"{100 * float(result['steps'].sum() / truth['steps'].sum() - 1):+.1f} %",
    )
