"""What a short window shows along the ridge: each harmonic's strength and phase advance.

The window is a Hann window two strides long, whose zeros fall on the neighbouring harmonics.
"""

from functools import cache

import numpy as np

from xcadence._core.jit import kernel
from xcadence._core.robust.channels import (
    EDGE,
    HOP,
    HOP_SECONDS,
    TOP_HZ,
    WORKING_RATE,
    Channels,
    loudness,
)
from xcadence._core.robust.evidence import CANDIDATES_HZ, N_CANDIDATES
from xcadence._core.robust.lanes import LANES, add_product, load, spread, total
from xcadence._core.robust.network import Floats, Indices

N_HARMONICS = 6
N_CLOCKS = 2 * N_HARMONICS
"""Each harmonic of each view keeps time by itself."""

DRIFT_SCALE = 5.0
DRIFT_ROWS = slice(0, N_CLOCKS)
SHARE_ROWS = slice(N_CLOCKS, 2 * N_CLOCKS)
N_ROWS = 2 * N_CLOCKS + N_HARMONICS + 2 + 10 + 8 + 16

_SPAN = 2 * LANES
_TUNINGS = 4
"""Filters for each semitone."""
_ORDERS = np.arange(1, N_HARMONICS + 1, dtype=np.float32)[:, None]
_TINY = np.float32(1e-6)


@cache
def _filters() -> Floats:
    """Return (tunings, harmonics, real and imaginary part, samples)."""
    places = np.arange(_TUNINGS * (N_CANDIDATES - 1) + 1) / _TUNINGS
    stride_hz = CANDIDATES_HZ[0] * 2 ** (places[:, None, None] / 12)
    seconds = (np.arange(_SPAN) - _SPAN // 2) / WORKING_RATE
    half_span = np.minimum(1 / stride_hz, -seconds[0])
    window = np.cos(np.pi / 2 * np.clip(seconds / half_span, -1, 1)) ** 2
    fade = np.clip((TOP_HZ - _ORDERS * stride_hz) / 1.5, 0, 1)
    waves = np.exp(-2j * np.pi * _ORDERS * stride_hz * seconds)
    filters = waves * fade * window * np.sqrt(2) / window.sum(axis=-1, keepdims=True)
    return np.stack([filters.real, filters.imag], axis=2).astype(np.float32)


@kernel
def _demodulate(movement: Floats, frames: Indices, tunings: Indices, filters: Floats) -> Floats:
    """Return (4, harmonics, 2 * frames): complex amplitudes, with phase from the frame's centre."""
    out = np.empty((4, N_HARMONICS, 2 * len(frames)), np.float32)
    zero = spread(0.0)
    for column, frame in enumerate(frames):
        for channel in range(4):
            at = channel * movement.shape[1] + EDGE + HOP * frame + HOP // 2
            early, late = load(movement, at - LANES), load(movement, at)
            for k in range(2 * N_HARMONICS):
                taps = (tunings[column] * 2 * N_HARMONICS + k) * _SPAN
                half = add_product(zero, early, load(filters, taps))
                whole = add_product(half, late, load(filters, taps + LANES))
                out[channel, k // 2, 2 * column + k % 2] = total(whole)
    return out


def _views(values: Floats) -> Floats:
    return np.stack([values[0], values[1] + values[2] + values[3]])


def describe(channels: Channels, frames: Indices, place: Floats) -> Floats:
    """Return (N_ROWS, frames) for a ridge at ``place``, in candidates."""
    tunings = np.rint(place * _TUNINGS).astype(np.intp)
    z = _demodulate(channels.movement, frames, tunings, _filters()).view(np.complex64)
    following = np.roll(z, -1, axis=-1)
    power = _views(z.real**2 + z.imag**2)
    whole = power.sum(axis=1, keepdims=True) + _TINY

    stride_hz = np.float32(CANDIDATES_HZ[0]) * np.exp2(place / 12)
    expected = _ORDERS * (np.float32(2 * np.pi * HOP_SECONDS) * stride_hz)
    advance = _views(following * z.conj())
    cos, sin = np.cos(expected), np.sin(expected)
    along = advance.real * cos + advance.imag * sin + 1e-5 * whole
    across = advance.imag * cos - advance.real * sin
    drift = np.arctan2(across, along) * (DRIFT_SCALE / expected)
    strength = np.sqrt(along**2 + across**2)
    both = whole + np.roll(whole, -1, axis=-1)
    share = np.log(strength / both + 1e-4) * 0.3 + 1.2
    steadiness = 2 * strength[1] / (power[1] + np.roll(power[1], -1, axis=-1) + 1e-3 * whole[1])

    m = z[0] / np.sqrt(power[0] + 0.01 * whole[0])
    flat = (z[1:, :2] ** 2).sum(axis=0) / (power[1, :2] + 0.01 * whole[1])
    shape = np.stack(
        [
            m[0] ** 2 * m[1].conj(),
            m[1] ** 2 * m[3].conj(),
            m[0] * m[1] * m[2].conj(),
            flat[0] * m[1].conj(),
        ]
    )

    samples = channels.movement[:, EDGE:-EDGE].reshape(4, -1, HOP)[:, frames]
    samples = np.ascontiguousarray(samples.transpose(0, 2, 1))
    squares = _views(samples**2)
    jerk = _views(np.diff(samples, axis=1) ** 2).mean(axis=1)
    trend = channels.trend[:, frames]
    gravity = np.linalg.norm(trend[1:], axis=0)
    turn = ((channels.trend[1:].take(frames + 1, axis=1, mode="clip") - trend[1:]) ** 2).sum(axis=0)
    scale = 0.7 / np.sqrt(whole[:, 0] + squares.mean(axis=1) + 1e-3)
    return np.vstack(
        [
            drift.reshape(N_CLOCKS, -1),
            share.reshape(N_CLOCKS, -1),
            2 * steadiness - 1.5,
            loudness(whole[:, 0]) - 1,
            shape.real,
            shape.imag,
            np.abs(flat) - 0.5,
            loudness(squares.mean(axis=1)) - 1,
            loudness(jerk) - 1,
            loudness(turn),
            np.minimum(gravity, 1.5) - 1,
            loudness((trend[0] - gravity) ** 2),
            np.log2(stride_hz / 0.9),
            samples[0] * scale[0],
            np.sqrt(squares[1]) * scale[1] * 2 - 1,
        ],
        dtype=np.float32,
    )
