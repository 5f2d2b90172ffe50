"""What is known of each subject of a result before any of their frames is read."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.clock import DAY_NS, MINUTE_NS, Clock, subject_clocks
from xcadence._model.result import hop_seconds
from xcadence._summaries.table import Columns

#: The coordinates on ``subject`` that are columns of every table, where a result has them.
VISIT_COORDINATES = ("participant", "visit")
#: The location that `xcadence.combine` gives. It is no further sensor, but made of the others.
COMBINED = "combined"

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class FrameTimes:
    """The time axis of a result, as a rule. Months of frames would take hundreds of megabytes."""

    first_ns: int
    hop_seconds: float
    n_frames: int

    @classmethod
    def of(cls, result: xr.Dataset) -> Self:
        """Describe the time axis of a validated result."""
        first = result["time"].variable[:1].to_numpy().astype("timedelta64[ns]").view(np.int64)
        return cls(int(first[0]) if len(first) else 0, hop_seconds(result), result.sizes["time"])

    def elapsed_ns(self, positions: NDArray[np.int64]) -> NDArray[np.int64]:
        """The elapsed time of the frames at these positions."""
        hop_ns = self.hop_seconds * 1e9
        if hop_ns.is_integer():
            return self.first_ns + positions * int(hop_ns)
        # Counting hops from elapsed zero rounds each time as `estimate` did.
        first = round(self.first_ns / hop_ns)
        shift_ns = self.first_ns - round(first * hop_ns)
        return np.asarray(np.rint((first + positions) * hop_ns), np.int64) + shift_ns


@dataclass(frozen=True)
class Calendar:
    """A subject's local days, which are counted from 1970, or from elapsed zero without a clock."""

    clock: Clock
    """A clock that gives the subject's local times on these days."""
    days: NDArray[np.int64]
    starts_ns: NDArray[np.int64]
    """The elapsed time at which each of the days begins."""
    first_day: int
    """The day on which the recording began, whose number is 1."""
    first_minute_ns: int
    """The elapsed time at which the local minute that holds elapsed zero begins."""

    @classmethod
    def covering(cls, clock: Clock, first_ns: int, last_ns: int) -> Self:
        """The days that a span of elapsed time touches."""
        clock = _simplest(clock, first_ns, last_ns)
        zero, first, last = clock.local_ns(np.array([0, first_ns, last_ns])).tolist()
        # A few zones have put their clocks back across midnight, hence the spare day at the end.
        days = np.arange(first // DAY_NS, last // DAY_NS + 2)
        return cls(
            clock, days, clock.elapsed_ns(days * DAY_NS), zero // DAY_NS, -(zero % MINUTE_NS)
        )

    def day_of(self, time_ns: NDArray[np.int64]) -> NDArray[np.int64]:
        """The local day of each elapsed time."""
        return self.days[np.searchsorted(self.starts_ns[1:], time_ns, side="right")]

    def number_of(self, days: NDArray[np.int64]) -> NDArray[np.int64]:
        """Count local days from 1, on the day on which the recording began."""
        return days - self.first_day + 1


@dataclass(frozen=True, eq=False)
class Subject:
    """One entry of a result's ``subject`` dimension: a person, or one visit of a person."""

    name: str
    locations: tuple[str, ...]
    clock: Clock
    times: FrameTimes
    n_frames: int
    """The frames that need reading. Any that follow are padding."""
    visit: Mapping[str, Any]
    """The value of each of `VISIT_COORDINATES` that the result has."""
    has_sensor: tuple[bool, ...]
    """For each location, false if the result's record of files shows no sensor there."""

    @property
    def hop_seconds(self) -> float:
        """The time between frames."""
        return self.times.hop_seconds

    @property
    def person(self) -> str:
        """Who wore the sensors. The visits of one person are not independent in a statistic."""
        participant = self.visit.get("participant")
        return self.name if pd.isna(participant) or participant == "" else str(participant)

    @cached_property
    def calendar(self) -> Calendar:
        """The local days of the subject's frames."""
        first_ns, end_ns = self.times.elapsed_ns(np.array([0, self.n_frames])).tolist()
        return Calendar.covering(self.clock, first_ns, end_ns)

    def labels(self, location: str, n_rows: int) -> Columns:
        """The columns with which a table of one sensor begins."""
        values = {"subject": self.name, "location": location, **self.visit}
        return {name: np.full(n_rows, value, dtype=object) for name, value in values.items()}


def subjects_of(result: xr.Dataset) -> Iterator[Subject]:
    """Describe each subject of a validated result."""
    times = FrameTimes.of(result)
    locations = tuple(str(name) for name in result["location"].to_numpy())
    visits = visit_coordinates(result)
    on_record = _locations_on_record(result)
    known_locations = set().union(*on_record.values())
    rows = zip(
        result["subject"].to_numpy().tolist(),
        subject_clocks(result),
        unpadded_lengths(result, times).tolist(),
        strict=True,
    )
    for row, (name, clock, n_frames) in enumerate(rows):
        own = on_record.get(name, set())
        yield Subject(
            name=name,
            locations=locations,
            clock=clock,
            times=times,
            n_frames=n_frames,
            visit={coordinate: values[row] for coordinate, values in visits.items()},
            # The record says nothing of a name that is not in it, such as a user's own.
            has_sensor=tuple(at in own or not own or at not in known_locations for at in locations),
        )


def unpadded_lengths(result: xr.Dataset, times: FrameTimes) -> NDArray[np.int64]:
    """The number of frames to read for each subject. ``duration`` is only a hint to skip some."""
    lengths = np.full(result.sizes["subject"], times.n_frames)
    if "duration" not in result.coords or not times.n_frames:
        return lengths
    longest = result["duration"].to_numpy().astype("timedelta64[ns]").max(axis=1)
    is_known = ~np.isnat(longest)
    hops = (longest[is_known].view(np.int64) - times.first_ns) / (times.hop_seconds * 1e9)
    # The last frame may lie up to a hop beyond the last sample.
    lengths[is_known] = np.clip(np.ceil(hops) + 1, 1, times.n_frames)
    return lengths


def subject_coordinates(result: xr.Dataset) -> dict[str, NDArray[Any]]:
    """Each coordinate that has one value for each subject, as it has after ``.sel`` of one too."""
    return {
        str(name): np.broadcast_to(values.to_numpy(), result.sizes["subject"])
        for name, values in result.coords.items()
        if values.dims in ((), ("subject",)) and name != "subject"
    }


def visit_coordinates(result: xr.Dataset) -> dict[str, list[Any]]:
    """Each subject's participant and visit, as far as the result has these coordinates."""
    coordinates = subject_coordinates(result)
    return {name: coordinates[name].tolist() for name in VISIT_COORDINATES if name in coordinates}


def _locations_on_record(result: xr.Dataset) -> dict[str, set[str]]:
    """Where each subject has had a file read, whether or not it is still in the selection."""
    locations: dict[str, set[str]] = defaultdict(set)
    for source in json.loads(result.attrs.get("sources", "[]")):
        locations[source["subject"]].add(source["location"])
    return locations


def _simplest(clock: Clock, first_ns: int, last_ns: int) -> Clock:
    """Replace a zone by its offset, if the clocks do not change within days of a short recording.

    The times are the same, but converting them through a zone would take a third of all the time
    spent on such a recording.
    """
    if clock.zone is None or clock.zero_ns is None or first_ns < 0 or last_ns > DAY_NS:
        return clock
    zero = _EPOCH + timedelta(seconds=clock.zero_ns // 10**9)
    # No zone has changed its clocks, and changed them back, within so few days.
    before, after = ((zero + timedelta(days)).astimezone(clock.zone) for days in (-2, 4))
    if (offset := before.utcoffset()) is None or offset != after.utcoffset():
        return clock
    return Clock(clock.zero_ns + round(offset.total_seconds()) * 10**9)
