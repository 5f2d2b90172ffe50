"""What the readers of all tables share: from a table and its columns to timed samples in g."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.units import MIN_RATE
from xcadence._readers.base import NS_PER_SECOND, Header, Idle, Reader, ReadOptions, Samples
from xcadence._readers.files import note, open_binary
from xcadence._readers.tables.axes import SensorColumns, axis_columns
from xcadence._readers.tables.cells import Numbers, first_unreadable
from xcadence._readers.tables.columns import is_header
from xcadence._readers.tables.delimited import DelimitedTable, Opener
from xcadence._readers.tables.layout import HeaderTest
from xcadence._readers.tables.parquet import ParquetTable, is_parquet
from xcadence._readers.tables.scale import GRAVITY_RANGES, Scale, find_scale
from xcadence._readers.tables.table import Faults, RowBatch, Table
from xcadence._readers.tables.timing import Counted, Timing, is_blank

_ROWS_TO_JUDGE = 200
_LARGEST_VALUE = 1e9


@dataclass(frozen=True)
class TableContents:
    """A table, and what its columns mean."""

    table: Table
    timing: Timing
    sensors: Sequence[SensorColumns]
    scales: Sequence[Scale]
    decimal: str | None = None

    def header(self, format: str) -> Header:
        """Give what the columns say of the recording."""
        timing = self.timing
        return Header(
            format=format,
            locations=tuple(sensor.location for sensor in self.sensors),
            nominal_rate=timing.rate if isinstance(timing, Counted) else None,
            has_clock=timing.has_clock,
            utc_offset_seconds=timing.utc_offset_seconds,
            is_offset_certain=True,
            timezone="" if isinstance(timing, Counted) else timing.scale.timezone,
        )

    def samples(
        self, faults: Faults, extra: Sequence[int] = ()
    ) -> Iterator[tuple[Samples, RowBatch]]:
        """Yield the samples, each piece with its rows, which also hold the ``extra`` columns."""
        axes = axis_columns(self.sensors)
        numbers = Numbers(self.decimal)
        for time_ns, batch in self.timing.batches(self.table, sorted({*axes, *extra}), faults):
            values = [
                scale.to_g(_values(batch, sensor, numbers, faults))
                for sensor, scale in zip(self.sensors, self.scales, strict=True)
            ]
            if isinstance(self.timing, Counted) and len(blank := time_ns[is_blank(batch)]):
                when = f"after {(blank[0] - (self.timing.start_ns or 0)) / NS_PER_SECOND:g} s"
                faults.add("Empty rows were read as missing samples", len(blank), when)
            yield Samples(time_ns, np.stack(values)), batch


class TableReader(Reader):
    """A reader whose source is a table. A format says what its columns mean."""

    contents: TableContents

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        self.contents, self.header = self._open()

    @abstractmethod
    def _open(self) -> tuple[TableContents, Header]:
        """Look at the beginning of the source."""

    def _pieces(self, faults: Faults) -> Iterator[Samples | Idle]:
        return (samples for samples, _ in self.contents.samples(faults))

    def pieces(self) -> Iterator[Samples | Idle]:
        """Yield the rows in order, and then record their damage."""
        faults = Faults()
        yield from self._pieces(faults)
        for sentence in faults.sentences():
            note(self.damage, sentence)


def open_text(
    source: Path | Opener, options: ReadOptions, mend: Callable[[bytes], bytes] = bytes
) -> DelimitedTable:
    """Open a file, or a member of an archive, as a table of acceleration."""
    opener = partial(open_binary, source) if isinstance(source, Path) else source
    names_axes = partial(is_header, options=options)
    return DelimitedTable(opener, names_axes, options, mend)


def open_table(path: Path, options: ReadOptions, is_header: HeaderTest) -> Table:
    """Open a file as Parquet or as text, by its content."""
    if is_parquet(path):
        return ParquetTable(path)
    return DelimitedTable(partial(open_binary, path), is_header, options)


def judged_rate(table: Table, timing: Timing) -> float:
    """Give the rough rate of a table, and refuse at once one that is far too slow."""
    rate = timing.rough_rate(table)
    if rate < MIN_RATE / 2:
        raise InputError(
            f"The rows come at {rate:.4g} Hz, but raw acceleration at {MIN_RATE:g} Hz or more is "
            "needed. Export the raw samples, not counts or averages over epochs. If the unit of "
            "the times was mistaken, give it, such as time_format='ms'."
        )
    return MIN_RATE if np.isnan(rate) else rate


def measured_contents(
    table: Table,
    timing: Timing,
    sensors: Sequence[SensorColumns],
    options: ReadOptions,
    *,
    ranges: Mapping[tuple[float, float], float] = GRAVITY_RANGES,
    usual_factor: float | None = None,
) -> TableContents:
    """Complete the contents of a table whose format leaves its unit open."""
    rate = judged_rate(table, timing)
    scales = [
        find_scale(
            _first_measured(table, sensor, Numbers(options.decimal)),
            rate,
            name=table.names[sensor.columns[0]],
            units=options.units,
            lacks_gravity=sensor.lacks_gravity,
            ranges=ranges,
            usual_factor=usual_factor,
        )
        for sensor in sensors
    ]
    return TableContents(table, timing, sensors, scales, options.decimal)


def _first_measured(table: Table, sensor: SensorColumns, numbers: Numbers) -> NDArray[np.float64]:
    """Give a sensor's first values that are neither missing nor zeros, however late they come."""
    numbers.learn(table.sample.values())
    found = np.empty((3, 0))
    faults = Faults()
    for batch in table.batches(axis_columns([sensor]), Faults()):
        values = _values(batch, sensor, numbers, faults)
        is_measured = (np.abs(values) < _LARGEST_VALUE).all(axis=0) & values.any(axis=0)
        found = np.hstack([found, values[:, is_measured]])
        if found.shape[1] >= _ROWS_TO_JUDGE:
            break
    if not found.size and (sentences := faults.sentences()):
        raise InputError(
            f"No row has three numbers for a sensor. {sentences[0]} Leave only numbers in its "
            "columns, or name others with axis_columns."
        )
    return found


def _values(
    batch: RowBatch, sensor: SensorColumns, numbers: Numbers, faults: Faults
) -> NDArray[np.float64]:
    numbers.learn(batch.values())
    values = np.stack([numbers(batch[column]) for column in sensor.columns])
    for column, axis in zip(sensor.columns, values, strict=True):
        count, example = first_unreadable(batch[column], np.isnan(axis))
        faults.add("Cells that are not numbers were read as missing", count, repr(example))
    is_empty = np.isnan(values).all(axis=1)
    if is_empty.any() and not is_empty.all():
        what = f"Samples whose {'xyz'[is_empty.argmax()]} axis is empty were read as missing"
        faults.add(what, values.shape[1], f"column {sensor.columns[is_empty.argmax()] + 1}")
    for axis, column in enumerate(sensor.gravity_columns):
        values[axis] += numbers(batch[column])
    return values
