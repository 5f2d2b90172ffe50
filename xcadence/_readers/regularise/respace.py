"""Finding when rows were sampled, if their stamps are too coarse or only say when they arrived."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._readers.base import Samples
from xcadence._readers.regularise.rate import MIN_GAP_NS, RESOLUTION_NS

AnySamples = TypeVar("AnySamples", bound=Samples)

#: Stamps are coarse, or come in bursts, if this share of rows follow the one before at once. With
#: two rows for each stamp it is a half, and with uneven but true stamps it is under a tenth.
_CROWDED_SHARE = 0.2
#: A step of more ticks than this skips a tick, and a tick with less than this share of the usual
#: rows is incomplete.
_SKIP_TICKS = 1.5
_COMPLETE_SHARE = 0.5
#: A minute at the highest rate. More rows under one stamp mean that the clock has stopped.
_MAX_ROWS_PER_TICK = 600_000

#: Watches and Bluetooth sensors send their rows at least this often. A longer pause may still be
#: made up for, but it is left out when the rate is first judged.
_MAX_BURST_NS = 2 * SECOND_NS
#: Some send far less often, and show it by pausing for this share of the time or more.
_MAX_SLOW_BURST_NS, _PAUSED_SHARE = 15 * SECOND_NS, 0.8
#: A step under this share of the period puts two rows in the same burst.
_QUICK_SHARE = 1 / 3
#: Fewer quick steps than this are a few wrong stamps.
_MIN_QUICK_STEPS = 8
#: A link that has stalled catches up within this time, and half as long again as the stall.
_CATCH_UP_NS = 5 * SECOND_NS
#: Bursts that are seconds apart may be late by this share of the pause, with no row lost.
_PAUSE_JITTER = 0.1
#: The delay is judged over this long: many bursts, but too short for a sensor's rate to drift.
_KNOT_NS = 5 * SECOND_NS
#: Rows are never early, so the least delayed ones show the true time. This quantile stands for
#: the least, without resting on one stamp.
_PROMPT_QUANTILE = 0.05
#: Packets overtake each other by less than this many rows.
_REORDERED_ROWS = 2048


@dataclass(frozen=True)
class CoarseStamps:
    """Stamps that tick more slowly than the sensor, as when a spreadsheet kept whole seconds."""

    tick_ns: float
    period_ns: float

    @classmethod
    def detect(cls, rows: Samples) -> Self | None:
        """Return the coarse clock of a file's first rows, or ``None`` if its stamps are fine."""
        steps = np.diff(rows.time_ns)
        is_repeat = steps == 0
        if is_repeat.all() or is_repeat.mean() < _CROWDED_SHARE:
            return None
        # Rows that were written twice share their values too, which other neighbours do not.
        is_copy = (rows.values[..., 1:] == rows.values[..., :-1]).all(axis=(0, 1))
        if is_copy[is_repeat].mean() > 0.99 > is_copy[~is_repeat].mean():
            return None
        ticks, counts = steps[~is_repeat], np.diff(_first_rows(rows.time_ns))
        tick_ns = float(np.quantile(ticks, 0.5, method="lower"))
        is_whole = ticks <= _SKIP_TICKS * tick_ns
        # A recording starts in the middle of a tick, so its first one counts only if it is alone.
        is_whole[0] &= is_whole.sum() == 1
        return cls(tick_ns, float(ticks[is_whole].sum() / counts[is_whole].sum()))

    def respace(self, batches: Iterable[Samples]) -> Iterator[Samples]:
        """Space the rows of each tick evenly."""
        held: list[Samples] = []
        previous_ns = -np.inf
        for batch in batches:
            rows = Samples.join([*held, batch])
            # The last tick may go on in the next batch, so its rows wait.
            cut = int(np.searchsorted(rows.time_ns, rows.time_ns[-1]))
            if cut:
                yield self._spread(rows[:cut], previous_ns, int(rows.time_ns[cut]))
                previous_ns = int(rows.time_ns[cut - 1])
            held = [rows[cut : cut + _MAX_ROWS_PER_TICK]]
        for rows in held:
            yield self._spread(rows, previous_ns, np.inf)

    def _spread(self, rows: Samples, previous_ns: float, next_ns: float) -> Samples:
        firsts = _first_rows(rows.time_ns)
        counts = np.diff(firsts, append=len(rows))
        stamps = rows.time_ns[firsts]
        steps = np.r_[int(stamps[0]) - previous_ns, np.diff(stamps), next_ns - int(stamps[-1])]
        continues = steps <= _SKIP_TICKS * self.tick_ns
        has_previous, has_next, room = continues[:-1], continues[1:], steps[1:]
        is_complete = has_previous & has_next & (counts * self.period_ns >= _COMPLETE_SHARE * room)
        period = np.where(is_complete, room / counts, np.minimum(room / counts, self.period_ns))
        # Rows that open a stretch belong at the end of their tick.
        delay = np.where(has_next & ~has_previous, room - counts * period, 0)
        within = np.arange(len(rows)) - firsts.repeat(counts)
        offsets = delay.repeat(counts) + within * period.repeat(counts)
        return Samples(rows.time_ns + np.rint(offsets).astype(np.int64), rows.values)


