"""Steps in each minute or hour of the local clock."""

from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from xcadence._model.clock import HOUR_NS, MINUTE_NS
from xcadence._model.errors import InputError
from xcadence._summaries.sensor import SensorSummary, read_sensors, run_starts
from xcadence._summaries.table import Columns, make_table

_PERIODS_NS = {"minute": MINUTE_NS, "hour": HOUR_NS}


def step_counts(result: xr.Dataset, *, per: Literal["minute", "hour"] = "minute") -> pd.DataFrame:
    """Count the steps in each minute or hour of the local clock.

    Parameters
    ----------
    result : xarray.Dataset
        From `estimate` or `open_store`, on ``(subject, location, time)``; lazy or not, whole or a
        selection. It is read once, a piece at a time.
    per : {"minute", "hour"}
        The period.

    Returns
    -------
    pandas.DataFrame
        A row for each ``subject``, ``location`` and period, from a sensor's first data to its
        last: ``start``, ``steps``, ``walking_minutes``, ``wear_minutes``, ``recorded_minutes``
        and ``elapsed_s``. ``steps`` is NaN for a period without wear, so that a mean skips it.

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
    return make_table(_period_rows(sensor, _PERIODS_NS[per]) for sensor in read_sensors(result))


def _period_rows(sensor: SensorSummary, period_ns: int) -> Columns:
    grid = sensor.minutes.grid
    into_period = grid.local_ns % period_ns
    # Periods are told apart by elapsed time, as local time repeats when the clocks go back.
    elapsed_ns = grid.elapsed_ns - into_period
    starts = run_starts(elapsed_ns)
    return {
        **sensor.labels(len(starts)),
        "start": sensor.clock.label_times((grid.local_ns - into_period)[starts]),
        **sensor.minutes.totals(starts),
        "elapsed_s": elapsed_ns[starts] / 1e9,
    }


def steps_by_day_and_hour(sensor: SensorSummary) -> np.ma.MaskedArray:
    """Steps as ``(day, 24)``: NaN in hours with data but no wear, masked in hours without data."""
    grid = sensor.minutes.grid
    n_days = len(run_starts(grid.day))
    day = np.cumsum(np.diff(grid.day, prepend=grid.day[:1]) > 0)
    cells = np.maximum.accumulate(day * 24 + grid.local_ns // HOUR_NS % 24)
    starts = run_starts(cells)
    totals = sensor.minutes.totals(starts)
    recorded = totals["recorded_minutes"] > 0
    steps: np.ma.MaskedArray = np.ma.MaskedArray(np.zeros((n_days, 24)), mask=True)
    steps[divmod(cells[starts][recorded], 24)] = totals["steps"][recorded]
    return steps
