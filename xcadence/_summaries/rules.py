"""The choices that decide which days and frames count in a summary."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.errors import InputError

#: Tudor-Locke's valid day, which most studies of steps follow.
MIN_WEAR_HOURS = 10.0
#: The longest day is the one on which the clocks go back.
_LONGEST_DAY_HOURS = 25


@dataclass(frozen=True)
class Rules:
    """What makes a day valid, a cadence trusted and a sensor fit to be averaged.

    The fields are the options of `xcadence.daily` and `xcadence.by_subject`, and are checked here.
    """

    min_wear_hours: float = MIN_WEAR_HOURS
    days: tuple[int, int] | None = None
    min_confidence: float | None = None
    min_valid_days: int = 1

    def __post_init__(self) -> None:
        if not _is_between(self.min_wear_hours, 0, _LONGEST_DAY_HOURS):
            raise InputError(
                f"min_wear_hours is {self.min_wear_hours!r}, but a number of hours from 0 to "
                f"{_LONGEST_DAY_HOURS} is needed. The usual rule is min_wear_hours=10."
            )
        if self.days is not None and not _is_range_of_days(self.days):
            raise InputError(
                f"days is {self.days!r}, but a first and a last day, counted from 1, are needed. "
                "For the second to the eighth day, pass days=(2, 8)."
            )
        if self.min_confidence is not None and not _is_between(self.min_confidence, 0, 1):
            raise InputError(
                f"min_confidence is {self.min_confidence!r}, but a chance from 0 to 1 is needed, "
                "such as min_confidence=0.8."
            )
        if not _is_count(self.min_valid_days):
            raise InputError(
                f"min_valid_days is {self.min_valid_days!r}, but a whole number of days, 1 or "
                "more, is needed. Many studies ask for min_valid_days=4."
            )

    def check_result(self, result: xr.Dataset) -> None:
        """Refuse to filter by a confidence that the result does not have."""
        has_confidence = "confidence" in result and result.attrs.get("method") != "paper"
        if self.min_confidence is not None and not has_confidence:
            raise InputError(
                f"Got min_confidence={self.min_confidence:g}, but the result has no confidence, "
                "which only the default method gives. Drop min_confidence, or estimate again with "
                "method='robust'."
            )

    def includes(self, day_numbers: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Tell which of these days, counted from 1, are among those asked for."""
        if self.days is None:
            return np.ones(len(day_numbers), bool)
        first, last = self.days
        return (day_numbers >= first) & (day_numbers <= last)

    def trusted(self, cadence: NDArray[Any], confidence: NDArray[Any]) -> NDArray[Any]:
        """Return the cadence, with NaN in the frames whose confidence is too low."""
        if self.min_confidence is None:
            return cadence
        # In the confidence's own precision, so that a stored 0.7 passes min_confidence=0.7.
        return np.where(confidence >= confidence.dtype.type(self.min_confidence), cadence, np.nan)


def _is_between(value: object, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high


def _is_count(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


def _is_range_of_days(days: object) -> bool:
    if not isinstance(days, tuple | list) or len(days) != 2:
        return False
    return all(map(_is_count, days)) and days[0] <= days[1]
