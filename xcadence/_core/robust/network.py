"""The small convolutional networks that both fitted stages are made of.

Values are (rows, columns) arrays with one column for each moment. A layer reads chosen rows at
chosen shifts in time, and may repeat that for several candidates with the same weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xcadence._core.jit import kernel
from xcadence._core.lanes import LANES, add_product, larger, load, spread, store

Floats = NDArray[np.float32]
Indices = NDArray[np.intp]

PAD = 16
"""Columns of zeros on each side of a layer's values, which bound its shifts."""


@dataclass(frozen=True)
class Layer:
    """The wiring of one layer. Its weights are (taps + 1, width), with the biases last.

    Output ``k`` of candidate ``c`` lands in row ``c * width + k``.
    """

    rows: Indices  # (candidates, taps)
    shifts: Indices  # (taps,)
    width: int  # a multiple of four
    rectified: bool = True
    residual: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of its weights."""
        return len(self.shifts) + 1, self.width

    def then(
        self, width: int, shifts: Sequence[int], *, rectified: bool = True, residual: bool = False
    ) -> "Layer":
        """Wire a layer that reads all of this one's outputs at each of the shifts."""
        outputs = np.arange(len(self.rows) * self.width).reshape(-1, self.width)
        taps = np.repeat(np.array(shifts, np.intp), self.width)
        return Layer(np.tile(outputs, len(shifts)), taps, width, rectified, residual)

    def offsets(self, n_columns: int) -> Indices:
        """Return where each tap starts in a flattened, padded input."""
        return self.rows * n_columns + self.shifts

    def apply(self, weights: Floats, values: Floats) -> Floats:
        """Return the outputs for padded values, before any residual is added."""
        out = np.empty((len(self.rows) * self.width, values.shape[1]), np.float32)
        floor = 0.0 if self.rectified else -np.inf
        _convolve(values, self.offsets(values.shape[1]), weights, floor, out)
        return out


@kernel
def _convolve(values: Floats, offsets: Indices, weights: Floats, floor: float, out: Floats) -> None:
    n_candidates, n_taps = offsets.shape
    width, n_columns = weights.shape[1], out.shape[1]
    lowest, zero = spread(floor), spread(0.0)
    for row in range(len(out)):
        store(out, row * n_columns, zero)
        store(out, (row + 1) * n_columns - LANES, zero)
    for candidate in range(n_candidates):
        for column in range(PAD, n_columns - PAD, LANES):
            for k in range(0, width, 4):
                a, b = spread(weights[n_taps, k]), spread(weights[n_taps, k + 1])
                c, d = spread(weights[n_taps, k + 2]), spread(weights[n_taps, k + 3])
                for tap in range(n_taps):
                    x = load(values, offsets[candidate, tap] + column)
                    a = add_product(a, x, spread(weights[tap, k]))
                    b = add_product(b, x, spread(weights[tap, k + 1]))
                    c = add_product(c, x, spread(weights[tap, k + 2]))
                    d = add_product(d, x, spread(weights[tap, k + 3]))
                at = (candidate * width + k) * n_columns + column
                store(out, at, larger(a, lowest))
                store(out, at + n_columns, larger(b, lowest))
                store(out, at + 2 * n_columns, larger(c, lowest))
                store(out, at + 3 * n_columns, larger(d, lowest))


def padded(values: Floats) -> Floats:
    """Copy values between the zeros that layers need; they start at column ``PAD``."""
    n_rows, n_columns = values.shape
    out = np.zeros((n_rows, 2 * PAD + -(-n_columns // LANES) * LANES), np.float32)
    out[:, PAD : PAD + n_columns] = values
    return out


def reach(layers: Sequence[Layer]) -> int:
    """Return how many columns away an input can still change an output."""
    return sum(int(np.abs(layer.shifts).max()) for layer in layers)


def run(layers: Sequence[Layer], weights: Sequence[Floats], values: Floats, piece: int) -> Floats:
    """Evaluate a network, ``piece`` columns at a time so that its layers stay in the cache."""
    halo, n_columns = reach(layers), values.shape[1]
    out = np.empty((len(layers[-1].rows) * layers[-1].width, n_columns), np.float32)
    for start in range(0, n_columns, piece - 2 * halo):
        first, stop = max(start - halo, 0), min(start + piece - 2 * halo, n_columns)
        hidden = padded(values[:, first : stop + halo])
        for layer, matrix in zip(layers, weights, strict=True):
            hidden, before = layer.apply(matrix, hidden), hidden
            if layer.residual:
                hidden += before
        out[:, start:stop] = hidden[:, PAD + start - first : PAD + stop - first]
    return out


def pack(chosen: NDArray[np.bool_], spacing: int) -> Indices:
    """List the chosen moments, with ``spacing`` blanks (-1) round each unbroken stretch.

    Only these become columns, so time that is left out costs nothing, and with blanks as wide as a
    network's reach one stretch cannot influence the next.
    """
    moments = np.flatnonzero(chosen)
    places = np.arange(len(moments)) + spacing * np.cumsum(np.diff(moments, prepend=-2) > 1)
    columns = np.full(places.max(initial=0) + 1 + spacing, -1)
    columns[places] = moments
    return columns
