"""Steps in each minute or hour of the local clock."""

from typing import Literal

import pandas as pd
import xarray as xr

from xcadence._model.clock import HOUR_NS, MINUTE_NS
from xcadence._model.errors import InputError
from xcadence._summaries.arrays import run_starts
from xcadence._summaries.rules import MIN_WEAR_HOURS, Rules
from xcadence._summaries.sensor import SensorSummary, summarise_sensors
from xcadence._summaries.table import MG_PER_G, Columns, make_table

_PERIODS_NS = {"minute": MINUTE_NS, "hour": HOUR_NS}


def step_counts(
    result: xr.Dataset,
    *,
    per: Literal["minute", "hour"] = "minute",
    min_wear_hours: float = MIN_WEAR_HOURS,
    days: tuple[int, int] | None = None,
) -> pd.DataFrame:
    """Count the steps in each minute or hour of the local clock.

    Parameters
    ----------
    result : xarray.Dataset
        From `estimate` or `open_store`, on ``(subject, location, time)``; lazy or not, whole or a
        selection. It is read once, a piece at a time.
    per : {"minute", "hour"}
        The period.
    min_wear_hours, days
        As for `daily`. They decide ``valid``, which says whether a period lies in a valid day.

    Returns
    -------
    pandas.DataFrame
        A row for each ``subject``, ``location`` and period, from a sensor's first data to its
        last: ``start``, ``steps``, ``walking_minutes``, ``wear_minutes``, ``recorded_minutes``,
        ``elapsed_s``, ``enmo_mg``, ``day_number`` and ``valid``. ``steps`` is NaN for a period
        without wear, so that a mean skips it.

    Notes
    -----
    ``start`` is local clock time, or elapsed time if the subject's start is unknown. When the
    clocks go back, an hour appears twice; ``elapsed_s`` tells the two apart.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("3min", cadence=2, walking_share=1, start="2025-06-01 09:00")
    >>> xc.step_counts(xc.estimate(acc))[["start", "steps"]].round({"steps": -1})
                    start  steps
    0 2025-06-01 09:00:00  120.0
    1 2025-06-01 09:01:00  120.0
    2 2025-06-01 09:02:00  120.0
    """
    if not isinstance(per, str) or per not in _PERIODS_NS:
        raise InputError(
            f'per is {per!r}, but "minute" or "hour" is needed. For days, use xc.daily.'
        )
    sensors = summarise_sensors(result, Rules(min_wear_hours, days))
    return make_table(period_rows(sensor, per) for sensor in sensors)


def period_rows(sensor: SensorSummary, per: str) -> Columns:
    """One sensor's rows of `step_counts`."""
    minutes, grid = sensor.minutes, sensor.minutes.grid
    into_period = grid.local_ns % _PERIODS_NS[per]
    # Periods are told apart by elapsed time, as local time repeats when the clocks go back.
    elapsed_ns = grid.elapsed_ns - into_period
    starts = run_starts(elapsed_ns)
    return {
        **sensor.labels(len(starts)),
        "start": sensor.subject.clock.label_times((grid.local_ns - into_period)[starts]),
        **minutes.time_columns(starts),
        "elapsed_s": elapsed_ns[starts] / 1e9,
        "enmo_mg": minutes.mean("enmo", starts) * MG_PER_G,
        **sensor.day_columns(grid.day[starts]),
    }
