"""Give each row of a table its time: from a column of stamps, or by counting rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._model.units import MIN_RATE
from xcadence._readers.base import ReadOptions
from xcadence._readers.damage import Damage
from xcadence._readers.tables.cells import Numbers
from xcadence._readers.tables.jumps import ClockChanges, CounterWraps, Midnights
from xcadence._readers.tables.stamps import NO_TIME
from xcadence._readers.tables.table import RowBatch, Table
from xcadence._readers.tables.time_scale import TimeScale, find_time_scale, typical_step

TimedBatch = tuple[NDArray[np.int64], RowBatch]


@dataclass(frozen=True)
class Stamped:
    """Times from one column, or from a column of dates and one of times of day."""

    columns: tuple[int, ...]
    scale: TimeScale
    #: What is added to the times: the start that they count from, or the lead of local time.
    origin_ns: int = 0
    #: The zone whose changes of the clocks the stamps may follow.
    timezone: str | None = None

    @classmethod
    def found(
        cls,
        table: Table,
        columns: tuple[int, ...],
        options: ReadOptions,
        *,
        is_sampled: bool = True,
    ) -> "Stamped":
        """Work out what the given columns mean."""
        sample = _stamp_cells(table.sample, columns)
        numbers = Numbers(options.decimal)
        numbers.learn([sample])
        numbers.learn(table.sample.values())
        scale = find_time_scale(
            table.names[columns[-1]],
            sample,
            (_stamp_cells(batch, columns) for batch in table.batches(columns, Damage())),
            numbers,
            time_format=options.time_format,
            rate=options.rate,
            is_sampled=is_sampled,
        )
        return cls(columns, scale, timezone=options.timezone)

    @property
    def has_clock(self) -> bool:
        """Whether the times count from 1970."""
        return self.scale.has_clock

    @property
    def utc_offset_seconds(self) -> int | None:
        """The offset of their clock, if the stamps show it."""
        return self.scale.utc_offset_seconds

    @property
    def doubts(self) -> tuple[str, ...]:
        """A sentence for each thing that was assumed of the times."""
        return self.scale.doubts

    def first_stamps(self, table: Table) -> NDArray[np.int64]:
        """Give the stamps of the table's first rows as they are written, or ``NO_TIME``."""
        return self.scale.read(_stamp_cells(table.sample, self.columns))

    def first_times(self, table: Table) -> NDArray[np.float64]:
        """Give those of the first stamps that are readable, in seconds."""
        time_ns = self.first_stamps(table)
        return np.asarray(time_ns[time_ns != NO_TIME] / SECOND_NS)

    def rough_rate(self, table: Table) -> float:
        """Give the rate of the first rows, only to judge the table by; NaN if they show none."""
        times = self.first_times(table)
        steps = np.diff(times)
        # Short bursts between gaps make the typical step long, but not the median one.
        step = typical_step(times)
        if step > 1 / MIN_RATE > np.median(steps if len(steps) else 0) > 0:
            step = float(np.median(steps))
        return 1 / step

    def batches(self, table: Table, columns: Sequence[int], damage: Damage) -> Iterator[TimedBatch]:
        """Yield the rows that have a time."""
        jumps = self._jumps(damage)
        for batch in table.batches(sorted({*self.columns, *columns}), damage):
            cells = _stamp_cells(batch, self.columns)
            time_ns = self.scale.read(cells)
            if (is_untimed := time_ns == NO_TIME).any():
                lost = np.flatnonzero(is_untimed & ~is_blank(batch) & ~is_lost(batch))
                if len(lost):
                    text = str(cells[lost[0]].as_py() or "")[:40]
                    shown = repr(text) if not text[:1].isalpha() else "a line of text"
                    damage.add("Rows without a readable time were left out", len(lost), shown)
                time_ns = time_ns[~is_untimed]
                batch = {column: kept.filter(~is_untimed) for column, kept in batch.items()}
            if len(time_ns):
                yield (jumps.undo(time_ns) if jumps else time_ns) + self.origin_ns, batch

    def _jumps(self, damage: Damage) -> Midnights | CounterWraps | ClockChanges | None:
        if self.scale.wrap_ns:
            return Midnights(self.scale.wrap_ns)
        if self.scale.counter_ranges_ns:
            return CounterWraps(self.scale.counter_ranges_ns)
        return ClockChanges(self.timezone, damage) if self.scale.is_wall_clock else None


@dataclass(frozen=True)
class Counted:
    """Times of a table without stamps: row ``i`` is at ``start + i / rate``."""

    rate: float
    start_ns: int | None = None
    utc_offset_seconds: int | None = None
    #: A sentence for each thing that was assumed of the times.
    doubts: tuple[str, ...] = ()

    @property
    def has_clock(self) -> bool:
        """Whether the times count from 1970."""
        return self.start_ns is not None

    def rough_rate(self, table: Table) -> float:
        """Give the rate, which is known."""
        return self.rate

    def batches(self, table: Table, columns: Sequence[int], damage: Damage) -> Iterator[TimedBatch]:
        """Yield every row, even an empty or damaged one, but for empty ones at the very end."""
        n_rows = 0
        for batch, following in pairwise(chain(table.batches(columns, damage), [None])):
            assert batch is not None
            filled = np.flatnonzero(~is_blank(batch)) if following is None else np.empty(0, int)
            count = filled[-1] + 1 if len(filled) else len(batch[columns[0]])
            elapsed_ns = np.rint(np.arange(n_rows, n_rows + count) * (SECOND_NS / self.rate))
            n_rows += count
            time_ns = (self.start_ns or 0) + elapsed_ns.astype(np.int64)
            yield time_ns, {column: cells[:count] for column, cells in batch.items()}


Timing = Stamped | Counted


def _stamp_cells(batch: RowBatch, columns: Sequence[int]) -> pa.Array:
    if len(columns) == 1:
        return batch[columns[0]]
    return with_dates(*(batch[column] for column in columns))


def with_dates(dates: pa.Array, times: pa.Array) -> pa.Array:
    """Join a column of dates to one of times of day."""
    dates = pc.replace_substring_regex(dates.cast(pa.string()), r"[ T]00:00:00[.0]*$", "")
    return pc.binary_join_element_wise(dates, times.cast(pa.string()), " ")


def is_blank(batch: RowBatch) -> NDArray[np.bool_]:
    """Tell the rows of bare separators, which spreadsheets leave in and below a table."""
    blank = np.ones(len(next(iter(batch.values()))), bool)
    for cells in batch.values():
        if not pa.types.is_string(cells.type):
            return np.zeros_like(blank)
        if blank.any():
            is_empty = pc.equal(pc.ascii_trim_whitespace(cells), "").fill_null(False)
            blank &= is_empty.to_numpy(zero_copy_only=False)
    return blank


def is_lost(batch: RowBatch) -> NDArray[np.bool_]:
    """Tell the damaged rows, which the table has already reported."""
    nulls = [
        cells.is_null().to_numpy(zero_copy_only=False) & pa.types.is_string(cells.type)
        for cells in batch.values()
    ]
    return np.asarray(np.logical_and.reduce(nulls))
