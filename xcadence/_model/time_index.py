"""A lazy xarray index for a recording's time.

A week at 100 Hz has 60 million stamps, which an ordinary index holds in half a gigabyte.
xarray's own ``RangeIndex`` is no substitute: it holds floats only, and compares them with a
relative tolerance, so that slices seconds apart can pass as equal.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import CoordinateTransform, CoordinateTransformIndex, PandasIndex

from xcadence._model.errors import InputError
from xcadence._model.time_grid import TimeGrid
from xcadence._model.units import to_timedelta


class _Stamps(CoordinateTransform):
    """Computes stamps on demand: elapsed times, or clock times if there is an origin."""

    def __init__(self, grid: TimeGrid, origin: np.datetime64 | None) -> None:
        dtype = np.dtype("timedelta64[ns]" if origin is None else "datetime64[ns]")
        super().__init__(["time"], {"time": grid.n_samples}, dtype=dtype)
        self.grid = grid
        self.origin = origin

    def forward(self, dim_positions: dict[str, Any]) -> dict[Hashable, Any]:
        elapsed = self.grid.elapsed_ns(dim_positions["time"]).astype("timedelta64[ns]")
        return {"time": elapsed if self.origin is None else self.origin + elapsed}


class TimeIndex(CoordinateTransformIndex):
    """Selects, slices and aligns by arithmetic, and turns ordinary where the result is uneven."""

    def __init__(self, grid: TimeGrid, origin: np.datetime64 | None = None) -> None:
        super().__init__(_Stamps(grid, origin))
        self.grid = grid
        self.origin = origin

    def __repr__(self) -> str:
        return f"TimeIndex(rate={self.grid.rate / self.grid.step:g} Hz)"

    def to_pandas_index(self) -> pd.Index:
        """Spell out every stamp."""
        return self._stamps_at(np.arange(self.grid.n_samples))

    def equals(self, other: xr.Index, *, exclude: frozenset[Hashable] | None = None) -> bool:
        """Compare exactly."""
        return self._shares_grid(other) and self.grid.numbers == other.grid.numbers  # type: ignore[attr-defined]

    def isel(self, indexers: Mapping[Any, Any]) -> xr.Index | None:
        """Stay lazy for forward slices."""
        indexer = indexers["time"]
        if isinstance(indexer, slice):
            if (indexer.step or 1) > 0:
                return self._with_numbers(self.grid.numbers[indexer])
            indexer = np.arange(*indexer.indices(self.grid.n_samples))
        if np.ndim(indexer) != 1 or getattr(indexer, "dims", ("time",)) != ("time",):
            return None
        positions = np.asarray(indexer)
        positions = np.flatnonzero(positions) if positions.dtype == bool else positions
        return PandasIndex(self._stamps_at(positions % max(self.grid.n_samples, 1)), "time")

    def sel(self, labels: dict[Any, Any], method: Any = None, tolerance: Any = None) -> Any:
        """Select by time. A slice includes both ends, as everywhere in xarray."""
        label = labels["time"]
        if isinstance(label, slice):
            return xr.IndexSelResult({"time": self._positions_between(label)})
        if np.asarray(label).dtype == bool:
            return xr.IndexSelResult({"time": label})
        if self.origin is not None and isinstance(label, str) and method is None:
            return self.sel({"time": slice(label, label)})
        positions = self._locate(np.ravel(label), method, tolerance).reshape(np.shape(label))
        if isinstance(label, xr.DataArray):
            return xr.IndexSelResult({"time": xr.Variable(label.dims, positions)})
        return xr.IndexSelResult({"time": positions if positions.ndim else int(positions)})

    def join(self, other: Any, how: str = "inner") -> Any:
        """Intersect or unite two indexes."""
        ours, theirs = self.grid.numbers, other.grid.numbers
        starts, stops = sorted((ours.start, theirs.start)), sorted((ours.stop, theirs.stop))
        if self._shares_grid(other) and ours.step == theirs.step == 1 and starts[1] <= stops[0]:
            ends = (starts[1], stops[0]) if how == "inner" else (starts[0], stops[1])
            return self._with_numbers(range(*ends))
        return PandasIndex(self.to_pandas_index().join(other.to_pandas_index(), how=how), "time")

    def reindex_like(self, other: Any, method: Any = None, tolerance: Any = None) -> Any:
        """Return our position of each of the other's stamps, or -1."""
        ours, theirs = self.to_pandas_index(), other.to_pandas_index()
        return {"time": ours.get_indexer(theirs, method=method, tolerance=tolerance)}

    @classmethod
    def concat(
        cls, indexes: Sequence[Any], dim: Hashable, positions: Iterable[Iterable[int]] | None = None
    ) -> Any:
        """Stay lazy for slices that follow each other."""
        if positions is None and all(
            a._shares_grid(b)
            and a.grid.step == b.grid.step
            and a.grid.numbers.stop == b.grid.numbers.start
            for a, b in pairwise(indexes)
        ):
            head, tail = indexes[0].grid.numbers, indexes[-1].grid.numbers
            return indexes[0]._with_numbers(range(head.start, tail.stop, head.step))
        ordinary = [PandasIndex(index.to_pandas_index(), "time") for index in indexes]
        return PandasIndex.concat(ordinary, dim, positions)

    def rename(self, name_dict: Mapping[Any, Hashable], dims_dict: Mapping[Any, Hashable]) -> Any:
        """Turn ordinary under any name but ``time``."""
        if "time" not in name_dict and "time" not in dims_dict:
            return self
        return PandasIndex(self.to_pandas_index(), "time").rename(name_dict, dims_dict)  # type: ignore[no-untyped-call]

    def _shares_grid(self, other: xr.Index) -> bool:
        return (
            isinstance(other, TimeIndex)
            and self.grid.rate == other.grid.rate
            and bool(self.origin == other.origin)
        )

    def _with_numbers(self, numbers: range) -> "TimeIndex":
        return TimeIndex(self.grid.with_numbers(numbers), self.origin)

    def _stamps_at(self, positions: Any) -> pd.Index:
        return pd.Index(self.transform.forward({"time": positions})["time"], name="time")

    def _elapsed_ns(self, label: Any) -> int:
        if self.origin is not None:
            return int((pd.Timestamp(label) - self.origin).as_unit("ns").value)
        # pandas would read a bare number as nanoseconds.
        if not isinstance(label, str | timedelta | np.timedelta64):
            raise InputError(
                f"Got {label} as a time, but a recording's time is elapsed. Select with a unit, "
                'such as "90s", or call xc.with_clock first to select by clock time.'
            )
        return int(to_timedelta(label).value)

    def _positions_between(self, labels: slice) -> slice:
        is_reversed = (labels.step or 1) < 0
        early, late = (labels.stop, labels.start) if is_reversed else (labels.start, labels.stop)
        low = 0 if early is None else self._n_before(early)
        high = self.grid.n_samples if late is None else self._n_before(late, inclusive=True)
        if not is_reversed:
            return slice(low, high, labels.step)
        # A position of -1 would count from the end.
        return slice(high - 1, low - 1 if low else None, labels.step) if high else slice(0, 0)

    def _n_before(self, label: Any, *, inclusive: bool = False) -> int:
        if isinstance(label, xr.DataArray | np.ndarray):
            label = np.asarray(label)[()]
        if inclusive and self.origin is not None and isinstance(label, str):
            label = pd.Period(label).end_time  # As in pandas, a date means the whole day.
        return self.grid.n_before(self._elapsed_ns(label) + inclusive)

    def _locate(self, labels: Any, method: Any, tolerance: Any) -> Any:
        """Let pandas apply its matching rules, to the few samples next to the labels."""
        wanted = np.array([self._elapsed_ns(label) for label in labels], dtype=np.int64)
        guesses = (wanted * 1e-9 * self.grid.rate - self.grid.first) // self.grid.step
        near = guesses.astype(np.int64)[:, None] + np.arange(-1, 3)
        near = np.unique(near.clip(0, self.grid.n_samples - 1))
        found = pd.to_timedelta(self.grid.elapsed_ns(near)).get_indexer(
            pd.to_timedelta(wanted), method=method, tolerance=tolerance
        )
        if (found < 0).any():
            raise KeyError(f"No sample at {labels[found < 0][0]}. Try method='nearest'.")
        return near[found]


def time_coordinates(grid: TimeGrid, origin: np.datetime64 | None = None) -> xr.Coordinates:
    """Make the lazy ``time`` coordinate: elapsed, or on a clock if there is an origin."""
    return xr.Coordinates.from_xindex(TimeIndex(grid, origin))
