"""Read a column of written dates and times."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from xcadence._model.clock import DAY_NS, SECOND_NS
from xcadence._model.errors import InputError
from xcadence._readers.tables.cells import first_filled, try_cast
from xcadence._readers.tables.date_parsing import DateOrder, Spelling, day_number, take_apart

#: Stands for a cell that holds no time. It is also numpy's NaT.
NO_TIME = np.iinfo(np.int64).min
DATE_ORDERS: dict[str, DateOrder] = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}

# Only the seconds differ between neighbouring rows. They are read in bulk, and the rest of the
# stamp once for each minute, which leaves Python free to understand any spelling.
_SECONDS = r"^(?P<before>[^:]*:\d\d?):(?P<seconds>[\d.,:]+)(?P<after>(?:[^\d.,:].*)?)$"
#: A date that neither begins with a full year nor names its month, and so hides its order.
_BARE_NUMBERS = re.compile(r"(?<!\d)(?<!\d[-/. ])\d\d?([-/. ]) ?\d\d?\1 ?\d+\.?$")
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
    scale = {"s": SECOND_NS, "ms": 10**6, "us": 10**3, "ns": 1}[cells.type.unit]
    ticks = cells.cast(pa.int64()).fill_null(NO_TIME).to_numpy()
    is_time = (ticks > -(2**62) // scale) & (ticks < 2**62 // scale)
    return np.where(is_time, ticks * scale + utc_offset_seconds * SECOND_NS, NO_TIME)


def patterned_times(cells: pa.Array, pattern: str) -> pd.Series:
    """Read cells by the user's ``strptime`` pattern, into UTC; NaT where they do not fit it."""
    texts = pc.utf8_trim_whitespace(cells.cast(pa.string())).to_pandas()
    try:
        return pd.to_datetime(texts, format=pattern, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(f"time_format={pattern!r} is not a strptime pattern: {error}") from None


def usual_spelling(cells: pa.Array) -> Spelling | None:
    """Give the first stamp that is of the same sort as most of those near it."""
    spellings = [spelling for text in first_filled(cells, 9) if (spelling := take_apart(text))]
    has_date = 2 * sum(bool(spelling.date) for spelling in spellings) > len(spellings)
    return next((spelling for spelling in spellings if bool(spelling.date) == has_date), None)


def find_date_order(
    columns: Iterable[pa.Array], first: Spelling, *, is_continuous: bool
) -> tuple[DateOrder, tuple[str, ...]]:
    """Tell day, month and year apart, reading only as far as the first rows that show their order.

    A number over 12 or 31 shows it. In a continuous recording, so does the step at midnight. Also
    return a sentence for the doubt that remains, if any does.
    """
    if not _BARE_NUMBERS.search(first.date):
        return "dmy", ()
    possible = list(DATE_ORDERS.values())
    misfits: Counter[DateOrder] = Counter()
    dates: set[str] = set()
    previous: dict[DateOrder, int] = {}
    for spellings in map(_counted_minutes, columns):
        for spelling, count in spellings:
            dates.add(spelling.date)
            times = _readings(spelling)
            steps = {order: times[order] - previous[order] for order in times.keys() & previous}
            following = [order for order, step in steps.items() if 0 < step < DAY_NS // 2]
            fitting = following if is_continuous and following else list(times)
            misfits.update({order: count for order in DATE_ORDERS.values() if order not in fitting})
            previous = times
        fewest = min(misfits[order] for order in DATE_ORDERS.values())
        possible = [order for order in DATE_ORDERS.values() if misfits[order] == fewest]
        if len(possible) == 1:
            return possible[0], ()
    return _settled_order(possible, sorted(dates))


def _counted_minutes(cells: pa.Array) -> Iterator[tuple[Spelling, int]]:
    """Give each minute of a column that has a date, and the number of its cells."""
    spellings, index, _ = _split(cells)
    counts = np.bincount(index, minlength=len(spellings)).tolist()
    return ((each, n) for each, n in zip(spellings, counts, strict=True) if each and each.date)


def _readings(spelling: Spelling) -> dict[DateOrder, int]:
    """Give the time that a stamp means in each order in which it means one."""
    days = {order: day_number(spelling.date, order) for order in DATE_ORDERS.values()}
    if "." in spelling.date and days["dmy"] is not None:
        days["mdy"] = None  # Countries that write dates with dots put the day before the month.
    return {
        order: day * DAY_NS + spelling.time_ns for order, day in days.items() if day is not None
    }


def _settled_order(
    possible: list[DateOrder], dates: list[str]
) -> tuple[DateOrder, tuple[str, ...]]:
    """Choose among the orders that fit every row, or refuse to."""
    days = {order: [day_number(text, order) or 0 for text in dates] for order in possible}
    # Read the wrong way round, the day 31 is the year 2031. Nothing was recorded in the future.
    tomorrow = (date.today() - date(1970, 1, 1)).days + 1
    possible = [order for order in possible if min(days[order]) <= tomorrow] or possible
    differing = [text for i, text in enumerate(dates) if len({days[o][i] for o in possible}) > 1]
    if not differing:
        return possible[0], ()
    names = [name for name, order in DATE_ORDERS.items() if order in possible]
    parts = " or ".join(f"its {name.removesuffix('-first')}" for name in names)
    doubt = f"The date {differing[0]!r} may have {parts} first, and no other row shows which."
    remedy = " or ".join(f"time_format={name!r}" for name in names)
    # With dashes the year is as often first as last. With slashes or dots it seldom is.
    if len(possible) == 2 and "ymd" in possible and "-" not in differing[0]:
        return possible[0], (f"{doubt} The year was taken to be last; to be sure, give {remedy}.",)
    raise InputError(f"{doubt} Give {remedy}.")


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
        np.rint(within * SECOND_NS).astype(np.int64),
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
    return day * DAY_NS + spelling.time_ns + shift * SECOND_NS
