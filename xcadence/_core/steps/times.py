"""From the phase at each frame to the time of each step, for many bouts at once."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

#: The steps that are listed for a bout differ from its count of steps by less than this.
_MAX_EXCESS_STEPS = 2
#: The phase takes about this many steps to slip by one.
_SLIP_STEPS = 4.0


class Footfalls(NamedTuple):
    """The steps of some bouts, in order. Each array has one value for each step."""

    #: The bout's place among those given.
    bout: NDArray[np.intp]
    #: The last frame at or before the step.
    frame: NDArray[np.intp]
    #: How far the step lies from that frame to the next, from 0 up to 1.
    share: NDArray[np.float64]
    #: Whether the phase was measured on both sides of the step, rather than run on by cadence.
    is_measured: NDArray[np.bool_]


def footfalls(phase: NDArray[Any], steps: NDArray[Any], starts: NDArray[np.intp]) -> Footfalls:
    """Place a step wherever the phase passes zero.

    A bout lasts from its first frame to one hop after its last, as it does in the tables.

    Parameters
    ----------
    phase : (frames,) float
        The share of a step that has passed at each walking frame, bout after bout. Across NaN the
        phase runs on at the speed of ``steps``.
    steps : (frames,) float
        The steps in each frame, which tell how many whole turns lie between two phases.
    starts : (bouts,) int
        The first frame of each bout.

    Examples
    --------
    >>> found = footfalls(np.array([0.5, 0.5, 0.75]), np.array([1, 1, 1.25]), np.array([0]))
    >>> found.frame + found.share
    array([0.5, 1.4, 2.2])
    """
    lengths = np.diff(starts, append=len(phase))
    bout = np.repeat(np.arange(len(starts)), lengths)
    last = starts + lengths - 1
    steps = np.nan_to_num(steps.astype(np.float64))
    expected = (steps + np.roll(steps, -1)) / 2
    expected[last] = steps[last]

    is_known = np.isfinite(phase)
    phase = _filled(phase.astype(np.float64), expected, bout, starts)
    # Of all the advances that lead from one phase to the next, take the nearest to the expected.
    surplus = np.roll(phase, -1) - phase - expected
    surplus -= np.rint(surplus)
    surplus[last] = 0
    is_measured = is_known & np.roll(is_known, -1)
    is_measured[last] = False

    n_listed = np.ceil(phase[starts] + np.add.reduceat(expected + surplus, starts))
    excess = n_listed - np.ceil(phase[starts]) - np.add.reduceat(steps, starts)
    for each in np.flatnonzero(np.abs(excess) >= _MAX_EXCESS_STEPS):
        frames = slice(starts[each], last[each])
        n_turns = int(excess[each] - np.sign(excess[each]) * (_MAX_EXCESS_STEPS - 1))
        is_measured[frames] &= ~_undo_slips(surplus[frames], n_turns, expected[frames].mean())

    advance = expected + surplus
    # The number of whole steps before each frame, and before the end of its hop. At short hops the
    # phase can run backwards for a moment, and must not then pass the same step twice.
    travelled = np.cumsum(advance) - advance
    turns = np.rint(travelled - travelled[starts][bout] + phase[starts][bout] - phase)
    low = turns + phase
    high = np.roll(low, -1)
    high[last] = low[last] + advance[last]
    apart = bout * (np.abs(high).max(initial=0) * 2 + 4).round()
    passed = np.maximum.accumulate(np.maximum(np.ceil(high), np.ceil(low)) + apart) - apart
    before = np.roll(passed, 1)
    before[starts] = np.ceil(low[starts])
    counts = (passed - before).astype(np.intp)

    frame = np.repeat(np.arange(len(phase)), counts)
    number = before[frame] + np.arange(len(frame)) - (np.cumsum(counts) - counts)[frame]
    share = (number - low[frame]) / (high - low)[frame]
    return Footfalls(bout[frame], frame, share, is_measured[frame])


def _filled(
    phase: NDArray[np.float64],
    expected: NDArray[np.float64],
    bout: NDArray[np.intp],
    starts: NDArray[np.intp],
) -> NDArray[np.float64]:
    """Run the phase on through its NaNs from the last known one, or from the start of the bout."""
    is_unknown = np.isnan(phase)
    if not is_unknown.any():
        return phase
    source = np.maximum.accumulate(np.where(is_unknown, starts[bout], np.arange(len(phase))))
    travelled = np.cumsum(expected) - expected
    return np.asarray((np.nan_to_num(phase[source]) + travelled - travelled[source]) % 1)


def _undo_slips(
    surplus: NDArray[np.float64], n_turns: int, steps_per_frame: float
) -> NDArray[np.bool_]:
    """Take whole turns out of a bout's surplus, in place, and mark the frames that changed.

    Each turn goes where the phase ran furthest from the cadence, which is where it is least sure.
    Taking out whole turns leaves all the other steps where they were.
    """
    is_changed = np.zeros(len(surplus), bool)
    width = int(np.clip(_SLIP_STEPS / steps_per_frame, 1, len(surplus)))
    sign = np.sign(n_turns)
    for _ in range(abs(n_turns)):
        gained = np.append(0, np.cumsum(sign * surplus))
        start = np.argmax(gained[width:] - gained[:-width])
        surplus[start : start + width] -= sign / width
        is_changed[start : start + width] = True
    return is_changed
