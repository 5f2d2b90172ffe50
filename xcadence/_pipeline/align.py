"""Attaching annotations to the frames of a result."""

from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.lineage import make_token, with_lineage
from xcadence._model.result import activity_attrs, as_result, hop_seconds
from xcadence._pipeline.intervals import Intervals, place


def align(result: xr.Dataset, annotations: pd.DataFrame) -> xr.Dataset:
    """Label the frames of a result with annotated activities, and change nothing else.

    Parameters
    ----------
    result : xarray.Dataset
        From `estimate` or `open_store`.
    annotations : pandas.DataFrame
        Half-open intervals that do not overlap, with the columns ``start``, ``end``, ``activity``
        and, for several subjects, ``subject``. Times are seconds or timedeltas from the subject's
        start, or clock times. Clock times without a zone are read on the recording's own clock.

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
    labels, intervals = place(annotations, restored, (first, first + (n_frames - 1) * hop))
    chunks = restored["cadence"].chunksizes.get("time")
    activity = lazy_activity(labels, intervals, first, hop, chunks or (n_frames,))
    if chunks is None:
        activity = activity.compute(scheduler="synchronous")
    if "subject" not in result.dims:
        activity = activity.isel(subject=0)
    return result.assign(activity=activity)


def lazy_intervals(intervals: list[Intervals], n_dims: int) -> tuple[da.Array, NDArray[Any]]:
    """Put each subject's intervals in a chunk, so that a task carries no others. Add tokens."""
    tokens = np.array([make_token(i.starts, i.ends, i.codes) for i in intervals], dtype=object)
    boxed = np.array(intervals, dtype=object).reshape(-1, *(1,) * (n_dims - 1))
    return da.from_array(
        boxed, chunks=1, name=f"intervals-{make_token(list(tokens), n_dims)}"
    ), tokens


def lazy_activity(
    labels: list[str],
    intervals: list[Intervals],
    first_seconds: float,
    hop: float,
    chunks: tuple[int, ...],
) -> xr.Variable:
    """Make the ``activity`` of evenly spaced frames."""
    boxed, tokens = lazy_intervals(intervals, 2)
    seconds = first_seconds + da.arange(sum(chunks), chunks=(chunks,)) * hop
    codes = da.blockwise(
        _codes, "st", boxed, "sx", seconds, "t", concatenate=True, meta=np.empty((0, 0), np.int16)
    )
    codes = with_lineage(codes, tokens=tokens + make_token(first_seconds, hop))
    return xr.Variable(("subject", "time"), codes, activity_attrs(labels))


def _codes(boxed: NDArray[Any], seconds: NDArray[np.float64]) -> Any:
    return boxed.item().codes_at(seconds)[None]
