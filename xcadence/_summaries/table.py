"""Gather many small sets of rows into one table, and write tables as CSV."""

from collections.abc import Iterable
from typing import Any, TextIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]

# Arrays hold steps per second and tables hold steps per minute.
PER_MINUTE = 60.0

# What a spreadsheet takes for the start of a formula, in plain and in full-width characters.
_FORMULA = r"^(?=[\t\r\n]|\s*[-=+@\uff0d\uff1d\uff0b\uff20])"


def make_table(parts: Iterable[Columns]) -> pd.DataFrame:
    """Stack sets of rows that have the same columns. A DataFrame for each would be far slower."""
    everything = list(parts)
    filled = [part for part in everything if len(next(iter(part.values())))] or everything[:1]
    names = filled[0] if filled else ()
    return pd.DataFrame({name: _stack([part[name] for part in filled]) for name in names})


def _stack(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    # Subjects with a clock have dates where the others have numbers, and numpy would convert them.
    if len({array.dtype for array in arrays}) > 1:
        arrays = [np.asarray(pd.Index(array).astype(object)) for array in arrays]
    return np.concatenate(arrays)


def write_csv(table: pd.DataFrame, stream: TextIO, *, header: bool = True) -> None:
    """Write a table so that spreadsheets and programs alike read it rightly.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers are rounded
    to four decimals, and each kind of time has one spelling, whatever the other rows hold.
    """
    cells = pd.DataFrame({name: _cells(column) for name, column in table.items()})
    # With CR LF as the line's end, a name that holds either character is quoted.
    cells.to_csv(stream, index=False, header=header, lineterminator="\r\n")


def _cells(column: pd.Series) -> Any:
    kind = column.dtype.kind
    if kind == "f":
        return column.round(4)
    if kind == "M":
        text = np.datetime_as_string(column.to_numpy(), "D" if column.name == "date" else "ms")
        return pd.Series([stamp.replace("T", " ") for stamp in text], column.index, object)
    if kind == "m":
        return column.astype(object).map(_elapsed_text)
    if kind != "O":
        return column
    if pd.api.types.infer_dtype(column) == "string":
        return column.astype(object).str.replace(_FORMULA, "'", regex=True)
    by_type = column.groupby(column.map(lambda value: type(value).__name__), group_keys=False)
    return pd.concat([column[:0], *(_cells(part.infer_objects()) for _, part in by_type)]).reindex(
        column.index
    )


def _elapsed_text(elapsed: pd.Timedelta) -> str:
    return "{} days {:02}:{:02}:{:02}.{:03}".format(*elapsed.components[:5])
