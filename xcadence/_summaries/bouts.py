"""The table of walking bouts."""

import numpy as np
import pandas as pd
import xarray as xr

from xcadence._summaries.rules import MIN_WEAR_HOURS, Rules
from xcadence._summaries.sensor import SensorSummary, summarise_sensors
from xcadence._summaries.table import Columns, make_table


def bouts(
    result: xr.Dataset,
    *,
    min_wear_hours: float = MIN_WEAR_HOURS,
    days: tuple[int, int] | None = None,
    min_confidence: float | None = None,
) -> pd.DataFrame:
    """List every walking bout: each unbroken run of walking frames.

    Parameters
    ----------
    result : xarray.Dataset
        From `estimate` or `open_store`, on ``(subject, location, time)``; lazy or not, whole or a
        selection. It is read once, a piece at a time.
    min_wear_hours, days
        As for `daily`. They decide ``valid``, which says whether a bout starts on a valid day.
    min_confidence : float, optional
        Leave frames with a lower ``confidence`` out of each bout's cadence. The bouts themselves,
        and their steps, stay the same.

    Returns
    -------
    pandas.DataFrame
        A row for each bout, with ``subject``, ``location``, ``start``, ``end``, ``duration_s``,
        ``steps``, the mean ``cadence_spm``, ``cadence_median_spm``, ``cadence_sd_spm``, the mean
        ``confidence``, ``stride_time_s``, ``stride_cv``, and ``elapsed_s``, the bout's start on
        the result's time axis. The columns are defined in docs/outputs.md.

    Notes
    -----
    ``start`` and ``end`` are local clock times without a zone, or elapsed times for a subject
    whose start is unknown. They are half-open, like annotations: ``start`` is the time of the
    first frame and ``end`` is one hop after the last. A bout that crosses midnight is one bout;
    missing data end a bout.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("5min", cadence=1.8, walking_share=1)
    >>> table = xc.bouts(xc.estimate(acc))
    >>> table[["duration_s", "cadence_spm"]].round()
       duration_s  cadence_spm
    0       300.0        108.0
    """
    rules = Rules(min_wear_hours, days, min_confidence)
    return make_table(map(bout_rows, summarise_sensors(result, rules)))


def bout_rows(sensor: SensorSummary) -> Columns:
    """One sensor's rows of `bouts`."""
    figures = dict(sensor.bouts)
    start_ns, end_ns = figures.pop("start_ns"), figures.pop("end_ns")
    strides = {name: figures.pop(name) for name in ("stride_time_s", "stride_cv")}
    clock = sensor.subject.calendar.clock
    starts, ends = clock.label_times(clock.local_ns(np.append(start_ns, end_ns))).reshape(2, -1)
    return {
        **sensor.labels(len(starts)),
        "start": starts,
        "end": ends,
        **figures,
        "elapsed_s": start_ns / 1e9,
        **strides,
        "bout": np.arange(len(starts)),
        **sensor.day_columns(sensor.subject.calendar.day_of(start_ns)),
    }
