"""The figures of each of a sensor's local calendar days."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xcadence._summaries.arrays import quantiles_of_known, run_starts
from xcadence._summaries.imputation import impute_steps
from xcadence._summaries.minutes import Minutes
from xcadence._summaries.rules import Rules
from xcadence._summaries.subject import Calendar, Subject
from xcadence._summaries.table import MG_PER_G, PER_MINUTE, Columns

# Tudor-Locke's bands, by the fewest steps that a minute in each holds.
BANDS = {
    "minutes_0": 0,
    "minutes_1_19": 1,
    "minutes_20_39": 20,
    "minutes_40_59": 40,
    "minutes_60_79": 60,
    "minutes_80_99": 80,
    "minutes_100_119": 100,
    "minutes_120_plus": 120,
}
# The lengths by which Mobilise-D groups its bouts.
_BOUT_LENGTHS_S = {"bouts": 0, "bouts_over_10s": 10, "bouts_over_30s": 30, "bouts_over_60s": 60}
_PEAK_MINUTES = 30

# Local days are counted from 1 January 1970, which was a Thursday.
_WEEKDAYS = np.array(
    ["Thursday", "Friday", "Saturday", "Sunday", "Monday", "Tuesday", "Wednesday"], dtype=object
)
WEEKEND = ("Saturday", "Sunday")


class DayCadenceTally:
    """Finds the median and 95th percentile of each day's cadence, holding one day at a time."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._open: dict[int, list[NDArray[Any]]] = {}
        self._quantiles_spm: dict[int, list[float]] = {}

    def add(self, time_ns: NDArray[np.int64], cadence: NDArray[Any]) -> None:
        """Take further walking frames."""
        days = self._calendar.day_of(time_ns)
        starts = run_starts(days)
        for day, values in zip(days[starts].tolist(), np.split(cadence, starts)[1:], strict=True):
            if day not in self._open:
                self._close()
            self._open.setdefault(day, []).append(values)

    def finish(self) -> dict[int, list[float]]:
        """The two quantiles, in steps/min, of each local day that has walking."""
        self._close()
        return self._quantiles_spm

    def _close(self) -> None:
        for day, parts in self._open.items():
            spm = np.concatenate(parts, dtype=np.float64) * PER_MINUTE
            self._quantiles_spm[day] = quantiles_of_known(spm, (0.5, 0.95))
        self._open.clear()


def describe_days(
    subject: Subject,
    minutes: Minutes,
    bouts: Columns,
    cadences_spm: dict[int, list[float]],
    is_transport: NDArray[np.bool_],
    rules: Rules,
) -> Columns:
    """The columns of `xcadence.daily`, without the sensor's names and the concerns."""
    starts, days = minutes.grid.day_starts, minutes.grid.days
    numbers = subject.calendar.number_of(days)
    times = minutes.time_columns(starts)
    is_unseen = np.isnan(times["steps"])
    is_usable = rules.includes(numbers) & ~is_transport & ~is_unseen
    has_enough_wear = minutes.total("searched", starts).round(6) >= round(
        rules.min_wear_hours * 60, 6
    )
    unknown = [np.nan, np.nan]
    cadences = np.reshape([cadences_spm.get(day, unknown) for day in days.tolist()], (-1, 2))
    # Each bout counts, with its whole length, on the day on which it starts.
    bout_days = subject.calendar.day_of(bouts["start_ns"])
    ends = np.searchsorted(bout_days, days, side="right").tolist()
    bouts_of_days = [slice(*edges) for edges in zip([0, *ends], ends, strict=False)]
    counts = _band_minutes(minutes) | _bout_counts(bouts["duration_s"], bouts_of_days)
    has_clock = subject.clock.zero_ns is not None
    return {
        "date": subject.clock.label_days(days),
        **times,
        "valid": is_usable & has_enough_wear,
        **_peaks(minutes),
        "cadence_median_spm": cadences[:, 0],
        "cadence_p95_spm": cadences[:, 1],
        **{name: np.where(is_unseen, np.nan, values) for name, values in counts.items()},
        "day_number": numbers,
        "weekday": _WEEKDAYS[days % 7] if has_clock else np.full(len(days), None),
        "confidence": minutes.mean("confidence", starts),
        "enmo_mg": minutes.mean("enmo", starts) * MG_PER_G,
        "steps_imputed": np.where(
            is_transport, np.nan, times["steps"] + impute_steps(minutes, is_donor=is_usable)
        ),
        **{
            name: np.array(
                [quantiles_of_known(bouts[name][own], (0.5,))[0] for own in bouts_of_days]
            )
            for name in ("stride_time_s", "stride_cv")
        },
    }


def _peaks(minutes: Minutes) -> Columns:
    steps, days = minutes.known_steps, minutes.grid.day_slices
    # NaN sorts last, so a day with too few observed minutes has one among its highest.
    highest = np.full((len(days), _PEAK_MINUTES), np.nan)
    for row, day in zip(highest, days, strict=True):
        found = -np.sort(-steps[day])[:_PEAK_MINUTES]
        row[: len(found)] = found
    return {"peak_1_spm": highest[:, 0], "peak_30_spm": highest.mean(axis=1)}


def _band_minutes(minutes: Minutes) -> Columns:
    # The bands are defined on whole steps: 99.9999 is the 100 of a step counter.
    band = np.searchsorted(list(BANDS.values()), minutes.steps + 0.5, side="right") - 1
    is_counted = minutes.searched.round(6) >= 0.5
    cells = minutes.grid.day_rows * len(BANDS) + band
    counts = np.bincount(cells, is_counted, len(minutes.grid.day_starts) * len(BANDS))
    bands = dict(zip(BANDS, counts.reshape(-1, len(BANDS)).T, strict=True))
    return bands | {"minutes_100_plus": bands["minutes_100_119"] + bands["minutes_120_plus"]}


def _bout_counts(durations_s: NDArray[Any], bouts_of_days: list[slice]) -> Columns:
    days = [durations_s[own] for own in bouts_of_days]
    counts = {
        name: np.array([np.count_nonzero(day > length_s) for day in days])
        for name, length_s in _BOUT_LENGTHS_S.items()
    }
    return counts | {"longest_bout_s": np.array([day.max(initial=0) for day in days])}
