"""From a recording to a lazy result."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import Any, Literal

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from dask.task_spec import Task, TaskRef
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.frame_time import frame_coordinates
from xcadence._model.lineage import lineage_of, make_token, with_lineage
from xcadence._model.padding import next_position
from xcadence._model.result import DEFAULT_HOP_SECONDS, DIMS
from xcadence._model.sample_source import block_hours
from xcadence._model.sampling import as_recording, sampling_of
from xcadence._model.units import check_rate
from xcadence._model.variables import VARIABLES
from xcadence._pipeline.align import lazy_activity
from xcadence._pipeline.blocks import BlockPlan, SparseSource, lazy_blocks
from xcadence._pipeline.calibrate import SensorNames, lazy_calibrations, shares_blocks
from xcadence._pipeline.frames import Frames
from xcadence._pipeline.fused import SENSOR_VARIABLES, Estimator, missing_frames
from xcadence._pipeline.gait import gait_labels
from xcadence._pipeline.graph import Key, TaskGrid, task_grid
from xcadence._pipeline.intervals import GaitIntervals, place
from xcadence._pipeline.methods import choose_method
from xcadence._pipeline.movement import MovementMeter
from xcadence._pipeline.options import check_hop, check_option
from xcadence._pipeline.tokens import NUMERICS_REVISION, sample_tokens
from xcadence._pipeline.tracking import Tracker
from xcadence._version import __version__


def estimate(
    recording: xr.DataArray,
    *,
    method: Literal["robust", "paper"] = "robust",
    hop: float | str | timedelta = DEFAULT_HOP_SECONDS,
    annotations: pd.DataFrame | None = None,
    gait: str | Iterable[str] | None = None,
    local_time: bool | None = None,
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
        The default reports 0.6 to 4.2 steps/s. "paper" is Wu and Harezlak's method, with the
        departures that docs/methods.md lists.
    hop : float, str or timedelta
        Seconds between frames, from one sample to 10 s. The default method works every 0.5 s,
        and is interpolated to other hops.
    annotations : pandas.DataFrame, optional
        Labelled intervals, as in `align`. Cadence is then tracked in the intervals of gait,
        wherever the sensor moves, and nowhere else. Other labelled time has 0 steps. Unlabelled
        time was not searched, so its steps are NaN.
    gait : str or list of str, optional
        The activities that are gait. By default, those whose names have a word such as "walk",
        "running" or "stairs". The result's ``gait`` attribute lists them.
    local_time : bool, optional
        Whether the annotations' clock times are local times, as in `align`.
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
        that `step_times` reads, and with annotations ``activity``. Beside them stand calibrated
        ``enmo`` in g, ``flags`` for the kind of movement and the signal's quality, and the
        magnitude at rest after and before calibration, ``gravity`` and ``gravity_uncalibrated``.
        The attributes record the method, parameters and version.

    Warns
    -----
    DataWarning
        While values are computed: if a labelled walk is still, or if a sensor at rest reads far
        from 1 g.

    Notes
    -----
    A hole of up to 0.25 s is bridged. Nothing is tracked across a longer gap, and less than 2 s
    between two gaps is missing too.

    Each sensor is calibrated to gravity from all of the recording that is passed, so the ``enmo``
    of a slice can differ from that of the whole. Cadence and wear do not depend on calibration.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, truth = xc.simulate("5min", seed=0)
    >>> result = xc.estimate(acc).compute()
    >>> bool(abs(result.steps.sum() / truth.steps.sum() - 1) < 0.05)
    True
    """
    chosen_method = choose_method(method, model, options)
    recording = as_recording(recording)
    sampling = sampling_of(recording)
    frames = Frames(sampling, check_hop(hop, check_rate(sampling.rate)))
    nonwear_minutes = check_option("nonwear_minutes", nonwear_minutes)
    attrs = chosen_method.attrs | {"hop_seconds": frames.hop, "nonwear_minutes": nonwear_minutes}
    settings = make_token(NUMERICS_REVISION, attrs, sampling.rate, sampling.first_seconds)
    estimator = Estimator(
        frames, Tracker(frames, chosen_method), MovementMeter(frames, nonwear_minutes)
    )
    blocks = frames.blocks(block_hours(sampling.rate) * 3600)

    labelled: dict[str, xr.Variable] = {}
    labels: list[GaitIntervals | None] = [None] * recording.sizes["subject"]
    if annotations is not None:
        span_seconds = (sampling.first_seconds, sampling.last_seconds)
        activities, intervals = place(annotations, recording, span_seconds, local_time)
        attrs["gait"] = of_gait = gait_labels(activities, gait)
        codes = [activities.index(activity) + 1 for activity in of_gait]
        labels = [GaitIntervals(each, each.where(np.isin(each.codes, codes))) for each in intervals]
        labelled["activity"] = lazy_activity(
            activities, intervals, frames.numbers[0] * frames.hop, frames.hop, _sizes(blocks)
        )
    elif gait is not None or local_time:
        name = "local_time" if gait is None else "gait"
        raise InputError(f"Got {name}, but no annotations to apply it to. Pass both, or neither.")

    variables = _lazy_variables(recording, estimator, blocks, labels, settings) | labelled
    attrs["xcadence_version"] = __version__
    if "sources" in recording.attrs:
        attrs["sources"] = recording.attrs["sources"]
    coords = frame_coordinates(frames.numbers, frames.hop)
    kept = {k: v for k, v in recording.coords.variables.items() if set(v.dims) <= set(DIMS[:2])}
    indexes = {name: recording.xindexes[name] for name in kept if name in recording.xindexes}
    coords = xr.Coordinates(kept | dict(coords.variables), indexes | dict(coords.xindexes))
    return xr.Dataset(variables, coords, attrs)


