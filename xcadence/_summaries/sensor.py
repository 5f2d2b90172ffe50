"""Reduce the frames of each sensor, as they stream by, to minutes, bouts and days' cadences."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.clock import Clock
from xcadence._model.result import as_result
from xcadence._summaries.bout_finder import BoutFinder
from xcadence._summaries.minutes import MinuteCounter, MinuteGrid, Minutes
from xcadence._summaries.pieces import ResultPiece, Subject, read_pieces
from xcadence._summaries.table import PER_MINUTE, Columns

VARIABLES = ("cadence", "walking", "steps", "confidence", "worn")


@dataclass(frozen=True)
class SensorSummary:
    """All that the tables need of one subject at one location."""

    subject: str
    location: str
    clock: Clock
    minutes: Minutes
    bouts: Columns
    day_cadences_spm: dict[int, tuple[float, float]]
    """Median and 95th percentile of cadence while walking, for each day that has walking."""
    span_seconds: float
    """From the first data to the last, gaps included."""

    def labels(self, n_rows: int) -> Columns:
        """The two columns with which each of its tables begins."""
        return {
            "subject": np.full(n_rows, self.subject, dtype=object),
            "location": np.full(n_rows, self.location, dtype=object),
        }


def read_sensors(result: xr.Dataset) -> Iterator[SensorSummary]:
    """Validate a result and yield each of its sensors."""
    return reduce_pieces(read_pieces(as_result(result), VARIABLES))


def reduce_pieces(pieces: Iterable[ResultPiece]) -> Iterator[SensorSummary]:
    """Yield the sensors of each subject once the subject's last piece has been seen."""
    reducers: list[_Reducer] = []
    for piece in pieces:
        subject = piece.subject
        if piece.is_first:
            grid = MinuteGrid.covering(subject)
            reducers = [_Reducer(grid, subject.hop_seconds) for _ in subject.locations]
        for row, reducer in enumerate(reducers):
            reducer.add(piece.time_ns, {name: piece.values[name][row] for name in VARIABLES})
            if piece.is_last:
                yield reducer.finish(subject, row)


class _Reducer:
    """Holds no frames but those of the bout and the day that are still open."""

    def __init__(self, grid: MinuteGrid, hop_seconds: float) -> None:
        self._grid = grid
        self._ends_ns: list[int] = []
        self._minutes = MinuteCounter(grid, hop_seconds)
        self._bouts = BoutFinder(hop_seconds)
        self._open_days: dict[int, list[NDArray[Any]]] = {}
        self._day_cadences_spm: dict[int, tuple[float, float]] = {}

    def add(self, time_ns: NDArray[np.int64], frames: Columns) -> None:
        self._minutes.add(time_ns, frames)
        if len(present_ns := time_ns[np.isfinite(frames["steps"])]):
            self._ends_ns += [present_ns[0], present_ns[-1]]
        walking = np.flatnonzero(frames["walking"])
        time_ns = time_ns[walking]
        cadence = frames["cadence"][walking]
        self._bouts.add(time_ns, cadence, frames["steps"][walking], frames["confidence"][walking])

        known = np.isfinite(cadence)
        days = self._grid.day_of(time_ns[known])
        for day, values in zip(*_split(days, cadence[known]), strict=True):
            if day not in self._open_days:
                self._close_days()
            self._open_days.setdefault(day, []).append(values)

    def finish(self, subject: Subject, row: int) -> SensorSummary:
        self._close_days()
        return SensorSummary(
            subject=subject.name,
            location=subject.locations[row],
            clock=subject.clock,
            minutes=self._minutes.finish(is_padding=subject.is_padding[row]),
            bouts=self._bouts.finish(),
            day_cadences_spm=self._day_cadences_spm,
            span_seconds=np.ptp(self._ends_ns) / 1e9 + subject.hop_seconds if self._ends_ns else 0,
        )

    def _close_days(self) -> None:
        for day, parts in self._open_days.items():
            spm = np.concatenate(parts, dtype=np.float64) * PER_MINUTE
            median, high = np.percentile(spm, [50, 95])
            self._day_cadences_spm[day] = (median, high)
        self._open_days.clear()


def _split(keys: NDArray[np.int64], values: NDArray[Any]) -> tuple[list[int], list[NDArray[Any]]]:
    """The key and the values of each run of equal keys."""
    starts = run_starts(keys)
    return keys[starts].tolist(), np.split(values, starts)[1:]


def run_starts(keys: NDArray[np.int64]) -> NDArray[np.intp]:
    """The index at which each run of equal keys begins."""
    return np.flatnonzero(np.diff(keys, prepend=keys[:1] - 1))
