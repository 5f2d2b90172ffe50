"""Steps 1 to 4: the STFT, the de-shape mask and synchrosqueezing.

Spectra have shape ``(frame, frequency)``.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from xcadence._core.jit import kernel
from xcadence._core.paper.fourier import fourier_sums
from xcadence._core.paper.signal import WORKING_RATE, WorkingSignal

Stage = Literal["stft", "istct", "dsstft", "sst", "dssst"]

#: Values in a batch of frames: few enough to stay in the processor's cache.
_BATCH_VALUES = 80_000
#: A pure tone moves its whole peak less than this many of the window's deviations in frequency.
_MAX_SHIFT_SIGMAS = 5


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
        """The number of bins up to the working rate, which is even."""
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

    @property
    def half(self) -> int:
        """The samples on each side of a window's centre."""
        return round(self.window_seconds * WORKING_RATE / 2)

    @property
    def sigma_samples(self) -> float:
        """The window's standard deviation."""
        return self.sigma * self.window_seconds * WORKING_RATE

    @property
    def max_shift(self) -> int:
        """The most bins by which synchrosqueezing moves a value."""
        return int(np.ceil(_MAX_SHIFT_SIGMAS * self.n_fft / (2 * np.pi * self.sigma_samples)))

    def dtype(self, stage: Stage) -> type[np.generic]:
        """Return the type of a stage's values."""
        is_real = stage == "istct" or (stage in ("sst", "dssst") and self.squeeze == "power")
        return np.float32 if is_real else np.complex64


def spectra(
    signal: WorkingSignal,
    frame_seconds: NDArray[np.float64],
    stage: Stage,
    transform: Transform,
    band: slice = slice(None),
) -> Iterator[NDArray[Any]]:
    """Yield a stage's values in a band of bins, a batch of frames at a time."""
    every = range(len(transform.frequencies_hz))
    wanted = every[band]
    # Values are squeezed into the band from the bins beside it too.
    bins = every[max(wanted.start - transform.max_shift, 0) : wanted.stop + transform.max_shift]
    batch = max(1, _BATCH_VALUES // max(len(bins), 2 * transform.half))
    for start in range(0, len(frame_seconds), batch):
        frames = _WindowedFrames(signal, frame_seconds[start : start + batch], transform)
        values = _stage(frames, stage, transform, bins)
        yield values[:, wanted.start - bins.start : wanted.stop - bins.start]


def _stage(
    frames: "_WindowedFrames", stage: Stage, transform: Transform, bins: range
) -> NDArray[Any]:
    if stage == "istct":
        return _deshape_mask(frames, transform, bins)
    plain, derivative = fourier_sums(frames.windowed, frames.sloped, bins, transform.n_fft)
    # A centre may fall between two samples. Phase counts from it, so that a peak's bins add up.
    turns = np.outer(frames.fractions, np.array(bins) / transform.n_fft)
    values: NDArray[Any] = plain * np.exp(2j * np.pi * turns).astype(np.complex64)[frames.kind]
    if stage in ("dsstft", "dssst"):
        values *= _deshape_mask(frames, transform, bins)
    if stage in ("stft", "dsstft"):
        return values
    if transform.squeeze == "power":
        values = np.abs(values) ** 2
    bins_per_radian = transform.n_fft / (2 * np.pi)
    return _squeeze(
        values, plain, derivative, bins_per_radian, transform.threshold, transform.max_shift
    )


class _WindowedFrames:
    """A batch of frames, each times its Gaussian window and times that window's slope."""

    def __init__(self, signal: WorkingSignal, seconds: NDArray[Any], transform: Transform) -> None:
        positions = np.round(seconds * WORKING_RATE, 4)
        centres = np.floor(positions + 0.5)
        # Usual hops give only a few different fractions, and so need only a few windows.
        self.fractions, self.kind = np.unique(np.round(positions - centres, 4), return_inverse=True)
        lags = np.arange(-transform.half, transform.half + 1) - self.fractions[:, None]
        window = np.exp(-0.5 * (lags / transform.sigma_samples) ** 2)
        slope = -lags / transform.sigma_samples**2 * window
        segments = signal.segments(centres.astype(np.int64), transform.half)[0]
        self.window = window.astype(np.float32)[self.kind]
        self.windowed = segments * self.window
        self.sloped = segments * slope.astype(np.float32)[self.kind]


def _deshape_mask(
    frames: _WindowedFrames, transform: Transform, bins: range
) -> NDArray[np.float32]:
    """Read each frame's cepstrum at the period of each bin."""
    # A rectified signal has a large mean. Its peak at 0 Hz would lift the cepstrum at every
    # quefrency, and the mask would then let the harmonics through.
    mean = frames.windowed.sum(axis=1, keepdims=True) / frames.window.sum(axis=1, keepdims=True)
    last = fft.next_fast_len(2 * transform.half + 1, real=True)
    amplitude = np.abs(fft.rfft(frames.windowed - mean * frames.window, 2 * last))
    # numpy vectorises exp and log, but not powers.
    compressed = np.exp(np.log(amplitude + np.float32(1e-30)) * np.float32(transform.gamma))
    compressed[:, 0] = 0  # Only rounding is left at 0 Hz, and the small power would magnify it.
    # The two-sided amplitude is even, so its Fourier transform is a cosine transform of one side.
    cepstrum = fft.dct(compressed, type=1, overwrite_x=True)
    # Short quefrencies describe the spectrum's envelope, not its harmonics.
    cepstrum[:, : int(np.ceil(WORKING_RATE / transform.max_frequency_hz - 1e-9))] = 0
    periods = transform.n_fft / np.maximum(bins, 1e-9)
    below = np.minimum(periods, last - 1).astype(int)
    share = np.minimum(periods - below, 1).astype(np.float32)
    mask = cepstrum.take(below, axis=1) * (1 - share) + cepstrum.take(below + 1, axis=1) * share
    return np.asarray(np.maximum(mask, 0) * (periods <= last))


@kernel
def _squeeze(
    values: NDArray[Any],
    plain: NDArray[np.complex64],
    derivative: NDArray[np.complex64],
    bins_per_radian: float,
    threshold: float,
    max_shift: int,
) -> NDArray[Any]:
    """Move each value to the bin of its instantaneous frequency, ``-Im(V' / V)`` away."""
    squeezed = np.zeros_like(values)
    n_frames, n_bins = values.shape
    for frame in range(n_frames):
        for source in range(n_bins):
            v, dv = plain[frame, source], derivative[frame, source]
            power = np.float64(v.real) ** 2 + np.float64(v.imag) ** 2
            if values[frame, source] != 0 and power > threshold**2:
                turn = (dv.imag * v.real - dv.real * v.imag) / power
                shift = np.floor(0.5 - turn * bins_per_radian)
                if abs(shift) <= max_shift and 0 <= source + shift < n_bins:
                    squeezed[frame, source + int(shift)] += values[frame, source]
    return squeezed
