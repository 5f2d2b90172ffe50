"""Telling idle sleep from the other gaps in a log.

The gaps come from the stamps of the samples. Events only label them, because an event can be a
second late or lack its partner.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from enum import Enum, auto
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xcadence._readers.base import NS_PER_SECOND, Idle
from xcadence._readers.formats.actigraph.records import DAMAGE, EVENT, Records

#: An event this close to the edge of a gap belongs to that edge.
_EDGE_SECONDS = 2
#: So many marks with no sample among them are noise, and only the latest are kept.
_MAX_WAITING_MARKS = 4096


class _Kind(Enum):
    SLEEP = auto()
    WAKE = auto()
    USB = auto()
    DAMAGE = auto()


_EVENTS = {0x08: _Kind.SLEEP, 0x09: _Kind.WAKE}


class _Mark(NamedTuple):
    #: How many seconds of samples come before it in the file.
    place: int
    kind: _Kind
    stamp: int


class SleepFinder:
    """Takes a log's records in order, and gives the spans in which the device slept."""

    def __init__(self) -> None:
        self._marks: list[_Mark] = []
        self._n_seconds = 0
        self._end: int | None = None
        self._last_stamp = 0

    def add(self, records: Records, rows: NDArray[np.intp]) -> Iterator[Idle]:
        """Yield the sleep before each of ``rows``, the records whose samples are used."""
        is_short = (records.lengths == 1) & ((records.types == EVENT) | records.is_activity)
        for row in np.flatnonzero(is_short | (records.types == DAMAGE)).tolist():
            if kind := _kind(records, row):
                place = self._n_seconds + int(np.searchsorted(rows, row))
                self._marks.append(_Mark(place, kind, int(records.stamps[row])))
        self._last_stamp = int(records.stamps[-1])
        if len(rows):
            stamps = records.stamps[rows]
            ends = np.append(stamps[0] if self._end is None else self._end, stamps[:-1] + 1)
            for index in np.flatnonzero(stamps > ends).tolist():
                yield from self._label(
                    self._n_seconds + index, int(ends[index]), int(stamps[index])
                )
            self._n_seconds, self._end = self._n_seconds + len(rows), int(stamps[-1]) + 1
        recent = [mark for mark in self._marks if mark.place >= self._n_seconds - 1]
        self._marks = recent[-_MAX_WAITING_MARKS:]

    def finish(self, download_ns: int | None) -> Iterator[Idle]:
        """Yield the sleep in which the log ends, if it does: until its last record or download."""
        if self._end is not None:
            download = (download_ns or 0) // NS_PER_SECOND
            end = download if self._end < download < self._last_stamp else self._last_stamp
            yield from self._label(self._n_seconds, self._end, end)

    def _label(self, place: int, start: int, end: int) -> Iterator[Idle]:
        """Yield the part of the gap from ``start`` to ``end`` that was sleep."""
        low = bisect_left(self._marks, place - 1, key=attrgetter("place"))
        high = bisect_right(self._marks, place + 1, key=attrgetter("place"))

        def stamps(kind: _Kind, first: int, stop: int) -> list[int]:
            near = self._marks[low:high]
            return [mark.stamp for mark in near if mark.kind is kind and first <= mark.stamp < stop]

        sleeps, wakes = stamps(_Kind.SLEEP, start - 1, end), stamps(_Kind.WAKE, start + 1, end + 2)
        usb = stamps(_Kind.USB, start - 1, end + 1)
        faults = usb + stamps(_Kind.DAMAGE, start - 1, end)
        if not sleeps and (faults or not wakes):
            return
        asleep = min(sleeps, default=start)
        if asleep <= start + _EDGE_SECONDS and min(faults, default=end) >= asleep:
            asleep = start
        has_woken = bool(wakes) and max(wakes) >= max(sleeps, default=start)
        # What follows a fault is known to be sleep only if the device later says that it woke.
        limits = [*usb, max(wakes)] if has_woken else faults
        awake = min((limit for limit in limits if limit >= asleep), default=end)
        if awake >= end - _EDGE_SECONDS and not faults:
            awake = end
        if (asleep := max(asleep, start)) < (awake := min(awake, end)):
            yield Idle(asleep * NS_PER_SECOND, awake * NS_PER_SECOND)


def _kind(records: Records, row: int) -> _Kind | None:
    if records.types[row] == EVENT:
        return _EVENTS.get(int(records.data[records.starts[row]]))
    return _Kind.DAMAGE if records.types[row] == DAMAGE else _Kind.USB
