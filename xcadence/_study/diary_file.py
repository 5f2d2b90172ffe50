"""Reading a wear diary, from a file or a DataFrame, into one plain form."""

import os
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from xcadence._model.annotations import label_text
from xcadence._model.errors import DataWarning, InputError
from xcadence._model.names import clean_name
from xcadence._model.wording import some_of
from xcadence._readers.tables.cells import Numbers
from xcadence._readers.tables.names import SUBJECT_KEYS, name_key
from xcadence._readers.tables.small_table import read_records
from xcadence._readers.tables.stamps import NO_TIME
from xcadence._readers.tables.time_scale import find_time_scale

#: The names that each column may have, best first.
_HEADINGS = {
    "subject": ("subject", *SUBJECT_KEYS, "id"),
    "visit": ("visit",),
    "location": ("location", "sensor"),
    "start": ("start", "start_time", "wear_start", "from", "start_date"),
    "end": ("end", "end_time", "wear_end", "stop", "to", "until", "end_date"),
    "worn": ("worn",),
    "start_date": ("start_date", "date"),
    "end_date": ("end_date", "date", "start_date"),
}
_TRUTH = dict.fromkeys(("", "true", "t", "yes", "y", "1", "worn", "on"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "unworn", "not worn", "off"), False
)
_TIME_OF_DAY = r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AaPp]\.?[Mm]\.?)?"
_DAY = pd.Timedelta(days=1)


def read_diary(diary: pd.DataFrame | str | os.PathLike[str]) -> pd.DataFrame:
    """Return a diary with the columns subject, visit, location, start, end and worn.

    An empty name stands for all, and an empty time (NaT) for the recording's own start or end.
    Times are on the wall clock, or in UTC if they were given with an offset. A date alone as the
    end means the end of that day. The table can be saved as text and read again.
    """
    if isinstance(diary, pd.DataFrame):
        table = diary.rename(columns=lambda name: name_key(str(name))).reset_index(drop=True)
        return _checked(table, "The diary", "row")
    if not isinstance(diary, str | os.PathLike):
        raise InputError(f"Got a {type(diary).__name__} as the diary. Give a DataFrame or a path.")
    if not (path := Path(diary).expanduser()).is_file():
        raise InputError(f"The diary {path} is not a file. Check its spelling and its folder.")
    known = {key for keys in _HEADINGS.values() for key in keys}
    return _checked(read_records(path, known), str(path), "line")


def _checked(table: pd.DataFrame, name: str, row_word: str) -> pd.DataFrame:
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()][0]
        raise InputError(f"{name} has more than one column named {repeated!r}. Keep only one.")
    columns = {
        role: found[0]
        for role, keys in _HEADINGS.items()
        if (found := [key for key in keys if key in table])
    }
    if "start" not in columns or "end" not in columns:
        raise InputError(
            f"{name} has the columns {list(table.columns)}, but needs subject, start and end. It "
            "may also have location, visit and worn."
        )
    if unused := [key for key in table if key not in columns.values()]:
        _warn_of_unused(name, unused, has_worn="worn" in columns)
    text = {role: table[key].map(_cell_text).astype(object) for role, key in columns.items()}
    blank = pd.Series("", table.index, dtype=object)

    def refuse(is_bad: pd.Series, fault: str) -> None:
        if is_bad.any():
            raise InputError(f"{name}: {row_word} {is_bad.idxmax()} {fault}.")

    checked = pd.DataFrame({key: text.get(key, blank) for key in ("subject", "visit", "location")})
    if (checked["subject"] != "").any():
        refuse(checked["subject"] == "", "has no subject. Fill it in")
    starts, ends = (_with_date(text[key], text.get(f"{key}_date")) for key in ("start", "end"))
    times = _to_times(pd.concat([starts, ends], ignore_index=True), name)
    for key, cells, first in (("start", starts, 0), ("end", ends, len(table))):
        checked[key] = times[first : first + len(table)].set_axis(table.index)
        is_bad = checked[key].isna() & (cells != "")
        refuse(is_bad, f"has no date and time as its {key}. Write it as 2025-06-01 09:00")
    is_date_alone = (ends != "") & ~ends.str.contains(r":|\dT\d")
    shares_date = (ends != text["end"]) & (
        text.get("end_date", blank) == text.get("start_date", blank)
    )
    passes_midnight = shares_date & (checked["end"] < checked["start"])
    checked["end"] = checked["end"].mask(is_date_alone | passes_midnight, checked["end"] + _DAY)
    refuse(checked["end"] < checked["start"], "ends before it starts. Correct it")
    worn = text.get("worn", blank).str.lower().map(_TRUTH)
    refuse(worn.isna(), "has neither true nor false under worn. Correct it")
    return checked.assign(worn=worn.astype(bool))


