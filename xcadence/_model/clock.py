"""The clocks of a subject: elapsed time, the device's clock, UTC and the time on the wall."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.padding import ArrayOrDataset
from xcadence._model.time_index import TimeIndex, time_coordinates
from xcadence._model.units import check_timezone

SECOND_NS = 1_000_000_000
MINUTE_NS = 60 * SECOND_NS
HOUR_NS = 60 * MINUTE_NS
DAY_NS = 24 * HOUR_NS


@dataclass(frozen=True)
class Clock:
    """How one subject's elapsed time maps to local time.

    A device's clock runs evenly through changes of daylight saving, so with a zone the way to
    local time leads through UTC. Without one, the device's clock is taken to be local.
    """

    zero_ns: int | None = None
    """Elapsed zero since 1970: in UTC if there is a zone, else on the device's clock."""
    zone: ZoneInfo | None = None

    def local_ns(self, elapsed_ns: NDArray[np.int64]) -> NDArray[np.int64]:
        """Local time in nanoseconds since 1970, or the elapsed time if the start is unknown."""
        stamps = elapsed_ns + (self.zero_ns or 0)
        if self.zone is None:
            return stamps
        utc = pd.DatetimeIndex(stamps.view("datetime64[ns]"), tz="UTC")
        return np.asarray(utc.tz_convert(self.zone).tz_localize(None)).view(np.int64)

    def elapsed_ns(self, local_ns: NDArray[np.int64]) -> NDArray[np.int64]:
        """Undo `local_ns`.

        When the clocks go back, an hour occurs twice, and its first occurrence is meant. A time
        that the clocks skip stands for the moment of the change.
        """
        if self.zone is None:
            return local_ns - (self.zero_ns or 0)
        wall = pd.DatetimeIndex(local_ns.view("datetime64[ns]"))
        is_first = np.ones(len(wall), bool)
        placed = wall.tz_localize(self.zone, ambiguous=is_first, nonexistent="shift_forward")
        return np.asarray(placed.tz_convert(None)).view(np.int64) - (self.zero_ns or 0)

    def label_times(self, local_ns: NDArray[np.int64]) -> NDArray[Any]:
        """Local times for a table: datetimes, or timedeltas if the start is unknown."""
        return local_ns.view("timedelta64[ns]" if self.zero_ns is None else "datetime64[ns]")

    def label_days(self, days: NDArray[np.int64]) -> NDArray[Any]:
        """Days for a table: dates, or numbers from 1 if the start is unknown."""
        return days + 1 if self.zero_ns is None else self.label_times(days * DAY_NS)


def zone_offset_seconds(timezone: str, wall_ns: int) -> int:
    """Return a zone's offset from UTC when its wall clocks showed this time.

    This is the offset of a device that was set then, which it keeps through later changes.
    """
    wall = datetime(1970, 1, 1) + timedelta(seconds=wall_ns // 1_000_000_000)
    return round((ZoneInfo(timezone).utcoffset(wall) or timedelta()).total_seconds())


def subject_clocks(result: xr.DataArray | xr.Dataset) -> list[Clock]:
    """The clock of each subject of a validated result, from its coordinates."""
    columns = (result[name].to_numpy() for name in ("start", "utc_offset", "timezone"))
    return [
        _clock(pd.Timestamp(start), pd.Timedelta(offset), zone)
        for start, offset, zone in zip(*columns, strict=True)
    ]


def _clock(start: pd.Timestamp, utc_offset: pd.Timedelta, timezone: object) -> Clock:
    if pd.isna(start):
        return Clock()
    if not isinstance(timezone, str) or not timezone:
        return Clock(start.value)
    zone = ZoneInfo(check_timezone(str(timezone)))
    if pd.isna(utc_offset):
        utc_offset = pd.Timedelta(seconds=zone_offset_seconds(zone.key, start.value))
    return Clock(start.value - utc_offset.value, zone)


def with_clock(array: ArrayOrDataset) -> ArrayOrDataset:
    """Replace one subject's elapsed time by the time on the recording's own clock.

    Parameters
    ----------
    array : xarray.DataArray or xarray.Dataset
        A recording or result of one subject, whose ``start`` is known.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        The same, with datetimes as ``time``. A lazy time index stays lazy.

    Notes
    -----
    A device's clock runs evenly through a change to or from daylight-saving time, and most phones
    keep UTC. Subtract ``utc_offset`` for UTC. The tables convert to local time themselves.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("1h", start="2024-05-31 09:00")
    >>> print(xc.with_clock(acc).sel(time=slice("2024-05-31 09:30", None)).time[0].values)
    2024-05-31T09:30:00.000000000
    """
    if "time" not in getattr(array, "coords", ()) or array["time"].dtype.kind not in "mM":
        raise InputError("with_clock needs a recording or a result, with its time coordinate.")
    if array["time"].dtype.kind == "M":
        return array
    if array.sizes.get("subject", 1) != 1:
        raise InputError(
            f"Got {array.sizes['subject']} subjects, but each has a clock of their own. "
            "Select one with .sel(subject=...)."
        )
    if "start" not in array.coords or np.isnat(start := array["start"].to_numpy().ravel()[0]):
        raise InputError(
            "The start is unknown, so there is no clock time. Pass start= to xc.from_array."
        )
    index = array.xindexes.get("time")
    if isinstance(index, TimeIndex):
        return array.drop_vars("time").assign_coords(time_coordinates(index.grid, start))
    return array.assign_coords(time=start + array["time"].variable.to_base_variable())
