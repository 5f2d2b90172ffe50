"""Parts: the files, arrays and stored spans of which a sensor's recording is put together."""

import json
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from dask.base import tokenize
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.lineage import SampleSource, lineage_of, make_token
from xcadence._model.provenance import SourceRecord
from xcadence._model.sample_source import BLOCK_SAMPLES
from xcadence._model.sampling import sampling_of
from xcadence._model.units import check_rate
from xcadence._readers.base import NS_PER_SECOND
from xcadence._readers.registry import Source, checksum
from xcadence._readers.regularise import Regulariser, probe
from xcadence._store.recordings.ledger import StoredClock, StoredSensor, decode_record
from xcadence._store.recordings.reading import StoredSamples

_ARRAY_NAME = "an array"


class Failure(NamedTuple):
    """A file that could not be read, and why."""

    path: Path
    reason: str


class Refusal(Failure):
    """A file that can be read, but conflicts with another."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Part(ABC):
    """A span of one subject's samples, at one or more locations."""

    path: Path
    subject: str
    locations: tuple[str, ...]
    checksum: str
    options: dict[str, Any]
    #: The rate that it would choose for a new store.
    rate: float
    clock: StoredClock
    #: The time at which it starts, on its own clock or from its own arbitrary zero.
    start_ns: int
    #: The number of missing samples between that time and its first one.
    n_leading: int = 0
    is_stored: bool = False

    def position(self, rate: float, origin_ns: int) -> int:
        """Return where its first sample falls on a grid that begins at ``origin_ns``."""
        return round((self.start_ns - origin_ns) * rate / NS_PER_SECOND) + self.n_leading

    def options_at(self, rate: float) -> dict[str, Any]:
        """Return its options, less a rate that only repeats the store's."""
        return {key: value for key, value in self.options.items() if (key, value) != ("rate", rate)}

    @abstractmethod
    def stream(self, rate: float, origin_ns: int) -> "Regulariser | _Copier":
        """Return its samples on a grid that begins at ``origin_ns``."""


@dataclass(frozen=True, kw_only=True, eq=False)
class _FilePart(Part):
    source: Source

    def stream(self, rate: float, origin_ns: int) -> Regulariser:
        return Regulariser(self.source, rate=rate, origin_ns=origin_ns)


@dataclass(frozen=True, kw_only=True, eq=False)
class _CopiedPart(Part):
    """Samples of one sensor that are at the store's rate already."""

    samples: SampleSource
    index: tuple[int, int]
    span: range
    records: tuple[SourceRecord, ...]

    def stream(self, rate: float, origin_ns: int) -> "_Copier":
        return _Copier(self, self.position(rate, origin_ns) - self.span.start)


@dataclass(frozen=True)
class _Copier:
    """Gives what a `Regulariser` gives, for samples that only need to be shifted."""

    part: _CopiedPart
    shift: int

    def __iter__(self) -> Iterator[tuple[int, NDArray[np.float32]]]:
        span = self.part.span
        for start in span[::BLOCK_SAMPLES]:
            stop = min(start + BLOCK_SAMPLES, span.stop)
            yield start + self.shift, self.part.samples.read(*self.part.index, start, stop)[None]

    @property
    def idle(self) -> NDArray[np.int64]:
        if isinstance(self.part.samples, StoredSamples):
            return self.part.samples.idle(*self.part.index, self.part.span) + self.shift
        return np.empty((0, 2), np.int64)

    def records(self, checksum: str) -> list[SourceRecord]:
        return list(self.part.records)


@dataclass(frozen=True)
class _ArraySamples:
    data: Any

    def read(self, subject: int, location: int, start: int, stop: int) -> NDArray[np.float32]:
        return np.asarray(self.data[subject, location, :, start:stop], np.float32)


def file_part(source: Source) -> Part | Failure:
    """Hash a file and read its beginning."""
    try:
        found, content = probe(source), checksum(source)
    except Exception as error:
        return failure_of(source.path, error)
    options = {key: value for key, value in asdict(source.options).items() if value is not None}
    start_ns = found.start_ns if found.has_clock else None
    return _FilePart(
        path=source.path,
        subject=source.subject,
        locations=source.locations,
        checksum=content,
        options=json.loads(json.dumps(options, default=lambda number: number.item())),
        rate=found.usual_rate,
        clock=StoredClock(start_ns, found.utc_offset_seconds, found.timezone),
        start_ns=found.start_ns,
        source=source,
    )


def failure_of(path: Path, error: Exception) -> Failure:
    """Describe an error in reading. Whatever it is, it must not stop a cohort's other files."""
    if isinstance(error, InputError):
        return Failure(path, str(error))
    return Failure(path, f"{path} could not be read ({type(error).__name__}: {error}).")


def array_parts(recording: xr.DataArray) -> list[Part]:
    """Return a part for each sensor of a recording."""
    sampling, data = sampling_of(recording), recording.data
    n_leading = round(sampling.first_seconds * sampling.rate)
    if n_leading < 0:
        raise InputError(
            f"The recording begins at {sampling.first_seconds:g} s, but a store begins at elapsed "
            "zero. Select from zero on, or shift the time coordinate."
        )
    lengths = np.full(data.shape[:2], sampling.n_samples)
    # Only an array that nobody has changed is known to hold nothing after its duration.
    if (tokens := lineage_of(data).tokens) is not None and "duration" in recording.coords:
        lengths = np.rint(recording["duration"].to_numpy() / np.timedelta64(1, "s") * sampling.rate)
    records = defaultdict(list)
    for record in map(decode_record, json.loads(recording.attrs.get("sources", "[]"))):
        records[record.subject, record.location].append(record)
    parts: list[Part] = []
    for row, (subject, clock) in enumerate(_clocks(recording).items()):
        for column, location in enumerate(recording["location"].to_numpy()):
            length = int(lengths[row, column])
            token = tokenize(data[row, column]) if tokens is None else tokens[row, column]
            part = _CopiedPart(
                path=Path(_ARRAY_NAME),
                subject=subject,
                locations=(location,),
                checksum=make_token(token, n_leading, length, asdict(clock)),
                options={},
                rate=check_rate(sampling.rate),
                clock=clock,
                start_ns=clock.start_ns or 0,
                n_leading=n_leading,
                samples=lineage_of(data).source or _ArraySamples(data),
                index=(row, column),
                span=range(length),
                records=tuple(records[subject, location]),
            )
            parts.append(part)
    return parts


def stored_parts(
    sensor: StoredSensor, index: tuple[int, int], samples: StoredSamples, rate: float
) -> list[Part]:
    """Return a part for each entry of a stored sensor, timed from its elapsed zero."""
    return [
        _CopiedPart(
            path=Path(entry.name),
            subject=sensor.subject,
            locations=(sensor.location,),
            checksum=entry.checksum,
            options=entry.options,
            rate=rate,
            clock=StoredClock(),
            start_ns=0,
            n_leading=entry.first,
            is_stored=True,
            samples=samples,
            index=index,
            span=range(entry.first, entry.stop),
            records=entry.records,
        )
        for entry in sensor.entries
    ]


def _clocks(recording: xr.DataArray) -> dict[str, StoredClock]:
    starts = recording["start"].to_numpy().astype("datetime64[ns]").tolist()
    offsets = recording["utc_offset"].to_numpy().astype("timedelta64[ns]").tolist()
    names, zones = recording["subject"].to_numpy(), recording["timezone"].to_numpy()
    return {
        subject: StoredClock(start, None if offset is None else offset // NS_PER_SECOND, str(zone))
        for subject, start, offset, zone in zip(names, starts, offsets, zones, strict=True)
    }
