"""Telling idle sleep from the other gaps in a log.

The gaps come from the stamps of the samples. Events only label them, because an event can be a
second late or lack its partner.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._readers.base import Idle
from xcadence._readers.formats.actigraph.records import DAMAGE, EVENT, Records

#: An event this close to the edge of a gap belongs to that edge. Stamps are whole seconds, and an
#: event can be a second late.
_EDGE_SECONDS = 2
#: So many events with no sample among them are noise. Only the latest are kept, to bound memory.
_MAX_WAITING_EVENTS = 4096


class _EventKind(Enum):
    SLEEP = auto()
    WAKE = auto()
    USB = auto()
    DAMAGE = auto()


_KINDS_BY_PAYLOAD = {0x08: _EventKind.SLEEP, 0x09: _EventKind.WAKE}


class _LogEvent(NamedTuple):
    #: How many seconds of samples come before it in the file.
    place: int
    kind: _EventKind
    stamp: int


class SleepFinder:
    """Takes a log's records in order, and gives the spans in which the device slept."""

    def __init__(self) -> None:
        self._events: list[_LogEvent] = []
        #: How many seconds of samples have been met, and the stamp at which the latest one ends.
        self._n_seconds = 0
        self._end: int | None = None
        #: The stamp of the latest record of any type.
        self._last_stamp = 0

    def add(self, records: Records, rows: NDArray[np.intp]) -> Iterator[Idle]:
        """Yield the sleep before each of ``rows``, the records whose samples are used."""
        self._collect_events(records, rows)
        self._last_stamp = int(records.stamps[-1])
        if len(rows):
            stamps = records.stamps[rows]
            previous_ends = np.append(
                stamps[0] if self._end is None else self._end, stamps[:-1] + 1
            )
            for index in np.flatnonzero(stamps > previous_ends).tolist():
                place = self._n_seconds + index
                yield from self._sleep_in_gap(place, int(previous_ends[index]), int(stamps[index]))
            self._n_seconds += len(rows)
            self._end = int(stamps[-1]) + 1
        recent = [event for event in self._events if event.place >= self._n_seconds - 1]
        self._events = recent[-_MAX_WAITING_EVENTS:]

    def finish(self, download_ns: int | None) -> Iterator[Idle]:
        """Yield the sleep in which the log ends, if it does: until its last record or download."""
        if self._end is not None:
            download = (download_ns or 0) // SECOND_NS
            end = download if self._end < download < self._last_stamp else self._last_stamp
            yield from self._sleep_in_gap(self._n_seconds, self._end, end)

    def _collect_events(self, records: Records, rows: NDArray[np.intp]) -> None:
        # Events have one byte. So has the record of activity that marks a USB connection.
        has_one_byte = (records.lengths == 1) & ((records.types == EVENT) | records.is_activity)
        for row in np.flatnonzero(has_one_byte | (records.types == DAMAGE)).tolist():
            if kind := _event_kind(records, row):
                place = self._n_seconds + int(np.searchsorted(rows, row))
                self._events.append(_LogEvent(place, kind, int(records.stamps[row])))

    def _sleep_in_gap(self, place: int, start: int, end: int) -> Iterator[Idle]:
        """Yield the part that was sleep of a gap, which follows ``place`` seconds of samples."""
        # An event can be written one second of samples before or after its gap.
        first = bisect_left(self._events, place - 1, key=attrgetter("place"))
        stop = bisect_right(self._events, place + 1, key=attrgetter("place"))
        gap = _Gap.among(self._events[first:stop], start, end)
        if gap.shows_sleep:
            asleep = gap.falling_asleep()
            awake = gap.waking(asleep)
            if asleep < awake:
                yield Idle(asleep * SECOND_NS, awake * SECOND_NS)


class _Gap(NamedTuple):
    """Seconds without samples, and the stamps of the events that belong to them."""

    start: int
    end: int
    sleeps: list[int]
    wakes: list[int]
    connections: list[int]
    #: Connections and damage: the other reasons for which samples may be absent.
    interruptions: list[int]

    @classmethod
    def among(cls, events: Sequence[_LogEvent], start: int, end: int) -> "_Gap":
        """Pick a gap's events, allowing each kind a second's error at its own edge."""

        def stamps(kind: _EventKind, first: int, stop: int) -> list[int]:
            return [
                each.stamp for each in events if each.kind is kind and first <= each.stamp < stop
            ]

        connections = stamps(_EventKind.USB, start - 1, end + 1)
        return cls(
            start,
            end,
            sleeps=stamps(_EventKind.SLEEP, start - 1, end),
            wakes=stamps(_EventKind.WAKE, start + 1, end + 2),
            connections=connections,
            interruptions=connections + stamps(_EventKind.DAMAGE, start - 1, end),
        )

    @property
    def shows_sleep(self) -> bool:
        """Whether the device slept. Waking shows that only if nothing else explains the gap."""
        return bool(self.sleeps or (self.wakes and not self.interruptions))

    def falling_asleep(self) -> int:
        """Return when the sleep began: with the gap, unless its event is late or after a fault."""
        stated = min(self.sleeps, default=self.start)
        is_prompt = stated <= self.start + _EDGE_SECONDS
        follows_interruption = any(stamp < stated for stamp in self.interruptions)
        return self.start if is_prompt and not follows_interruption else max(stated, self.start)

    def waking(self, asleep: int) -> int:
        """Return until when the device is known to have slept."""
        has_woken = bool(self.wakes) and max(self.wakes) >= max(self.sleeps, default=self.start)
        # What follows damage is known to be sleep only if the device later says that it woke.
        endings = [*self.connections, max(self.wakes)] if has_woken else self.interruptions
        awake = min((stamp for stamp in endings if stamp >= asleep), default=self.end)
        if awake >= self.end - _EDGE_SECONDS and not self.interruptions:
            return self.end
        return min(awake, self.end)


def _event_kind(records: Records, row: int) -> _EventKind | None:
    if records.types[row] == EVENT:
        return _KINDS_BY_PAYLOAD.get(int(records.data[records.starts[row]]))
    return _EventKind.DAMAGE if records.types[row] == DAMAGE else _EventKind.USB
