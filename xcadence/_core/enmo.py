"""ENMO: the Euclidean norm of acceleration minus one g, with negative values set to zero."""

import numpy as np
from numpy.typing import NDArray

from xcadence._core.calibration import GravityFit
from xcadence._core.holes import MAX_G
from xcadence._core.jit import as_input, kernel


def mean_enmo(
    acc: NDArray[np.float32], edges: NDArray[np.int64], calibration: GravityFit
) -> NDArray[np.float32]:
    """Average calibrated ENMO, in g, over each ``acc[:, edges[k]:edges[k + 1]]``.

    A span without length takes the sample at its edge. One whose samples are missing gives NaN.

    Examples
    --------
    >>> acc = np.array([[0, 0, 0, 0], [0, 0, 0, 0], [1.5, 0.5, 1, 1]], np.float32)
    >>> mean_enmo(acc, np.array([0, 2, 4]), GravityFit())
    array([0.25, 0.  ], dtype=float32)
    """
    x, y, z = map(as_input, acc)
    coefficients = np.array([*calibration.gain, *calibration.offset_g], np.float32)
    return _mean_enmo(x, y, z, edges, coefficients)


@kernel
def _mean_enmo(
    xs: NDArray[np.float32],
    ys: NDArray[np.float32],
    zs: NDArray[np.float32],
    edges: NDArray[np.int64],
    coefficients: NDArray[np.float32],
) -> NDArray[np.float32]:
    gain_x, gain_y, gain_z, offset_x, offset_y, offset_z = coefficients
    zero, one, limit = np.float32(0), np.float32(1), np.float32(MAX_G)
    means = np.empty(len(edges) - 1, np.float32)
    for span in range(len(means)):
        start = min(edges[span], len(xs) - 1)
        stop = max(edges[span + 1], start + 1)
        x, y, z = xs[start:stop], ys[start:stop], zs[start:stop]
        count = total = zero
        for i in range(len(x)):
            a, b, c = gain_x * x[i] + offset_x, gain_y * y[i] + offset_y, gain_z * z[i] + offset_z
            excess = np.sqrt(a * a + b * b + c * c) - one
            is_present = abs(x[i]) + abs(y[i]) + abs(z[i]) < limit
            count += one if is_present else zero
            total += excess if is_present & (excess > zero) else zero
        means[span] = total / count
    return means
