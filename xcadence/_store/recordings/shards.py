"""How one sensor's samples are packed into chunks and shards, written and read.

All of this is part of the format: sensors that are added later share one array with the first.
A shard is Zarr's: its chunks one after another, then the offset and length of each, then a checksum
of that index.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xxhash
from numpy.typing import NDArray

from xcadence._model.recording import DIMS
from xcadence._store.arrays import (
    GENERAL,
    Compression,
    Metadata,
    chunk_key,
    decode_chunk,
    describe_array,
    with_checksum,
    without_checksum,
)
from xcadence._store.folder import Folder
from xcadence._store.format1 import ACCELERATION, IDLE, SEAL, SealJson
from xcadence._store.lock import Claim

#: Steps of a milli-g lie below any body-worn sensor's noise, and reach twice the usual 16 g.
#: A power of two keeps the counts of most devices exact.
COUNTS_PER_G = 1024
MISSING = -32_768
_MAX_COUNT = 32_767

#: A chunk is an hour and a shard a day, up to 100 Hz. Above that they hold no more samples, so
#: that the memory to write a shard does not depend on the rate.
_MAX_CHUNK_SAMPLES = 360_000
CHUNKS_PER_SHARD = 24
#: Blocks of this size stay in the processor's cache while their bits are shuffled.
_COMPRESSION = Compression("bitshuffle", 2**18)
#: The offset and length that a shard's index gives a chunk that is not there.
_ABSENT = 2**64 - 1
_INDEX_BYTES = CHUNKS_PER_SHARD * 16 + 4
#: So many samples are packed at a time, which keeps the steps of packing within the cache too.
_PACKED_AT_ONCE = 2**14


def chunk_samples(rate: float) -> int:
    """Return the length of a chunk, the least that is ever decoded."""
    return min(round(3600 * rate), _MAX_CHUNK_SAMPLES)


def describe_samples(
    rate: float, shape: tuple[int, ...], attrs: Mapping[str, Any]
) -> dict[str, Metadata]:
    """Return the metadata of the acceleration, with these attributes, and of the idle flags."""
    sizes = dict(zip(DIMS, shape, strict=True))
    chunk = chunk_samples(rate)
    shard = CHUNKS_PER_SHARD * chunk
    packing = {"scale_factor": 1 / COUNTS_PER_G, "_FillValue": MISSING}
    acceleration = describe_array(
        sizes,
        np.dtype(np.int16),
        (1, 1, 3, chunk),
        {**attrs, **packing},
        shards=(1, 1, 3, shard),
        # Without this as well as _FillValue, padding would read as 0 g.
        fill_value=MISSING,
        compressors=_COMPRESSION.codecs(),
    )
    del sizes["axis"]
    meaning = {"long_name": "the device was in idle sleep, and its last value is held"}
    idle = describe_array(sizes, np.dtype(bool), (1, 1, shard), meaning)
    return {ACCELERATION: acceleration, IDLE: idle}


def sensor_keys(index: tuple[int, int]) -> dict[str, str]:
    """Return the folder that holds a sensor's files in each of the two arrays."""
    return {name: chunk_key(name, index) for name in (ACCELERATION, IDLE)}


def shard_key(acceleration_key: str, number: int) -> str:
    """Return a shard's file in a sensor's folder. The 0 is its position along ``axis``."""
    return f"{acceleration_key}/0/{number}"


def pack(values: NDArray[np.float32], counts: NDArray[np.int16]) -> int:
    """Write values in g into ``counts``, and return how many had to be clipped."""
    n_clipped = 0
    for start in range(0, values.shape[-1], _PACKED_AT_ONCE):
        part = np.s_[..., start : start + _PACKED_AT_ONCE]
        with np.errstate(over="ignore"):
            scaled = values[part] * np.float32(COUNTS_PER_G)
        np.rint(scaled, out=scaled)
        # A NaN fails this test too.
        if not (scaled.min() >= -_MAX_COUNT and scaled.max() <= _MAX_COUNT):
            n_clipped += int(np.count_nonzero(np.abs(scaled) > _MAX_COUNT))
            # fmax ignores NaN, and every count lies above the mark for a missing one.
            scaled = np.fmax(scaled.clip(-_MAX_COUNT, _MAX_COUNT), MISSING)
        counts[part] = scaled
    return n_clipped


def unpack(counts: NDArray[np.int16], values: NDArray[np.float32]) -> None:
    """Write counts into ``values`` in g, with NaN where they are missing."""
    np.multiply(counts, np.float32(1 / COUNTS_PER_G), out=values)
    if counts.size and counts.min() == MISSING:
        values[counts == MISSING] = np.nan


