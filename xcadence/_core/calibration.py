"""Calibration to gravity (van Hees et al. 2014).

A sensor at rest measures 1 g, whichever way it lies. Its readings at rest should therefore lie on
the unit sphere, and each axis gets the gain and the offset that put them there.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

#: The fit needs readings beyond this on both sides of each axis, as van Hees et al. ask.
_MIN_REACH_G = 0.3
#: Readings within one cube of this side count as one posture, which weighs as the square root
#: of their number. Days on a desk then do not drown a few minutes in another position.
_POSTURE_G = 0.05
#: One for each unknown.
_MIN_POSTURES = 6
#: A posture's weight halves at this distance from the sphere. It may be a lift or a long bend.
_OUTLIER_G = 0.01
#: This pull towards no correction settles what the postures leave open. It is the ratio of a
#: reading's error, about 3 mg, to the largest likely correction, about 0.15.
_DAMPING = 0.02
#: The first rounds know no outliers, since all postures are far from the sphere at the start.
_N_EVEN_ROUNDS, _N_ROUNDS = 3, 15
#: A fit that leaves more than this is not used. Rounding to 1/32 g alone leaves 7 mg.
_MAX_ERROR_G = 0.015


@dataclass(frozen=True)
class GravityFit:
    """For each axis, the calibrated value is ``gain * value + offset_g``."""

    gain: tuple[float, ...] = (1.0, 1.0, 1.0)
    offset_g: tuple[float, ...] = (0.0, 0.0, 0.0)

    def magnitude(self, acc: NDArray[np.float32]) -> NDArray[np.float64]:
        """Return the calibrated magnitude of acceleration with shape ``(3, n)``."""
        calibrated = acc * np.array(self.gain)[:, None] + np.array(self.offset_g)[:, None]
        return np.asarray(np.sqrt((calibrated**2).sum(axis=0)))


def fit_calibration(at_rest: NDArray[np.float32]) -> GravityFit | None:
    """Fit gains and offsets to the mean readings of still epochs, with shape ``(3, n)``.

    Returns ``None`` if the readings do not surround the origin, or do not lie on an ellipsoid.

    Examples
    --------
    >>> directions = np.random.default_rng(0).normal(size=(3, 200))
    >>> readings = 1.25 * directions / np.linalg.norm(directions, axis=0)
    >>> np.round(fit_calibration(readings).gain, 3)
    array([0.8, 0.8, 0.8])
    """
    magnitude = np.linalg.norm(at_rest, axis=0)
    if np.count_nonzero(magnitude) < _MIN_POSTURES:
        return None
    # Dividing by the typical magnitude lets a wrong scale be fitted like a slight error. What is
    # far from that magnitude is not gravity: some devices write zeros while they sleep.
    typical = float(np.median(magnitude[magnitude > 0]))
    postures, counts = _postures(at_rest[:, np.abs(magnitude / typical - 1) < 0.5] / typical)
    if len(postures) < _MIN_POSTURES or not _surround_origin(postures):
        return None
    gain, offset = _fit_sphere(postures, np.sqrt(counts))
    error = np.abs(np.linalg.norm(postures * gain + offset, axis=1) - 1)
    # Shrinking all postures to one point on the sphere would also leave no error.
    if np.median(error) > _MAX_ERROR_G or np.abs(gain - 1).max() > 0.5:
        return None
    return GravityFit(tuple((gain / typical).tolist()), tuple(offset.tolist()))


def _postures(readings: NDArray[np.float32]) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Return the mean reading in each small cube, as ``(postures, 3)``, and their numbers."""
    x, y, z = np.rint(readings / _POSTURE_G).astype(np.int64)
    _, cube, counts = np.unique((x << 16) + (y << 8) + z, return_inverse=True, return_counts=True)
    return np.stack([np.bincount(cube, axis) / counts for axis in readings], axis=1), counts


def _surround_origin(postures: NDArray[np.float64]) -> bool:
    return bool(min(postures.max(axis=0).min(), -postures.min(axis=0).max()) > _MIN_REACH_G)


def _fit_sphere(
    postures: NDArray[np.float64], importance: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Minimise the distances to the unit sphere by Gauss-Newton steps, with Cauchy's weights."""
    correction = np.zeros(6)
    for step in range(_N_ROUNDS):
        calibrated = postures * (1 + correction[:3]) + correction[3:]
        radius = np.linalg.norm(calibrated, axis=1)
        direction = calibrated / radius[:, None]
        slopes = np.hstack([direction * postures, direction])
        weights = importance / (1 + (step >= _N_EVEN_ROUNDS) * ((radius - 1) / _OUTLIER_G) ** 2)
        # einsum adds in one order, where a matrix product's depends on the number of threads.
        curvature = np.einsum("n,ni,nj->ij", weights, slopes, slopes) + _DAMPING**2 * np.eye(6)
        gradient = np.einsum("n,ni->i", weights * (radius - 1), slopes) + _DAMPING**2 * correction
        correction -= np.linalg.solve(curvature, gradient)
    return 1 + correction[:3], correction[3:]
