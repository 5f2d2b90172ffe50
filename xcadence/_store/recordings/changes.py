"""Comparing the parts that were given with a store: which it holds, and which change it."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from xcadence._model.sample_source import BLOCK_SAMPLES
from xcadence._store.recordings.ledger import RecordingsLedger, StoredSensor, StoredSpan
from xcadence._store.recordings.parts import ARRAY_NAME, FilePart, Part, SampledPart
from xcadence._store.recordings.reading import StoredSamples
from xcadence._store.recordings.shards import pack
from xcadence._version import __version__

#: A stored span: its subject, its location, and its number among that sensor's spans.
SpanName: TypeAlias = tuple[str, str, int]

#: A smaller file is read from the disk's cache the second time, so hashing it first costs nothing.
SMALL_FILE_BYTES = 1_000_000


@dataclass
class SubjectChanges:
    """What the given parts mean for one subject."""

    subject: str
    #: The parts that must be read, each with the locations that lack it.
    new: dict[Part, list[str]] = field(default_factory=dict)
    #: The stored spans that those replace, or that belong elsewhere now.
    obsolete: set[SpanName] = field(default_factory=set)
    #: The other spans that were given again, each with its part.
    confirmed: dict[SpanName, Part] = field(default_factory=dict)
    #: For each change that the user must ask for, a sentence without its full stop.
    differences: list[str] = field(default_factory=list)


def recognised(part: FilePart, ledger: RecordingsLedger) -> FilePart:
    """Give a file the checksum on record, if its name, size and times are as they were then."""
    for span in namesakes(part, ledger):
        if span.file_status and span.file_status == part.status:
            return replace(part, checksum=span.checksum)
    return part


def namesakes(part: Part, ledger: RecordingsLedger) -> list[StoredSpan]:
    """Return the spans that a part's sensors hold under its name."""
    sensors = (ledger.sensors.get((part.subject, location)) for location in part.locations)
    name = part.name
    return [span for sensor in sensors if sensor for span in sensor.spans if span.name == name]


def files_to_hash(
    files: Sequence[FilePart], ledger: RecordingsLedger, *, update: bool
) -> list[FilePart]:
    """Choose the files that may repeat or replace others. The rest are hashed as they are read."""
    sizes = Counter((part.subject, part.n_bytes) for part in files)

    def is_needed(part: FilePart) -> bool:
        return (
            (part.n_bytes or 0) < SMALL_FILE_BYTES
            or sizes[part.subject, part.n_bytes] > 1
            or any((part.subject, location) in ledger.sensors for location in part.locations)
            # It may be a stored file that now has another subject or location.
            or (update and bool(ledger.sensors))
        )

    return [part for part in files if part.checksum is None and is_needed(part)]


def with_stored_checksum(
    part: SampledPart, ledger: RecordingsLedger, stored: StoredSamples, index: tuple[int, int]
) -> SampledPart:
    """Give an array the checksum of its sensor's stored array, if the two hold the same.

    Checksums that differ prove nothing, since one array can be made in many ways.
    """
    clock = ledger.clocks[part.subject]
    is_same_clock = (
        (part.clock.start_ns is None) == (clock.start_ns is None)
        and part.clock.utc_offset_seconds == clock.utc_offset_seconds
        and part.clock.timezone == clock.timezone
    )
    first = part.position(ledger.rate, clock.start_ns or 0)
    for span in namesakes(part, ledger):
        is_comparable = is_same_clock and span.checksum != part.checksum and first >= 0
        if is_comparable and _holds_the_same(part, first, stored, index, span):
            return replace(part, checksum=span.checksum)
    return part


def _holds_the_same(
    part: SampledPart, first: int, stored: StoredSamples, index: tuple[int, int], span: StoredSpan
) -> bool:
    """Compare samples as the store rounds them. Beyond the ends of either, they are missing."""
    given = range(first, first + len(part.positions))
    kept = range(span.first, span.stop)
    whole = range(min(given.start, kept.start), max(given.stop, kept.stop))
    for start in whole[::BLOCK_SAMPLES]:
        stop = min(start + BLOCK_SAMPLES, whole.stop)
        counts = np.empty((2, 3, stop - start), np.int16)
        sides = (part.samples, part.index, given, first), (stored, index, kept, 0)
        for packed, (samples, sensor, held, offset) in zip(counts, sides, strict=True):
            values = np.full((3, stop - start), np.nan, np.float32)
            low, high = max(start, held.start), min(stop, held.stop)
            if low < high:
                found = samples.read(*sensor, low - offset, high - offset)
                values[:, low - start : high - start] = found
            pack(values, packed)
        if not np.array_equal(*counts):
            return False
    return True


