"""The checks of a sensor's days, whose tags fill the column ``concerns`` of `xcadence.daily`."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import MINUTE_NS
from xcadence._summaries.arrays import run_starts
from xcadence._summaries.minutes import Minutes
from xcadence._summaries.subject import COMBINED
from xcadence._summaries.table import Columns
from xcadence._summaries.transport import FEW_STEPS, DayKind, judge_day

#: With less wear than a usual valid day's, fewer steps are expected in proportion.
_FEW_STEPS_WEAR_MINUTES = 600
#: A shorter session, as in a laboratory, says nothing of how a day was spent.
_FEW_STEPS_MIN_WEAR_MINUTES = 30
#: An hour or two of busy hands, with no rest before or after, can look like a ride.
_MIN_TRANSPORT_WEAR_MINUTES = 180
#: About a marathon.
MANY_STEPS = 50_000
#: On steady walking, sensors' counts differ by about 1 %. In daily life, the back and the thigh
#: differ by more than this in about one recording in ten.
MAX_DISAGREEMENT = 0.08
#: A smaller difference than this is a minute of walking, which one sensor may well miss.
_MIN_DISAGREEING_STEPS = 100
#: A labelled walk may hold a wait at a crossing, or start a little before the first step. A whole
#: minute at rest is more than that, and so is most of a short label.
_MAX_STILL_GAIT_MINUTES = 1.0
_MIN_STILL_GAIT_MINUTES = 10 / 60


def transport_days(minutes: Minutes) -> NDArray[np.bool_]:
    """Tell, for each day, whether the sensor was in the post."""
    steps = minutes.known_steps

    def is_transport(day: slice) -> bool:
        worn, shaken, turned = minutes.worn[day], minutes.shaken[day], minutes.turned[day]
        if worn.sum() < _MIN_TRANSPORT_WEAR_MINUTES:
            return False
        kind = judge_day(steps=steps[day], worn=worn, shaken=shaken, turned=turned)
        return kind is DayKind.TRANSPORT

    return np.array([is_transport(day) for day in minutes.grid.day_slices], bool)


def check_days(
    minutes: Minutes, days: Columns, is_transport: NDArray[np.bool_], disagreeing: set[int]
) -> dict[str, NDArray[np.bool_]]:
    """For the tag of each concern, which of the days it is about."""
    starts = minutes.grid.day_starts
    is_long = days["wear_minutes"] >= _FEW_STEPS_MIN_WEAR_MINUTES
    few_steps = FEW_STEPS * np.minimum(days["wear_minutes"] / _FEW_STEPS_WEAR_MINUTES, 1)
    gait, still_gait = minutes.total("gait", starts), minutes.total("still_gait", starts).round(6)
    is_mostly_still = (still_gait >= round(_MIN_STILL_GAIT_MINUTES, 6)) & (still_gait > gait / 2)
    return {
        "transport": is_transport,
        "few steps": is_long & days["valid"] & (days["steps"] < few_steps),
        "many steps": days["steps"] > MANY_STEPS,
        "sensors disagree": np.array([day in disagreeing for day in minutes.grid.days], bool),
        "not searched": days["wear_minutes"] - minutes.total("searched", starts) > 1e-3,
        "still walk": is_mostly_still | (still_gait >= _MAX_STILL_GAIT_MINUTES),
    }


def disagreeing_days(minutes: Mapping[str, Minutes]) -> dict[str, set[int]]:
    """For each of a subject's locations, the local days on which its count is at odds.

    Two sensors are compared over the minutes in which both were worn. A sensor is at odds if it
    disagrees with more than half of the others. So of three, the odd one out is named, and of two,
    which cannot be told apart, both are.
    """
    # For each location and day, whether it disagreed with each sensor that it was set against.
    outcomes: dict[tuple[str, int], list[bool]] = defaultdict(list)
    sensors = [at for at, own in minutes.items() if at != COMBINED and len(own.steps)]
    for pair in combinations(sensors, 2):
        for day, disagrees in _compare_counts(minutes[pair[0]], minutes[pair[1]]):
            for location in pair:
                outcomes[location, day].append(disagrees)
    at_odds: dict[str, set[int]] = {location: set() for location in minutes}
    for (location, day), disagreed in outcomes.items():
        if sum(disagreed) > len(disagreed) / 2:
            at_odds[location].add(day)
    return at_odds


def _compare_counts(one: Minutes, other: Minutes) -> list[tuple[int, bool]]:
    """Each day on which both sensors were worn together, and whether their counts disagree."""
    lag = int(other.grid.elapsed_ns[0] - one.grid.elapsed_ns[0]) // MINUTE_NS
    in_one = np.arange(max(lag, 0), min(len(one.steps), lag + len(other.steps)))
    # A sensor that was worn for a part of the minute may have missed its steps.
    in_one = in_one[(one.searched[in_one] > 0.999) & (other.searched[in_one - lag] > 0.999)]
    days = one.grid.day[in_one]
    starts = run_starts(days)
    counts = np.add.reduceat(one.steps[in_one], starts)
    other_counts = np.add.reduceat(other.steps[in_one - lag], starts)
    allowed = np.maximum(
        MAX_DISAGREEMENT * np.maximum(counts, other_counts), _MIN_DISAGREEING_STEPS
    )
    disagrees = np.abs(counts - other_counts) > allowed
    return list(zip(days[starts].tolist(), disagrees.tolist(), strict=True))
