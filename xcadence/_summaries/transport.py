"""Telling a day in the post from a day of a person who hardly walks.

A sensor in the post moves often enough to pass as worn. It takes almost no steps, but neither does
a bedridden person. The difference lies in when it moves: a parcel is shaken for many minutes on end
while it rides, and lies untouched in between, whereas a person also stirs and turns over at rest.
docs/wear.md has the checks behind each threshold.
"""

from enum import Enum

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

#: Vehicles give a few dozen false steps a day, and a courier's own add some hundred.
FEW_STEPS = 500

#: A minute may be part of a ride if this much of it moves.
_MOVING_SHARE = 0.5
#: A ride goes on through stops of up to two minutes, and lasts three or more. Turning over in bed
#: takes seconds.
_MAX_STOP_MINUTES, _MIN_RIDE_MINUTES = 2, 3
#: With less riding than this in a day, there is no sign of a journey.
_MIN_DAY_RIDE_MINUTES = 20
#: Of a parcel's minutes with any movement, at least this share lie in its rides.
_MIN_RIDE_SHARE = 2 / 3
#: A parcel is turned over a few times between its rides, when it is sorted.
_MAX_TURNS_AT_REST = 12
#: A busy person who does not walk also moves for minutes on end, but keeps changing posture. Rides
#: with a turn in over this share of their minutes therefore need more evidence: hours of rest with
#: at most one turn an hour, which is fewer than sleepers make.
_BUSY_TURN_SHARE, _MIN_REST_HOURS = 0.1, 3.0
#: A parcel may also be knocked now and then without riding far. Nobody lies in one posture for ten
#: hours and stirs in under a tenth of the minutes: even a helpless patient is turned by carers.
_LONG_WEAR_MINUTES, _MAX_TURNS_IN_ALL, _RARE_SHARE = 600, 1, 0.1


class DayKind(Enum):
    """What a day's movement looks like."""

    ORDINARY = "ordinary"
    #: Worn with almost no steps, as far as can be told. The day is kept, with a concern.
    INACTIVE = "inactive"
    #: Carried, but not on a body. The day is not valid.
    TRANSPORT = "transport"


def judge_day(
    *,
    steps: NDArray[np.float64],
    worn: NDArray[np.float64],
    shaken: NDArray[np.float64],
    turned: NDArray[np.float64],
) -> DayKind:
    """Judge one sensor's day from its minutes.

    Parameters
    ----------
    steps : (minutes,) float
        NaN where walking was not searched for.
    worn, shaken, turned : (minutes,) float
        The share of each minute that is worn, and that is worn and has each of these flags.

    Examples
    --------
    Ten minutes of shaking in each hour, and nothing else:

    >>> none, shaken = np.zeros(1440), (np.arange(1440) % 60 < 10) * 1.0
    >>> judge_day(steps=none, worn=none + 1, shaken=shaken, turned=none).name
    'TRANSPORT'
    >>> judge_day(steps=none, worn=none + 1, shaken=none, turned=none).name
    'INACTIVE'
    """
    if np.nansum(steps) >= FEW_STEPS or not worn.any():
        return DayKind.ORDINARY
    evidence = (worn, shaken + turned, turned > 0)
    if _only_rides(*evidence) or _is_only_knocked(*evidence):
        return DayKind.TRANSPORT
    # Few steps say nothing about a day that was mostly not searched.
    is_searched = worn[np.isfinite(steps)].sum() > worn.sum() / 2
    return DayKind.INACTIVE if is_searched else DayKind.ORDINARY


def _is_only_knocked(
    worn: NDArray[np.float64], moving: NDArray[np.float64], has_turn: NDArray[np.bool_]
) -> bool:
    """Tell whether a sensor lay in one posture all day, and was shaken now and then."""
    return bool(
        worn.sum() >= _LONG_WEAR_MINUTES
        and np.count_nonzero(has_turn) <= _MAX_TURNS_IN_ALL
        and 0 < np.count_nonzero(moving) < _RARE_SHARE * worn.sum()
    )


def _only_rides(
    worn: NDArray[np.float64], moving: NDArray[np.float64], has_turn: NDArray[np.bool_]
) -> bool:
    """Tell whether a sensor moved in long spells, and hardly at all between them."""
    is_ride = _rides(moving >= _MOVING_SHARE)
    # The minutes on either side hold the loading and unloading.
    is_rest = ~ndimage.binary_dilation(is_ride)
    n_riding, n_stirring = np.count_nonzero(is_ride), np.count_nonzero(moving[is_rest])
    if n_riding < max(_MIN_DAY_RIDE_MINUTES, _MIN_RIDE_SHARE * (n_riding + n_stirring)):
        return False
    n_turns_at_rest, rest_hours = np.count_nonzero(has_turn[is_rest]), worn[is_rest].sum() / 60
    if n_turns_at_rest > _MAX_TURNS_AT_REST:
        return False
    if has_turn[is_ride].mean() > _BUSY_TURN_SHARE:
        return bool(rest_hours >= max(_MIN_REST_HOURS, n_turns_at_rest))
    return True


def _rides(is_moving: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Flag the minutes in long spells of movement, with the short stops between such spells."""
    spells = ndimage.binary_opening(is_moving, np.ones(_MIN_RIDE_MINUTES))
    # Movement that is only a short stop away from a spell belongs to the same ride.
    reachable = is_moving | ndimage.binary_closing(is_moving, np.ones(_MAX_STOP_MINUTES + 1))
    return np.asarray(ndimage.binary_propagation(spells, mask=reachable))
