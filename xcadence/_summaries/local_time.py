"""From elapsed time to the time on the wall where a subject was, and to its minutes and days."""

from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.units import check_timezone

MINUTE_NS = 60_000_000_000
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

    def label_times(self, local_ns: NDArray[np.int64]) -> NDArray[Any]:
        """Local times for a table: datetimes, or timedeltas if the start is unknown."""
        return local_ns.view("timedelta64[ns]" if self.zero_ns is None else "datetime64[ns]")

    def label_days(self, days: NDArray[np.int64]) -> NDArray[Any]:
        """Days for a table: dates, or numbers from 1 if the start is unknown."""
        return days + 1 if self.zero_ns is None else self.label_times(days * DAY_NS)

    def minute_starts(self, first_ns: int, last_ns: int) -> NDArray[np.int64]:
        """Elapsed start of each local minute, from the one that holds `first_ns` to `last_ns`."""
        into_minute = int(self.local_ns(np.array([first_ns]))[0]) % MINUTE_NS
        return np.arange(first_ns - into_minute, last_ns + 1, MINUTE_NS, dtype=np.int64)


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
        utc_offset = pd.Timedelta(zone.utcoffset(start.to_pydatetime(warn=False)))
    return Clock(start.value - utc_offset.value, zone)
