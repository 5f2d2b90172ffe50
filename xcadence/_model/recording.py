"""Making recordings: labelled acceleration on ``(subject, location, axis, time)``, in g."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from xcadence._model.errors import InputError
from xcadence._model.names import clean_name
from xcadence._model.time_grid import TimeGrid
from xcadence._model.time_index import time_coordinates
from xcadence._model.units import (
    check_gravity,
    check_in_g,
    check_positive,
    check_rate,
    check_timezone,
    to_g_factor,
    warn_if_abbreviation,
)

DIMS = ("subject", "location", "axis", "time")
AXES = ("x", "y", "z")
DEFAULT_SUBJECT = "subject"
DEFAULT_LOCATION = "unknown"
#: The times of a table's rows may be cut to whole seconds, and a device's clock may drift a little.
_STAMP_ERROR_SECONDS = 1.0
_RATE_ERROR = 0.002

#: The coordinates that describe a subject's clock, with their values when unknown.
UNKNOWN_CLOCK: Mapping[str, Any] = {
    "start": np.array("NaT", dtype="datetime64[ns]"),
    "utc_offset": np.array("NaT", dtype="timedelta64[ns]"),
    "timezone": np.array("", dtype=object),
}


def make_recording(
    data: Any,
    *,
    rate: float,
    subjects: Sequence[str],
    locations: Sequence[str],
    start: ArrayLike | None = None,
    utc_offset: ArrayLike | None = None,
    timezone: ArrayLike | None = None,
    duration: ArrayLike | None = None,
    attrs: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Label an array of shape ``(subject, location, 3, time)``.

    ``start``, ``utc_offset`` and ``timezone`` hold one value, or one for each subject.
    ``duration`` holds, for each sensor, the elapsed time from which there is only padding.
    """
    coords: dict[str, Any] = {
        "subject": np.array(subjects, dtype=object),
        "location": np.array(locations, dtype=object),
        "axis": np.array(AXES, dtype=object),
    }
    for name, values in zip(UNKNOWN_CLOCK, (start, utc_offset, timezone), strict=True):
        unknown = UNKNOWN_CLOCK[name]
        known = unknown if values is None else np.asarray(values, dtype=unknown.dtype)
        coords[name] = ("subject", np.broadcast_to(known, len(subjects)).copy())
    if duration is not None:
        coords["duration"] = (DIMS[:2], np.asarray(duration, dtype="timedelta64[ns]"))
    described = {"units": "g", "long_name": "acceleration", **(attrs or {})}
    recording = xr.DataArray(data, dims=DIMS, coords=coords, name="acceleration", attrs=described)
    return recording.assign_coords(time_coordinates(TimeGrid(rate, data.shape[-1])))


def split_clock(start: object, timezone: str | None = None) -> dict[str, Any]:
    """Split a time, with or without a zone, into ``start``, ``utc_offset`` and ``timezone``."""
    clock: dict[str, Any] = {name: unknown[()] for name, unknown in UNKNOWN_CLOCK.items()}
    if start is not None and not pd.isna(stamp := _to_timestamp(start)):
        clock["start"] = stamp.tz_localize(None).to_datetime64()
        if stamp.tzinfo is not None:
            clock["utc_offset"] = np.timedelta64(stamp.utcoffset(), "ns")
            # zoneinfo calls a zone's name "key", and pytz calls it "zone".
            clock["timezone"] = getattr(stamp.tzinfo, "key", getattr(stamp.tzinfo, "zone", ""))
    if timezone:
        clock["timezone"] = check_timezone(timezone)
    return clock


def _to_timestamp(start: object) -> pd.Timestamp:
    """Read a clock time, refusing numbers and text such as 01/02/2024, which have two readings."""
    try:
        if isinstance(start, str):
            return pd.to_datetime(start, format="ISO8601").as_unit("ns")
        if not isinstance(start, int | float | np.integer | np.floating):
            return pd.Timestamp(start).as_unit("ns")
    except (ValueError, TypeError):
        pass
    raise InputError(f"Got start={start!r}, but a clock time such as '2024-05-31 09:00' is needed.")


