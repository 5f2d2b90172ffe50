"""Lock the phase of walking to the signal, given its cadence.

The integral of the cadence is a phase that runs at nearly the right speed, but that drifts and
has no fixed origin. Each round below reads the signal at evenly spaced values of the phase so far,
finds by how much the signal is ahead or behind, and corrects the phase by that.

Between rounds the phase is held as *knots*: the times at which it passes each half step. All times
in this module are positions in samples at `WORKING_RATE`, which keeps six harmonics of an ordinary
stride. 25 Hz placed steps no better.
"""

import numpy as np
from numpy.typing import NDArray

from xcadence._core.jit import kernel
from xcadence._core.lanes import LANES, add_product, load, spread, store
from xcadence._core.robust.channels import WORKING_RATE

Signal = NDArray[np.float32]
Doubles = NDArray[np.float64]

#: The magnitude, and then the three axes.
_N_CHANNELS = 4
_KNOTS_PER_STEP = 2
_KNOTS_PER_STRIDE = 2 * _KNOTS_PER_STEP
#: The signal is read at this many points from one knot to the next, which is about every sample.
_POINTS_PER_KNOT = 4
_POINTS_PER_STEP = _KNOTS_PER_STEP * _POINTS_PER_KNOT
_POINTS_PER_STRIDE = 2 * _POINTS_PER_STEP

# Each width is the sigma of a Gaussian. None is critical: over a factor of two or more in each,
# the share of true steps that were hit changed by less than 0.3 points.
#: What is slower than this is posture, and is taken out.
_TREND_SECONDS = 0.4
#: Movement is scaled to one size over this long, so that a jolt cannot outweigh nearby steps.
_LOUDNESS_SECONDS = 1.0
#: The first round is narrow, so that it can follow a stop or a turn.
_FIRST_ORIGIN_STRIDES = 0.7
#: Enough strides for noise to average out of the wave's shape, and few enough to follow a change.
_SHAPE_STRIDES = 4.0
#: A shift is measured over less than a stride, since strides would otherwise look too alike.
_SHIFT_STRIDES = 0.25
#: The last round is wide, so that it moves whole stretches and leaves single strides as they are.
_LAST_ORIGIN_STRIDES = 4.0
#: A third round of matching the shape gained nothing.
_N_SHAPE_ROUNDS = 2
#: A shift comes from the shape's slope, which says little about points further off than this.
_MAX_SHIFT_STEPS = 0.25
#: About the noise of a sensor, in g². It keeps stillness from being scaled up.
_NOISE_POWER = 1e-4

_ANGLES = 2 * np.pi * np.arange(_POINTS_PER_STEP) / _POINTS_PER_STEP
_COSINES, _SINES = np.cos(_ANGLES), np.sin(_ANGLES)


@kernel
def movement_of(axes: Signal, first: int, n_samples: int) -> Signal:
    """Turn a part of ``(3, n)`` acceleration into ``(n_samples, 4)`` channels of even size.

    They have no trend. Beyond its ends, the acceleration holds its first and last values.
    """
    channels = np.empty((n_samples, _N_CHANNELS), np.float32)
    for at in range(n_samples):
        held = np.uint32(min(max(first + at, 0), axes.shape[1] - 1))
        x, y, z = axes[0, held], axes[1, held], axes[2, held]
        channels[at, 0] = np.sqrt(x * x + y * y + z * z)
        channels[at, 1], channels[at, 2], channels[at, 3] = x, y, z
    trend = _smooth(channels, _TREND_SECONDS * WORKING_RATE)
    power = np.zeros((n_samples, 1), np.float32)
    for at in range(n_samples):
        for channel in range(_N_CHANNELS):
            channels[at, channel] -= trend[at, channel]
            power[at, 0] += channels[at, channel] ** 2
    power = _smooth(power, _LOUDNESS_SECONDS * WORKING_RATE)
    for at in range(n_samples):
        scale = np.float32(1) / np.sqrt(power[at, 0] + np.float32(_NOISE_POWER))
        for channel in range(_N_CHANNELS):
            channels[at, channel] *= scale
    return channels


