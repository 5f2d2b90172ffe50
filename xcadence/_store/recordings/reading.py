"""Opening a store of recordings, lazily."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._core.runs import runs_of
from xcadence._model.errors import InputError
from xcadence._model.provenance import encode_sources
from xcadence._model.recording import make_recording
from xcadence._model.sample_source import lazy_samples
from xcadence._model.time_grid import TimeGrid
from xcadence._store.arrays import Metadata, open_array, without_attrs
from xcadence._store.folder import Folder
from xcadence._store.format import Root
from xcadence._store.recordings.layout import ACCELERATION, IDLE, seal_key, shards_key, unpack
from xcadence._store.recordings.ledger import Ledger

#: Enough of a token to notice a change, and little enough to carry for a whole cohort.
_TOKEN_PREFIX = np.dtype("S8")


@dataclass(frozen=True, eq=False)
class StoredSamples:
    """Random access to a store's samples, as they were when it was opened."""

    folder: Folder
    arrays: dict[str, Metadata]
    scale: float
    #: Both have shape ``(subject, location)``.
    n_samples: NDArray[np.int64]
    tokens: NDArray[np.bytes_]

    @classmethod
    def open(cls, folder: Folder, root: Root, ledger: Ledger) -> Self:
        """Gather what reading needs, so that tasks need not open the store again."""
        arrays = {name: without_attrs(root.arrays[name]) for name in (ACCELERATION, IDLE)}
        scale = root.arrays[ACCELERATION]["attributes"]["scale_factor"]
        n_samples, tokens = _tabulate(ledger)
        return cls(folder, arrays, scale, n_samples, tokens.astype(_TOKEN_PREFIX))

    def read(self, subject: int, location: int, start: int, stop: int) -> NDArray[np.float32]:
        """Return one sensor's samples in g, with shape ``(3, stop - start)``; NaN if missing."""
        if start >= self.n_samples[subject, location]:
            return np.full((3, stop - start), np.nan, np.float32)
        try:
            counts = self._array(ACCELERATION)[subject, location, :, start:stop]
        except (ValueError, RuntimeError) as error:
            raise InputError(
                f"{self.folder.url} is damaged: the samples of sensor {subject, location} cannot "
                f"be decoded ({error}). Restore the store from a copy, or ingest the files anew."
            ) from None
        self._check_seal(subject, location, range(start, stop))
        return unpack(counts, self.scale)

    def idle(self, subject: int, location: int, span: range) -> NDArray[np.int64]:
        """Return the intervals of idle sleep within a span, with shape ``(n, 2)``."""
        flags = self._array(IDLE)
        intervals = [
            (start + run.start, start + run.stop)
            for start in span[:: flags.chunks[-1]]
            for run in runs_of(
                flags[subject, location, start : min(start + flags.chunks[-1], span.stop)]
            )
        ]
        return np.array(intervals, np.int64).reshape(-1, 2)

    def _check_seal(self, subject: int, location: int, span: range) -> None:
        """Vouch for a span that was just read: Zarr reads a lost shard as missing data.

        A writer removes the seal before it touches a shard, so it must still be there afterwards.
        """
        seal = self.folder.read_json(seal_key(subject, location)) or {"token": "", "shards": []}
        length, key = (
            self._array(ACCELERATION).shards[-1],
            shards_key(ACCELERATION, subject, location),
        )
        touched = {str(number) for number in range(span.start // length, -(-span.stop // length))}
        if not seal["token"].encode().startswith(self.tokens[subject, location]) or not all(
            self.folder.has_file(f"{key}/{name}") for name in touched.intersection(seal["shards"])
        ):
            raise InputError(
                f"{self.folder.url} has been changed since it was opened, or has lost files. Open "
                "it again with xc.open_store; if that does not help, restore it from a copy."
            )

    def _array(self, name: str) -> Any:
        return open_array(self.folder.child(name), self.arrays[name], read_only=True)


def open_recordings(folder: Folder, root: Root, ledger: Ledger) -> xr.DataArray:
    """Return a finished store's recording."""
    source = StoredSamples.open(folder, root, ledger)
    lengths, tokens = _tabulate(ledger)
    return label(lazy_samples(source, ledger.shape, ledger.rate, tokens, lengths), ledger)


def label(data: Any, ledger: Ledger) -> xr.DataArray:
    """Give an array of a ledger's shape the coordinates and attributes that the ledger holds."""
    clocks = ledger.clocks.values()
    records = (
        record
        for sensor in ledger.sensors.values()
        for entry in sensor.entries
        for record in entry.records
    )
    return make_recording(
        data,
        rate=ledger.rate,
        subjects=list(ledger.clocks),
        locations=ledger.locations,
        start=np.array([clock.start_ns for clock in clocks], "datetime64[ns]"),
        utc_offset=np.array([clock.utc_offset_seconds for clock in clocks], "timedelta64[s]"),
        timezone=[clock.timezone for clock in clocks],
        duration=TimeGrid(ledger.rate, 0).elapsed_ns(_tabulate(ledger)[0]),
        attrs={"sources": encode_sources(records)},
    )


def _tabulate(ledger: Ledger) -> tuple[NDArray[np.int64], NDArray[Any]]:
    """Return each sensor's length and token, with shape ``(subject, location)``."""
    shape = len(ledger.clocks), len(ledger.locations)
    n_samples, tokens = np.zeros(shape, np.int64), np.full(shape, "absent", object)
    for key, index in ledger.indices().items():
        n_samples[index], tokens[index] = ledger.sensors[key].n_samples, ledger.sensors[key].token
    return n_samples, tokens
