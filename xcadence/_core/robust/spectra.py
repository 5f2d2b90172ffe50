"""The synchrosqueezed spectrum and the de-shape mask, once a second, on a grid of semitones.

On that grid the harmonics of every candidate lie the same whole numbers of bins away: 12, 19, 24,
28, 31. Each map is made for two views, the magnitude and the three axes with their power summed,
and neither view changes when the sensor is turned or mirrored.
"""

import numpy as np
from scipy import fft

from xcadence._core.jit import kernel
from xcadence._core.robust.channels import EDGE, HOP, TOP_HZ, WORKING_RATE, fade
from xcadence._core.robust.network import PAD, Floats, Indices, Layer, padded

SPAN = 2 * EDGE
SIGMA_SECONDS = 0.95
GAMMA = 0.3

#: 0.13 to 6.3 Hz.
GRID_HZ = 2.0 ** (np.arange(-35, 33) / 12)

_BIN_HZ = WORKING_RATE / SPAN
_BINS_HZ = np.arange(1, round(TOP_HZ / _BIN_HZ), dtype=np.float32) * np.float32(_BIN_HZ)
_WINDOW = np.exp(-0.5 * ((np.arange(SPAN) - EDGE) / WORKING_RATE / SIGMA_SECONDS) ** 2)
_WINDOW = (_WINDOW * np.sqrt(2) / _WINDOW.sum()).astype(np.float32)
_FADE = fade(_BINS_HZ)[:, None]
_NOISE_POWER = np.float32(1e-7)


def _cosine_transform() -> tuple[Layer, Floats]:
    """Wire the cepstrum, at the quefrency 1/f of each grid frequency, as a fixed linear layer."""
    cosines = np.cos(2 * np.pi * _BINS_HZ[:, None] / GRID_HZ)
    cosines = (cosines - np.average(cosines, axis=0, weights=_FADE[:, 0])) * _FADE
    # Longer quefrencies than half the window would be aliases of shorter ones.
    cosines[:, GRID_HZ < 2 * _BIN_HZ] = 0
    weights = np.vstack([cosines * 6 / _FADE.sum(), np.zeros(len(GRID_HZ))]).astype(np.float32)
    rows = np.arange(2 * len(_BINS_HZ)).reshape(2, -1)
    return Layer(rows, np.zeros(len(_BINS_HZ), np.intp), len(GRID_HZ), rectified=False), weights


_CEPSTRUM, _COSINES = _cosine_transform()


def log_power(movement: Floats, frames: Indices) -> Floats:
    """Return the logarithm of the STFT's power: (2 views, bins from 0 Hz, frames)."""
    spectra = fft.rfft(_windowed(movement, frames, _WINDOW), workers=1)
    power = _view_power(spectra.view(np.float32), len(_BINS_HZ) + 2)
    power += _NOISE_POWER
    return np.log(power, out=power)


def squeeze(logs: Floats) -> tuple[Floats, Floats]:
    """Move each amplitude to its instantaneous frequency.

    Under a Gaussian window that frequency follows from the slope of the log power, so the second
    transform, with the window's derivative, is not needed.

    Returns
    -------
    squeezed : (2, grid, frames) float32
        0 where there is nothing and about 1 at the frame's peak, on a logarithmic scale.
    peak : (2, frames) float32
        The amplitude at that peak, in g.
    """
    sigma_hz = 1 / (2 * np.pi * SIGMA_SECONDS)
    hz = (logs[:, 2:] - logs[:, :-2]) * np.float32(sigma_hz**2 / (4 * _BIN_HZ)) + _BINS_HZ[:, None]
    # On most processors numpy vectorises log, but not log2.
    place = np.log(np.maximum(hz * np.float32(1 / GRID_HZ[0]), 0.1)) * np.float32(12 / np.log(2))
    squeezed = _scatter(np.exp(logs[:, 1:-1] * np.float32(0.5)) * _FADE, place, len(GRID_HZ))
    peak = squeezed.max(axis=1) + np.float32(1e-4)
    squeezed *= (40 / peak)[:, None]
    squeezed += 1
    return np.log(squeezed, out=squeezed) * np.float32(0.27), peak


def deshape_mask(logs: Floats) -> Floats:
    """Return the cepstrum of amplitude**GAMMA against 1/quefrency: (2, grid, frames)."""
    compressed = np.exp(logs[:, 1:-1] * np.float32(GAMMA / 2))
    compressed /= compressed.mean(axis=1, keepdims=True)
    n_frames = logs.shape[-1]
    mask = _CEPSTRUM.apply(_COSINES, padded(compressed.reshape(-1, n_frames)))
    return mask[:, PAD : PAD + n_frames].reshape(2, -1, n_frames)


@kernel
def _windowed(movement: Floats, frames: Indices, window: Floats) -> Floats:
    out = np.empty((len(frames), 4, SPAN), np.float32)
    for column, frame in enumerate(frames):
        for channel in range(4):
            samples = movement[channel, HOP * frame + HOP // 2 :]
            for n in range(SPAN):
                out[column, channel, n] = samples[n] * window[n]
    return out


@kernel
def _view_power(parts: Floats, n_bins: int) -> Floats:
    """Square (frames, 4, interleaved real and imaginary parts) into (2, bins, frames)."""
    power = np.empty((2, n_bins, len(parts)), np.float32)
    for column in range(len(parts)):
        m, x, y, z = parts[column, 0], parts[column, 1], parts[column, 2], parts[column, 3]
        for k in range(n_bins):
            re, im = 2 * k, 2 * k + 1
            power[0, k, column] = m[re] * m[re] + m[im] * m[im]
            real = x[re] * x[re] + y[re] * y[re] + z[re] * z[re]
            power[1, k, column] = real + x[im] * x[im] + y[im] * y[im] + z[im] * z[im]
    return power


@kernel
def _scatter(amplitude: Floats, place: Floats, n_grid: int) -> Floats:
    """Share each amplitude among the three bins nearest its place, by a quadratic B-spline."""
    n_views, n_bins, n_frames = amplitude.shape
    out = np.zeros((n_views, n_grid, n_frames), np.float32)
    half = np.float32(0.5)
    for view in range(n_views):
        for k in range(n_bins):
            for column in range(n_frames):
                at, value = place[view, k, column], amplitude[view, k, column]
                if half <= at < n_grid - 1.5:
                    nearest = int(at + half)
                    off = at - np.float32(nearest)
                    below = half * value * (half - off) * (half - off)
                    above = half * value * (half + off) * (half + off)
                    out[view, nearest - 1, column] += below
                    out[view, nearest, column] += value - below - above
                    out[view, nearest + 1, column] += above
    return out
