"""Taking what ordinary xarray work leaves: finding its rate, and restoring its dimensions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from xcadence._model.errors import InputError
from xcadence._model.padding import ArrayOrDataset, next_position, without_stale_duration
from xcadence._model.recording import (
    DEFAULT_LOCATION,
    DEFAULT_SUBJECT,
    DIMS,
    UNKNOWN_CLOCK,
    split_clock,
)
from xcadence._model.time_index import TimeIndex, time_coordinates
from xcadence._model.units import check_in_g, to_g_factor

#: Stamps cut to milliseconds are still even.
_STAMP_TOLERANCE_NS = 1_000_000
_STAMPS_PER_CHECK = 2**16


@dataclass(frozen=True)
class Sampling:
    """When an array's samples were taken: position ``i`` is at ``first_seconds + i / rate``."""

    rate: float
    first_seconds: float
    n_samples: int

    @property
    def last_seconds(self) -> float:
        """Elapsed time of the last sample."""
        return self.first_seconds + (self.n_samples - 1) / self.rate

    def positions(self, seconds: ArrayLike) -> NDArray[np.int64]:
        """Return the first position at or after each elapsed time, even outside the array."""
        return next_position((np.asarray(seconds) - self.first_seconds) * self.rate)


def sampling_of(array: xr.DataArray | xr.Dataset) -> Sampling:
    """Find the rate of an array on elapsed time, refusing uneven stamps."""
    n_samples = array.sizes["time"]
    index = array.xindexes.get("time")
    if isinstance(index, TimeIndex) and n_samples:
        grid = index.grid
        return Sampling(grid.rate / grid.step, grid.first / grid.rate, n_samples)
    if n_samples < 2:
        raise InputError(f"Got {n_samples} samples, too few to have a rate. Select a longer span.")
    stamps = array["time"].to_numpy().astype("timedelta64[ns]", copy=False).view(np.int64)
    step_ns = (int(stamps[-1]) - int(stamps[0])) / (n_samples - 1)
    tolerance_ns = min(max(0.25 * step_ns, _STAMP_TOLERANCE_NS), 0.45 * step_ns)
    if step_ns <= 0 or _largest_offset_ns(stamps, step_ns) > tolerance_ns:
        steps = np.diff(stamps) / 1e9
        raise InputError(
            f"The time steps range from {steps.min():.4g} s to {steps.max():.4g} s, but they must "
            "be even and rising. Keep missing samples as NaN instead of dropping them, or read "
            "the file with xc.read, which follows uneven stamps."
        )
    # Stamps are rounded to nanoseconds: prefer the round rate that gives the same ones.
    rate, round_rate = 1e9 / step_ns, round(1e9 / step_ns, 3)
    if round_rate and abs(1e9 / round_rate - step_ns) * (n_samples - 1) <= 1:
        rate = round_rate
    return Sampling(rate, int(stamps[0]) / 1e9, n_samples)


def _largest_offset_ns(stamps: NDArray[np.int64], step_ns: float) -> float:
    """Return how far any stamp lies from an even grid, without copying them all at once."""
    largest = 0.0
    for first in range(0, len(stamps), _STAMPS_PER_CHECK):
        part = stamps[first : first + _STAMPS_PER_CHECK]
        even = stamps[0] + np.arange(first, first + len(part)) * step_ns
        largest = max(largest, float(np.abs(part - even).max()))
    return largest


def on_elapsed_time(array: ArrayOrDataset) -> ArrayOrDataset:
    """Replace clock times by the time elapsed since ``start``, or else since the first stamp."""
    if (
        "time" not in array.dims
        or "time" not in array.coords
        or array["time"].dtype.kind not in "mM"
    ):
        raise InputError(
            "A 'time' dimension with datetimes or timedeltas as its coordinate is needed. Assign "
            "one, for instance with pd.to_timedelta(seconds, unit='s'), or use xc.from_array."
        )
    if array["time"].dtype.kind == "m":
        return array
    index = array.xindexes.get("time")
    if isinstance(index, TimeIndex):
        return array.drop_vars("time").assign_coords(time_coordinates(index.grid))
    stamps = array["time"].to_index()
    if stamps.empty:
        raise InputError("The time coordinate is empty. Select a span that holds samples.")
    starts: Any = np.unique(array["start"]) if "start" in array.coords else []
    if stamps.tz is None and len(starts) == 1 and starts[0] <= stamps[0]:
        return array.assign_coords(time=(stamps - pd.Timestamp(starts[0])).as_unit("ns"))
    clock = {
        name: value
        for name, value in split_clock(stamps[0]).items()
        if name == "start" or stamps.tz is not None
    }
    return array.assign_coords(time=(stamps - stamps[0]).as_unit("ns"), **clock)


