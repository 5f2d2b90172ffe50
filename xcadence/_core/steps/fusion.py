"""Merge the frames of sensors that one person wore together.

The sensors are given in order of precedence. Their clocks are brought into line, the first that
has seen walking nearby says where the bout begins and ends, and all of them vote on its cadence.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

#: Clocks are compared afresh in each window of this length: long enough to hold some starts and
#: stops, and so short that no clock drifts within it.
WINDOW_SECONDS = 600.0
#: Devices that were set by one computer drift apart by up to a few seconds in a week.
_MAX_LAG_SECONDS = 10.0
#: A sensor is shifted only if that leaves less than this share of its disagreement with the first.
_MAX_SHIFTED_COST = 0.9
#: Sensors disagree about the edges of a bout by up to this much. Counting a frame whenever any of
#: them saw walking would lengthen every bout, and add 2 % to the steps of stop-and-go walking.
_EDGE_SECONDS = 3.0
#: A cadence further than this from the most confident one is a gross error, and has no vote.
_MAX_DISAGREEMENT = 0.2
#: The weight of a sensor that can be overruled. At full weight, a wrist spoils a hip's cadence.
_LESSER_WEIGHT = 0.25


class Gait(NamedTuple):
    """What is known of walking in each frame. All are NaN when not walking."""

    cadence: NDArray[Any]
    confidence: NDArray[Any]
    phase: NDArray[Any]


def fuse(sensors: Gait, worn: NDArray[np.bool_], n_overruling: int, hop: float) -> Gait:
    """Merge the sensors' frames in one window.

    Parameters
    ----------
    sensors : Gait of (sensor, frames) arrays
        NaN wherever a sensor is not worn.
    worn : (sensor, frames) bool
    n_overruling : int
        So many of the first sensors move whenever the person walks. While any of them is worn,
        walking that only the others see does not count.
    hop : float
        Seconds between frames.

    Returns
    -------
    Gait of (frames,) arrays

    Examples
    --------
    >>> cadence = np.array([[2.0, np.nan], [2.1, 1.5]])
    >>> sensors = Gait(cadence, cadence * 0 + 0.9, cadence * 0)
    >>> fuse(sensors, np.ones((2, 2), bool), n_overruling=1, hop=0.5).cadence
    array([2.02,  nan])
    """
    frames = np.arange(worn.shape[1])
    lags = _lags(sensors.cadence, worn, hop)
    shifted = (frames + lags[:, None]).clip(0, frames[-1])
    cadence, confidence, phase, worn = (
        np.take_along_axis(values, shifted, axis=1) for values in (*sensors, worn)
    )
    sees_walking = np.isfinite(cadence)

    is_near = worn & maximum_filter1d(sees_walking, 2 * round(_EDGE_SECONDS / hop) + 1, axis=1)
    is_near[n_overruling:] &= ~worn[:n_overruling].any(axis=0)
    judge = is_near.argmax(axis=0)
    walking = (is_near & sees_walking)[judge, frames]

    # A method without a confidence gives every sensor the same weight.
    weights = np.where(sees_walking, np.nan_to_num(confidence, nan=1.0) ** 2 + 1e-6, 0)
    weights[n_overruling:] *= _LESSER_WEIGHT
    surest = weights.argmax(axis=0)
    weights *= np.abs(cadence / cadence[surest, frames] - 1) < _MAX_DISAGREEMENT
    mean = (weights * np.nan_to_num(cadence)).sum(axis=0) / np.where(walking, weights.sum(0), 1)

    # Each location has its own lag within a step, so phases cannot be averaged, and a stride that
    # spans two sensors has no known length. The same goes for one that spans two windows' shifts.
    is_continuous = np.diff(judge, prepend=judge[0]) == 0
    is_continuous[1:] |= ~walking[:-1]
    is_continuous[0] = lags[judge[0]] == 0
    return Gait(
        np.where(walking, mean, np.nan),
        np.where(walking, confidence[surest, frames], np.nan),
        np.where(walking & is_continuous, phase[judge, frames], np.nan),
    )


def _lags(cadence: NDArray[Any], worn: NDArray[np.bool_], hop: float) -> NDArray[np.intp]:
    """Find by how many frames each sensor sees the same walking later than the first one does."""
    lags = np.zeros(len(cadence), np.intp)
    walkers = np.flatnonzero(np.isfinite(cadence).any(axis=1))
    reach = int(_MAX_LAG_SECONDS / hop)
    if len(walkers) < 2 or cadence.shape[1] <= 4 * reach:
        return lags
    # Standing counts as a cadence of 0, so that starts and stops weigh most.
    series = np.where(worn, np.nan_to_num(cadence), np.nan)
    first = series[walkers[0], reach : series.shape[1] - reach]
    for sensor in walkers[1:]:
        errors = np.abs(
            np.lib.stride_tricks.sliding_window_view(series[sensor], len(first)) - first
        )
        costs = errors[:, np.isfinite(errors).all(axis=0)].sum(axis=1)
        if costs.min() < _MAX_SHIFTED_COST * costs[reach]:
            lags[sensor] = costs.argmin() - reach
    return lags
