"""The mean and variance of each axis in consecutive spans of time.

Wear, posture, calibration and the checks of quality all start from these, so they share one pass
over the samples.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xcadence._core.holes import MAX_G
from xcadence._core.jit import as_input, kernel

#: The narrowest range of any device is 2 g, and its calibration can move that limit by a tenth.
LARGE_G = 1.75


@dataclass(frozen=True)
class AxisMoments:
    """Statistics of the samples that are present in each span. Without any, all are 0.

    Attributes
    ----------
    count : (spans,) int32
    mean, variance : (3, spans) float32
        In g and g².
    has_large : (spans,) bool
        Whether an axis goes beyond `LARGE_G`, and so may be clipped.
    """

    count: NDArray[np.int32]
    mean: NDArray[np.float32]
    variance: NDArray[np.float32]
    has_large: NDArray[np.bool_]

    @property
    def magnitude(self) -> NDArray[np.float32]:
        """The length of each mean, in g. At rest it is gravity."""
        x, y, z = self.mean
        return np.asarray(np.sqrt(x * x + y * y + z * z))


def moments_of(acc: NDArray[np.float32], edges: NDArray[np.int64]) -> AxisMoments:
    """Describe each ``acc[:, edges[k]:edges[k + 1]]`` of acceleration with shape ``(3, n)``.

    Examples
    --------
    >>> acc = np.array([[0, 2, np.nan, 1], [0, 0, 0, 0], [1, 1, 1, 1]], np.float32)
    >>> found = moments_of(acc, np.array([0, 2, 4]))
    >>> found.count, found.variance[0]
    (array([2, 1], dtype=int32), array([1., 0.], dtype=float32))
    """
    x, y, z = map(as_input, acc)
    return AxisMoments(*_moments(x, y, z, edges))


def pool(moments: AxisMoments, size: int) -> tuple[AxisMoments, NDArray[np.float32]]:
    """Join each ``size`` spans into one. Also return the variance between the joined means."""
    count, mean, within, between = _pool(moments.count, moments.mean, moments.variance, size)
    has_large = np.zeros(len(count), bool)
    has_large[np.flatnonzero(moments.has_large) // size] = True
    return AxisMoments(count, mean, within + between, has_large), between


@kernel
def _moments(
    xs: NDArray[np.float32],
    ys: NDArray[np.float32],
    zs: NDArray[np.float32],
    edges: NDArray[np.int64],
) -> tuple[NDArray[np.int32], NDArray[np.float32], NDArray[np.float32], NDArray[np.bool_]]:
    n_spans = len(edges) - 1
    counts, has_large = np.zeros(n_spans, np.int32), np.zeros(n_spans, np.bool_)
    mean, variance = np.zeros((3, n_spans), np.float32), np.zeros((3, n_spans), np.float32)
    zero, one, limit, large = np.float32(0), np.float32(1), np.float32(MAX_G), np.float32(LARGE_G)
    for span in range(n_spans):
        start, stop = edges[span], edges[span + 1]
        if start >= stop:
            continue
        x, y, z = xs[start:stop], ys[start:stop], zs[start:stop]
        # Sums are taken about the first sample. That keeps float32 precise enough, and gives an
        # axis that never changes a variance of exactly 0.
        x0, y0, z0 = x[0], y[0], z[0]
        if not abs(x0) + abs(y0) + abs(z0) < limit:
            x0 = y0 = z0 = zero
        count = n_large = sum_x = sum_y = sum_z = squares_x = squares_y = squares_z = zero
        for i in range(len(x)):
            is_present = abs(x[i]) + abs(y[i]) + abs(z[i]) < limit
            is_large = (abs(x[i]) > large) | (abs(y[i]) > large) | (abs(z[i]) > large)
            dx = x[i] - x0 if is_present else zero
            dy = y[i] - y0 if is_present else zero
            dz = z[i] - z0 if is_present else zero
            count += one if is_present else zero
            n_large += one if is_present & is_large else zero
            sum_x += dx
            sum_y += dy
            sum_z += dz
            squares_x += dx * dx
            squares_y += dy * dy
            squares_z += dz * dz
        if count > 0:
            counts[span], has_large[span] = count, n_large > 0
            dx, dy, dz = sum_x / count, sum_y / count, sum_z / count
            mean[0, span], mean[1, span], mean[2, span] = x0 + dx, y0 + dy, z0 + dz
            variance[0, span] = max(squares_x / count - dx * dx, zero)
            variance[1, span] = max(squares_y / count - dy * dy, zero)
            variance[2, span] = max(squares_z / count - dz * dz, zero)
    return counts, mean, variance, has_large


@kernel
def _pool(
    counts: NDArray[np.int32], means: NDArray[np.float32], variances: NDArray[np.float32], size: int
) -> tuple[NDArray[np.int32], NDArray[np.float32], NDArray[np.float32], NDArray[np.float32]]:
    shape = (3, len(counts) // size)
    count, mean = np.zeros(shape[1], np.int32), np.zeros(shape, np.float32)
    within, between = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    for span in range(shape[1]):
        parts = range(span * size, (span + 1) * size)
        for part in parts:
            count[span] += counts[part]
        for axis in range(3 if count[span] else 0):
            total = squares = spread = 0.0
            for part in parts:
                value = np.float64(means[axis, part])
                total += counts[part] * value
                squares += counts[part] * value * value
                spread += counts[part] * variances[axis, part]
            mean[axis, span] = total / count[span]
            within[axis, span] = spread / count[span]
            between[axis, span] = max(squares / count[span] - (total / count[span]) ** 2, 0.0)
    return count, mean, within, between
