"""What is kept of each sensor of a cohort, once its minutes and bouts have gone by."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xcadence._summaries.arrays import ratio
from xcadence._summaries.histogram import CadenceHistogram
from xcadence._summaries.rules import Rules
from xcadence._summaries.subject_summary import SensorDays, SensorFigures, SubjectSummary
from xcadence._summaries.table import Columns, RowBatcher, join_columns
from xcadence._summaries.typical_bout import TypicalBout

SensorName = tuple[str, str]
"""A subject and a location."""

#: A page with many more strips than this is slow to open. There is this much room for the sensors
#: that a check has flagged, and as much again for the others.
MAX_STRIP_DAYS = 2000


class CohortTally:
    """Takes one subject after another. It keeps about a kilobyte for each sensor."""

    def __init__(self, locations: Sequence[str], rules: Rules) -> None:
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
        self.histograms = {location: CadenceHistogram() for location in locations}

    def add(self, subject: str, summary: SubjectSummary) -> None:
        """Count the sensors of one subject."""
        self._batcher.add(summary.rows)
        for sensor in summary.sensors:
            for tag, n_days in sensor.flags.items():
                self.flagged[tag][subject, sensor.location] = n_days
            if sensor.typical_bout:
                self.typical_bouts.append(sensor.typical_bout)
            self.histograms[sensor.location].add_bins(sensor.cadence_counts)
            self._add_valid_days(sensor)
            self._add_days(subject, sensor)
        if summary.sensors:
            self._add_totals([sensor.days.rows for sensor in summary.sensors])

    def sensor_table(self) -> pd.DataFrame:
        """A row for each sensor that has been counted."""
        self._batcher.flush()
        return pd.DataFrame(join_columns(self._rows))

    def hourly_steps(self) -> dict[str, NDArray[np.float64]]:
        """For each location, the mean steps in each hour of a valid day that has wear then."""
        return {location: ratio(*sums) for location, sums in self._hours.items()}

    def _add_valid_days(self, sensor: SensorFigures) -> None:
        days = sensor.days.rows
        if np.count_nonzero(days["valid"]) < self._rules.min_valid_days:
            return
        self.valid_day_steps[sensor.location] += days["steps"][days["valid"]].tolist()
        if sensor.hourly_steps.size:
            self._hours[sensor.location] += sensor.hourly_steps

    def _add_days(self, subject: str, sensor: SensorFigures) -> None:
        days = sensor.days.rows
        is_flagged = bool(sensor.flags) or not days["valid"].any()
        if self._n_strip_days[is_flagged] < MAX_STRIP_DAYS:
            n_days = int(np.count_nonzero(days["recorded_minutes"]))
            self._n_strip_days[is_flagged] += max(n_days, 1)
            self.days[subject, sensor.location] = sensor.days

    def _add_totals(self, sensors: Sequence[Columns]) -> None:
        """Take each day's figures from whichever of the person's sensors has the most."""
        numbers = np.concatenate([days["day_number"] for days in sensors])
        distinct, rows = np.unique(numbers, return_inverse=True)
        for name in self.totals:
            most = np.zeros(len(distinct))
            np.fmax.at(most, rows, np.concatenate([days[name] for days in sensors]))
            self.totals[name] += float(most.sum())
