"""Samples at the end of a sensor's range.

The range is seldom known, and calibration and resampling move it. It shows in the values: large
ones grow rarer with their size, unless all that would have been larger pile up at one limit.
"""

import numpy as np
from numpy.typing import NDArray

from xcadence._core.jit import as_input, kernel
from xcadence._core.moments import LARGE_G

#: Bins are 2 % wide, which is a little more than a step of 1/32 g at 2 g. They reach 36 g.
_BINS_PER_E_FOLD, _N_BINS = 50, 160
#: A pile has five samples more than three times as many as any of the three bins below it.
#: The peaks of a pure sine, which pile up more than any movement's, reach 2.4 times.
_MIN_PILE, _PILE_RATIO, _N_BELOW = 5, 3.0, 3
#: Resampling overshoots a flat top, so a pile may lie this many bins below the largest value.
_MAX_OVERSHOOT = 10
#: The lowest bins are only there to be compared with.
_LOWEST_G = LARGE_G * float(np.exp(-_N_BELOW / _BINS_PER_E_FOLD))


def clipped_samples(
    acc: NDArray[np.float32], starts: NDArray[np.int64], stops: NDArray[np.int64]
) -> NDArray[np.int64]:
    """Return the positions of the samples of ``(3, n)`` that are at a limit, in no order.

    Only the spans from ``starts`` to ``stops`` are searched: those that hold large values.

    Examples
    --------
    >>> acc = np.zeros((3, 1000), np.float32)
    >>> acc[0] = np.clip(3 * np.sin(np.arange(1000)), -4, 2)
    >>> found = clipped_samples(acc, np.array([0]), np.array([1000]))
    >>> bool(acc[0, found].min() > 1.95), bool(len(found) >= (acc[0] == 2).sum())
    (True, True)
    """
    clipped = [np.empty(0, np.int64)]
    for axis in acc:
        positions = _positions_of_large(as_input(axis), starts, stops)
        values = axis[positions]
        bins = (np.log(np.abs(values) / _LOWEST_G) * _BINS_PER_E_FOLD).astype(np.int64)
        for is_on_side in (values > 0, values < 0):
            if np.count_nonzero(is_on_side) >= _MIN_PILE:
                limit = _bin_of_pile(np.bincount(bins[is_on_side]))
                clipped.append(positions[is_on_side & (bins >= limit)])
    return np.concatenate(clipped)


def _bin_of_pile(counts: NDArray[np.int64]) -> int:
    """Return the bin in which values pile up, or else one beyond the last."""
    lowest = max(len(counts) - 1 - _MAX_OVERSHOOT, _N_BELOW)
    if lowest >= len(counts):
        return len(counts)
    pile = lowest + int(np.argmax(counts[lowest:]))
    # A limit on the edge between two bins puts a part of its pile into the lower one.
    first = pile - 1 if pile > _N_BELOW and 2 * counts[pile - 1] > counts[pile] else pile
    below = counts[first - _N_BELOW : first].max()
    return first if counts[pile] >= _MIN_PILE + _PILE_RATIO * below else len(counts)


@kernel
def _positions_of_large(
    axis: NDArray[np.float32], starts: NDArray[np.int64], stops: NDArray[np.int64]
) -> NDArray[np.int64]:
    positions = np.empty((stops - starts).sum() + 1, np.int64)
    n_found = 0
    highest = _LOWEST_G * np.exp(_N_BINS / _BINS_PER_E_FOLD)
    for span in range(len(starts)):
        for i in range(starts[span], stops[span]):
            positions[n_found] = i
            n_found += _LOWEST_G < abs(axis[i]) < highest
    return positions[:n_found]
