"""Look up a reference cadence, which has subjects and times of its own, for a result's frames."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.result import as_result
from xcadence._summaries.pieces import ResultPiece, elapsed_ns

# Nobody takes ten steps a second, and nobody who walks takes as few as ten a minute.
_MAX_STEPS_PER_SECOND = 10.0


class Reference:
    """Cadence from another source: one series for each subject, or one for each sensor."""

    def __init__(self, reference: object, result: xr.Dataset) -> None:
        if isinstance(reference, xr.DataArray):
            reference = reference.to_dataset(name="cadence")
        if not isinstance(reference, xr.Dataset) or "cadence" not in reference:
            raise InputError(
                f"Got a {type(reference).__name__} as the reference, but the name of a location is "
                "needed, or cadence in steps/s as a DataArray on (subject, time), or a result."
            )
        if "worn" in reference:
            reference = reference.assign(cadence=reference["cadence"].where(reference["worn"] == 1))
        reference = _on_time_of(result, reference[["cadence"]])
        if "subject" not in reference.coords and result.sizes["subject"] == 1:
            reference = reference.assign_coords(subject=result["subject"].item())
        is_for_each_sensor = reference.sizes.get("location", 1) > 1
        cadence = as_result(reference)["cadence"]
        self._cadence = cadence.variable
        self._time_ns = elapsed_ns(cadence)
        self._subjects = _positions(cadence, result, "subject")
        self._locations = _positions(cadence, result, "location") if is_for_each_sensor else None
        if len(self._time_ns) < 2 or (np.diff(self._time_ns) <= 0).any():
            raise InputError("The reference's times must rise. Sort it with .sortby('time').")
        self._reach_ns = np.median(np.diff(self._time_ns[:1000])) / 2

    def at(self, piece: ResultPiece) -> NDArray[np.float64]:
        """The nearest value to each frame, as ``(location, time)``; NaN where there is none."""
        subject, wanted = piece.subject, piece.time_ns
        values = np.full((len(subject.locations), len(wanted)), np.nan)
        if subject.name not in self._subjects or not len(wanted):
            return values
        after = np.clip(np.searchsorted(self._time_ns, wanted), 1, len(self._time_ns) - 1)
        nearest = after - (wanted - self._time_ns[after - 1] < self._time_ns[after] - wanted)
        span = self._cadence[self._subjects[subject.name], :, nearest[0] : nearest[-1] + 1]
        found = span.to_numpy()[:, nearest - nearest[0]]
        if (found > _MAX_STEPS_PER_SECOND).any():
            raise InputError(
                f"The reference reaches {np.nanmax(found):.4g} for {subject.name!r}, but it must "
                "be in steps per second. Divide steps per minute by 60."
            )
        # Other tools write 0 where there is no walking.
        usable = (found > 0) & (np.abs(self._time_ns[nearest] - wanted) <= self._reach_ns)
        found = np.where(usable, found, np.nan)
        for row, location in enumerate(subject.locations):
            if self._locations is None:
                values[row] = found[0]
            elif location in self._locations:
                values[row] = found[self._locations[location]]
        return values


def _on_time_of(result: xr.Dataset, reference: xr.Dataset) -> xr.Dataset:
    """Turn a reference's clock times into the time elapsed since the result's start."""
    if "time" not in reference.dims or reference["time"].dtype.kind != "M":
        return reference
    times, start = reference["time"].to_index(), result["start"].to_numpy()
    if len(start) > 1 or np.isnat(start[0]) or times.tz is not None:
        raise InputError(
            "The reference has clock times, which need a result of one subject whose start is "
            "known, and no zone. Give it the time elapsed since each subject's start."
        )
    return reference.assign_coords(time=times - start[0])


def _positions(reference: xr.DataArray, result: xr.Dataset, dim: str) -> dict[str, int]:
    names, wanted = reference[dim].to_numpy().tolist(), result[dim].to_numpy().tolist()
    if set(names).isdisjoint(wanted):
        raise InputError(
            f"The reference's {dim}s ({names[:3]}...) include none of the result's "
            f"({wanted[:3]}...). Give it a {dim} coordinate with the same names."
        )
    return {name: position for position, name in enumerate(names)}
