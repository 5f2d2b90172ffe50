"""Checks of physical quantities: rates, units of acceleration, spans of time and zones."""

import math
import re
import warnings
from datetime import timedelta
from functools import cache
from importlib import resources
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xcadence._model.errors import DataWarning, InputError

MIN_RATE = 10.0
MAX_RATE = 10_000.0
STANDARD_GRAVITY = 9.80665

#: A device set to 10 Hz may run this much slower, and is still welcome.
_RATE_TOLERANCE = 0.03
#: A body's median acceleration stays far below this; gravity in m/s² is twice as much.
_MAX_TYPICAL_G = 5.0
#: No accelerometer is so badly calibrated that it reads less than this for gravity.
_MIN_GRAVITY_G = 0.4
#: What is left at rest when a phone has removed gravity stays under this.
_MAX_BIAS_G = 0.025
_G_PER_UNIT = {"g": 1.0, "mg": 1e-3, "millig": 1e-3} | dict.fromkeys(
    ("m/s2", "m/s/s", "ms-2", "ms2", "mps2"), 1 / STANDARD_GRAVITY
)
_PLACES_WITH_SUMMER_TIME = {
    "EST": "America/New_York",
    "MST": "America/Denver",
    "GMT": "Europe/London",
}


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
            remedy = f"If they are a device's counts, {_counts_advice(typical)}"
        raise InputError(
            f"The typical magnitude of the values is {typical:.4g}, but acceleration in g is "
            f"near 1. {remedy}"
        )


def check_gravity(values: NDArray[Any], rate: float, units: str) -> None:
    """Refuse ``(3, n)`` values, converted from these units, in which gravity is far under 1 g.

    Gravity is told from the movement of a phone that has removed it by being steady: it hardly
    changes its direction within a second, and never its size.
    """
    length = round(rate)
    firsts = np.linspace(0, values.shape[1] - length, 500).astype(int)
    if values.shape[1] < 5 * length:
        return
    seconds = values[:, firsts[:, None] + np.arange(length)].astype(np.float64)
    seconds = seconds[:, np.isfinite(seconds).all(axis=(0, 2))]
    if not seconds.size:
        return
    low, level, high = np.percentile(np.linalg.norm(seconds.mean(axis=2), axis=0), [25, 50, 75])
    is_steady = high - low < 0.2 * level and level > 0.7 * np.median(
        np.linalg.norm(seconds, axis=0)
    )
    if is_steady and _MAX_BIAS_G < level < _MIN_GRAVITY_G:
        as_given = level / to_g_factor(units)
        remedy = "They look like g: leave the units out."
        if as_given > _MAX_TYPICAL_G:
            remedy = f"If they are a device's counts, {_counts_advice(as_given)}"
        raise InputError(
            f"In units={units!r}, gravity is {level:.3g} g, but it must be near 1. {remedy}"
        )


def _counts_advice(magnitude: float) -> str:
    # Nearly every device has a power of two.
    return f"give counts_per_g, which is probably {2 ** round(math.log2(magnitude))}."


def check_timezone(name: str) -> str:
    """Return an IANA zone's name in its true spelling, which every system then knows."""
    # Where file names ignore case, ZoneInfo takes "europe/london" as it is, and Linux would not.
    if isinstance(name, str) and (known := _zone_names().get(name.strip().casefold())):
        return known
    raise InputError(
        f"Got the time zone {name!r}, but an IANA name is needed, such as 'Europe/London'."
    )


def warn_if_abbreviation(timezone: str) -> None:
    """Point out a name such as "EST", which people use for a zone that has summer time."""
    if place := _PLACES_WITH_SUMMER_TIME.get(check_timezone(timezone)):
        warnings.warn(
            f"The time zone {timezone!r} is a fixed offset, without summer time. If clocks changed "
            f"where the sensor was worn, name a place instead, such as {place!r}.",
            DataWarning,
            stacklevel=3,
        )


@cache
def _zone_names() -> dict[str, str]:
    names = resources.files("tzdata").joinpath("zones").read_text(encoding="utf-8").split()
    return {name.casefold(): name for name in names}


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
