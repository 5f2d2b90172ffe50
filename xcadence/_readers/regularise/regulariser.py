"""Putting a source on an even grid, with its gaps left out and its idle sleep held."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from xcadence._core.runs import run_edges
from xcadence._model.provenance import SourceRecord
from xcadence._readers.base import NS_PER_SECOND, Samples
from xcadence._readers.limits import MAX_SPAN_NS
from xcadence._readers.registry import Source
from xcadence._readers.regularise.rate import MIN_GAP_NS, RESOLUTION_NS
from xcadence._readers.regularise.stretch import MAX_PIECE_SAMPLES, Piece, Stretch, nearest_sample
from xcadence._readers.regularise.timeline import Timeline


class Regulariser:
    """A source's samples on the grid ``origin_ns + k / rate``, in bounded memory.

    Iterating yields ``(first, values)``: the number of a grid sample, and float32 of shape
    ``(location, 3, n)``, in rising order. Gaps are skipped, missing values are NaN, and idle sleep
    comes as read-only views of one value. The attributes describe what has been yielded.

    Parameters
    ----------
    source : Source
    rate : float
        The grid's rate, in Hz.
    origin_ns : int
        The time of sample 0 on the source's own clock. Earlier samples are left out.
    """

    def __init__(self, source: Source, *, rate: float, origin_ns: int) -> None:
        self.source, self.rate, self.origin_ns = source, rate, int(origin_ns)
        #: One past the last sample.
        self.stop = 0
        self._samples_per_ns = rate / NS_PER_SECOND
        self._idle: list[tuple[int, int]] = []
        self._gaps = [_GapFinder(MIN_GAP_NS / 2 * self._samples_per_ns) for _ in source.locations]

    def __iter__(self) -> Iterator[Piece]:
        with Timeline(self.source.open()) as self._timeline:
            for first, values in self._pieces():
                if first < self.stop:
                    first, values = self.stop, values[..., self.stop - first :]
                if values.size:
                    self.stop = first + values.shape[-1]
                    for gaps, sensor in zip(self._gaps, values, strict=True):
                        gaps.add(first, sensor)
                    yield first, values

    @property
    def idle(self) -> NDArray[np.int64]:
        """The half-open intervals of idle sleep, in grid samples, with shape ``(n, 2)``."""
        return np.array(self._idle, dtype=np.int64).reshape(-1, 2)

    @property
    def gaps(self) -> list[NDArray[np.int64]]:
        """For each location, the same for the missing time between its first and last values."""
        return [np.concatenate(finder.intervals) for finder in self._gaps]

    @property
    def damage(self) -> list[str]:
        """A sentence for each kind of damage that was worked round."""
        return self._timeline.damage

    def records(self, checksum: str) -> list[SourceRecord]:
        """Describe what the source gave for each of its locations."""
        header = self._timeline.reader.header
        return [
            SourceRecord(
                subject=self.source.subject,
                location=location,
                name=self.source.name,
                checksum=checksum,
                format=header.format,
                nominal_rate=header.nominal_rate,
                measured_rate=self._timeline.measured_rate,
                n_samples=self._timeline.n_rows,
                n_gaps=len(gaps),
                gap_seconds=int(np.diff(gaps).sum()) / self.rate,
                idle_seconds=int(np.diff(self.idle).sum()) / self.rate,
                damage=tuple(self.damage),
            )
            for location, gaps in zip(self.source.locations, self.gaps, strict=True)
        ]

    def _pieces(self) -> Iterator[Piece]:
        timeline = self._timeline
        stretch = last = None
        for follows_gap, rows in timeline:
            stamps = np.multiply(rows.time_ns - self.origin_ns, self._samples_per_ns)
            if stretch is None or follows_gap:
                if stretch and last:
                    yield from stretch.finish()
                    yield from self._sleep(last, until_ns=int(rows.time_ns[0]))
                stretch = Stretch(
                    float(stamps[0]),
                    period=self.rate / timeline.rate,
                    resolution=RESOLUTION_NS * self._samples_per_ns,
                    stamp_error=timeline.stamp_error_ns * self._samples_per_ns,
                )
            yield from stretch.add(stamps, rows.values)
            last = rows[-1:]
        if stretch and last:
            yield from stretch.finish()
            # Sleep that ends past the limit ends at a wrong stamp, so its length is unknown.
            limit_ns = timeline.start_ns + MAX_SPAN_NS
            ends_ns = [idle.end_ns for idle in timeline.idle if idle.end_ns <= limit_ns]
            yield from self._sleep(last, until_ns=max(ends_ns, default=timeline.start_ns))

    def _sleep(self, last: Samples, until_ns: int) -> Iterator[Piece]:
        """Hold the ``last`` row's values through the idle sleep that begins in the gap after it."""
        timeline, last_ns = self._timeline, int(last.time_ns[0])
        while timeline.idle and timeline.idle[0].start_ns < until_ns:
            idle = timeline.idle.popleft()
            if idle.start_ns < last_ns - timeline.gap_ns:
                continue
            is_prompt = idle.start_ns <= last_ns + timeline.gap_ns
            first = self.stop if is_prompt else max(self.stop, self._sample_at(idle.start_ns))
            stop = self._sample_at(min(idle.end_ns, until_ns))
            if first < stop and not np.isnan(last.values).all():
                self._idle.append((first, stop))
                for start in range(first, stop, MAX_PIECE_SAMPLES):
                    shape = (*last.values.shape[:2], min(MAX_PIECE_SAMPLES, stop - start))
                    yield start, np.broadcast_to(last.values, shape)

    def _sample_at(self, time_ns: int) -> int:
        return nearest_sample((time_ns - self.origin_ns) * self._samples_per_ns)


class _GapFinder:
    """Collects the missing time of one sensor, whether its rows were absent or NaN."""

    def __init__(self, min_samples: float) -> None:
        self.intervals = [np.empty((0, 2), np.int64)]
        self._min_samples = min_samples
        self._stop: int | None = None

    def add(self, first: int, values: NDArray[np.float32]) -> None:
        is_missing = np.isnan(values if values.strides[-1] else values[:, :1])
        if is_missing.any():
            is_present = ~np.broadcast_to(is_missing.any(axis=0), values.shape[-1])
            edges = first + run_edges(is_present)
        else:
            edges = np.array([first, first + values.shape[-1]])
        if edges.size:
            gaps = np.r_[edges[0] if self._stop is None else self._stop, edges[:-1]].reshape(-1, 2)
            if (is_long := gaps[:, 1] - gaps[:, 0] >= self._min_samples).any():
                self.intervals.append(gaps[is_long])
            self._stop = int(edges[-1])
