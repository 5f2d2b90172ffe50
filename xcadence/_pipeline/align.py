"""Attaching annotations to the frames of a result."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from dask.task_spec import Task
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.lineage import make_token, with_lineage
from xcadence._model.result import activity_attrs, as_result, hop_seconds
from xcadence._pipeline.graph import Key, task_grid
from xcadence._pipeline.intervals import Intervals, place


def align(
    result: xr.Dataset, annotations: pd.DataFrame, *, local_time: bool | None = None
) -> xr.Dataset:
    """Label the frames of a result with annotated activities, and change nothing else.

    Parameters
    ----------
    result : xarray.Dataset
        From `estimate` or `open_store`.
    annotations : pandas.DataFrame
        Half-open intervals that do not overlap, with the columns ``start``, ``end``, ``activity``
        and, for several subjects, ``subject``. Times are seconds or timedeltas from the subject's
        start, or clock times.
    local_time : bool, optional
        Whether clock times without a zone are local times, as on the clock on the wall. If not,
        they are on the recording's own clock, which may keep UTC and never changes for summer
        time. That is also the default, with a `DataWarning` if the two clocks differ.

    Returns
    -------
    xarray.Dataset
        The result with ``activity(subject, time)``: the code of the interval that holds each
        frame's centre, or 0. Its ``flag_values`` and ``flag_meanings`` name the codes.

    Examples
    --------
    >>> import pandas as pd
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("2min")
    >>> table = pd.DataFrame({"start": [0, 60], "end": [60, 90], "activity": ["indoors", "park"]})
    >>> activity = xc.align(xc.estimate(acc), table).activity
    >>> activity.flag_meanings, int((activity == 2).sum())
    ('unlabelled indoors park', 60)
    """
    restored = as_result(result)
    if not restored.sizes["time"]:
        raise InputError("The result has no frames to label. Select a span that holds some.")
    hop, n_frames = hop_seconds(restored), restored.sizes["time"]
    first = float(restored["time"][0].to_numpy() / np.timedelta64(1, "s"))
    span_seconds = (first, first + (n_frames - 1) * hop)
    labels, intervals = place(annotations, restored, span_seconds, local_time)
    chunks = restored["cadence"].chunksizes.get("time")
    activity = lazy_activity(labels, intervals, first, hop, chunks or (n_frames,))
    if chunks is None:
        activity = activity.compute(scheduler="synchronous")
    if "subject" not in result.dims:
        activity = activity.isel(subject=0)
    return result.assign(activity=activity)


def lazy_activity(
    labels: list[str],
    intervals: list[Intervals],
    first_seconds: float,
    hop: float,
    chunks: tuple[int, ...],
) -> xr.Variable:
    """Make the ``activity`` of evenly spaced frames."""
    tokens = [make_token(i.starts, i.ends, i.codes, first_seconds, hop) for i in intervals]
    edges = np.cumsum((0, *chunks))
    codes = task_grid(
        f"activity-{make_token(tokens, chunks)}",
        (len(intervals), len(chunks)),
        partial(_codes_task, intervals, first_seconds, hop, edges),
    ).as_array(((1,) * len(intervals), chunks), np.int16)
    codes = with_lineage(codes, tokens=tokens)
    return xr.Variable(("subject", "time"), codes, activity_attrs(labels))


def _codes_task(
    intervals: list[Intervals], first_seconds: float, hop: float, edges: NDArray[np.int64], key: Key
) -> Task:
    _, subject, number = key
    positions = range(edges[number], edges[number + 1])
    return Task(key, _codes, intervals[subject], first_seconds, hop, positions)


def _codes(
    intervals: Intervals, first_seconds: float, hop: float, positions: range
) -> NDArray[np.int16]:
    seconds = first_seconds + np.arange(positions.start, positions.stop) * hop
    return intervals.codes_at(seconds)[None]
