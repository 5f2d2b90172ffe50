"""Checks of physical quantities: rates, units of acceleration, spans of time and zones."""

import math
import re
from datetime import timedelta
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xcadence._model.errors import InputError

MIN_RATE = 10.0
MAX_RATE = 10_000.0
STANDARD_GRAVITY = 9.80665

#: A device set to 10 Hz may run this much slower, and is still welcome.
_RATE_TOLERANCE = 0.03
#: A body's median acceleration stays far below this; gravity in m/s² is twice as much.
_MAX_TYPICAL_G = 5.0
_G_PER_UNIT = {"g": 1.0, "mg": 1e-3, "millig": 1e-3} | dict.fromkeys(
    ("m/s2", "m/s/s", "ms-2", "ms2", "mps2"), 1 / STANDARD_GRAVITY
)


def check_positive(name: str, value: object) -> float:
    """Return an option's value if it is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"Got {name}={value!r}, but it must be a number above 0.")
    return float(value)


def check_rate(rate: object) -> float:
    """Return a sampling rate in Hz if cadence can be estimated at it."""
    rate = check_positive("rate", rate)
    if rate < MIN_RATE * (1 - _RATE_TOLERANCE):
        raise InputError(
            f"The rate is {rate:.4g} Hz, but raw acceleration at {MIN_RATE:g} Hz or more is "
            "needed. Export the raw samples, not counts or averages over epochs."
        )
    if rate > MAX_RATE:
        raise InputError(
            f"The rate is {rate:.6g} Hz, but the limit is {MAX_RATE:g} Hz. Check the unit of the "
            "times, or downsample first."
        )
    return rate


def to_g_factor(units: str) -> float:
    """Return what to multiply values in these units by, to have them in g."""
    spelling = str(units).lower().replace("²", "2").replace("⁻", "-")
    spelling = "".join(letter for letter in spelling if letter not in " ^*·.")
    if spelling not in _G_PER_UNIT:
        raise InputError(f"Got units={units!r}, but the known units are 'g', 'mg' and 'm/s2'.")
    return _G_PER_UNIT[spelling]


def check_in_g(values: NDArray[Any]) -> None:
    """Refuse values of shape ``(3, n)`` that are too large to be in g.

    Small values pass, because phones can record with gravity removed.
    """
    spread_out = values[:, :: max(1, values.shape[1] // 2000)].astype(np.float64)
    magnitude = np.sqrt((spread_out**2).sum(axis=0))
    magnitude = magnitude[np.isfinite(magnitude) & (magnitude > 0)]
    if magnitude.size and (typical := float(np.median(magnitude))) > _MAX_TYPICAL_G:
        if typical < 40:
            remedy = "They look like m/s²: give the units as 'm/s2'."
        elif 700 < typical < 2000:
            remedy = "They look like mg: give the units as 'mg'."
        else:
            remedy = "If they are a device's counts, divide them by its counts per g."
        raise InputError(
            f"The typical magnitude of the values is {typical:.4g}, but acceleration in g is "
            f"near 1. {remedy}"
        )


def check_timezone(name: str) -> str:
    """Return an IANA zone's name if it is known."""
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError, TypeError):
        raise InputError(
            f"Got the time zone {name!r}, but an IANA name is needed, such as 'Europe/London'."
        ) from None


def to_timedelta(span: str | timedelta | np.timedelta64) -> pd.Timedelta:
    """Read a span of time, taking "7d" as well as the "7D" that pandas 3 insists on."""
    return pd.Timedelta(re.sub(r"(?<=[\d ])d\b", "D", str(span)) if isinstance(span, str) else span)


def to_seconds(name: str, span: object) -> float:
    """Return a span above zero, given in seconds, as a timedelta or as text such as ``"90s"``."""
    if isinstance(span, str | timedelta | np.timedelta64):
        try:
            # pandas would read a bare number as nanoseconds.
            is_bare = isinstance(span, str) and span.replace(".", "", 1).strip().isdigit()
            span = float(str(span)) if is_bare else to_timedelta(span) / pd.Timedelta(seconds=1)
        except ValueError:
            raise InputError(
                f"Got {name}={span!r}, but a span of time is needed: seconds, or text such as '2h'."
            ) from None
    return check_positive(name, span)