def read_chunks(
    folder: Folder, key: str, numbers: range, length: int
) -> Iterator[tuple[int, NDArray[np.int16]]]:
    """Yield those of a shard's chunks that it holds, each with its number within the shard.

    Raises ``FileNotFoundError`` if the shard is lost, and ``ValueError`` if it is damaged.
    """
    if (tail := folder.read(key, -_INDEX_BYTES)) is None:
        raise FileNotFoundError(key)
    index = np.frombuffer(without_checksum(tail), "<u8").reshape(CHUNKS_PER_SHARD, 2).tolist()
    places = {number: index[number] for number in numbers if index[number][0] != _ABSENT}
    if not places:
        return
    first = min(offset for offset, _ in places.values())
    stop = max(offset + n_bytes for offset, n_bytes in places.values())
    content = memoryview(folder.read(key, first, stop) or b"")
    for number, (offset, n_bytes) in places.items():
        encoded = content[offset - first : offset - first + n_bytes]
        yield number, decode_chunk(encoded, np.int16, 3 * length).reshape(3, length)


class ShardWriter:
    """Writes one sensor's samples under ``key`` as they stream by, holding one chunk of them."""

    def __init__(self, claim: Claim, key: str, rate: float) -> None:
        #: One past the last sample, and that sample.
        self.stop = 0
        self.last = np.full((3, 1), np.nan, np.float32)
        self._claim, self._key = claim, key
        self._length = chunk_samples(rate)
        self._hash = xxhash.xxh3_128(repr(rate).encode())
        #: The chunk that is being filled, its number, and how far it is filled.
        self._counts = np.empty((3, self._length), np.int16)
        self._number = self._n_filled = 0
        #: The encoded chunks of the shard that is being filled, and the numbers of all chunks.
        self._encoded: dict[int, bytes] = {}
        self._numbers: list[int] = []

    def add(self, first: int, values: NDArray[np.float32]) -> int:
        """Add ``(3, n)`` values at or after ``stop``, and return how many were clipped."""
        self.stop, self.last = first + values.shape[1], values[:, -1:].copy()
        n_clipped = 0
        while values.size:
            number, start = divmod(first, self._length)
            if number != self._number:
                self._end_chunk()
                if number // CHUNKS_PER_SHARD != self._number // CHUNKS_PER_SHARD:
                    self._end_shard()
                self._number = number
            head, values = np.split(values, [self._length - start], axis=1)
            self._counts[:, self._n_filled : start] = MISSING
            self._n_filled, first = start + head.shape[1], first + head.shape[1]
            n_clipped += pack(head, self._counts[:, start : self._n_filled])
        return n_clipped

    def finish(self, idle: NDArray[np.int64]) -> tuple[str, list[list[int]] | None]:
        """Write the rest, the idle intervals and the seal.

        Returns the token of the samples, and the runs of chunks that hold any if there are gaps.
        """
        self._end_chunk()
        self._end_shard()
        self._write_idle(idle.clip(0, self.stop))
        self._hash.update(str(self.stop).encode())
        shards = dict.fromkeys(str(number // CHUNKS_PER_SHARD) for number in self._numbers)
        seal = SealJson(token=self._hash.hexdigest(), shards=list(shards))
        self._claim.folder.write_json(f"{self._key}/{ACCELERATION}/{SEAL}", seal)
        filled: list[list[int]] = []
        for number in self._numbers:
            first, stop = number * self._length, min((number + 1) * self._length, self.stop)
            if filled and filled[-1][1] == first:
                filled[-1][1] = stop
            else:
                filled.append([first, stop])
        return seal["token"], None if filled == [[0, self.stop]] else filled

    def _end_chunk(self) -> None:
        n_filled, self._n_filled = self._n_filled, 0
        if n_filled and self._counts[:, :n_filled].max() > MISSING:
            self._counts[:, n_filled:] = MISSING
            self._hash.update(f"chunk {self._number}".encode())
            self._hash.update(self._counts.data)
            self._encoded[self._number % CHUNKS_PER_SHARD] = _COMPRESSION.encode(self._counts)
            self._numbers.append(self._number)

    def _end_shard(self) -> None:
        if not self._encoded:
            return
        index, offset = np.full((CHUNKS_PER_SHARD, 2), _ABSENT, "<u8"), 0
        for number, content in self._encoded.items():
            index[number] = offset, len(content)
            offset += len(content)
        content = b"".join([*self._encoded.values(), with_checksum(index.tobytes())])
        self._encoded = {}
        self._write(shard_key(ACCELERATION, self._number // CHUNKS_PER_SHARD), content)

    def _write_idle(self, idle: NDArray[np.int64]) -> None:
        length = CHUNKS_PER_SHARD * self._length
        for start in range(0, self.stop, length):
            intervals = (idle - start).clip(0, length)
            intervals = intervals[intervals[:, 0] < intervals[:, 1]]
            if len(intervals):
                flags = np.zeros(length, bool)
                for first, stop in intervals:
                    flags[first:stop] = True
                self._write(f"{IDLE}/{start // length}", GENERAL.encode(flags))

    def _write(self, key: str, content: bytes) -> None:
        self._claim.check()
        self._claim.folder.write(f"{self._key}/{key}", content)
