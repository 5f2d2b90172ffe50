"""Data augmentation: replaying a recording as another person might have made it.

The chances and sizes here are broad guesses at how people differ. They were compared in groups, on
people and data sets left out of the fit, and were not tuned one by one.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from xcadence._core.jit import kernel
from xcadence._core.robust.network import Floats
from xcadence._fit.clips import (
    CADENCE,
    CLIP_RATE,
    N_LABELS,
    RHYTHM,
    TICK,
    TICK_RATE,
    WALKING,
    WEIGHT,
    Clip,
    Excerpt,
    drop_out_of_range,
)
from xcadence._fit.distributions import any_cadence, log_uniform, wander

#: In life, the strength of walking grows with about this power of its cadence.
_NATURAL_POWER = 1.3
#: Steps per second of a walk whose steps were not timed.
_USUAL_CADENCE = 1.8
#: Changes slower than this are posture, which is left as it is when the movement is altered.
_POSTURE_SAMPLES = 1.5 * CLIP_RATE


def replay(rng: np.random.Generator, excerpt: Excerpt, n_ticks: int) -> Clip:
    """Play up to ``n_ticks`` round the excerpt, at another speed and strength."""
    source, second = excerpt.source, excerpt.second
    nearby = source.labels[CADENCE, max(second - 8, 0) * TICK_RATE : (second + 8) * TICK_RATE]
    cadence = float(np.nanmean(nearby)) if np.isfinite(nearby).any() else None
    is_walking = source.labels[RHYTHM, second * TICK_RATE + TICK_RATE // 2] == 1
    if cadence is None:
        speed = rng.lognormal(0, 0.15 if is_walking else 0.25)
    else:
        speed = any_cadence(rng) / cadence if rng.random() < 0.35 else rng.lognormal(0, 0.08)
    unevenness = np.ones(n_ticks)
    if rng.random() < 0.35:
        # Walking made uneven in this way has labels far more exact than real stop-and-go has.
        size = rng.uniform(0, 0.12 if cadence is None else 0.18)
        unevenness = np.exp(size * wander(rng, n_ticks, log_uniform(rng, 6, 48)))

    at = _positions(rng, excerpt, speed * unevenness)
    labels = source.labels[:, (at[TICK // 2 :: TICK] / TICK).astype(np.intp)]
    unevenness = unevenness[: labels.shape[1]]
    labels[CADENCE:] *= speed * unevenness

    # A recording that is merely slowed down keeps its strength. That must be tracked, but it is
    # more often an exercise than a walk, so it counts for less.
    power = _NATURAL_POWER * rng.random() ** 2
    labels[WEIGHT, labels[WALKING] == 1] *= min(speed, 1) ** (1.3 * (_NATURAL_POWER + 0.2 - power))
    if cadence is not None:
        drop_out_of_range(labels, speed * cadence)
    gain = rng.lognormal(0, 0.2) * min(speed**power, 1.8)
    strength = gain * np.repeat(unevenness ** rng.uniform(0, 2), TICK)
    if is_walking and len(at) and rng.random() < 0.25:
        at, weakness = _impair(rng, at, labels[CADENCE])
        at, strength = at.clip(0, source.acc.shape[1] - 1.001), strength * weakness

    if is_walking and len(at) and speed < 1 and rng.random() < 0.4:
        at = _linger(rng, source.acc, at, speed)

    posture, movement = _read(source.acc, at)
    if len(excerpt.worn_together) > 1 and rng.random() < 0.2:
        # A blend of two sensors stands in for the places on the body between them.
        partner = excerpt.worn_together[int(rng.integers(len(excerpt.worn_together)))]
        other_posture, other = _read(partner.acc, at)
        other = mirror(other, other_posture.sum(axis=1), posture.sum(axis=1))
        movement += rng.uniform(0, 0.5) * (other - movement)
    movement = strength.astype(np.float32) * _distort(rng, movement)
    if is_walking and len(at):
        played = speed * (cadence or _USUAL_CADENCE)
        if not (speed < 0.8 and rng.random() < 0.2 and _exaggerate(rng, movement, labels, played)):
            labels[WEIGHT, labels[WALKING] == 1] *= _plausibility(movement, played)
    return Clip(posture + movement, labels)


def _vigour(movement: Floats, cadence: float) -> float:
    """Return the root mean square in g that a walk would have if it slowed to a step a second.

    Real walks have from about 0.06, at a wrist that hardly swings, to 0.6 at the foot.
    """
    return float(np.sqrt(3) * movement.std() / cadence**_NATURAL_POWER + 1e-6)


def _plausibility(movement: Floats, cadence: float) -> float:
    """Weigh down a walk that is too violent for its pace, or a run that is as gentle as cycling."""
    vigour = _vigour(movement, cadence)
    return min(1, (0.75 / vigour) ** 3, (vigour / 0.09) ** 2 if cadence > 2.2 else 1)


def _exaggerate(rng: np.random.Generator, movement: Floats, labels: Floats, cadence: float) -> bool:
    """Make a slowed walk more violent than any can be, and relabel it, if a modest gain does that.

    Swimming and many exercises are slow, violent and regular. A network that has seen nothing of
    the kind takes them for walking, however little weight the slowed walks have.
    """
    vigour = max(1.3, 0.9 / cadence**_NATURAL_POWER) * rng.uniform(1, 1.8)
    if (gain := vigour / _vigour(movement, cadence)) > 4:
        return False
    movement *= gain
    labels[WALKING], labels[WEIGHT] = np.where(labels[WALKING] == 1, 0, np.nan), 1
    return True


def with_busy_hands(rng: np.random.Generator, clip: Clip, activity: Clip) -> Clip:
    """Lay a clip's movement over some other activity, as when people walk while they do things."""
    n_samples = min(clip.acc.shape[1], activity.acc.shape[1])
    if n_samples <= TICK:
        return clip
    at = np.arange(n_samples - TICK, dtype=np.float64)
    posture, movement = _read(clip.acc, at)
    other_posture, other = _read(activity.acc, at)
    # The other activity is kept weaker than the clip's own, or the labels could not be learnt.
    size = min(rng.uniform(0.2, 1) * movement.std() / (other.std() + 1e-6), 1)
    other = mirror(other, other_posture.sum(axis=1), posture.sum(axis=1))
    acc = posture + movement + np.float32(size) * other
    return Clip(acc, clip.labels[:, : len(at) // TICK])


def repeated(rng: np.random.Generator, excerpt: Excerpt, n_ticks: int) -> Clip:
    """Repeat a moment of some other activity over and over, so that rhythm alone proves nothing."""
    period = int(log_uniform(rng, 0.6, 4) * CLIP_RATE)
    start = max(excerpt.second * CLIP_RATE - int(rng.integers(period)), 0)
    cycle = excerpt.source.acc[:, start : start + period + 1]
    labels = np.full((N_LABELS, n_ticks), np.nan, np.float32)
    rhythm = excerpt.source.labels[RHYTHM, start // TICK : (start + period) // TICK]
    if cycle.shape[1] <= period or (rhythm == 1).any():
        return Clip(cycle[:, :0], labels[:, :0])
    # Taking out the drift from its first sample to its last closes the cycle.
    cycle = cycle - np.outer(cycle[:, -1] - cycle[:, 0], np.linspace(-0.5, 0.5, period + 1))
    n_samples = n_ticks * TICK
    pace = np.exp(rng.uniform(0, 0.12) * wander(rng, n_samples, period)) * rng.lognormal(0, 0.15)
    at = np.cumsum(pace) % period
    posture = cycle.mean(axis=1, keepdims=True)
    movement = np.array([np.interp(at, np.arange(period + 1), axis) for axis in cycle - posture])
    if rng.random() < 0.4:
        # Most recorded activities are gentle, and sport is not.
        movement *= min(log_uniform(rng, 0.17, 0.42) / (movement.std() + 1e-6), 4)
    movement *= log_uniform(rng, 0.8, 3) * np.exp(0.15 * wander(rng, n_samples, period))
    # Some loops look just like a slow walker's leg, which must not be lost, so they weigh little.
    labels[[RHYTHM, WALKING]], labels[WEIGHT] = 0, 0.6
    return Clip((posture + movement).astype(np.float32), labels)


def transformed(rng: np.random.Generator, excerpt: Excerpt, n_ticks: int) -> Clip:
    """Play some other activity forwards or backwards, at any speed, size and direction.

    These are meant to keep a long fit from learning by heart how its few people cycle or dress.
    """
    at = _positions(rng, excerpt, np.full(n_ticks, log_uniform(rng, 0.5, 1.8)))
    at = at[:: rng.choice([-1, 1])].copy()
    labels = excerpt.source.labels[:, (at[TICK // 2 :: TICK] / TICK).astype(np.intp)]
    if not len(at) or (labels[RHYTHM] == 1).any():
        return Clip(excerpt.source.acc[:, :0], labels[:, :0])
    posture, movement = _read(excerpt.source.acc, at)
    if rng.random() < 0.5:
        movement = mirror(movement, *rng.standard_normal((2, 3), np.float32))
    size = min(log_uniform(rng, 0.7, 2.2), 1 / (movement.std() + 1e-6))
    labels[WEIGHT] = 1
    return Clip(posture + np.float32(size) * _distort(rng, movement), labels)


def tilt(rng: np.random.Generator, acc: Floats) -> Floats:
    """Rock the sensor slowly about a random axis, as a wrist or a loose phone turns."""
    angle = rng.uniform(0, 0.5) * wander(rng, acc.shape[1], log_uniform(rng, 1, 6) * CLIP_RATE)
    return rotate(acc, _unit(rng.standard_normal(3, np.float32)), angle.astype(np.float32))


def rotate(vectors: Floats, axis: Floats, angle: Floats) -> Floats:
    """Turn each of (3, samples) vectors by its own angle about one unit axis (Rodrigues)."""
    x, y, z = axis
    across = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]) @ vectors
    along = np.outer(axis, axis @ vectors)
    return np.asarray(along + np.cos(angle) * (vectors - along) + np.sin(angle) * across)


def _positions(
    rng: np.random.Generator, excerpt: Excerpt, speeds: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return where to read the source at each sample: whole ticks that include the excerpt."""
    at = np.cumsum(np.repeat(speeds, TICK))
    last = excerpt.source.acc.shape[1] - 1
    start = (excerpt.second + 0.5) * CLIP_RATE - rng.random() * at[-1]
    at += max(min(start, last - at[-1]), 0)
    return at[: np.searchsorted(at, last) // TICK * TICK]


def _impair(
    rng: np.random.Generator, at: NDArray[np.float64], cadence: Floats
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Make a walk feeble, unsteady and lopsided. Return new positions, and a strength for each."""
    steps = np.cumsum(np.repeat(np.nan_to_num(cadence), TICK)) / CLIP_RATE
    early, strong = np.sin(np.pi * steps + rng.uniform(0, 2 * np.pi, (2, 1)))
    # One step comes up to 2 samples (60 ms) early and the other as late, so a stride is unchanged.
    limping = at + rng.uniform(0, 2) * early
    unsteady = np.exp(rng.uniform(0, 0.35) * wander(rng, len(at), rng.uniform(0.5, 3) * CLIP_RATE))
    return limping, log_uniform(rng, 0.4, 1) * unsteady * (1 + rng.uniform(0, 0.5) * strong)


def _linger(
    rng: np.random.Generator, acc: Floats, at: NDArray[np.float64], speed: float
) -> NDArray[np.float64]:
    """Spend more of each stride on its quiet parts, as slow walkers do, at the same cadence."""
    jerk = np.linalg.norm(np.gradient(_read(acc, at)[1], axis=1), axis=0)
    jerk = ndimage.gaussian_filter1d(jerk, 2 / speed)
    dwell = (jerk + 0.1 * jerk.mean() + 1e-6) ** -rng.uniform(0.2, 0.9)
    stride_samples = CLIP_RATE / speed
    delay = np.cumsum(dwell / ndimage.gaussian_filter1d(dwell, stride_samples, truncate=2.5) - 1)
    delay -= ndimage.gaussian_filter1d(delay, stride_samples, truncate=2.5)
    samples = np.arange(len(at))
    return np.interp(samples, np.maximum.accumulate(samples + delay), at)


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
