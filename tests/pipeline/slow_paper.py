"""The paper's formulas, transcribed with no thought for speed and no code from the package.

Indices count from 0. The departures are those that docs/methods.md lists: the phase origin is the
window's centre, the mask has its own n_mask frequencies and ignores the frame's mean, its short
quefrencies and negative values are zeroed, no value moves far, and the logarithm has a floor.
"""

import itertools

import numpy as np


def detrend(f0, order):
    half = order // 2
    mirrored = np.concatenate([f0[:half][::-1], f0, f0[::-1][:half]])
    return np.abs(f0 - [np.median(mirrored[n : n + 2 * half + 1]) for n in range(len(f0))])


def frame(f, n, *, rate, half, sigma, n_fft, n_mask, max_hz, gamma, threshold, squeeze):
    """Every stage at sample n, for a window of 2 * half + 1 samples."""
    k = np.arange(2 * half + 1)
    u = k / (2 * half) - 0.5
    h = np.exp(-(u**2) / (2 * sigma**2))
    h_prime = -u * h / sigma**2
    segment = np.array([f[i] if 0 <= i < len(f) else 0.0 for i in n + k - half])

    m = np.arange(n_fft)
    waves = np.exp(-2j * np.pi * np.outer(m, k - half) / n_fft)
    v, v_prime = waves @ (segment * h), waves @ (segment * h_prime)

    quefrency, coarse = np.arange(n_mask // 2 + 1), np.arange(n_mask)
    centred = (segment - np.average(segment, weights=h)) * h
    amplitude = np.abs(np.exp(-2j * np.pi * np.outer(coarse, k) / n_mask) @ centred)
    cepstrum = (np.exp(-2j * np.pi * np.outer(quefrency, coarse) / n_mask) @ amplitude**gamma).real
    cepstrum[quefrency / rate < 1 / max_hz] = 0

    n_bins = round(max_hz * n_fft / rate) + 1
    mask = np.zeros(n_bins)
    for b in range(1, n_bins):
        mask[b] = max(np.interp(n_fft / b, quefrency, cepstrum, right=0), 0)
    v, v_prime = v[:n_bins], v_prime[:n_bins]

    max_shift = np.ceil(5 * n_fft / (2 * np.pi * sigma * 2 * half))

    def synchrosqueeze(values):
        values = np.abs(values) ** 2 if squeeze == "power" else values
        out = np.zeros_like(values)
        for b in range(n_bins):
            if abs(v[b]) > threshold:
                target = round(b - (v_prime[b] / v[b]).imag * n_fft / (2 * np.pi * 2 * half))
                if 0 <= target < n_bins and abs(target - b) <= max_shift:
                    out[target] += values[b]
        return out

    w = v * mask
    return {
        "stft": v,
        "istct": mask,
        "dsstft": w,
        "sst": synchrosqueeze(v),
        "dssst": synchrosqueeze(w),
    }


def ridge_objective(amplitude, path, weight):
    """The paper's objective for a path through (frame, bin) amplitudes; weight is its lambda."""
    share = amplitude / amplitude.sum(axis=1, keepdims=True)
    gain = sum(np.log(share[n, b] + 1e-4) for n, b in enumerate(path))
    return gain - weight * np.sum(np.diff(path) ** 2)


def best_ridge_objective(amplitude, weight):
    """Try every path."""
    paths = itertools.product(range(amplitude.shape[1]), repeat=len(amplitude))
    return max(ridge_objective(amplitude, path, weight) for path in paths)