def _warn_of_unused(name: str, unused: list[str], *, has_worn: bool) -> None:
    message = f"{name} has columns that are not used: {some_of(unused)}."
    if not has_worn:
        # A column such as "reason" hints at a list of removals, which would be read inside out.
        message += (
            " Its rows are taken as the times when the sensor was worn. If they are the times when "
            "it was off, add a column worn that is false."
        )
    warnings.warn(message, DataWarning, stacklevel=5)


def _cell_text(cell: object) -> str:
    return "" if pd.isna(cell) else clean_name(label_text(cell)).strip()


def _with_date(cells: pd.Series, dates: pd.Series | None) -> pd.Series:
    """Put the date, from a column of its own, before each time of day."""
    if dates is None:
        return cells
    return cells.mask(cells.str.fullmatch(_TIME_OF_DAY).astype(bool), dates + " " + cells)


def _to_times(cells: pd.Series, name: str) -> pd.Series:
    """Read starts and ends together, since either may show the order of day and month."""
    given = cells[cells != ""]
    has_offset = given.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$").astype(bool)
    if has_offset.any() and not has_offset.all():
        raise InputError(
            f"{name} has times with an offset from UTC, such as {given[has_offset].iloc[0]!r}, and "
            "times without one. Write them all as they stood on the wall clock."
        )
    if given.str.match(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d[\d:.]*)?(?:Z|[+-][\d:]+)?$").all():
        times = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=bool(has_offset.any()))
        return times.dt.as_unit("ns")
    return _written_times(given, name).reindex(cells.index)


def _written_times(given: pd.Series, name: str) -> pd.Series:
    """Read dates in any other spelling, by the rules for a recording's stamps."""
    remedy = "Write each as a date and time, such as 2025-06-01 09:00."
    if len(numbers := given[given.str.fullmatch(r"-?\d+([.,]\d+)?").astype(bool)]):
        raise InputError(f"{name} has the number {numbers.iloc[0]} as a time. {remedy}")
    whole = pa.array(given.where(given.str.contains(":"), given + " 00:00").tolist(), pa.string())
    try:
        scale = find_time_scale("", whole, [whole], Numbers(), time_format=None, is_sampled=False)
    except InputError as error:
        raise InputError(f"{name}: {_first_sentence(str(error))} {remedy}") from None
    if not scale.has_clock:
        raise InputError(f"{name} has times without a date, such as {given.iloc[0]!r}. {remedy}")
    for doubt in scale.doubts:
        warnings.warn(f"{name}: {_first_sentence(doubt)} {remedy}", DataWarning, stacklevel=6)
    time_ns = scale.read(whole)
    times = pd.Series(
        np.where(time_ns == NO_TIME, np.datetime64("NaT", "ns"), time_ns.view("M8[ns]")),
        given.index,
    )
    if scale.utc_offset_seconds is None:
        return times
    return (times - pd.Timedelta(seconds=scale.utc_offset_seconds)).dt.tz_localize("UTC")


def _first_sentence(message: str) -> str:
    """Leave out the reader's own remedy, which names options that a diary does not have."""
    return re.split(r"(?<=\.) (?=[A-Z])", message)[0]
