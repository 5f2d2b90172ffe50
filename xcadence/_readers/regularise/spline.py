"""Evaluating unevenly spaced rows anywhere between them."""

import numpy as np
from numpy.typing import NDArray


def interpolate(
    position: NDArray[np.float64], values: NDArray[np.float32], wanted: NDArray[np.float64]
) -> NDArray[np.float32]:
    """Evaluate rows of shape ``(channel, row)`` at the ``wanted`` positions.

    The curve is a cubic Hermite spline with central slopes, which stays tame where rows are
    unevenly spaced. It holds its value beyond the ends, and is NaN next to a missing row.

    Every Axivity file comes through here, so this is not a kernel: loading numba would add 110 MB
    to each process that ingests.

    Examples
    --------
    >>> squares = np.float32([[0, 1, 4, 9]])
    >>> interpolate(np.arange(4.0), squares, np.array([-1, 1.5, 3])).tolist()
    [[0.0, 2.25, 9.0]]
    """
    row = np.interp(wanted, position, np.arange(len(position)))
    left = row.astype(np.intp)
    u = (row - left).astype(np.float32)
    # With the first row once more and the last twice more, every row has its neighbours.
    steps = np.pad(np.diff(position).astype(np.float32), (1, 2))
    rises = np.pad(np.diff(values), ((0, 0), (1, 2)))
    slopes = (rises[:, :-1] + rises[:, 1:]) / np.maximum(steps[:-1] + steps[1:], np.float32(1e-9))

    start, rise, step = values.take(left, 1), rises.take(left + 1, 1), steps.take(left + 1)
    bend = slopes.take(left, 1) * (step * (1 - u))
    bend -= slopes.take(left + 1, 1) * (step * u)
    bend += rise * (2 * u - 1)
    bend *= u * (1 - u)
    rise *= u
    if (is_missing := np.isnan(bend)).any():
        # One row away from a missing one the curve is straight, and on a row it is that row.
        bend[is_missing] = 0
        rise[:, u == 0] = 0
    return np.asarray(start + rise + bend)
