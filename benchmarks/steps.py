"""Accuracy and cost of single steps, stride figures and combined sensors. See docs/steps.md.

Run it from the repository's root, with mobgap in an environment of its own::

    python -m venv peers && peers/bin/pip install -e . mobgap
    peers/bin/python -m benchmarks.steps FOLDER --mobgap --models people/without-people-*.npz

The models are those that ``benchmarks.accuracy --hold-out people`` fitted to the same FOLDER, and
each person is scored with the one that left them out.

FOLDER holds labelled recordings (docs/own-model.md). The people of each data set are dealt in
turn into two halves. The constants of the phase were chosen on the first, and the second is scored.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import signal

import xcadence as xc
from benchmarks.step_scores import match_steps, score_steps
from xcadence._core.robust import working_axes
from xcadence._core.runs import runs_of
from xcadence._core.steps.phase import step_phase
from xcadence._fit.recordings import deal_people, read_folder
from xcadence._summaries.variability import steady_strides

Seconds = NDArray[np.float64]


@dataclass(frozen=True)
class Walk:
    """One labelled recording, with all its sensors."""

    arrays: dict[str, Any]
    model: Path | None

    def __getitem__(self, name: str) -> Any:
        return self.arrays[name]

    @cached_property
    def recording(self) -> xr.DataArray:
        """The samples, as a user would hold them."""
        sensors = [
            xc.from_array(acc, rate=float(self["rate"]), location=f"{number}_{location}")
            for number, (acc, location) in enumerate(
                zip(self["acc"], self["locations"], strict=True)
            )
        ]
        return xr.concat(sensors, "location")

    @cached_property
    def result(self) -> xr.Dataset:
        """The estimate of every sensor."""
        return xc.estimate(self.recording, model=self.model).compute()

    def group(self, row: int) -> str:
        """Name a sensor's row in the tables. A phone's many places are one site."""
        site = str(self["locations"][row]).split("_")[-1]
        return f"{self['group']}/{'phone' if 'phone' in str(self['group']) else site}"

    def steps(self, row: int) -> Seconds:
        """The estimated steps of one sensor."""
        return np.asarray(xc.step_times(self.result.isel(location=[row]))["elapsed_s"])

    def at_rate(self, rate: float) -> "Walk":
        """The same walk, as a slower device would have recorded it."""
        down = round(20 * self["rate"] / rate)
        acc = signal.resample_poly(self["acc"], 20, down, axis=1, padtype="edge")
        return replace(self, arrays=self.arrays | {"acc": acc, "rate": self["rate"] * 20 / down})


def read_walks(folder: Path, half: int, models: list[Path | None]) -> list[Walk]:
    """Read the recordings with marked steps, of one half of each data set's people."""
    by_set: dict[str, list[Walk]] = defaultdict(list)
    recordings = read_folder(folder)
    for recording, fold in zip(recordings, deal_people(recordings, len(models)), strict=True):
        path, model = recording.path, models[fold]
        with np.load(path) as file:
            # This one set marks no steps, but has a wrist and a thigh to compare with each other.
            is_useful = "step_times" in file or path.parent.name == "selfback"
            if is_useful and (file["gait"] == 1).sum() >= 5:
                # Sets that share their people share the first word of their names.
                by_set[path.parent.name.split("_")[0]].append(Walk(dict(file), model))
    chosen = []
    for walks in by_set.values():
        people = sorted({str(walk["subject"]) for walk in walks})[half::2]
        chosen += [walk for walk in walks if str(walk["subject"]) in people]
    return chosen


def sensors_with_steps(walks: list[Walk]) -> Iterator[tuple[Walk, int]]:
    """Yield each sensor of the recordings whose steps are marked."""
    for walk in walks:
        if "step_times" in walk.arrays:
            yield from ((walk, row) for row in range(len(walk["locations"])))


def step_table(
    sensors: list[tuple[Walk, int]], find: Callable[[Walk, int], Seconds]
) -> pd.DataFrame:
    """Score a way of finding steps."""
    return score_steps(
        (walk.group(row), find(walk, row), walk["step_times"], walk["gait"])
        for walk, row in sensors
    )


def integrated_cadence(walk: Walk, row: int) -> Seconds:
    """Put a step wherever the count of steps passes a whole number, which needs no phase."""
    counts = np.append(0, np.cumsum(walk.result["steps"].to_numpy()[0, row], dtype=float))
    edges = np.arange(len(counts)) / 2 - 0.25
    return np.asarray(np.interp(np.arange(0.5, counts[-1]), counts, edges))


