"""Step 0: from three axes to one detrended, rectified signal at the working rate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from xcadence._core.resample import resample

#: The de-shape mask depends on the band that the cepstrum sees, so all devices share one rate.
WORKING_RATE = 25.0
DEFAULT_MEDIAN_SECONDS = 10.0


@dataclass(frozen=True)
class WorkingSignal:
    """Gap-free values of shape ``(channel, n)`` at the working rate, from sample ``first`` on."""

    values: NDArray[np.float32]
    first: int

    def segments(self, centres: NDArray[np.int64], half: int) -> NDArray[np.float32]:
        """Cut ``2 * half + 1`` samples round each centre, with zeros beyond the ends."""
        positions = centres - self.first
        low, high = positions.min() - half, positions.max() + half + 1
        inside = self.values[:, max(low, 0) : max(high, 0)]
        padded = np.zeros((len(self.values), high - low), np.float32)
        padded[:, max(-low, 0) :][:, : inside.shape[1]] = inside
        windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1, axis=1)
        return np.asarray(windows[:, positions - half - low])


def magnitude(acc: NDArray[Any]) -> NDArray[np.float32]:
    """Return the vector magnitude, ``(..., n)``, of acceleration with shape ``(..., 3, n)``."""
    x, y, z = np.moveaxis(acc.astype(np.float32, copy=False), -2, 0)
    return np.asarray(np.sqrt(x * x + y * y + z * z))


def median_half_width(window_seconds: float, rate: float) -> int:
    """Return the samples on each side of the running median's centre."""
    return round(window_seconds * rate / 2)


def detrend(signal: NDArray[np.float32], half_width: int) -> NDArray[np.float32]:
    """Subtract a running median from a gap-free signal, which is mirrored at its ends."""
    # scipy is fast on 1-D input only, and its own mirroring is wrong for short input in some
    # versions: https://github.com/scipy/scipy/issues/22333
    padded = np.pad(signal, half_width, mode="symmetric")
    trend = ndimage.median_filter(padded, 2 * half_width + 1, mode="nearest")
    return np.asarray(signal - trend[half_width : half_width + len(signal)])


def to_working_rate(
    values: NDArray[np.float32], rate: float, first_seconds: float
) -> WorkingSignal:
    """Resample ``(channel, n)`` values onto the working grid, which counts from elapsed zero."""
    first = int(np.ceil(first_seconds * WORKING_RATE - 1e-6))
    last = int((first_seconds + (values.shape[1] - 1) / rate) * WORKING_RATE + 1e-6)
    offset_seconds = first / WORKING_RATE - first_seconds
    return WorkingSignal(
        resample(values, rate, WORKING_RATE, offset_seconds, max(last - first + 1, 0)), first
    )
