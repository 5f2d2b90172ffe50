"""Made-up walking, with exact cadences and sharp edges."""

import numpy as np
from scipy import ndimage

from xcadence._fit.clips import (
    CLIP_RATE,
    TICK,
    TICK_RATE,
    WEIGHT,
    Clip,
    drop_out_of_range,
)
from xcadence._fit.distributions import any_cadence, log_uniform, wander
from xcadence._fit.synthetic.signals import (
    METRES_PER_G,
    ORDERS,
    UP,
    Values,
    as_clip,
    disturbance,
    harmonics,
    phase_of,
    turn_towards_x,
)


def walk(rng: np.random.Generator, n_ticks: int) -> Clip:
    """Make a sum of harmonics whose cadence is steady, glides, wanders or jumps."""
    typical = any_cadence(rng)
    courses = [
        np.zeros(n_ticks),
        np.linspace(-1, 1, n_ticks) * rng.normal(0, 0.1),
        wander(rng, n_ticks, rng.uniform(1, 8) * TICK_RATE) * rng.uniform(0, 0.06),
        (np.arange(n_ticks) > rng.integers(n_ticks)) * rng.normal(0, 0.15),
    ]
    cadence = typical * np.exp(courses[rng.integers(len(courses))])
    if rng.random() < 0.5:
        # No two strides last equally long: they vary by 2 % in health, and up to 10 % in illness.
        stride = (np.arange(n_ticks) * typical / 2 / TICK_RATE + rng.random()).astype(np.intp)
        cadence *= rng.lognormal(0, rng.uniform(0, 0.1), stride[-1] + 1)[stride]
    sizes = _sizes_in_walking(rng, typical)
    movement = harmonics(rng, sizes, cadence / 2)
    if not sizes[:2].any() and rng.random() < 0.4:
        movement[0] = movement[2] * rng.normal(0, 0.6)
    strength = np.exp(rng.uniform(0, 0.2) * wander(rng, n_ticks * TICK, 4 * CLIP_RATE))
    movement *= strength * log_uniform(rng, 0.1, 0.7)
    if rng.random() < 0.6:
        ticks = np.arange(n_ticks)
        first, last = rng.uniform(0, 0.25, 2) * n_ticks
        cadence[(ticks < first) | (ticks > n_ticks - last)] = np.nan
        movement *= np.repeat(np.isfinite(cadence), TICK)
    clip = as_clip(rng, movement, cadence)
    # In life, a slow and steady rhythm of no particular shape is seldom a walk.
    clip.labels[WEIGHT, np.isfinite(cadence)] = min(typical / 1.3, 1) ** 3
    drop_out_of_range(clip.labels, typical)
    return clip


