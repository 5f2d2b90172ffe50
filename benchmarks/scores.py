"""Scoring estimates against labelled recordings. docs/accuracy.md defines the figures."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import signal

import xcadence as xc
from xcadence._fit.recordings import Labelled

TOLERANCE, GROSS = 0.05, 0.25
_FEWEST_SECONDS, _FEWEST_STEPS, _FEWEST_RECORDINGS = 30, 300, 5


@dataclass(frozen=True)
class Estimate:
    """Cadence (NaN when not walking) and confidence at chosen times, and the count of steps."""

    cadence: NDArray[np.float32]
    confidence: NDArray[np.float32]
    steps: float


#: Takes (samples, 3) acceleration, its rate, and the seconds at which to answer.
Estimator = Callable[[NDArray[np.float32], float, NDArray[np.float64]], Estimate]


def with_xcadence(**options: Any) -> Estimator:
    """Estimate as a user would: one sensor, with no labels and no word of its location."""

    def estimate(acc: NDArray[np.float32], rate: float, seconds: NDArray[np.float64]) -> Estimate:
        lazy = xc.estimate(xc.from_array(acc, rate=rate), **options)
        result = lazy.squeeze().compute(scheduler="synchronous")
        at = result.sel(time=pd.to_timedelta(seconds, unit="s").as_unit("ns"), method="nearest")
        return Estimate(at.cadence.values, at.confidence.values, float(result.steps.sum()))

    return estimate


def each_second(
    recordings: Iterable[Labelled], estimator: Estimator, speed: float = 1.0
) -> pd.DataFrame:
    """Tabulate truth and estimate for each second of each sensor, played at some speed."""
    tables = []
    for recording in recordings:
        centres = (np.arange(len(recording.gait)) + 0.5) / speed
        for index, acc in enumerate(recording.acc):
            # Slowed down, a slow device would fall below the least rate that xcadence takes.
            up = math.ceil(10 / (recording.rate * speed))
            played = signal.resample_poly(acc, up, 1, padtype="edge")
            estimate = estimator(played, up * recording.rate * speed, centres)
            total = recording.total_steps or 0
            columns = {
                "group": _row_name(recording, index),
                "sensor": f"{recording.path.parent.name}/{recording.path.stem}.{index}",
                "gait": recording.gait,
                "truth": recording.cadence * speed,
                "cadence": estimate.cadence,
                "confidence": estimate.confidence,
                "miscount": abs(estimate.steps / total - 1) if total >= _FEWEST_STEPS else np.nan,
            }
            tables.append(pd.DataFrame(columns))
    seconds = pd.concat(tables, ignore_index=True)
    return seconds.assign(error=(seconds.cadence / seconds.truth - 1).abs())


def by_group(seconds: pd.DataFrame) -> pd.DataFrame:
    """Return the six figures, in percent, for each group and then as a plain mean of groups."""

    def share(flags: pd.Series) -> float:
        return flags.mean() if len(flags) >= _FEWEST_SECONDS else np.nan

    rows = {
        name: {
            "within_5": share(group.error[group.truth.notna()] <= TOLERANCE),
            "gross": share(group.error.dropna() > GROSS),
            "found": share(group.cadence[group.gait == 1].notna()),
            "lost": _lost(group[group.gait == 1]),
            "false": share(group.cadence[group.gait == 0].notna()),
            "step_error": group.groupby("sensor").miscount.first().mean(),
        }
        for name, group in seconds.groupby("group")
    }
    table = 100 * pd.DataFrame.from_dict(rows, orient="index").dropna(how="all")
    table.loc["mean"] = table.mean()
    return table


def calibration_error(seconds: pd.DataFrame, *, with_false: bool = False) -> float:
    """Return the expected calibration error of the confidence, over ten bins of equal width.

    It is taken where a cadence is reported and the truth is known. ``with_false`` adds the seconds
    that are known not to be walking, as misses.
    """
    known = seconds.truth.notna() | (with_false & (seconds.gait == 0))
    judged = seconds[known & seconds.confidence.notna()]
    excess = judged.confidence - (judged.error <= TOLERANCE)
    bins = np.minimum(judged.confidence * 10, 9).astype(int)
    return float(excess.groupby(bins).sum().abs().sum() / len(judged)) if len(judged) else np.nan


def _lost(gait: pd.DataFrame) -> float:
    """Return the share of recordings with 10 s of gait or more in which under half is found."""
    found = gait.cadence.notna().groupby(gait.sensor).agg(["mean", "size"]).query("size >= 10")
    return (found["mean"] < 0.5).mean() if len(found) >= _FEWEST_RECORDINGS else np.nan


def _row_name(recording: Labelled, index: int) -> str:
    """Name a group and a site, left and right alike. A phone's many places are one site."""
    site = "phone" if "phone" in recording.group else recording.locations[index].split("_")[-1]
    return f"{recording.group}/{site}"
