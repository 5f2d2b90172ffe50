"""Numbers and lists of names as they read in a sentence or a table."""

import math
from collections.abc import Sequence

_NAMES_SHOWN = 3
UNKNOWN = "–"


def count_of(number: int, noun: str) -> str:
    """Write "1 file" or "2 files"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some_of(names: Sequence[str]) -> str:
    """Name the first few, and count the others."""
    if len(names) > _NAMES_SHOWN + 1:
        names = [*names[:_NAMES_SHOWN], f"{len(names) - _NAMES_SHOWN:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def number(value: float | None, decimals: int = 0) -> str:
    """Write a number with separators and a true minus sign, or a dash if it is unknown."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    return f"{value:z,.{decimals}f}".replace("-", "−")


def duration(hours: float) -> str:
    """Write a length of time in the unit that suits it."""
    if hours >= 2:
        return f"{number(hours, 1 if hours < 100 else 0)} h"
    seconds = hours * 3600
    if seconds >= 120:
        return f"{number(seconds / 60)} min"
    if seconds >= 1:
        return f"{number(seconds)} s"
    return "< 1 s" if seconds > 0.001 else "0"
