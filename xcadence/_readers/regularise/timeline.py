"""Deciding which of a reader's rows have stamps that can be trusted."""

from collections import Counter, deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain, pairwise
from typing import Self

import numpy as np

from xcadence._model.errors import InputError
from xcadence._model.units import check_rate
from xcadence._readers.base import NS_PER_SECOND, Idle, Reader, Samples
from xcadence._readers.limits import MAX_SPAN_DAYS, MAX_SPAN_NS
from xcadence._readers.registry import blaming
from xcadence._readers.regularise.rate import MIN_GAP_NS, RateMeter
from xcadence._readers.regularise.repeats import CoarseClock

#: Rows are judged in batches of a fixed size, so that how a reader cuts its pieces changes nothing.
BATCH_ROWS = 1 << 16
#: The first rows, from which the rate and the kind of stamps are found: 44 minutes at 100 Hz.
_HEAD_ROWS = 1 << 18

_FAR = "were stamped over a year away from the rest"
_BACKWARD = "were stamped out of order"
_REPEATED = "repeated the stamp of the row before"
_LONE = "stood alone between gaps"


class Timeline:
    """A reader's rows, less those with wrong stamps, in strictly rising time.

    Opening reads the first rows, and gives the start and the rate. Use it in a ``with`` block.
    """

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.n_rows = 0
        #: The idle sleep that has been read. It runs ahead of the rows, and users consume it.
        self.idle: deque[Idle] = deque()
        self.stamp_error_ns = reader.header.stamp_error_seconds * NS_PER_SECOND
        self._dropped: Counter[str] = Counter()
        self._batches = self._read_batches()
        try:
            self._open()
        except BaseException:
            self._batches.close()
            raise

    def _open(self) -> None:
        head, batches = self._peek(self._drop_disordered(self._batches))
        if clock := CoarseClock.detect(head):
            batches = clock.spread(batches)
            self.stamp_error_ns = max(self.stamp_error_ns, clock.period_ns)
        head, batches = self._peek(self._drop_repeated(batches))
        steps_ns = np.diff(head.time_ns)
        self._meter, head_meter = (RateMeter(steps_ns, self.stamp_error_ns) for _ in range(2))
        head_meter.add(steps_ns)
        self.gap_ns = self._meter.gap_ns
        with blaming(self.reader.path):
            self.rate = check_rate(head_meter.rate(self.reader.header.nominal_rate))
        head, self._trusted = self._peek(self._drop_lone(batches))
        self.start_ns = int(head.time_ns[0])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._batches.close()

    def __iter__(self) -> Iterator[tuple[bool, Samples]]:
        """Yield rows that have no gap between them, and whether a gap comes before them."""
        last_ns = self.start_ns - self.gap_ns - 1
        for batch in self._trusted:
            steps_ns = np.diff(batch.time_ns, prepend=last_ns)
            self._meter.add(steps_ns)
            last_ns = int(batch.time_ns[-1])
            self.check_span(last_ns)
            cuts = np.flatnonzero(steps_ns[1:] > self.gap_ns) + 1
            for first, stop in pairwise([0, *cuts, len(batch)]):
                yield steps_ns[first] > self.gap_ns, batch[first:stop]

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
        return self._meter.rate(self.reader.header.nominal_rate)

    @property
    def damage(self) -> list[str]:
        """A sentence for each kind of damage met so far, by the reader or here."""
        return self.reader.damage + [
            f"Dropped {count:,} of {self.n_rows:,} rows, which {fault}."
            for fault, count in sorted(self._dropped.items())
            if count
        ]

    def _read_batches(self) -> Generator[Samples, None, None]:
        held: list[Samples] = []
        n_held = 0
        with blaming(self.reader.path), closing(piece for piece in self.reader.pieces()) as pieces:
            for piece in pieces:
                if isinstance(piece, Idle):
                    self.idle.append(piece)
                    continue
                self.n_rows += len(piece)
                while n_held + len(piece) >= BATCH_ROWS:
                    n_needed = BATCH_ROWS - n_held
                    yield Samples.join([*held, piece[:n_needed]])
                    held, n_held, piece = [], 0, piece[n_needed:]
                held.append(piece)
                n_held += len(piece)
        if n_held:
            yield Samples.join(held)

    def _peek(self, batches: Iterator[Samples]) -> tuple[Samples, Iterator[Samples]]:
        """Return the first rows, and all the batches from the beginning."""
        head = []
        for batch in batches:
            head.append(batch)
            if sum(map(len, head)) >= _HEAD_ROWS:
                break
        if sum(map(len, head)) < 2:
            raise InputError(self._explain_too_few())
        return Samples.join(head), chain(head, batches)

    def _explain_too_few(self) -> str:
        if self.n_rows < 2:
            problem = f"holds {self.n_rows or 'no'} samples, but two or more are needed"
            remedy = "Check that the device recorded, and copy the file again."
        else:
            problem = "has stamps that do not rise from row to row"
            remedy = "Sort the rows by time, oldest first, and check the column of times."
        return " ".join([f"{self.reader.path} {problem}.", *self.damage, remedy])

    def _drop_disordered(self, batches: Iterable[Samples]) -> Iterator[Samples]:
        """Drop rows that are far from the others or against their order, looking a batch ahead."""
        last_ns = None
        for batch, following in _with_next(batches):
            stamps = np.r_[batch.time_ns, following.time_ns] if following else batch.time_ns
            centre_ns = int(np.sort(stamps)[(len(stamps) - 1) // 2]) if last_ns is None else last_ns
            keep = (stamps >= centre_ns - MAX_SPAN_NS) & (stamps <= centre_ns + MAX_SPAN_NS)
            n_near = int(keep[: len(batch)].sum())
            if last_ns is not None:
                keep &= stamps >= last_ns
            if (stamps[1:] < stamps[:-1]).any():
                # Most files are in order, and are read without loading numba.
                from xcadence._readers.regularise.kernels import in_order

                keep[keep] = in_order(stamps[keep], MIN_GAP_NS)
            kept = batch[keep[: len(batch)]]
            self._dropped.update({_FAR: len(batch) - n_near, _BACKWARD: n_near - len(kept)})
            if kept:
                last_ns = int(kept.time_ns[-1])
                yield kept

    def _drop_repeated(self, batches: Iterable[Samples]) -> Iterator[Samples]:
        last_ns = None
        for batch in batches:
            stamps = batch.time_ns
            kept = batch[np.r_[stamps[0] != last_ns, stamps[1:] != stamps[:-1]]]
            self._dropped[_REPEATED] += len(batch) - len(kept)
            last_ns = stamps[-1]
            if kept:
                yield kept

    def _drop_lone(self, batches: Iterable[Samples]) -> Iterator[Samples]:
        """Drop rows with a gap on both sides: a wrong first or last stamp looks like that."""
        follows_gap = True
        for batch, following in _with_next(batches):
            stamps = batch.time_ns
            ends_in_gap = not following or following.time_ns[0] - stamps[-1] > self.gap_ns
            is_gap = np.r_[follows_gap, np.diff(stamps) > self.gap_ns, ends_in_gap]
            is_lone = is_gap[:-1] & is_gap[1:]
            if self.idle and is_lone.any():
                # A row that falls asleep at once is the value that its sleep holds.
                starts = np.sort([idle.start_ns for idle in self.idle])
                wait_ns = starts.take(np.searchsorted(starts, stamps), mode="clip") - stamps
                is_lone &= (wait_ns < 0) | (wait_ns > self.gap_ns)
            self._dropped[_LONE] += int(is_lone.sum())
            follows_gap = bool(ends_in_gap)
            if kept := batch[~is_lone]:
                yield kept


def _with_next(batches: Iterable[Samples]) -> Iterator[tuple[Samples, Samples | None]]:
    """Pair each batch with the one that follows it, if any."""
    remaining = iter(batches)
    batch = next(remaining, None)
    while batch is not None:
        following = next(remaining, None)
        yield batch, following
        batch = following