@kernel
def lock(movement: Signal, times: Doubles, phase: Doubles) -> tuple[Doubles, Doubles]:
    """Correct a rough phase of one bout.

    Parameters
    ----------
    movement : (n, 4) float32
        From `movement_of`.
    times, phase : (points,) float64
        The rough phase in steps, at two or more increasing times.

    Returns
    -------
    times, phase : (knots,) float64
        The locked phase, at times that cover the given ones. It is a whole number where the
        magnitude's component at the step frequency peaks.
    """
    first, last = times[0], times[-1]
    knots = _knots(times, phase, first, last)
    phase = _phase_of_magnitude(_read(movement, knots), _FIRST_ORIGIN_STRIDES)
    for _ in range(_N_SHAPE_ROUNDS):
        knots = _knots(knots, phase, first, last)
        phase = _phase_of_shape(_read(movement, knots))
    knots = _knots(knots, phase, first, last)
    return knots, _phase_of_magnitude(_read(movement, knots), _LAST_ORIGIN_STRIDES)


@kernel
def _knots(times: Doubles, phase: Doubles, first: float, last: float) -> Doubles:
    """Find when a phase passes each half step, in whole strides that cover ``first`` to ``last``.

    Beyond its ends the phase is taken to run on at its mean speed.
    """
    pace = (times[-1] - times[0]) / max(phase[-1] - phase[0], 1e-3)
    lowest = np.floor(phase[0] + (first - times[0]) / pace)
    highest = phase[-1] + (last - times[-1]) / pace
    n_strides = max(int(np.ceil((highest - lowest) / 2)), 1)
    knots = np.empty(n_strides * _KNOTS_PER_STRIDE + 1)
    after = 0
    for knot in range(len(knots)):
        wanted = lowest + knot / _KNOTS_PER_STEP
        while after < len(phase) and phase[after] <= wanted:
            after += 1
        if 0 < after < len(phase):
            share = (wanted - phase[after - 1]) / (phase[after] - phase[after - 1])
            knots[knot] = times[after - 1] + share * (times[after] - times[after - 1])
        else:
            end = min(after, len(phase) - 1)
            knots[knot] = times[end] + (wanted - phase[end]) * pace
    return knots


@kernel
def _read(movement: Signal, knots: Doubles) -> Signal:
    """Read the channels at even steps of phase, from the first knot on: ``(points, 4)``."""
    wave = np.empty(((len(knots) - 1) * _POINTS_PER_KNOT, _N_CHANNELS), np.float32)
    end = len(movement) - 1.001
    for knot in range(len(knots) - 1):
        spacing = (knots[knot + 1] - knots[knot]) / _POINTS_PER_KNOT
        for point in range(_POINTS_PER_KNOT):
            time = min(max(knots[knot] + point * spacing, 0.0), end)
            # Unsigned indices spare numba the test for negative ones, which doubles the speed.
            below, row = np.uint32(time), np.uint32(knot * _POINTS_PER_KNOT + point)
            share = np.float32(time - below)
            for channel in range(_N_CHANNELS):
                low, high = movement[below, channel], movement[below + np.uint32(1), channel]
                wave[row, channel] = low + share * (high - low)
    return wave


