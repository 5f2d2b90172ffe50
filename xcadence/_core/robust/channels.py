"""From acceleration at any rate to four channels of movement at the working rate."""

from dataclasses import dataclass

import numpy as np

from xcadence._core.jit import kernel
from xcadence._core.lanes import LANES, add_product, load, spread, store
from xcadence._core.resample import resample
from xcadence._core.robust.network import Floats

HOP_SECONDS = 0.5
WORKING_RATE = 16
#: Working samples in a frame.
HOP = 8
#: Nothing faster is looked at, so that slow and fast devices see the same walk.
TOP_HZ = 6.0
#: Zeros on each side of the channels: half the longest window.
EDGE = 64

_TREND = np.exp(-0.5 * (np.arange(-40, 41) / WORKING_RATE) ** 2).astype(np.float32)
_TREND /= _TREND.sum()


@dataclass(frozen=True)
class Channels:
    """The magnitude and the three axes, in that order, split into movement and trend.

    Attributes
    ----------
    movement : (4, samples) float32
        In g. Frame ``k`` is centred on sample ``EDGE + HOP * k + HOP // 2``.
    trend : (4, frames) float32
        What was subtracted. On the axes it is mostly gravity.
    power : (frames,) float32
        Mean square of the axes' movement within each frame, in g².
    """

    movement: Floats
    trend: Floats
    power: Floats


def split(acc: Floats, rate: float, first_frame_seconds: float, n_frames: int) -> Channels:
    """Resample (3, samples) acceleration and take from each channel its smoothed self."""
    n_samples, half = HOP * n_frames, len(_TREND) // 2
    axes = resample(acc, rate, WORKING_RATE, first_frame_seconds - HOP_SECONDS / 2, n_samples)
    signals = np.vstack([np.sqrt(np.einsum("an,an->n", axes, axes)), axes])
    signals = np.pad(signals, ((0, 0), (half, half + LANES)), mode="reflect")
    trend = _smooth(signals, _TREND)[:, :n_samples]
    movement = np.zeros((4, n_samples + 2 * EDGE), np.float32)
    inner = np.subtract(signals[:, half : half + n_samples], trend, out=movement[:, EDGE:-EDGE])
    squares = np.einsum("an,an->n", inner[1:], inner[1:]).reshape(n_frames, HOP)
    power = np.einsum("fn->f", squares) / np.float32(HOP)
    return Channels(movement, trend[:, HOP // 2 :: HOP].copy(), power)


@kernel
def _smooth(signals: Floats, taps: Floats) -> Floats:
    """Filter each row. All but the last ``len(taps) + LANES`` columns of the result are set."""
    out = np.empty_like(signals)
    n_rows, n_columns = signals.shape
    for row in range(n_rows):
        for at in range(row * n_columns, (row + 1) * n_columns - len(taps) - LANES + 2, LANES):
            smoothed = spread(0.0)
            for tap in range(len(taps)):
                smoothed = add_product(smoothed, load(signals, at + tap), spread(taps[tap]))
            store(out, at, smoothed)
    return out


def loudness(power: Floats) -> Floats:
    """Put power in g² on a logarithmic scale: 0 at the noise of a sensor, about 2 in running."""
    return np.log(power * np.float32(1e4) + np.float32(1)) * np.float32(0.2)


def fade(hz: Floats) -> Floats:
    """Weigh frequencies: 1 for most, falling to 0 at ``TOP_HZ``."""
    return np.clip((TOP_HZ - hz) / 1.5, 0, 1)
