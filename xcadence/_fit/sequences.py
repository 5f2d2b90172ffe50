"""Training sequences: clips spliced into one recording, as some device might have made it."""

import numpy as np
from scipy import ndimage

from xcadence._core.resample import resample
from xcadence._core.robust.channels import HOP_SECONDS
from xcadence._core.robust.network import Floats
from xcadence._fit import augmentation, synthetic
from xcadence._fit.augmentation import mirror
from xcadence._fit.clips import CADENCE, CLIP_RATE, TICK, TICK_RATE, WALKING, WEIGHT, Clip
from xcadence._fit.distributions import log_uniform, wander
from xcadence._fit.sampler import Sampler

SEQUENCE_SECONDS = 300
_N_TICKS = SEQUENCE_SECONDS * TICK_RATE
_FEWEST_TICKS = 3 * TICK_RATE
_TICKS_IN_FRAME = round(HOP_SECONDS * TICK_RATE)

#: Each maker of synthetic clips, its share of all clips, and their length against a recorded one's.
#: Recordings make up most of the time, because made-up signals lack their texture.
_SYNTHETIC = (
    (synthetic.walk, 0.14, 1.0),
    (synthetic.foot_walk, 0.05, 0.7),
    (synthetic.fidget, 0.09, 0.33),
    (synthetic.exercise, 0.05, 0.5),
    (synthetic.jumping, 0.01, 0.4),
    (synthetic.arm_movement, 0.105, 0.5),
)
_REPEATED_SHARE, _TRANSFORMED_SHARE = 0.06, 0.04
_POTTERING_SHARE = 0.25
_NO_GRAVITY_SHARE = 0.2


def draw(sampler: Sampler, rng: np.random.Generator) -> tuple[Floats, float, Floats]:
    """Make one sequence.

    Returns
    -------
    acc : (3, samples) float32
    rate : float
    labels : (N_LABELS, frames) float32
        The cadence is a mean over two seconds, as the estimator's is.
    """
    clips: list[Clip] = []
    n_ticks, down = 0, rng.standard_normal(3, np.float32)
    # In housework, walks of a few steps come between other things. Without such sequences the
    # network learns to overlook a short walk whenever the hands are busy before and after it.
    clip_seconds = (4, 16) if rng.random() < _POTTERING_SHARE else (5, 60)
    while n_ticks < _N_TICKS:
        clip = _any_clip(sampler, rng, int(rng.uniform(*clip_seconds) * TICK_RATE))
        if not clip.acc.size:
            continue
        # Mirroring changes nothing for the estimator, and keeps gravity from jumping at the cut.
        acc = mirror(clip.acc, clip.acc[:, :CLIP_RATE].sum(axis=1), down)
        clips.append(Clip(acc, clip.labels))
        n_ticks, down = n_ticks + clip.labels.shape[1], acc[:, -CLIP_RATE:].sum(axis=1)

    acc = np.hstack([clip.acc for clip in clips])
    ticks = np.hstack([clip.labels for clip in clips])
    has_gravity = rng.random() > _NO_GRAVITY_SHARE
    if not has_gravity and rng.random() < 0.35:
        acc += _swing_of_a_limb(rng, ticks[CADENCE])
    ticks = ticks[:, :_N_TICKS]
    acc, rate = _through_device(acc, rng, has_gravity=has_gravity)
    if not has_gravity:
        # Less tells walking from other rhythms then, and such files are mostly made to study gait.
        ticks[WEIGHT, ticks[WALKING] == 0] *= 0.2
    timed = np.isfinite(ticks[CADENCE])
    two_seconds = np.ones(2 * TICK_RATE)
    sums = np.convolve(np.where(timed, ticks[CADENCE], 0), two_seconds, "same")
    counts = np.convolve(timed, two_seconds, "same")
    ticks[CADENCE] = np.where(timed, sums / np.maximum(counts, 1), np.nan)
    return acc, rate, ticks[:, ::_TICKS_IN_FRAME]


