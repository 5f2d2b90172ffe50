"""Replaying a recording as another person, with the sensor elsewhere, might have made it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from xcadence._core.jit import kernel
from xcadence._core.robust.network import Floats
from xcadence._fit.chance import any_cadence, log_uniform, wander
from xcadence._fit.clips import (
    CADENCE,
    CLIP_RATE,
    RHYTHM,
    TICK,
    TICK_RATE,
    WALKING,
    WORTH,
    Clip,
    drop_out_of_range,
)

#: In life, the strength of walking grows with about this power of its cadence.
_NATURAL_POWER = 1.3
_POSTURE_SAMPLES = 1.5 * CLIP_RATE


def play(
    rng: np.random.Generator, source: Clip, worn_with: Sequence[Clip], second: int, n_ticks: int
) -> Clip:
    """Play up to ``n_ticks`` round a second of the source, at another speed and strength."""
    nearby = source.labels[CADENCE, max(second - 8, 0) * TICK_RATE : (second + 8) * TICK_RATE]
    cadence = float(np.nanmean(nearby)) if np.isfinite(nearby).any() else None
    if cadence is None:
        is_walking = source.labels[RHYTHM, second * TICK_RATE + TICK_RATE // 2] == 1
        speed = rng.lognormal(0, 0.13 if is_walking else 0.2)
    else:
        speed = any_cadence(rng) / cadence if rng.random() < 0.4 else rng.lognormal(0, 0.07)
    speeds = np.full(n_ticks, speed)
    if rng.random() < 0.35:
        # Walking made uneven in this way has labels far more exact than real stop-and-go has.
        size = rng.uniform(0, 0.1 if cadence is None else 0.18)
        speeds *= np.exp(size * wander(rng, n_ticks, log_uniform(rng, 6, 48)))

    at = np.cumsum(np.repeat(speeds, TICK))
    last = source.acc.shape[1] - 1
    at += max(min((second + 0.5) * CLIP_RATE - rng.random() * at[-1], last - at[-1]), 0)
    at = at[: np.searchsorted(at, last) // TICK * TICK]
    labels = source.labels[:, (at[TICK // 2 :: TICK] / TICK).astype(np.intp)]
    labels[CADENCE:] *= speeds[: labels.shape[1]]

    # A recording that is merely slowed down keeps its strength. That must be tracked, but it is
    # more often an exercise than a walk, so it counts for less.
    power = _NATURAL_POWER * rng.random() ** 2
    labels[WORTH, labels[WALKING] == 1] *= min(speed, 1) ** (2.5 * (_NATURAL_POWER + 0.2 - power))
    if cadence is not None:
        drop_out_of_range(labels, speed * cadence)

    posture, movement = _read(source.acc, at)
    if len(worn_with) > 1 and rng.random() < 0.2:
        other_posture, other = _read(worn_with[int(rng.integers(len(worn_with)))].acc, at)
        other = mirror(other, other_posture.sum(axis=1), posture.sum(axis=1))
        movement += rng.uniform(0, 0.5) * (other - movement)
    gain = rng.lognormal(0, 0.2) * min(speed**power, 1.8)
    return Clip(posture + gain * _distort(rng, movement), labels)


def mirror(acc: Floats, direction: Floats, onto: Floats) -> Floats:
    """Reflect (3, samples) so that one direction becomes another."""
    normal = _unit(_unit(direction) - _unit(onto))
    return np.asarray(acc - 2 * np.outer(normal, normal @ acc), np.float32)


def _unit(vector: Floats) -> Floats:
    return np.asarray(vector / (np.sqrt(vector @ vector) + np.float32(1e-12)))


def _distort(rng: np.random.Generator, movement: Floats) -> Floats:
    """Now and then skew the axes, and soften or sharpen the impacts."""
    if rng.random() < 0.3:
        skew = np.eye(3) + rng.normal(0, rng.uniform(0, 0.3), (3, 3))
        movement = skew.astype(np.float32) @ movement
    if rng.random() < 0.5:
        curvature = (movement[:, 4:] + movement[:, :-4]) / 4 - movement[:, 2:-2] / 2
        movement[:, 2:-2] += rng.uniform(-0.6, 1.0) * curvature
    return movement


@kernel
def _read(acc: Floats, at: NDArray[np.float64]) -> tuple[Floats, Floats]:
    """Interpolate at these positions, and split the result into its slow part and the rest."""
    values, slow = np.empty((3, len(at)), np.float32), np.empty((3, len(at)), np.float32)
    for axis in range(3):
        level = 0.0
        for k in range(len(at)):
            whole = int(at[k])
            before, after = acc[axis, whole], acc[axis, whole + 1]
            values[axis, k] = before + (after - before) * (at[k] - whole)
            level += (values[axis, k] - level) / min(k + 1, _POSTURE_SAMPLES)
            slow[axis, k] = level
        # The same filter backwards cancels its delay.
        for k in range(len(at) - 1, -1, -1):
            level += (slow[axis, k] - level) / _POSTURE_SAMPLES
            slow[axis, k] = level
            values[axis, k] -= level
    return slow, values
