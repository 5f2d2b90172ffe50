"""How a sensor moves in each epoch of 10 s, and when that shows it to be off the body.

The rule for non-wear is that of UK Biobank (Doherty et al. 2017), an hour of epochs in which every
axis has a standard deviation under 13 mg, with an allowance for noisy and coarse sensors.
docs/wear.md has the checks behind each threshold.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xcadence._core.moments import AxisMoments, pool

EPOCH_SECONDS = 10
#: UK Biobank's limit for the standard deviation of each axis.
STILL_G = 0.013
#: A sensor's own noise can reach this much. Flicker between two levels that are 1/32 g apart gives
#: up to 16 mg, and so do 12 mg of noise at that resolution; an epoch's estimate scatters further.
NOISE_G = 0.022
#: Noise averages out within a second, and a body's movement does not. This is the limit for the
#: standard deviation of the ten means of a noisy epoch.
_DRIFT_G = 0.010
#: A coarse sensor on a desk slips slowly to its next level in up to 2 % of epochs. On a sleeper,
#: whose breathing rocks it, it does so in a third of them or more.
_MAX_FAINT_SHARE = 0.05
#: Gravity that reads more than this is a wrong scale, which enlarges the noise too.
MAX_GRAVITY_G = 1.4

#: A change of posture turns a sensor by more than a vehicle's braking or cornering seems to.
_TURN_DEGREES = 20.0
#: With less than this, gravity has been removed, and the mean's direction is not the posture.
_MIN_GRAVITY_G = 0.3

#: A body cannot move one axis by this much and leave another without any change.
_LIVELY_G, _DEAD_G = 0.05, 0.0005

#: The slowest walking moves any place on the body by more than this (root mean square over the
#: three axes), and the noise of three coarse axes is less.
_WALKING_G = 0.03


@dataclass(frozen=True)
class Epochs:
    """What each epoch shows. One without samples is neither still, faint nor moving.

    Attributes
    ----------
    moments : AxisMoments
    is_still : (epochs,) bool
        Nothing but noise is seen.
    is_faint : (epochs,) bool
        There is a slow change that is no larger than noise can be.
    is_moving : (epochs,) bool
        There is more than that.
    """

    moments: AxisMoments
    is_still: NDArray[np.bool_]
    is_faint: NDArray[np.bool_]
    is_moving: NDArray[np.bool_]


def classify_epochs(seconds: AxisMoments) -> Epochs:
    """Join the moments of single seconds into epochs, and grade the movement in each."""
    moments, drift = pool(seconds, EPOCH_SECONDS)
    magnitude = moments.magnitude
    scale = np.where(magnitude > MAX_GRAVITY_G, magnitude, 1)
    spread_g, drift_g = np.sqrt(moments.variance) / scale, np.sqrt(drift) / scale
    has_samples = moments.count > 1
    is_quiet = has_samples & (spread_g < NOISE_G).all(axis=0)
    is_still = is_quiet & ((spread_g < STILL_G) | (drift_g < _DRIFT_G)).all(axis=0)
    return Epochs(moments, is_still, is_quiet & ~is_still, has_samples & ~is_quiet)


def unworn_epochs(epochs: Epochs, min_epochs: int) -> NDArray[np.bool_]:
    """Flag the epochs in any ``min_epochs`` consecutive ones that are still, but for a few faint.

    An epoch without samples is not known to be still, and so ends such a run.
    """
    if len(epochs.is_still) < min_epochs:
        return np.zeros_like(epochs.is_still)
    is_quiet = _window_sums(epochs.is_still | epochs.is_faint, min_epochs) == min_epochs
    starts_run = is_quiet & (
        _window_sums(epochs.is_faint, min_epochs) <= _MAX_FAINT_SHARE * min_epochs
    )
    return _window_sums(np.pad(starts_run, min_epochs - 1), min_epochs) > 0


def turned_epochs(epochs: Epochs) -> NDArray[np.bool_]:
    """Flag the epochs after which gravity points another way than it did before."""
    is_moving = epochs.is_moving
    has_turned = np.zeros_like(is_moving)
    has_turned[1:-1] = is_moving[1:-1] & _points_elsewhere(epochs.moments, 2)
    # A quick turn can fall between two epochs, so that neither sees any movement.
    has_turned[1:] |= ~is_moving[:-1] & ~is_moving[1:] & _points_elsewhere(epochs.moments, 1)
    return has_turned


def dead_axes(epochs: Epochs) -> NDArray[np.bool_]:
    """Flag, with shape ``(3, epochs)``, the axes that stay constant while another moves."""
    variance = epochs.moments.variance
    return np.asarray((variance < _DEAD_G**2) & (variance.max(axis=0) > _LIVELY_G**2))


def seconds_with_movement(seconds: AxisMoments) -> NDArray[np.bool_]:
    """Flag the seconds that, with their two neighbours, move enough to be part of a walk.

    Three seconds hold a whole stride, so the stance of a foot does not count as stillness.
    """
    energy = np.pad(seconds.variance.sum(axis=0) * seconds.count, 1)
    count = np.pad(seconds.count, 1)
    return np.asarray(
        energy[:-2] + energy[1:-1] + energy[2:]
        > _WALKING_G**2 * (count[:-2] + count[1:-1] + count[2:])
    )


def _points_elsewhere(moments: AxisMoments, lag: int) -> NDArray[np.bool_]:
    """Tell for each epoch whether the posture is another one ``lag`` epochs later."""
    products = (moments.mean[:, :-lag] * moments.mean[:, lag:]).sum(axis=0)
    before, after = moments.magnitude[:-lag], moments.magnitude[lag:]
    has_gravity = np.minimum(before, after) > _MIN_GRAVITY_G
    return np.asarray(has_gravity & (products < np.cos(np.radians(_TURN_DEGREES)) * before * after))


def _window_sums(flags: NDArray[np.bool_], length: int) -> NDArray[np.int64]:
    """Count the flags in every window of a length that fits."""
    before = np.concatenate([[0], np.cumsum(flags)])
    return np.asarray(before[length:] - before[:-length])
