"""The comb filter that detects sustained harmonic walking (Urbanek et al. 2018).

The window and the ten-second minimum are theirs. The band, the teeth and both thresholds are this
project's: see docs/methods.md.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from xcadence._core.paper.signal import WORKING_RATE, WorkingSignal
from xcadence._core.runs import without_short_runs

DEFAULT_THRESHOLD = 0.4

_WINDOW_SECONDS = 10
_MIN_BOUT_SECONDS = 10
#: A second counts as moving if the two round it vary by this much, over the three axes together.
_MOVING_G = 0.05
#: The band ends below half of 15 Hz, so that the statistic is alike for slow and fast devices.
_BAND_HZ = (0.3, 7.4)
_STEP_HZ = np.arange(1.2, 4.01, 0.025)
#: The teeth, as multiples of the stride frequency.
_TEETH = np.arange(2, 7)


def detect_walking(
    axes: WorkingSignal, frame_seconds: NDArray[np.float64], threshold: float
) -> NDArray[np.bool_]:
    """Flag the frames that lie in ten or more seconds of harmonic movement."""
    nearest = np.floor(frame_seconds + 0.5).astype(np.int64)
    seconds = np.arange(nearest[0], nearest[-1] + 1)
    is_harmonic = comb_statistic(axes, seconds) > threshold
    return np.asarray(without_short_runs(is_harmonic, _MIN_BOUT_SECONDS)[nearest - nearest[0]])


def comb_statistic(axes: WorkingSignal, seconds: NDArray[np.int64]) -> NDArray[np.float32]:
    """Return the largest ratio of amplitude on a comb to amplitude off it; 0 in stillness."""
    per_second = int(WORKING_RATE)
    half = _WINDOW_SECONDS * per_second // 2
    # Holding the end values, where zeros would be a jump the size of gravity.
    held = WorkingSignal(np.pad(axes.values, ((0, 0), (half, half)), "edge"), axes.first - half)
    variance = held.segments(seconds * per_second, per_second).var(axis=-1).sum(axis=0)
    statistic = np.zeros(len(seconds), np.float32)
    if (is_moving := variance > _MOVING_G**2).any():
        segments = held.segments(seconds[is_moving] * per_second, half)[..., :-1]
        segments -= segments.mean(axis=-1, keepdims=True)
        amplitude = np.abs(fft.rfft(segments * np.hanning(2 * half + 1)[:-1].astype(np.float32)))
        band, combs = _combs()
        on_comb = np.einsum("afb,cb->afc", amplitude[..., band], combs).max(axis=-1)
        off_comb = amplitude[..., band].sum(axis=-1) - on_comb
        statistic[is_moving] = (on_comb / (off_comb + np.float32(1e-3))).max(axis=0)
    return statistic


@cache
def _combs() -> tuple[slice, NDArray[Any]]:
    """Return the band's bins, and for each step frequency a mask of its teeth within them."""
    low, high = (round(hz * _WINDOW_SECONDS) for hz in _BAND_HZ)
    teeth = np.rint(np.outer(_STEP_HZ / 2, _TEETH) * _WINDOW_SECONDS)
    is_on = (np.abs(np.arange(low, high + 1) - teeth[..., None]) <= 1).any(axis=1)
    return slice(low, high + 1), np.asarray(is_on, np.float32)
