"""What the report keeps of each sensor, once its frames and bouts have gone by."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xcadence._model.clock import Clock
from xcadence._summaries.daily import day_rows
from xcadence._summaries.sensor import SensorSummary
from xcadence._summaries.step_counts import steps_by_day_and_hour
from xcadence._summaries.table import Columns

# Several windows long, so that the transform shows a ridge.
_PICTURE_SECONDS = 30.0


@dataclass(frozen=True)
class TypicalBout:
    """Where to find one bout again."""

    subject: str
    location: str
    start_seconds: float
    duration_seconds: float
    cadence_spm: float


@dataclass(frozen=True)
class Digest:
    """One sensor's totals and days: a few kilobytes for a week."""

    subject: str
    location: str
    clock: Clock
    days: Columns
    hourly_steps: np.ma.MaskedArray
    recorded_hours: float
    missing_hours: float
    wear_hours: float
    walking_hours: float
    steps: float
    n_bouts: int
    confidence: float
    """The mean while walking; NaN where the method has none."""
    typical_bout: TypicalBout | None

    @classmethod
    def of(cls, sensor: SensorSummary, min_wear_hours: float) -> Self:
        """Reduce a sensor."""
        minutes, bouts = sensor.minutes, sensor.bouts
        recorded_hours = minutes.present.sum() / 60
        is_rated = np.isfinite(bouts["confidence"])
        confidence, weights = bouts["confidence"][is_rated], bouts["duration_s"][is_rated]
        return cls(
            subject=sensor.subject,
            location=sensor.location,
            clock=sensor.clock,
            days=day_rows(sensor, min_wear_hours),
            hourly_steps=steps_by_day_and_hour(sensor),
            recorded_hours=recorded_hours,
            missing_hours=max(sensor.span_seconds / 3600 - recorded_hours, 0),
            wear_hours=minutes.worn.sum() / 60,
            walking_hours=minutes.walking.sum() / 60,
            steps=minutes.steps.sum() if recorded_hours else np.nan,
            n_bouts=len(is_rated),
            confidence=np.average(confidence, weights=weights) if is_rated.any() else np.nan,
            typical_bout=_typical_bout(sensor),
        )

    @property
    def unworn_hours(self) -> float:
        """Time with data, but off the body."""
        return max(self.recorded_hours - self.wear_hours, 0)

    @property
    def n_valid_days(self) -> int:
        """The days with enough wear."""
        return int(self.days["valid"].sum())


def most_typical(digests: list[Digest]) -> TypicalBout | None:
    """Choose among the sensors' typical bouts as each sensor chose among its own."""
    bouts = [digest.typical_bout for digest in digests if digest.typical_bout]
    if not bouts:
        return None
    durations, cadences = np.array([(one.duration_seconds, one.cadence_spm) for one in bouts]).T
    return bouts[_median_of_long(durations, cadences)]


def _typical_bout(sensor: SensorSummary) -> TypicalBout | None:
    durations, cadences = sensor.bouts["duration_s"], sensor.bouts["cadence_spm"]
    if not len(durations):
        return None
    chosen = _median_of_long(durations, cadences)
    start_seconds = sensor.bouts["start_ns"][chosen] / 1e9
    return TypicalBout(
        sensor.subject, sensor.location, start_seconds, durations[chosen], cadences[chosen]
    )


def _median_of_long(durations: np.ndarray, cadences: np.ndarray) -> int:
    """The bout of median cadence among those long enough for a picture, or else the longest."""
    long = np.flatnonzero(durations >= min(_PICTURE_SECONDS, durations.max()))
    return int(long[np.argsort(cadences[long], kind="stable")[len(long) // 2]])
