"""What a short window shows along the ridge: each harmonic's strength and phase advance.

The window is a Hann window two strides long, whose zeros fall on the neighbouring harmonics. Each
harmonic of each view is a clock: how far its phase runs ahead of the ridge from one frame to the
next says how much the ridge is too slow. Nothing here changes when the sensor is turned or
mirrored.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xcadence._core.jit import kernel
from xcadence._core.lanes import LANES, add_product, load, spread, total
from xcadence._core.robust.channels import EDGE, HOP, HOP_SECONDS, WORKING_RATE, fade, loudness
from xcadence._core.robust.evidence import N_CANDIDATES, stride_hz_at
from xcadence._core.robust.network import Floats, Indices

Complexes = NDArray[np.complex64]

N_HARMONICS = 6
N_CLOCKS = 2 * N_HARMONICS
#: Drifts are a few percent, and a network learns best from inputs of about unit size.
DRIFT_SCALE = 5.0

_SPAN = 64
#: Filters for each semitone.
_TUNINGS = 4
_ORDERS = np.arange(1, N_HARMONICS + 1, dtype=np.float32)[:, None]
_TINY_POWER = np.float32(1e-6)


def amplitudes(movement: Floats, frames: Indices, place: Floats) -> Complexes:
    """Return (4 channels, harmonics, frames) in g, with phases counted from each frame's centre."""
    tunings = np.rint(place * _TUNINGS).astype(np.intp)
    return _demodulate(movement, frames, tunings, _filters()).view(np.complex64)


def views(values: NDArray[Any]) -> NDArray[Any]:
    """Reduce four channels to two views: the magnitude, and the sum over the axes."""
    return np.stack([values[0], values[1] + values[2] + values[3]])


def clocks(z: Complexes, power: Floats, stride_hz: Floats) -> Floats:
    """Compare each frame's amplitudes, whose power is in two views, with the next frame's.

    Returns
    -------
    (2 * N_CLOCKS + N_HARMONICS, frames) float32
        By what fraction each clock runs ahead, times ``DRIFT_SCALE``; each clock's share of its
        view's power, on a logarithmic scale; and how steady each harmonic of the axes is.
    """
    expected = _ORDERS * (np.float32(2 * np.pi * HOP_SECONDS) * stride_hz)
    cos, sin = np.cos(expected), np.sin(expected)
    advance = views(np.roll(z, -1, axis=-1) * z.conj())
    both = power + np.roll(power, -1, axis=-1)
    whole = both.sum(axis=1, keepdims=True) + _TINY_POWER
    along = advance.real * cos + advance.imag * sin + 1e-5 * whole
    across = advance.imag * cos - advance.real * sin
    strength = np.sqrt(along * along + across * across)
    # This is the angle to within 1 % up to a radian. Unlike an arctangent it is quick, and it
    # returns smoothly to zero at half a turn, where ahead cannot be told from behind.
    angle = 3 * across / (2 * strength + along + 1e-12)
    drift = angle * (DRIFT_SCALE / expected)
    share = 0.3 * np.log(strength / whole + 1e-4) + 1.2
    steadiness = 4 * strength[1] / (both[1] + 1e-3 * whole[1]) - 1.5
    return np.vstack([*drift, *share, steadiness])


def wave_shape(z: Complexes, power: Floats) -> Floats:
    """Describe a stride's wave, whenever it begins: (12, frames).

    The rows are the loudness of each view, four relative phases between harmonics as real and
    imaginary parts, and how nearly the stride and the step each move along a straight line.
    """
    whole = power.sum(axis=1) + _TINY_POWER
    first, second, third, fourth = z[0, :4] * (1 / np.sqrt(power[0, :4] + 0.01 * whole[0]))
    along_line = (z[1:, :2] * z[1:, :2]).sum(axis=0) * (1 / (power[1, :2] + 0.01 * whole[1]))
    phases = np.stack(
        [
            first * first * second.conj(),
            second * second * fourth.conj(),
            first * second * third.conj(),
            along_line[0] * second.conj(),
        ]
    )
    return np.vstack([loudness(whole) - 1, phases.real, phases.imag, np.abs(along_line) - 0.5])


@cache
def _filters() -> Floats:
    """Return (tunings, harmonics, real and imaginary part, samples)."""
    places = np.linspace(0, N_CANDIDATES - 1, _TUNINGS * (N_CANDIDATES - 1) + 1, dtype=np.float32)
    stride_hz = stride_hz_at(places)[:, None, None]
    seconds = (np.arange(_SPAN) - _SPAN // 2) / WORKING_RATE
    half_span = np.minimum(1 / stride_hz, -seconds[0])
    window = np.cos(np.pi / 2 * np.clip(seconds / half_span, -1, 1)) ** 2
    window *= np.sqrt(2) / window.sum(axis=-1, keepdims=True)
    hz = _ORDERS * stride_hz
    filters = np.exp(-2j * np.pi * hz * seconds) * fade(hz) * window
    return np.stack([filters.real, filters.imag], axis=2).astype(np.float32)


@kernel
def _demodulate(movement: Floats, frames: Indices, tunings: Indices, filters: Floats) -> Floats:
    """Return the real and imaginary parts in turn: (4, harmonics, 2 * frames)."""
    out = np.empty((4, N_HARMONICS, 2 * len(frames)), np.float32)
    for column in range(len(frames)):
        for channel in range(4):
            centre = channel * movement.shape[1] + EDGE + HOP * frames[column] + HOP // 2
            for k in range(N_HARMONICS):
                taps = (tunings[column] * N_HARMONICS + k) * 2 * _SPAN
                real = imaginary = spread(0.0)
                for n in range(0, _SPAN, LANES):
                    samples = load(movement, centre - _SPAN // 2 + n)
                    real = add_product(real, samples, load(filters, taps + n))
                    imaginary = add_product(imaginary, samples, load(filters, taps + _SPAN + n))
                out[channel, k, 2 * column] = total(real)
                out[channel, k, 2 * column + 1] = total(imaginary)
    return out
