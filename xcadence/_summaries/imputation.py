"""Estimate the steps of unworn time from the same time of day on a sensor's other days."""

import numpy as np
from numpy.typing import NDArray

from xcadence._summaries.arrays import ratio, zero_for_nan
from xcadence._summaries.minutes import MINUTES_PER_DAY, Minutes


def impute_steps(minutes: Minutes, *, is_donor: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The steps to add to each day for the time in which the sensor was not worn.

    An unworn or missing minute gets the mean steps of that minute of the clock, over the other
    days on which it was worn. As in GGIR, a minute that was worn on no other day gets none: a
    sensor that comes off every night has missed sleep, not walking.

    Parameters
    ----------
    minutes : Minutes
    is_donor : (days,) bool
        The days whose steps may stand in for those of others.

    Returns
    -------
    (days,) float
        NaN throughout if some worn time was not searched. The minutes that were searched are then
        the labelled ones, and are no sample of the rest.
    """
    n_days = len(is_donor)
    if (minutes.worn - minutes.searched > 1e-6).any():
        return np.full(n_days, np.nan)
    if n_days < 2:
        return np.zeros(n_days)
    minute_of_day = minutes.grid.minute_of_day
    cells = minutes.grid.day_rows * MINUTES_PER_DAY + minute_of_day

    def by_day_and_minute(values: NDArray[np.float64]) -> NDArray[np.float64]:
        sums = np.bincount(cells, values, n_days * MINUTES_PER_DAY)
        return np.asarray(sums, np.float64).reshape(n_days, MINUTES_PER_DAY)

    unworn = by_day_and_minute((1 - minutes.worn).clip(0))
    # The first and the last day are filled to midnight, though the recording does not reach it.
    unworn[0, : minute_of_day[0]] = unworn[-1, minute_of_day[-1] + 1 :] = 1
    steps, worn = (
        by_day_and_minute(values) * is_donor[:, None] for values in (minutes.steps, minutes.worn)
    )
    # Rounding keeps what is left of a subtraction from passing for a moment of wear.
    rates = ratio(steps.sum(axis=0) - steps, (worn.sum(axis=0) - worn).round(9))
    return np.asarray((unworn * zero_for_nan(rates)).sum(axis=1).round(9))
