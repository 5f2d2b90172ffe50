"""The task of ingesting: write some sensors aside, and leave a receipt that it is done."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import NDArray

from xcadence._model.provenance import SourceRecord
from xcadence._readers.base import NS_PER_SECOND
from xcadence._readers.regularise.rate import MIN_GAP_NS
from xcadence._store.format import OVERWRITE, WORK
from xcadence._store.lock import Claim
from xcadence._store.recordings.layout import COUNTS_PER_G, MISSING
from xcadence._store.recordings.ledger import StoredSensor, StoredSpan
from xcadence._store.recordings.parts import Failure, Part, Refusal, failure_of
from xcadence._store.recordings.placement import Job
from xcadence._store.recordings.shards import ShardWriter

RECEIPTS = f"{WORK}/receipts"
_STAGED = f"{WORK}/staged"
#: Consecutive files may share a few samples. More than this is two recordings of the same time.
_MAX_OVERLAP_SECONDS = 1.0


@dataclass(frozen=True)
class Staged:
    """A sensor whose shards lie ready under ``key``."""

    sensor: StoredSensor
    key: str
    shards: dict[str, list[str]]
    #: What the user should be told of the parts that are new.
    damage: list[str]

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        """Undo ``asdict``."""
        return replace(cls(**content), sensor=StoredSensor.from_json(content["sensor"]))


@dataclass(frozen=True)
class Rejected:
    """A job's outcome when one of its new parts turns out to be unusable."""

    #: The part's position in the job.
    number: int
    failure: Failure


class _RejectedError(Exception):
    """Carries the fields of `Rejected` out of a job."""


def stage(claim: Claim, job: Job) -> list[Staged] | Rejected:
    """Write a job's sensors aside, unless an earlier run has done so."""
    receipt = f"{RECEIPTS}/{job.token}"
    if (content := claim.folder.read_json(receipt)) is not None:
        return [Staged.from_json(each) for each in content]
    sensors = {
        location: _SensorBuilder(claim, f"{_STAGED}/{job.token}/{number}", job, location)
        for number, location in enumerate(job.locations)
    }
    try:
        for number in range(len(job.parts)):
            _pour(job, number, sensors)
    except _RejectedError as error:
        return Rejected(*error.args)
    staged = [sensor.finish() for sensor in sensors.values()]
    claim.check()
    claim.folder.write_json(receipt, [asdict(each) for each in staged])
    return staged


def _pour(job: Job, number: int, sensors: dict[str, "_SensorBuilder"]) -> None:
    part, origin_ns = job.parts[number]
    stream = part.stream(job.rate, origin_ns)
    targets = [sensors[location] for location in part.locations]
    for first, values in _blaming(part, number, stream):
        for target, sensor_values in zip(targets, values, strict=True):
            target.add(number, first, sensor_values)
    records, idle = stream.records(part.checksum), stream.idle
    for target in targets:
        target.end_part(part, [each for each in records if each.location == target.location], idle)


def _blaming(
    part: Part, number: int, pieces: Iterable[tuple[int, NDArray[np.float32]]]
) -> Iterator[tuple[int, NDArray[np.float32]]]:
    """Tell a failure to read a file, which costs that file, from a failure to write."""
    try:
        yield from pieces
    except Exception as error:
        if part.is_stored or isinstance(error, MemoryError):
            raise
        raise _RejectedError(number, failure_of(part.path, error)) from None


class _SensorBuilder:
    """Joins the parts of one sensor, which arrive in order of time."""

    def __init__(self, claim: Claim, key: str, job: Job, location: str) -> None:
        self.location, self._job, self._key = location, job, key
        self._writer = ShardWriter(claim, key, job.rate)
        self._entries: list[StoredSpan] = []
        self._idle = [np.empty((0, 2), np.int64)]
        self._damage: list[str] = []
        #: The part that gave the latest samples.
        self._number: int | None = None
        #: Of the part that is being added.
        self._first: int | None = None
        self._n_clipped = 0

    def add(self, number: int, first: int, values: NDArray[np.float32]) -> None:
        """Add a piece of a part, less any samples that the part before has given already."""
        if number != self._number:
            self._first, self._number = self._join(number, first, values[:, :1]), number
        n_repeated = max(self._writer.stop - first, 0)
        if n_repeated < values.shape[1]:
            self._n_clipped += self._writer.add(first + n_repeated, values[:, n_repeated:])

    def end_part(self, part: Part, records: list[SourceRecord], idle: NDArray[np.int64]) -> None:
        """Put a part on record, once all its pieces are added."""
        clipping = _describe_clipping(self._n_clipped)
        if not part.is_stored:
            notes = [*(note for record in records for note in record.damage), *clipping]
            self._damage += [f"{part.path.name}: {note}" for note in notes]
        entry = StoredSpan(
            name=part.path.name,
            checksum=part.checksum,
            options=part.options_at(self._job.rate),
            first=self._writer.stop if self._first is None else self._first,
            stop=self._writer.stop,
            records=tuple(replace(each, damage=(*each.damage, *clipping)) for each in records),
        )
        self._entries.append(entry)
        self._idle.append(idle)
        self._first, self._n_clipped = None, 0

    def finish(self) -> Staged:
        """Write what is left."""
        token, shards = self._writer.finish(np.concatenate(self._idle))
        sensor = StoredSensor(
            subject=self._job.subject,
            location=self.location,
            token=token,
            entries=tuple(self._entries),
        )
        return Staged(sensor, self._key, shards, self._damage)

    def _join(self, number: int, first: int, sample: NDArray[np.float32]) -> int:
        """Meet a part's first sample, and return where that part's span begins."""
        stop = self._writer.stop
        pause_seconds = (first - stop) / self._job.rate
        if self._number is None or pause_seconds * NS_PER_SECOND >= MIN_GAP_NS:
            return first
        if pause_seconds < -_MAX_OVERLAP_SECONDS:
            is_stored = self._job.parts[number][0].is_stored
            self._refuse(*((self._number, number) if is_stored else (number, self._number)))
        if first > stop:
            # A hole that would be no gap within a file must not cut a bout between two files.
            line = np.linspace(self._writer.last[:, 0], sample[:, 0], first - stop + 2, axis=1)
            self._writer.add(stop, line[:, 1:-1])
        return stop

    def _refuse(self, refused: int, kept: int) -> NoReturn:
        path, other = (self._job.parts[number][0].path for number in (refused, kept))
        reason = (
            f"{path} covers time that {other.name} already fills, for subject "
            f"{self._job.subject!r} at location {self.location!r}. Give it a subject or "
            f"location of its own, or leave the other file out and pass {OVERWRITE}."
        )
        raise _RejectedError(refused, Refusal(path, reason))


def _describe_clipping(n_clipped: int) -> list[str]:
    note = (
        f"{n_clipped:,} values lay beyond the store's range of ±{-MISSING // COUNTS_PER_G} g and "
        "were clipped. Check the units."
    )
    return [note] if n_clipped else []
