"""Missing samples: finding them, and bridging the holes that are too short to hide a step."""

import numpy as np
from numpy.typing import NDArray

from xcadence._core.jit import as_input, kernel

#: No worn sensor reads this much on its three axes together. Such values are codes for "missing",
#: like -9999.
MAX_G = 1000.0
#: One step of the fastest running. Anything longer is a gap, and nothing is tracked across it.
MAX_HOLE_SECONDS = 0.25


def missing_runs(acc: NDArray[np.float32]) -> NDArray[np.int64]:
    """Return the start and stop of each run of missing samples in ``(3, n)``, as ``(runs, 2)``.

    A sample is missing if any of its axes is.
    """
    x, y, z = map(as_input, acc)
    return _edges_of_missing(x, y, z).reshape(-1, 2)


def bridge(
    values: NDArray[np.float32], missing: NDArray[np.int64], rate: float
) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
    """Draw a straight line across each hole.

    Parameters
    ----------
    values : (channels, n) float32
        They are left as they are.
    missing : (runs, 2) int64
        The start and stop of each run of missing samples.
    rate : float
        Samples per second.

    Returns
    -------
    values : (channels, n) float32
    gaps : (runs, 2) int64
        The runs that are still missing: the long ones, and those at either end.

    Examples
    --------
    >>> values = np.array([[1, np.nan, 3, np.nan]], np.float32)
    >>> bridge(values, np.array([[1, 2], [3, 4]]), rate=10)
    (array([[ 1.,  2.,  3., nan]], dtype=float32), array([[3, 4]]))
    """
    starts, stops = missing.T
    is_hole = (starts > 0) & (stops < values.shape[1])
    is_hole &= stops - starts <= MAX_HOLE_SECONDS * rate + 1e-6
    if is_hole.any():
        values = np.array(values, np.float32, order="C")
        _draw_lines(values, missing[is_hole])
    return values, missing[~is_hole]


@kernel
def _edges_of_missing(
    x: NDArray[np.float32], y: NDArray[np.float32], z: NDArray[np.float32]
) -> NDArray[np.int64]:
    is_missing = np.zeros(len(x) + 2, np.bool_)
    for i in range(len(x)):
        is_missing[i + 1] = not abs(x[i]) + abs(y[i]) + abs(z[i]) < np.float32(MAX_G)
    return np.flatnonzero(is_missing[1:] != is_missing[:-1])


@kernel
def _draw_lines(values: NDArray[np.float32], holes: NDArray[np.int64]) -> None:
    for row in values:
        for start, stop in holes:
            slope = (row[stop] - row[start - 1]) / (stop - start + 1)
            for i in range(start, stop):
                row[i] = row[start - 1] + slope * (i - start + 1)
