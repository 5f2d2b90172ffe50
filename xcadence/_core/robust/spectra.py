"""The synchrosqueezed spectrum and the de-shape mask, once a second, on a grid of semitones.

On that grid the harmonics of every candidate lie the same whole numbers of bins away: 12, 19, 24,
28, 31. Each map is made for two views, the magnitude and the three axes with their power summed,
and neither view changes when the sensor is turned or mirrored.
"""

import numpy as np

from xcadence._core.jit import kernel
from xcadence._core.lanes import LANES, load, spread, store
from xcadence._core.robust.channels import EDGE, HOP, TOP_HZ, WORKING_RATE, fade
from xcadence._core.robust.elementary import exp, f32, log, unsigned
from xcadence._core.robust.network import PAD, Floats, Indices, Layer, blank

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
_N_BINS = len(_BINS_HZ)
#: In g². About what a quiet sensor's noise puts in a bin; it keeps the logarithm finite.
_NOISE_POWER = f32(1e-7)

#: Frames that are transformed side by side. Their samples fit in the processor's fastest cache.
_BLOCK = 32
_TWIDDLES = np.exp(-2j * np.pi * np.arange(SPAN // 2) / SPAN).astype(np.complex64)
_BIT_REVERSED = np.array([int(f"{n:07b}"[::-1], 2) for n in range(SPAN)])

#: From the difference of log power between a bin's two neighbours to the distance to the peak.
_HZ_PER_SLOPE = f32((2 * np.pi * SIGMA_SECONDS) ** -2 / (4 * _BIN_HZ))
_LOWEST_HZ, _N_GRID = f32(GRID_HZ[0]), len(GRID_HZ)
#: The squeezed spectrum shows amplitudes down to a fortieth of the frame's peak.
_DYNAMIC_RANGE = f32(40)
_TO_UNIT_SIZE = f32(0.27)  # About 1 / log(1 + _DYNAMIC_RANGE).


def _cosine_transform() -> tuple[Layer, Floats]:
    """Wire the cepstrum, at the quefrency 1/f of each grid frequency, as a fixed linear layer."""
    cosines = np.cos(2 * np.pi * _BINS_HZ[:, None] / GRID_HZ)
    cosines = (cosines - np.average(cosines, axis=0, weights=_FADE[:, 0])) * _FADE
    # Longer quefrencies than half the window would be aliases of shorter ones.
    cosines[:, GRID_HZ < 2 * _BIN_HZ] = 0
    # The factor of 6 brings a clear peak to about 1, the size that a network learns best from.
    weights = np.vstack([cosines * 6 / _FADE.sum(), np.zeros(len(GRID_HZ))]).astype(np.float32)
    rows = np.arange(2 * len(_BINS_HZ)).reshape(2, -1)
    return Layer(rows, np.zeros(len(_BINS_HZ), np.intp), len(GRID_HZ), rectified=False), weights


_CEPSTRUM, _COSINES = _cosine_transform()


def log_power(movement: Floats, frames: Indices) -> Floats:
    """Return the logarithm of the STFT's power: (2 views, bins from 0 Hz, frames)."""
    return _log_power(movement, frames, _WINDOW)


@kernel
def squeeze(logs: Floats, out: Floats) -> Floats:
    """Move each amplitude to its instantaneous frequency.

    Under a Gaussian window that frequency follows from the slope of the log power, so the second
    transform, with the window's derivative, is not needed.

    Parameters
    ----------
    logs : (2, bins, frames) float32
    out : (2 * grid, padded frames) float32
        Zeros, as from `network.blank`. Each view's squeezed spectrum is written here, on a
        logarithmic scale that is 0 where there is nothing and about 1 at the frame's peak.

    Returns
    -------
    (2, frames) float32
        The amplitude at that peak, in g.
    """
    n_frames = logs.shape[2]
    peaks = np.zeros((2, n_frames), np.float32)
    places, amplitudes = np.empty(n_frames, np.float32), np.empty(n_frames, np.float32)
    for view in range(2):
        squeezed, peak = out[view * _N_GRID : (view + 1) * _N_GRID], peaks[view]
        for k in range(_N_BINS):
            below, own, above = logs[view, k], logs[view, k + 1], logs[view, k + 2]
            bin_hz, weight = _BINS_HZ[k], _FADE[k, 0]
            for t in range(n_frames):
                hz = bin_hz + _HZ_PER_SLOPE * (above[t] - below[t])
                places[t] = f32(12 / np.log(2)) * log(max(hz / _LOWEST_HZ, f32(0.1)))
                amplitudes[t] = weight * exp(f32(0.5) * own[t])
            _scatter(amplitudes, places, squeezed)
        for k in range(_N_GRID):
            row = squeezed[k, PAD:]
            for t in range(n_frames):
                peak[t] = max(peak[t], row[t])
        peak += f32(1e-4)
        scale = _DYNAMIC_RANGE / peak
        for k in range(_N_GRID):
            row = squeezed[k, PAD:]
            for t in range(n_frames):
                row[t] = _TO_UNIT_SIZE * log(f32(1) + scale[t] * row[t])
    return peaks


def deshape_mask(logs: Floats, out: Floats) -> None:
    """Write the cepstrum of amplitude**GAMMA against 1/quefrency to (2 * grid, padded frames)."""
    compressed = blank(2 * _N_BINS, logs.shape[2])
    _compress(logs, compressed)
    _CEPSTRUM.apply(_COSINES, compressed, out)


@kernel
def _compress(logs: Floats, out: Floats) -> None:
    """Write amplitude**GAMMA, relative to its mean over each frame's bins."""
    n_frames = logs.shape[2]
    for view in range(2):
        total = np.zeros(n_frames, np.float32)
        for k in range(_N_BINS):
            own, row = logs[view, k + 1], out[view * _N_BINS + k, PAD:]
            for t in range(n_frames):
                row[t] = exp(f32(GAMMA / 2) * own[t])
                total[t] += row[t]
        scale = f32(_N_BINS) / total
        for k in range(_N_BINS):
            row = out[view * _N_BINS + k, PAD:]
            for t in range(n_frames):
                row[t] *= scale[t]


@kernel
def _log_power(movement: Floats, frames: Indices, window: Floats) -> Floats:
    logs = np.empty((2, _N_BINS + 2, len(frames)), np.float32)
    # Two real channels are transformed as one complex signal: magnitude + i x, and y + i z.
    parts = np.zeros((4, SPAN, _BLOCK), np.float32)
    for first in range(0, len(frames), _BLOCK):
        block = frames[first : first + _BLOCK]
        for channel in range(4):
            for t, frame in enumerate(block):
                start = HOP * frame + HOP // 2
                for n in range(SPAN):
                    parts[channel, n, t] = movement[channel, unsigned(start + n)] * window[n]
        _fft(parts[0], parts[1])
        _fft(parts[2], parts[3])
        for k in range(_N_BINS + 2):
            up, down = _BIT_REVERSED[k], _BIT_REVERSED[-k]
            magnitude, axes = logs[0, k, first:], logs[1, k, first:]
            for t in range(len(block)):
                a, b, c, d = parts[0, up, t], parts[0, down, t], parts[1, up, t], parts[1, down, t]
                own = f32(0.25) * ((a + b) * (a + b) + (c - d) * (c - d))
                x = f32(0.25) * ((a - b) * (a - b) + (c + d) * (c + d))
                a, b, c, d = parts[2, up, t], parts[2, down, t], parts[3, up, t], parts[3, down, t]
                magnitude[t] = log(own + _NOISE_POWER)
                axes[t] = log(x + f32(0.5) * (a * a + b * b + c * c + d * d) + _NOISE_POWER)
    return logs


@kernel
def _fft(real: Floats, imaginary: Floats) -> None:
    """Transform each column of (SPAN, _BLOCK) in place, leaving its bins in bit-reversed order.

    For many short transforms this is several times quicker than a library's FFT, because it does
    the same step for all the columns at once.
    """
    half = SPAN // 2
    while half:
        for start in range(0, SPAN, 2 * half):
            for n in range(half):
                twiddle = _TWIDDLES[n * (SPAN // 2 // half)]
                cos, sin = spread(twiddle.real), spread(twiddle.imag)
                for top in range((start + n) * _BLOCK, (start + n + 1) * _BLOCK, LANES):
                    bottom = top + half * _BLOCK
                    a, b = load(real, top), load(imaginary, top)
                    c, d = load(real, bottom), load(imaginary, bottom)
                    store(real, top, a + c)
                    store(imaginary, top, b + d)
                    store(real, bottom, (a - c) * cos - (b - d) * sin)
                    store(imaginary, bottom, (a - c) * sin + (b - d) * cos)
        half //= 2


@kernel
def _scatter(amplitudes: Floats, places: Floats, out: Floats) -> None:
    """Share each amplitude among the three rows nearest its place, by a quadratic B-spline."""
    half = f32(0.5)
    for t in range(len(places)):
        at, value = places[t], amplitudes[t]
        if half <= at < f32(_N_GRID - 1.5):
            nearest = np.uint32(at + half)
            off = at - f32(nearest)
            below = half * value * (half - off) * (half - off)
            above = half * value * (half + off) * (half + off)
            out[np.uint32(nearest - 1), PAD + t] += below
            out[nearest, PAD + t] += value - below - above
            out[nearest + 1, PAD + t] += above