def with_sensor_dims(array: ArrayOrDataset) -> ArrayOrDataset:
    """Restore the ``subject`` and ``location`` dimensions, with their coordinates."""
    if _has_sensor_dims(array):
        return array
    for dim, default in (("location", DEFAULT_LOCATION), ("subject", DEFAULT_SUBJECT)):
        if dim not in array.dims:
            array = array.expand_dims(dim if dim in array.coords else {dim: [default]})
        names = pd.Index([str(name) for name in array[dim].to_numpy()], dtype=object)
        if names.has_duplicates or names.empty:
            found = f"{dim} {names[names.duplicated()][0]!r} twice" if len(names) else f"no {dim}"
            raise InputError(f"Got {found}, but each {dim} needs one name of its own.")
        array = array.assign_coords({dim: names.to_numpy()})
    coords: dict[str, Any] = {}
    for name, unknown in UNKNOWN_CLOCK.items():
        values = array[name].to_numpy() if name in array.coords else unknown
        values = np.broadcast_to(values.astype(unknown.dtype), array.sizes["subject"])
        coords[name] = ("subject", values.copy())
    if "duration" in array.coords:
        sizes = {dim: array.sizes[dim] for dim in DIMS[:2]}
        coords["duration"] = array["duration"].variable.compute().set_dims(sizes)  # type: ignore[no-untyped-call]
    return array.assign_coords(coords)


def _has_sensor_dims(array: xr.DataArray | xr.Dataset) -> bool:
    """Tell whether there is nothing to restore. Assigning coordinates takes milliseconds."""
    coords = array.coords.variables
    for dim in DIMS[:2]:
        if dim not in array.dims or dim not in array.xindexes:
            return False
        names = coords[dim].to_numpy()
        is_text = names.dtype == object and all(type(name) is str for name in names)
        if not (is_text and 0 < len(names) == len(set(names))):
            return False
    layouts: dict[str, tuple[tuple[str, ...], Any]] = {
        name: (("subject",), unknown.dtype) for name, unknown in UNKNOWN_CLOCK.items()
    }
    if "duration" in coords:
        layouts["duration"] = (DIMS[:2], coords["duration"].dtype)
    return all(
        name in coords
        and (coords[name].dims, coords[name].dtype) == layout
        and not coords[name].chunks
        for name, layout in layouts.items()
    )


def as_acceleration(array: object) -> xr.DataArray:
    """Check that an array holds three axes of acceleration through time, and give it in g."""
    if isinstance(array, xr.Dataset) and "acceleration" in array:
        array = array["acceleration"]
    if not isinstance(array, xr.DataArray):
        raise InputError(
            f"Got a {type(array).__name__}, but a recording (an xarray.DataArray) is needed. Make "
            "one with xc.from_array, xc.read or xc.open_store, or as acc, truth = xc.simulate()."
        )
    if array.sizes.get("axis") != 3 or not set(array.dims) <= set(DIMS):
        raise InputError(
            f"The array has dimensions {dict(array.sizes)}, but a recording has 'time', an 'axis' "
            "of length 3 and optionally 'subject' and 'location'. Rename them to match."
        )
    if array.dtype.kind not in "fiu":
        raise InputError(f"The values are {array.dtype}, but real numbers in g are needed.")
    if (factor := to_g_factor(array.attrs.get("units", "g"))) != 1:
        array = (array * factor).assign_attrs(array.attrs | {"units": "g"})
    return array


def as_recording(array: object) -> xr.DataArray:
    """Bring acceleration to the dimensions ``(subject, location, axis, time)``, on elapsed time."""
    recording = with_sensor_dims(on_elapsed_time(as_acceleration(array))).transpose(*DIMS)
    recording = without_stale_duration(recording)
    if recording.chunks is None:
        values = recording.to_numpy()
        for sensor in np.ndindex(values.shape[:2]):
            check_in_g(values[sensor])
    return recording
