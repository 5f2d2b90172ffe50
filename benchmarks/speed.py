"""CPU time of both methods on real recordings, beside other tools and the cost of reading.

Run it from the repository's root, with the peers in an environment of their own::

    python -m venv peers && peers/bin/pip install -e . beiwe-forest ssqueezepy
    peers/bin/python -m benchmarks.speed FOLDER

FOLDER holds labelled recordings (docs/accuracy.md), among them the groups har70 and lendt_thigh.
Everything runs on one thread, is warmed up first, and starts from samples in memory unless its
name says otherwise.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import signal
from threadpoolctl import threadpool_limits

import xcadence as xc
from benchmarks import peers
from xcadence._fit.recordings import read_folder

HOP_SECONDS = 0.5
DEFAULT, PAPER, OAK, SST = "default", "paper", "forest.oak", "ssqueezepy SST and ridge"


def contestants(acc: NDArray[np.float32], rate: float, store: Path) -> dict[str, Callable[[], Any]]:
    """Return the work to time for (samples, 3) acceleration."""
    stored = xc.ingest(xc.from_array(acc, rate=rate), store)

    def estimate(**options: Any) -> object:
        return xc.estimate(xc.from_array(acc, rate=rate), hop=HOP_SECONDS, **options).compute()

    throughout = pd.DataFrame({"start": [0], "end": [len(acc) / rate], "activity": ["walking"]})
    return {
        "decoding Zarr alone": lambda: stored.data.map_blocks(np.isnan).any().compute(),
        DEFAULT: estimate,
        "default, from Zarr": lambda: xc.estimate(stored).compute(),
        PAPER: lambda: estimate(method="paper"),
        "paper, all labelled as gait": lambda: estimate(method="paper", annotations=throughout),
        OAK: lambda: peers.oak(acc, rate, np.zeros(1)),
        SST: lambda: peers.sst_ridge(acc, rate, HOP_SECONDS),
    }


def cpu_seconds(run: Callable[[], Any]) -> float:
    """Return the best time of as many runs as start within five seconds."""
    times: list[float] = []
    while sum(times) < 5:
        start = time.process_time()
        run()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    """Print a table for each of the two inputs."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    # One contestant labels every frame as gait, also where the sensor is still.
    warnings.simplefilter("ignore", xc.DataWarning)
    recordings = read_folder(arguments.folder)
    backs = [r.acc[r.locations.index("lower_back")] for r in recordings if r.group == "har70"]
    thighs = [r.acc[0] for r in recordings if r.group == "lendt_thigh"]
    if not (backs and thighs):
        parser.error(f"{arguments.folder} needs recordings of the groups har70 and lendt_thigh")
    inputs = {
        "har70, lower back": (signal.resample_poly(np.vstack(backs), 2, 1), 100.0),
        "lendt_thigh": (np.vstack(thighs), 12.5),
    }
    for name, (acc, rate) in inputs.items():
        hours = len(acc) / rate / 3600
        with (
            tempfile.TemporaryDirectory() as folder,
            dask.config.set(scheduler="synchronous"),
            threadpool_limits(1),
        ):
            for warm_up in contestants(acc[: int(3600 * rate)], rate, Path(folder, "a")).values():
                warm_up()
            work = contestants(acc, rate, Path(folder, "b"))
            times = pd.Series({tool: cpu_seconds(run) for tool, run in work.items()}) / hours
        table = {"CPU s per hour": times, "× oak": times[OAK] / times, "× SST": times[SST] / times}
        print(f"\n{name}: {hours:.1f} hours at {rate:g} Hz")
        print(pd.DataFrame(table).to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