@dataclass(frozen=True)
class ArrivalStamps:
    """Stamps that a phone or computer gave to evenly sampled rows when they arrived, in bursts.

    A row's delay is its stamp less its number times the period. After a mere pause in delivery the
    delay falls back to what it was. If it stays higher, rows were lost, and that is a gap.
    """

    period_ns: float
    #: The time over which the delay is judged, which spans several bursts.
    knot_ns: float
    #: Whether rows that are out of order belong where their stamps say, not where they stand.
    follows_stamps: bool

    @classmethod
    def detect(cls, rows: Samples) -> Self | None:
        """Return the bursts of a file's first rows, or ``None`` if its stamps are the sensor's."""
        order = _local_order(rows.time_ns)
        stamps = rows.time_ns[order]
        steps = np.diff(stamps)
        is_near, longest_ns = _steps_without_gaps(steps)
        period_ns = _rough_period(steps[is_near])
        is_quick = is_near & (steps < _QUICK_SHARE * period_ns)
        if is_quick.sum() < _MIN_QUICK_STEPS or period_ns > MIN_GAP_NS:
            return None
        paused_ns = steps[is_near & (steps > MIN_GAP_NS)].sum()
        makes_up_for_pauses = 0 < paused_ns < 2 * is_quick.sum() * period_ns
        if is_quick.mean() < _CROWDED_SHARE and not makes_up_for_pauses:
            return None
        if _is_steady(steps[is_near]) or _is_ticking(stamps):
            return None

        as_written, as_stamped = _changes(rows.values), _changes(rows.values[..., order])
        follows_stamps = bool(as_stamped.sum() < as_written.sum())
        changes = as_stamped if follows_stamps else as_written
        # If the stamps were true, the values would hardly change over a quick step.
        if changes[is_quick].mean() < changes[is_near & ~is_quick].mean() / 2:
            return None
        # Pauses in which rows were lost have made the period too long, so measure it without them.
        for _ in range(2):
            period_ns = _period_between(stamps, _losses(stamps, period_ns)) or period_ns
        return cls(period_ns, _KNOT_NS * longest_ns / _MAX_BURST_NS, follows_stamps)

    def reorder(self, batches: Iterable[Samples]) -> Iterator[Samples]:
        """Put back in order the packets that overtook each other."""
        held: list[Samples] = []
        for batch in batches:
            rows = Samples.join([*held, batch])
            order = _local_order(rows.time_ns)
            values = rows.values[..., order] if self.follows_stamps else rows.values
            rows = Samples(rows.time_ns[order], values)
            if len(rows) > _REORDERED_ROWS:
                yield rows[:-_REORDERED_ROWS]
            held = [rows[-_REORDERED_ROWS:]]
        yield from held

    def respace(self, batches: Iterable[Samples]) -> Iterator[Samples]:
        """Space rows evenly between the gaps. Their stamps must not fall."""
        last: tuple[int, int] | None = None
        for batch, following in with_next(batches):
            # The row before the batch comes along, with its new stamp, so that the two join.
            before = [] if last is None else [last[0]]
            after = [] if following is None else [following.time_ns]
            stamps = np.concatenate([np.array(before, np.int64), batch.time_ns, *after])
            even = self._even(stamps, None if last is None else last[1])
            even = even[len(before) : len(before) + len(batch)]
            last = int(batch.time_ns[-1]), int(even[-1])
            yield Samples(even, batch.values)

    def _even(self, stamps: NDArray[np.int64], first_ns: int | None) -> NDArray[np.int64]:
        """Give the times of sampling. ``first_ns`` is that of the first row, if it is settled."""
        even = np.empty_like(stamps)
        for first, stop in pairwise([0, *_losses(stamps, self.period_ns), len(stamps)]):
            rows = np.arange(stop - first)
            delays = stamps[first:stop] - stamps[first] - rows * self.period_ns
            n_knots = max(1, min(len(rows), round(len(rows) * self.period_ns / self.knot_ns)))
            knots = [block.mean() for block in np.array_split(rows, n_knots)]
            least = [np.quantile(b, _PROMPT_QUANTILE) for b in np.array_split(delays, n_knots)]
            if first == 0 and first_ns is not None:
                knots, least = [0, *knots], [first_ns - stamps[0], *least]
            elapsed = rows * self.period_ns + np.interp(rows, knots, least)
            even[first:stop] = stamps[first] + np.rint(elapsed).astype(np.int64)
        return np.maximum.accumulate(even)


