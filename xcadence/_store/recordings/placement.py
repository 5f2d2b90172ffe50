"""Putting a subject's parts on one time axis, by their own clocks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from xcadence._model.lineage import make_token
from xcadence._readers.base import NS_PER_SECOND
from xcadence._readers.limits import MAX_SPAN_DAYS, MAX_SPAN_NS
from xcadence._store.recordings.ledger import Ledger, StoredClock
from xcadence._store.recordings.parts import Part, Refusal, stored_parts
from xcadence._store.recordings.reading import StoredSamples
from xcadence._version import __version__

#: Less than a year, so that a clock set to the wrong year is caught.
MAX_PAUSE_DAYS = 180
_MAX_PAUSE_NS = MAX_PAUSE_DAYS * 86_400 * NS_PER_SECOND


@dataclass(frozen=True)
class Job:
    """Parts that one task must write, because they share sensors."""

    subject: str
    clock: StoredClock
    rate: float
    #: Each part with the subject's elapsed zero on the part's own clock, in order of time.
    parts: tuple[tuple[Part, int], ...]

    @property
    def locations(self) -> list[str]:
        """The locations of all its parts."""
        return list(dict.fromkeys(name for part, _ in self.parts for name in part.locations))

    @cached_property
    def token(self) -> str:
        """A hash of everything that its outcome depends on."""
        parts = [
            (part.path.name, part.checksum, part.locations, part.options_at(self.rate), origin_ns)
            for part, origin_ns in self.parts
        ]
        leading = [part.n_leading for part, _ in self.parts]
        return make_token(self.subject, asdict(self.clock), self.rate, parts, leading, __version__)


def place(
    parts: Sequence[Part], ledger: Ledger, stored: StoredSamples | None
) -> tuple[list[Job], list[Refusal]]:
    """Plan how to add parts to a store. Stored sensors that must move or grow are written again."""
    by_subject: dict[str, list[Part]] = {}
    for part in parts:
        by_subject.setdefault(part.subject, []).append(part)
    jobs, refusals, indices, rate = [], [], ledger.indices(), ledger.rate
    for subject, given in by_subject.items():
        old_clock = ledger.clocks.get(subject, StoredClock())
        keys = [(subject, name) for name in ledger.locations if (subject, name) in ledger.sensors]
        n_stored = max((ledger.sensors[key].n_samples for key in keys), default=0)
        new, refused = _refuse_far_clocks(given, old_clock, round(n_stored / rate * NS_PER_SECOND))
        refusals += refused
        clock = _common_clock(new, old_clock, rate)
        placed = [(part, _origin_ns(part, clock, new)) for part in new]
        shift_ns = 0 if old_clock.start_ns is None else old_clock.start_ns - (clock.start_ns or 0)
        for key in keys:
            if stored and (shift_ns or any(key[1] in part.locations for part in new)):
                copies = stored_parts(ledger.sensors[key], indices[key], stored, rate)
                placed += [(part, -shift_ns) for part in copies]
        for group in _share_sensors(placed):
            group.sort(key=lambda each: (each[0].position(rate, each[1]), not each[0].is_stored))
            jobs.append(Job(subject, clock, rate, tuple(group)))
    return jobs, refusals


def _refuse_far_clocks(
    parts: list[Part], stored: StoredClock, stored_ns: int
) -> tuple[list[Part], list[Refusal]]:
    """Keep the parts whose clocks lie near the stored sensors', or else near most others."""
    # Each span is its start, its end as far as that is known, and its part.
    spans: list[tuple[int, int, Part | None]] = [
        (part.start_ns, part.start_ns, part) for part in parts if part.clock.start_ns is not None
    ]
    if stored.start_ns is not None:
        spans.append((stored.start_ns, stored.start_ns + stored_ns, None))
    if not spans:
        return parts, []
    groups: list[list[tuple[int, int, Part | None]]] = [[]]
    for span in sorted(spans, key=lambda span: span[0]):
        if groups[-1] and (
            span[0] - max(end for _, end, _ in groups[-1]) > _MAX_PAUSE_NS
            or span[1] - groups[-1][0][0] > MAX_SPAN_NS
        ):
            groups.append([])
        groups[-1].append(span)
    # Of two that disagree, the later is trusted: a clock that was reset goes back to 1970 or 2000.
    kept = max(
        reversed(groups), key=lambda group: (any(part is None for *_, part in group), len(group))
    )
    far = [part for group in groups if group is not kept for *_, part in group if part]
    refusals = [
        Refusal(
            part.path,
            f"{part.path} starts on {_date(part.start_ns)} by its own clock, but the other "
            f"recordings of subject {part.subject!r} start on {_date(kept[0][0])}. A subject's "
            f"files must lie within {MAX_PAUSE_DAYS} days of the next, and {MAX_SPAN_DAYS} in all. "
            "If a clock was wrong, or this is another visit, give the file a subject of its own.",
        )
        for part in far
    ]
    return [part for part in parts if part not in far], refusals


def _date(time_ns: int) -> str:
    return str(np.datetime64(time_ns, "ns").astype("datetime64[D]"))


def _common_clock(parts: list[Part], stored: StoredClock, rate: float) -> StoredClock:
    """Return the subject's clock, with the start of its earliest part."""
    clocks = [part.clock for part in parts]
    timezone = next((clock.timezone for clock in (stored, *clocks) if clock.timezone), "")
    offset = stored.utc_offset_seconds
    if offset is None:
        # Local time is preferred to a phone's UTC, because it can tell the days apart.
        offsets = [
            each.utc_offset_seconds for each in clocks if each.utc_offset_seconds is not None
        ]
        offset = max(offsets, key=bool, default=None)
    starts = [each.start_ns + _lag_ns(each, offset) for each in clocks if each.start_ns is not None]
    start_ns = min(starts, default=stored.start_ns)
    if start_ns is not None and stored.start_ns is not None:
        # Stored samples move by whole samples, so that they need not be resampled twice.
        n_earlier = max(math.ceil((stored.start_ns - start_ns) * rate / NS_PER_SECOND - 1e-4), 0)
        start_ns = stored.start_ns - round(n_earlier * NS_PER_SECOND / rate)
    return StoredClock(start_ns, offset, timezone)


def _lag_ns(clock: StoredClock, utc_offset_seconds: int | None) -> int:
    """Return how far a clock is behind one with this offset: not at all, if either is unknown."""
    if clock.utc_offset_seconds is None or utc_offset_seconds is None:
        return 0
    return (utc_offset_seconds - clock.utc_offset_seconds) * NS_PER_SECOND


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


def _share_sensors(placed: list[tuple[Part, int]]) -> Iterator[list[tuple[Part, int]]]:
    """Split parts into the smallest groups that have no location in common."""
    while placed:
        locations, n_known = set(placed[0][0].locations), 0
        while len(locations) > n_known:
            n_known = len(locations)
            group = [each for each in placed if locations.intersection(each[0].locations)]
            locations.update(*(part.locations for part, _ in group))
        yield group
        placed = [each for each in placed if not locations.intersection(each[0].locations)]
