"""Give each row of a table its time: from a column of stamps, or by counting rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from xcadence._readers.base import ReadOptions
from xcadence._readers.tables.cells import Numbers
from xcadence._readers.tables.date_parsing import SECOND
from xcadence._readers.tables.stamps import NO_TIME
from xcadence._readers.tables.table import Faults, RowBatch, Table
from xcadence._readers.tables.time_scale import TimeScale, find_time_scale, typical_step

TimedBatch = tuple[NDArray[np.int64], RowBatch]


@dataclass(frozen=True)
class Stamped:
    """Times from one column, or from a column of dates and one of times of day."""

    columns: tuple[int, ...]
    scale: TimeScale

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
            (_stamp_cells(batch, columns) for batch in table.batches(columns, Faults())),
            numbers,
            time_format=options.time_format,
            rate=options.rate,
            is_sampled=is_sampled,
        )
        return cls(columns, scale)

    @property
    def has_clock(self) -> bool:
        """Whether the times count from 1970."""
        return self.scale.has_clock

    @property
    def utc_offset_seconds(self) -> int | None:
        """The offset of their clock, if the stamps show it."""
        return self.scale.utc_offset_seconds

    def first_times(self, table: Table) -> NDArray[np.float64]:
        """Give the readable stamps of the table's first rows, in seconds."""
        time_ns = self.scale.read(_stamp_cells(table.sample, self.columns))
        return np.asarray(time_ns[time_ns != NO_TIME] / SECOND)

    def rough_rate(self, table: Table) -> float:
        """Give the rate of the first rows, only to judge the table by; NaN if they show none."""
        times = self.first_times(table)
        steps = np.diff(times)
        # Short bursts between gaps make the typical step long, but not the median one.
        if len(steps) and typical_step(times) > 0.1 > np.median(steps) > 0:
            return float(1 / np.median(steps))
        return 1 / typical_step(times)

    def batches(self, table: Table, columns: Sequence[int], faults: Faults) -> Iterator[TimedBatch]:
        """Yield the rows that have a time."""
        previous, n_wraps = None, 0
        for batch in table.batches(sorted({*self.columns, *columns}), faults):
            cells = _stamp_cells(batch, self.columns)
            time_ns = self.scale.read(cells)
            if (is_untimed := time_ns == NO_TIME).any():
                lost = np.flatnonzero(is_untimed & ~is_blank(batch) & ~_is_lost(batch))
                if len(lost):
                    text = str(cells[lost[0]].as_py() or "")[:40]
                    shown = repr(text) if not text[:1].isalpha() else "a line of text"
                    faults.add("Rows without a readable time were left out", len(lost), shown)
                time_ns = time_ns[~is_untimed]
                batch = {column: kept.filter(~is_untimed) for column, kept in batch.items()}
            if not len(time_ns):
                continue
            if period := self.scale.wrap_ns:
                steps = np.diff(time_ns, prepend=time_ns[0] if previous is None else previous)
                wraps = n_wraps + np.cumsum(_wraps(steps, period))
                previous, n_wraps = time_ns[-1], wraps[-1]
                time_ns = time_ns + wraps * period
            yield time_ns, batch


@dataclass(frozen=True)
class Counted:
    """Times of a table without stamps: row ``i`` is at ``start + i / rate``."""

    rate: float
    start_ns: int | None = None
    utc_offset_seconds: None = None

    @property
    def has_clock(self) -> bool:
        """Whether the times count from 1970."""
        return self.start_ns is not None

    def rough_rate(self, table: Table) -> float:
        """Give the rate, which is known."""
        return self.rate

    def batches(self, table: Table, columns: Sequence[int], faults: Faults) -> Iterator[TimedBatch]:
        """Yield every row, even an empty or damaged one, but for empty ones at the very end."""
        n_rows = 0
        for batch, following in pairwise(chain(table.batches(columns, faults), [None])):
            assert batch is not None
            filled = np.flatnonzero(~is_blank(batch)) if following is None else np.empty(0, int)
            count = filled[-1] + 1 if len(filled) else len(batch[columns[0]])
            elapsed_ns = np.rint(np.arange(n_rows, n_rows + count) * (SECOND / self.rate))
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


def _wraps(steps: NDArray[np.int64], period: int) -> NDArray[np.int64]:
    """Count each fall past midnight, and undo the fall of one stray stamp when it rises again."""
    return (steps < -period // 2).astype(np.int64) - ((steps > period * 0.96) & (steps < period))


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


def _is_lost(batch: RowBatch) -> NDArray[np.bool_]:
    """Tell the damaged rows, which the table has already reported."""
    nulls = [cells.is_null().to_numpy(zero_copy_only=False) for cells in batch.values()]
    return np.asarray(np.logical_and.reduce(nulls))
