"""Undo the jumps in a column of times: counters that wrap, midnights, and changes of the clocks.

Each class takes a file's batches in order, and remembers the jumps in those before.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, zone_offset_seconds
from xcadence._readers.damage import Damage

#: The sizes in bits of the counters that devices keep.
COUNTER_BITS = (8, 16, 24, 32)

#: A counter has wrapped if its fall, once undone, leaves a step of under this share of its range.
#: That allows for lost rows, while a clock that restarts seldom does so just at its top.
_WRAP_MARGIN = 1 / 32
#: A time of day that rises by over this share of a day is the return from one stray stamp.
_RETURN_SHARE = 0.96
#: A phone that samples now and then may be silent this long round a change of the clocks.
_SILENCE_NS = 15 * MINUTE_NS
#: Rows follow on within this time where a clock was changed later than the clocks on the wall.
_FOLLOWING_NS = 2 * SECOND_NS
#: The smallest change of the clocks anywhere is half an hour, and the largest is two.
_CHANGES_NS = (30 * MINUTE_NS - _SILENCE_NS, 2 * HOUR_NS + _SILENCE_NS)


class Midnights:
    """Counts on past the end of a day or an hour, for times that have no date."""

    def __init__(self, period_ns: int) -> None:
        self._period_ns = period_ns
        self._previous_ns: int | None = None
        self._n_periods = 0

    def undo(self, time_ns: NDArray[np.int64]) -> NDArray[np.int64]:
        """Give the next rows' times, counted from the first row's day."""
        steps, period = _steps(time_ns, self._previous_ns), self._period_ns
        falls = steps < -period // 2
        returns = (steps > period * _RETURN_SHARE) & (steps < period)
        n_periods = self._n_periods + np.cumsum(falls.astype(np.int64) - returns)
        self._previous_ns, self._n_periods = int(time_ns[-1]), int(n_periods[-1])
        return time_ns + n_periods * period


class CounterWraps:
    """Counts on where a counter of fixed size starts again from its lowest value."""

    def __init__(self, ranges_ns: Sequence[int]) -> None:
        self._ranges_ns = ranges_ns
        self._previous_ns: int | None = None
        self._added_ns = 0

    def undo(self, time_ns: NDArray[np.int64]) -> NDArray[np.int64]:
        """Give the next rows' times as if the counter had no end."""
        steps = _steps(time_ns, self._previous_ns)
        self._previous_ns = int(time_ns[-1])
        falls = np.flatnonzero(steps < 0)
        if not len(falls):
            return time_ns + self._added_ns
        tops = time_ns[falls] - steps[falls]
        # After one stray low stamp, the next is back above the top.
        is_lasting = time_ns[np.minimum(falls + 1, len(time_ns) - 1)] < tops
        added = np.zeros_like(time_ns)
        for range_ns in self._ranges_ns:
            rest = steps[falls] + range_ns
            fits = (tops < range_ns) & (rest > 0) & (rest <= _WRAP_MARGIN * range_ns)
            added[falls[fits & is_lasting]] = range_ns
        added = self._added_ns + added.cumsum()
        self._added_ns = int(added[-1])
        return np.asarray(time_ns + added)


class ClockChanges:
    """Keeps stamps that follow the clocks on the wall at the offset of their first row.

    Most devices never change their clocks, so only a jump that is really there is undone.
    """

    def __init__(self, timezone: str | None, damage: Damage) -> None:
        self._timezone, self._damage = timezone, damage
        self._previous_ns: int | None = None
        #: The offset from UTC that the stamps have now, and how far that is from the first one.
        self._offset_ns: int | None = None
        self._shift_ns = 0

    def undo(self, time_ns: NDArray[np.int64]) -> NDArray[np.int64]:
        """Give the next rows' times on a clock that runs evenly."""
        steps = _steps(time_ns, self._previous_ns)
        self._previous_ns = int(time_ns[-1])
        if self._timezone is not None and self._offset_ns is None:
            self._offset_ns = self._zone_offset_ns(int(np.median(time_ns[:5])))
        even_ns = time_ns - self._shift_ns
        for row in np.flatnonzero(np.abs(steps) >= _CHANGES_NS[0]):
            if abs(step := int(steps[row])) <= _CHANGES_NS[1]:
                change_ns = self._change_ns(int(time_ns[row]) - step, step)
                even_ns[row:] -= change_ns
                self._shift_ns += change_ns
        return even_ns

    def _change_ns(self, before_ns: int, step_ns: int) -> int:
        """Give how far the clock was put forward in this step from one row to the next."""
        if self._offset_ns is not None:
            # The change may be just about to happen on the wall, or the device may be late with it.
            is_late = self._zone_offset_ns(before_ns) != self._offset_ns
            after_ns = before_ns + max(step_ns, _SILENCE_NS)
            change_ns = self._zone_offset_ns(after_ns) - self._offset_ns
            if 0 <= step_ns - change_ns <= (_FOLLOWING_NS if is_late else _SILENCE_NS):
                self._offset_ns += change_ns
                return change_ns
        elif (
            0 <= (step_ns + HOUR_NS) % (2 * HOUR_NS) <= _FOLLOWING_NS
            and before_ns % DAY_NS < 4 * HOUR_NS
        ):
            when = np.datetime64(before_ns, "ns").astype("datetime64[m]")
            self._damage.note(
                f"The stamps jump by an hour after {when}. If the clocks changed then, give the "
                "timezone, and the jump will be undone."
            )
        return 0

    def _zone_offset_ns(self, wall_ns: int) -> int:
        assert self._timezone is not None
        return zone_offset_seconds(self._timezone, wall_ns) * SECOND_NS


def _steps(time_ns: NDArray[np.int64], previous_ns: int | None) -> NDArray[np.int64]:
    return np.diff(time_ns, prepend=time_ns[0] if previous_ns is None else previous_ns)
