"""From a result for each of a person's sensors to one lazy result for the person."""

import math
import re
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._core.steps.fusion import WINDOW_SECONDS, Gait, fuse
from xcadence._model.errors import InputError
from xcadence._model.lineage import make_token, subject_tokens, with_lineage
from xcadence._model.padding import positions_at
from xcadence._model.result import DIMS, as_result, hop_seconds
from xcadence._model.variables import VARIABLES, Flag
from xcadence._pipeline.frames import offset, split
from xcadence._version import __version__

COMBINED = "combined"

#: Places that move whenever the person walks, in order of precedence. The legs come first because
#: they show best where a bout begins and ends.
_LEG = "ankle|calf|foot|feet|heel|knee|leg|shank|shin|shoe|thigh"
_TRUNK = "back|belt|chest|hip|lumbar|pelvis|sacrum|sternum|torso|trunk|waist"
_SIDE = "(?:left|right|l|r|low|lower|upper)?"
#: What is carried may be put down, wherever it is carried: "back_pocket" is not the back.
_CARRIED = "bag|pack|phone|pocket"

_NEEDED = ("cadence", "walking", "steps", "worn")
#: These describe one device's calibration, and mean nothing for a mixture of devices.
_OF_ONE_DEVICE = ("gravity", "gravity_uncalibrated")
_FUSED = (*_NEEDED, "confidence", "phase")
#: A task returns one record for each frame, with the row of the sensor that stands for the rest.
_RECORD = np.dtype([(name, VARIABLES[name].dtype) for name in _FUSED] + [("row", np.int16)], True)


def combine(result: xr.Dataset) -> xr.Dataset:
    """Merge each subject's sensors into one result, from whichever are worn at each moment.

    Nothing is computed until values are needed. They do not depend on chunks or schedulers.

    Parameters
    ----------
    result : xarray.Dataset, shape (subject, location, time)
        From `estimate` or `open_store`. Apply a diary before combining, not after.

    Returns
    -------
    xarray.Dataset, shape (subject, 1, time)
        A result with the one location ``"combined"``, which every table accepts. Its attribute
        ``combined_from`` lists the locations in order of precedence, and ``overruling`` those that
        were taken for a leg or the trunk.

    Notes
    -----
    A location's name tells whether it is on a leg (such as "left_ankle" or "thigh") or on the
    trunk (such as "hip" or "lower_back"). While one of those is worn, walking that only other
    sensors report does not count. Cadence is the mean of the sensors that agree, weighted by
    confidence. Clocks that are up to 10 s apart are brought into line first.

    Variables that do not describe walking, such as ``enmo``, come from the first sensor in order
    of precedence that is worn. What describes one device's calibration or faults is left out.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, truth = xc.simulate("5min", locations=["wrist", "ankle"])
    >>> combined = xc.combine(xc.estimate(acc))
    >>> combined.location.item(), combined.attrs["combined_from"]
    ('combined', ['ankle', 'wrist'])
    >>> bool(abs(combined.steps.sum() / truth.steps.sum() - 1) < 0.05)
    True
    """
    result = as_result(result)
    _check(result)
    hop = hop_seconds(result)
    locations = [str(name) for name in result["location"].to_numpy()]
    ranks = [_rank(name) for name in locations]
    order = np.argsort(ranks, kind="stable").tolist()
    n_overruling = sum(rank < 2 for rank in ranks)

    first_seconds = result["time"].variable[0].to_numpy() / np.timedelta64(1, "s")
    first_frame = round(float(first_seconds) / hop)
    chunks = _whole_windows(result["cadence"].variable, first_frame, hop)
    inputs = {
        str(name): da.asarray(variable.data).rechunk(chunks)
        for name, variable in result.data_vars.items()
        if variable.dims == DIMS and name not in _OF_ONE_DEVICE
    }
    if "flags" in inputs:
        # The bits below this one are the kind of movement. The rest describe one device.
        inputs["flags"] = inputs["flags"] % Flag.CLIPPED.value
    names = [name for name in _FUSED if name in inputs]
    merged_chunks = (chunks[0], (1,), chunks[2])
    records = da.map_blocks(
        _combine_block,
        *(inputs[name] for name in names),
        names=names,
        order=order,
        n_overruling=n_overruling,
        first_frame=first_frame,
        hop=hop,
        chunks=merged_chunks,
        meta=np.empty((0, 0, 0), _RECORD),
    )

    combined = result.drop_dims("location").assign_coords(location=np.array([COMBINED], object))
    lengths = None
    if "duration" in result.coords:
        duration = result["duration"].to_numpy().max(axis=1, keepdims=True)
        combined = combined.assign_coords(duration=(DIMS[:2], duration, result["duration"].attrs))
        lengths = positions_at(result, duration)
    tokens = _tokens(result, list(inputs), locations)
    for name, values in inputs.items():
        if name in names:
            data = records.map_blocks(_field, name, meta=np.empty((0, 0, 0), _RECORD[name]))
        else:
            data = da.map_blocks(_of_row, values, records, chunks=merged_chunks, meta=values._meta)
        data = with_lineage(data, tokens=tokens, lengths=lengths, variable=name)
        combined[name] = xr.Variable(DIMS, data, result[name].attrs)
    in_order = [locations[row] for row in order]
    combined = combined.assign_attrs(combined_from=in_order, overruling=in_order[:n_overruling])
    return combined[[name for name in result.data_vars if name in combined]]