def _any_clip(sampler: Sampler, rng: np.random.Generator, n_ticks: int) -> Clip:
    kind = rng.random()
    for make, share, length in _SYNTHETIC:
        if (kind := kind - share) < 0:
            return make(rng, max(int(length * n_ticks), _FEWEST_TICKS))
    if kind < _REPEATED_SHARE + _TRANSFORMED_SHARE and sampler.has_other_activity:
        vary = augmentation.repeated if kind < _REPEATED_SHARE else augmentation.transformed
        clip = vary(rng, sampler.draw(rng, other_activity=True), n_ticks // 2)
    else:
        clip = augmentation.replay(rng, sampler.draw(rng), n_ticks)
    return _disturbed(clip, sampler, rng) if clip.acc.size else clip


def _disturbed(clip: Clip, sampler: Sampler, rng: np.random.Generator) -> Clip:
    """Overlay about a third of the clips with noise, another activity or a turning sensor."""
    kind = rng.random()
    if kind < 0.12:
        size = rng.uniform(0, 0.35) * clip.acc.std(axis=1).mean()
        clip.acc[:] += size * synthetic.disturbance(rng, clip.acc.shape[1])
    elif kind < 0.24 and sampler.has_other_activity:
        excerpt = sampler.draw(rng, other_activity=True)
        activity = augmentation.replay(rng, excerpt, clip.labels.shape[1])
        return augmentation.with_busy_hands(rng, clip, activity)
    elif kind < 0.34:
        return Clip(augmentation.tilt(rng, clip.acc), clip.labels)
    return clip


def _through_device(
    acc: Floats, rng: np.random.Generator, *, has_gravity: bool
) -> tuple[Floats, float]:
    """Miscalibrate, and now and then clip at 2 g, smooth, remove gravity or sample slowly."""
    acc = acc * np.float32(rng.normal(1, 0.02)) + rng.normal(0, 0.02, (3, 1)).astype(np.float32)
    if rng.random() < 0.2:
        acc = np.clip(acc, -2, 2)
    if rng.random() < 0.12:
        # These halve the amplitude at between 2.3 and 9 Hz.
        acc = ndimage.gaussian_filter1d(acc, log_uniform(rng, 0.02, 0.08) * CLIP_RATE)
    if not has_gravity:
        acc = _without_gravity(acc, rng)
    if rng.random() > 0.3:
        return acc, CLIP_RATE
    rate = float(rng.choice([10, 12.5, 12.5, 15]))
    n_samples = int(acc.shape[1] * rate / CLIP_RATE)
    if rng.random() < 0.6:
        return resample(acc, CLIP_RATE, rate, 0.0, n_samples), rate
    at = np.arange(n_samples) * CLIP_RATE / rate
    aliased = [np.interp(at, np.arange(acc.shape[1]), axis) for axis in acc]
    return np.array(aliased, np.float32), rate


def _swing_of_a_limb(rng: np.random.Generator, cadence: Floats) -> Floats:
    """Return (3, samples) that swing once a stride wherever the cadence is known.

    A pendulum hardly feels its own swing, because gravity cancels it. A device that removes gravity
    with a gyroscope lays that swing bare, and in a hand it then far outweighs the steps.
    """
    known = np.repeat(np.nan_to_num(cadence), TICK)
    size_g = (
        0.45
        * np.exp(0.5 * wander(rng, len(known), 20 * CLIP_RATE))
        * np.minimum(known / 1.7, 1) ** 2
    )
    direction = rng.standard_normal((3, 1))
    swing = ndimage.gaussian_filter1d(size_g, 8) * np.sin(np.pi * np.cumsum(known) / CLIP_RATE)
    return np.asarray(direction / np.linalg.norm(direction) * swing, np.float32)


def _without_gravity(acc: Floats, rng: np.random.Generator) -> Floats:
    """Remove gravity, and half of the time put a constant 1 g back, in any direction.

    A device with a gyroscope removes even the quick turns of gravity within a stride, which the
    shortest of these filters imitate.
    """
    gravity = ndimage.gaussian_filter1d(acc, log_uniform(rng, 0.2, 2) * CLIP_RATE, truncate=2.5)
    if rng.random() < 0.5:
        return np.asarray(acc - gravity)
    constant = rng.standard_normal((3, 1), np.float32)
    return np.asarray(acc - gravity + constant / np.linalg.norm(constant))
