"""The table of local calendar days, and that of each sensor's means over its valid days."""

import pandas as pd
import xarray as xr

from xcadence._summaries.rules import MIN_WEAR_HOURS, Rules
from xcadence._summaries.sensor import day_rows, summarise_sensors
from xcadence._summaries.summary import summarise
from xcadence._summaries.table import make_table


def daily(
    result: xr.Dataset,
    *,
    min_wear_hours: float = MIN_WEAR_HOURS,
    days: tuple[int, int] | None = None,
    min_confidence: float | None = None,
) -> pd.DataFrame:
    """Summarise each local calendar day: steps, wear, peak cadence, cadence bands and bouts.

    Parameters
    ----------
    result : xarray.Dataset
        From `estimate` or `open_store`, on ``(subject, location, time)``; lazy or not, whole or a
        selection. It is read once, a piece at a time.
    min_wear_hours : float, default 10
        The wear that makes a day ``valid``. A day in the post is never valid.
    days : (int, int), optional
        The first and the last day that may be valid, such as ``(2, 8)``. Day 1 is the local day on
        which the subject's recording began. Other days keep their rows.
    min_confidence : float, optional
        Leave frames with a lower ``confidence`` out of the figures of cadence. Steps, peaks and
        wear do not change.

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
    ``steps`` are those that were seen, and ``steps_imputed`` adds an estimate for unworn time.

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
    rules = Rules(min_wear_hours, days, min_confidence)
    return make_table(map(day_rows, summarise_sensors(result, rules)))


def by_subject(
    result: xr.Dataset,
    *,
    min_wear_hours: float = MIN_WEAR_HOURS,
    days: tuple[int, int] | None = None,
    min_confidence: float | None = None,
    min_valid_days: int = 1,
) -> pd.DataFrame:
    """Average each subject's valid days.

    Parameters
    ----------
    result : xarray.Dataset
        As for `daily`.
    min_wear_hours, days, min_confidence
        As for `daily`.
    min_valid_days : int, default 1
        The valid days that a sensor needs for its means to be given.

    Returns
    -------
    pandas.DataFrame
        A row for each ``subject`` and ``location`` in `daily`: the number of ``days`` and of
        ``valid_days``, the mean over the valid days of each figure in `daily`, means for weekdays
        and weekends, the sensor's calibration, its ``concerns``, and the result's other
        coordinates on ``subject``. With too few valid days, ``valid`` is false and the means are
        NaN. The columns are defined in docs/outputs.md.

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
    return summarise(result, Rules(min_wear_hours, days, min_confidence, min_valid_days)).by_subject
