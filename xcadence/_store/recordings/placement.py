"""Putting a subject's parts on one time axis, by their own clocks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xcadence._model.clock import DAY_NS, SECOND_NS
from xcadence._model.lineage import make_token
from xcadence._readers.limits import MAX_SPAN_DAYS, MAX_SPAN_NS
from xcadence._store.recordings.changes import SpanName, SubjectChanges
from xcadence._store.recordings.ledger import RecordingsLedger, StoredClock, StoredSpan
from xcadence._store.recordings.parts import FilePart, Part, Refusal, SampledPart
from xcadence._store.recordings.reading import StoredSamples
from xcadence._store.recordings.zones import clock_in_zone, preferred_offset
from xcadence._version import __version__

#: Less than a year, so that a clock set to the wrong year is caught.
MAX_PAUSE_DAYS = 180
_MAX_PAUSE_NS = MAX_PAUSE_DAYS * DAY_NS
#: In samples: keeps a time that falls on a sample from being rounded to the one before.
_ALLOWANCE = 1e-4


@dataclass(frozen=True)
class Placed:
    """A part with its place in the store."""

    part: Part
    #: Those of its locations that are to be written.
    locations: tuple[str, ...]
    #: The subject's elapsed zero, on the part's own clock.
    origin_ns: int
    #: The span that it stands for, if the store holds its content already.
    stored_as: SpanName | None = None


@dataclass(frozen=True)
class Job:
    """Parts that one task must write, because they share sensors. They are in order of time."""

    subject: str
    rate: float
    parts: tuple[Placed, ...]

    @property
    def locations(self) -> list[str]:
        """The locations of all its parts."""
        return list(dict.fromkeys(name for each in self.parts for name in each.locations))

    @cached_property
    def token(self) -> str:
        """A hash of everything that its outcome depends on."""
        parts = [
            (
                each.part.name,
                each.part.identity,
                each.part.options_at(self.rate),
                each.part.n_leading,
                each.locations,
                each.origin_ns,
                each.stored_as,
            )
            for each in self.parts
        ]
        return make_token(self.subject, self.rate, parts, __version__)


class SubjectPlan(NamedTuple):
    """A subject's new clock, and the jobs that write its sensors. The others stay as they are."""

    clock: StoredClock
    jobs: list[Job]