def mobgap_contacts(walk: Walk, row: int) -> Seconds:
    """Run the detector of initial contacts that both of mobgap's pipelines use.

    It gets the whole recording, so that it loses no step to its detector of walking, and the
    acceleration along mean gravity as its vertical axis.
    """
    from mobgap.initial_contacts import IcdIonescu

    acc, rate = walk["acc"][row].astype(float), float(walk["rate"])
    vertical = 9.81 * acc @ acc.mean(axis=0) / np.linalg.norm(acc.mean(axis=0))
    found = IcdIonescu().detect(pd.DataFrame({"acc_is": vertical}), sampling_rate_hz=rate)
    return np.asarray(found.ic_list_["ic"] / rate)


def stride_errors(walk: Walk, row: int, reference: Seconds) -> Iterator[dict[str, float]]:
    """Compare each bout that has stride figures with the reference's strides at the same times."""
    sensor = walk.result.isel(subject=0, location=row)
    for bout in runs_of(sensor["walking"].to_numpy()):
        frames = {name: sensor[name].to_numpy()[bout] for name in ("phase", "steps", "confidence")}
        _, middles, ours = steady_strides(frames, np.array([0]), 0.5)
        is_steady = np.isin(np.floor(2 * reference[1:-1]) - bout.start, middles)
        theirs = (reference[2:] - reference[:-2])[is_steady]
        # A reference that leaves out turns has long false strides across them.
        if len(theirs := theirs[theirs < 3]) >= 8:
            cv, true_cv = (100 * each.std(ddof=1) / each.mean() for each in (ours, theirs))
            yield {"time": 100 * abs(ours.mean() / theirs.mean() - 1), "cv": cv, "true_cv": true_cv}


