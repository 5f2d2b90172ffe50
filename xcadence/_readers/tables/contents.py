"""From a table whose columns are known to timed samples in g."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.units import MIN_RATE
from xcadence._readers.base import ReadOptions, Samples
from xcadence._readers.damage import Damage
from xcadence._readers.tables.axes import SensorColumns, axis_columns
from xcadence._readers.tables.cells import Numbers, unreadable_cells
from xcadence._readers.tables.scale import Scale, UsualScale, find_scale
from xcadence._readers.tables.table import RowBatch, Table
from xcadence._readers.tables.text import plain
from xcadence._readers.tables.timing import Timing, is_lost

#: A unit is judged by at least this many rows: two seconds at the usual rate.
_ROWS_TO_JUDGE = 200
#: No count is larger, and the squares of larger values could overflow.
_LARGEST_VALUE = 1e9


@dataclass(frozen=True)
class TableContents:
    """A table, and what its columns mean."""

    table: Table
    timing: Timing
    sensors: Sequence[SensorColumns]
    scales: Sequence[Scale]
    decimal: str | None = None

    def samples(
        self, damage: Damage, extra: Sequence[int] = ()
    ) -> Iterator[tuple[Samples, RowBatch]]:
        """Yield the samples, each piece with its rows, which also hold the ``extra`` columns."""
        columns = sorted({*axis_columns(self.sensors), *extra})
        numbers = Numbers(self.decimal)
        for time_ns, batch in self.timing.batches(self.table, columns, damage):
            values = []
            for sensor, scale in zip(self.sensors, self.scales, strict=True):
                raw = _values(batch, sensor, numbers)
                if np.isnan(raw.min()):
                    whose = f" for {sensor.location!r}" if len(self.sensors) > 1 else ""
                    _report_missing(batch, sensor, raw, whose, damage)
                values.append(scale.to_g(raw))
            yield Samples(time_ns, np.stack(values)), batch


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
    usual: UsualScale,
) -> TableContents:
    """Complete the contents of a table by finding each sensor's unit."""
    rate = judged_rate(table, timing)
    scales = [
        find_scale(
            _first_measured(table, sensor, Numbers(options.decimal)),
            rate,
            options,
            usual,
            name=table.names[sensor.columns[0]],
            lacks_gravity=sensor.lacks_gravity,
        )
        for sensor in sensors
    ]
    return TableContents(table, timing, sensors, scales, options.decimal)


def _first_measured(table: Table, sensor: SensorColumns, numbers: Numbers) -> NDArray[np.float64]:
    """Give a sensor's first values that are neither missing nor zeros, however late they come."""
    found = np.empty((3, 0))
    damage = Damage()
    later = islice(table.batches(axis_columns([sensor]), Damage()), 1, None)
    for batch in chain([table.sample], later):
        values = _values(batch, sensor, numbers)
        is_measured = (np.abs(values) < _LARGEST_VALUE).all(axis=0) & values.any(axis=0)
        found = np.hstack([found, values[:, is_measured]])
        if found.shape[1] >= _ROWS_TO_JUDGE:
            break
        _report_faulty(batch, sensor, values, damage)
    if not found.size and damage:
        raise InputError(
            f"No row has three numbers for a sensor. {damage.sentences()[0]} Leave only numbers in "
            "its columns, or name others with axis_columns."
        )
    return found


def _values(batch: RowBatch, sensor: SensorColumns, numbers: Numbers) -> NDArray[np.float64]:
    """Give a sensor's values as they are written, with shape ``(3, n)``."""
    numbers.learn(batch.values())
    values = np.stack([numbers(batch[column]) for column in sensor.columns])
    for axis, column in enumerate(sensor.gravity_columns):
        values[axis] += numbers(batch[column])
    return values


def _report_missing(
    batch: RowBatch, sensor: SensorColumns, values: NDArray[np.float64], whose: str, damage: Damage
) -> None:
    """Count each row that lacks a value once, under its cause."""
    is_explained = _report_faulty(batch, sensor, values, damage) | is_lost(batch)
    n_empty = int(np.sum(np.isnan(values).any(axis=0) & ~is_explained))
    damage.add(f"Rows with no acceleration{whose} were treated as absent", n_empty)


def _report_faulty(
    batch: RowBatch, sensor: SensorColumns, values: NDArray[np.float64], damage: Damage
) -> NDArray[np.bool_]:
    """Count the cells that are no numbers, and the rows of an empty axis. Return those rows."""
    is_faulty = np.zeros(values.shape[1], bool)
    for column, axis in zip(sensor.columns, values, strict=True):
        if len(rows := unreadable_cells(batch[column], np.isnan(axis))):
            example = repr(plain(str(batch[column][rows[0]].as_py()))[:40])
            damage.add("Cells that are not numbers were read as missing", len(rows), example)
            is_faulty[rows] = True
    is_empty = np.isnan(values).all(axis=1)
    if is_empty.any() and not is_empty.all():
        what = f"Samples whose {'xyz'[is_empty.argmax()]} axis is empty were read as missing"
        damage.add(what, values.shape[1], f"column {sensor.columns[is_empty.argmax()] + 1}")
        is_faulty[:] = True
    return is_faulty