class Placer:
    """Plans the changes of subjects, as a fresh ingest would place their files.

    A stored sensor that must move or grow is written again: from its files if they were given and
    its grid has moved, and otherwise from the store, shifted by whole samples.
    """

    def __init__(self, ledger: RecordingsLedger, stored: StoredSamples, rate: float) -> None:
        self._ledger, self._stored, self._rate = ledger, stored, rate
        self._indices = ledger.indices()

    def kept_spans(self, changes: SubjectChanges) -> dict[SpanName, StoredSpan]:
        """Return the subject's stored spans that are not obsolete."""
        return {
            name: span
            for sensor in self._ledger.sensors_of(changes.subject)
            for number, span in enumerate(sensor.spans)
            if (name := (sensor.subject, sensor.location, number)) not in changes.obsolete
        }

    def rereadable(self, changes: SubjectChanges) -> dict[SpanName, Part]:
        """Return the kept spans whose files are at hand, and would give the same again."""
        kept = self.kept_spans(changes)
        return {
            name: part
            for name, part in changes.confirmed.items()
            if isinstance(part, FilePart) and name in kept and kept[name].release == __version__
        }

    def far_clocks(self, changes: SubjectChanges) -> dict[Part, Refusal]:
        """Refuse the new parts whose clocks lie far from the stored spans', or from most others."""
        start_ns = self._ledger.clocks.get(changes.subject, StoredClock()).start_ns
        kept, stored = self.kept_spans(changes).values(), None
        if kept and start_ns is not None:
            first, stop = min(span.first for span in kept), max(span.stop for span in kept)
            stored = start_ns + self._to_ns(first), start_ns + self._to_ns(stop)
        return _far_clocks(list(changes.new), stored)

    def plan(self, changes: SubjectChanges) -> SubjectPlan:
        """Place a subject's parts, all of which must have been probed."""
        old_clock = self._ledger.clocks.get(changes.subject, StoredClock())
        kept, files = self.kept_spans(changes), self.rereadable(changes)
        parts = list(dict.fromkeys([*files.values(), *changes.new]))
        if anchors := [span for name, span in kept.items() if name not in files]:
            clock = self._anchored_clock(old_clock, anchors, parts, changes)
        else:
            clock = _common_clock(parts)
        has_moved = old_clock.start_ns is not None and (
            clock.start_ns != old_clock.start_ns
            or old_clock.utc_offset_seconds not in (None, clock.utc_offset_seconds)
        )
        placed = [
            Placed(part, tuple(locations), _origin_ns(part, clock, parts))
            for part, locations in changes.new.items()
        ]
        growing = {location for each in placed for location in each.locations}
        # The seams of a sensor's spans depend on their neighbours, as do places without a clock.
        disturbed = {location for _, location, _ in changes.obsolete}.union(
            *(each.locations for each in placed if each.part.clock.start_ns is None)
        )
        for name, span in kept.items():
            location = name[1]
            if name in files and (has_moved or location in disturbed):
                origin_ns = _origin_ns(files[name], clock, parts)
                placed.append(Placed(files[name], (location,), origin_ns, name))
            elif has_moved or location in growing or location in disturbed:
                placed.append(self._copy(name, span, old_clock, clock))
        placed.sort(
            key=lambda each: (each.part.position(self._rate, each.origin_ns), not each.stored_as)
        )
        groups = _groups_sharing_sensors(placed)
        return SubjectPlan(clock, [Job(changes.subject, self._rate, group) for group in groups])

    def _to_ns(self, n_samples: int) -> int:
        return round(n_samples * SECOND_NS / self._ledger.rate)

    def _anchored_clock(
        self,
        old: StoredClock,
        anchors: list[StoredSpan],
        parts: list[Part],
        changes: SubjectChanges,
    ) -> StoredClock:
        """Return the clock of a subject some of whose spans can be had only from the store."""
        zones = [part.clock.timezone for part in changes.new if part.clock.timezone]
        if changes.obsolete and zones and zones[0] != old.timezone:
            old = clock_in_zone(old, anchors, self._rate, zones[0]).clock
        common = _common_clock(parts, old.utc_offset_seconds)
        start_ns = old.start_ns
        if start_ns is None:
            start_ns = common.start_ns
        else:
            # Stored samples move by whole samples, so that they need not be resampled twice.
            shift = min(span.first for span in anchors) if changes.obsolete else 0
            if common.start_ns is not None:
                exact = (common.start_ns - start_ns) * self._rate / SECOND_NS
                shift = min(shift, math.floor(exact + _ALLOWANCE))
            start_ns += self._to_ns(shift)
        return StoredClock(start_ns, common.utc_offset_seconds, old.timezone or common.timezone)

    def _copy(self, name: SpanName, span: StoredSpan, old: StoredClock, new: StoredClock) -> Placed:
        """Place a stored span, timed from its old elapsed zero."""
        subject, location, _ = name
        origin_ns = 0
        if old.start_ns is not None and new.start_ns is not None:
            origin_ns = new.start_ns - old.start_ns
        part = SampledPart(
            path=Path(span.name),
            subject=subject,
            locations=(location,),
            checksum=span.checksum,
            options=span.options,
            n_leading=span.first,
            samples=self._stored,
            index=self._indices[subject, location],
            positions=range(span.first, span.stop),
            # On a grid that has moved, a fresh reading would differ by a part of a sample.
            origin=replace(span, release="") if origin_ns else span,
            token=self._ledger.sensors[subject, location].token,
        )
        return Placed(part, part.locations, origin_ns, name)


