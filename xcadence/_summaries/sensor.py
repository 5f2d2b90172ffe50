"""Reduce the frames of each sensor, as they stream by, to its minutes, bouts and days."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.result import as_result
from xcadence._summaries.bout_finder import BoutFinder, describe_bouts
from xcadence._summaries.day_checks import check_days, disagreeing_days, transport_days
from xcadence._summaries.days import DayCadenceTally, describe_days
from xcadence._summaries.minutes import Minutes, MinuteTally
from xcadence._summaries.pieces import ResultPiece, gait_codes, read_subjects
from xcadence._summaries.rules import Rules
from xcadence._summaries.subject import Subject
from xcadence._summaries.table import Columns, join_columns, join_tags
from xcadence._summaries.variability import STRIDE_VARIABLES

_OF_BOUTS = ("cadence", "steps", "confidence", *STRIDE_VARIABLES)
#: What is read of a result to summarise its sensors.
SENSOR_VARIABLES = (*_OF_BOUTS, "walking", "worn", "enmo", "flags")


@dataclass(frozen=True)
class SensorSummary:
    """All that the tables need of one subject at one location."""

    subject: Subject
    location: str
    minutes: Minutes
    bouts: Columns
    """The figures of each bout, from `describe_bouts`."""
    days: Columns
    """The figures of each day, from `describe_days`."""
    day_concerns: dict[str, NDArray[np.bool_]]
    """For the tag of each concern, the days that it is about."""
    span_seconds: float
    """From the first data to the last, gaps included."""

    @property
    def n_days(self) -> int:
        """The rows that it has in the table of days. A sensor that was never given out has none."""
        return len(self.days["day_number"])

    def labels(self, n_rows: int) -> Columns:
        """The columns with which each of its tables begins."""
        return self.subject.labels(self.location, n_rows)

    def day_columns(self, days: NDArray[np.int64]) -> Columns:
        """The columns that tie the rows of a finer table, on these local days, to `daily`."""
        rows = np.searchsorted(self.minutes.grid.days, days)
        return {name: self.days[name][rows] for name in ("day_number", "valid")}


def day_rows(sensor: SensorSummary) -> Columns:
    """One sensor's rows of `xcadence.daily`."""
    concerns = [
        join_tags(tag for tag, applies in sensor.day_concerns.items() if applies[row])
        for row in range(sensor.n_days)
    ]
    return {**sensor.labels(sensor.n_days), **sensor.days, "concerns": np.array(concerns, object)}


def summarise_sensors(result: xr.Dataset, rules: Rules) -> Iterator[SensorSummary]:
    """Validate a result, and yield the summary of each of its sensors."""
    result = as_result(result)
    rules.check_result(result)
    gait = gait_codes(result)
    for subject, pieces in read_subjects(result, SENSOR_VARIABLES):
        tally = SubjectTally(subject, rules, gait)
        for piece in pieces:
            tally.add(piece)
        yield from tally.finish()


class SubjectTally:
    """Takes the pieces of one subject. Their sensors are finished together, to be compared."""

    def __init__(self, subject: Subject, rules: Rules, gait: list[int] | None) -> None:
        self._subject = subject
        self._rules = rules
        self._sensors = [_SensorTally(subject, rules, gait) for _ in subject.locations]

    def add(self, piece: ResultPiece) -> None:
        """Count the subject's next piece."""
        for row, sensor in enumerate(self._sensors):
            sensor.add(piece, piece.of_location(row))

    def finish(self) -> list[SensorSummary]:
        """Summarise the sensor at each location."""
        subject, rules = self._subject, self._rules
        sensors = dict(zip(subject.locations, self._sensors, strict=True))
        minutes = {
            location: sensor.minutes.finish(sensor.last_ns, has_sensor=has_sensor)
            for (location, sensor), has_sensor in zip(
                sensors.items(), subject.has_sensor, strict=True
            )
        }
        disagreeing = disagreeing_days(minutes)
        summaries = []
        for location, sensor in sensors.items():
            own, bouts = minutes[location], join_columns(sensor.bouts)
            is_transport = transport_days(own)
            days = describe_days(subject, own, bouts, sensor.cadences.finish(), is_transport, rules)
            concerns = check_days(own, days, is_transport, disagreeing[location])
            summaries.append(
                SensorSummary(subject, location, own, bouts, days, concerns, sensor.span_seconds)
            )
        return summaries


class _SensorTally:
    """Holds no frames but those of the bout and the day that are still open."""

    def __init__(self, subject: Subject, rules: Rules, gait: list[int] | None) -> None:
        self._rules = rules
        self._hop_seconds = subject.hop_seconds
        self._finder = BoutFinder(subject.hop_seconds)
        self.minutes = MinuteTally(subject, gait)
        self.cadences = DayCadenceTally(subject.calendar)
        self.bouts: list[Columns] = []
        # The elapsed times of the first and the last frame with data.
        self.first_ns: int | None = None
        self.last_ns: int | None = None

    @property
    def span_seconds(self) -> float:
        if self.first_ns is None or self.last_ns is None:
            return 0.0
        return (self.last_ns - self.first_ns) / 1e9 + self._hop_seconds

    def add(self, piece: ResultPiece, frames: Columns) -> None:
        recorded = frames["worn"] | ~np.isnan(frames["steps"]) | (frames["flags"] != 0)
        if recorded.any():
            if self.first_ns is None:
                self.first_ns = int(piece.time_ns[recorded.argmax()])
            self.last_ns = int(piece.time_ns[-1 - recorded[::-1].argmax()])
            self.minutes.add(piece.time_ns, frames | {"recorded": recorded})
        elif not piece.is_last:
            return

        positions = np.flatnonzero(frames["walking"])
        walking = {name: frames[name][positions] for name in _OF_BOUTS}
        walking["time_ns"] = piece.subject.times.elapsed_ns(piece.frames.start + positions)
        whole, starts = self._finder.add(walking, is_last=piece.is_last)
        self.bouts.append(describe_bouts(whole, starts, self._hop_seconds, self._rules))
        trusted = self._rules.trusted(walking["cadence"], walking["confidence"])
        self.cadences.add(walking["time_ns"], trusted)
