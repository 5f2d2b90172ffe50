"""Opening a store of recordings, lazily."""

import json
from dataclasses import dataclass
from typing import Any, NoReturn, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._core.runs import runs_of
from xcadence._model.errors import InputError
from xcadence._model.recording import make_recording
from xcadence._model.sample_source import lazy_samples
from xcadence._model.time_grid import TimeGrid
from xcadence._store.arrays import decode_chunk
from xcadence._store.coordinates import coordinate_columns
from xcadence._store.folder import Folder
from xcadence._store.format1 import ACCELERATION, IDLE, SEAL, SealJson
from xcadence._store.recordings.ledger import RecordingsLedger
from xcadence._store.recordings.shards import (
    CHUNKS_PER_SHARD,
    chunk_samples,
    read_chunks,
    sensor_keys,
    shard_key,
    unpack,
)

#: Enough of a token to notice a change, and little enough to carry for a whole cohort.
_TOKEN_PREFIX = np.dtype("S8")


@dataclass(frozen=True, eq=False)
class StoredSamples:
    """Random access to a store's samples, as they were when it was opened."""

    folder: Folder
    chunk_length: int
    #: Both have shape ``(subject, location)``.
    n_samples: NDArray[np.int64]
    tokens: NDArray[np.bytes_]
    #: The ranges that hold samples, for the sensors that have gaps of a chunk or more.
    filled: dict[tuple[int, int], list[range]]

    @classmethod
    def open(cls, folder: Folder, ledger: RecordingsLedger) -> Self:
        """Gather what reading needs, so that tasks need not open the store again."""
        n_samples, tokens = _lengths_and_tokens(ledger)
        filled = {
            index: ledger.sensors[name].filled_ranges()
            for name, index in ledger.indices().items()
            if ledger.sensors[name].filled is not None
        }
        length = chunk_samples(ledger.rate)
        return cls(folder.patient(), length, n_samples, tokens.astype(_TOKEN_PREFIX), filled)

    def spans(self, subject: int, location: int) -> list[range]:
        """Return the sorted positions outside which all of a sensor's samples are missing."""
        whole = range(int(self.n_samples[subject, location]))
        return self.filled.get((subject, location), [whole] if whole else [])

    def read(self, subject: int, location: int, start: int, stop: int) -> NDArray[np.float32]:
        """Return one sensor's samples in g, with shape ``(3, stop - start)``; NaN if missing."""
        values = np.empty((3, stop - start), np.float32)
        n_set = 0
        if start < self.n_samples[subject, location]:
            for first, counts in self._read_counts((subject, location), range(start, stop)):
                values[:, n_set : first - start] = np.nan
                n_set = first - start + counts.shape[1]
                unpack(counts, values[:, first - start : n_set])
        values[:, n_set:] = np.nan
        return values

    def _read_counts(
        self, index: tuple[int, int], span: range
    ) -> list[tuple[int, NDArray[np.int16]]]:
        """Return the stored pieces of a span, each with the position of its first sample."""
        key, length = sensor_keys(index)[ACCELERATION], self.chunk_length
        chunks = range(span.start // length, -(-span.stop // length))
        pieces, absent, damage = [], set(), None
        for shard in range(chunks.start // CHUNKS_PER_SHARD, -(-chunks.stop // CHUNKS_PER_SHARD)):
            offset = shard * CHUNKS_PER_SHARD
            wanted = range(
                max(chunks.start - offset, 0), min(chunks.stop - offset, CHUNKS_PER_SHARD)
            )
            try:
                for number, counts in read_chunks(
                    self.folder, shard_key(key, shard), wanted, length
                ):
                    first = (offset + number) * length
                    skipped = max(span.start - first, 0)
                    pieces.append((first + skipped, counts[:, skipped : span.stop - first]))
            except FileNotFoundError:
                absent.add(str(shard))
            except ValueError as error:
                damage = error
        # The seal is read last, so that it vouches for all that was read before it.
        seal: SealJson | None = self.folder.read_json(f"{key}/{SEAL}")
        is_same = seal and seal["token"].encode().startswith(self.tokens[index])
        if not seal or not is_same or absent.intersection(seal["shards"]):
            raise InputError(
                f"{self.folder.shown} has been changed since it was opened, or has lost files. "
                "Open it again with xc.open_store; if that does not help, restore it from a copy."
            )
        if damage:
            self._refuse_damage(index, damage)
        return pieces

    def idle(self, subject: int, location: int, span: range) -> NDArray[np.int64]:
        """Return the intervals of idle sleep within a span, with shape ``(n, 2)``."""
        key, length = sensor_keys((subject, location))[IDLE], CHUNKS_PER_SHARD * self.chunk_length
        intervals = []
        for number in sorted(map(int, self.folder.entries(key))):
            if span.start - length < (start := number * length) < span.stop:
                try:
                    flags = decode_chunk(self.folder.read(f"{key}/{number}") or b"", bool, length)
                except ValueError as error:
                    self._refuse_damage((subject, location), error)
                intervals += [(start + run.start, start + run.stop) for run in runs_of(flags)]
        return np.array(intervals, np.int64).reshape(-1, 2).clip(span.start, span.stop)

    def _refuse_damage(self, index: tuple[int, int], error: ValueError) -> NoReturn:
        raise InputError(
            f"{self.folder.shown} is damaged: the samples of sensor {index} cannot be decoded "
            f"({error}). Restore the store from a copy, or ingest the files anew."
        ) from None


def open_recordings(folder: Folder, ledger: RecordingsLedger) -> xr.DataArray:
    """Return the recording that a ledger describes."""
    lengths, tokens = _lengths_and_tokens(ledger)
    source = StoredSamples.open(folder, ledger)
    return labelled(lazy_samples(source, ledger.shape, ledger.rate, tokens, lengths), ledger)


def labelled(data: Any, ledger: RecordingsLedger) -> xr.DataArray:
    """Give an array of a ledger's shape the coordinates and attributes that the ledger holds."""
    clocks = ledger.clocks.values()
    recording = make_recording(
        data,
        rate=ledger.rate,
        subjects=list(ledger.clocks),
        locations=ledger.locations,
        start=np.array([clock.start_ns for clock in clocks], "datetime64[ns]"),
        utc_offset=np.array([clock.utc_offset_seconds for clock in clocks], "timedelta64[s]"),
        timezone=[clock.timezone for clock in clocks],
        duration=TimeGrid(ledger.rate, 0).elapsed_ns(_lengths_and_tokens(ledger)[0]),
        attrs={"sources": json.dumps(ledger.sources())},
    )
    known = [ledger.coordinates.get(subject, {}) for subject in ledger.clocks]
    columns = coordinate_columns(known)
    return recording.assign_coords({name: ("subject", each) for name, each in columns.items()})


def _lengths_and_tokens(ledger: RecordingsLedger) -> tuple[NDArray[np.int64], NDArray[Any]]:
    """Return each sensor's length and token, with shape ``(subject, location)``."""
    shape = len(ledger.clocks), len(ledger.locations)
    n_samples, tokens = np.zeros(shape, np.int64), np.full(shape, "absent", object)
    for name, index in ledger.indices().items():
        sensor = ledger.sensors[name]
        n_samples[index], tokens[index] = sensor.n_samples, sensor.token
    return n_samples, tokens
