"""Steps, walking and wear in each minute of the local clock."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import DAY_NS, MINUTE_NS
from xcadence._summaries.pieces import Subject
from xcadence._summaries.table import Columns


@dataclass(frozen=True)
class MinuteGrid:
    """Consecutive local minutes: when each starts, and the local day that it belongs to."""

    elapsed_ns: NDArray[np.int64]
    local_ns: NDArray[np.int64]
    day: NDArray[np.int64]

    @classmethod
    def covering(cls, subject: Subject) -> Self:
        """The minutes that a subject's frames touch."""
        if not len(subject.time_ns):
            return cls(subject.time_ns, subject.time_ns, subject.time_ns)
        first_ns, last_ns = subject.time_ns[[0, -1]].tolist()
        overhang_ns = 0 if _fits_a_minute(subject.hop_seconds) else round(subject.hop_seconds * 1e9)
        elapsed_ns = subject.clock.minute_starts(first_ns, last_ns + overhang_ns)
        local_ns = subject.clock.local_ns(elapsed_ns)
        # A few zones have put their clocks back across midnight. A day, once begun, goes on.
        day = np.maximum.accumulate(local_ns // DAY_NS)
        # The overhang of the last frame is no reason for another day.
        return cls(elapsed_ns, local_ns, np.minimum(day, day[elapsed_ns <= last_ns][-1]))

    def day_of(self, time_ns: NDArray[np.int64]) -> NDArray[np.int64]:
        """The local day of each elapsed time."""
        return self.day[(time_ns - self.elapsed_ns[:1]) // MINUTE_NS]


@dataclass(frozen=True)
class Minutes:
    """One sensor's minutes, from its first data to its last. Times are shares of a minute."""

    grid: MinuteGrid
    steps: NDArray[np.float64]
    walking: NDArray[np.float64]
    worn: NDArray[np.float64]
    present: NDArray[np.float64]

    def totals(self, starts: NDArray[np.intp]) -> Columns:
        """Sums over the periods that begin at these minutes. Without wear, steps are unknown."""
        steps, walking, worn, present = (
            np.add.reduceat(values, starts)
            for values in (self.steps, self.walking, self.worn, self.present)
        )
        observed = (worn > 0) | (walking > 0)
        # Rounding lets ten hours of wear be 600 minutes, whatever the hop.
        return {
            "steps": np.where(observed, steps, np.nan),
            "walking_minutes": np.where(observed, walking.round(6), np.nan),
            "wear_minutes": worn.round(6),
            "recorded_minutes": present.round(6),
        }


class MinuteCounter:
    """Adds frames to the minutes of a grid.

    A frame counts in the minute that holds its time. If the hop does not divide a minute, that
    would make some minutes longer than others and inflate the peaks, so a frame is then taken to
    last from its time for one hop, and is shared between the minutes that it overlaps.
    """

    def __init__(self, grid: MinuteGrid, hop_seconds: float) -> None:
        self._grid = grid
        self._hop_seconds = hop_seconds
        self._edges_ns = np.append(grid.elapsed_ns, grid.elapsed_ns[-1:] + MINUTE_NS)
        self._sums = np.zeros((4, len(grid.elapsed_ns)))

    def add(self, time_ns: NDArray[np.int64], frames: Columns) -> None:
        """Count consecutive frames of ``steps``, ``walking`` and ``worn``."""
        if not len(time_ns):
            return
        # Each edge lies after `share` of the frame at `index`, and after all those before it.
        index = np.maximum(np.searchsorted(time_ns, self._edges_ns) - 1, 0)
        share = np.clip((self._edges_ns - time_ns[index]) / (self._hop_seconds * 1e9), 0, 1)
        if _fits_a_minute(self._hop_seconds):
            share = np.ceil(share)
        present = np.isfinite(frames["steps"])
        steps = np.where(present, frames["steps"], 0)
        before = np.zeros(len(time_ns))
        counted = (steps, frames["walking"], frames["worn"] & present, present)
        for sums, values in zip(self._sums, counted, strict=True):
            np.cumsum(values[:-1], dtype=np.float64, out=before[1:])
            sums += np.diff(before[index] + share * values[index])

    def finish(self, *, is_padding: bool) -> Minutes:
        """The minutes from the first with data to the last.

        A sensor that recorded nothing keeps one empty minute, so that it shows in the tables.
        """
        with_data = np.flatnonzero(self._sums[3])
        kept = slice(0 if is_padding else 1)
        if len(with_data):
            kept = slice(with_data[0], with_data[-1] + 1)
        grid = self._grid
        return Minutes(
            MinuteGrid(grid.elapsed_ns[kept], grid.local_ns[kept], grid.day[kept]),
            self._sums[0, kept],
            *(self._sums[1:, kept] * (self._hop_seconds / 60)),
        )


def _fits_a_minute(hop_seconds: float) -> bool:
    frames = 60 / hop_seconds
    return abs(frames - round(frames)) < 1e-6 * frames
