"""Made-up clips: exact cadences and sharp edges, which no recording has, and signals to ignore.

Here z points upwards. The ranges are broad guesses at what bodies do, checked by eye against
recordings. They were compared in groups, on data sets left out of the fit, not tuned one by one.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from xcadence._fit.augmentation import rotate
from xcadence._fit.clips import (
    CADENCE,
    CLIP_RATE,
    N_LABELS,
    NO_GAIT_WEIGHT,
    RHYTHM,
    TICK,
    TICK_RATE,
    WALKING,
    WEIGHT,
    Clip,
    drop_out_of_range,
)
from xcadence._fit.distributions import any_cadence, log_uniform, wander

Values = NDArray[np.floating[Any]]

_ORDERS = np.arange(1, 9)
_UP = np.array([[0.0], [0.0], [1.0]])
_METRES_PER_G = 9.81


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
    movement = _harmonics(rng, sizes, cadence / 2)
    if not sizes[:2].any() and rng.random() < 0.4:
        movement[0] = movement[2] * rng.normal(0, 0.6)
    strength = np.exp(rng.uniform(0, 0.2) * wander(rng, n_ticks * TICK, 4 * CLIP_RATE))
    movement *= strength * log_uniform(rng, 0.1, 0.7)
    if rng.random() < 0.6:
        ticks = np.arange(n_ticks)
        first, last = rng.uniform(0, 0.25, 2) * n_ticks
        cadence[(ticks < first) | (ticks > n_ticks - last)] = np.nan
        movement *= np.repeat(np.isfinite(cadence), TICK)
    clip = _clip(rng, movement, cadence)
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
    strides = _phase(cadence / 2) / (2 * np.pi) + rng.random()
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
    push = rate_of(np.stack([speed, rate_of(sideways), rate_of(height)])) / _METRES_PER_G
    impact = bump(landing - 0.08, landing + 0.08) * size * rng.uniform(0, 1.5)
    push += impact * (rng.normal(0, 0.5, (3, 1)) + _UP + 0.4 * rng.standard_normal(push.shape))
    push += rng.uniform(0, 0.15) * push.std() * bump(0, 1) * disturbance(rng, len(swing))
    # Units with a gyroscope often take gravity out exactly, which no filter imitates at the foot.
    gravity = _UP * (rng.random() < 0.7)
    return _clip(rng, _turn(gravity + push, 2, -pitch) - gravity, cadence, most_noise_g=0.02)


def exercise(rng: np.random.Generator, n_ticks: int) -> Clip:
    """Make a rhythm that is no walk: slow repetitions, sway without bounce, or vibration."""
    kind = rng.choice(["lift", "swing", "sway", "vibration"], p=[0.25, 0.35, 0.3, 0.1])
    low, high = {"sway": (0.3, 2.5), "vibration": (3.8, 7)}.get(kind, (0.25, 0.75))
    drift = wander(rng, n_ticks, rng.uniform(1, 6) * TICK_RATE) * rng.uniform(0, 0.12)
    hz = log_uniform(rng, low, high) * np.exp(drift)
    if kind in ("lift", "swing"):
        reach = _reach(rng, _phase(hz))
        movement = (_lift if kind == "lift" else _swing)(rng, reach) - _UP
    else:
        sizes = rng.uniform(0.1, 0.5) ** (_ORDERS - 1) * rng.random((3, len(_ORDERS)))
        sizes[0, 0] = 1
        sizes[2] *= rng.uniform(0, 0.12) if kind == "sway" else 1
        movement = _harmonics(rng, sizes, hz) * log_uniform(rng, 0.04, 0.5)
    roughness = min(movement.std(axis=1).mean(), 0.25) * rng.uniform(0, 0.5)
    movement += roughness * disturbance(rng, n_ticks * TICK)
    return _clip(rng, movement, np.full(n_ticks, np.nan))


def arm_movement(rng: np.random.Generator, n_ticks: int) -> Clip:
    """Make what a wrist feels when the arm repeats a movement and the body stays in one place.

    The shoulder, the elbow and the twist of the forearm each turn about a random axis. Slow
    movements are wide, as in exercises, and quick ones are small, as in scrubbing or waving.
    """
    typical_hz = log_uniform(rng, 0.2, 1.1) if rng.random() < 0.7 else log_uniform(rng, 1, 4)
    drift = wander(rng, n_ticks, rng.uniform(0.5, 6) * TICK_RATE) * rng.uniform(0, 0.15)
    phase = _phase(typical_hz * np.exp(drift))
    n_samples = len(phase)
    widest = min(1.8, 0.5 / typical_hz**1.5) * rng.uniform(0.2, 1)
    effort = widest * np.exp(rng.uniform(0, 0.25) * wander(rng, n_samples, 2 * CLIP_RATE))
    joints = []
    for share in rng.permutation([1, rng.random(), rng.random() ** 2]):
        # A joint that lags behind the others makes the hand go round instead of back and forth.
        lag = rng.uniform(0, 2 * np.pi) * (rng.random() < 0.4)
        angle = share * effort * (2 * _reach(rng, phase + lag) - 1) + rng.normal(0, 0.7)
        axis = rng.standard_normal(3)
        joints.append(((axis / np.linalg.norm(axis)).astype(np.float32), angle.astype(np.float32)))
    shoulder, elbow, twist = joints
    twist = (_UP[:, 0].astype(np.float32), twist[1])

    segment = np.repeat(-_UP * rng.uniform(0.2, 0.35), n_samples, axis=1).astype(np.float32)
    wrist_metres = rotate(segment + rotate(segment, *elbow), *shoulder)
    push = np.gradient(np.gradient(wrist_metres, axis=1), axis=1) * CLIP_RATE**2 / _METRES_PER_G
    felt = (_UP + push).astype(np.float32)
    for hinge, turn in (shoulder, elbow, twist):
        felt = rotate(felt, hinge, -turn)
    roughness = min(felt.std(axis=1).mean(), 0.25) * rng.uniform(0, 0.4)
    # The hand may strike something, such as water or a table, at one point of each cycle.
    strike = 4 * (rng.random() < 0.4) * np.exp(rng.uniform(5, 40) * (np.cos(phase + lag) - 1))
    movement = np.clip(felt, -6, 6) - _UP + roughness * (1 + strike) * disturbance(rng, n_samples)
    return _clip(rng, movement, np.full(n_ticks, np.nan))


def fidget(rng: np.random.Generator, n_ticks: int) -> Clip:
    """Make rest, or movement without a rhythm."""
    size = log_uniform(rng, 0.01, 0.5) * (rng.random() < 0.7)
    return _clip(rng, size * disturbance(rng, n_ticks * TICK), np.full(n_ticks, np.nan))


def disturbance(rng: np.random.Generator, n_samples: int) -> Values:
    """Make (3, samples) of arrhythmic movement of about unit size: noise, sway, or knocks."""
    noise = rng.standard_normal((3, n_samples)) * rng.uniform(0.2, 1, (3, 1))
    kind = rng.random()
    if kind < 0.2:
        noise *= rng.random(n_samples) < rng.uniform(0.1, 1) / CLIP_RATE
    elif kind < 0.5:
        noise *= np.exp(wander(rng, n_samples, rng.uniform(0.5, 4) * CLIP_RATE))
    for _ in range(rng.integers(3)):
        noise = signal.lfilter([1], [1, -rng.uniform(0.3, 0.95)], noise)
    return np.asarray(noise / (noise.std() + 1e-9))


def _clip(
    rng: np.random.Generator, movement: Values, cadence: Values, most_noise_g: float = 0.1
) -> Clip:
    noise = log_uniform(rng, 0.002, most_noise_g) * (rng.random() < 0.8)
    acc = _UP + movement + noise * rng.standard_normal(movement.shape, np.float32)
    walking = np.isfinite(cadence)
    labels = np.full((N_LABELS, len(cadence)), np.nan, np.float32)
    labels[CADENCE], labels[[RHYTHM, WALKING]] = cadence, walking
    labels[WEIGHT] = np.where(walking, 1, NO_GAIT_WEIGHT)
    return Clip(acc.astype(np.float32), labels)


def _phase(hz: Values) -> Values:
    return 2 * np.pi * np.cumsum(np.repeat(hz, TICK)) / CLIP_RATE


def _reach(rng: np.random.Generator, phase: Values) -> Values:
    """Go from 0 out to 1 and back in each cycle, faster one way, and perhaps linger at 0."""
    lopsided = np.cos(phase + rng.uniform(-0.6, 0.6) * np.cos(phase))
    lingering = log_uniform(rng, 0.2, 3)
    return np.asarray(np.expm1(lingering * (lopsided + 1)) / np.expm1(2 * lingering))


def _detrended(values: Values) -> Values:
    return np.asarray(values - ndimage.gaussian_filter1d(values, 1.5 * CLIP_RATE, truncate=2.5))


def _harmonics(rng: np.random.Generator, sizes: Values, hz: Values) -> Values:
    """Add up (3 axes, orders) sinusoids with random phases, but none that would alias."""
    sizes = sizes * (_ORDERS * hz.mean() < 0.4 * CLIP_RATE)
    angles = (_ORDERS[:, None] * _phase(hz)).astype(np.float32)
    weights = sizes * np.exp(2j * np.pi * rng.random(sizes.shape))
    return np.asarray(weights.real @ np.cos(angles) + weights.imag @ np.sin(angles))


def _sizes_in_walking(rng: np.random.Generator, cadence: float) -> Values:
    """Draw the size of each harmonic of the stride on each axis.

    Shapes that could as well be a walk at double or half the cadence are left to the usual range.
    """
    decay = rng.uniform(0.3, 0.85) ** (_ORDERS / 2 - 1)
    sizes = decay * rng.uniform(0.15, 1, (3, len(_ORDERS))) * (rng.integers(2, 9) >= _ORDERS)
    odd = _ORDERS % 2 == 1
    sizes[2, 1] = 1
    kind = rng.random()
    if kind < 0.4:  # The trunk: steps show up and forwards, strides sideways.
        sizes[1:, odd] *= rng.uniform(0, 0.4) * (rng.random() < 0.6)
        sizes[0, ~odd] *= rng.uniform(0, 0.4)
        sizes[0, 0] = rng.uniform(0.15, 1)
    elif kind < 0.52:  # An arm, whose swing may outweigh the steps.
        sizes[:2, 0] *= rng.uniform(0.5, 2)
    elif kind < 0.68:  # A leg, which moves most forwards, and whose impacts make many harmonics.
        sizes = rng.uniform(0.65, 0.9) ** np.abs(_ORDERS - 2) * rng.uniform(0.6, 1.2, sizes.shape)
        sizes *= [[rng.uniform(0.2, 0.7)], [rng.uniform(1, 2)], [1.0]]
    elif kind < 0.85:  # One wave shape, along one direction.
        sizes[2, 0] = rng.uniform(0.15, 2 if 1.3 < cadence < 2.4 else 0.9)
        sizes[:2] = 0
    else:  # Steps alone.
        sizes[:2], sizes[2, odd] = 0, 0
        sizes[2, 3:] *= 0.7 * (cadence > 1.3 and rng.random() < 0.7)
    return np.asarray(sizes)


def _lift(rng: np.random.Generator, reach: Values) -> Values:
    """Return what a sensor feels that is pushed along a line, tilting a little as it goes."""
    push = np.gradient(np.gradient(reach))
    push *= log_uniform(rng, 0.1, 0.7) / np.abs(push).max()
    direction = rng.normal(0, [0.6, 0.6, 1])
    felt = _UP + np.outer(direction / np.linalg.norm(direction), push)
    return _turn(felt, 2, reach * log_uniform(rng, 0.05, 1))


def _swing(rng: np.random.Generator, reach: Values) -> Values:
    """Return what a sensor feels on a limb that swings widely about a joint, and twists."""
    angle = reach * rng.uniform(0.6, 2.8) + rng.normal(0, 0.4)
    speed = np.gradient(angle) * CLIP_RATE
    radius = rng.uniform(0.15, 0.6) / _METRES_PER_G
    slant = rng.uniform(0, 1.5) * (rng.random() < 0.5)
    felt = _turn(np.outer([0, np.sin(slant), np.cos(slant)], np.ones_like(angle)), 2, angle)
    felt[0] += radius * np.gradient(speed) * CLIP_RATE
    felt[2] += radius * speed**2
    return np.clip(_turn(felt, 1, reach * rng.normal(0, 0.5)), -4, 4)


def _turn(acc: Values, axis: int, angle: Values) -> Values:
    """Turn an axis towards x, in place."""
    cos, sin = np.cos(angle), np.sin(angle)
    acc[0], acc[axis] = cos * acc[0] + sin * acc[axis], cos * acc[axis] - sin * acc[0]
    return acc
