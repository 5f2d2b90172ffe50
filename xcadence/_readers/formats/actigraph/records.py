"""The records of ``log.bin``: finding the sound ones, and reading their payloads."""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from xcadence._readers.damage import Damage
from xcadence._readers.limits import MAX_SPAN_DAYS

#: The types of record that matter here, by their numbers in the file.
PACKED_YXZ, EVENT, PARAMETERS, WORDS_XYZ, PACKED_XYZ = 0, 3, 21, 26, 27
#: Not a type in the file: it stands where damaged bytes were skipped.
DAMAGE = -1

_ACTIVITY_TYPES = (PACKED_YXZ, WORDS_XYZ, PACKED_XYZ)
_SEPARATOR = 0x1E
#: The separator, the type, the stamp in seconds and the length of the payload.
_HEAD = struct.Struct("<BBIH")
_MAX_RECORD_BYTES = _HEAD.size + 0xFFFF + 1
_DAY_SECONDS = 86_400
#: A record's type and stamp, and its payload's start and length.
_Row = tuple[int, int, int, int]


@dataclass(frozen=True)
class Records:
    """Consecutive records. Each array has an entry for each, and ``starts`` are their payloads'."""

    data: NDArray[np.uint8]
    types: NDArray[np.int64]
    stamps: NDArray[np.int64]
    starts: NDArray[np.int64]
    lengths: NDArray[np.int64]

    @cached_property
    def is_activity(self) -> NDArray[np.bool_]:
        """Whether each record is of a type that holds acceleration."""
        return np.isin(self.types, _ACTIVITY_TYPES)

    @cached_property
    def n_samples(self) -> NDArray[np.int64]:
        """How many samples each record holds."""
        bits_per_sample = np.where(self.types == WORDS_XYZ, 48, 36)
        return np.where(self.is_activity, self.lengths * 8 // bits_per_sample, 0)

    def counts(self, rows: NDArray[np.intp]) -> NDArray[np.float32]:
        """Decode records of one type and length, as x, y and z with shape ``(3, n)``."""
        kind, n_each = int(self.types[rows[0]]), int(self.n_samples[rows[0]])
        if kind == WORDS_XYZ:
            payloads = sliding_window_view(self.data, 6 * n_each)[self.starts[rows]]
            return payloads.view("<i2").reshape(-1, 3).T.astype(np.float32, order="C")
        return unpack_samples(self.data, self.starts[rows], n_each, is_y_first=kind == PACKED_YXZ)

    def parameters(self) -> dict[tuple[int, int], int]:
        """Return the device's settings, each under its address space and identifier."""
        rows = np.flatnonzero(self.types == PARAMETERS)[:1]
        return {
            (space, identifier): value
            for start, length in zip(self.starts[rows], self.lengths[rows], strict=True)
            for space, identifier, value in struct.iter_unpack(
                "<HHi", self.data[start : start + length // 8 * 8].tobytes()
            )
        }


def unpack_samples(
    data: NDArray[np.uint8], starts: NDArray[np.int64], n_each: int, *, is_y_first: bool
) -> NDArray[np.float32]:
    """Decode ``n_each`` samples of 12 bits from each start, as x, y and z with shape ``(3, n)``."""
    from xcadence._readers.formats.kernels import unpack_12_bit

    counts = unpack_12_bit(data, starts, n_each, 3)
    return counts[[1, 0, 2]] if is_y_first else counts


def scan(chunks: Iterable[bytes], damage: Damage) -> Iterator[Records]:
    """Yield the sound records of a log, and then add what was skipped to ``damage``."""
    scanner, rest = _Scanner(), b""
    for chunk in chain(chunks, [b""]):
        data = rest + chunk
        # A record that starts before this point is whole, and so is the byte that follows it.
        stop = len(data) - _MAX_RECORD_BYTES if chunk else len(data)
        rows, position = scanner.scan(data, stop)
        rest = data[position:]
        if len(rows):
            yield Records(np.frombuffer(data, np.uint8), *np.ascontiguousarray(rows.T))
    if scanner.n_faults:
        places = f"{scanner.n_faults:,} place{'s' * (scanner.n_faults > 1)}"
        damage.note(f"Left out damaged or incomplete records, in {places}.")


class _Scanner:
    """Steps from record to record, and searches for the next sound one after a fault."""

    def __init__(self) -> None:
        self.n_faults = 0
        self._is_lost = False
        #: The stamp of the latest sound record.
        self._stamp = 0
        self._data = self._running_xor = b""

    def scan(self, data: bytes, stop: int) -> tuple[NDArray[np.int64], int]:
        """List the records that start before ``stop``, as rows, and say where to go on."""
        from xcadence._readers.formats.kernels import sound_records

        self._data, self._running_xor = data, b""
        found, position = [np.empty((0, 4), np.int64)], 0
        while position < stop:
            if self._is_lost:
                position = self._search(position, stop)
                continue
            rows, position = sound_records(np.frombuffer(data, np.uint8), position, stop)
            if len(rows):
                found.append(rows)
                self._stamp = int(rows[-1, 1])
            if position < stop:
                found.append(np.array([[DAMAGE, self._stamp, position, 0]]))
                self._is_lost, self.n_faults = True, self.n_faults + 1
                position += 1
        return np.concatenate(found), position

    def _search(self, position: int, stop: int) -> int:
        """Return where the next record that can be believed starts, or else ``stop``."""
        if not self._running_xor:
            # With a running XOR, checking a record costs the same whatever length it claims.
            running_xor = np.bitwise_xor.accumulate(np.frombuffer(self._data, np.uint8))
            self._running_xor = b"\0" + running_xor.tobytes()
        while (position := self._data.find(_SEPARATOR, position, stop)) >= 0:
            if (row := self._record_at(position)) and self._is_plausible(row):
                self._is_lost = False
                return position
            position += 1
        return stop

    def _record_at(self, position: int) -> _Row | None:
        """Read the head of a record, if a whole one with a right check byte starts here."""
        try:
            separator, kind, stamp, length = _HEAD.unpack_from(self._data, position)
            start = position + _HEAD.size
            check = self._running_xor[position] ^ self._running_xor[start + length + 1]
        except (struct.error, IndexError):
            return None
        return (kind, stamp, start, length) if separator == _SEPARATOR and check == 0xFF else None

    def _is_plausible(self, row: _Row) -> bool:
        """Ask more than a right check byte after a fault, as one in 256 is right by chance."""
        _, stamp, start, length = row
        end = start + length + 1
        if following := self._record_at(end):
            return self._follows(following[1], stamp) or self._follows(stamp, self._stamp)
        ends_well = end == len(self._data) or self._data[end] in (0, _SEPARATOR)
        return ends_well and (self._follows(stamp, self._stamp) or not self._stamp)

    @staticmethod
    def _follows(stamp: int, earlier: int) -> bool:
        return -_DAY_SECONDS <= stamp - earlier <= MAX_SPAN_DAYS * _DAY_SECONDS