@kernel
def _phase_of_magnitude(wave: Signal, width_strides: float) -> Doubles:
    """Return, at each knot, the phase of the magnitude's component at the step frequency.

    The body rises and falls once a step wherever the sensor is, so this gives the phase an origin
    that stays the same from bout to bout.
    """
    sums = np.zeros((len(wave) // _POINTS_PER_KNOT + 1, 2), np.float32)
    for point in range(len(wave)):
        knot = (point + _POINTS_PER_KNOT // 2) // _POINTS_PER_KNOT
        sums[knot, 0] += wave[point, 0] * _COSINES[point % _POINTS_PER_STEP]
        sums[knot, 1] -= wave[point, 0] * _SINES[point % _POINTS_PER_STEP]
    sums = _smooth(sums, width_strides * _KNOTS_PER_STRIDE)
    phase = np.empty(len(sums))
    ahead = 0.0
    for knot in range(len(sums)):
        change = np.arctan2(sums[knot, 1], sums[knot, 0]) / (2 * np.pi) - ahead
        ahead += change - np.rint(change)
        phase[knot] = knot / _KNOTS_PER_STEP + ahead
    return phase


@kernel
def _phase_of_shape(wave: Signal) -> Doubles:
    """Return, at each knot, the phase at which the wave best matches the strides around it.

    Their mean is the wave's shape. A wave that is slightly ahead differs from the shape by the
    shape's slope times the shift, so least squares gives the shift. It sums over the axes, and
    therefore does not depend on how the sensor is turned.
    """
    strides = wave.reshape(-1, _POINTS_PER_STRIDE * _N_CHANNELS)
    shape, values = _smooth(strides, _SHAPE_STRIDES).ravel(), wave.ravel()
    per_knot, lag = _POINTS_PER_KNOT * _N_CHANNELS, _N_CHANNELS
    sums = np.zeros((len(wave) // _POINTS_PER_KNOT + 1, 2), np.float32)
    for knot in range(1, len(sums) - 1):
        start = knot * per_knot - per_knot // 2
        near, own = shape[start - 2 * lag :], values[start:]
        product = square = np.float32(0)
        for at in range(per_knot):
            # The five-point difference, since a plain one flattens the higher harmonics.
            slope = np.float32(2 / 3) * (near[at + 3 * lag] - near[at + lag])
            slope -= np.float32(1 / 12) * (near[at + 4 * lag] - near[at])
            product += (own[at] - near[at + 2 * lag]) * slope
            square += slope * slope
        sums[knot, 0], sums[knot, 1] = product, square
    sums = _smooth(sums, _SHIFT_STRIDES * _KNOTS_PER_STRIDE)
    phase = np.empty(len(sums))
    for knot in range(len(sums)):
        shift = sums[knot, 0] / (sums[knot, 1] + 1e-9) / _POINTS_PER_STEP
        phase[knot] = knot / _KNOTS_PER_STEP + min(max(shift, -_MAX_SHIFT_STEPS), _MAX_SHIFT_STEPS)
    return phase


@kernel
def _smooth(values: Signal, sigma: float) -> Signal:
    """Replace each row by a Gaussian-weighted mean of the rows near it, as far as there are any."""
    n_rows, n_columns = values.shape
    reach = min(int(2.5 * sigma + 0.5), n_rows - 1)
    taps = np.empty(2 * reach + 1, np.float32)
    taps_before = np.zeros(len(taps) + 1, np.float32)
    for tap in range(len(taps)):
        taps[tap] = np.exp(-0.5 * ((tap - reach) / sigma) ** 2)
        taps_before[tap + 1] = taps_before[tap] + taps[tap]
    for tap in range(len(taps)):
        taps[tap] /= taps_before[-1]

    # Rows lie end to end, so that whole lanes can be summed however few columns there are.
    padded = np.zeros(values.size + 2 * reach * n_columns + 2 * LANES, np.float32)
    inner, flat = padded[reach * n_columns :], values.ravel()
    for at in range(values.size):
        inner[at] = flat[at]
    sums = np.empty(values.size + 2 * LANES, np.float32)
    for at in range(0, values.size, 2 * LANES):
        # The processor works on two running sums in the time that it takes for one.
        first = second = spread(0.0)
        for tap in range(len(taps)):
            source, weight = at + tap * n_columns, spread(taps[tap])
            first = add_product(first, load(padded, source), weight)
            second = add_product(second, load(padded, source + LANES), weight)
        store(sums, at, first)
        store(sums, at + LANES, second)

    smoothed = sums[: values.size].reshape(n_rows, n_columns)
    for row in range(n_rows):
        if row < reach or row >= n_rows - reach:
            low, high = max(reach - row, 0), min(reach + n_rows - row, len(taps))
            for column in range(n_columns):
                smoothed[row, column] *= taps_before[-1] / (taps_before[high] - taps_before[low])
    return smoothed
