"""Rows without values, which count as absent: a hole in the time, not a hole in the signal."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from xcadence._readers.base import Samples
from xcadence._readers.regularise.rate import MIN_GAP_NS
from xcadence._readers.regularise.respace import with_next

#: Enough rows to span any hole that is shorter than a gap, at the highest rate.
_CONTEXT_ROWS = 2048


class EmptyRows:
    """Drops the rows in which no sensor has values, and remembers those at a file's two ends.

    A recording starts at its first row and ends at its last one, even if they are empty, since
    labels and other files count their time from there.
    """

    def __init__(self) -> None:
        self.count = 0
        #: The file's first rows, for as long as no row has had values.
        self.all_there_is: Samples | None = None
        self._has_values = False
        # The first and last stamps of the unbroken empty rows next to the values, on each side.
        self._leading: tuple[int, int] | None = None
        self._trailing: tuple[int, int] | None = None

    def drop(self, rows: Samples) -> Samples:
        """Take the next rows of the file, and return those that have values."""
        is_filled: NDArray[np.bool_] = np.ones(len(rows), bool)
        if np.isnan(rows.values.min()):
            is_filled = np.asarray(~np.isnan(rows.values).any(axis=1).all(axis=0))
            self.count += len(rows) - int(is_filled.sum())
        has_values = bool(is_filled.any())
        if not self._has_values:
            self.all_there_is = None if has_values else self.all_there_is or rows
            n_first = int(is_filled.argmax()) if has_values else len(rows)
            self._lead(rows.time_ns[:n_first])
        if has_values:
            self._has_values, self._trailing = True, None
        if not is_filled[-1]:
            n_last = int(is_filled[::-1].argmax()) if has_values else len(rows)
            self._trail(rows.time_ns[-n_last:])
        return rows[is_filled]

    def start_before(self, time_ns: int) -> int:
        """Give the recording's start, if its first row with values is at this time."""
        if self._leading and 0 <= time_ns - self._leading[1] <= MIN_GAP_NS:
            return self._leading[0]
        return time_ns

    def end_after(self, time_ns: int) -> int | None:
        """Give the last stamp of the empty rows that follow the last values, at this time."""
        if self._trailing and self._trailing[0] - MIN_GAP_NS <= time_ns < self._trailing[1]:
            return self._trailing[1]
        return None

    def _lead(self, stamps: NDArray[np.int64]) -> None:
        if len(stamps):
            first_ns, last_ns = self._leading or (int(stamps[0]), int(stamps[0]))
            breaks = _breaks(last_ns, stamps)
            self._leading = int(stamps[breaks[-1]]) if len(breaks) else first_ns, int(stamps[-1])

    def _trail(self, stamps: NDArray[np.int64]) -> None:
        first_ns, last_ns = self._trailing or (int(stamps[0]), int(stamps[0]))
        breaks = _breaks(last_ns, stamps)
        unbroken = stamps[: breaks[0]] if len(breaks) else stamps
        self._trailing = first_ns, int(unbroken[-1]) if len(unbroken) else last_ns


def bridge_holes(batches: Iterable[Samples]) -> Iterator[Samples]:
    """Interpolate each sensor over the short holes that other sensors' rows make in its values."""
    before: list[Samples] = []
    for batch, following in with_next(batches):
        if np.isnan(batch.values.min()):
            after = [] if following is None else [following[:_CONTEXT_ROWS]]
            rows, first = Samples.join([*before, batch, *after]), sum(map(len, before))
            for sensor in rows.values:
                _bridge(rows.time_ns, sensor)
            yield rows[first : first + len(batch)]
        else:
            yield batch
        before = [batch[-_CONTEXT_ROWS:]]


def _bridge(time_ns: NDArray[np.int64], values: NDArray[np.float32]) -> None:
    """Fill in the short holes of values of shape ``(3, n)``, in place."""
    is_missing = np.isnan(values).any(axis=0)
    present, holes = np.flatnonzero(~is_missing), np.flatnonzero(is_missing)
    if not len(present):
        return
    holes = holes[(holes > present[0]) & (holes < present[-1])]
    places = np.searchsorted(present, holes)
    before, after = present[places - 1], present[places]
    into_ns, length_ns = time_ns[holes] - time_ns[before], time_ns[after] - time_ns[before]
    is_short = (length_ns >= 0) & (length_ns <= MIN_GAP_NS)
    shares = (into_ns / np.maximum(length_ns, 1)).clip(0, 1)
    lines = values[:, before] * (1 - shares) + values[:, after] * shares
    values[:, holes[is_short]] = lines[:, is_short]


def _breaks(previous_ns: int, stamps: NDArray[np.int64]) -> NDArray[np.intp]:
    """Give the rows that do not closely follow the one before."""
    steps_ns = np.diff(stamps, prepend=previous_ns)
    return np.flatnonzero((steps_ns < 0) | (steps_ns > MIN_GAP_NS))
