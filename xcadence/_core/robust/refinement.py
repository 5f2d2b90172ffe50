"""The second fitted stage: the exact cadence, whether it is walking, and how far to trust it."""

from collections.abc import Sequence

import numpy as np

from xcadence._core.robust.features import ADVANCE_ROWS, SHARE_ROWS
from xcadence._core.robust.harmonics import ADVANCE_SCALE
from xcadence._core.robust.network import Floats, Layer

# The outputs are a vote for each phase advance and for the ridge itself, and then these three.
CORRECTION_ROW, WALKING_ROW, CONFIDENCE_ROW = -3, -2, -1
#: An output of 1 changes the cadence by a tenth.
CORRECTION_SCALE = 0.1
#: This undoes the scale of the share's logarithm, so that before the network has any say, a
#: harmonic's vote is about in proportion to its power.
SHARE_WEIGHT = 3


def wiring(
    n_inputs: int, width: int, dilations: Sequence[int], n_advances: int
) -> tuple[Layer, ...]:
    """Wire a stack of dilated, residual convolutions in time."""
    layers = [Layer(np.arange(n_inputs)[None], np.zeros(n_inputs, np.intp), width)]
    for shift in dilations:
        layers.append(layers[-1].then(width, [-shift, 0, shift], residual=True))
    return *layers, layers[-1].then(n_advances + 4, [0], rectified=False)


def votes(values: Floats, outputs: Floats) -> Floats:
    """Return the weight of each phase advance, and last of the ridge. They add up to 1."""
    odds = outputs[:CORRECTION_ROW].copy()
    odds[:-1] += SHARE_WEIGHT * values[SHARE_ROWS[: len(odds) - 1]]
    # Without the floor, a vote too small for float32 would make every sum with it very slow.
    odds = np.exp(np.maximum(odds - odds.max(axis=0), -30))
    return np.asarray(odds / odds.sum(axis=0))


def cadence(values: Floats, outputs: Floats, coarse: Floats) -> Floats:
    """Return steps per second over 2 s, given the ridge's own coarse cadence."""
    weights = votes(values, outputs)[:-1]
    ahead = np.einsum("af,af->f", weights, values[ADVANCE_ROWS[: len(weights)]]) / ADVANCE_SCALE
    rates = coarse * (1 + ahead + CORRECTION_SCALE * outputs[CORRECTION_ROW])
    # Each rate holds from its frame to the next, so a frame takes two before it and two after.
    pairs = rates + np.roll(rates, 1)
    return np.asarray((np.roll(pairs, 1) + np.roll(pairs, -1)) / 4)