def _check(result: xr.Dataset) -> None:
    if missing := [name for name in _NEEDED if name not in result or result[name].dims != DIMS]:
        raise InputError(
            f"The result lacks {missing} for each sensor and frame, but these are needed to "
            "combine sensors. Pass it with all the variables that xc.estimate gave it."
        )
    if not result["cadence"].size:
        raise InputError("The result has no frames to combine. Select a span that holds data.")
    if result.sizes["location"] > 1 and COMBINED in result["location"].to_numpy().tolist():
        raise InputError(
            f"The result has the location {COMBINED!r} beside others, so their sensors would count "
            f"twice. Leave it out with .drop_sel(location={COMBINED!r})."
        )


def _rank(location: str) -> int:
    """Return 0 for a name that means a leg, 1 for the trunk, and 2 for any other."""
    name = location.casefold()
    for rank, places in enumerate((_LEG, _TRUNK)):
        word = f"(?<![a-z]){_SIDE}(?:{places})s?{_SIDE}(?![a-z])"
        if re.search(word, name) and not re.search(_CARRIED, name):
            return rank
    return 2


def _window_frames(hop: float) -> int:
    return math.ceil(WINDOW_SECONDS / hop)


def _whole_windows(
    cadence: xr.Variable, first_frame: int, hop: float
) -> tuple[tuple[int, ...], ...]:
    """Keep the chunks, but join the locations, and move each cut in time to the edge of a window.

    Windows lie on the absolute grid of frames, so that no value can depend on the chunks.
    """
    subjects, _, times = da.asarray(cadence.data).chunks
    size, n_frames = _window_frames(hop), cadence.sizes["time"]
    cuts = -(-(first_frame + np.cumsum(times)) // size) * size - first_frame
    edges = np.unique([0, *np.minimum(cuts, n_frames)])
    return subjects, (cadence.sizes["location"],), tuple(np.diff(edges).tolist())


def _tokens(result: xr.Dataset, names: list[str], locations: list[str]) -> list[list[str]] | None:
    """Identify each subject's combined values by those of the sensors, if they are all known."""
    tokens = subject_tokens({name: result[name].data for name in names})
    if tokens is None:
        return None
    return [[make_token(COMBINED, __version__, locations, token)] for token in tokens]


def _combine_block(
    *blocks: NDArray[Any],
    names: list[str],
    order: list[int],
    n_overruling: int,
    first_frame: int,
    hop: float,
    block_info: Any = None,
) -> NDArray[Any]:
    """Return a `_RECORD` for each frame of ``(subject, location, time)`` blocks."""
    values = {name: block[:, order] for name, block in zip(names, blocks, strict=True)}
    # Dataset.where turns flags into floats, with NaN where it masks them.
    worn = values["worn"] == 1
    walking = worn & (values["walking"] == 1)
    has_steps = np.isfinite(values["steps"])
    sensors = [np.where(walking, values.get(name, np.nan), np.nan) for name in Gait._fields]

    records = np.empty((len(worn), 1, worn.shape[2]), _RECORD)
    for name in Gait._fields:
        records[name] = np.nan
    start, stop = block_info[0]["array-location"][2]
    numbers = range(first_frame + start, first_frame + stop)
    for window in split(numbers, _window_frames(hop)):
        frames = offset(window, numbers)
        for subject in np.flatnonzero(walking[:, :, frames].any(axis=(1, 2))):
            seen = Gait(*(variable[subject, :, frames] for variable in sensors))
            fused = fuse(seen, worn[subject, :, frames], n_overruling, hop)
            for name, variable in fused._asdict().items():
                records[name][subject, 0, frames] = variable

    records["worn"] = worn.any(axis=1, keepdims=True)
    # Shifting a sensor's clock can move a little of its walking to where nothing is worn.
    records["walking"] = records["worn"] & np.isfinite(records["cadence"])
    for name in Gait._fields:
        records[name][~records["walking"]] = np.nan
    # An unworn sensor's zero must not stand in for a worn one that was not searched for walking.
    is_counted = (has_steps & (worn | ~records["worn"])).any(axis=1, keepdims=True)
    at_rest = np.where(is_counted, 0, np.nan)
    records["steps"] = np.where(records["walking"], records["cadence"] * np.float32(hop), at_rest)
    records["row"] = np.take(order, (2 * worn + has_steps).argmax(axis=1, keepdims=True))
    return records


def _field(records: NDArray[Any], name: str) -> NDArray[Any]:
    # A view would keep the other fields in memory.
    return np.ascontiguousarray(records[name])


def _of_row(values: NDArray[Any], records: NDArray[Any]) -> NDArray[Any]:
    return np.take_along_axis(values, records["row"], axis=1)
