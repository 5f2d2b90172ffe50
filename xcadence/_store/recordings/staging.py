"""The task of ingesting: write some sensors beside the store, and leave a receipt for them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._model.wording import duration
from xcadence._readers.regularise import MIN_GAP_NS
from xcadence._store.format1 import RECEIPTS, STAGED, ReceiptJson
from xcadence._store.lock import Claim
from xcadence._store.recordings.ledger import StoredSensor, StoredSpan
from xcadence._store.recordings.parts import (
    Failure,
    PartStream,
    Refusal,
    SampledPart,
    failure_of,
)
from xcadence._store.recordings.placement import Job, Placed
from xcadence._store.recordings.shards import COUNTS_PER_G, MISSING, ShardWriter
from xcadence._store.root import UPDATE

#: Consecutive files often share a few samples, which is not worth a word.
_UNREMARKED_OVERLAP_SECONDS = 1.0
#: An export that repeats its last minutes, or a clock that was set right between two files, costs
#: only the overlap. More than this, or than half of the earlier file, is two recordings of the same
#: time, as is the hour that repeats when the clocks go back.
_MAX_OVERLAP_SECONDS = 300.0


@dataclass(frozen=True)
class Staged:
    """A sensor whose files lie ready under ``key``."""

    sensor: StoredSensor
    key: str
    #: What the user should be told of the parts that are new.
    warnings: list[str]

    def to_json(self) -> ReceiptJson:
        """Return the form that is stored."""
        return ReceiptJson(sensor=self.sensor.to_json(), key=self.key, damage=self.warnings)

    @classmethod
    def from_json(cls, content: ReceiptJson) -> Self:
        """Undo `to_json`."""
        return cls(StoredSensor.from_json(content["sensor"]), content["key"], content["damage"])


class Rejection(NamedTuple):
    """A part that turned out to be unusable. Numbers are positions among its job's parts."""

    number: int
    failure: Failure
    #: The part whose time it covers, if that is the reason.
    rival: int | None = None


@dataclass
class JobOutcome:
    """What became of a job."""

    rejections: list[Rejection] = field(default_factory=list)
    #: The sensors of the other parts; ``None`` if a rejected part had already gone into them.
    staged: list[Staged] | None = None


def stage(claim: Claim, job: Job) -> JobOutcome:
    """Write a job's sensors beside the store, unless an earlier run has done so."""
    folder, receipt = claim.folder, f"{RECEIPTS}/{job.token}"
    if (content := folder.read_json(receipt)) is not None:
        return JobOutcome(staged=[Staged.from_json(each) for each in content])
    # Half the token is as surely unique, and keeps paths short.
    key = f"{STAGED}/{job.token[:16]}"
    folder.remove(key)
    sensors = {
        location: _SensorWriter(claim, f"{key}/{number}", job, location)
        for number, location in enumerate(job.locations)
    }
    outcome = JobOutcome()
    for number, placed in enumerate(job.parts):
        if rejection := _write_part(job, number, sensors):
            outcome.rejections.append(rejection)
            # Most parts are rejected before any of their samples are written, and the job goes on.
            if any(rejection.number in sensor.numbers for sensor in sensors.values()):
                return outcome
            for location in placed.locations:
                sensors[location].forget_part()
    outcome.staged = [sensor.finish() for sensor in sensors.values() if sensor.spans]
    if not outcome.rejections:
        claim.check()
        folder.write_json(receipt, [each.to_json() for each in outcome.staged])
    return outcome


def _write_part(job: Job, number: int, sensors: dict[str, "_SensorWriter"]) -> Rejection | None:
    """Add one part to its sensors, or say why not."""
    placed = job.parts[number]
    stream = placed.part.stream(job.rate, placed.origin_ns)
    targets = {placed.part.locations.index(name): sensors[name] for name in placed.locations}
    is_first = True
    for piece in _pieces_or_failure(placed, stream):
        if isinstance(piece, Failure):
            return Rejection(number, piece)
        first, values = piece
        if is_first:
            for target in targets.values():
                if target.overlaps_too_much(first) and (
                    rejection := _conflict(job, number, target)
                ):
                    return rejection
            is_first = False
        for row, target in targets.items():
            target.add(number, first, values[row])
    for target in targets.values():
        # A part that lies wholly within another is a second recording, however short.
        is_covered = not is_first and number not in target.numbers
        if is_covered and (rejection := _conflict(job, number, target)):
            return rejection
    for target in targets.values():
        target.end_part(placed, stream)
    return None


def _pieces_or_failure(
    placed: Placed, stream: PartStream
) -> Iterator[tuple[int, NDArray[np.float32]] | Failure]:
    """Tell a failure to read a file, which costs that file, from a failure to write."""
    try:
        yield from stream
    except Exception as error:
        is_from_store = placed.stored_as and isinstance(placed.part, SampledPart)
        if is_from_store or isinstance(error, MemoryError):
            raise
        yield failure_of(placed.part.path, error)