class _Extent(NamedTuple):
    """When a part starts and, as far as is known, ends. The stored spans together have no part."""

    start_ns: int
    end_ns: int
    part: Part | None


def _far_clocks(parts: list[Part], stored: tuple[int, int] | None) -> dict[Part, Refusal]:
    extents = [
        _Extent(part.start_ns, part.start_ns, part)
        for part in parts
        if part.clock.start_ns is not None
    ]
    if stored:
        extents.append(_Extent(*stored, None))
    groups: list[list[_Extent]] = []
    for extent in sorted(extents, key=lambda extent: extent.start_ns):
        is_near = groups and (
            extent.start_ns - max(other.end_ns for other in groups[-1]) <= _MAX_PAUSE_NS
            and extent.end_ns - groups[-1][0].start_ns <= MAX_SPAN_NS
        )
        if not is_near:
            groups.append([])
        groups[-1].append(extent)
    if len(groups) < 2:
        return {}

    def trust(group: list[_Extent]) -> tuple[bool, int, int]:
        # Of two alike, the later is trusted: a clock that was reset goes back to 1970 or 2000.
        return any(extent.part is None for extent in group), len(group), group[0].start_ns

    trusted = max(groups, key=trust)
    far = [each.part for group in groups if group is not trusted for each in group if each.part]
    return {
        part: Refusal(
            part.path,
            f"{part.path} starts on {_date(part.start_ns)} by its own clock, but the other "
            f"recordings of subject {part.subject!r} start on {_date(trusted[0].start_ns)}. A "
            f"subject's files must lie within {MAX_PAUSE_DAYS} days of the next, and "
            f"{MAX_SPAN_DAYS} in all. If a clock was wrong, or this is another visit, give the "
            "file a subject of its own.",
        )
        for part in far
    }


def _date(time_ns: int) -> str:
    return str(np.datetime64(time_ns, "ns").astype("datetime64[D]"))


def _common_clock(parts: Sequence[Part], offset: int | None = None) -> StoredClock:
    """Return one clock for these parts, with the earliest start and any ``offset`` given."""
    clocks = [part.clock for part in parts]
    timezone = next((clock.timezone for clock in clocks if clock.timezone), "")
    if offset is None:
        offset = preferred_offset([clock.utc_offset_seconds for clock in clocks])
    starts = [each.start_ns + _lag_ns(each, offset) for each in clocks if each.start_ns is not None]
    return StoredClock(min(starts, default=None), offset, timezone)


def _lag_ns(clock: StoredClock, utc_offset_seconds: int | None) -> int:
    """Return how far a clock is behind one with this offset: not at all, if either is unknown."""
    if clock.utc_offset_seconds is None or utc_offset_seconds is None:
        return 0
    return (utc_offset_seconds - clock.utc_offset_seconds) * SECOND_NS


def _origin_ns(part: Part, clock: StoredClock, parts: list[Part]) -> int:
    """Return the subject's elapsed zero on a part's own clock."""
    if part.clock.start_ns is not None and clock.start_ns is not None:
        return clock.start_ns - _lag_ns(part.clock, clock.utc_offset_seconds)
    # Without a clock a sensor begins at zero, and its files are taken to count from the same one.
    return min(
        other.start_ns
        for other in parts
        if other.clock.start_ns is None and other.locations == part.locations
    )


def _groups_sharing_sensors(placed: list[Placed]) -> Iterator[tuple[Placed, ...]]:
    """Split parts into the smallest groups that have no location in common."""
    groups: list[set[str]] = []
    for each in placed:
        joined = [group for group in groups if not group.isdisjoint(each.locations)]
        groups = [group for group in groups if group not in joined]
        groups.append(set(each.locations).union(*joined))
    for group in groups:
        yield tuple(each for each in placed if not group.isdisjoint(each.locations))