def _lazy_variables(
    recording: xr.DataArray,
    estimator: Estimator,
    blocks: list[range],
    labels: list[GaitIntervals | None],
    settings: str,
) -> dict[str, xr.Variable]:
    """Build the graph: read blocks, calibrate each sensor, estimate, and pick out each variable."""
    data, frames = recording.data, estimator.frames
    n_samples, n_frames = _lengths(recording, frames)
    names = SensorNames(*(recording[dim].to_numpy().tolist() for dim in DIMS[:2]))
    plan = [(block, estimator.span(block)) for block in blocks]

    # A sensor's token covers all that its values depend on, and nothing of any other subject.
    of_subjects = np.array([settings + (each.token if each else "") for each in labels], object)
    of_samples = sample_tokens(data)
    tokens = None if of_samples is None else of_samples + of_subjects[:, None]
    of_data = data.name if isinstance(data, da.Array) else of_samples
    token = make_token(of_data, of_subjects, n_samples, _sizes(blocks), vars(names))

    samples = lazy_blocks(data, plan, n_core_dims=1, token=token, lengths=n_samples)
    calibrations = lazy_calibrations(
        data, samples, plan, frames=frames, lengths=n_samples, names=names, token=token
    )
    # A block that no other task needs is read within its own, once the calibration is known.
    # Samples then neither pile up in memory nor travel between workers.
    block_at = samples.ref if shares_blocks(data, plan) else samples.task
    tasks = _EstimateTasks(estimator, plan, n_samples, block_at, calibrations, labels, names)
    estimated = task_grid(f"estimate-{token}", samples.shape, tasks, samples, calibrations)

    chunks = ((1,) * data.shape[0], (1,) * data.shape[1], _sizes(blocks))
    source = lineage_of(data).source
    present: Any = _PresentFrames(source, frames) if isinstance(source, SparseSource) else None
    variables = {}
    for name in SENSOR_VARIABLES:
        make_task = partial(_pick_task, estimated, name)
        picked = task_grid(f"{name}-{token}", estimated.shape, make_task, estimated)
        values = picked.as_array(chunks, VARIABLES[name].dtype)
        values = with_lineage(
            values, tokens=tokens, lengths=n_frames, source=present, variable=name
        )
        variables[name] = xr.Variable(DIMS, values, VARIABLES[name].attrs, fastpath=True)
    return variables


def _lengths(
    recording: xr.DataArray, frames: Frames
) -> tuple[NDArray[np.int64], NDArray[np.int64] | None]:
    """Return each sensor's samples before its padding, and its frames if they are known."""
    sampling = frames.sampling
    if "duration" not in recording.coords:
        return np.full(recording.shape[:2], sampling.n_samples), None
    seconds = recording["duration"].to_numpy() / np.timedelta64(1, "s")
    n_frames = next_position(seconds / frames.hop) - frames.numbers.start
    return (
        sampling.positions(seconds).clip(0, sampling.n_samples),
        n_frames.clip(0, len(frames.numbers)),
    )


def _sizes(blocks: list[range]) -> tuple[int, ...]:
    return tuple(map(len, blocks))


@dataclass(frozen=True)
class _PresentFrames:
    """Tells `write` where a sensor's frames may hold data, so that long gaps are not stored."""

    samples: SparseSource
    frames: Frames

    def spans(self, subject: int, location: int) -> list[range]:
        """Return positions along the result's time, outside which every frame is missing."""
        first, found = self.frames.numbers.start, []
        for span in self.samples.spans(subject, location):
            # A minute is more than any frame reaches beyond the samples that it comes from.
            numbers = self.frames.widen(self.frames.of_samples(span.start, span.stop), 60)
            found.append(range(max(numbers.start - first, 0), numbers.stop - first))
        return found


@dataclass(frozen=True)
class _EstimateTasks:
    """Makes the task of each block, which carries only what concerns its own sensor."""

    estimator: Estimator
    plan: BlockPlan
    n_samples: NDArray[np.int64]
    block_at: Callable[..., Task | TaskRef]
    calibrations: TaskGrid
    labels: list[GaitIntervals | None]
    names: SensorNames

    def __call__(self, key: Key) -> Task:
        _, subject, location, number = key
        outputs, span = self.plan[number]
        if max(span.start, 0) >= self.n_samples[subject, location]:
            return Task(key, missing_frames, len(outputs))
        return Task(
            key,
            self.estimator,
            self.block_at(subject, location, number),
            self.calibrations.ref(subject, location),
            self.labels[subject],
            self.names.of(subject, location),
        )


def _pick_task(estimated: TaskGrid, name: str, key: Key) -> Task:
    return Task(key, _pick, estimated.ref(*key[1:]), name)


def _pick(variables: dict[str, NDArray[Any]], name: str) -> NDArray[Any]:
    return variables[name][None, None]
