"""When a simulated subject walks, and how fast."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: Bouts last from ten strides, the least that the model calls walking, to a few minutes.
_BOUT_SECONDS = (15.0, 150.0)
_DRIFT_PERIOD_SECONDS = (20.0, 90.0)
#: Each of two sinusoids moves the cadence by up to this share.
_DRIFT = 0.02
#: Cadence relative to level walking, for activities whose name holds the key.
_PACE = {"ascending": 0.92, "descending": 1.06, "run": 1.45, "slow": 0.72}
_BEDTIME_HOUR, _NIGHT_HOURS = 23, 8


@dataclass(frozen=True)
class Bout:
    """One bout: a stride frequency that drifts smoothly round its mean."""

    start_seconds: float
    end_seconds: float
    mean_stride_hz: float
    drift: float
    drift_hz: NDArray[np.float64]
    drift_phase: NDArray[np.float64]

    def stride_hz(self, seconds: NDArray[np.float64]) -> NDArray[Any]:
        """Return the instantaneous stride frequency, which is the derivative of ``strides``."""
        swing = np.cos(self._angles(seconds)).sum(axis=0)
        return np.asarray(self.mean_stride_hz * (1 + self.drift * swing))

    def strides(self, seconds: NDArray[np.float64]) -> NDArray[Any]:
        """Return the phase, in strides."""
        swing = (np.sin(self._angles(seconds)) / (2 * np.pi * self.drift_hz[:, None])).sum(axis=0)
        return np.asarray(self.mean_stride_hz * (seconds - self.start_seconds + self.drift * swing))

    def amplitude(self, seconds: NDArray[np.float64]) -> NDArray[Any]:
        """Return the strength of the movement: near 1, and greater at a faster pace."""
        return np.asarray(self.mean_stride_hz / 0.9 * (1 + 0.1 * np.sin(self._angles(seconds)[0])))

    def _angles(self, seconds: NDArray[np.float64]) -> NDArray[Any]:
        return 2 * np.pi * (self.drift_hz[:, None] * seconds + self.drift_phase[:, None])


@dataclass(frozen=True)
class Schedule:
    """A cohort's bouts. They are drawn again on each use, which keeps this small to send."""

    seed: int
    duration_seconds: float
    cadence: float | None
    walking_share: float
    activities: tuple[str, ...]
    #: The hour of the day at elapsed zero, if subjects rest at night.
    first_hour: float | None

    def intervals(self, subject: int) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """Return the start and end of each bout in whole seconds, and its activity's number."""
        if self.walking_share in (0, 1):
            starts = np.zeros(int(self.walking_share))
            return starts, starts + self.duration_seconds, np.zeros(len(starts), int)
        n_most = int(self.duration_seconds / _BOUT_SECONDS[0]) + 1
        draws = np.random.default_rng([self.seed, 0, subject]).random((n_most, 2))
        walks = np.round(np.geomspace(*_BOUT_SECONDS, 100)[(draws[:, 0] * 100).astype(int)])
        rests = np.ceil(walks * (0.5 + draws[:, 1]) * (1 / self.walking_share - 1))
        ends = np.cumsum(rests + walks) - rests[0] // 2
        starts = ends - walks
        is_kept = starts < self.duration_seconds
        if self.first_hour is not None:
            is_kept &= (self.first_hour + starts / 3600 - _BEDTIME_HOUR) % 24 >= _NIGHT_HOURS
        starts, ends = starts[is_kept], np.minimum(ends[is_kept], self.duration_seconds)
        return starts, ends, np.arange(len(starts)) % len(self.activities)

    def bouts(self, subject: int, seconds: NDArray[np.float64]) -> Iterator[tuple[Bout, slice]]:
        """Yield each bout that holds some of these rising times, and which of them."""
        starts, ends, activities = self.intervals(subject)
        lows, highs = np.searchsorted(seconds, starts), np.searchsorted(seconds, ends)
        habit = np.random.default_rng([self.seed, 1, subject]).uniform(1.65, 2.0)
        for number in np.flatnonzero(highs > lows):
            random = np.random.default_rng([self.seed, 2, subject, int(number)])
            label = self.activities[activities[number]].lower()
            pace = next((pace for key, pace in _PACE.items() if key in label), 1.0)
            natural_cadence = habit * pace * random.uniform(0.95, 1.05)
            bout = Bout(
                start_seconds=starts[number],
                end_seconds=ends[number],
                mean_stride_hz=(self.cadence or natural_cadence) / 2,
                drift=0.0 if self.cadence else _DRIFT,
                drift_hz=1 / random.uniform(*_DRIFT_PERIOD_SECONDS, 2),
                drift_phase=random.random(2),
            )
            yield bout, slice(lows[number], highs[number])
