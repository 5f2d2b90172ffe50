"""Stride time and its variation, over the steady strides of each bout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xcadence._core.steps.times import footfalls
from xcadence._summaries.table import Columns

#: What `stride_figures` reads of the frames, besides ``steps`` and ``confidence``.
STRIDE_VARIABLES = ("phase",)

#: Starting and stopping take about a stride, which gait laboratories leave out as well.
_EDGE_STEPS = 2
#: Below this confidence lie turns and pauses, where the error of a stride's time is several times
#: that in steady walking.
_MIN_CONFIDENCE = 0.7
#: Strides are counted from either foot, so these are eight strides of each.
_MIN_STRIDES = 16
#: With fewer steady strides than this share, the figures would not describe the bout.
_MIN_STEADY_SHARE = 0.5
#: Frames further apart than a step smooth the differences between strides away.
_MAX_HOP_FOR_VARIATION_SECONDS = 0.5
#: Frames further apart than this can miss a turn or a pause altogether.
_MAX_HOP_FOR_MEAN_SECONDS = 2.0


def stride_figures(frames: Columns, starts: NDArray[np.intp], hop_seconds: float) -> Columns:
    """Give each bout's ``stride_time_s`` and ``stride_cv``, or NaN where they cannot be trusted.

    Parameters
    ----------
    frames : dict of (frames,) arrays
        The ``phase``, ``steps`` and ``confidence`` of whole bouts, one after another.
    starts : (bouts,) int
        The first frame of each bout.
    hop_seconds : float
        The time between frames.

    Examples
    --------
    >>> frames = {"phase": np.full(40, 0.5), "steps": np.ones(40), "confidence": np.ones(40)}
    >>> stride_figures(frames, np.array([0]), 0.5)
    {'stride_time_s': array([1.]), 'stride_cv': array([0.])}
    """
    mean, variation = np.full((2, len(starts)), np.nan)
    if hop_seconds <= _MAX_HOP_FOR_MEAN_SECONDS and np.isfinite(frames["phase"]).any():
        bout, _, seconds = steady_strides(frames, starts, hop_seconds)
        counts = np.bincount(bout, minlength=len(starts))
        counts = np.where(counts > 0, counts, np.nan)
        mean = np.bincount(bout, seconds, len(starts)) / counts
        if hop_seconds <= _MAX_HOP_FOR_VARIATION_SECONDS:
            squares = np.bincount(bout, (seconds - mean[bout]) ** 2, len(starts))
            variation = np.sqrt(squares / (counts - 1)) / mean
    return {"stride_time_s": mean, "stride_cv": variation}


def steady_strides(
    frames: Columns, starts: NDArray[np.intp], hop_seconds: float
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[Any]]:
    """Return the bout, the middle frame and the seconds of each stride that can be trusted.

    A stride runs from any step to the next but one. It is steady if its three steps are all
    measured with confidence. Only bouts with enough steady strides have any listed.
    """
    steps = footfalls(frames["phase"], frames["steps"], starts)
    n_steps = np.bincount(steps.bout, minlength=len(starts))
    place = np.arange(len(steps.bout)) - (np.cumsum(n_steps) - n_steps)[steps.bout]
    is_inner = (place >= _EDGE_STEPS) & (place < n_steps[steps.bout] - _EDGE_STEPS)
    is_sure = is_inner & steps.is_measured & (frames["confidence"][steps.frame] >= _MIN_CONFIDENCE)
    first = np.flatnonzero(is_sure[:-2] & is_sure[1:-1] & is_sure[2:])

    n_steady = np.bincount(steps.bout[first], minlength=len(starts))
    n_strides = n_steps - 2 * _EDGE_STEPS - 2
    is_trusted = n_steady >= np.maximum(_MIN_STRIDES, _MIN_STEADY_SHARE * n_strides)
    first = first[is_trusted[steps.bout[first]]]
    hops = steps.frame[first + 2] - steps.frame[first] + steps.share[first + 2] - steps.share[first]
    return steps.bout[first], steps.frame[first + 1], hops * hop_seconds