def stride_table(comparisons: list[tuple[str, Walk, int, Seconds]]) -> pd.DataFrame:
    """Summarise the errors of stride time, in %, and of its variation, in points of %."""
    bouts = pd.DataFrame(
        {"group": name, **errors}
        for name, walk, row, reference in comparisons
        for errors in stride_errors(walk, row, reference)
    )
    rows = {
        name: {
            "bouts": len(group),
            "time_error": group.time.median(),
            "time_error_90": group.time.quantile(0.9),
            "true_cv": group.true_cv.median(),
            "cv_bias": (group.cv - group.true_cv).median(),
            "cv_error": (group.cv - group.true_cv).abs().median(),
            "cv_error_90": (group.cv - group.true_cv).abs().quantile(0.9),
        }
        for name, group in bouts.groupby("group")
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def stride_comparisons(walks: list[Walk]) -> list[tuple[str, Walk, int, Seconds]]:
    """Pair sensors with true steps, at their own and at lower rates, and with one another."""
    pairs = []
    for walk, row in sensors_with_steps(walks):
        pairs.append((walk.group(row), walk, row, walk["step_times"]))
    for rate in (25, 12.5, 10.5):
        fine = [walk.at_rate(rate) for walk in walks if walk["group"] in ("hugadb", "ipol_voisard")]
        for walk, row in sensors_with_steps(fine):
            pairs.append((f"{walk.group(row)} at {rate} Hz", walk, row, walk["step_times"]))
    for walk in walks:
        if str(walk["group"]).startswith(("clemson", "selfback", "weallwalk")):
            *others, last = range(len(walk["locations"]))
            against = f" against {walk.group(last).split('/')[1]}"
            pairs += [(walk.group(row) + against, walk, row, walk.steps(last)) for row in others]
    return pairs


def cadence_with_phase(result: xr.Dataset) -> NDArray[Any]:
    """Average one sensor's cadence with the phase's speed over 2 s, where that is known."""
    cadence, phase = (result[name].to_numpy().ravel() for name in ("cadence", "phase"))
    surplus = np.diff(phase) - (cadence[1:] + cadence[:-1]) / 4
    speed = np.convolve(np.diff(phase) - np.rint(surplus), np.ones(4) / 2)[1:-1]
    return np.where(np.isnan(speed), cadence, (cadence + speed) / 2)


def sensor_table(walks: list[Walk]) -> pd.DataFrame:
    """Score each location of the Clemson recordings, and all of them combined."""
    seconds = []
    for walk in (
        walk for walk in walks if walk["group"] in ("clemson_regular", "clemson_stop_and_go")
    ):
        result = walk.result.assign_coords(location=walk["locations"].astype(object))
        cadences: dict[str, Any] = {}
        for name in walk["locations"]:
            cadences[name] = result["cadence"].sel(location=name)
            cadences[f"{name}, with the phase"] = cadence_with_phase(result.sel(location=name))
        for lag in (0, 1, 2):
            shifts = {"wrist": 2 * lag, "hip": -2 * lag, "ankle": 0}
            apart = [result.sel(location=[name]).roll(time=n) for name, n in shifts.items()]
            name = f"combined, clocks {lag} s off" if lag else "combined"
            cadences[name] = xc.combine(xr.concat(apart, "location", data_vars="minimal"))[
                "cadence"
            ]
        for name, cadence in cadences.items():
            at = np.asarray(cadence).ravel()[1::2][: len(walk["gait"])]
            truth, gait = walk["cadence"][: len(at)], walk["gait"][: len(at)]
            columns = {
                "within_5": np.where(np.isnan(truth), np.nan, np.abs(at / truth - 1) <= 0.05),
                "found": np.where(gait == 1, np.isfinite(at), np.nan),
                "false": np.where(gait == 0, np.isfinite(at), np.nan),
            }
            seconds.append(pd.DataFrame({"sensor": name, "group": str(walk["group"]), **columns}))
    by_group = 100 * pd.concat(seconds).groupby(["sensor", "group"], sort=False).mean()
    table = by_group.groupby("sensor", sort=False).mean()
    return table.assign(stop_and_go=by_group["within_5"].xs("clemson_stop_and_go", level="group"))


def cost_table(walks: list[Walk]) -> pd.DataFrame:
    """Time the phase as a share of the rest of `estimate`, on an hour of each of three groups."""

    def cpu_seconds(run: Callable[..., object], *arguments: object) -> float:
        start = time.process_time()
        run(*arguments)
        return time.process_time() - start

    rows = {}
    for group in ("clemson_stop_and_go", "oxford_phone", "ipol_voisard"):
        own = [walk for walk in walks if walk["group"] == group]
        rate = float(own[0]["rate"])
        acc = np.resize(np.concatenate([walk["acc"][0] for walk in own]), (int(3600 * rate), 3))
        lazy = xc.estimate(xc.from_array(acc, rate=rate), model=own[0].model)
        cadence = lazy["cadence"].to_numpy().ravel()
        arguments = working_axes(acc.T, rate, 0.0, len(cadence)), 0.5, cadence
        whole = min(cpu_seconds(lazy.compute) for _ in range(5))
        phase = min(cpu_seconds(step_phase, *arguments) for _ in range(5))
        rows[group] = {"rate_hz": rate, "phase_ms": 1e3 * phase, "added": phase / (whole - phase)}
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    """Print every table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--half", type=int, choices=(1, 2), default=2, help="the people to score")
    parser.add_argument("--models", type=Path, nargs="+", default=[None], help="one for each fold")
    parser.add_argument("--mobgap", action="store_true", help="add mobgap, on the lower back")
    args = parser.parse_args()
    dask.config.set(scheduler="synchronous")
    walks = read_walks(args.folder, args.half - 1, args.models)
    sensors = list(sensors_with_steps(walks))
    backs = [(walk, row) for walk, row in sensors if walk.group(row).endswith("/back")]

    def show(title: str, table: pd.DataFrame) -> None:
        print(f"\n{title}\n{table.round(2).to_string()}", flush=True)

    show("Steps", step_table(sensors, Walk.steps))
    show("Steps from the cadence alone", step_table(sensors, integrated_cadence).tail(1))
    if args.mobgap:
        show("mobgap's initial contacts", step_table(backs, mobgap_contacts))
    lags = [
        (walk.group(row), 1e3 * match_steps(walk.steps(row), walk["step_times"], walk["gait"]).lag)
        for walk, row in sensors
    ]
    by_group = pd.DataFrame(lags, columns=["group", "lag_ms"]).groupby("group")["lag_ms"]
    show("Lag behind the source's marks, in ms", by_group.quantile([0.1, 0.5, 0.9]).unstack())
    show("Stride figures", stride_table(stride_comparisons(walks)))
    show("Several sensors", sensor_table(walks))
    show("Cost", cost_table(walks))


if __name__ == "__main__":
    main()
