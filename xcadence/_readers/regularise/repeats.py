"""Rows that share a stamp: either copies of each other, or stamped more coarsely than sampled."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from xcadence._readers.base import Samples

#: Stamps are coarse if at least this share of rows repeat the one before.
_COARSE_SHARE = 0.2
#: A step of more ticks than this skips a tick, and a tick with less than this share of the usual
#: rows is incomplete.
_SKIP_TICKS = 1.5
_COMPLETE_SHARE = 0.5
#: A minute at the highest rate. More rows under one stamp mean that the clock has stopped.
_MAX_ROWS_PER_TICK = 600_000


@dataclass(frozen=True)
class CoarseClock:
    """Stamps that tick more slowly than the sensor, as when a spreadsheet kept whole seconds."""

    tick_ns: float
    period_ns: float

    @classmethod
    def detect(cls, rows: Samples) -> Self | None:
        """Return the coarse clock of a file's first rows, or ``None`` if its stamps are fine."""
        steps = np.diff(rows.time_ns)
        is_repeat = steps == 0
        if is_repeat.all() or is_repeat.mean() < _COARSE_SHARE:
            return None
        is_copy = (rows.values[..., 1:] == rows.values[..., :-1]).all(axis=(0, 1))
        if is_copy[is_repeat].mean() > 0.99 > is_copy[~is_repeat].mean():
            return None
        ticks, counts = steps[~is_repeat], np.diff(_first_rows(rows.time_ns))
        tick_ns = float(np.quantile(ticks, 0.5, method="lower"))
        is_whole = ticks <= _SKIP_TICKS * tick_ns
        # A recording starts in the middle of a tick.
        is_whole[0] &= is_whole.sum() == 1
        return cls(tick_ns, float(ticks[is_whole].sum() / counts[is_whole].sum()))

    def spread(self, batches: Iterable[Samples]) -> Iterator[Samples]:
        """Space the rows of each tick evenly."""
        held: list[Samples] = []
        previous_ns = -np.inf
        for batch in batches:
            rows = Samples.join([*held, batch])
            cut = int(np.searchsorted(rows.time_ns, rows.time_ns[-1]))
            if cut:
                yield self._spread(rows[:cut], previous_ns, int(rows.time_ns[cut]))
                previous_ns = int(rows.time_ns[cut - 1])
            held = [rows[cut : cut + _MAX_ROWS_PER_TICK]]
        for rows in held:
            yield self._spread(rows, previous_ns, np.inf)

    def _spread(self, rows: Samples, previous_ns: float, next_ns: float) -> Samples:
        firsts = _first_rows(rows.time_ns)
        counts = np.diff(firsts, append=len(rows))
        stamps = rows.time_ns[firsts]
        steps = np.r_[int(stamps[0]) - previous_ns, np.diff(stamps), next_ns - int(stamps[-1])]
        continues = steps <= _SKIP_TICKS * self.tick_ns
        has_previous, has_next, room = continues[:-1], continues[1:], steps[1:]
        is_complete = has_previous & has_next & (counts * self.period_ns >= _COMPLETE_SHARE * room)
        period = np.where(is_complete, room / counts, np.minimum(room / counts, self.period_ns))
        # Rows that open a stretch belong at the end of their tick.
        delay = np.where(has_next & ~has_previous, room - counts * period, 0)
        within = np.arange(len(rows)) - firsts.repeat(counts)
        offsets = delay.repeat(counts) + within * period.repeat(counts)
        return Samples(rows.time_ns + np.rint(offsets).astype(np.int64), rows.values)


def _first_rows(time_ns: NDArray[np.int64]) -> NDArray[np.intp]:
    return np.flatnonzero(np.r_[True, time_ns[1:] != time_ns[:-1]])
