"""A block's samples, made ready for use: holes bridged, and described second by second.

Seconds and epochs are numbered from elapsed zero, like frames, so that none of their values depends
on the block that it was computed in.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from xcadence._core import wear
from xcadence._core.holes import bridge, missing_runs
from xcadence._core.moments import AxisMoments, moments_of
from xcadence._core.wear import EPOCH_SECONDS, Epochs
from xcadence._model.sampling import Sampling
from xcadence._pipeline.blocks import Block


@dataclass(frozen=True)
class DescribedBlock:
    """A block of acceleration, with the statistics of all the epochs that its samples touch."""

    block: Block
    #: The start and stop of each run of missing samples in the block, with shape ``(gaps, 2)``.
    gaps: NDArray[np.int64]
    #: The numbers of the epochs.
    numbers: range
    #: Where each of their seconds begins in the block, and where the last one ends.
    edges: NDArray[np.int64]
    seconds: AxisMoments

    @cached_property
    def epochs(self) -> Epochs:
        """How the sensor moves in each epoch."""
        return wear.classify_epochs(self.seconds)

    @cached_property
    def has_movement(self) -> NDArray[np.bool_]:
        """Whether each second moves enough to be part of a walk."""
        return wear.seconds_with_movement(self.seconds)

    def second_at(self, elapsed_seconds: NDArray[np.float64]) -> NDArray[np.int64]:
        """Return the index in `seconds` of each time, or of the nearest second that is held."""
        # The allowance keeps a frame on the start of a second from being rounded down.
        numbers = np.floor(elapsed_seconds + 1e-6).astype(np.int64)
        return (numbers - self.numbers.start * EPOCH_SECONDS).clip(0, len(self.edges) - 2)


def describe(block: Block, sampling: Sampling, *, bridges: bool) -> DescribedBlock:
    """Compute the statistics of a block that holds some samples.

    If ``bridges`` is false, holes stay as they are, and gaps are not looked for.
    """
    acc = block.values
    if acc.dtype != np.float32 or acc.strides[1] != acc.itemsize:
        acc = np.ascontiguousarray(acc, np.float32)
    first, last = (
        epoch_at(sampling.first_seconds + position / sampling.rate)
        for position in (block.start, block.start + acc.shape[1] - 1)
    )
    # A frame may lie in the epoch next to that of its nearest sample.
    numbers = range(first - 1, last + 2)
    starts = np.arange(numbers.start * EPOCH_SECONDS, numbers.stop * EPOCH_SECONDS + 1)
    edges = (sampling.positions(starts) - block.start).clip(0, acc.shape[1])
    seconds, gaps = moments_of(acc, edges), np.empty((0, 2), np.int64)
    if bridges and seconds.count.sum() < acc.shape[1]:
        missing = missing_runs(acc)
        acc, gaps = bridge(acc, missing, sampling.rate)
        if len(gaps) < len(missing):
            seconds = moments_of(acc, edges)
    return DescribedBlock(Block(block.outputs, acc, block.start), gaps, numbers, edges, seconds)


def epoch_at(elapsed_seconds: float) -> int:
    """Return the number of the epoch that holds a time."""
    return math.floor((elapsed_seconds + 1e-6) / EPOCH_SECONDS)


def epoch_span(numbers: range, sampling: Sampling) -> range:
    """Return the positions of the samples in these epochs."""
    ends = [numbers.start * EPOCH_SECONDS, numbers.stop * EPOCH_SECONDS]
    return range(*sampling.positions(ends).tolist())
