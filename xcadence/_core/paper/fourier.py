"""The Fourier transform of short frames at a few closely spaced frequencies.

A ridge needs about 200 of them. Summing for each is much quicker than cutting them from an
FFT that is padded to eight times the frame.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from xcadence._core.jit import kernel
from xcadence._core.lanes import LANES, add_product, load, spread, store


def fourier_sums(
    a: NDArray[np.float32], b: NDArray[np.float32], bins: range, n_fft: int
) -> NDArray[np.complex64]:
    """Transform two batches of frames of odd length about their centres: ``(2, frame, bin)``.

    Examples
    --------
    >>> a, b = np.float32([[0, 1, 0]]), np.float32([[1, 0, 0]])
    >>> fourier_sums(a, b, range(1, 2), 4).round(6).ravel().tolist()
    [(1+0j), 1j]
    """
    parts = _sum_parts(a, b, _waves(a.shape[1] // 2, bins, n_fft))[..., : len(bins)]
    sums = np.empty((2, len(a), len(bins)), np.complex64)
    sums.real, sums.imag = parts[0::2], parts[1::2]
    return sums


@lru_cache(maxsize=2)
def _waves(half: int, bins: range, n_fft: int) -> NDArray[np.float32]:
    """Tabulate ``(group of bins, lag, cosine and sine, lane)``."""
    groups = np.arange(bins.start, bins.stop, LANES)[:, None, None] + np.arange(LANES)
    angles = 2 * np.pi / n_fft * groups * np.arange(half + 1)[:, None]
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=2).astype(np.float32)
    waves[:, 0] /= 2  # Folding a frame in two counts its centre twice.
    return waves


@kernel
def _sum_parts(
    a: NDArray[np.float32], b: NDArray[np.float32], waves: NDArray[np.float32]
) -> NDArray[np.float32]:
    """Return the real and imaginary parts for ``a``, then for ``b``: ``(4, frame, bin)``."""
    n_frames, n_groups, n_lags = len(a), waves.shape[0], waves.shape[1]
    # Cosines see only a frame's even part and sines its odd part, which halves the work.
    folded = np.empty((n_frames, n_lags, 4), np.float32)
    for frame in range(n_frames):
        for lag in range(n_lags):
            before, after = n_lags - 1 - lag, n_lags - 1 + lag
            folded[frame, lag, 0] = a[frame, before] + a[frame, after]
            folded[frame, lag, 1] = a[frame, before] - a[frame, after]
            folded[frame, lag, 2] = b[frame, before] + b[frame, after]
            folded[frame, lag, 3] = b[frame, before] - b[frame, after]
    parts = np.empty((4, n_frames, n_groups * LANES), np.float32)
    for group in range(n_groups):
        for frame in range(n_frames):
            a_real = a_imag = b_real = b_imag = spread(0.0)
            for lag in range(n_lags):
                at = (group * n_lags + lag) * 2 * LANES
                cosine, sine = load(waves, at), load(waves, at + LANES)
                a_real = add_product(a_real, cosine, spread(folded[frame, lag, 0]))
                a_imag = add_product(a_imag, sine, spread(folded[frame, lag, 1]))
                b_real = add_product(b_real, cosine, spread(folded[frame, lag, 2]))
                b_imag = add_product(b_imag, sine, spread(folded[frame, lag, 3]))
            for part, lanes in enumerate((a_real, a_imag, b_real, b_imag)):
                store(parts, ((part * n_frames + frame) * n_groups + group) * LANES, lanes)
    return parts
