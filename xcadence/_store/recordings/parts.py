"""Parts: the files, arrays and stored spans of which a sensor's recording is put together."""

import json
import time
import uuid
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import InputError
from xcadence._model.lineage import SampleSource, lineage_of, make_token, selection_tokens
from xcadence._model.names import clean_name
from xcadence._model.padding import positions_at
from xcadence._model.provenance import SourceJson, source_json
from xcadence._model.sample_source import BLOCK_SAMPLES
from xcadence._model.sampling import sampling_of
from xcadence._model.units import check_rate
from xcadence._readers.base import naming_errors
from xcadence._readers.checksums import checksum, checksum_after_reading, compare_checksum
from xcadence._readers.regularise import Probe, Regulariser, probe
from xcadence._readers.source import Source
from xcadence._store.format1 import FileClockJson
from xcadence._store.recordings.ledger import StoredClock, StoredSpan
from xcadence._store.recordings.reading import StoredSamples
from xcadence._version import __version__

ARRAY_NAME = "an array"
#: From this size on, a file whose size and times are as on record is not hashed again. Hashing a
#: smaller one takes a few milliseconds, and leaves the store independent of where its files lie.
_TRUSTED_BYTES = 8_000_000
#: How finely file systems keep times: FAT to 2 s, and the others to a tick of the system's clock.
_COARSE_TICK_SECONDS, _FINE_TICK_SECONDS = 2.0, 0.02


class Failure(NamedTuple):
    """A file that could not be read, and why."""

    path: Path
    reason: str


class Refusal(Failure):
    """A file that can be read, but conflicts with another."""


class PartStream(Protocol):
    """A part's samples on the store's grid. The other members hold once it has been iterated."""

    def __iter__(self) -> Iterator[tuple[int, NDArray[np.float32]]]:
        """Yield a position, and the values from there on with shape ``(location, 3, n)``."""

    @property
    def idle(self) -> NDArray[np.int64]:
        """The intervals of idle sleep, with shape ``(n, 2)``."""

    def span(self, location: str) -> StoredSpan:
        """Describe where one location's samples came from. The caller fills in where they lie."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Part(ABC):
    """A span of one subject's samples, at one or more locations."""

    path: Path
    subject: str
    locations: tuple[str, ...]
    #: ``None`` if its content has not been hashed.
    checksum: str | None
    #: The options for reading it that the user gave.
    options: dict[str, Any] = field(default_factory=dict)
    #: The rate that it would choose for a new store.
    rate: float = 0.0
    clock: StoredClock = field(default_factory=StoredClock)
    #: The time at which it starts, on its own clock or from its own arbitrary zero.
    start_ns: int = 0
    #: The number of missing samples between that time and its first one.
    n_leading: int = 0

    @property
    @abstractmethod
    def name(self) -> str:
        """What the ledger calls it."""

    @property
    @abstractmethod
    def identity(self) -> object:
        """Plain values that are the same in another run only if its content is."""

    def position(self, rate: float, origin_ns: int) -> int:
        """Return where its first sample falls on a grid that begins at ``origin_ns``."""
        return round((self.start_ns - origin_ns) * rate / SECOND_NS) + self.n_leading

    def options_at(self, rate: float) -> dict[str, Any]:
        """Return its options, less a rate that only repeats the store's."""
        return {key: value for key, value in self.options.items() if (key, value) != ("rate", rate)}

    @abstractmethod
    def stream(self, rate: float, origin_ns: int) -> PartStream:
        """Return its samples on a grid that begins at ``origin_ns``."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FilePart(Part):
    """A file, or a folder that is one recording. It is hashed and probed only if need be."""

    source: Source
    #: A file's size, and its times of modification and change; ``None`` for a folder.
    status: list[int] | None
    #: Whether it is a stored folder that has only gained files.
    has_grown: bool = False
    probe: Probe | None = None

    @classmethod
    def of(cls, source: Source) -> Self:
        """Take a source without reading it."""
        given = {key: value for key, value in vars(source.options).items() if value is not None}
        return cls(
            path=source.path,
            subject=source.subject,
            locations=source.locations,
            checksum=None,
            options=json.loads(json.dumps(given, default=_plain_option)),
            source=source,
            status=_status(source.path),
        )

    @cached_property
    def name(self) -> str:
        """The file's name, as valid text."""
        return clean_name(self.source.name)

    @property
    def identity(self) -> object:
        """Its checksum, or else its place and status."""
        return self.checksum or (str(self.path), self.status)

    @property
    def n_bytes(self) -> int | None:
        """A file's size; ``None`` for a folder."""
        return self.status[0] if self.status else None

    @property
    def trusted_status(self) -> list[int] | None:
        """The status to put on record, if it may stand in for the checksum in later runs."""
        return self.status if (self.n_bytes or 0) >= _TRUSTED_BYTES else None

    def hashed(self, namesakes: Sequence[str]) -> Self:
        """Add its checksum. ``namesakes`` are those that its sensors hold under its name."""
        self.wait_for_tick()
        found = checksum(self.source)
        if self.status is None and found not in namesakes:
            for stored in namesakes:
                change = compare_checksum(self.source, stored)
                if change == "same":
                    return replace(self, checksum=stored)
                if change == "grown":
                    return replace(self, checksum=found, has_grown=True)
        return replace(self, checksum=found)

    def probed(self, *, keep_rows: bool) -> Self:
        """Add what its beginning says of its clock and rate, and the rows of a short file."""
        found = probe(self.source, keep_rows=keep_rows)
        start_ns = found.start_ns if found.has_clock else None
        clock = StoredClock(start_ns, found.utc_offset_seconds, found.timezone)
        return replace(
            self, probe=found, rate=found.usual_rate, clock=clock, start_ns=found.start_ns
        )

    def needs_rate(self) -> bool:
        """Tell whether it is a table without times, which cannot be read without a rate."""
        try:
            probe(replace(self.source, options=replace(self.source.options, rate=None)))
        except InputError:
            return True
        return False

    def wait_for_tick(self) -> None:
        """Before reading a file that was just written, make sure that a change will show."""
        if status := self.trusted_status:
            is_coarse = status[1] % SECOND_NS == 0 and status[2] % SECOND_NS == 0
            tick_seconds = _COARSE_TICK_SECONDS if is_coarse else _FINE_TICK_SECONDS
            if abs(time.time() - status[2] / SECOND_NS) < tick_seconds:
                time.sleep(tick_seconds)

    def stream(self, rate: float, origin_ns: int) -> PartStream:
        """Return its samples on a grid that begins at ``origin_ns``."""
        return _FileStream(self, rate, origin_ns)


