"""Measuring a sensor's true rate from its stamps."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS

#: A step between rows is a gap if it is longer than both of these. Phones often stall for less,
#: and a curve through so short a hole cannot invent or hide a step.
MIN_GAP_NS = 150_000_000
_MIN_GAP_PERIODS = 3.5
#: Stamps are taken to be no finer than milliseconds.
RESOLUTION_NS = 1_000_000
#: The share of steps that must be alike, for longer ones to mean that rows were lost.
_EVEN_SHARE = 0.9
#: Empty rows excuse up to this share of longer steps, which leaves most steps the sensor's own.
_MAX_ABSENT_SHARE = 0.3
#: A rate is never rounded by more than this share of itself: 3.6 s in an hour.
_MAX_ROUNDING = 1e-3
#: The chance that is allowed for a fraction such as 600/7 to fit the stamps by accident. There are
#: about as many fractions in one hertz as the square of their largest denominator.
_CHANCE_OF_A_FALSE_FIT = 0.05
_MAX_DENOMINATOR = 100


class RateMeter:
    """Count over duration, in stretches without gaps.

    The typical step would not do: for 80 Hz stamped in milliseconds it is 12 ms, or 83.3 Hz.

    Parameters
    ----------
    steps_ns : ndarray
        The first steps between rows, all above zero. They decide what counts as a gap.
    stamp_error_ns : float
        How far a stamp may be off. A step that is longer by no more than this has lost no row.
    absent_share : float
        The share of the rows that were left out for having no values.
    """

    def __init__(
        self, steps_ns: NDArray[np.int64], stamp_error_ns: float, absent_share: float
    ) -> None:
        typical = float(np.median(steps_ns))
        self.gap_ns = max(MIN_GAP_NS, round(_MIN_GAP_PERIODS * typical))
        alike_share = np.mean(np.abs(steps_ns - typical) <= RESOLUTION_NS)
        is_even = alike_share >= _EVEN_SHARE - min(absent_share, _MAX_ABSENT_SHARE)
        longest_even_ns = min(self.gap_ns, typical + max(typical / 2, stamp_error_ns))
        self._longest_ns = longest_even_ns if is_even else self.gap_ns
        self._n_steps = self._duration_ns = self._n_breaks = 0

    def add(self, time_ns: NDArray[np.int64], previous_ns: int, longest_step_ns: int) -> None:
        """Take further rows into account, which are no further apart than ``longest_step_ns``."""
        # Among rows that are all close together, only the first can follow a break.
        is_unbroken = longest_step_ns <= self._longest_ns
        steps_ns = np.diff(time_ns[:1] if is_unbroken else time_ns, prepend=previous_ns)
        breaks = steps_ns[steps_ns > self._longest_ns]
        self._n_steps += len(time_ns) - len(breaks)
        self._duration_ns += int(time_ns[-1]) - previous_ns - int(breaks.sum())
        self._n_breaks += len(breaks)

    def rate(self, nominal_rate: float | None, resolution_ns: int) -> float:
        """Return the rate in Hz: the nominal or a round one, if stamps so fine fit that as well."""
        rate = self._n_steps * SECOND_NS / self._duration_ns
        # Each stretch adds the rounding of its end stamps to the duration.
        error_ns = math.sqrt(self._n_breaks + 1) * resolution_ns
        doubt = rate * min(_MAX_ROUNDING, error_ns / self._duration_ns)
        denominator = int(math.sqrt(_CHANCE_OF_A_FALSE_FIT / doubt))
        denominator = min(_MAX_DENOMINATOR, max(1, denominator))
        for candidate in (nominal_rate, Fraction(rate).limit_denominator(denominator)):
            if candidate and abs(candidate - rate) <= doubt:
                return float(candidate)
        return rate