def with_next(batches: Iterable[AnySamples]) -> Iterator[tuple[AnySamples, AnySamples | None]]:
    """Pair each batch with the one that follows it, if any."""
    for batch, following in pairwise(chain(batches, [None])):
        assert batch is not None
        yield batch, following


def _first_rows(time_ns: NDArray[np.int64]) -> NDArray[np.intp]:
    return np.flatnonzero(np.r_[True, time_ns[1:] != time_ns[:-1]])


def _changes(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Give how much the values change from each row to the next."""
    return np.asarray(np.nansum(np.abs(np.diff(values)), axis=(0, 1)))


def _local_order(time_ns: NDArray[np.int64]) -> NDArray[np.intp]:
    """Sort rows by their stamps, but never across a jump, which is a gap or a wrong stamp."""
    groups = np.r_[0, np.cumsum(np.abs(np.diff(time_ns)) > _MAX_BURST_NS)]
    return np.lexsort((time_ns, groups))


def _steps_without_gaps(steps: NDArray[np.int64]) -> tuple[NDArray[np.bool_], float]:
    """Tell the steps within and between bursts, and give the longest pause that is usual."""
    is_near = (steps >= 0) & (steps <= _MAX_BURST_NS)
    is_slow = (steps > _MAX_BURST_NS) & (steps <= _MAX_SLOW_BURST_NS)
    if is_slow.sum() > 2 and steps[is_slow].sum() > _PAUSED_SHARE * steps[is_near | is_slow].sum():
        return is_near | is_slow, float(np.median(steps[is_slow]))
    return is_near, _MAX_BURST_NS


def _rough_period(steps: NDArray[np.int64]) -> float:
    """Give the mean step over whole bursts, each with the pause that follows it."""
    pauses = np.flatnonzero(steps > MIN_GAP_NS)
    if len(pauses) > 2 and pauses[-1] - pauses[0] > len(steps) / 2:
        steps = steps[pauses[0] + 1 : pauses[-1] + 1]
    return float(steps.mean()) if len(steps) else 0.0


def _is_steady(steps: NDArray[np.int64]) -> bool:
    """Tell a sensor that samples evenly while it is on, and is switched off in between."""
    typical = np.median(steps)
    is_alike = np.abs(steps - typical) <= RESOLUTION_NS
    is_never_quick = np.mean(steps < typical / 2) < 0.001
    return bool(typical > 2.5 * RESOLUTION_NS and is_alike.mean() > 0.9 and is_never_quick)


def _is_ticking(stamps: NDArray[np.int64]) -> bool:
    """Tell stamps that are merely coarse: their ticks are alike, and none has a backlog of rows."""
    firsts = _first_rows(stamps)
    ticks, counts = np.diff(stamps[firsts]), np.diff(firsts, append=len(stamps))
    if len(firsts) > (1 - _CROWDED_SHARE) * len(stamps):
        return False
    is_alike = np.abs(ticks - np.median(ticks)) <= RESOLUTION_NS
    has_backlog = counts.max() > _SKIP_TICKS * np.median(counts) + 1
    return bool(len(ticks) < 3 or (is_alike.mean() > 0.75 and not has_backlog))


def _losses(stamps: NDArray[np.int64], period_ns: float) -> NDArray[np.intp]:
    """Give the rows that follow a pause for which the later rows never make up."""
    steps = np.diff(stamps)
    after = np.flatnonzero(steps > MIN_GAP_NS) + 1
    if not len(after):
        return after
    delays = stamps - stamps[0] - np.arange(len(stamps)) * period_ns
    reach = np.ceil((_CATCH_UP_NS + 1.5 * steps[after - 1]) / period_ns).astype(np.intp)
    spans = np.c_[after, np.minimum(after + reach, len(stamps))]
    least = np.minimum.reduceat(np.r_[delays, np.inf], spans.ravel())[::2]
    # A file can end within a burst, before its rows have had time to catch up.
    is_last = (len(stamps) - after) * period_ns < _MAX_BURST_NS
    allowed_ns = np.maximum(MIN_GAP_NS, _PAUSE_JITTER * steps[after - 1])
    allowed_ns[is_last] = np.maximum(allowed_ns[is_last], _MAX_BURST_NS)
    return np.asarray(after[least - delays[after - 1] > allowed_ns])


def _period_between(stamps: NDArray[np.int64], losses: NDArray[np.intp]) -> float | None:
    """Fit one slope to the stamps of all the stretches between losses."""
    jumps = np.flatnonzero(np.diff(stamps) < 0) + 1
    products = squares = 0.0
    for stretch in np.split(stamps, np.union1d(losses, jumps)):
        rows = np.arange(len(stretch)) - (len(stretch) - 1) / 2
        products += float(rows @ (stretch - stretch[0]))
        squares += float(rows @ rows)
    return products / squares if products > 0 else None
