"""Deciding which of a reader's rows can be used, and when each of them was sampled."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from copy import copy
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Self

import numpy as np

from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import InputError
from xcadence._model.units import check_rate
from xcadence._readers.base import Idle, Reader, Samples, naming_errors
from xcadence._readers.damage import Damage
from xcadence._readers.limits import MAX_SPAN_DAYS, MAX_SPAN_NS
from xcadence._readers.regularise.empty_rows import EmptyRows, bridge_holes
from xcadence._readers.regularise.rate import MIN_GAP_NS, RESOLUTION_NS, RateMeter
from xcadence._readers.regularise.respace import ArrivalStamps, CoarseStamps, with_next

#: Rows are judged in batches of a fixed size, so that how a reader cuts its pieces changes nothing.
BATCH_ROWS = 1 << 16
#: The first rows, from which the rate and the kind of stamps are found: 44 minutes at 100 Hz.
_HEAD_ROWS = 1 << 18
#: Times that were worked out from bursts are about this good: a Bluetooth connection's interval.
_ARRIVAL_RESOLUTION_NS = 30_000_000

_FAR = "Rows that were stamped over a year away from the rest were dropped"
_BACKWARD = "Rows that were stamped out of order were dropped"
_REPEATED = "Rows that repeated the stamp of the row before were dropped"
_LONE = "Rows that stood alone between gaps were dropped"
_BURSTS = (
    "The stamps come in bursts, so they are times of arrival. The rows were spaced evenly, and "
    "only pauses in which rows were lost are gaps."
)


@dataclass(frozen=True)
class RowRun(Samples):
    """Rows that know the range of their steps. Most need no closer look at any stage."""

    #: Bounds on the steps from row to row. A lone row has none, and counts as in order.
    shortest_step_ns: int
    longest_step_ns: int

    @classmethod
    def of(cls, rows: Samples) -> "RowRun":
        """Measure the steps of rows, unless that has been done."""
        if isinstance(rows, RowRun):
            return rows
        steps_ns = np.diff(rows.time_ns)
        shortest_ns, longest_ns = (steps_ns.min(), steps_ns.max()) if len(steps_ns) else (1, 0)
        return cls(rows.time_ns, rows.values, int(shortest_ns), int(longest_ns))


class Timeline:
    """A reader's rows, less the empty ones and those with wrong stamps, in strictly rising time.

    Opening reads the first rows, and gives the start and the rate. Use it in a ``with`` block.
    """

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.n_rows = 0
        #: The idle sleep that has been read. It runs ahead of the rows, and users consume it.
        self.idle: deque[Idle] = deque()
        self.stamp_error_ns = reader.header.stamp_error_seconds * SECOND_NS
        #: Once all rows are yielded, the last stamp of any empty rows that end the file.
        self.empty_until_ns: int | None = None
        #: All that the reader gave, if that was less than a batch. Opening then reads it all.
        self.all_pieces: list[Samples | Idle] | None = []
        self._resolution_ns = RESOLUTION_NS
        self._empty = EmptyRows()
        self._damage = Damage()
        self._batches = self._read_batches()
        try:
            self._open()
        except BaseException:
            self._batches.close()
            raise

    def _open(self) -> None:
        has_several = len(self.reader.header.locations) > 1
        head, batches = self._peek(bridge_holes(self._batches) if has_several else self._batches)
        steps_ns = np.diff(head.time_ns)
        # Most devices stamp each row at an even step, and need no closer look.
        is_even = 0 < int(steps_ns.max()) < 2 * int(steps_ns.min())
        if not is_even and (arrivals := ArrivalStamps.detect(head)):
            self._damage.note(_BURSTS)
            self._resolution_ns = _ARRIVAL_RESOLUTION_NS
            batches = arrivals.respace(self._drop_disordered(arrivals.reorder(batches)))
        else:
            head, batches = self._peek(self._drop_disordered(batches))
            if not is_even and (coarse := CoarseStamps.detect(head)):
                batches = coarse.respace(batches)
                self.stamp_error_ns = max(self.stamp_error_ns, coarse.period_ns)

        head, batches = self._peek(self._drop_repeated(batches))
        steps_ns = np.diff(head.time_ns)
        self._meter = RateMeter(steps_ns, self.stamp_error_ns, self._empty.count / self.n_rows)
        self.gap_ns = self._meter.gap_ns
        head_meter = copy(self._meter)
        head_meter.add(head.time_ns[1:], int(head.time_ns[0]), int(steps_ns.max()))
        with naming_errors(self.reader.path):
            self.rate = check_rate(
                head_meter.rate(self.reader.header.nominal_rate, self._resolution_ns)
            )

        head, self._trusted = self._peek(self._drop_lone(batches))
        self.start_ns = self._empty.start_before(int(head.time_ns[0]))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._batches.close()

    def __iter__(self) -> Iterator[tuple[bool, RowRun]]:
        """Yield rows that have no gap between them, and whether a gap comes before them."""
        last_ns = self.start_ns - self.gap_ns - 1
        for batch in map(RowRun.of, self._trusted):
            stamps = batch.time_ns
            follows_gap = int(stamps[0]) - last_ns > self.gap_ns
            self._meter.add(stamps, last_ns, batch.longest_step_ns)
            last_ns = int(stamps[-1])
            self.check_span(last_ns)
            if batch.longest_step_ns <= self.gap_ns:
                yield follows_gap, batch
                continue
            cuts = np.flatnonzero(np.diff(stamps) > self.gap_ns) + 1
            for first, stop in pairwise([0, *cuts, len(batch)]):
                yield follows_gap or first > 0, RowRun.of(batch[first:stop])
        self.empty_until_ns = self._empty.end_after(last_ns)

    def check_span(self, time_ns: int) -> None:
        """Refuse a recording that lasts until this time, if that is past the limit."""
        if time_ns - self.start_ns > MAX_SPAN_NS:
            raise InputError(
                f"{self.reader.path} spans more than {MAX_SPAN_DAYS} days, which is the limit. "
                "Check its stamps, or split it into visits with a subject name for each."
            )

    @property
    def measured_rate(self) -> float:
        """The rate over all the rows that have been yielded."""
        return self._meter.rate(self.reader.header.nominal_rate, self._resolution_ns)

    @property
    def damage(self) -> list[str]:
        """A sentence for each kind of damage met so far, by the reader or here."""
        return self.reader.damage.sentences() + self._damage.sentences()

    def _read_batches(self) -> Generator[Samples, None, None]:
        """Yield the rows that have values, in batches of ``BATCH_ROWS``."""
        held: list[Samples] = []
        n_held = 0
        for piece in self._filled_pieces():
            while n_held + len(piece) >= BATCH_ROWS:
                n_needed = BATCH_ROWS - n_held
                yield Samples.join([*held, piece[:n_needed]]) if n_held else piece[:n_needed]
                held, n_held, piece = [], 0, piece[n_needed:]
            held.append(piece)
            n_held += len(piece)
        if n_held:
            yield Samples.join(held)

    def _filled_pieces(self) -> Iterator[Samples]:
        pieces = (piece for piece in self.reader.pieces())
        with naming_errors(self.reader.path), closing(pieces):
            for piece in pieces:
                if isinstance(piece, Idle):
                    self.idle.append(piece)
                elif len(piece):
                    self.n_rows += len(piece)
                    yield self._empty.drop(piece)
                if self.all_pieces is not None and self.n_rows < BATCH_ROWS:
                    self.all_pieces.append(piece)
                else:
                    self.all_pieces = None
        if self._empty.all_there_is:
            # A sensor that recorded nothing still has a span, all of it missing.
            yield self._empty.all_there_is

    def _peek(self, batches: Iterator[Samples]) -> tuple[Samples, Iterator[Samples]]:
        """Return the first rows, and all the batches from the beginning."""
        head = []
        for batch in batches:
            head.append(batch)
            if sum(map(len, head)) >= _HEAD_ROWS:
                break
        if sum(map(len, head)) < 2:
            raise InputError(self._explain_too_few())
        return head[0] if len(head) == 1 else Samples.join(head), chain(head, batches)

    def _explain_too_few(self) -> str:
        n_filled = self.n_rows - self._empty.count
        if self.n_rows < 2 or n_filled == 1:
            problem = f"holds {n_filled or 'no'} samples, but two or more are needed"
            remedy = "Check that the device recorded, and copy the file again."
        else:
            problem = "has stamps that do not rise from row to row"
            remedy = "Sort the rows by time, oldest first, and check the column of times."
        return " ".join([f"{self.reader.path} {problem}.", *self.damage, remedy])

    def _drop_disordered(self, batches: Iterable[Samples]) -> Iterator[Samples]:
        """Drop rows that are far from the others or against their order, looking a batch ahead."""
        last_ns = None
        for batch, following in with_next(map(RowRun.of, batches)):
            both = [batch] if following is None else [batch, following]
            ends_ns = [int(each.time_ns[row]) for each in both for row in (0, -1)]
            is_sorted = ends_ns == sorted(ends_ns) and min(r.shortest_step_ns for r in both) >= 0
            first_ns = ends_ns[0] if last_ns is None else last_ns
            if is_sorted and first_ns <= ends_ns[0] and ends_ns[-1] <= first_ns + MAX_SPAN_NS:
                last_ns = ends_ns[1]
                yield batch
                continue

            stamps = np.concatenate([each.time_ns for each in both])
            centre_ns = int(np.sort(stamps)[(len(stamps) - 1) // 2]) if last_ns is None else last_ns
            keep = (stamps >= centre_ns - MAX_SPAN_NS) & (stamps <= centre_ns + MAX_SPAN_NS)
            n_near = int(keep[: len(batch)].sum())
            if last_ns is not None:
                keep &= stamps >= last_ns
            if not is_sorted:
                from xcadence._readers.regularise.kernels import in_order

                keep[keep] = in_order(stamps[keep], MIN_GAP_NS)
            kept = batch[keep[: len(batch)]]
            self._damage.add(_FAR, len(batch) - n_near)
            self._damage.add(_BACKWARD, n_near - len(kept))
            if kept:
                last_ns = int(kept.time_ns[-1])
                yield kept

    def _drop_repeated(self, batches: Iterable[Samples]) -> Iterator[Samples]:
        last_ns = None
        for batch in map(RowRun.of, batches):
            stamps = batch.time_ns
            kept: Samples = batch
            if batch.shortest_step_ns <= 0 or stamps[0] == last_ns:
                kept = batch[np.append(stamps[0] != last_ns, stamps[1:] != stamps[:-1])]
            self._damage.add(_REPEATED, len(batch) - len(kept))
            last_ns = stamps[-1]
            if kept:
                yield kept

    def _drop_lone(self, batches: Iterable[Samples]) -> Iterator[Samples]:
        """Drop rows with a gap on both sides: a wrong first or last stamp looks like that."""
        follows_gap = True
        for batch, following in with_next(map(RowRun.of, batches)):
            stamps = batch.time_ns
            ends_in_gap = not following or following.time_ns[0] - stamps[-1] > self.gap_ns
            if len(batch) > 1 and batch.longest_step_ns <= self.gap_ns:
                follows_gap = bool(ends_in_gap)
                yield batch
                continue
            is_gap = np.concatenate([[follows_gap], np.diff(stamps) > self.gap_ns, [ends_in_gap]])
            is_lone = is_gap[:-1] & is_gap[1:]
            if self.idle and is_lone.any():
                # A row that falls asleep at once is the value that its sleep holds.
                starts = np.sort([idle.start_ns for idle in self.idle])
                wait_ns = starts.take(np.searchsorted(starts, stamps), mode="clip") - stamps
                is_lone &= (wait_ns < 0) | (wait_ns > self.gap_ns)
            self._damage.add(_LONE, int(np.count_nonzero(is_lone)))
            follows_gap = bool(ends_in_gap)
            if kept := batch[~is_lone]:
                yield kept
