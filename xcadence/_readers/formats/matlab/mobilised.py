"""The layout of the Mobilise-D consortium: trials, each with a start and its sensor units.

A trial is a struct such as ``data.TimeMeasure1.Test5.Trial1``, and holds ``SU.LowerBack.Acc``.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import InputError
from xcadence._model.units import check_rate
from xcadence._readers.formats.channels import even_stamps, parse_start
from xcadence._readers.limits import MAX_SPAN_NS

#: A sensor's stamps are used if their usual step is this close to the period of its stated rate.
_STEP_TOLERANCE = 0.1


@dataclass(frozen=True)
class Trial:
    """One unbroken recording by one or more sensors."""

    name: str
    #: On the clock that has the given offset from UTC.
    start_ns: int | None
    utc_offset_seconds: int | None
    rate: float
    #: By location, with shape ``(n, 3)``.
    sensors: dict[str, NDArray[Any]]
    #: In seconds from the start, if the file has usable ones.
    elapsed_seconds: NDArray[np.float64] | None

    def __len__(self) -> int:
        return max(map(len, self.sensors.values()))

    def stamps(self, start_ns: int, first: int, stop: int) -> NDArray[np.datetime64]:
        """Return the times of some of the samples, were the trial to begin at ``start_ns``."""
        if self.elapsed_seconds is None:
            return even_stamps(start_ns, self.rate, first, stop)
        elapsed_ns = np.rint(self.elapsed_seconds[first:stop] * SECOND_NS).astype(np.int64)
        return (start_ns + elapsed_ns).view("datetime64[ns]")


def find_trials(struct: dict[str, Any], name: str = "") -> Iterator[Trial]:
    """Yield the trials that hold acceleration, at any depth."""
    if isinstance(struct.get("SU"), dict):
        units = {place: unit for place, unit in struct["SU"].items() if _has_acceleration(unit)}
        if units:
            yield _trial(name, struct.get("StartDateTime"), units)
        return
    for key, value in struct.items():
        if isinstance(value, dict):
            yield from find_trials(value, f"{name}.{key}" if name else key)


def _has_acceleration(unit: object) -> bool:
    values = np.asarray(unit.get("Acc") if isinstance(unit, dict) else None)
    return values.dtype.kind in "fiu" and values.shape[1:] == (3,) and len(values) > 0


def _trial(name: str, start: object, units: dict[str, dict[str, Any]]) -> Trial:
    rates = {_rate(unit, f"{name}.SU.{place}") for place, unit in units.items()}
    if len(rates) > 1:
        raise InputError(
            f"The sensors of {name} have different rates. Save each in a file of its own."
        )
    [rate] = rates
    longest = max(units.values(), key=lambda unit: len(unit["Acc"]))
    start_ns, offset = parse_start(start) if isinstance(start, str) else (None, None)
    sensors = {_location(place): unit["Acc"] for place, unit in units.items()}
    return Trial(name, start_ns, offset, rate, sensors, _elapsed_seconds(longest, rate))


def _rate(unit: dict[str, Any], name: str) -> float:
    stated = unit.get("Fs")
    stated = np.asarray(stated.get("Acc") if isinstance(stated, dict) else stated)
    if stated.size != 1 or stated.dtype.kind not in "fiu":
        raise InputError(f"{name} does not state its rate. Add it as the field Fs.Acc.")
    return check_rate(stated.item())


def _elapsed_seconds(unit: dict[str, Any], rate: float) -> NDArray[np.float64] | None:
    """Return a sensor's stamps, which show its gaps, if they are in seconds or milliseconds."""
    stamps = np.asarray(unit.get("Timestamp"))
    if stamps.shape != (len(unit["Acc"]),) or stamps.dtype.kind not in "fiu":
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        elapsed = stamps.astype(np.float64) - float(stamps[0])
        step = np.median(np.diff(elapsed))
    for per_second in (1, 1000):
        is_near = np.abs(elapsed).max() / per_second < MAX_SPAN_NS / SECOND_NS
        if is_near and abs(step / per_second * rate - 1) < _STEP_TOLERANCE:
            return elapsed / per_second
    return None


def _location(place: str) -> str:
    """Spell a field such as ``LowerBack`` as the other formats do."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", place).lower()
