"""Read what the lines above a table say of its rate and its start."""

import re
from collections.abc import Sequence

from xcadence._model.clock import DAY_NS, SECOND_NS
from xcadence._model.units import MAX_RATE
from xcadence._readers.damage import Damage
from xcadence._readers.tables.date_parsing import day_number, take_apart
from xcadence._readers.tables.text import plain

#: A sampling rate, as people and programs announce it. A filter's frequency or a heart's rate has
#: other words before it.
RATE_PATTERN = (
    r"(?:(?:sampl[a-z]*|update|output|data|acquisition|recording|measurement)"
    r"[ _]?(?:rate|freq[a-z]*)"
    r"|^\W*(?:rate|freq[a-z]*|fs)\b)"
    r"(?: ?[(\[]hz[)\]])?(?: of| is)?[ \t:=,;\"]*(\d+(?:[.,]\d+)?)(?![\d.])(?! ?(?:[kmµu]?s|khz)\b)"
)


def stated_rate(title: Sequence[str], pattern: str) -> float | None:
    """Give the rate in Hz that a title states, unless it states none or several."""
    found = re.findall(pattern, "\n".join(map(plain, title)), re.I | re.M)
    rates = {float(text.replace(",", ".")) for text in found}
    return rates.pop() if len(rates) == 1 and 0 < min(rates) <= MAX_RATE else None


def stated_start(
    title: Sequence[str], pattern: str, damage: Damage
) -> tuple[int, int | None] | None:
    """Give the start that a title states, in nanoseconds on its own clock, and that clock's offset.

    Examples
    --------
    >>> stated_start(["StartTime:,1970-01-01_00:00:01_500 GMT+8"], "StartTime:,(.*)", Damage())
    (1500000000, 28800)
    """
    match = re.search(pattern, "\n".join(map(plain, title)), re.I | re.M)
    if match is None:
        return None
    text = match[1].strip(' ,;"\t')
    start = _parsed_start(text)
    if start is None:
        damage.note(f"The start, {text[:40]!r}, is no full date and time, and was ignored.")
    return start


def _parsed_start(text: str) -> tuple[int, int | None] | None:
    # Seconds since 1970 with an exponent count only if a spreadsheet has kept all their digits.
    if re.fullmatch(r"\d{9,10}([.,]\d*)?|\d[.,]\d{9,}e\+0?9", text, re.I):
        return round(float(text.replace(",", ".")) * 1000) * (SECOND_NS // 1000), 0
    text = re.sub(r"(:\d\d)_(\d+)", r"\1.\2", text)
    # A zone's abbreviation, such as CST, stands for different offsets in different countries.
    spelling = take_apart(re.sub(r" (?!UTC|GMT|[AP]M)[A-Z]{2,5}$", "", text))
    if spelling is None or not re.match(r"\d{4}", spelling.date):
        return None
    day = day_number(spelling.date, "ymd")
    return None if day is None else (day * DAY_NS + spelling.time_ns, spelling.utc_offset_seconds)
