"""Accuracy on a folder of labelled recordings, as docs/accuracy.md describes and reports it.

Run it from the repository's root::

    python -m benchmarks.accuracy FOLDER --hold-out people --work DIR   # people in folds
    python -m benchmarks.accuracy FOLDER --hold-out sets --work DIR     # whole sets in folds
    python -m benchmarks.accuracy FOLDER                                # the shipped model
    python -m benchmarks.accuracy FOLDER --method paper                 # or oak: see speed.py

--stress adds other speeds, other rates and poor signals.
DIR keeps each fold's model, so that a run resumes, and the cadence of each second of each sensor.
"""

import argparse
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import signal

from benchmarks import peers, scores
from benchmarks.scores import Estimate, Estimator
from xcadence._fit.recordings import Labelled, deal_people, read_folder
from xcadence._fit.sampler import Sampler

SPEEDS = {
    "clemson_regular": (0.45, 0.7, 1.0, 1.6, 1.9),
    "selfback_walk": (0.7, 1.0, 1.6),
    "oxford_phone": (0.5, 0.7, 1.0, 1.6),
}
#: These take steady walking to about 0.4, 0.5, 4.8 and 6.5 steps/s.
SPEEDS_OUT_OF_RANGE = (0.2, 0.27, 2.6, 3.5)
RATES = (12.5, 30, 85.7, 400)
STEADY_GROUPS = ("clemson_regular", "oxford_phone", "selfback_run", "stroke_treadmill")


def _without_gravity(acc: NDArray[np.float32], rate: float) -> NDArray[np.float32]:
    return acc - signal.sosfiltfilt(signal.butter(2, 0.3, fs=rate, output="sos"), acc, 0)


def _with_holes(acc: NDArray[np.float32], _: float) -> NDArray[np.float32]:
    return np.where(np.random.default_rng(0).random((len(acc), 1)) < 0.01, np.nan, acc)


FAULTS = {
    "no gravity": _without_gravity,
    "constant 1 g": lambda acc, rate: _without_gravity(acc, rate) + np.array([0, 0, 1]),
    "clipped at 2 g": lambda acc, _: acc.clip(-2, 2),
    "1 % missing": _with_holes,
}

#: An estimator, and the recordings that it is tested on.
Trial = tuple[Estimator, list[Labelled]]


def folds(recordings: Sequence[Labelled], hold_out: str, n_folds: int) -> list[int]:
    """Give each recording a fold, by dealing out people or whole sources in turn."""
    if hold_out == "people":
        return deal_people(recordings, n_folds)
    sources = sorted({recording.source for recording in recordings})
    return [sources.index(recording.source) % n_folds for recording in recordings]


def fit_without(arguments: argparse.Namespace, fold: int) -> Path:
    """Fit a model to all other folds, unless an earlier run has."""
    name = f"without-{arguments.hold_out}-{fold}-of-{arguments.folds}-effort-{arguments.effort:g}"
    path = arguments.work / f"{name}.npz"
    if not path.exists():
        from xcadence._fit.train import train

        recordings = read_folder(arguments.folder)
        dealt = folds(recordings, arguments.hold_out, arguments.folds)
        others = [r for r, own in zip(recordings, dealt, strict=True) if own != fold]
        path.write_bytes(train(Sampler(others), 0, arguments.effort).to_bytes())
    return path


def plan(arguments: argparse.Namespace) -> list[Trial]:
    """Pair each estimator with its recordings, fitting the folds' models if there are any."""
    recordings = read_folder(arguments.folder)
    if arguments.method == "oak":
        return [(peers.oak, recordings)]
    if not arguments.hold_out:
        return [(scores.with_xcadence(method=arguments.method, model=arguments.model), recordings)]
    tested: dict[int, list[Labelled]] = {}
    dealt = folds(recordings, arguments.hold_out, arguments.folds)
    for recording, fold in zip(recordings, dealt, strict=True):
        if (recording.gait >= 0).any():
            tested.setdefault(fold, []).append(recording)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        models = pool.map(partial(fit_without, arguments), tested)
        return list(
            zip((scores.with_xcadence(model=m) for m in models), tested.values(), strict=True)
        )


def at_other_speeds(trials: Sequence[Trial]) -> pd.DataFrame:
    """Return within_5 for steady walking that is played slower and faster."""
    columns = {}
    for group, speeds in SPEEDS.items():
        for speed in speeds:
            seconds = _play(trials, lambda r, group=group: r.group == group, speed=speed)
            if not seconds.empty:
                right = (seconds.error <= scores.TOLERANCE).groupby(seconds.group).mean()
                columns.setdefault(speed, {}).update(100 * right)
    return pd.DataFrame(columns).sort_index(axis=1)


