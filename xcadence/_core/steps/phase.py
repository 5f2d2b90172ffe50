"""The phase of walking on a grid of frames: how far each frame lies into its step."""

import numpy as np
from numpy.typing import NDArray

from xcadence._core.robust.channels import WORKING_RATE
from xcadence._core.runs import run_edges
from xcadence._core.steps.locking import Doubles, Signal, lock, movement_of

#: A phase is rounded to this many values, which are 2 ms apart at 2 steps/s and compress well.
PHASE_LEVELS = 256
#: The signal is read this far beyond a bout, for the filters and the bout's last, partial stride.
_PAD_SAMPLES = 2 * WORKING_RATE


def step_phase(axes: Signal, hop: float, cadence: Signal, wanted: Doubles | None = None) -> Signal:
    """Find the share of a step that has passed at each frame, in one run of samples without gaps.

    Parameters
    ----------
    axes : (3, samples) float32
        In g and at `WORKING_RATE`, from half a hop before the first frame on.
    hop : float
        Seconds between frames.
    cadence : (frames,) float32
        Steps per second, NaN when not walking.
    wanted : (wanted,) float64, optional
        Increasing positions among the frames at which to give the phase, if not at each frame.

    Returns
    -------
    (frames,) or (wanted,) float32
        From 0, at a step, up to 1. NaN where the nearest frame is not walking.

    Examples
    --------
    A sensor that bounces twice a second, with peaks 0.125 s before each frame:

    >>> seconds = np.arange(320) / 16 - 0.25
    >>> axes = np.zeros((3, 320), np.float32)
    >>> axes[2] = 1 + 0.3 * np.cos(2 * np.pi * 2 * (seconds + 0.125))
    >>> step_phase(axes, 0.5, np.full(40, 2.05, np.float32))[18:21]
    array([0.25, 0.25, 0.25], dtype=float32)
    """
    hop_samples, is_walking = hop * WORKING_RATE, cadence > 0
    # Frame k stands for the samples from edges[k] to edges[k + 1].
    edges = np.arange(len(cadence) + 1.0) * hop_samples
    at = ((np.arange(len(cadence)) if wanted is None else wanted) + 0.5) * hop_samples
    rough = np.append(0, np.cumsum(np.where(is_walking, cadence, 0), dtype=np.float64) * hop)
    bouts = run_edges(is_walking).reshape(-1, 2)
    # A time halfway between two frames belongs to the later one, whatever the rounding error.
    owned = np.searchsorted(at, edges[bouts] - 1e-6)
    phase = np.full(len(at), np.nan)
    for (start, stop), (low, high) in zip(bouts.tolist(), owned.tolist(), strict=True):
        first = int(start * hop_samples) - _PAD_SAMPLES
        movement = movement_of(axes, first, int(stop * hop_samples) + _PAD_SAMPLES - first)
        frames = slice(start, stop + 1)
        knots, locked = lock(movement, edges[frames] - first, rough[frames] - rough[start])
        phase[low:high] = np.interp(at[low:high] - first, knots, locked)
    return _rounded_share(phase)


def _rounded_share(phase: NDArray[np.float64]) -> Signal:
    rounded = np.rint(phase * PHASE_LEVELS) / PHASE_LEVELS
    return np.asarray(rounded - np.floor(rounded), np.float32)
