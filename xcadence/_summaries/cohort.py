"""What is kept of each sensor of a cohort, once its minutes and bouts have gone by."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xcadence._summaries.arrays import ratio, zero_for_nan
from xcadence._summaries.quality import SensorQuality
from xcadence._summaries.rules import Rules
from xcadence._summaries.sensor import SensorSummary, day_rows
from xcadence._summaries.sensor_table import sensor_row
from xcadence._summaries.table import Columns, RowBatcher, join_columns
from xcadence._summaries.time_of_day import TimeOfDay
from xcadence._summaries.typical_bout import TypicalBout, typical_bout

SensorName = tuple[str, str]
"""A subject and a location."""

#: Short enough to show a delivery round as bursts, and about three pixels of a day's strip.
STRIP_MINUTES = 10
#: A page with many more strips than this is slow to open. There is this much room for the sensors
#: that a check has flagged, and as much again for the others.
MAX_STRIP_DAYS = 2000


@dataclass(frozen=True)
class SensorDays:
    """One sensor's rows of `daily`, and the course of each day."""

    rows: Columns
    course: TimeOfDay


class CohortTally:
    """Takes one subject after another. It keeps about a kilobyte for each sensor."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._rows: list[Columns] = []
        self._batcher = RowBatcher(self._rows.append)
        self._n_strip_days: Counter[bool] = Counter()
        # For each location, the steps in each hour of the clock, and the valid days behind them.
        self._hours: dict[str, NDArray[np.float64]] = defaultdict(lambda: np.zeros((2, 24)))
        #: Sums over people, in which a day counts once however many sensors were worn on it.
        self.totals: dict[str, float] = dict.fromkeys(
            ("recorded_minutes", "wear_minutes", "walking_minutes", "bouts"), 0.0
        )
        #: For the tag of each concern, the sensors that raised it, and on how many days.
        self.flagged: dict[str, dict[SensorName, int]] = defaultdict(dict)
        self.valid_day_steps: dict[str, list[float]] = defaultdict(list)
        self.typical_bouts: list[TypicalBout] = []
        self.days: dict[SensorName, SensorDays] = {}

    def add(self, sensors: Sequence[SensorSummary], qualities: Sequence[SensorQuality]) -> None:
        """Count the sensors of one subject."""
        for sensor, quality in zip(sensors, qualities, strict=True):
            self._batcher.add(sensor_row(sensor, quality, self._rules))
            if sensor.n_days:
                is_flagged = self._add_flags(sensor, quality)
                self._add_valid_days(sensor)
                self._add_typical_bout(sensor)
                self._add_days(sensor, is_flagged)
        self._add_totals(sensors)

    def sensor_table(self) -> pd.DataFrame:
        """A row for each sensor that has been counted."""
        self._batcher.flush()
        return pd.DataFrame(join_columns(self._rows))

    def hourly_steps(self) -> dict[str, NDArray[np.float64]]:
        """For each location, the mean steps in each hour of a valid day that has wear then."""
        return {location: ratio(*sums) for location, sums in self._hours.items()}

    def _add_flags(self, sensor: SensorSummary, quality: SensorQuality) -> bool:
        # What is wrong with a day that the user has left out needs nobody's attention.
        is_included = self._rules.includes(sensor.days["day_number"])
        counts = {
            tag: int(np.count_nonzero(applies & is_included))
            for tag, applies in sensor.day_concerns.items()
        }
        counts |= dict.fromkeys(quality.faults(), sensor.n_days)
        for tag, n_days in counts.items():
            if n_days:
                self.flagged[tag][sensor.subject.name, sensor.location] = n_days
        return any(counts.values())

    def _add_valid_days(self, sensor: SensorSummary) -> None:
        is_valid = sensor.days["valid"]
        if np.count_nonzero(is_valid) < self._rules.min_valid_days:
            return
        self.valid_day_steps[sensor.location] += sensor.days["steps"][is_valid].tolist()
        if sensor.subject.clock.zero_ns is not None:
            steps = TimeOfDay.of(sensor.minutes, 60).steps[is_valid]
            self._hours[sensor.location] += [zero_for_nan(steps).sum(0), (~np.isnan(steps)).sum(0)]

    def _add_typical_bout(self, sensor: SensorSummary) -> None:
        calendar = sensor.subject.calendar
        numbers = calendar.number_of(calendar.day_of(sensor.bouts["start_ns"]))
        if bout := typical_bout(sensor, self._rules.includes(numbers)):
            self.typical_bouts.append(bout)

    def _add_days(self, sensor: SensorSummary, is_flagged: bool) -> None:
        is_flagged = is_flagged or not sensor.days["valid"].any()
        if self._n_strip_days[is_flagged] < MAX_STRIP_DAYS:
            self._n_strip_days[is_flagged] += max(
                int(np.count_nonzero(sensor.days["recorded_minutes"])), 1
            )
            course = TimeOfDay.of(sensor.minutes, STRIP_MINUTES)
            self.days[sensor.subject.name, sensor.location] = SensorDays(day_rows(sensor), course)

    def _add_totals(self, sensors: Sequence[SensorSummary]) -> None:
        """Take each day's figures from whichever of the person's sensors has the most."""
        numbers = np.concatenate([sensor.days["day_number"] for sensor in sensors])
        days, rows = np.unique(numbers, return_inverse=True)
        for name in self.totals:
            most = np.zeros(len(days))
            np.fmax.at(most, rows, np.concatenate([sensor.days[name] for sensor in sensors]))
            self.totals[name] += float(most.sum())
