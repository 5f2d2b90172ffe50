"""What the second network reads: a description of each frame along the ridge.

As in `harmonics`, the scales and offsets only bring each row to about unit size.
"""

from dataclasses import dataclass

import numpy as np

from xcadence._core.jit import kernel
from xcadence._core.lanes import LANES, load, spread, total
from xcadence._core.robust import evidence, harmonics, network
from xcadence._core.robust.channels import EDGE, HOP, WORKING_RATE, Channels, impacts, loudness
from xcadence._core.robust.elementary import f32, unsigned
from xcadence._core.robust.harmonics import View
from xcadence._core.robust.network import Floats, Indices

#: Model format 1 reads only the first rows.
N_BASIC_ROWS = 70
N_ROWS = 145

_WITHIN_FRAME = (np.arange(LANES) < HOP).astype(np.float32)
_N_IMPACT_HARMONICS = 4
#: The rows of the phase advances, and of their shares of power: six harmonics of the magnitude, six
#: of the axes and, beyond the basic rows, four of the impacts.
ADVANCE_ROWS = np.r_[0:12, N_BASIC_ROWS : N_BASIC_ROWS + _N_IMPACT_HARMONICS]
SHARE_ROWS = np.r_[12:24, ADVANCE_ROWS[12:] + _N_IMPACT_HARMONICS]


@dataclass(frozen=True)
class CoarseTrack:
    """The first stage's answer, with a column for each frame that may be walking.

    Attributes
    ----------
    frames : (columns,) int
        Packed as by `network.pack`.
    place : (columns,) float32
        The ridge's stride frequency, in candidates.
    support : (2, columns) float32
        The log odds of that candidate against not walking, and against the best rival.
    maps : (rows, padded seconds) float32
        The inputs of the first network.
    map_columns : (columns,) int
        The column of ``maps`` that stands for each frame.
    """

    frames: Indices
    place: Floats
    support: Floats
    maps: Floats
    map_columns: Indices

    @property
    def cadence(self) -> Floats:
        """Steps per second, to within a few percent."""
        return 2 * evidence.stride_hz_at(self.place)


def inputs(channels: Channels, coarse: CoarseTrack) -> Floats:
    """Return (N_ROWS, padded columns)."""
    frames, blank = np.maximum(coarse.frames, 0), coarse.frames < 0
    stride_hz = evidence.stride_hz_at(coarse.place)
    impact_movement, impact_trend = impacts(channels)
    magnitude = harmonics.view(channels.movement[:1], frames, coarse.place)
    axes = harmonics.view(channels.movement[1:], frames, coarse.place)
    impact = harmonics.view(impact_movement, frames, coarse.place, _N_IMPACT_HARMONICS)
    advances = [harmonics.phase_advances(view, stride_hz) for view in (magnitude, axes, impact)]
    for rows in advances:
        # The last frame of a stretch has no next one to measure a phase advance against.
        rows[..., np.flatnonzero(blank[1:] > blank[:-1])] = 0
    of_magnitude, of_axes, of_impact = advances

    parts = [
        *(of_magnitude[0], of_axes[0], of_magnitude[1], of_axes[1], of_axes[2]),
        *harmonics.wave_shape(magnitude, axes),
        *_own_samples(channels, frames, np.stack([magnitude.power.sum(0), axes.power.sum(0)])),
        *_posture(channels, frames),
        np.log2(stride_hz / evidence.USUAL_STRIDE_HZ),
        np.tanh(np.diff(coarse.place, append=coarse.place[-1])),
        np.tanh(coarse.support / 6),
        ~blank,
        # The basic rows end here.
        *of_impact[:2],
        *_impact_shape(
            impact, magnitude, _frame_samples(impact_movement, frames)[0], impact_trend[frames]
        ),
        _regularity(channels.movement, frames, f32(WORKING_RATE) / stride_hz),
    ]
    padded = network.blank(N_ROWS, len(frames))
    values, first_of_spectrum = network.unpadded(padded, len(frames)), -evidence.N_SPECTRUM_ROWS
    np.concatenate([np.atleast_2d(part) for part in parts], out=values[:first_of_spectrum])
    candidates = np.rint(coarse.place).astype(np.intp)
    evidence.spectrum_along(coarse.maps, coarse.map_columns, candidates, padded[first_of_spectrum:])
    network.clear_blanks(padded, coarse.frames)
    return padded


