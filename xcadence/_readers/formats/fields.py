"""Reading the kinds of field that the headers of several formats share."""

import math
import re
from datetime import datetime, timedelta

from xcadence._model.errors import InputError

#: The times that a device's clock can show: from 1970 until 2200, which nanoseconds can hold.
CLOCK_RANGE_NS = range(230 * 365 * 86_400 * 10**9)

#: No place's clocks are further from UTC than those of Kiribati.
MAX_OFFSET_SECONDS = 14 * 3600

_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_OFFSET = re.compile(r"(?:GMT|UTC)? *([-+−]?) *(\d\d?)(?::?([0-5]\d)(?::\d\d)?)?", re.IGNORECASE)
BODY_PARTS = (
    "wrist|waist|hip|ankle|thigh|chest|foot|shin|shank|lumbar|trunk|sternum|pocket|head|neck|back"
    "|arm|leg"
)
_SIDES = ("left", "right")
#: A header's wear position is kept only if it names a part of the body, as it may be free text.
_PARTS = re.compile(rf"\b(?:(?:upper|lower) )?(?:{BODY_PARTS})\b")


def key_values(text: str) -> dict[str, str]:
    """Read ``Key: value`` lines, dropping the spaces and NUL bytes that pad them."""
    pairs = (line.partition(":") for line in text.replace("\0", "").split("\n"))
    return {key.strip(): value.strip() for key, _, value in pairs}


def to_number(text: str | None) -> float | None:
    """Read the number that a field starts with, whether its decimal mark is a point or a comma."""
    match = re.match(r"[-+]?\d{1,20}(?:[.,]\d+)?", text or "")
    number = float(match[0].replace(",", ".")) if match else math.nan
    return number if math.isfinite(number) else None


def to_ns(time: datetime) -> int | None:
    """Return the nanoseconds since 1970 of a time, unless no device's clock could show it."""
    time_ns = (time - _EPOCH) // _MICROSECOND * 1000
    return time_ns if time_ns in CLOCK_RANGE_NS else None


def to_utc_offset(text: str | None) -> int | None:
    """Read an offset such as ``-05:00:00``, ``02:00`` or ``GMT +01``, in seconds."""
    text = (text or "").strip()
    if text.upper() in ("GMT", "UTC", "Z"):
        return 0
    match = _OFFSET.fullmatch(text)
    if not match or int(match[2]) * 3600 > MAX_OFFSET_SECONDS:
        return None
    seconds = int(match[2]) * 3600 + int(match[3] or 0) * 60
    return seconds if match[1] in ("", "+") else -seconds


def check_utc_offset(text: object) -> int:
    """Return the seconds of an offset that the user gave."""
    seconds = to_utc_offset(text) if isinstance(text, str) else None
    if seconds is None:
        raise InputError(
            f"Got utc_offset={text!r}, but text such as '+01:00' or '-05:00' is needed."
        )
    return seconds


def to_location(text: str) -> str:
    """Name a wear position in one way for all makers, such as ``left_wrist``; empty if unknown."""
    words = re.findall(r"[a-z]+", text.lower())
    part = _PARTS.search(" ".join(words))
    sides = [side for side in _SIDES if side in words]
    return "_".join([*sides[:1], *part[0].split()]) if part else ""
