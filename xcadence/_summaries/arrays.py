"""Small operations on arrays in which NaN means unknown."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def run_starts(keys: NDArray[Any]) -> NDArray[np.intp]:
    """The index at which each run of equal keys begins."""
    is_start = np.ones(len(keys), bool)
    is_start[1:] = keys[1:] != keys[:-1]
    return np.flatnonzero(is_start)


def zero_for_nan(values: NDArray[Any]) -> NDArray[Any]:
    """Prepare values to be summed. This is several times faster than `numpy.nan_to_num`."""
    return np.where(np.isnan(values), 0, values)


def ratio(total: Any, count: Any) -> NDArray[np.float64]:
    """Divide, giving NaN and no warning where there is nothing to divide by."""
    return np.asarray(total / np.where(count > 0, count, np.nan))


def mean_of_known(values: NDArray[Any], axis: int = 0) -> NDArray[np.float64]:
    """The mean of the values that are not NaN; NaN, without a warning, if there are none."""
    return ratio(zero_for_nan(values).sum(axis), (~np.isnan(values)).sum(axis))


def quantiles_of_known(values: NDArray[Any], shares: tuple[float, ...]) -> list[float]:
    """Interpolated quantiles of the values that are not NaN; NaN if there are none.

    `numpy.nanquantile` gives the same, but takes ten times as long on the few values of a short
    recording.
    """
    known = np.sort(values[~np.isnan(values)])
    if not len(known):
        return [np.nan] * len(shares)
    positions = np.multiply(shares, len(known) - 1)
    return list(np.interp(positions, np.arange(len(known)), known))