def _plain_option(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else dict(value)


def _status(path: Path) -> list[int] | None:
    if path.is_dir():
        return None
    with naming_errors(path):
        status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


class _FileStream:
    """Reads a file once, for its samples and its checksum together."""

    def __init__(self, part: FilePart, rate: float, origin_ns: int) -> None:
        self._part, self._checksum = part, part.checksum or ""
        self._regulariser = Regulariser(
            part.source, rate=rate, origin_ns=origin_ns, probe=part.probe
        )

    def __iter__(self) -> Iterator[tuple[int, NDArray[np.float32]]]:
        part = self._part
        part.wait_for_tick()
        yield from self._regulariser
        self._checksum = part.checksum or checksum_after_reading(self._regulariser.reader)
        # Renaming a file or changing its permissions alters only the last of the three numbers.
        if part.status and (_status(part.path) or [])[:2] != part.status[:2]:
            raise InputError(
                f"{part.path} changed while it was being ingested. If it is still being copied, "
                "wait for that to end, and run the same again."
            )

    @property
    def idle(self) -> NDArray[np.int64]:
        return self._regulariser.idle

    def span(self, location: str) -> StoredSpan:
        part, found = self._part, self._part.probe
        assert found is not None
        records = self._regulariser.records(self._checksum)
        return StoredSpan(
            name=part.name,
            checksum=self._checksum,
            options=part.options_at(self._regulariser.rate),
            first=0,
            stop=0,
            records=[
                source_json(replace(record, name=part.name))
                for record in records
                if record.location == location
            ],
            release=__version__,
            file_status=part.trusted_status,
            file_clock=FileClockJson(
                start_ns=part.clock.start_ns,
                utc_offset_seconds=found.utc_offset_seconds,
                stated_offset_seconds=found.header.utc_offset_seconds,
                is_offset_certain=found.header.is_offset_certain,
                configured_ns=found.header.configured_ns,
                samples_depend_on_zone=found.samples_depend_on_zone,
            ),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class SampledPart(Part):
    """One sensor's samples that are on a grid already: an array's, or a span of the store's."""

    samples: SampleSource
    index: tuple[int, int]
    positions: range
    #: What the ledger will say of it.
    origin: StoredSpan
    #: A hash of its samples. Where none is known, it is one that no other run can have.
    token: str

    @property
    def name(self) -> str:
        """The name of its span."""
        return self.origin.name

    @property
    def identity(self) -> object:
        """Its token, and the samples that are taken."""
        return self.token, self.positions.start, self.positions.stop, self.origin.release

    def blocks(self) -> Iterator[range]:
        """Yield the positions that may hold samples, a block at a time."""
        ranges = [self.positions]
        if isinstance(self.samples, StoredSamples) and self.positions:
            # Its first and last samples count even if they are missing, since they set its extent.
            ranges = [self.positions[:1], *self.samples.spans(*self.index), self.positions[-1:]]
        start = self.positions.start
        for each in ranges:
            start, stop = max(start, each.start), min(each.stop, self.positions.stop)
            while start < stop:
                yield range(start, end := min(start + BLOCK_SAMPLES, stop))
                start = end

    def stream(self, rate: float, origin_ns: int) -> PartStream:
        """Return its samples on a grid that begins at ``origin_ns``."""
        return _ShiftedStream(self, self.position(rate, origin_ns) - self.positions.start)


@dataclass(frozen=True)
class _ShiftedStream:
    part: SampledPart
    shift: int

    def __iter__(self) -> Iterator[tuple[int, NDArray[np.float32]]]:
        for block in self.part.blocks():
            values = self.part.samples.read(*self.part.index, block.start, block.stop)
            yield block.start + self.shift, values[None]

    @property
    def idle(self) -> NDArray[np.int64]:
        if isinstance(self.part.samples, StoredSamples):
            return self.part.samples.idle(*self.part.index, self.part.positions) + self.shift
        return np.empty((0, 2), np.int64)

    def span(self, location: str) -> StoredSpan:
        return self.part.origin


@dataclass(frozen=True)
class _ArraySamples:
    data: Any

    def read(self, subject: int, location: int, start: int, stop: int) -> NDArray[np.float32]:
        return np.asarray(self.data[subject, location, :, start:stop], np.float32)


def failure_of(path: Path, error: Exception) -> Failure:
    """Describe an error in reading. Whatever it is, it must not stop a cohort's other files."""
    if isinstance(error, InputError):
        return Failure(path, str(error))
    return Failure(path, f"{path} could not be read ({type(error).__name__}: {error}).")


def array_parts(recording: xr.DataArray) -> list[Part]:
    """Return a part for each sensor of a recording that `as_recording` has checked."""
    sampling = sampling_of(recording)
    n_leading = round(sampling.first_seconds * sampling.rate)
    if n_leading < 0:
        raise InputError(
            f"The recording begins at {sampling.first_seconds:g} s, but a store begins at elapsed "
            "zero. Select from zero on, or shift the time coordinate."
        )
    lengths = np.full(recording.shape[:2], sampling.n_samples)
    if "duration" in recording.coords:
        lengths = positions_at(recording, recording["duration"].to_numpy())
    records: dict[tuple[str, str], list[SourceJson]] = defaultdict(list)
    for record in json.loads(recording.attrs.get("sources", "[]")):
        records[record["subject"], record["location"]].append(record)
    samples = lineage_of(recording.data).source or _ArraySamples(recording.data)
    tokens = selection_tokens(recording.data, recording.shape[:2])
    parts: list[Part] = []
    for row, (subject, clock) in enumerate(_clocks(recording).items()):
        for column, location in enumerate(recording["location"].to_numpy()):
            length, known = int(lengths[row, column]), None
            if tokens is not None:
                facts = clock.start_ns, clock.utc_offset_seconds, clock.timezone
                known = make_token(tokens[row, column], n_leading, length, facts)
            origin = StoredSpan(
                name=ARRAY_NAME,
                checksum=known or "",
                options={},
                first=0,
                stop=0,
                records=records[subject, location],
            )
            part = SampledPart(
                path=Path(ARRAY_NAME),
                subject=subject,
                locations=(location,),
                checksum=known,
                rate=check_rate(sampling.rate),
                clock=clock,
                start_ns=clock.start_ns or 0,
                n_leading=n_leading,
                samples=samples,
                index=(row, column),
                positions=range(length),
                origin=origin,
                token=known or uuid.uuid4().hex,
            )
            parts.append(part)
    return parts


def _clocks(recording: xr.DataArray) -> dict[str, StoredClock]:
    starts = recording["start"].to_numpy().astype("datetime64[ns]").tolist()
    offsets = recording["utc_offset"].to_numpy().astype("timedelta64[ns]").tolist()
    names, zones = recording["subject"].to_numpy(), recording["timezone"].to_numpy()
    return {
        subject: StoredClock(start, None if offset is None else offset // SECOND_NS, str(zone))
        for subject, start, offset, zone in zip(names, starts, offsets, zones, strict=True)
    }
