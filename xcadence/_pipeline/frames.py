"""Frames and tiles on the absolute time grid.

Frames are numbered from elapsed zero, and computed in fixed tiles of those numbers, each from its
own samples and margin. A block is whole tiles. No value can therefore depend on how the input is
chunked, on the size of blocks, or on the scheduler.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.sampling import Sampling

#: Long enough for the margins to add only a few percent, and short enough to stay in the cache.
TILE_SECONDS = 1800.0
#: Short hops get shorter tiles, which bounds the size of a time-frequency matrix.
MAX_TILE_FRAMES = 18_000
#: Fewer samples between two gaps hold no stride, and count as missing.
MIN_RUN_SECONDS = 2.0


class GapFreeRun(NamedTuple):
    """Samples without a gap: where they lie, when they were taken, and their frames' numbers."""

    samples: slice
    sampling: Sampling
    numbers: range


@dataclass(frozen=True)
class Frames:
    """The frames of a series: every whole multiple of the hop that its samples cover."""

    sampling: Sampling
    hop: float

    def __post_init__(self) -> None:
        if not self.numbers:
            raise InputError(
                f"The {self.sampling.n_samples} samples hold no whole multiple of the hop, "
                f"{self.hop:g} s. Select a longer span, or use a shorter hop."
            )

    @property
    def numbers(self) -> range:
        """The frames' numbers; frame ``k`` is centred at ``k * hop``."""
        return self.of_samples(0, self.sampling.n_samples)

    @property
    def tile_frames(self) -> int:
        """The number of frames in a whole tile."""
        return min(math.ceil(TILE_SECONDS / self.hop), MAX_TILE_FRAMES)

    def tiles(self, numbers: range) -> list[range]:
        """Split frames into tiles."""
        return split(numbers, self.tile_frames)

    def blocks(self, block_seconds: float) -> list[range]:
        """Split all frames into blocks of whole tiles."""
        n_tiles = max(1, round(block_seconds / (self.tile_frames * self.hop)))
        return split(self.numbers, n_tiles * self.tile_frames)

    def span(self, numbers: range, margin_seconds: float) -> range:
        """Return the positions of the samples within a margin of these frames."""
        ends = [numbers[0] * self.hop - margin_seconds, numbers[-1] * self.hop + margin_seconds]
        first, last = self.sampling.positions(ends).tolist()
        return range(first, last + 1)

    def of_samples(self, start: int, stop: int) -> range:
        """Return the frames whose nearest sample is at a position from ``start`` to ``stop``."""
        first, rate = self.sampling.first_seconds, self.sampling.rate
        low, high = (math.ceil((first + (k - 0.5) / rate) / self.hop - 1e-6) for k in (start, stop))
        return range(low, high)

    def widen(self, numbers: range, seconds: float) -> range:
        """Add the frames within some seconds on each side."""
        n_frames = math.ceil(seconds / self.hop - 1e-6)
        return range(numbers.start - n_frames, numbers.stop + n_frames)

    def runs_between(self, gaps: NDArray[np.int64], span: range) -> Iterator[GapFreeRun]:
        """Yield the gap-free runs in a span of positions. Each gap is a start and a stop."""
        first, rate = self.sampling.first_seconds, self.sampling.rate
        inner = gaps[(gaps[:, 1] > span.start) & (gaps[:, 0] < span.stop)]
        edges = np.concatenate([[span.start], inner.ravel(), [span.stop]]).reshape(-1, 2)
        is_long = edges[:, 1] - edges[:, 0] >= MIN_RUN_SECONDS * rate - 1e-6
        for low, high in edges[is_long].tolist():
            sampling = Sampling(rate, first + low / rate, high - low)
            yield GapFreeRun(offset(range(low, high), span), sampling, self.of_samples(low, high))

    def seconds(self, numbers: range) -> NDArray[np.float64]:
        """Return the elapsed times of frames."""
        return np.arange(numbers.start, numbers.stop, dtype=np.float64) * self.hop


def split(numbers: range, size: int) -> list[range]:
    """Cut a range at the multiples of a size."""
    cuts = range((numbers.start // size + 1) * size, numbers.stop, size)
    return [range(*ends) for ends in pairwise([numbers.start, *cuts, numbers.stop])]


def overlap(a: range, b: range) -> range:
    """Return the numbers in both of two ranges."""
    return range(max(a.start, b.start), min(a.stop, b.stop))


def offset(numbers: range, within: range) -> slice:
    """Return where some numbers lie in an array that holds one value for each of ``within``."""
    return slice(numbers.start - within.start, numbers.stop - within.start)
