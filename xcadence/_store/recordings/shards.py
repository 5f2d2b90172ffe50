"""Writing one sensor's samples as they stream by, a shard at a time."""

from typing import Any

import numpy as np
import xxhash
from numpy.typing import NDArray

from xcadence._readers.limits import MAX_SPAN_DAYS
from xcadence._store.arrays import open_array
from xcadence._store.lock import Claim
from xcadence._store.recordings.layout import (
    ACCELERATION,
    IDLE,
    MISSING,
    describe_samples,
    pack,
    shard_samples,
)


class ShardWriter:
    """Writes a sensor as the only one of arrays of its own, under ``key`` in the claimed store."""

    def __init__(self, claim: Claim, key: str, rate: float) -> None:
        #: One past the last sample, and that sample.
        self.stop = 0
        self.last = np.full((3, 1), np.nan, np.float32)
        self._claim, self._folder = claim, claim.folder.child(key)
        self._length = shard_samples(rate)
        # The true length is not known yet. This one exceeds any that placement and reading allow.
        endless = (1, 1, 3, round(3 * MAX_SPAN_DAYS * 86_400 * rate))
        self._arrays = describe_samples(rate, endless)
        self._hash = xxhash.xxh3_128(repr(rate).encode())
        self._counts = np.empty((3, self._length), np.int16)
        self._shard = self._n_filled = 0
        self._shards: dict[str, list[str]] = {name: [] for name in self._arrays}

    def add(self, first: int, values: NDArray[np.float32]) -> int:
        """Add ``(3, n)`` values at or after ``stop``, and return how many were clipped."""
        self.stop, self.last = first + values.shape[1], values[:, -1:].copy()
        n_clipped = 0
        while values.size:
            shard, start = divmod(first, self._length)
            if shard != self._shard:
                self._flush()
                self._shard = shard
            head, values = np.split(values, [self._length - start], axis=1)
            self._counts[:, self._n_filled : start] = MISSING
            self._n_filled, first = start + head.shape[1], first + head.shape[1]
            n_clipped += pack(head, self._counts[:, start : self._n_filled])
        return n_clipped

    def finish(self, idle: NDArray[np.int64]) -> tuple[str, dict[str, list[str]]]:
        """Write the rest and the idle intervals. Return the token, and each array's shards."""
        self._flush()
        for start in range(0, self.stop, self._length):
            intervals = (idle - start).clip(0, min(self._length, self.stop - start))
            if len(intervals := intervals[intervals[:, 0] < intervals[:, 1]]):
                flags = np.zeros(intervals.max(), bool)
                for first, stop in intervals:
                    flags[first:stop] = True
                self._write(IDLE, start, flags)
        self._hash.update(str(self.stop).encode())
        return self._hash.hexdigest(), self._shards

    def _flush(self) -> None:
        counts, self._n_filled = self._counts[:, : self._n_filled], 0
        if counts.size and counts.max() > MISSING:
            self._hash.update(f"{self._shard} {counts.shape[1]}".encode())
            for axis in counts:
                self._hash.update(axis)
            self._write(ACCELERATION, self._shard * self._length, counts)

    def _write(self, name: str, start: int, values: NDArray[Any]) -> None:
        self._claim.check()
        array = open_array(self._folder.child(name), self._arrays[name])
        array[0, 0, ..., start : start + values.shape[-1]] = values
        self._shards[name].append(str(start // self._length))
