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

#: Columns of zeros on each side of a layer's values, which bound its shifts.
PAD = LANES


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

    @property
    def floor(self) -> float:
        """The least output, before any residual is added."""
        return 0.0 if self.rectified else -np.inf

    def apply(self, weights: Floats, values: Floats, out: Floats) -> None:
        """Write this layer's outputs, without any residual. Both arrays are padded."""
        by_candidate = out.reshape(len(self.rows), self.width, -1)
        _convolve_each(values, self.offsets(values.shape[1]), weights, self.floor, by_candidate)


def blank(n_rows: int, n_columns: int) -> Floats:
    """Make room for a layer's values, which start at column ``PAD``, between zeros."""
    # An odd number of lanes keeps the rows from competing for the same few lines of the cache.
    n_lanes = -(-n_columns // LANES) | 1
    return np.zeros((n_rows, 2 * PAD + n_lanes * LANES), np.float32)


def unpadded(values: Floats, n_columns: int) -> Floats:
    """View the columns that lie between the padding."""
    return values[:, PAD : PAD + n_columns]


@kernel
def clear_blanks(values: Floats, packed: Indices) -> None:
    """Set the columns of padded values to zero where `pack` put a blank."""
    kept = (packed >= 0).astype(np.float32)
    for row in range(len(values)):
        columns = values[row, PAD:]
        for t in range(len(kept)):
            columns[t] *= kept[t]


def reach(layers: Sequence[Layer]) -> int:
    """Return how many columns away an input can still change an output."""
    return sum(int(np.abs(layer.shifts).max()) for layer in layers)


def run(layers: Sequence[Layer], weights: Sequence[Floats], values: Floats) -> Floats:
    """Evaluate a network whose later layers were each wired by `Layer.then`. Both are padded."""
    out = _run(
        values,
        tuple(layer.offsets(values.shape[1]) for layer in layers),
        tuple(weights),
        np.array([layer.floor for layer in layers]),
        np.array([layer.residual for layer in layers]),
    )
    return out.reshape(-1, values.shape[1])


def pack(chosen: NDArray[np.bool_], spacing: int, *, keep_short_gaps: bool = False) -> Indices:
    """List the chosen moments, with ``spacing`` blanks (-1) round each unbroken stretch.

    Only these become columns, so time that is left out costs nothing, and with blanks as wide as a
    network's reach one stretch cannot influence the next. With ``keep_short_gaps``, a gap that is
    shorter than that keeps its true length, and the network sees across it.
    """
    moments = np.flatnonzero(chosen)
    gaps = np.diff(moments, prepend=-spacing - 1) - 1
    blanks = np.minimum(gaps, spacing) if keep_short_gaps else spacing * (gaps > 0)
    places = np.arange(len(moments)) + np.cumsum(blanks)
    columns = np.full(places.max(initial=0) + 1 + spacing, -1)
    columns[places] = moments
    return columns


@kernel
def _run(
    inputs: Floats,
    offsets: tuple[Indices, ...],
    weights: tuple[Floats, ...],
    floors: NDArray[np.float64],
    residuals: NDArray[np.bool_],
) -> Floats:
    """Take one candidate at a time through every layer, so that its values stay in the cache."""
    n_candidates, n_columns, last = len(offsets[0]), inputs.shape[1], len(weights) - 1
    widest = max([matrix.shape[1] for matrix in weights])
    scratch = np.empty((2, widest, n_columns), np.float32)
    out = np.empty((n_candidates, weights[last].shape[1], n_columns), np.float32)
    for candidate in range(n_candidates):
        values = inputs
        for depth, matrix in enumerate(weights):
            # In the scratch space, every candidate is wired as the first one is.
            starts = offsets[depth][0 if depth else candidate]
            hidden = out[candidate] if depth == last else scratch[depth % 2]
            _convolve(values, starts, matrix, floors[depth], hidden)
            if residuals[depth]:
                for at in range(0, matrix.shape[1] * n_columns, LANES):
                    store(hidden, at, load(hidden, at) + load(values, at))
            values = hidden
    return out


@kernel
def _convolve_each(
    values: Floats, offsets: Indices, weights: Floats, floor: float, out: Floats
) -> None:
    for candidate in range(len(offsets)):
        _convolve(values, offsets[candidate], weights, floor, out[candidate])


@kernel
def _convolve(values: Floats, starts: Indices, weights: Floats, floor: float, out: Floats) -> None:
    """Compute one candidate's outputs, four rows at a time, which is what the registers hold."""
    n_taps, width, n_columns = len(starts), weights.shape[1], out.shape[1]
    lowest, zero = spread(floor), spread(0.0)
    for row in range(width):
        store(out, row * n_columns, zero)
        store(out, (row + 1) * n_columns - PAD, zero)
    for column in range(PAD, n_columns - PAD, LANES):
        for four in range(width // 4):
            k = 4 * four
            a, b = spread(weights[n_taps, k]), spread(weights[n_taps, k + 1])
            c, d = spread(weights[n_taps, k + 2]), spread(weights[n_taps, k + 3])
            for tap in range(n_taps):
                x = load(values, starts[tap] + column)
                a = add_product(a, x, spread(weights[tap, k]))
                b = add_product(b, x, spread(weights[tap, k + 1]))
                c = add_product(c, x, spread(weights[tap, k + 2]))
                d = add_product(d, x, spread(weights[tap, k + 3]))
            at = k * n_columns + column
            store(out, at, larger(a, lowest))
            store(out, at + n_columns, larger(b, lowest))
            store(out, at + 2 * n_columns, larger(c, lowest))
            store(out, at + 3 * n_columns, larger(d, lowest))