def out_of_range(trials: Sequence[Trial]) -> pd.DataFrame:
    """Return how often walking played beyond the range is given a grossly wrong cadence."""
    rows = {}
    for speed in SPEEDS_OUT_OF_RANGE:
        seconds = _play(trials, lambda r: r.group == "clemson_regular", speed=speed)
        if not seconds.empty:
            rows[f"speed {speed:g}"] = {"gross": 100 * (seconds.error > scores.GROSS).mean()}
    return pd.DataFrame(rows)


def on_other_devices(trials: Sequence[Trial]) -> pd.DataFrame:
    """Score the 100 Hz walks as other devices would have recorded them."""
    devices = {"as recorded": lambda acc: (acc, 100.0)}
    devices |= {f"{rate:g} Hz": partial(_resampled, rate=rate) for rate in RATES}
    rows, original = {}, None
    for name, device in devices.items():
        through = [(partial(_through, device, estimator), tested) for estimator, tested in trials]
        seconds = _play(through, lambda r: r.rate == 100 and r.step_times is not None)
        if seconds.empty:
            break
        original = seconds.cadence if original is None else original
        rows[name] = {
            "within_5": 100 * (seconds.error <= scores.TOLERANCE).mean(),
            "agrees within 2 %": 100 * ((seconds.cadence / original - 1).abs() <= 0.02).mean(),
        }
    return pd.DataFrame(rows).T


def with_poor_signals(trials: Sequence[Trial]) -> pd.DataFrame:
    """Return by how many percent a poor signal changes the steps of each group's steady gait."""
    columns, original = {}, None
    for name, fault in {"as recorded": lambda acc, _: acc, **FAULTS}.items():
        through = [(partial(_with_fault, fault, estimator), tested) for estimator, tested in trials]
        seconds = _play(through, lambda recording: recording.group in STEADY_GROUPS)
        if seconds.empty:
            break
        steps = seconds.groupby("group").cadence.sum()
        original = steps if original is None else original
        columns[name] = 100 * (steps / original - 1)
    return pd.DataFrame(columns).iloc[:, 1:]


def _with_fault(
    fault: Callable, estimator: Estimator, acc: NDArray, rate: float, seconds: NDArray
) -> Estimate:
    return estimator(fault(acc, rate), rate, seconds)


def _play(
    trials: Sequence[Trial], is_chosen: Callable[[Labelled], bool], speed: float = 1.0
) -> pd.DataFrame:
    """Tabulate the seconds of the chosen recordings in which the true cadence is known."""
    tables = [
        scores.each_second(chosen, estimator, speed).dropna(subset="truth")
        for estimator, recordings in trials
        if (chosen := list(filter(is_chosen, recordings)))
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _resampled(acc: NDArray[np.float32], rate: float) -> tuple[NDArray[np.float32], float]:
    return signal.resample_poly(acc, round(10 * rate), 1000, padtype="edge"), rate


def _through(
    device: Callable, estimator: Estimator, acc: NDArray, _: float, seconds: NDArray
) -> Estimate:
    return estimator(*device(acc), seconds)


def main() -> None:
    """Print the table of groups, and for the default method its calibration."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--method", choices=("robust", "paper", "oak"), default="robust")
    parser.add_argument("--model", type=Path, help="a file from `xcadence fit`")
    parser.add_argument("--hold-out", choices=("people", "sets"), help="cross-validate the fit")
    parser.add_argument("--folds", type=int, default=3, help="how many parts to leave out in turn")
    parser.add_argument("--effort", type=float, default=1.0, help="as in `xcadence fit`")
    parser.add_argument("--jobs", type=int, default=1, help="folds to fit at once")
    parser.add_argument("--work", type=Path, help="a folder for models and estimates")
    parser.add_argument("--stress", action="store_true", help="also try other speeds and devices")
    arguments = parser.parse_args()
    if arguments.hold_out and (
        arguments.method != "robust" or arguments.model or not arguments.work
    ):
        parser.error("--hold-out fits the default method: give --work, and no --method or --model")
    if arguments.work:
        arguments.work.mkdir(parents=True, exist_ok=True)

    trials = plan(arguments)
    tables = [scores.each_second(recordings, estimator) for estimator, recordings in trials]
    seconds = pd.concat(tables, ignore_index=True)
    for sensor, cadence in seconds.groupby("sensor").cadence if arguments.work else ():
        path = arguments.work / f"{sensor}.npz"
        path.parent.mkdir(exist_ok=True)
        np.savez(path, cadence=cadence.to_numpy())
    _show(scores.by_group(seconds))
    if arguments.method == "robust":
        errors = [scores.calibration_error(seconds, with_false=flag) for flag in (False, True)]
        print("Calibration error: {:.3f} in walking, {:.3f} with false walking.\n".format(*errors))
        checks = at_other_speeds, out_of_range, on_other_devices, with_poor_signals
        for check in checks if arguments.stress else ():
            _show(check(trials))


def _show(table: pd.DataFrame) -> None:
    if not table.empty:
        print(table.to_string(float_format="{:.1f}".format, na_rep=""), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
