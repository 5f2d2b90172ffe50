"""Reduce one subject's frames to all that a cohort's tables and report need of them."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._summaries.activity import CadenceTally, Cell, labelled_activities
from xcadence._summaries.agreement import Comparison, DifferenceTally
from xcadence._summaries.arrays import zero_for_nan
from xcadence._summaries.bouts import bout_rows
from xcadence._summaries.csv_writer import csv_text
from xcadence._summaries.histogram import CadenceHistogram
from xcadence._summaries.moments import Moments
from xcadence._summaries.pieces import ResultPiece, gait_codes
from xcadence._summaries.quality import QUALITY_VARIABLES, QualityTally, SensorQuality
from xcadence._summaries.rules import Rules
from xcadence._summaries.sensor import SENSOR_VARIABLES, SensorSummary, SubjectTally, day_rows
from xcadence._summaries.sensor_table import sensor_row
from xcadence._summaries.step_counts import period_rows
from xcadence._summaries.subject import COMBINED, Subject
from xcadence._summaries.table import Columns, join_columns
from xcadence._summaries.time_of_day import TimeOfDay
from xcadence._summaries.typical_bout import TypicalBout, typical_bout

#: What is read of a result to summarise its subjects.
SUBJECT_VARIABLES = (*SENSOR_VARIABLES, *QUALITY_VARIABLES, "activity")
#: A cohort has millions of these rows, so they are written as each subject is finished.
LONG_TABLES: Mapping[str, Callable[[SensorSummary], Columns]] = {
    "bouts": bout_rows,
    "hourly": partial(period_rows, per="hour"),
    "daily": day_rows,
}
#: Short enough to show a delivery round as bursts, and about three pixels of a day's strip.
STRIP_MINUTES = 10


@dataclass(frozen=True)
class SensorDays:
    """One sensor's rows of `daily`, and the course of each day."""

    rows: Columns
    course: TimeOfDay


@dataclass(frozen=True)
class SensorFigures:
    """What a cohort needs of one sensor that has data."""

    location: str
    days: SensorDays
    #: For the tag of each concern that it raises, the number of days.
    flags: dict[str, int]
    #: For each hour of the clock, the steps of the valid days and how many of those have wear then.
    hourly_steps: NDArray[Any]
    typical_bout: TypicalBout | None
    #: The bins of a `CadenceHistogram` that are not empty, and their counts.
    cadence_counts: NDArray[np.int64]


@dataclass(frozen=True)
class SubjectSummary:
    """One subject's part in every table and figure. It depends on no other subject."""

    #: A `sensor_row` for each of the sensors.
    rows: Columns
    sensors: list[SensorFigures]
    #: Each of the `LONG_TABLES` that was asked for, as CSV with its header.
    tables: dict[str, str]
    cadences: list[tuple[Cell, Moments]]
    differences: list[tuple[Comparison, Moments, NDArray[Any]]]


class SubjectSummariser:
    """Summarises the subjects of one validated result, each by the same rules."""

    def __init__(
        self, result: xr.Dataset, rules: Rules, tables: Collection[str], reference: object
    ) -> None:
        self.rules, self.tables, self._gait = rules, tables, gait_codes(result)
        # Flags without ENMO would read as a signal without gravity.
        self._has_quality = "flags" in result and "enmo" in result
        n_locations = len(set(result["location"].to_numpy().tolist()) - {COMBINED})
        can_compare = reference is not None or n_locations > 1
        #: Tallies for the cohort to fill, or None if there are no labels or nothing to compare.
        self.cadences = CadenceTally(result) if labelled_activities(result) else None
        self.differences = DifferenceTally(result, reference) if can_compare else None

    def summarise(self, subject: Subject, pieces: Iterable[ResultPiece]) -> SubjectSummary:
        """Go through a subject's pieces of the `SUBJECT_VARIABLES`."""
        rules, tally = self.rules, SubjectTally(subject, self.rules, self._gait)
        qualities = [QualityTally() for _ in subject.locations]
        histograms = [CadenceHistogram() for _ in subject.locations]
        cadences = self.cadences and self.cadences.empty()
        differences = self.differences and self.differences.empty()
        for piece in pieces:
            tally.add(piece)
            counted = piece.under(rules)
            for row, location in enumerate(subject.locations):
                if self._has_quality and location != COMBINED:
                    qualities[row].add(piece.of_location(row))
                histograms[row].add(counted.values["cadence"][row])
            if cadences:
                cadences.add(counted)
            if differences:
                differences.add(counted)

        sensors, finished = tally.finish(), [quality.finish() for quality in qualities]
        parts = list(zip(sensors, finished, histograms, strict=True))
        return SubjectSummary(
            rows=join_columns([sensor_row(sensor, quality, rules) for sensor, quality, _ in parts]),
            sensors=[_figures(*part, rules) for part in parts if part[0].n_days],
            tables={
                name: csv_text(join_columns([LONG_TABLES[name](sensor) for sensor in sensors]))
                for name in self.tables
            },
            cadences=cadences.parts() if cadences else [],
            differences=differences.parts() if differences else [],
        )


def _figures(
    sensor: SensorSummary, quality: SensorQuality, histogram: CadenceHistogram, rules: Rules
) -> SensorFigures:
    calendar = sensor.subject.calendar
    bout_days = calendar.number_of(calendar.day_of(sensor.bouts["start_ns"]))
    return SensorFigures(
        location=sensor.location,
        days=SensorDays(day_rows(sensor), TimeOfDay.of(sensor.minutes, STRIP_MINUTES)),
        flags=_flags(sensor, quality, rules),
        hourly_steps=_hourly_steps(sensor),
        typical_bout=typical_bout(sensor, rules.includes(bout_days)),
        cadence_counts=histogram.filled_bins(),
    )


def _flags(sensor: SensorSummary, quality: SensorQuality, rules: Rules) -> dict[str, int]:
    # What is wrong with a day that the user has left out needs nobody's attention.
    is_included = rules.includes(sensor.days["day_number"])
    counts = {
        tag: int(np.count_nonzero(applies & is_included))
        for tag, applies in sensor.day_concerns.items()
    }
    counts |= dict.fromkeys(quality.faults(), sensor.n_days)
    return {tag: n_days for tag, n_days in counts.items() if n_days}


def _hourly_steps(sensor: SensorSummary) -> NDArray[Any]:
    """Return ``(2, 24)`` sums, or nothing if the hours of the clock are unknown."""
    if sensor.subject.clock.zero_ns is None:
        return np.empty(0)
    steps = TimeOfDay.of(sensor.minutes, 60).steps[sensor.days["valid"]]
    return np.array([zero_for_nan(steps).sum(0), (~np.isnan(steps)).sum(0)])