def foot_walk(rng: np.random.Generator, n_ticks: int) -> Clip:
    """Make what a foot feels: it lies still, then lifts, pitches, swings forwards and lands.

    Slow walkers spend most of each stride standing, and their strides are short and unequal. Few
    recordings show that, and playing a healthy walk slowly does not.
    """
    typical = log_uniform(rng, 0.7, 2.2)
    unsteadiness = rng.uniform(0.01, 0.12) / typical
    cadence = typical * np.exp(unsteadiness * wander(rng, n_ticks, 2 * TICK_RATE / typical))
    strides = phase_of(cadence / 2) / (2 * np.pi) + rng.random()
    moving_share = rng.uniform(0.45, 0.7) * min(typical / 1.6, 1) ** rng.uniform(0, 0.7)
    swing = np.minimum(strides % 1 / moving_share, 1)
    stride = strides.astype(np.intp)
    vigour = min(typical / 1.8, 1) * rng.uniform(0.3, 1.1)
    sizes = np.exp(rng.normal(0, rng.uniform(0.02, 0.25), stride[-1] + 1))
    # In a turn, a few strides are much shorter.
    sizes[wander(rng, len(sizes), 3) > 0.9] *= rng.uniform(0.3, 1)
    size = vigour * sizes[stride]

    def bump(start: float, end: float) -> Values:
        return np.asarray(np.sin(np.pi * np.clip((swing - start) / (end - start), 0, 1)) ** 2)

    def rate_of(values: Values) -> Values:
        return np.asarray(np.gradient(values, axis=-1) * CLIP_RATE)

    # A healthy stride is about 1.4 m long, lifts the foot by 0.1 m, and points it a radian down.
    landing = rng.uniform(0.75, 0.95)
    speed = bump(rng.uniform(0, 0.2), landing) ** rng.uniform(0.7, 1.2)
    speed *= size * 1.4 * typical / 2 / speed.mean()
    height = size * (rng.uniform(0.03, 0.13) * bump(0, rng.uniform(0.55, 0.9)))
    height += size * rng.uniform(0, 0.04) * bump(0.5, 1)
    sideways = size * rng.normal(0, 0.03) * bump(0, landing)
    pitch = size * (rng.uniform(0.3, 1.2) * bump(0, 0.7) - rng.uniform(0, 0.5) * bump(0.5, 1))
    if rng.random() < 0.4:
        # Above the ankle, the shank leans slowly forwards while the foot stands, and swings back.
        lean = np.cumsum(1 - bump(0.2, 1) / bump(0.2, 1).mean()) * typical / 2 / CLIP_RATE
        pitch = pitch * rng.uniform(0, 0.5) + size * rng.uniform(0.6, 1.4) * _detrended(lean)
    push = rate_of(np.stack([speed, rate_of(sideways), rate_of(height)])) / METRES_PER_G
    impact = bump(landing - 0.08, landing + 0.08) * size * rng.uniform(0, 1.5)
    push += impact * (rng.normal(0, 0.5, (3, 1)) + UP + 0.4 * rng.standard_normal(push.shape))
    push += rng.uniform(0, 0.15) * push.std() * bump(0, 1) * disturbance(rng, len(swing))
    # Units with a gyroscope often take gravity out exactly, which no filter imitates at the foot.
    gravity = UP * (rng.random() < 0.7)
    return as_clip(
        rng, turn_towards_x(gravity + push, 2, -pitch) - gravity, cadence, most_noise_g=0.02
    )


def _sizes_in_walking(rng: np.random.Generator, cadence: float) -> Values:
    """Draw the size of each harmonic of the stride on each axis.

    Shapes that could as well be a walk at double or half the cadence are left to the usual range.
    """
    decay = rng.uniform(0.3, 0.85) ** (ORDERS / 2 - 1)
    sizes = decay * rng.uniform(0.15, 1, (3, len(ORDERS))) * (rng.integers(2, 9) >= ORDERS)
    odd = ORDERS % 2 == 1
    sizes[2, 1] = 1
    kind = rng.random()
    if kind < 0.33:  # The trunk: steps show up and forwards, strides sideways.
        sizes[1:, odd] *= rng.uniform(0, 0.4) * (rng.random() < 0.6)
        sizes[0, ~odd] *= rng.uniform(0, 0.4)
        sizes[0, 0] = rng.uniform(0.15, 1)
    elif kind < 0.46:  # An arm, whose swing may outweigh the steps.
        sizes[:2, 0] *= rng.uniform(0.5, 2)
    elif kind < 0.72:  # A leg, which moves most forwards, and whose impacts make many harmonics.
        sizes = rng.uniform(0.65, 0.9) ** np.abs(ORDERS - 2) * rng.uniform(0.6, 1.2, sizes.shape)
        sizes *= [[rng.uniform(0.2, 0.7)], [rng.uniform(1, 2)], [1.0]]
    elif kind < 0.87:  # One wave shape, along one direction.
        sizes[2, 0] = rng.uniform(0.15, 2 if 1.3 < cadence < 2.4 else 0.9)
        sizes[:2] = 0
    else:  # Steps alone.
        sizes[:2], sizes[2, odd] = 0, 0
        sizes[2, 3:] *= 0.7 * (cadence > 1.3 and rng.random() < 0.7)
    return np.asarray(sizes)


def _detrended(values: Values) -> Values:
    return np.asarray(values - ndimage.gaussian_filter1d(values, 1.5 * CLIP_RATE, truncate=2.5))
