"""Finding the table of acceleration among the variables of a MATLAB file."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._readers.base import NotARecordingError
from xcadence._readers.formats.matlab.loading import MatFile

#: Columns by name, or without names where they are those of one matrix.
_NamedArrays = list[tuple[str, NDArray[Any]]]

#: An array with fewer rows, or more columns, holds something other than a sensor's samples.
_MIN_ROWS = 20
_MAX_COLUMNS = 100
_ACCELERATION = re.compile(r"acc(?!ur)", re.I)
_OTHER_SENSOR = re.compile(r"angular|gyr|magnet|orientation|position", re.I)
#: MATLAB Mobile saves a timetable of this name, in m/s², and does not say so.
_MOBILE_TABLE, _MOBILE_UNIT = "Acceleration", "m/s^2"
_N_NAMES_SHOWN = 6


def acceleration_table(file: MatFile) -> pa.Table:
    """Return the one table that is named for acceleration, or else the only one that there is."""
    tables = {
        name: columns
        for name, columns in _tables(file.variables, "")
        if len(columns) >= 3 and not _OTHER_SENSOR.search(name)
    }
    named = [
        name
        for name, columns in tables.items()
        if _ACCELERATION.search(" ".join([name, *(column for column, _ in columns)]))
    ]
    if len(named) > 1:
        raise InputError(
            f"Several variables hold acceleration: {', '.join(named[:_N_NAMES_SHOWN])}. Save each "
            "in a file of its own."
        )
    if not named and len(tables) != 1:
        raise NotARecordingError(
            f"No variable is named as acceleration, among {list(file.variables)[:_N_NAMES_SHOWN]}. "
            "Save it as a timetable, or as a matrix called acc with three columns."
        )
    columns = tables[next(iter(named or tables))]
    arrays = [_to_arrow(values, file.timezone) for _, values in columns]
    return pa.Table.from_arrays(arrays, names=[name for name, _ in columns])


def _tables(struct: dict[str, Any], path: str) -> Iterator[tuple[str, _NamedArrays]]:
    """Yield each of MATLAB's tables, and the arrays of each struct that have one length."""
    by_length: dict[int, dict[str, NDArray[Any]]] = defaultdict(dict)
    for key, value in struct.items():
        if isinstance(value, dict):
            yield from _tables(value, f"{path}{key}.")
        elif isinstance(value, pd.DataFrame):
            yield f"{path}{key}", _frame_columns(value, key)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "fiumM" and 0 < value.ndim < 3:
            rows = value if len(value) == max(value.shape) else value.T
            if len(rows) >= _MIN_ROWS and rows[0].size <= _MAX_COLUMNS:
                by_length[len(rows)][key] = rows
    for arrays in by_length.values():
        name = path + (next(iter(arrays)) if len(arrays) == 1 else "*")
        yield name, [column for each in arrays.items() for column in _array_columns(*each)]


def _array_columns(name: str, rows: NDArray[Any]) -> _NamedArrays:
    if rows.ndim == 1:
        return [(name, rows)]
    if rows.shape[1] == 3:
        return [(f"{name}_{axis}", column) for axis, column in zip("xyz", rows.T, strict=True)]
    return [("", column) for column in rows.T]


def _frame_columns(frame: pd.DataFrame, name: str) -> _NamedArrays:
    units = frame.attrs.get("varUnits") or frame.attrs.get("VariableUnits") or []
    if len(units) != frame.shape[1] or not any(units):
        is_mobile = name == _MOBILE_TABLE and frame.index.name == "Timestamp"
        units = [_MOBILE_UNIT if is_mobile else ""] * frame.shape[1]
    columns: _NamedArrays = []
    if frame.index.dtype.kind in "mM":
        columns.append(("time", frame.index.to_numpy()))
    for (title, values), unit in zip(frame.items(), units, strict=True):
        # mat-io numbers the columns of a variable that is a matrix.
        if f"{str(title)[:-1]}3" in frame and f"{str(title)[:-1]}4" not in frame:
            title = re.sub(r"(?<=_)[123]$", lambda digit: "xyz"[int(digit[0]) - 1], str(title))
        if values.dtype.kind in "fiumM":
            columns.append((f"{title} ({unit})" if unit else str(title), values.to_numpy()))
    return columns


def _to_arrow(values: NDArray[Any], timezone: str) -> pa.Array:
    if values.dtype.kind == "M":
        return pa.array(values.astype("M8[ns]"), pa.timestamp("ns", timezone or None))
    kind = {"m": "m8[ns]", "f": "f8"}.get(values.dtype.kind, "i8")
    return pa.array(np.ascontiguousarray(values, kind))
