"""The second fitted stage: the exact cadence, whether it is walking, and how far to trust it."""

from dataclasses import dataclass

import numpy as np

from xcadence._core.robust import harmonics
from xcadence._core.robust.channels import EDGE, HOP, Channels, loudness
from xcadence._core.robust.evidence import stride_hz_at
from xcadence._core.robust.harmonics import DRIFT_SCALE, N_CLOCKS, views
from xcadence._core.robust.network import Floats, Indices, Layer

N_INPUTS = 70
# The first rows of the inputs.
DRIFT_ROWS, _SHARE_ROWS = slice(0, N_CLOCKS), slice(N_CLOCKS, 2 * N_CLOCKS)

# The rows of the outputs: a vote for each clock and for the ridge itself, then three more.
VOTE_ROWS = slice(0, N_CLOCKS + 1)
CORRECTION_ROW, WALKING_ROW, CONFIDENCE_ROW = range(N_CLOCKS + 1, N_CLOCKS + 4)
CORRECTION_SCALE = 0.1


def _wiring() -> tuple[Layer, ...]:
    layers = [Layer(np.arange(N_INPUTS)[None], np.zeros(N_INPUTS, np.intp), 32)]
    for shift in (1, 2, 4, 8, 1):
        layers.append(layers[-1].then(32, [-shift, 0, shift], residual=True))
    return *layers, layers[-1].then(CONFIDENCE_ROW + 1, [0], rectified=False)


LAYERS = _wiring()


@dataclass(frozen=True)
class Ridge:
    """The first stage's answer, with a column for each frame that may be walking.

    Attributes
    ----------
    frames : (columns,) int
        Packed as by `network.pack`.
    place : (columns,) float32
        The stride frequency, in candidates.
    support : (2, columns) float32
        The log odds of that candidate against not walking, and against the best rival.
    """

    frames: Indices
    place: Floats
    support: Floats

    @property
    def cadence(self) -> Floats:
        """Steps per second, to within a few percent."""
        return 2 * stride_hz_at(self.place)


def inputs(channels: Channels, ridge: Ridge) -> Floats:
    """Return what the network reads: (N_INPUTS, columns)."""
    frames, blank = np.maximum(ridge.frames, 0), ridge.frames < 0
    stride_hz = stride_hz_at(ridge.place)
    z = harmonics.amplitudes(channels.movement, frames, ridge.place)
    power = views((z * z.conj()).real)
    clocks = harmonics.clocks(z, power, stride_hz)
    # The last frame of a stretch has no next one to measure a phase advance against.
    clocks[:, np.roll(blank, -1)] = 0
    values = np.vstack(
        [
            clocks,
            harmonics.wave_shape(z, power),
            _own_samples(channels, frames, power.sum(axis=1)),
            _posture(channels, frames),
            np.log2(stride_hz / 0.9),
            np.tanh(np.diff(ridge.place, append=ridge.place[-1])),
            np.tanh(ridge.support / 6),
            ~blank,
        ]
    )
    values[:, blank] = 0
    return values


def _own_samples(channels: Channels, frames: Indices, periodic_power: Floats) -> Floats:
    """Show both views sample by sample, which places steps and edges more sharply than a window."""
    positions = EDGE + HOP * frames + np.arange(HOP)[:, None]
    samples = channels.movement.take(positions, axis=1)
    squares = views(samples * samples)
    power, jerk = squares.mean(axis=1), views(np.diff(samples, axis=1) ** 2).mean(axis=1)
    scale = 0.7 / np.sqrt(periodic_power + power + 1e-3)
    size = 2 * np.sqrt(squares[1]) * scale[1] - 1
    return np.vstack([samples[0] * scale[0], size, loudness(power) - 1, loudness(jerk) - 1])


def _posture(channels: Channels, frames: Indices) -> Floats:
    """Return how fast gravity turns, its size, and by how much the mean magnitude exceeds it."""
    trend, following = (channels.trend.take(at, axis=1, mode="clip") for at in (frames, frames + 1))
    turn = ((following[1:] - trend[1:]) ** 2).sum(axis=0)
    gravity = np.linalg.norm(trend[1:], axis=0)
    excess = (trend[0] - gravity) ** 2
    return np.stack([loudness(turn), np.minimum(gravity, 1.5) - 1, loudness(excess)])


def votes(values: Floats, outputs: Floats) -> Floats:
    """Return the weight of each clock, and last of the ridge. A silent clock gets next to none."""
    odds = outputs[VOTE_ROWS].copy()
    odds[:N_CLOCKS] += 3 * values[_SHARE_ROWS]
    odds = np.exp(odds - odds.max(axis=0))
    return np.asarray(odds / odds.sum(axis=0))


def drift(values: Floats, weights: Floats) -> Floats:
    """Return by what fraction the clocks run ahead of the ridge, from each frame to the next."""
    return np.asarray((weights[:N_CLOCKS] * values[DRIFT_ROWS]).sum(axis=0) / DRIFT_SCALE)


def over_two_seconds(rates: Floats) -> Floats:
    """Average, for each frame, the rates of the two intervals before it and the two after."""
    pairs = rates + np.roll(rates, 1)
    return np.asarray((np.roll(pairs, 1) + np.roll(pairs, -1)) / 4)


def cadence(values: Floats, outputs: Floats, coarse: Floats) -> Floats:
    """Return steps per second, given the ridge's own coarse cadence."""
    ahead = drift(values, votes(values, outputs)) + CORRECTION_SCALE * outputs[CORRECTION_ROW]
    return over_two_seconds(coarse * (1 + ahead))
