"""The phase of walking on a grid of frames: how far each frame lies into its step."""

import numpy as np
from numpy.typing import NDArray

from xcadence._core.resample import resample
from xcadence._core.runs import run_edges
from xcadence._core.steps.locking import WORKING_RATE, Doubles, Signal, lock, movement_of

#: A phase is rounded to this many values, which are 2 ms apart at 2 steps/s and compress well.
PHASE_LEVELS = 256
#: The signal is read this far beyond a bout, for the filters and the bout's last, partial stride.
_PAD_SECONDS = 2.0


def step_phase(
    acc: Signal,
    rate: float,
    frame_seconds: Doubles,
    hop: float,
    cadence: Signal,
    wanted_seconds: Doubles | None = None,
) -> Signal:
    """Find the share of a step that has passed at each frame, in one run of samples without gaps.

    Parameters
    ----------
    acc : (3, samples) float32
        In g.
    rate : float
        Samples per second.
    frame_seconds : (frames,) float64
        The time of each frame after the first sample.
    hop : float
        Seconds between frames.
    cadence : (frames,) float32
        Steps per second, NaN when not walking.
    wanted_seconds : (wanted,) float64, optional
        Increasing times after the first sample at which to give the phase, if not at the frames.

    Returns
    -------
    (frames,) or (wanted,) float32
        From 0, at a step, up to 1. NaN where the nearest frame is not walking.

    Examples
    --------
    A sensor that bounces twice a second, with peaks 0.125 s before each frame:

    >>> seconds = np.arange(1000) / 50
    >>> acc = np.zeros((3, 1000), np.float32)
    >>> acc[2] = 1 + 0.3 * np.cos(2 * np.pi * 2 * (seconds + 0.125))
    >>> step_phase(acc, 50, np.arange(40) / 2, 0.5, np.full(40, 2.05, np.float32))[18:21]
    array([0.25, 0.25, 0.25], dtype=float32)
    """
    wanted = frame_seconds if wanted_seconds is None else wanted_seconds
    phase = np.full(len(wanted), np.nan)
    bouts = run_edges(cadence > 0).reshape(-1, 2)
    # Frame k stands for the time from edges[k] to edges[k + 1].
    edges = np.append(frame_seconds - hop / 2, frame_seconds[-1:] + hop / 2)
    rough = np.append(0, np.cumsum(np.nan_to_num(cadence), dtype=np.float64) * hop)
    # A time halfway between two frames belongs to the later one, whatever the rounding error.
    owned = np.searchsorted(wanted, edges[bouts] - 1e-7)
    for (start, stop), (low, high) in zip(bouts.tolist(), owned.tolist(), strict=True):
        first = edges[start] - _PAD_SECONDS
        n_samples = int((edges[stop] + _PAD_SECONDS - first) * WORKING_RATE)
        movement = movement_of(resample(acc, rate, WORKING_RATE, first, n_samples))
        times = (edges[start : stop + 1] - first) * WORKING_RATE
        knots, locked = lock(movement, times, rough[start : stop + 1] - rough[start])
        phase[low:high] = np.interp((wanted[low:high] - first) * WORKING_RATE, knots, locked)
    return _rounded_share(phase)


def _rounded_share(phase: NDArray[np.float64]) -> Signal:
    rounded = np.rint(phase * PHASE_LEVELS) / PHASE_LEVELS
    return np.asarray(rounded - np.floor(rounded), np.float32)
