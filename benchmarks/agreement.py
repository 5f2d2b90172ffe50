"""The paper's analysis of agreement, on the three-location Clemson recordings.

Run it from the repository's root. It prints the tables of docs/accuracy.md::

    python -m benchmarks.accuracy FOLDER --hold-out people --work DIR
    python -m benchmarks.agreement FOLDER --held-out DIR

FOLDER holds clemson/*.npz, as docs/accuracy.md describes them. The shipped model was fitted on
these people, so the default method is judged on the estimates that cross-validation leaves in DIR.
Without --held-out the shipped model is used, and its rows say so.
"""

import argparse
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xcadence as xc
from xcadence._core.runs import runs_of
from xcadence._fit.recordings import Labelled, read_folder

GROUPS = {"clemson_regular": "steady", "clemson_stop_and_go": "stop-and-go"}

#: Gives the cadence of one of a recording's sensors at the centre of each second.
Estimator = Callable[[Labelled, int], np.ndarray]


def centres(n_seconds: int) -> pd.TimedeltaIndex:
    """Return the middle of each second, which is where the counted cadence is known."""
    return pd.to_timedelta(np.arange(n_seconds) + 0.5, unit="s")


def estimated(recording: Labelled, sensor: int, *, method: str) -> np.ndarray:
    """Run a method. The paper's is given the intervals of walking, as it was in the paper."""
    walks = [(run.start, run.stop, "walking") for run in runs_of(recording.gait == 1)]
    labels = pd.DataFrame(walks, columns=["start", "end", "activity"])
    acc = xc.from_array(recording.acc[sensor], recording.rate)
    result = xc.estimate(acc, method=method, annotations=labels if method == "paper" else None)
    return result["cadence"].sel(time=centres(len(recording.gait)), method="nearest").values.ravel()


def held_out(recording: Labelled, sensor: int, *, work: Path) -> np.ndarray:
    """Read what a model that never saw this person estimated."""
    return np.load(work / "clemson" / f"{recording.path.stem}.{sensor}.npz")["cadence"]


def cohort(recordings: Sequence[Labelled], estimator: Estimator) -> xr.Dataset:
    """Gather a group's walking seconds, with the counted cadence as one more location."""
    people = []
    for one in recordings:
        sensors = [estimator(one, sensor) for sensor in range(len(one.locations))]
        cadence = np.where(one.gait == 1, [*sensors, one.cadence], np.nan)
        coords = {"location": [*one.locations, "counted"], "time": centres(len(one.gait))}
        people.append(xr.DataArray(cadence, coords).expand_dims(subject=[one.subject]))
    return xr.concat(people, "subject", join="outer").to_dataset(name="cadence")


def limits(result: xr.Dataset) -> dict[str, str]:
    """Write each pair's bias and limits of agreement, in steps/s."""
    return {
        f"{row.location} − {row.versus}": "{:+z.2f} ({:+z.2f}, {:+z.2f})".format(
            *np.divide([row.bias_spm, row.lower_limit_spm, row.upper_limit_spm], 60)
        ).replace("-", "−")
        for row in xc.agreement(result).itertuples()
    }


def coverage(result: xr.Dataset) -> str:
    """Write the share of the counted seconds in which every sensor has a cadence."""
    known = result["cadence"].notnull()
    return f"{100 * float(known.all('location').sum() / known.sel(location='counted').sum()):.0f} %"


def print_table(rows: list[dict[str, str]], columns: Iterable[str]) -> None:
    """Print some columns as Markdown."""
    names = ["Walking", "Method", *columns]
    for cells in (names, ["---"] * len(names), *([row[name] for name in names] for row in rows)):
        print(f"| {' | '.join(cells)} |")
    print()


def main() -> None:
    """Print the agreement between locations, and with the counted steps."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--held-out", type=Path, metavar="DIR", help="from benchmarks.accuracy")
    arguments = parser.parse_args()
    estimators: dict[str, Estimator] = {"paper": partial(estimated, method="paper")}
    if arguments.held_out:
        estimators["default"] = partial(held_out, work=arguments.held_out)
    else:
        estimators["default, fitted on these people"] = partial(estimated, method="robust")

    recordings, rows = read_folder(arguments.folder / "clemson"), []
    for group, walking in GROUPS.items():
        people = [recording for recording in recordings if recording.group == group]
        for method, estimator in estimators.items():
            result = cohort(people, estimator)
            labels = {"Walking": f"{walking}, {len(people)} people", "Method": method}
            rows.append(labels | limits(result) | {"Seconds tracked": coverage(result)})
    pairs = [name for name in rows[0] if "−" in name]
    print_table(rows, [name for name in pairs if "counted" not in name])
    print_table(rows, [*(name for name in pairs if "counted" in name), "Seconds tracked"])


if __name__ == "__main__":
    main()