def _conflict(job: Job, number: int, sensor: "_SensorWriter") -> Rejection | None:
    """Settle between a part and the one before it, which fills the same time. Stored ones stay."""
    refused, kept = number, sensor.numbers[-1]
    if job.parts[refused].stored_as:
        refused, kept = kept, refused
    if job.parts[refused].stored_as:
        return None
    path, other = job.parts[refused].part.path, job.parts[kept]
    remedy = "or leave one of them out"
    if other.stored_as:
        remedy = f"or, to replace that file, leave it out and pass {UPDATE}"
    reason = (
        f"{path} covers time that {other.part.name} already fills, for subject {job.subject!r} at "
        f"location {sensor.location!r}. Give it a subject or location of its own, {remedy}."
    )
    return Rejection(refused, Refusal(path, reason), kept)


class _SensorWriter:
    """Joins the parts of one sensor, which arrive in order of time."""

    def __init__(self, claim: Claim, key: str, job: Job, location: str) -> None:
        self.location = location
        #: The parts that have given samples, and the spans of those that are complete.
        self.numbers: list[int] = []
        self.spans: list[StoredSpan] = []
        self._job, self._key = job, key
        self._writer = ShardWriter(claim, key, job.rate)
        self._idle = [np.empty((0, 2), np.int64)]
        self._warnings: list[str] = []
        self.forget_part()

    def forget_part(self) -> None:
        """Reset what is kept about the part that is being added."""
        self._first: int | None = None
        self._n_clipped = self._n_repeated = 0

    def overlaps_too_much(self, first: int) -> bool:
        """Tell whether a part that begins here is another recording of the latest part's time."""
        if not self.numbers:
            return False
        half_seconds = (self.spans[-1].stop - self.spans[-1].first) / 2 / self._job.rate
        allowed = max(min(half_seconds, _MAX_OVERLAP_SECONDS), _UNREMARKED_OVERLAP_SECONDS)
        return (self._writer.stop - first) / self._job.rate > allowed

    def add(self, number: int, first: int, values: NDArray[np.float32]) -> None:
        """Add a piece of a part, less any samples that the part before has given already."""
        n_repeated = min(max(self._writer.stop - first, 0), values.shape[1])
        self._n_repeated += n_repeated
        first, values = first + n_repeated, values[:, n_repeated:]
        if not values.size:
            return
        if self._first is None:
            self._first = self._bridge(first, values[:, 0]) if self.numbers else first
            self.numbers.append(number)
        self._n_clipped += self._writer.add(first, values)

    def _bridge(self, first: int, sample: NDArray[np.float32]) -> int:
        """Fill a tiny hole before a part's first sample, and return where its span begins.

        A hole that would be no gap within a file must not cut a bout between two files.
        """
        stop = self._writer.stop
        if (first - stop) / self._job.rate * SECOND_NS >= MIN_GAP_NS:
            return first
        if first > stop:
            line = np.linspace(self._writer.last[:, 0], sample, first - stop + 2, axis=1)
            self._writer.add(stop, line[:, 1:-1])
        return stop

    def end_part(self, placed: Placed, stream: PartStream) -> None:
        """Put a part on record, once all its pieces are added."""
        span, notes = stream.span(self.location), self._notes()
        known = [] if placed.stored_as else [n for each in span.records for n in each["damage"]]
        self._warnings += [f"{span.name}: {note}" for note in (*known, *notes)]
        records = [record.copy() for record in span.records]
        for record in records:
            record["damage"] = [*record["damage"], *notes]
        stop = self._writer.stop
        first = stop if self._first is None else self._first
        self.spans.append(replace(span, first=first, stop=stop, records=records))
        self._idle.append(stream.idle.clip(first, stop))
        self.forget_part()

    def _notes(self) -> list[str]:
        notes = []
        if (seconds := self._n_repeated / self._job.rate) > _UNREMARKED_OVERLAP_SECONDS:
            notes.append(
                f"Its first {duration(seconds / 3600)} overlap the end of {self.spans[-1].name}, "
                "and were left out."
            )
        if self._n_clipped:
            notes.append(
                f"{self._n_clipped:,} values lay beyond the store's range of "
                f"±{-MISSING // COUNTS_PER_G} g and were clipped. Check the units."
            )
        return notes

    def finish(self) -> Staged:
        """Write what is left."""
        token, filled = self._writer.finish(np.concatenate(self._idle))
        sensor = StoredSensor(
            subject=self._job.subject,
            location=self.location,
            token=token,
            spans=tuple(self.spans),
            filled=filled,
        )
        return Staged(sensor, self._key, self._warnings)
