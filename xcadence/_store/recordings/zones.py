"""A subject's clock in another zone, worked out from the ledger and without the files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from xcadence._model.clock import DAY_NS, zone_offset_seconds
from xcadence._readers.base import Header, ReadOptions
from xcadence._readers.regularise import clock_offset
from xcadence._store.recordings.ledger import StoredClock, StoredSpan


class Rezoned(NamedTuple):
    """A clock in its new zone, and whether reading the files in that zone surely gives the same."""

    clock: StoredClock
    is_exact: bool


def preferred_offset(offsets: Sequence[int | None]) -> int | None:
    """Choose among a subject's clocks. Local time beats a phone's UTC: it tells the days apart."""
    known = [offset for offset in offsets if offset is not None]
    return next((offset for offset in known if offset), known[0] if known else None)


def clock_in_zone(
    clock: StoredClock, spans: Sequence[StoredSpan], rate: float, timezone: str
) -> Rezoned:
    """Set a clock's zone. An offset that was inferred from the old zone is inferred again."""
    if clock.start_ns is None or timezone == clock.timezone:
        return Rezoned(replace(clock, timezone=timezone), is_exact=True)
    changes = [_offset_change(span, clock, rate, timezone) for span in spans]
    # The files that were on the subject's own clock decide. The others were shifted onto it.
    own = [each.new for each in changes if each.old in (None, clock.utc_offset_seconds)]
    offset = preferred_offset(own) if own else clock.utc_offset_seconds
    is_exact = all(
        each.is_exact and _lag(each.old, clock.utc_offset_seconds) == _lag(each.new, offset)
        for each in changes
    )
    return Rezoned(StoredClock(clock.start_ns, offset, timezone), is_exact)


class _OffsetChange(NamedTuple):
    old: int | None
    new: int | None
    is_exact: bool = True


def _offset_change(
    span: StoredSpan, clock: StoredClock, rate: float, timezone: str
) -> _OffsetChange:
    """Return the UTC offset that a span's file was given, and the one that it gets in a zone."""
    facts = span.file_clock
    if facts is None:
        return _guessed_change(span, clock, timezone)
    if facts["start_ns"] is None:
        return _OffsetChange(None, None)
    header = Header(
        format="",
        utc_offset_seconds=facts["stated_offset_seconds"],
        is_offset_certain=facts["is_offset_certain"],
        configured_ns=facts["configured_ns"],
    )
    options = ReadOptions(timezone=timezone, utc_offset=span.options.get("utc_offset"))
    offset = clock_offset(header, options, facts["start_ns"]).seconds
    # Stamps that follow the wall clock are read alike in all zones whose clocks did not change.
    may_read_otherwise = facts["samples_depend_on_zone"] and any(
        _changes_clocks(zone, facts["start_ns"], (span.stop - span.first) / rate)
        for zone in (clock.timezone, timezone)
        if zone
    )
    return _OffsetChange(facts["utc_offset_seconds"], offset, not may_read_otherwise)


def _changes_clocks(timezone: str, start_ns: int, seconds: float) -> bool:
    """Tell whether a zone's offset changes during a recording, or within a day of it."""
    days = range(-1, int(seconds / 86_400) + 3)
    return len({zone_offset_seconds(timezone, start_ns + day * DAY_NS) for day in days}) > 1


def _guessed_change(span: StoredSpan, clock: StoredClock, timezone: str) -> _OffsetChange:
    """The same for an array, or a file of release 1.0.0, which did not record what it stated."""
    offset = clock.utc_offset_seconds
    assert clock.start_ns is not None
    zone = span.options.get("timezone")
    if offset is None or not zone or "utc_offset" in span.options:
        return _OffsetChange(offset, offset)
    # The offset is that of the day on which the device was set, which may be in another season.
    half_year_ns = 183 * DAY_NS
    for set_ns in (clock.start_ns, clock.start_ns - half_year_ns):
        if offset == zone_offset_seconds(zone, set_ns):
            inferred = zone_offset_seconds(timezone, set_ns)
            return _OffsetChange(offset, inferred, is_exact=inferred == offset)
    return _OffsetChange(offset, offset)


def _lag(offset: int | None, subjects_offset: int | None) -> int:
    return 0 if offset is None or subjects_offset is None else subjects_offset - offset