def _own_samples(channels: Channels, frames: Indices, periodic_power: Floats) -> list[Floats]:
    """Show both views sample by sample, which places steps and edges more sharply than a window."""
    samples = _frame_samples(channels.movement, frames)
    squares = np.einsum("cnf,cnf->nf", samples[1:], samples[1:])
    power, jerk = _power_and_jerk(samples)
    scale = 0.7 / np.sqrt(periodic_power + power + 1e-3)
    size = np.sqrt(squares) * (2 * scale[1]) - 1
    return [samples[0] * scale[0], size, loudness(power) - 1, loudness(jerk) - 1]


def _posture(channels: Channels, frames: Indices) -> list[Floats]:
    """Return how fast gravity turns, its size, and by how much the mean magnitude exceeds it."""
    trend, following = (channels.trend.take(at, axis=1, mode="clip") for at in (frames, frames + 1))
    turn = ((following[1:] - trend[1:]) ** 2).sum(axis=0)
    gravity = np.linalg.norm(trend[1:], axis=0)
    excess = (trend[0] - gravity) ** 2
    return [loudness(turn), np.minimum(gravity, 1.5) - 1, loudness(excess)]


def _impact_shape(impact: View, magnitude: View, samples: Floats, level: Floats) -> list[Floats]:
    """Return when in the stride the impacts come, their samples, their size and their rhythm."""
    timing = impact.relative(2, 0.03)[0] * magnitude.relative(2, 0.01)[0].conj()
    depth = 3 * np.sqrt(impact.power) / (level + 0.01) - 0.5
    return [timing.real, timing.imag, samples / (level + 0.02), loudness(level * level) - 1, depth]


@kernel
def _frame_samples(movement: Floats, frames: Indices) -> Floats:
    """Return (channels, HOP, frames)."""
    out = np.empty((len(movement), HOP, len(frames)), np.float32)
    for channel in range(len(movement)):
        for t, frame in enumerate(frames):
            for n in range(HOP):
                out[channel, n, t] = movement[channel, unsigned(EDGE + HOP * frame + n)]
    return out


@kernel
def _power_and_jerk(samples: Floats) -> Floats:
    """Return the mean square of the samples, and of their differences: (2, 2 views, frames)."""
    out = np.zeros((2, 2, samples.shape[2]), np.float32)
    for channel in range(4):
        power, jerk = out[0, min(channel, 1)], out[1, min(channel, 1)]
        for n in range(HOP):
            now, before = samples[channel, n], samples[channel, max(n - 1, 0)]
            for t in range(len(now)):
                power[t] += now[t] * now[t] / f32(HOP)
                jerk[t] += (now[t] - before[t]) * (now[t] - before[t]) / f32(HOP - 1)
    return out


@kernel
def _regularity(movement: Floats, frames: Indices, stride_samples: Floats) -> Floats:
    """Correlate each frame with the signal a stride and a step before and after, in both views.

    The longest stride is 61 samples, which ``EDGE`` leaves room for.
    """
    out = np.empty((8, len(frames)), np.float32)
    own, last = load(_WITHIN_FRAME, 0), movement.shape[1] - LANES
    for t, frame in enumerate(frames):
        at = EDGE + HOP * frame
        for index, strides in enumerate((-1.0, 1.0, -0.5, 0.5)):
            other = min(at + int(np.rint(strides * stride_samples[t])), last)
            product = power = spread(0.0)
            for channel in range(4):
                row = channel * movement.shape[1]
                here, there = load(movement, row + at) * own, load(movement, row + other) * own
                product, power = product + here * there, power + here * here + there * there
                if channel == 0 or channel == 3:
                    correlation = f32(2) * total(product) / (total(power) + f32(1e-3))
                    out[2 * index + min(channel, 1), t] = correlation
                    product = power = spread(0.0)
    return out
