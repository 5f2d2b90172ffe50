"""Decide which columns of an unknown table are its axes."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from xcadence._readers.base import NotARecordingError, ReadOptions
from xcadence._readers.tables.axes import (
    SensorColumns,
    chosen_sensors,
    gravity_columns,
    named_sensors,
    names_an_axis,
    wanted_keys,
)
from xcadence._readers.tables.cells import CellKind
from xcadence._readers.tables.names import describe, is_counter_name, locate, name_key
from xcadence._readers.tables.scale import GRAVITY_RANGES
from xcadence._readers.tables.table import Table
from xcadence._readers.tables.time_columns import find_time_columns, first_numbers, rising_columns

#: A subject's or an activity's code changes in fewer rows than this share, and a signal in more.
_CODE_CHANGES = 0.02
#: Along gravity, acceleration averages to the whole of it, or to none of it if it was removed.
_REMOVED_SHARE = 0.3


def is_header(cells: Sequence[str], options: ReadOptions) -> bool:
    """Tell a row that names three axes, or a column that the options ask for."""
    # Numbers have no letters but the E of an exponent.
    if not any(re.search(r"[^\W\deE]", cell) for cell in cells):
        return False
    keys = wanted_keys(options.axis_columns) | wanted_keys([options.time_column or 0])
    return bool(keys.intersection(map(name_key, cells)) or named_sensors(cells))


def find_sensors(table: Table, options: ReadOptions) -> list[SensorColumns]:
    """Find the axes by option, else by name, else by position."""
    if options.axis_columns is not None:
        return chosen_sensors(table.names, options.axis_columns)
    if sensors := named_sensors(table.names):
        return [_with_gravity(table, sensors[0], options)] if len(sensors) == 1 else sensors
    sensor = (
        _foreign_sensor(table, options) if any(table.names) else _unnamed_sensor(table, options)
    )
    if sensor is None:
        raise NotARecordingError(
            f"No x, y and z acceleration was found among {describe(table.names)}. Raw acceleration "
            "at 10 Hz or more is needed; if it is there, name its three columns with axis_columns."
        )
    return [sensor]


def _foreign_sensor(table: Table, options: ReadOptions) -> SensorColumns | None:
    """Take the only three numbers beside a time, whose names may be in another language.

    Gravity must then confirm that they are acceleration.
    """
    times, others = _times_and_others(table, options)
    if times and len(others) == 3 and not names_an_axis(table.names):
        return SensorColumns("", tuple(others), is_guessed=True)
    return None


def _unnamed_sensor(table: Table, options: ReadOptions) -> SensorColumns | None:
    """Take the only three columns of numbers, or else the first three after the time."""
    times, others = _times_and_others(table, options)
    filled = [column for column in others if table.kinds[column] is CellKind.NUMBER]
    if len(filled) > 3:
        signals = [i for i in filled if not _is_code(first_numbers(table, i, options))]
        # Sensors come in threes, so any other count means that a dead axis was taken for a code.
        filled = signals if signals and len(signals) % 3 == 0 else filled
    axes = filled if len(filled) >= 3 else others
    follows_time = bool(times and axes) and min(axes) > min(times)
    if len(axes) >= 3 and (len(filled) in (0, 3) or follows_time):
        return SensorColumns("", tuple(axes[:3]))
    return None


def _times_and_others(table: Table, options: ReadOptions) -> tuple[set[int], list[int]]:
    """Split the columns that could hold numbers into times or counters, and possible axes."""
    numeric = table.columns_of(CellKind.NUMBER, CellKind.MISSING)
    times = {column for found in find_time_columns(table, options) for column in found}
    if len(numeric) > 3 and not times:
        times = set(rising_columns(table, options, numeric))
    taken = times | {i for i, name in enumerate(table.names) if is_counter_name(name)}
    if options.label_column is not None:
        taken.add(locate(table.names, options.label_column, "label_column"))
    return times, [column for column in numeric if column not in taken]


def _is_code(values: NDArray[np.float64]) -> bool:
    """Tell whole numbers that name a subject or an activity, or count the rows."""
    steps = np.diff(values[~np.isnan(values)])
    if not len(steps) or np.nansum(values % 1):
        return False
    return bool(np.mean(steps != 0) < _CODE_CHANGES or np.mean(steps == 1) > 1 - _CODE_CHANGES)


def _with_gravity(table: Table, sensor: SensorColumns, options: ReadOptions) -> SensorColumns:
    """Add a phone's own columns of gravity to acceleration that lacks it.

    The names need not say so: an Apple Watch calls what is left without gravity "acceleration".
    """
    gravity = gravity_columns(table.names)
    if gravity is None or gravity == sensor.columns:
        return sensor
    values = np.stack([first_numbers(table, i, options) for i in (*sensor.columns, *gravity)])
    values = values[:, (np.abs(values) < 1e9).all(axis=0) & values[3:].any(axis=0)]
    if not values.size:
        return sensor
    if not sensor.lacks_gravity:
        size = np.linalg.norm(values[3:], axis=0).clip(1e-9)
        along = abs(np.mean((values[:3] * values[3:]).sum(axis=0) / size))
        # Acceleration in g that has its gravity is small too, beside gravity in m/s².
        (least_g, _), *_ = GRAVITY_RANGES
        if along > min(_REMOVED_SHARE * size.mean(), least_g):
            return sensor
    return replace(sensor, lacks_gravity=False, gravity_columns=gravity)
