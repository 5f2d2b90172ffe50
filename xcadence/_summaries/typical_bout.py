"""Choose one bout to show, out of a cohort's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xcadence._summaries.sensor import SensorSummary
from xcadence._summaries.subject import COMBINED

# Several windows long, so that the transform shows a ridge.
_PICTURE_SECONDS = 30.0


@dataclass(frozen=True, slots=True)
class TypicalBout:
    """Where to find one bout again."""

    subject: str
    location: str
    start_seconds: float
    duration_seconds: float
    cadence_spm: float


def typical_bout(sensor: SensorSummary, is_counted: np.ndarray) -> TypicalBout | None:
    """The most typical of a sensor's bouts that count. A combination has no signal to show."""
    bouts = sensor.bouts
    rows = np.flatnonzero(is_counted & ~np.isnan(bouts["cadence_spm"]))
    if not len(rows) or sensor.location == COMBINED:
        return None
    durations, cadences = bouts["duration_s"], bouts["cadence_spm"]
    row = rows[_median_of_long(durations[rows], cadences[rows])]
    start_seconds = bouts["start_ns"][row] / 1e9
    return TypicalBout(
        sensor.subject.name, sensor.location, start_seconds, durations[row], cadences[row]
    )


def most_typical(bouts: Sequence[TypicalBout]) -> TypicalBout | None:
    """Choose among the sensors' typical bouts as each sensor chose among its own."""
    if not bouts:
        return None
    durations, cadences = np.array([(one.duration_seconds, one.cadence_spm) for one in bouts]).T
    return bouts[_median_of_long(durations, cadences)]


def _median_of_long(durations: np.ndarray, cadences: np.ndarray) -> int:
    """The bout of median cadence among those long enough for a picture, or else the longest."""
    long = np.flatnonzero(durations >= min(_PICTURE_SECONDS, durations.max()))
    return int(long[np.argsort(cadences[long], kind="stable")[len(long) // 2]])
