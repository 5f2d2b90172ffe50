"""The parts that made-up clips are built of."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from xcadence._fit.clips import (
    CADENCE,
    CLIP_RATE,
    N_LABELS,
    NO_GAIT_WEIGHT,
    RHYTHM,
    TICK,
    WALKING,
    WEIGHT,
    Clip,
)
from xcadence._fit.distributions import log_uniform, wander

Values = NDArray[np.floating[Any]]

ORDERS = np.arange(1, 9)
UP = np.array([[0.0], [0.0], [1.0]])
METRES_PER_G = 9.81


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


def as_clip(
    rng: np.random.Generator, movement: Values, cadence: Values, most_noise_g: float = 0.1
) -> Clip:
    """Add gravity and a sensor's noise. The clip is walking wherever it has a cadence."""
    noise = log_uniform(rng, 0.002, most_noise_g) * (rng.random() < 0.8)
    acc = UP + movement + noise * rng.standard_normal(movement.shape, np.float32)
    walking = np.isfinite(cadence)
    labels = np.full((N_LABELS, len(cadence)), np.nan, np.float32)
    labels[CADENCE], labels[[RHYTHM, WALKING]] = cadence, walking
    labels[WEIGHT] = np.where(walking, 1, NO_GAIT_WEIGHT)
    return Clip(acc.astype(np.float32), labels)


def phase_of(hz: Values) -> Values:
    """Integrate a frequency for each tick to radians for each sample."""
    return 2 * np.pi * np.cumsum(np.repeat(hz, TICK)) / CLIP_RATE


def harmonics(rng: np.random.Generator, sizes: Values, hz: Values) -> Values:
    """Add up (3 axes, orders) sinusoids with random phases, but none that would alias."""
    sizes = sizes * (ORDERS * hz.mean() < 0.4 * CLIP_RATE)
    angles = (ORDERS[:, None] * phase_of(hz)).astype(np.float32)
    weights = sizes * np.exp(2j * np.pi * rng.random(sizes.shape))
    return np.asarray(weights.real @ np.cos(angles) + weights.imag @ np.sin(angles))


def turn_towards_x(acc: Values, axis: int, angle: Values) -> Values:
    """Turn an axis towards x, in place."""
    cos, sin = np.cos(angle), np.sin(angle)
    acc[0], acc[axis] = cos * acc[0] + sin * acc[axis], cos * acc[axis] - sin * acc[0]
    return acc
