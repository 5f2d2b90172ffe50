"""From acceleration at any rate to four channels of movement at the working rate."""

from dataclasses import dataclass

import numpy as np

from xcadence._core.jit import kernel
from xcadence._core.lanes import LANES, load, spread, store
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


def _gaussian(sigma_seconds: float) -> Floats:
    half = round(2.5 * sigma_seconds * WORKING_RATE)
    taps = np.exp(-0.5 * (np.arange(-half, half + 1) / WORKING_RATE / sigma_seconds) ** 2)
    return np.asarray(taps / taps.sum(), np.float32)


#: This leaves over four fifths of the slowest stride that is reported, and takes out posture.
_TREND = _gaussian(1.0)
#: Impacts come once a step, so their trend can follow a change of strength more closely.
_IMPACT_TREND = _gaussian(0.5)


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


def working_axes(acc: Floats, rate: float, first_frame_seconds: float, n_frames: int) -> Floats:
    """Resample (3, samples) acceleration to ``HOP`` samples for each frame, from its start on.

    ``first_frame_seconds`` is the centre of frame 0, after the first sample.
    """
    return resample(acc, rate, WORKING_RATE, first_frame_seconds - HOP_SECONDS / 2, HOP * n_frames)


def split(axes: Floats) -> Channels:
    """Add the magnitude to the `working_axes`, and take from each channel its smoothed self."""
    movement, trend = np.zeros((4, axes.shape[1] + 2 * EDGE), np.float32), []
    magnitude = np.sqrt(np.einsum("an,an->n", axes, axes))
    for signal, row in zip([magnitude, *axes], movement, strict=True):
        trend.append(_detrend(signal, _TREND, row))
    return Channels(movement, np.stack(trend), _frame_power(movement))


def impacts(channels: Channels) -> tuple[Floats, Floats]:
    """Return the size of the jerk, which peaks at each heel strike, split as the channels are.

    Returns
    -------
    movement : (1, samples) float32
    trend : (frames,) float32
        Both are in g for each working sample.
    """
    movement = np.zeros((1, channels.movement.shape[1]), np.float32)
    return movement, _detrend(_jerk(channels.movement), _IMPACT_TREND, movement[0])


@kernel
def _detrend(signal: Floats, taps: Floats, out: Floats) -> Floats:
    """Write the signal less its smoothed self from ``EDGE`` on, and return each frame's trend."""
    n_samples, half = len(signal), len(taps) // 2
    extended = np.zeros(n_samples + 2 * half + 4 * LANES, np.float32)
    inner = extended[half:]
    for n in range(n_samples):
        inner[n] = signal[n]
    # Beyond its ends the signal is reflected, over and over if it is short.
    period = 2 * n_samples - 2
    for distance in range(1, half + 1):
        n = min(distance % period, period - distance % period)
        extended[half - distance], inner[n_samples - 1 + distance] = signal[n], signal[-1 - n]

    trend = np.empty_like(extended)
    for at in range(0, n_samples, 4 * LANES):
        # Four sums at once keep the processor from waiting for each addition to finish.
        a = b = c = d = spread(0.0)
        for tap in range(len(taps)):
            weight = spread(taps[tap])
            a = a + weight * load(extended, at + tap)
            b = b + weight * load(extended, at + tap + LANES)
            c = c + weight * load(extended, at + tap + 2 * LANES)
            d = d + weight * load(extended, at + tap + 3 * LANES)
        for index, lanes in enumerate((a, b, c, d)):
            store(trend, at + index * LANES, lanes)
    movement = out[EDGE:]
    for n in range(n_samples):
        movement[n] = signal[n] - trend[n]
    return trend[HOP // 2 : n_samples : HOP].copy()


@kernel
def _frame_power(movement: Floats) -> Floats:
    x, y, z = movement[1, EDGE:-EDGE], movement[2, EDGE:-EDGE], movement[3, EDGE:-EDGE]
    power = np.zeros(len(x) // HOP, np.float32)
    for frame in range(len(power)):
        for n in range(HOP * frame, HOP * frame + HOP):
            power[frame] += (x[n] * x[n] + y[n] * y[n] + z[n] * z[n]) / np.float32(HOP)
    return power


@kernel
def _jerk(movement: Floats) -> Floats:
    squares = np.zeros(movement.shape[1] - 2 * EDGE, np.float32)
    for axis in range(1, 4):
        now, before = movement[axis, EDGE:], movement[axis, EDGE - 1 :]
        for n in range(len(squares)):
            squares[n] += (now[n] - before[n]) * (now[n] - before[n])
    return np.sqrt(squares)


def loudness(power: Floats) -> Floats:
    """Put power in g² on a logarithmic scale: 0 at a sensor's noise (0.01 g), 2 in running."""
    return np.log(power * np.float32(1e4) + np.float32(1)) * np.float32(0.2)


def fade(hz: Floats) -> Floats:
    """Weigh frequencies: 1 for most, falling to 0 at ``TOP_HZ``."""
    return np.clip((TOP_HZ - hz) / 1.5, 0, 1)
