"""Summaries of each local calendar day, and of each subject's valid days."""

from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._summaries.minutes import Minutes
from xcadence._summaries.sensor import SensorSummary, read_sensors, run_starts
from xcadence._summaries.table import Columns, make_table

MIN_WEAR_HOURS = 10.0

# Tudor-Locke's bands, by the fewest steps that a minute in each holds.
BANDS = {
    "minutes_0": 0,
    "minutes_1_19": 1,
    "minutes_20_39": 20,
    "minutes_40_59": 40,
    "minutes_60_79": 60,
    "minutes_80_99": 80,
    "minutes_100_119": 100,
    "minutes_120_plus": 120,
}
_BOUT_LENGTHS_S = {"bouts": 0, "bouts_over_10s": 10, "bouts_over_30s": 30, "bouts_over_60s": 60}
_PEAK_MINUTES = 30


def daily(result: xr.Dataset, *, min_wear_hours: float = MIN_WEAR_HOURS) -> pd.DataFrame:
    """Summarise each local calendar day: steps, wear, peak cadence, cadence bands and bouts.

    Parameters
    ----------
    result : xarray.Dataset
        From `estimate` or `open_store`, on ``(subject, location, time)``; lazy or not, whole or a
        selection. It is read once, a piece at a time.
    min_wear_hours : float, default 10
        The wear that makes a day ``valid``.

    Returns
    -------
    pandas.DataFrame
        A row for each ``subject``, ``location`` and ``date``, from a sensor's first day with data
        to its last; a sensor that recorded nothing has one row. ``date`` counts from 1 for a
        subject whose start is unknown. The columns are defined in docs/outputs.md.

    See Also
    --------
    by_subject : The means over valid days.

    Notes
    -----
    Days follow the subject's ``timezone``, so one may have 23 or 25 hours. Without a zone they
    follow the recording's own clock, which for most phones is UTC.

    The peaks and the bands rest on *steps counted in a minute*, as in Tudor-Locke's work. The
    columns that begin with ``cadence`` hold the rate *while walking*, which is usually higher.

    A day without wear has NaN for its steps, never 0, and ``peak_30_spm`` needs 30 minutes.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("10min", cadence=2, walking_share=1, start="2025-06-01 23:56")
    >>> days = xc.daily(xc.estimate(acc))
    >>> days[["date", "wear_minutes", "valid", "peak_1_spm"]].round({"peak_1_spm": 0})
            date  wear_minutes  valid  peak_1_spm
    0 2025-06-01           4.0  False       120.0
    1 2025-06-02           6.0  False       120.0
    """
    check_min_wear(min_wear_hours)
    return make_table(day_rows(sensor, min_wear_hours) for sensor in read_sensors(result))


def by_subject(result: xr.Dataset, *, min_wear_hours: float = MIN_WEAR_HOURS) -> pd.DataFrame:
    """Average each subject's valid days.

    Parameters
    ----------
    result : xarray.Dataset
        As for `daily`.
    min_wear_hours : float, default 10
        The wear that makes a day valid.

    Returns
    -------
    pandas.DataFrame
        A row for each ``subject`` and ``location`` in `daily`: the number of ``days`` and of
        ``valid_days``, and the mean over the valid days of each figure in `daily`. With no valid
        day the figures are NaN.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("10min", subjects=["ann", "bo"])
    >>> table = xc.by_subject(xc.estimate(acc), min_wear_hours=0.1)
    >>> table[["subject", "valid_days", "wear_minutes"]]
      subject  valid_days  wear_minutes
    0     ann           1          10.0
    1      bo           1          10.0
    """
    return average_valid_days(daily(result, min_wear_hours=min_wear_hours))


def average_valid_days(days: pd.DataFrame) -> pd.DataFrame:
    """The table of `by_subject` from that of `daily`."""
    sensors = [days["subject"], days["location"]]
    counts = days["valid"].groupby(sensors, sort=False).agg(days="size", valid_days="sum")
    figures = days.drop(columns=["subject", "location", "date", "valid"]).astype(float)
    means = figures.where(days["valid"], axis=0).groupby(sensors, sort=False).mean()
    return counts.join(means).reset_index()


def check_min_wear(hours: object) -> None:
    """Refuse a threshold that no day could sensibly be held to."""
    if not isinstance(hours, Real) or not 0 <= float(hours) <= 25:
        raise InputError(
            f"min_wear_hours is {hours!r}, but a number of hours from 0 to 25 is needed. "
            "The usual rule is min_wear_hours=10."
        )


def day_rows(sensor: SensorSummary, min_wear_hours: float) -> Columns:
    """One sensor's rows of `daily`."""
    minutes = sensor.minutes
    starts = run_starts(minutes.grid.day)
    days = minutes.grid.day[starts]
    totals = minutes.totals(starts)
    wear = totals["wear_minutes"]
    unknown = (np.nan, np.nan)
    cadences = np.reshape([sensor.day_cadences_spm.get(day, unknown) for day in days], (-1, 2))
    counts = _band_minutes(minutes, starts) | _bout_counts(sensor, days)
    unobserved = np.isnan(totals["steps"])
    return {
        **sensor.labels(len(days)),
        "date": sensor.clock.label_days(days),
        **totals,
        "valid": (wear >= round(min_wear_hours * 60, 6)) & (wear > 0),
        **_peaks(minutes, starts),
        "cadence_median_spm": cadences[:, 0],
        "cadence_p95_spm": cadences[:, 1],
        **{name: np.where(unobserved, np.nan, values) for name, values in counts.items()},
    }


def _peaks(minutes: Minutes, starts: NDArray[np.intp]) -> Columns:
    steps = np.where((minutes.worn > 0) | (minutes.walking > 0), minutes.steps, np.nan)
    # NaN sorts last, so a day with too few observed minutes has one among its highest.
    padding = np.full(_PEAK_MINUTES, np.nan)
    highest = np.reshape(
        [-np.sort(-np.append(day, padding))[:_PEAK_MINUTES] for day in np.split(steps, starts)[1:]],
        (-1, _PEAK_MINUTES),
    )
    return {"peak_1_spm": highest[:, 0], "peak_30_spm": highest.mean(axis=1)}


def _band_minutes(minutes: Minutes, starts: NDArray[np.intp]) -> Columns:
    # The bands are defined on whole steps: 99.9999 is the 100 of a step counter.
    band = np.searchsorted(list(BANDS.values()), minutes.steps + 0.5, side="right") - 1
    counted = minutes.worn.round(6) >= 0.5
    bands = {
        name: np.add.reduceat(counted & (band == number), starts, dtype=np.float64)
        for number, name in enumerate(BANDS)
    }
    return bands | {"minutes_100_plus": bands["minutes_100_119"] + bands["minutes_120_plus"]}


def _bout_counts(sensor: SensorSummary, days: NDArray[np.int64]) -> Columns:
    """Each bout counts, with its whole length, on the day on which it starts."""
    grid, durations = sensor.minutes.grid, sensor.bouts["duration_s"]
    on_day = days[:, None] == grid.day_of(sensor.bouts["start_ns"])
    counts = {
        name: (on_day & (durations > length)).sum(axis=1)
        for name, length in _BOUT_LENGTHS_S.items()
    }
    return counts | {"longest_bout_s": (on_day * durations).max(axis=1, initial=0)}
