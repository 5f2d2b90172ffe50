"""Take one written date or time apart."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

from xcadence._model.clock import HOUR_NS, MINUTE_NS, SECOND_NS
from xcadence._readers.formats.fields import to_utc_offset
from xcadence._readers.tables.text import plain

#: The order of day, month and year in a date that is all numbers and does not begin with 20xx.
DateOrder = Literal["dmy", "mdy", "ymd"]


_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EPOCH = date(1970, 1, 1)
# Wide enough for any clock that was never set, and narrow enough for differences in int64.
_YEARS = range(1899, 2150)
#: Two digits from this on are a year of the 1900s, as in POSIX.
_FIRST_OLD_YEAR = 69
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)[t _]?(\d\d):?(\d\d):?(\d\d)")
_STAMP = re.compile(
    r"""(?P<date>.*?)[\st_,]*
    (?<!\d)(?P<hour>\d{1,4}):(?P<minute>\d\d|\d(?=:\d))(?::(?P<second>\d\d?))?(?:[.,:](?P<fraction>\d+))?
    \s*(?:(?P<half>[ap])\.?m\.?)?
    \s*(?P<zone>(?:utc|gmt)?\s*(?:z|[-+]\d\d?(?::?\d\d)?)?)\s*(?:\[[^\]]*\])?""",
    re.VERBOSE,
)
_DASHED_TIME = re.compile(r"(?<=[\st_])(\d\d?)([-._])(\d\d)\2(\d\d)(?=$|[.,+z ])")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")


@dataclass(frozen=True)
class Spelling:
    """A stamp in parts. The date stays text, since its meaning can depend on other rows."""

    #: Empty for a time of day or a duration.
    date: str
    time_ns: int
    utc_offset_seconds: int | None = None
    #: False for minutes and seconds alone.
    has_hours: bool = True


def take_apart(text: str) -> Spelling | None:
    """Split a stamp into its date, time and offset, or give None if it is no stamp.

    Examples
    --------
    >>> take_apart("4 Mar 2024 1:00:00.5 PM +01:00")
    Spelling(date='4 mar 2024', time_ns=46800500000000, utc_offset_seconds=3600, has_hours=True)
    """
    text = _COMPACT.sub(r"\1-\2-\3 \4:\5:\6", plain(text)[:80].lower())
    if ":" not in text:
        text = _DASHED_TIME.sub(r"\1:\3:\4", text)
    match = _STAMP.fullmatch(text)
    if match is None:
        is_date = any(day_number(text, order) is not None for order in get_args(DateOrder))
        return Spelling(text, 0) if is_date else None
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    day = match["date"]
    has_hours = bool(match["second"] or day or not match["fraction"])
    if not has_hours:
        hour, minute, second = 0, hour, minute  # A spreadsheet's mm:ss.0
    elif minute > 59 or (match["half"] and hour > 12) or (day and hour > 24):
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    if days := re.fullmatch(r"(\d{1,4}) ?d(?:ays?)?", day):
        day, hour = "", hour + 24 * int(days[1])
    time_ns = hour * HOUR_NS + minute * MINUTE_NS + second * SECOND_NS
    time_ns += int((match["fraction"] or "")[:9].ljust(9, "0"))
    offset = to_utc_offset(match["zone"])
    return Spelling(day, time_ns, offset, has_hours)


def day_number(text: str, order: DateOrder) -> int | None:
    """Count the days from 1970 to a date, or give None if it is no date in that order."""
    text = re.sub(r"(?<=\d)(st|[nr]d|th)\b", "", _WEEKDAY.sub("", text))
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha() or parts[1].isalpha():
        order = "mdy" if parts[0].isalpha() else "dmy"
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    try:
        month_number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        full_year = int(year)
        if len(year) == 2:
            full_year += 2000 if full_year < _FIRST_OLD_YEAR else 1900
        found = date(full_year, month_number, int(day))
    except (ValueError, OverflowError):
        return None
    return (found - _EPOCH).days if full_year in _YEARS else None
