"""The default method's mathematics, written plainly in float64, to check the kernels against."""

import itertools

import numpy as np

from xcadence._core.robust import spectra
from xcadence._core.robust.channels import EDGE, HOP, TOP_HZ, WORKING_RATE
from xcadence._core.robust.ridge import REST

BINS_HZ = np.arange(1, 48) / 8


def fade(hz):
    return np.clip((TOP_HZ - hz) / 1.5, 0, 1)


def around(movement, frame):
    """Return a frame's samples, and their seconds from its centre."""
    offsets = np.arange(-EDGE, EDGE)
    return movement[:, EDGE + HOP * frame + HOP // 2 + offsets], offsets / WORKING_RATE


def stft(movement, frame):
    """Return V and V', with the Gaussian window and its derivative: (4 channels, bins) each."""
    samples, seconds = around(movement, frame)
    window = np.exp(-0.5 * (seconds / spectra.SIGMA_SECONDS) ** 2)
    window *= np.sqrt(2) / window.sum()
    derivative = -seconds / spectra.SIGMA_SECONDS**2 * window
    waves = np.exp(-2j * np.pi * np.outer(seconds, BINS_HZ))
    return (samples * window) @ waves, (samples * derivative) @ waves


def views(values):
    return np.array([values[0], values[1:].sum(axis=0)])


def power(movement, frame):
    return views(np.abs(stft(movement, frame)[0]) ** 2) + 1e-7


def squeezed(movement, frame):
    """Synchrosqueeze as the paper does, by Im(V' / V): (2 views, grid), relative to the peak."""
    plain, derived = stft(movement, frame)
    powers = power(movement, frame)
    true_hz = BINS_HZ - views((derived * plain.conj()).imag) / powers / (2 * np.pi)
    out = np.zeros((2, len(spectra.GRID_HZ)))
    for view, k in np.ndindex(powers.shape):
        distance = np.abs(12 * np.log2(max(true_hz[view, k], 0.01) / spectra.GRID_HZ))
        spline = np.where(distance < 0.5, 0.75 - distance**2, (1.5 - distance).clip(0) ** 2 / 2)
        out[view] += np.sqrt(powers[view, k]) * fade(BINS_HZ[k]) * spline
    return out / out.max(axis=1, keepdims=True)


def deshape_mask(movement, frame):
    """Return the cepstrum of the compressed amplitude at each quefrency 1/f: (2 views, grid)."""
    out = np.zeros((2, len(spectra.GRID_HZ)))
    for view, amplitude in enumerate(np.sqrt(power(movement, frame))):
        compressed = amplitude**spectra.GAMMA / np.mean(amplitude**spectra.GAMMA)
        compressed -= np.average(compressed, weights=fade(BINS_HZ))
        for k, hz in enumerate(spectra.GRID_HZ):
            if hz >= 0.25:
                cosine = np.cos(2 * np.pi * BINS_HZ / hz)
                out[view, k] = 6 * np.average(compressed * cosine, weights=fade(BINS_HZ))
    return out


def harmonic(movement, frame, stride_hz, order):
    """Return each channel's complex amplitude under a Hann window of two strides, at most 4 s."""
    samples, seconds = around(movement, frame)
    half = min(1 / stride_hz, 2)
    window = np.where(np.abs(seconds) < half, np.cos(np.pi / 2 * seconds / half) ** 2, 0)
    wave = np.exp(-2j * np.pi * order * stride_hz * seconds)
    return np.sqrt(2) * fade(order * stride_hz) * (samples @ (window * wave)) / window.sum()


def network(layers, weights, values):
    """Evaluate a network one output at a time. Columns beyond the ends wrap round."""
    values = values.astype(float)
    for layer, matrix in zip(layers, weights, strict=True):
        outputs = []
        for rows in layer.rows:
            taps = [np.roll(values[r], -s) for r, s in zip(rows, layer.shifts, strict=True)]
            outputs.extend(matrix[:-1].T @ taps + matrix[-1][:, None])
        outputs = np.maximum(outputs, 0) if layer.rectified else np.array(outputs)
        values = values + outputs if layer.residual else outputs
    return values


def path_score(path, evidence, rest, glide, jump, switch):
    score = sum(rest[t] if state == REST else evidence[t, state] for t, state in enumerate(path))
    for before, after in itertools.pairwise(path):
        if (before == REST) != (after == REST):
            score -= switch
        elif before != REST:
            move = abs(after - before)
            score -= min(glide * move**2, jump) if move <= 4 else jump
    return score