@dataclass(frozen=True)
class Comparer:
    """Compares parts with a ledger.

    With ``update``, whatever a fresh ingest would do differently is done again: a file that an
    earlier release read, that has another name now, or that belongs to another sensor.
    """

    ledger: RecordingsLedger
    update: bool
    #: Whether the store gets another rate, so that nothing in it can stay.
    redo_all: bool = False

    def changes(
        self, parts: Sequence[Part], displaced: Mapping[SpanName, Part]
    ) -> list[SubjectChanges]:
        """Return the changes of each subject. A ``displaced`` span gives way to its part."""
        by_subject: dict[str, list[Part]] = defaultdict(list)
        for part in parts:
            by_subject[part.subject].append(part)
        given = set(parts)
        files = {part.checksum for part in parts if isinstance(part, FilePart)}
        found = []
        for subject, own in by_subject.items():
            changes = SubjectChanges(subject, new={part: [] for part in own})
            sensors = {sensor.location: sensor for sensor in self.ledger.sensors_of(subject)}
            locations = [location for part in own for location in part.locations]
            for location in dict.fromkeys([*locations, *sensors]):
                self._compare_sensor(changes, location, sensors.get(location), own)
            for sensor in sensors.values() if self.update else ():
                for number, span in enumerate(sensor.spans):
                    name = subject, sensor.location, number
                    is_elsewhere = span.checksum in files and name not in changes.confirmed
                    if is_elsewhere or displaced.get(name) in given:
                        changes.obsolete.add(name)
            changes.new = {part: lacking for part, lacking in changes.new.items() if lacking}
            found.append(changes)
        return found

    def _compare_sensor(
        self, changes: SubjectChanges, location: str, sensor: StoredSensor | None, own: list[Part]
    ) -> None:
        spans = sensor.spans if sensor else ()
        parts = _without_repeats([part for part in own if location in part.locations], spans)
        stored_checksums = {span.checksum for span in spans}
        by_checksum = {part.checksum: part for part in parts}
        by_name = {part.name: part for part in parts if part.checksum not in stored_checksums}
        held = set()
        for number, span in enumerate(spans):
            name = changes.subject, location, number
            whose = f"{span.name} (subject {changes.subject!r}, location {location!r})"
            if part := by_checksum.get(span.checksum):
                options = part.options_at(self.ledger.rate)
                if options != span.options:
                    changes.differences.append(_other_options(whose, span.options, options))
                elif not self._is_outdated(span, part):
                    changes.confirmed[name] = part
                    held.add(part)
                    continue
            elif part := by_name.get(span.name):
                has_grown = isinstance(part, FilePart) and part.has_grown
                if not has_grown or part.options_at(self.ledger.rate) != span.options:
                    changes.differences.append(f"{whose} has changed since it was stored")
            else:
                continue
            changes.obsolete.add(name)
        for part in parts:
            if part not in held:
                changes.new[part].append(location)

    def _is_outdated(self, span: StoredSpan, part: Part) -> bool:
        if self.redo_all or not self.update or span.name == ARRAY_NAME:
            return self.redo_all
        return span.release != __version__ or span.name != part.name


def _without_repeats(parts: list[Part], spans: Sequence[StoredSpan]) -> list[Part]:
    """Of parts with the same content keep one: that which has the stored name, or the first."""
    stored = {(span.checksum, span.name) for span in spans}
    chosen: dict[object, Part] = {}
    for part in parts:
        content = part if part.checksum is None else part.checksum
        if content not in chosen or (part.checksum, part.name) in stored:
            chosen[content] = part
    return list(chosen.values())


def _other_options(whose: str, stored: Mapping[str, Any], given: Mapping[str, Any]) -> str:
    names = sorted(name for name in {*stored, *given} if stored.get(name) != given.get(name))

    def spell(options: Mapping[str, Any]) -> str:
        return ", ".join(
            f"{name}={options[name]!r}" if name in options else f"no {name}" for name in names
        )

    return f"{whose} was stored with {spell(stored)}, but is now given with {spell(given)}"
