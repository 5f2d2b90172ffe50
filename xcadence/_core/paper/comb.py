"""The comb filter that detects sustained harmonic walking (Urbanek et al. 2018).

The window and the ten-second minimum are theirs. The band, the teeth and both thresholds are this
project's: see docs/methods.md.
"""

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
#: For each of 2 to 6 times the stride frequency, its bin in every comb.
_TOOTH_BINS = np.rint(np.outer(np.arange(2, 7), _STEP_HZ / 2) * _WINDOW_SECONDS).astype(int)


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
        low, high = (round(hz * _WINDOW_SECONDS) for hz in _BAND_HZ)
        amplitude[..., :low] = amplitude[..., high + 1 :] = 0
        # Each tooth is three bins wide. Putting bins first lets a tooth be gathered as one row.
        amplitude = np.ascontiguousarray(amplitude.T)
        toothed = amplitude[:-2] + amplitude[1:-1] + amplitude[2:]
        on_comb = toothed[_TOOTH_BINS - 1].sum(axis=0).max(axis=0)
        off_comb = amplitude.sum(axis=0) - on_comb
        statistic[is_moving] = (on_comb / (off_comb + np.float32(1e-3))).max(axis=1)
    return statistic
