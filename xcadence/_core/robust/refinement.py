"""The second fitted stage: the exact cadence, whether it is walking, and how far to trust it."""

from dataclasses import dataclass

import numpy as np

from xcadence._core.robust import harmonics
from xcadence._core.robust.channels import Channels
from xcadence._core.robust.evidence import CANDIDATES_HZ
from xcadence._core.robust.harmonics import DRIFT_ROWS, DRIFT_SCALE, N_CLOCKS, SHARE_ROWS
from xcadence._core.robust.network import Floats, Indices, Layer

# The rows of the outputs: a vote for each clock and for the ridge itself, then three more.
VOTE_ROWS = slice(0, N_CLOCKS + 1)
CORRECTION_ROW, WALKING_ROW, CONFIDENCE_ROW = range(N_CLOCKS + 1, N_CLOCKS + 4)
CORRECTION_SCALE = 0.1
N_INPUTS = harmonics.N_ROWS + 4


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
        return np.float32(2 * CANDIDATES_HZ[0]) * np.exp2(self.place / 12)


def inputs(channels: Channels, ridge: Ridge) -> Floats:
    """Return what the network reads: (N_INPUTS, columns)."""
    values = np.empty((N_INPUTS, len(ridge.frames)), np.float32)
    values[:-4] = harmonics.describe(channels, np.maximum(ridge.frames, 0), ridge.place)
    values[-4:-2] = np.tanh(ridge.support / 6)
    values[-2] = np.tanh(np.diff(ridge.place, append=ridge.place[-1]))
    values[-1] = 1
    blank = ridge.frames < 0
    # The last frame of a stretch has no next one to measure a phase advance against.
    values[: SHARE_ROWS.stop + harmonics.N_HARMONICS, np.roll(blank, -1)] = 0
    values[:, blank] = 0
    return values


def votes(values: Floats, outputs: Floats) -> Floats:
    """Return the weight of each clock, and last of the ridge. A silent harmonic gets next to none."""
    odds = outputs[VOTE_ROWS].copy()
    odds[:N_CLOCKS] += 3 * values[SHARE_ROWS]
    odds = np.exp(odds - odds.max(axis=0))
    return odds / odds.sum(axis=0)


def drift(values: Floats, weights: Floats) -> Floats:
    """Return by what fraction the clocks run ahead of the ridge, from each frame to the next."""
    return np.einsum("kn,kn->n", weights[:N_CLOCKS], values[DRIFT_ROWS]) / DRIFT_SCALE


def over_two_seconds(rates: Floats) -> Floats:
    """Average, for each frame, the rates of the two intervals before it and the two after."""
    pairs = rates + np.roll(rates, 1)
    return (np.roll(pairs, 1) + np.roll(pairs, -1)) / 4


def cadence(values: Floats, outputs: Floats, coarse: Floats) -> Floats:
    """Return steps per second, given the ridge's own coarse cadence."""
    ahead = drift(values, votes(values, outputs)) + CORRECTION_SCALE * outputs[CORRECTION_ROW]
    return over_two_seconds(coarse * (1 + ahead))
