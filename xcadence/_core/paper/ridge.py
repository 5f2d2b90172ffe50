"""Step 5: the strongest smooth path through a time-frequency representation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xcadence._core.jit import kernel
from xcadence._core.lanes import LANES, add_product, larger, load, spread, store
from xcadence._core.runs import runs_of

#: Context on each side of a tile. Paths that start apart meet within a few seconds.
MARGIN_SECONDS = 30.0
#: Bins weaker than this share of their frame count alike, so that empty ones can be crossed.
_FLOOR = 1e-4


@dataclass(frozen=True, kw_only=True)
class Ridge:
    """The parameters of the ridge, with their defaults."""

    band_hz: tuple[float, float] = (0.5, 1.5)
    #: Weight of the squared slope in Hz/s. The paper's lambda is ``penalty * df**2 / dt**2``.
    penalty: float = 312.5

    def bins(self, frequencies_hz: NDArray[Any]) -> NDArray[np.bool_]:
        """Flag the frequencies in the band."""
        low, high = self.band_hz
        return np.asarray((frequencies_hz >= low - 1e-9) & (frequencies_hz <= high + 1e-9))


def find_ridge(
    amplitude: NDArray[np.float32], frequencies_hz: NDArray[Any], hop: float, penalty: float
) -> NDArray[np.float32]:
    """Return the ridge's frequency in each frame of ``(frame, frequency)`` amplitudes.

    Frames that are missing or all zero give NaN, and the path starts afresh after them.
    """
    amplitude = np.ascontiguousarray(amplitude, np.float32)
    totals = amplitude.sum(axis=1, keepdims=True)
    slopes = (frequencies_hz[:, None] - frequencies_hz) / hop
    costs = np.pad(penalty * slopes**2, ((0, 0), (0, -len(slopes) % LANES))).astype(np.float32)
    ridge_hz = np.full(len(amplitude), np.nan, np.float32)
    for run in runs_of(np.isfinite(totals[:, 0]) & (totals[:, 0] > 0)):
        scores = np.log(amplitude[run] / totals[run] + np.float32(_FLOOR))
        ridge_hz[run] = frequencies_hz[_best_path(scores, costs)]
    return ridge_hz


@kernel
def _best_path(scores: NDArray[np.float32], costs: NDArray[np.float32]) -> NDArray[np.int64]:
    """Maximise the sum of scores less the symmetric costs of moves. ``scores`` is overwritten.

    Rows of ``costs`` are padded to whole lanes. Only the best totals are kept going forward, and
    going back, the one move that is needed in each frame is found again.
    """
    n_frames, n_bins = scores.shape
    width = costs.shape[1]
    best, minus_one = np.empty(width, np.float32), spread(-1.0)
    for frame in range(1, n_frames):
        before = scores[frame - 1]
        for first in range(0, width, LANES):
            lanes = spread(-np.inf)
            for source in range(n_bins):
                cost = load(costs, source * width + first)
                lanes = larger(add_product(spread(before[source]), cost, minus_one), lanes)
            store(best, first, lanes)
        # Totals are kept near zero, where float32 is finest.
        top = best[:n_bins].max()
        for target in range(n_bins):
            scores[frame, target] += best[target] - top
    path = np.empty(n_frames, np.int64)
    path[-1] = np.argmax(scores[-1])
    for frame in range(n_frames - 2, -1, -1):
        path[frame] = np.argmax(scores[frame] - costs[path[frame + 1], :n_bins])
    return path
