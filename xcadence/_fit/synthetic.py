"""Made-up clips: exact cadences and sharp edges, which no recording has, and signals to ignore.

Here z points upwards.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from xcadence._fit.chance import any_cadence, log_uniform, wander
from xcadence._fit.clips import (
    CADENCE,
    CLIP_RATE,
    N_LABELS,
    RHYTHM,
    TICK,
    TICK_RATE,
    WALKING,
    WORTH,
    WORTH_OF_NO_GAIT,
    Clip,
    drop_out_of_range,
)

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
    drop_out_of_range(clip.labels, typical)
    return clip


def exercise(rng: np.random.Generator, n_ticks: int) -> Clip:
    """Make a rhythm that is no walk: slow repetitions, sway without bounce, or vibration."""
    kind = rng.choice(["lift", "swing", "sway", "vibration"], p=[0.25, 0.35, 0.3, 0.1])
    low, high = {"sway": (0.3, 2.5), "vibration": (3.8, 7)}.get(kind, (0.25, 0.75))
    drift = wander(rng, n_ticks, rng.uniform(1, 6) * TICK_RATE) * rng.uniform(0, 0.12)
    hz = log_uniform(rng, low, high) * np.exp(drift)
    if kind in ("lift", "swing"):
        # A limb goes from 0 out to 1 and back, and may linger at home.
        phase = _phase(hz)
        lopsided = np.cos(phase + rng.uniform(-0.6, 0.6) * np.cos(phase))
        reach = np.exp(log_uniform(rng, 0.3, 3) * lopsided)
        reach = (reach - reach.min()) / np.ptp(reach)
        movement = (_lift if kind == "lift" else _swing)(rng, reach) - _UP
    else:
        sizes = rng.uniform(0.1, 0.5) ** (_ORDERS - 1) * rng.random((3, len(_ORDERS)))
        sizes[0, 0] = 1
        sizes[2] *= rng.uniform(0, 0.12) if kind == "sway" else 1
        movement = _harmonics(rng, sizes, hz) * log_uniform(rng, 0.04, 0.5)
    roughness = min(movement.std(axis=1).mean(), 0.25) * rng.uniform(0, 0.5)
    movement += roughness * disturbance(rng, n_ticks * TICK)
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


def _clip(rng: np.random.Generator, movement: Values, cadence: Values) -> Clip:
    noise = log_uniform(rng, 0.002, 0.1) * (rng.random() < 0.8)
    acc = _UP + movement + noise * rng.standard_normal(movement.shape, np.float32)
    walking = np.isfinite(cadence)
    labels = np.full((N_LABELS, len(cadence)), np.nan, np.float32)
    labels[CADENCE], labels[[RHYTHM, WALKING]] = cadence, walking
    # In life, a slow and steady rhythm is seldom a walk.
    labels[WORTH] = np.where(walking, np.minimum(cadence / 1.5, 1) ** 3, WORTH_OF_NO_GAIT)
    return Clip(acc.astype(np.float32), labels)


def _phase(hz: Values) -> Values:
    return 2 * np.pi * np.cumsum(np.repeat(hz, TICK)) / CLIP_RATE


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
    elif kind < 0.6:  # A limb, whose swing may outweigh the steps.
        sizes[:2, 0] *= rng.uniform(0.5, 2)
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