def from_array(
    values: ArrayLike,
    rate: float,
    *,
    start: str | datetime | np.datetime64 | None = None,
    subject: str = DEFAULT_SUBJECT,
    location: str = DEFAULT_LOCATION,
    units: str = "g",
    timezone: str | None = None,
    counts_per_g: float | None = None,
) -> xr.DataArray:
    """Make a recording from one sensor's evenly spaced samples.

    Parameters
    ----------
    values : array_like, shape (n, 3)
        Acceleration along x, y and z, with NaN for missing samples. A Dask array stays lazy.
        If a DataFrame's index holds times, they must agree with ``rate``, and give the start.
    rate : float
        Samples per second, 10 or more. Give the true rate: an error in it is the same error in
        cadence.
    start : str or datetime, optional
        Clock time of the first sample. Its UTC offset and zone are kept, if it has them.
    subject, location : str
        Names for the person and the sensor. No estimator uses them.
    units : {"g", "mg", "m/s2"}
        The units of ``values``.
    timezone : str, optional
        IANA name of the zone where the sensor was worn, which decides the calendar days.
    counts_per_g : float, optional
        In place of ``units``, for a device's raw counts: the value that 1 g has.

    Returns
    -------
    xarray.DataArray, shape (1, 1, 3, n)
        The recording, in g.

    Examples
    --------
    >>> import numpy as np
    >>> import xcadence as xc
    >>> acc = xc.from_array(np.tile([0.0, 0.0, 9.81], (6000, 1)), rate=100, units="m/s2")
    >>> dict(acc.sel(time=slice("10s", "20s")).sizes)
    {'subject': 1, 'location': 1, 'axis': 3, 'time': 1001}
    """
    rate, factor = check_rate(rate), to_g_factor(units)
    if counts_per_g is not None:
        if factor != 1:
            raise InputError(f"Got units={units!r} and counts_per_g. Give only one of them.")
        factor = 1 / check_positive("counts_per_g", counts_per_g)
    if timezone:
        warn_if_abbreviation(timezone)
    data = _to_axes_first(values)
    if isinstance(values, pd.DataFrame):
        start = _start_of_index(values.index, rate, start)
    if factor != 1:
        data = data * np.float32(factor)
    if isinstance(data, np.ndarray):
        check_in_g(data)
        if to_g_factor(units) != 1:
            check_gravity(data, rate, units)
    return make_recording(
        data[None, None],
        rate=rate,
        subjects=[clean_name(subject)],
        locations=[clean_name(location)],
        **split_clock(start, timezone),
    )


def _start_of_index(index: pd.Index, rate: float, start: Any) -> Any:
    """Check a table's times against the rate, and take the start from them unless it is given."""
    if not isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return start
    seconds = ((index - index[0]) / pd.Timedelta(seconds=1)).to_numpy()
    errors = np.abs(seconds - np.arange(len(index)) / rate)
    if not (errors <= _STAMP_ERROR_SECONDS + _RATE_ERROR * seconds).all():
        raise InputError(
            f"Got rate={rate:g}, but the table's index has {len(index):,} times over "
            f"{seconds[-1]:g} s, or has gaps. Give the true rate and keep missing samples as NaN, "
            "or save the table and read it with xc.read, which follows uneven times."
        )
    return index[0] if start is None and isinstance(index, pd.DatetimeIndex) else start


def _to_axes_first(values: Any) -> Any:
    """Turn ``(n, 3)`` numbers into ``(3, n)`` float32."""
    if isinstance(values, xr.DataArray):
        values = values.data
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    is_lazy = hasattr(values, "rechunk")
    try:
        values = values if is_lazy else np.asarray(values)
        if values.dtype.kind in "cmM":
            raise TypeError(f"they are {values.dtype}")
        data = values.T.astype(np.float32, **({} if is_lazy else {"order": "C"}))
    except (ValueError, TypeError) as error:
        raise InputError(
            f"The values must be real numbers ({error}). Pass only the x, y and z columns."
        ) from None
    if values.ndim != 2 or values.shape[1] != 3 or not values.shape[0]:
        is_transposed = values.ndim == 2 and values.shape[0] == 3
        raise InputError(
            f"The values have shape {values.shape}, but (n, 3) is needed: a row for each sample. "
            + ("Pass values.T." if is_transposed else "Pass the x, y and z columns, and no others.")
        )
    return data
