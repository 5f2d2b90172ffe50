"""Read a column of written dates and times."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._readers.tables.cells import try_cast
from xcadence._readers.tables.date_parsing import (
    DAY,
    SECOND,
    DateOrder,
    Spelling,
    day_number,
    take_apart,
)

#: Stands for a cell that holds no time. It is also numpy's NaT.
NO_TIME = np.iinfo(np.int64).min
DATE_ORDERS: dict[str, DateOrder] = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}

# Only the seconds differ between neighbouring rows. They are read in bulk, and the rest of the
# stamp once for each minute, which leaves Python free to understand any spelling.
_SECONDS = r"^(?P<before>[^:]*:\d\d):(?P<seconds>[\d.,:]+)(?P<after>(?:[^\d.,:].*)?)$"
_SOUND_SECONDS = r"^([0-5]?\d|60)(\.\d+)?$"


def written_times(cells: pa.Array, order: DateOrder, first: Spelling) -> NDArray[np.int64]:
    """Give nanoseconds for each cell, on the clock of ``first``: from 1970 if that has a date."""
    offset = first.utc_offset_seconds
    iso = try_cast(cells, pa.timestamp("ns", None if offset is None else "UTC"))
    if iso is not None and first.date:
        return native_times(iso, offset or 0)
    spellings, index, seconds_ns = _split(cells)
    minutes = np.array([_on_clock(spelling, order, first) for spelling in spellings])[index]
    return np.where(minutes == NO_TIME, NO_TIME, minutes + seconds_ns)


def native_times(cells: pa.Array, utc_offset_seconds: int) -> NDArray[np.int64]:
    """Give nanoseconds for a column of Arrow's own stamps or durations."""
    scale = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}[cells.type.unit]
    ticks = cells.cast(pa.int64()).fill_null(NO_TIME).to_numpy()
    is_time = (ticks > -(2**62) // scale) & (ticks < 2**62 // scale)
    return np.where(is_time, ticks * scale + utc_offset_seconds * SECOND, NO_TIME)


def patterned_times(cells: pa.Array, pattern: str) -> pd.Series:
    """Read cells by the user's ``strptime`` pattern, into UTC; NaT where they do not fit it."""
    texts = pc.utf8_trim_whitespace(cells.cast(pa.string())).to_pandas()
    try:
        return pd.to_datetime(texts, format=pattern, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(f"time_format={pattern!r} is not a strptime pattern: {error}") from None


def usual_spelling(cells: pa.Array) -> Spelling | None:
    """Give the first stamp that is of the same sort as most of those near it."""
    texts = cells.filter(pc.match_substring_regex(cells, r"\pN"))[:25].to_pylist()
    spellings = [spelling for text in texts if (spelling := take_apart(text))]
    has_date = 2 * sum(bool(spelling.date) for spelling in spellings) > len(spellings)
    return next((spelling for spelling in spellings if bool(spelling.date) == has_date), None)


def find_date_order(columns: Iterable[pa.Array], *, is_continuous: bool) -> DateOrder:
    """Tell day from month, reading only as far as the first rows that show which comes first.

    A number over 12 shows it. In a continuous recording, so does the step at midnight.
    """
    example, previous = "", None
    for cells in columns:
        spellings, index, _ = _split(cells)
        votes: Counter[DateOrder] = Counter()
        for spelling, count in zip(
            spellings, np.bincount(index, minlength=len(spellings)), strict=True
        ):
            if spelling is None:
                continue
            as_dmy, as_mdy = day_number(spelling.date, "dmy"), day_number(spelling.date, "mdy")
            if as_dmy is not None and (as_mdy is None or _is_orderless(spelling.date)):
                votes["dmy"] += count
            elif as_mdy is not None and as_dmy is None:
                votes["mdy"] += count
            elif as_dmy is not None and as_mdy is not None:
                now = np.array([as_dmy, as_mdy]) * DAY + spelling.time_ns
                if is_continuous and previous is not None:
                    follows = (now > previous) & (now - previous < DAY // 2)
                    if follows.sum() == 1:
                        votes["dmy" if follows[0] else "mdy"] += count
                previous = now
                example = example or (spelling.date if as_dmy != as_mdy else "")
        if votes:
            return votes.most_common(1)[0][0]
    if example:
        raise InputError(
            f"The date {example!r} may have its day or its month first, and no other row shows "
            "which. Give time_format='day-first' or time_format='month-first'."
        )
    return "dmy"


def _is_orderless(date: str) -> bool:
    """Tell a date whose form settles its order: year first, a month's name, or dots."""
    return not re.search(r"(?<!\d)(?<!\d[-/ ])\d\d?([-/ ])\d\d?\1\d+$", date)


def _split(cells: pa.Array) -> tuple[list[Spelling | None], NDArray[np.intp], NDArray[np.int64]]:
    """Give the distinct minutes, which of them each cell is in, and its time within it."""
    parts = pc.extract_regex(cells, _SECONDS)
    before, seconds, after = parts.flatten()
    seconds = pc.replace_substring(pc.replace_substring(seconds, ",", "."), ":", ".")
    is_split = pc.match_substring_regex(seconds, _SOUND_SECONDS).fill_null(False)
    minutes = pc.if_else(is_split, pc.binary_join_element_wise(before, after, ":00"), cells)
    coded = minutes.fill_null("").dictionary_encode()
    within = pc.if_else(is_split, seconds, "0").cast(pa.float64()).to_numpy()
    return (
        [take_apart(text) for text in coded.dictionary.to_pylist()],
        coded.indices.to_numpy().astype(np.intp),
        np.rint(within * SECOND).astype(np.int64),
    )


def _on_clock(spelling: Spelling | None, order: DateOrder, first: Spelling) -> int:
    if spelling is None or bool(spelling.date) != bool(first.date):
        return NO_TIME
    day = day_number(spelling.date, order) if spelling.date else 0
    if day is None:
        return NO_TIME
    shift = 0
    if spelling.utc_offset_seconds is not None and first.utc_offset_seconds is not None:
        shift = first.utc_offset_seconds - spelling.utc_offset_seconds
    return day * DAY + spelling.time_ns + shift * SECOND
