"""From a recording to a lazy result."""

import os
from collections.abc import Iterable
from datetime import timedelta
from typing import Any, Literal

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from dask.base import tokenize
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.lineage import lineage_of, make_token, with_lineage
from xcadence._model.result import DEFAULT_HOP_SECONDS, DIMS, frame_times
from xcadence._model.sample_source import block_hours
from xcadence._model.sampling import Sampling, as_recording, sampling_of
from xcadence._model.units import check_rate
from xcadence._model.variables import VARIABLES
from xcadence._pipeline.align import lazy_activity, lazy_intervals
from xcadence._pipeline.blocks import map_haloed
from xcadence._pipeline.frames import Frames
from xcadence._pipeline.fused import RECORD, Estimator
from xcadence._pipeline.gait import gait_labels
from xcadence._pipeline.intervals import place
from xcadence._pipeline.methods import choose_method
from xcadence._pipeline.options import check_hop, check_option
from xcadence._version import __version__


def estimate(
    recording: xr.DataArray,
    *,
    method: Literal["robust", "paper"] = "robust",
    hop: float | str | timedelta = DEFAULT_HOP_SECONDS,
    annotations: pd.DataFrame | None = None,
    gait: str | Iterable[str] | None = None,
    nonwear_minutes: float = 60.0,
    model: str | os.PathLike[str] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Find walking, and its cadence from moment to moment.

    Nothing is computed until values are needed. They do not depend on chunks or schedulers.

    Parameters
    ----------
    recording : xarray.DataArray, shape (subject, location, 3, time)
        Acceleration in g, from any place on the body. It may be sliced, squeezed or transposed.
    method : {"robust", "paper"}
        The default tracks 0.8 to 3.6 steps/s. "paper" is Wu and Harezlak's method, with the
        departures that docs/methods.md lists.
    hop : float, str or timedelta
        Seconds between frames, from one sample to 10 s. The default method works every 0.5 s,
        and is interpolated to other hops.
    annotations : pandas.DataFrame, optional
        Labelled intervals, as in `align`. Cadence is then tracked throughout the intervals of
        gait, and nowhere else.
    gait : str or list of str, optional
        The activities that are gait. By default, those whose names have a word such as "walk",
        "running" or "stairs". The result's ``gait`` attribute lists them.
    nonwear_minutes : float
        The sensor counts as unworn where every axis stays still for this long.
    model : path, optional
        A file from ``xcadence fit``, for the default method to use in place of its own.
    **options
        For ``method="paper"``: ``median_seconds`` of `detrend`, any option of `dssst` or `ridge`,
        and ``comb_threshold``, above which the comb filter detects walking.

    Returns
    -------
    xarray.Dataset, shape (subject, location, time)
        ``cadence`` in steps/s, ``walking``, ``steps``, ``confidence``, ``worn``, the ``phase``
        that `step_times` reads, and with annotations ``activity``. The attributes record the
        method, parameters and version.

    Notes
    -----
    Nothing is tracked across missing samples, and less than 2 s between two gaps is missing too.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, truth = xc.simulate("5min", seed=0)
    >>> result = xc.estimate(acc).compute()
    >>> bool(abs(result.steps.sum() / truth.steps.sum() - 1) < 0.05)
    True
    """
    tracker = choose_method(method, model, options)
    recording = as_recording(recording)
    sampling = sampling_of(recording)
    frames = Frames(sampling, check_hop(hop, check_rate(sampling.rate)))
    nonwear_minutes = check_option("nonwear_minutes", nonwear_minutes)
    attrs = tracker.attrs | {"hop_seconds": frames.hop, "nonwear_minutes": nonwear_minutes}
    blocks = frames.blocks(block_hours(sampling.rate) * 3600)
    tokens = _sensor_tokens(recording.data) + make_token(
        attrs, sampling.rate, sampling.first_seconds
    )

    labelled: dict[str, xr.Variable] = {}
    others: list[da.Array] = []
    if annotations is not None:
        span_seconds = (sampling.first_seconds, sampling.last_seconds)
        labels, intervals = place(annotations, recording, span_seconds)
        attrs["gait"] = chosen = gait_labels(labels, gait)
        codes = [labels.index(label) + 1 for label in chosen]
        boxed, gait_tokens = lazy_intervals([each.of_codes(codes) for each in intervals], len(DIMS))
        others, tokens = [boxed], tokens + gait_tokens[:, None]
        first_seconds, chunks = frames.numbers[0] * frames.hop, tuple(map(len, blocks))
        labelled["activity"] = lazy_activity(labels, intervals, first_seconds, frames.hop, chunks)
    elif gait is not None:
        raise InputError("Got gait, but no annotations to choose from. Pass both, or neither.")

    checks_units = recording.chunks is not None and lineage_of(recording.data).source is None
    estimator = Estimator(frames, tracker, nonwear_minutes, checks_units)
    records = map_haloed(
        estimator,
        recording.data,
        *others,
        outputs=blocks,
        spans=[estimator.span(block) for block in blocks],
        n_core_dims=1,
        dtype=RECORD,
        name="estimate",
        n_samples=_unpadded_lengths(recording, sampling),
    )
    time = frame_times(frames.numbers, frames.hop)
    lengths = None
    if "duration" in recording.coords:
        lengths = np.searchsorted(time, recording["duration"].to_numpy())
    variables = {name: _variable(records, name, tokens, lengths) for name in RECORD.names or ()}
    kept = {k: v.variable for k, v in recording.coords.items() if set(v.dims) <= set(DIMS[:2])}
    attrs["xcadence_version"] = __version__
    if "sources" in recording.attrs:
        attrs["sources"] = recording.attrs["sources"]
    return xr.Dataset(variables | labelled, kept | {"time": time}, attrs)


def _sensor_tokens(data: Any) -> NDArray[Any]:
    """Identify each sensor's samples: by their source, or else by their place in the array."""
    if (tokens := lineage_of(data).tokens) is not None:
        return tokens
    places = np.arange(data.shape[0] * data.shape[1]).reshape(data.shape[:2])
    return np.asarray(places.astype(str).astype(object) + tokenize(data))


def _unpadded_lengths(recording: xr.DataArray, sampling: Sampling) -> NDArray[np.int64] | None:
    if "duration" not in recording.coords:
        return None
    return sampling.positions(recording["duration"].to_numpy() / np.timedelta64(1, "s"))


def _variable(
    records: da.Array, name: str, tokens: NDArray[Any], lengths: NDArray[np.int64] | None
) -> xr.Variable:
    meta = np.empty((0,) * len(DIMS), RECORD[name])
    values = records.map_blocks(_field, name, meta=meta, name=f"{name}-{tokenize(records)}")
    values = with_lineage(values, tokens=tokens, lengths=lengths)
    return xr.Variable(DIMS, values, VARIABLES[name].attrs)


def _field(records: NDArray[Any], name: str) -> NDArray[Any]:
    # A view would keep the other fields in memory.
    return np.ascontiguousarray(records[name])
