"""Other tools, called as their documentation says. They are installed for benchmarks only."""

import os

import numpy as np
from numpy.typing import NDArray

from benchmarks.scores import Estimate
from xcadence._core.paper.transforms import Transform

os.environ["SSQ_PARALLEL"] = "0"  # Read by ssqueezepy, which oak uses too.

_SST_RATE = 25


def oak(acc: NDArray[np.float32], rate: float, seconds: NDArray[np.float64]) -> Estimate:
    """Run forest.oak with its defaults, an hour at a time."""
    from forest.oak.base import find_walking, preprocess_bout

    cadence = np.zeros(int(len(acc) / rate) + 2, np.float32)
    for second in range(0, int(len(acc) / rate), 3600):
        first, stop = round(second * rate), min(round((second + 3600) * rate), len(acc))
        _, magnitude = preprocess_bout(np.arange(first, stop) / rate, *acc[first:stop].T)
        found = find_walking(magnitude)
        cadence[second : second + len(found)] = found
    at = cadence.take(seconds.astype(int), mode="clip")
    return Estimate(np.where(at > 0, at, np.nan), np.full_like(at, np.nan), float(cadence.sum()))


def sst_ridge(acc: NDArray[np.float32], rate: float, hop: float) -> NDArray[np.float64]:
    """Return the ridge of ssqueezepy's plain SST of the magnitude, in Hz, ten minutes at a time.

    It has the window, resolution and search band of ``method="paper"``. So as not to handicap it,
    it also gets that method's working rate, as nearly as a whole number of samples in a hop allows.
    """
    from scipy import signal
    from ssqueezepy import extract_ridges, ssq_stft

    transform = Transform()
    hop_samples = int(hop * _SST_RATE)
    new_rate = hop_samples / hop
    magnitude = np.linalg.norm(acc, axis=1) - 1
    values = signal.resample_poly(magnitude, round(100 * new_rate), round(100 * rate))
    n_window = round(transform.window_seconds * new_rate)
    window = signal.windows.gaussian(n_window, 0.15 * n_window)
    n_fft = round(new_rate / transform.resolution_hz)
    ridges = []
    for piece in np.array_split(values, max(1, round(len(values) / new_rate / 600))):
        squeezed, _, hz, _ = ssq_stft(
            piece, window, n_fft, n_window, hop_samples, new_rate, dtype="float32"
        )
        band = (hz >= 0.5) & (hz <= 1.5)
        bins = extract_ridges(squeezed[band], hz[band], transform="stft", parallel=False)
        ridges.append(hz[band][bins[:, 0]])
    return np.concatenate(ridges)
