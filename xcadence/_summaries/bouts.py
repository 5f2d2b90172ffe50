"""The table of walking bouts."""

import pandas as pd
import xarray as xr

from xcadence._summaries.sensor import SensorSummary, read_sensors
from xcadence._summaries.table import Columns, make_table


def bouts(result: xr.Dataset) -> pd.DataFrame:
    """List every walking bout: each unbroken run of walking frames.

    Parameters
    ----------
    result : xarray.Dataset
        From `estimate` or `open_store`, on ``(subject, location, time)``; lazy or not, whole or a
        selection. It is read once, a piece at a time.

    Returns
    -------
    pandas.DataFrame
        A row for each bout, with ``subject``, ``location``, ``start``, ``end``, ``duration_s``,
        ``steps``, the mean ``cadence_spm``, ``cadence_median_spm``, ``cadence_sd_spm``, the mean
        ``confidence``, and ``elapsed_s``, the bout's start on the result's time axis.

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
    return make_table(bout_rows(sensor) for sensor in read_sensors(result))


def bout_rows(sensor: SensorSummary) -> Columns:
    """One sensor's rows of `bouts`."""
    figures = dict(sensor.bouts)
    start_ns, end_ns = figures.pop("start_ns"), figures.pop("end_ns")
    clock = sensor.clock
    return {
        **sensor.labels(len(start_ns)),
        "start": clock.label_times(clock.local_ns(start_ns)),
        "end": clock.label_times(clock.local_ns(end_ns)),
        **figures,
        "elapsed_s": start_ns / 1e9,
    }
