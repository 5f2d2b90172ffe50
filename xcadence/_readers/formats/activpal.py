"""Raw CSV from activPAL: spreadsheet days, and unsigned counts."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import InputError
from xcadence._readers.base import Idle, Samples
from xcadence._readers.tables.axes import SensorColumns, axis_columns
from xcadence._readers.tables.cells import Numbers
from xcadence._readers.tables.contents import TableContents, judged_rate
from xcadence._readers.tables.layout import SEPARATORS, split_line
from xcadence._readers.tables.names import first_named
from xcadence._readers.tables.reader import TableReader
from xcadence._readers.tables.scale import Scale
from xcadence._readers.tables.table import Table
from xcadence._readers.tables.text import head_lines

#: A spreadsheet's count of days, from 1982 to 2091.
_DAY_NUMBER = re.compile(r"\W*[3-6]\d,?\d{3}\b")
_EIGHT_BITS = Scale(1 / 63, zero=127, zeros_are_missing=False)
_TEN_BITS = Scale(8 / 1019, zero=513.5, zeros_are_missing=False)
#: The devices sample at 10 to 80 Hz, so one sample's step lies between these.
_STEPS_NS = (0.01 * SECOND_NS, 0.15 * SECOND_NS)


class ActivpalReader(TableReader):
    """An activPAL3 or activPAL4 recording. A compressed export leaves out repeated samples."""

    name = "activPAL CSV"
    signature = r"\A(.*\n){0,5}.*uncompressed sample index"
    _unused_options = ("units", "counts_per_g")

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell the newer form by its header, and the older by a day number and three counts."""
        lines = head_lines(head[:4096], 30)[:-1]
        has_days = any(_DAY_NUMBER.match(line) for line in lines)
        is_older = has_days and any(_is_day_and_counts(lines, each) for each in SEPARATORS)
        return is_older or super().recognises(path, head)

    def _contents(self, table: Table, sensors: Sequence[SensorColumns]) -> TableContents:
        self._index = first_named(table.names, ["uncompressed_sample_index"])
        timing = self._timing(table, axis_columns(sensors))
        if self._index is None:
            judged_rate(table, timing)
        counts = np.concatenate([Numbers(".")(table.sample[i]) for i in sensors[0].columns])
        is_ten_bits = np.sum(counts > 255) > np.sum(counts <= 255)
        scale = _TEN_BITS if is_ten_bits else _EIGHT_BITS
        return TableContents(table, timing, sensors[:1], [scale], self.options.decimal)

    def pieces(self) -> Iterator[Samples | Idle]:
        """Yield the rows, with the repeats that a compressed export left out."""
        if self._index is None:
            yield from super().pieces()
            return
        last: tuple[Samples, NDArray[np.float64]] | None = None
        for piece, batch in self.contents.samples(self.damage, [self._index]):
            index = Numbers(".")(batch[self._index])
            if last is not None:
                piece, index = Samples.join([last[0], piece]), np.append(last[1], index)
            yield from _restored(piece, index)
            last = piece[-1:], index[-1:]
        if last is not None:
            yield last[0]


def _is_day_and_counts(lines: Sequence[str], separator: str) -> bool:
    rows = [[cell for cell in split_line(line, separator) if cell] for line in lines]
    cells = [cell for row in rows if len(row) == 4 for cell in row]
    try:
        numbers = Numbers()(pa.array(cells, pa.string())).reshape(-1, 4)
    except InputError:
        return False
    numbers = numbers[~np.isnan(numbers).any(axis=1)]
    days, counts = numbers[:, 0], numbers[:, 1:]
    # Days step by under a ten-thousandth, which is nine seconds, and elapsed seconds do not.
    if len(days) < 2 or not 30_000 < np.median(days) < 70_000 or np.median(np.diff(days)) > 1e-4:
        return False
    # Counts lie round the middle of their range, which values in g or mg do not.
    usual = np.percentile(counts, [20, 80])
    return all(30 < count < 226 for count in usual) or all(350 < count < 680 for count in usual)


def _restored(piece: Samples, index: NDArray[np.float64]) -> Iterator[Samples | Idle]:
    """Yield all rows but the last, each followed by the repeats that it stood for."""
    steps_ns, skips = np.diff(piece.time_ns), np.diff(index)
    # Where the stamps contradict the index, samples were lost rather than repeated.
    step_ns = steps_ns / np.maximum(skips, 1)
    agree = (skips > 1) & (step_ns >= _STEPS_NS[0]) & (step_ns <= _STEPS_NS[1])
    counts = np.where(agree, skips, 1).astype(np.int64)
    periods_ns = steps_ns // counts
    sleeps = np.flatnonzero(agree & (steps_ns >= SECOND_NS))
    counts[sleeps] = 1
    rows = np.repeat(np.arange(len(counts)), counts)
    firsts = np.cumsum(counts) - counts
    time_ns = piece.time_ns[rows] + (np.arange(len(rows)) - firsts[rows]) * periods_ns[rows]
    restored, done = Samples(time_ns.astype(np.int64), piece.values[..., rows]), 0
    for row in sleeps:
        yield restored[done : firsts[row] + 1]
        yield Idle(int(piece.time_ns[row] + periods_ns[row]), int(piece.time_ns[row + 1]))
        done = firsts[row] + 1
    if done < len(rows):
        yield restored[done:]
