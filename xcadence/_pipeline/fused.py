"""One task of ``estimate``: from a block of samples to every variable of its frames."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xcadence._core import wear
from xcadence._model.units import check_in_g
from xcadence._model.variables import VARIABLES
from xcadence._pipeline.blocks import Block
from xcadence._pipeline.frames import Frames, offset, overlap
from xcadence._pipeline.methods import IsGait, Paper, Robust, Track

#: A task returns one record for each frame, so that all variables come from one pass.
RECORD = np.dtype([(name, v.dtype) for name, v in VARIABLES.items() if name != "activity"], True)
#: No worn sensor reads this much. Such values are codes for "missing", like -9999.
_MAX_G = 1000.0


@dataclass(frozen=True)
class Estimator:
    """All that a task needs besides its samples."""

    frames: Frames
    method: Paper | Robust
    nonwear_minutes: float
    #: Whether nothing has looked at the values yet, as with a Dask array of the user's own.
    checks_units: bool

    def span(self, numbers: range) -> range:
        """Return the positions of the samples that these frames depend on."""
        tracked, epochs = self._tracked_span(numbers), self._epoch_edges(numbers)[1]
        return range(min(tracked.start, int(epochs[0])), max(tracked.stop, int(epochs[-1])))

    def __call__(self, block: Block, gait: NDArray[Any] | None = None) -> NDArray[Any]:
        """Return a `RECORD` for each frame. ``gait`` is a chunk that holds its `Intervals`."""
        records = np.empty(len(block.outputs), RECORD)
        for name in RECORD.names or ():
            records[name] = VARIABLES[name].fill
        if not block.values.size:
            return records
        block = Block(block.outputs, block.values.astype(np.float32, copy=False), block.start)
        is_gait = None if gait is None else gait.item().holds
        for tile in self.frames.tiles(block.outputs):
            self._track(block, tile, records[offset(tile, block.outputs)], is_gait)
        if (is_present := records["worn"].copy()).any():
            records["worn"] &= ~self._is_unworn(block)
            walking = records["walking"] = records["worn"] & np.isfinite(records["cadence"])
            for name in Track._fields:
                records[name][~walking] = np.nan
            steps = np.where(walking, records["cadence"] * np.float32(self.frames.hop), 0)
            records["steps"][is_present] = steps[is_present]
        return records

    def _tracked_span(self, numbers: range) -> range:
        context = self.frames.widen(numbers, self.method.context_seconds)
        return self.frames.span(context, self.method.reach_seconds)

    def _track(
        self, block: Block, tile: range, records: NDArray[Any], is_gait: IsGait | None
    ) -> None:
        """Fill in a tile's `Track`, and mark its frames with data as worn."""
        acc, start = block.cut(self._tracked_span(tile))
        if self.checks_units:
            check_in_g(acc)
        context = self.frames.widen(tile, self.method.context_seconds)
        for run in self.frames.runs(_is_present(acc), start):
            if owed := overlap(run.numbers, tile):
                tracked = overlap(run.numbers, context)
                seconds = self.frames.seconds(tracked)
                track = self.method.track(
                    acc[:, run.samples], run.sampling, seconds, self.frames.hop, is_gait
                )
                of_run = records[offset(owed, tile)]
                for name, values in track._asdict().items():
                    of_run[name] = values[offset(owed, tracked)]
                of_run["worn"] = True

    @property
    def _min_epochs(self) -> int:
        return math.ceil(self.nonwear_minutes * 60 / wear.EPOCH_SECONDS - 1e-9)

    def _epoch_of(self, numbers: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.floor(numbers * self.frames.hop / wear.EPOCH_SECONDS + 1e-9).astype(np.int64)

    def _epoch_edges(self, numbers: range) -> tuple[int, NDArray[np.int64]]:
        """Return the first epoch that can decide these frames' wear, and all their edges."""
        first, last = self._epoch_of(np.array([numbers[0], numbers[-1]]))
        epochs = np.arange(first - self._min_epochs + 1, last + self._min_epochs + 1)
        return int(epochs[0]), self.frames.sampling.positions(epochs * wear.EPOCH_SECONDS)

    def _is_unworn(self, block: Block) -> NDArray[np.bool_]:
        first, edges = self._epoch_edges(block.outputs)
        edges = (edges - block.start).clip(0, block.values.shape[1])
        is_unworn = wear.unworn_epochs(block.values, edges, self._min_epochs)
        return is_unworn[self._epoch_of(np.arange(block.outputs.start, block.outputs.stop)) - first]


def _is_present(acc: NDArray[np.float32]) -> NDArray[np.bool_]:
    # Most tiles have no gap, which two reductions show faster than a test of every sample.
    if acc.size and acc.min() > -_MAX_G and acc.max() < _MAX_G:
        return np.ones(acc.shape[1], bool)
    return np.asarray((np.abs(acc) < _MAX_G).all(axis=0))
