"""What a short window shows along the ridge: each harmonic's strength and phase advance.

The window is a Hann window two strides long, whose zeros fall on the neighbouring harmonics. How
far a harmonic's phase runs ahead of the ridge from one frame to the next says by how much the ridge
is too slow. Nothing here changes when the sensor is turned or mirrored.

The scales and offsets below only bring each of a network's inputs to about -1 to 1, where it
learns best. A fitted model depends on them, so they cannot change within a model format.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from xcadence._core.jit import kernel
from xcadence._core.lanes import LANES, load, total
from xcadence._core.robust.channels import EDGE, HOP, HOP_SECONDS, WORKING_RATE, fade, loudness
from xcadence._core.robust.elementary import f32, log
from xcadence._core.robust.evidence import N_CANDIDATES, stride_hz_at
from xcadence._core.robust.network import Floats, Indices

N_HARMONICS = 6
#: Phase advances are a few percent, and are multiplied by this.
ADVANCE_SCALE = 5.0

_SPAN = 64
#: Filters for each semitone.
_TUNINGS = 4
_TINY_POWER = f32(1e-6)


@dataclass(frozen=True)
class View:
    """The harmonics of one channel, or of several whose powers are added.

    Attributes
    ----------
    real, imaginary : (channels, harmonics, frames) float32
        The complex amplitudes in g, with phases counted from each frame's centre.
    power : (harmonics, frames) float32
    whole : (frames,) float32
        The power of all the harmonics together.
    """

    real: Floats
    imaginary: Floats
    power: Floats
    whole: Floats

    def relative(self, n_harmonics: int, floor: float) -> NDArray[np.complex64]:
        """Return the first amplitudes at unit size, but smaller under this share of the power."""
        scale = 1 / np.sqrt(self.power[:n_harmonics] + floor * self.whole)
        z = np.empty((len(self.real), *scale.shape), np.complex64)
        z.real, z.imag = self.real[:, :n_harmonics] * scale, self.imaginary[:, :n_harmonics] * scale
        return z


def view(movement: Floats, frames: Indices, place: Floats, n_harmonics: int = N_HARMONICS) -> View:
    """Measure the harmonics of (channels, samples) at a place on the candidates in each frame."""
    tunings = np.rint(place * _TUNINGS).astype(np.intp)
    real, imaginary = _demodulate(movement, frames, tunings, _filters(), n_harmonics)
    power = np.einsum("chf,chf->hf", real, real) + np.einsum("chf,chf->hf", imaginary, imaginary)
    return View(real, imaginary, power, power.sum(axis=0) + _TINY_POWER)


def phase_advances(harmonics: View, stride_hz: Floats) -> Floats:
    """Compare each frame's amplitudes with the next frame's.

    Returns
    -------
    (3, harmonics, frames) float32
        By what fraction each harmonic runs ahead of the ridge, times ``ADVANCE_SCALE``; its share
        of the view's power, on a logarithmic scale; and how steady it is. The last frame has zeros.
    """
    turn = f32(2 * np.pi * HOP_SECONDS) * stride_hz
    return _phase_advances(
        harmonics.real, harmonics.imaginary, harmonics.power, turn, np.cos(turn), np.sin(turn)
    )


def wave_shape(magnitude: View, axes: View) -> list[Floats]:
    """Describe a stride's wave, whenever it begins, in 12 rows.

    They are the loudness of each view, four relative phases between harmonics as real and
    imaginary parts, and how nearly the stride and the step each move along a straight line.
    """
    first, second, third, fourth = magnitude.relative(4, 0.01)[0]
    along_line = np.square(axes.relative(2, 0.01)).sum(axis=0)
    phases = np.stack(
        [
            first * first * second.conj(),
            second * second * fourth.conj(),
            first * second * third.conj(),
            along_line[0] * second.conj(),
        ]
    )
    levels = loudness(np.stack([magnitude.whole, axes.whole])) - 1
    return [levels, phases.real, phases.imag, np.abs(along_line) - 0.5]


@cache
def _filters() -> Floats:
    """Return (tunings, harmonics, real and imaginary part, samples)."""
    places = np.linspace(0, N_CANDIDATES - 1, _TUNINGS * (N_CANDIDATES - 1) + 1, dtype=np.float32)
    stride_hz = stride_hz_at(places)[:, None, None]
    seconds = (np.arange(_SPAN) - _SPAN // 2) / WORKING_RATE
    half_span = np.minimum(1 / stride_hz, -seconds[0])
    window = np.cos(np.pi / 2 * np.clip(seconds / half_span, -1, 1)) ** 2
    window *= np.sqrt(2) / window.sum(axis=-1, keepdims=True)
    hz = np.arange(1, N_HARMONICS + 1, dtype=np.float32)[:, None] * stride_hz
    filters = np.exp(-2j * np.pi * hz * seconds) * fade(hz) * window
    return np.stack([filters.real, filters.imag], axis=2).astype(np.float32)


@kernel
def _demodulate(
    movement: Floats, frames: Indices, tunings: Indices, filters: Floats, n_harmonics: int
) -> Floats:
    """Return (real and imaginary part, channels, harmonics, frames)."""
    out = np.empty((2, len(movement), n_harmonics, len(frames)), np.float32)
    for channel in range(len(movement)):
        for t in range(len(frames)):
            at = channel * movement.shape[1] + EDGE + HOP * frames[t] + HOP // 2 - _SPAN // 2
            a, b = load(movement, at), load(movement, at + LANES)
            c, d = load(movement, at + 2 * LANES), load(movement, at + 3 * LANES)
            for k in range(n_harmonics):
                for part in range(2):
                    taps = ((tunings[t] * N_HARMONICS + k) * 2 + part) * _SPAN
                    early = a * load(filters, taps) + b * load(filters, taps + LANES)
                    late = c * load(filters, taps + 2 * LANES) + d * load(filters, taps + 3 * LANES)
                    out[part, channel, k, t] = total(early + late)
    return out


@kernel
def _phase_advances(
    real: Floats, imaginary: Floats, power: Floats, turn: Floats, cos_1: Floats, sin_1: Floats
) -> Floats:
    """Work on whole rows, which numba vectorises. The stride itself turns by ``turn`` in a hop."""
    n_harmonics, n = len(power), power.shape[1] - 1
    out = np.zeros((3, n_harmonics, n + 1), np.float32)
    whole = np.full(n, _TINY_POWER)
    for k in range(n_harmonics):
        for t in range(n):
            whole[t] += power[k, t] + power[k, t + 1]
    cos, sin = np.ones(n, np.float32), np.zeros(n, np.float32)
    for k in range(n_harmonics):
        dot, cross = np.zeros(n, np.float32), np.zeros(n, np.float32)
        for channel in range(len(real)):
            x, y = real[channel, k], imaginary[channel, k]
            for t in range(n):
                dot[t] += x[t + 1] * x[t] + y[t + 1] * y[t]
                cross[t] += y[t + 1] * x[t] - x[t + 1] * y[t]
        for t in range(n):
            cos[t], sin[t] = (
                cos[t] * cos_1[t] - sin[t] * sin_1[t],
                sin[t] * cos_1[t] + cos[t] * sin_1[t],
            )
        for t in range(n):
            # The small term pulls the angle of a silent harmonic to zero.
            along = dot[t] * cos[t] + cross[t] * sin[t] + f32(1e-5) * whole[t]
            across = cross[t] * cos[t] - dot[t] * sin[t]
            strength = np.sqrt(along * along + across * across)
            # This is the angle to within 1 % up to a radian. Unlike an arctangent it is quick, and
            # it returns smoothly to zero at half a turn, where ahead cannot be told from behind.
            angle = f32(3) * across / (f32(2) * strength + along + f32(1e-12))
            cross[t], dot[t] = angle * f32(ADVANCE_SCALE / (k + 1)) / turn[t], strength
        advance, share, steadiness, own = out[0, k], out[1, k], out[2, k], power[k]
        for t in range(n):
            advance[t] = cross[t]
            # Shares from a ten-thousandth to a half become -1.6 to 1.
            share[t] = f32(0.3) * log(dot[t] / whole[t] + f32(1e-4)) + f32(1.2)
            steadiness[t] = f32(4) * dot[t] / (own[t] + own[t + 1] + f32(1e-3) * whole[t]) - f32(
                1.5
            )
    return out
