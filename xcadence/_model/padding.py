"""The one check that the ``duration`` coordinate still tells where each sensor's padding begins.

Whoever reads ``duration`` skips everything after it. A shift or a concatenation in time keeps the
coordinate but moves data to beyond it, so it is dropped unless it can be shown to hold.
"""

from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.lineage import lineage_of, origin_of
from xcadence._model.time_index import TimeIndex
from xcadence._model.variables import VARIABLES

ArrayOrDataset = TypeVar("ArrayOrDataset", xr.DataArray, xr.Dataset)


def without_stale_duration(array: ArrayOrDataset) -> ArrayOrDataset:
    """Drop ``duration`` from a recording or result on its full dimensions, unless it holds."""
    if "duration" not in array.coords:
        return array
    durations = array["duration"].to_numpy()
    if durations.dtype.kind == "m" and not np.isnat(durations).any():
        stops = positions_at(array, durations)
        has_own_index = isinstance(array.xindexes.get("time"), TimeIndex)
        if all(_is_padded(each.data, stops, has_own_index) for each in _measurements(array)):
            return array
    return array.drop_vars("duration")


def positions_at(array: xr.DataArray | xr.Dataset, elapsed: NDArray[Any]) -> NDArray[np.int64]:
    """Count an array's samples or frames that lie before each of these elapsed times."""
    index = array.xindexes.get("time")
    if not isinstance(index, TimeIndex):
        return np.asarray(np.searchsorted(array["time"].to_numpy(), elapsed), np.int64)
    grid = index.grid
    exact = (elapsed / np.timedelta64(1, "s") * grid.rate - grid.first) / grid.step
    return next_position(exact.clip(0, grid.n_samples))


def next_position(exact: NDArray[np.float64]) -> NDArray[np.int64]:
    """Round positions up, but not one that only a rounding error has put beyond a whole number."""
    return np.asarray(np.ceil(exact - 1e-4), np.int64)


def _measurements(array: xr.DataArray | xr.Dataset) -> list[xr.Variable]:
    """Return the variables that ``duration`` speaks of. A user's own may hold anything."""
    if isinstance(array, xr.DataArray):
        return [array.variable]
    own = [array.variables[name] for name in VARIABLES if name in array]
    return [variable for variable in own if {"location", "time"} <= set(variable.dims)]


def _is_padded(data: Any, stops: NDArray[np.int64], has_own_index: bool) -> bool:
    """Tell whether each sensor holds only NaN, or False, from its position in ``stops`` on."""
    if isinstance(data, np.ndarray):
        tails = (data[sensor][..., stops[sensor] :] for sensor in np.ndindex(stops.shape))
        return all(
            np.isnan(tail).all() if data.dtype.kind == "f" else not tail.any() for tail in tails
        )
    if (lengths := lineage_of(data).lengths) is not None:
        return bool((lengths <= stops).all())
    # xarray cuts the coordinates along with the data, and arithmetic on time replaces our index.
    return has_own_index and origin_of(data).lengths is not None
