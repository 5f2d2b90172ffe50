"""Made-up clips: exact cadences and sharp edges, which no recording has, and signals to ignore."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from xcadence._fit.clips import (
    CLIP_RATE,
    N_LABELS,
    RHYTHM,
    STEP_RATE,
    TICK,
    TICK_RATE,
    WALKING,
    Clip,
    drop_out_of_range,
    wander,
)

_ORDERS = np.arange(1, 9)
_UP = np.array([[0.0], [0.0], [1.0]])


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _clip(
    rng: np.random.Generator, movement: NDArray[np.floating], rates: NDArray[np.floating]
) -> Clip:
    noise = _log_uniform(rng, 0.002, 0.1) * (rng.random() < 0.8)
    acc = _UP + movement + noise * rng.standard_normal(movement.shape, np.float32)
    labels = np.full((N_LABELS, len(rates)), np.nan, np.float32)
    labels[STEP_RATE], labels[[WALKING, RHYTHM]] = rates, np.isfinite(rates)
    return Clip(acc.astype(np.float32), labels)


def _amplitudes(rng: np.random.Generator, cadence: float) -> NDArray[np.float64]:
    """Draw (3 axes, harmonics of the stride), with z upwards.

    Shapes that could as well be a walk at double or half the cadence are left to the usual range.
    """
    decay = rng.uniform(0.3, 0.85) ** (_ORDERS / 2 - 1)
    sizes = decay * rng.uniform(0.15, 1, (3, len(_ORDERS))) * (_ORDERS <= rng.integers(2, 9))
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
        sizes[2, 0] = rng.uniform(0.15, 2 if cadence < 2.4 else 0.9)
        sizes[:2] = 0
    else:  # Steps alone.
        sizes[:2], sizes[2, odd] = 0, 0
        sizes[2, 3:] *= 0.7 * (cadence > 1.3 and rng.random() < 0.7)
    return sizes


def walk(rng: np.random.Generator, n_ticks: int) -> Clip:
    """Make a sum of harmonics whose cadence is steady, glides, wanders or jumps."""
    cadence = _log_uniform(rng, 0.72, 3.8) if rng.random() < 0.85 else _log_uniform(rng, 0.3, 7)
    course = [
        np.zeros(n_ticks),
        np.linspace(-1, 1, n_ticks) * rng.normal(0, 0.1),
        wander(rng, n_ticks, rng.uniform(1, 8) * TICK_RATE) * rng.uniform(0, 0.06),
        (np.arange(n_ticks) > rng.integers(n_ticks)) * rng.normal(0, 0.15),
    ]
    rates = cadence * np.exp(course[rng.integers(len(course))])
    phase = np.pi * np.cumsum(np.repeat(rates, TICK)) / CLIP_RATE
    sizes = _amplitudes(rng, cadence) * (_ORDERS * cadence / 2 < 0.4 * CLIP_RATE)
    angles = (_ORDERS[:, None] * phase).astype(np.float32)
    offsets = rng.uniform(0, 2 * np.pi, sizes.shape)
    movement = (sizes * np.cos(offsets)) @ np.cos(angles) + (sizes * np.sin(offsets)) @ np.sin(
        angles
    )
    if not sizes[:2].any() and rng.random() < 0.4:
        movement[0] = movement[2] * rng.normal(0, 0.6)
        movement[2] *= rng.random() < 0.8 or not movement[0].any()
    strength = np.exp(rng.uniform(0, 0.2) * wander(rng, len(phase), 4 * CLIP_RATE))
    movement *= strength * _log_uniform(rng, 0.1, 0.7)
    if rng.random() < 0.6:
        ticks = np.arange(n_ticks)
        first, last = rng.uniform(0, 0.25, 2) * n_ticks
        rates[(ticks < first) | (ticks > n_ticks - last)] = np.nan
        movement *= np.repeat(np.isfinite(rates), TICK)
    clip = _clip(rng, movement, rates)
    drop_out_of_range(clip.labels, cadence)
    return clip


def disturbance(rng: np.random.Generator, n_samples: int) -> NDArray[np.floating]:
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


def other(rng: np.random.Generator, n_ticks: int) -> Clip:
    """Make rest, or movement that is not walking."""
    size = _log_uniform(rng, 0.01, 0.5) * (rng.random() < 0.7)
    return _clip(rng, size * disturbance(rng, n_ticks * TICK), np.full(n_ticks, np.nan))
