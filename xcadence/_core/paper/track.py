"""The paper's steps fused, for one gap-free run of samples."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from xcadence._core.paper import comb, signal
from xcadence._core.paper.ridge import Ridge, find_ridge
from xcadence._core.paper.transforms import Transform, spectra
from xcadence._core.runs import runs_of


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Every parameter of the paper's method."""

    median_seconds: float = signal.DEFAULT_MEDIAN_SECONDS
    comb_threshold: float = comb.DEFAULT_THRESHOLD
    transform: Transform = field(default_factory=Transform)
    ridge: Ridge = field(default_factory=Ridge)

    @property
    def reach_seconds(self) -> float:
        """How far a frame's spectrum sees on each side."""
        return self.transform.reach_seconds + self.median_seconds / 2


def track(
    acc: NDArray[np.float32],
    rate: float,
    first_seconds: float,
    frame_seconds: NDArray[np.float64],
    hop: float,
    parameters: Parameters,
    gait: NDArray[np.bool_] | None = None,
) -> NDArray[np.float32]:
    """Return the cadence in steps/s at each frame, NaN when not walking.

    ``acc`` has shape ``(3, n)`` and begins at the elapsed time ``first_seconds``. ``gait`` flags
    the frames to track; without it, the comb filter chooses them.
    """
    if gait is None:
        axes = signal.to_working_rate(acc, rate, first_seconds)
        gait = comb.detect_walking(axes, frame_seconds, parameters.comb_threshold)
    transform, ridge = parameters.transform, parameters.ridge
    (band,) = runs_of(ridge.bins(transform.frequencies_hz))
    half_width = signal.median_half_width(parameters.median_seconds, rate)
    reach_seconds = parameters.reach_seconds
    cadence = np.full(len(frame_seconds), np.nan, np.float32)
    for bout in runs_of(gait):
        seconds = frame_seconds[bout]
        start = max(int((seconds[0] - reach_seconds - first_seconds) * rate), 0)
        stop = int((seconds[-1] + reach_seconds - first_seconds) * rate) + 2
        rectified = np.abs(signal.detrend(signal.magnitude(acc[:, start:stop]), half_width))
        working = signal.to_working_rate(rectified[None], rate, first_seconds + start / rate)
        batches = spectra(working, seconds, "dssst", transform, band)
        amplitude = np.concatenate([np.abs(batch) for batch in batches])
        cadence[bout] = 2 * find_ridge(
            amplitude, transform.frequencies_hz[band], hop, ridge.penalty
        )
    return cadence
