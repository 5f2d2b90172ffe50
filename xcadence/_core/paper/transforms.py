"""Steps 1 to 4: the STFT, the de-shape mask and synchrosqueezing.

Spectra have shape ``(frame, frequency)``, so that each frame's FFT reads contiguous memory.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from xcadence._core.jit import kernel
from xcadence._core.paper.signal import WORKING_RATE, WorkingSignal

Stage = Literal["stft", "istct", "dsstft", "sst", "dssst"]

#: Values in a batch of FFTs: few enough to stay in the processor's cache.
_BATCH_VALUES = 160_000


@dataclass(frozen=True, kw_only=True)
class Transform:
    """The parameters of the time-frequency steps, with their defaults."""

    window_seconds: float = 12.0
    sigma: float = 0.15
    resolution_hz: float = 0.01
    max_frequency_hz: float = 8.0
    gamma: float = 0.3
    threshold: float = 1e-9
    squeeze: str = "complex"

    @property
    def n_fft(self) -> int:
        """The length of the FFT, which is even."""
        return 2 * round(WORKING_RATE / self.resolution_hz / 2)

    @property
    def reach_seconds(self) -> float:
        """How far a frame sees on each side: half its window, and the resampling filter."""
        return self.window_seconds / 2 + 1

    @property
    def frequencies_hz(self) -> NDArray[np.float64]:
        """The frequency of each bin."""
        n_bins = int(self.max_frequency_hz * self.n_fft / WORKING_RATE + 1e-6) + 1
        return np.arange(n_bins) * WORKING_RATE / self.n_fft

    def dtype(self, stage: Stage) -> type[np.generic]:
        """Return the type of a stage's values."""
        is_real = stage == "istct" or (stage in ("sst", "dssst") and self.squeeze == "power")
        return np.float32 if is_real else np.complex64


def spectra(
    signal: WorkingSignal, frame_seconds: NDArray[np.float64], stage: Stage, transform: Transform
) -> Iterator[NDArray[Any]]:
    """Yield a stage's values at these elapsed times, a batch of frames at a time."""
    n_bins = len(transform.frequencies_hz)
    batch = max(1, _BATCH_VALUES // transform.n_fft)
    for start in range(0, len(frame_seconds), batch):
        frames = _Frames(signal, frame_seconds[start : start + batch], transform)
        whole = frames.spectrum(frames.window)
        if stage == "istct":
            yield _deshape_mask(frames.without_mean(whole), transform)
            continue
        plain = whole[:, :n_bins]
        values = plain * frames.centring(n_bins)
        if stage in ("dsstft", "dssst"):
            values *= _deshape_mask(frames.without_mean(whole), transform)
        if stage in ("sst", "dssst"):
            derivative = frames.spectrum(frames.window_slope)[:, :n_bins]
            if transform.squeeze == "power":
                values = np.abs(values) ** 2
            bins_per_radian = transform.n_fft / (2 * np.pi)
            values = _squeeze(values, plain, derivative, bins_per_radian, transform.threshold)
        yield values


class _Frames:
    """A batch of frames and their Gaussian windows. A centre may fall between two samples."""

    def __init__(self, signal: WorkingSignal, seconds: NDArray[Any], transform: Transform) -> None:
        self.n_fft = transform.n_fft
        self.half = round(transform.window_seconds * WORKING_RATE / 2)
        positions = np.round(seconds * WORKING_RATE, 4)
        centres = np.floor(positions + 0.5)
        # Usual hops give only a few different fractions, and so need only a few windows.
        self.fractions, self.kind = np.unique(np.round(positions - centres, 4), return_inverse=True)
        self.segments = signal.segments(centres.astype(np.int64), self.half)[0]
        lags = np.arange(-self.half, self.half + 1) - self.fractions[:, None]
        sigma = transform.sigma * transform.window_seconds * WORKING_RATE
        self.window = np.exp(-0.5 * (lags / sigma) ** 2)
        self.window_slope = -lags / sigma**2 * self.window

    def spectrum(self, window: NDArray[Any]) -> NDArray[np.complex64]:
        """Transform each frame, with the phase origin at its first sample."""
        return np.asarray(
            fft.rfft(self.segments * window.astype(np.float32)[self.kind], self.n_fft)
        )

    def without_mean(self, spectrum: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """Subtract the spectrum of each frame's weighted mean.

        A rectified signal has a large mean, whose peak at 0 Hz lifts the cepstrum at every
        quefrency, so that the mask would let the harmonics through.
        """
        of_constant = fft.rfft(self.window / self.window.sum(axis=1, keepdims=True), self.n_fft)
        of_mean = spectrum[:, :1].real * of_constant.astype(np.complex64)[self.kind]
        return np.asarray(spectrum - of_mean)

    def centring(self, n_bins: int) -> NDArray[np.complex64]:
        """Return what moves the phase origin to the centre, so that a peak's bins add in phase."""
        turns = np.outer(self.half + self.fractions, np.arange(n_bins) / self.n_fft)
        return np.asarray(np.exp(2j * np.pi * turns).astype(np.complex64)[self.kind])


def _deshape_mask(spectrum: NDArray[np.complex64], transform: Transform) -> NDArray[np.float32]:
    """Read the cepstrum of a whole one-sided spectrum at the period of each frequency."""
    # The two-sided amplitude is even, so its Fourier transform is a cosine transform of one side.
    cepstrum = fft.dct(np.abs(spectrum) ** np.float32(transform.gamma), type=1)
    # Short quefrencies describe the spectrum's envelope, not its harmonics.
    cepstrum[:, : int(np.ceil(WORKING_RATE / transform.max_frequency_hz - 1e-9))] = 0
    last = cepstrum.shape[1] - 1
    periods = transform.n_fft / np.maximum(np.arange(len(transform.frequencies_hz)), 1e-9)
    below = np.minimum(periods, last - 1).astype(int)
    share = np.minimum(periods - below, 1).astype(np.float32)
    mask = cepstrum[:, below] * (1 - share) + cepstrum[:, below + 1] * share
    return np.asarray(np.maximum(mask, 0) * (periods <= last), order="C")


@kernel
def _squeeze(
    values: NDArray[Any],
    plain: NDArray[np.complex64],
    derivative: NDArray[np.complex64],
    bins_per_radian: float,
    threshold: float,
) -> NDArray[Any]:
    """Move each value to the bin of its instantaneous frequency, ``-Im(V' / V)`` away."""
    squeezed = np.zeros_like(values)
    n_frames, n_bins = values.shape
    for frame in range(n_frames):
        for source in range(n_bins):
            v, dv = plain[frame, source], derivative[frame, source]
            power = np.float64(v.real) ** 2 + np.float64(v.imag) ** 2
            if power > threshold**2:
                shift = (dv.imag * v.real - dv.real * v.imag) / power * bins_per_radian
                target = np.floor(source - shift + 0.5)
                if 0 <= target < n_bins:
                    squeezed[frame, int(target)] += values[frame, source]
    return squeezed
