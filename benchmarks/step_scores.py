"""Scoring the times of single steps against marked ones. docs/steps.md defines the figures."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Seconds = NDArray[np.float64]

TOLERANCE_SECONDS = 0.1
#: The sets whose marks are fine enough in time for the variation of strides.
FINELY_TIMED = ("gaitmap", "hugadb", "ipol", "mobgap", "stroke", "truong")
_LAGS_SECONDS = np.arange(-0.45, 0.45, 0.01)
_LONGEST_STRIDE_SECONDS = 3.0
_FEWEST_STEPS = 200


class StepMatch(NamedTuple):
    """How one sensor's steps meet the true ones, once their constant lag is taken out."""

    lag: float
    #: For each true step in scored walking, and for each estimated one: has it a partner?
    hit: NDArray[np.bool_]
    right: NDArray[np.bool_]
    #: For each true stride whose three steps are hit.
    stride_errors: Seconds


def match_steps(found: Seconds, true: Seconds, gait: NDArray[Any]) -> StepMatch:
    """Find the lag that hits most steps, and pair the steps. ``gait`` labels each second."""
    scored = _in_gait(true, gait)
    if len(found) < 3:
        return StepMatch(np.nan, np.zeros(scored.sum(), bool), np.zeros(0, bool), np.zeros(0))
    late = (_nearest(true, found) - true)[scored]
    agreeing = max((np.abs(late - lag) < TOLERANCE_SECONDS for lag in _LAGS_SECONDS), key=np.sum)
    lag = float(np.median(late[agreeing])) if agreeing.any() else 0.0
    found = found - lag
    errors = _nearest(true, found) - true
    hit = scored & (np.abs(errors) < TOLERANCE_SECONDS)
    right = np.abs(_nearest(found, true) - found) < TOLERANCE_SECONDS
    whole = hit[:-2] & hit[1:-1] & hit[2:] & (true[2:] - true[:-2] < _LONGEST_STRIDE_SECONDS)
    return StepMatch(
        lag, hit[scored], right[_in_gait(found, gait)], (errors[2:] - errors[:-2])[whole]
    )


def score_steps(sensors: Iterable[tuple[str, Seconds, Seconds, NDArray[Any]]]) -> pd.DataFrame:
    """Score each sensor's (group, found steps, true steps, gait), by group and as a plain mean."""
    matches, cv_errors = defaultdict(list), defaultdict(list)
    for group, found, true, gait in sensors:
        matches[group].append(match_steps(found, true, gait)[1:])
        if group.startswith(FINELY_TIMED):
            cv_errors[group].append(abs(_variation(found, gait) - _variation(true, gait)))
    rows = {}
    for group in sorted(matches):
        hit, right, errors = map(np.concatenate, zip(*matches[group], strict=True))
        if len(hit) >= _FEWEST_STEPS:
            rows[group] = {
                "hit": 100 * hit.mean(),
                "right": 100 * right.mean(),
                "stride_ms": 1e3 * np.abs(errors).mean(),
                "cv_error": pd.Series(cv_errors[group], dtype=float).median(),
            }
    table = pd.DataFrame.from_dict(rows, orient="index")
    table.loc["mean"] = table.mean()
    return table


def _in_gait(times: Seconds, gait: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray(gait.take(times.astype(int), mode="clip") == 1)


def _nearest(times: Seconds, among: Seconds) -> Seconds:
    return among[np.searchsorted((among[1:] + among[:-1]) / 2, times, side="right")]


def _variation(times: Seconds, gait: NDArray[Any]) -> float:
    """The SD over the mean, in %, of all strides that begin and end in scored walking."""
    strides = times[2:] - times[:-2]
    inside = _in_gait(times, gait)
    strides = strides[inside[2:] & inside[:-2] & (strides < _LONGEST_STRIDE_SECONDS)]
    return float(100 * strides.std() / strides.mean()) if len(strides) >= 10 else np.nan
