"""Write tables as CSV that spreadsheets and programs alike read rightly."""

import math
import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

LINE_END = "\r\n"

# What a spreadsheet takes for the start of a formula, in plain and in full-width characters.
_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@\uff0d\uff1d\uff0b\uff20]")
_NEGATIVE_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_DECIMALS = 4


def csv_text(rows: Mapping[str, Any] | pd.DataFrame) -> str:
    """Return a header line and a line for each row.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers are rounded
    to four decimals, and each kind of time has one spelling, whatever the other rows hold. The
    parts of a table can therefore be spelled one by one, and joined without their headers.
    """
    header = ",".join(_text(str(name)) for name in rows)
    columns = [_cells(np.asarray(values), is_date=name == "date") for name, values in rows.items()]
    return LINE_END.join([header, *map(",".join, zip(*columns, strict=True)), ""])


def _cells(values: NDArray[Any], *, is_date: bool) -> list[str]:
    kind = values.dtype.kind
    if kind == "f":
        rounded = values.astype(np.float64).round(_DECIMALS).tolist()
        return ["" if math.isnan(value) else repr(value) for value in rounded]
    if kind in "biu":
        return list(map(str, values.tolist()))
    if kind == "M":
        stamps = np.datetime_as_string(values, "D" if is_date else "ms").tolist()
        return ["" if stamp == "NaT" else stamp.replace("T", " ") for stamp in stamps]
    if kind == "m":
        milliseconds = values.astype("timedelta64[ms]").view(np.int64).tolist()
        cells = zip(np.isnat(values).tolist(), milliseconds, strict=True)
        return ["" if is_unknown else _elapsed(value) for is_unknown, value in cells]
    # Names repeat for thousands of rows, so each is spelled once.
    objects = values.tolist()
    texts = {value: _text(value) for value in set(filter(_is_text, objects))}
    return [texts[value] if _is_text(value) else _other(value, is_date) for value in objects]


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _text(text: str) -> str:
    if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def _other(value: Any, is_date: bool) -> str:
    """Spell one cell of a column that mixes types, as dates and day numbers do."""
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, datetime):
        value = pd.Timestamp(value).tz_localize(None).to_datetime64()
    elif isinstance(value, timedelta):
        value = pd.Timedelta(value).to_timedelta64()
    if isinstance(value, int | float | np.number | np.bool_ | np.datetime64):
        return _cells(np.array([value]), is_date=is_date)[0]
    return _text(str(value))


def _elapsed(milliseconds: int) -> str:
    seconds, milliseconds = divmod(milliseconds, 1000)
    minutes, seconds = divmod(seconds, 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    return f"{days} days {hours:02}:{minutes:02}:{seconds:02}.{milliseconds:03}"
