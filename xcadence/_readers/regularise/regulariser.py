"""Putting a source on an even grid, with its gaps left out and its idle sleep held."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap

import numpy as np
from numpy.typing import NDArray

from xcadence._core.runs import run_edges
from xcadence._model.clock import SECOND_NS
from xcadence._model.provenance import SourceRecord
from xcadence._readers.base import Reader, Samples
from xcadence._readers.limits import MAX_SPAN_NS
from xcadence._readers.regularise.probe import Probe, clock_offset
from xcadence._readers.regularise.rate import MIN_GAP_NS, RESOLUTION_NS
from xcadence._readers.regularise.resample import (
    MAX_PIECE_SAMPLES,
    NumberedSamples,
    Stretch,
    nearest_sample,
)
from xcadence._readers.regularise.timeline import Timeline
from xcadence._readers.source import Source


@dataclass(frozen=True)
class GridPiece:
    """Consecutive samples of the grid."""

    #: The number of the first sample.
    first: int
    #: Shape ``(location, 3, n)``, in g; NaN where a value is missing.
    values: NDArray[np.float32]
    #: Whether the device slept. The values are then a read-only view of the one that it held.
    is_idle: bool = False

    @property
    def stop(self) -> int:
        """One past the last sample."""
        return self.first + int(self.values.shape[-1])


class Regulariser:
    """A source's samples on the grid ``origin_ns + k / rate``, in bounded memory.

    `pieces` yields the samples, and iterating yields the same as pairs ``(first, values)``. The
    attributes describe what has been yielded.

    Parameters
    ----------
    source : Source
    rate : float
        The grid's rate, in Hz.
    origin_ns : int
        The time of sample 0 on the source's own clock. Earlier samples are left out.
    probe : Probe, optional
        The source's probe. If it has kept the rows of a short file, the file is not read again.
    """

    def __init__(
        self, source: Source, *, rate: float, origin_ns: int, probe: Probe | None = None
    ) -> None:
        self.source, self.rate, self.origin_ns = source, rate, int(origin_ns)
        #: One past the last sample.
        self.stop = 0
        self._kept = None if probe is None else probe.kept
        self._samples_per_ns = rate / SECOND_NS
        self._idle: list[tuple[int, int]] = []
        self._gaps = [_GapFinder(MIN_GAP_NS / 2 * self._samples_per_ns) for _ in source.locations]

    def __iter__(self) -> Iterator[NumberedSamples]:
        for piece in self.pieces():
            yield piece.first, piece.values

    def pieces(self) -> Iterator[GridPiece]:
        """Yield the samples in rising order, skipping the gaps."""
        with Timeline(self._kept or self.source.open()) as self._timeline:
            for piece in self._stretches_and_sleep():
                if piece.first < self.stop:
                    piece = GridPiece(
                        self.stop, piece.values[..., self.stop - piece.first :], piece.is_idle
                    )
                if piece.values.size:
                    self.stop = piece.stop
                    for location, gaps in enumerate(self._gaps):
                        gaps.add(piece, location)
                    yield piece

    @property
    def reader(self) -> Reader:
        """The reader that gave the rows."""
        return self._timeline.reader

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
        timeline = self._timeline
        offset = clock_offset(timeline.reader.header, self.source.options, timeline.start_ns)
        return [*timeline.damage, *offset.doubts]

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

    def _stretches_and_sleep(self) -> Iterator[GridPiece]:
        timeline = self._timeline
        stretch = last = None
        for follows_gap, rows in timeline:
            stamps = np.multiply(rows.time_ns - self.origin_ns, self._samples_per_ns)
            if stretch is None or follows_gap:
                if stretch and last:
                    yield from starmap(GridPiece, stretch.finish())
                    yield from self._sleep(last, until_ns=int(rows.time_ns[0]))
                stretch = Stretch(
                    float(stamps[0]),
                    period=self.rate / timeline.rate,
                    resolution=RESOLUTION_NS * self._samples_per_ns,
                    stamp_error=timeline.stamp_error_ns * self._samples_per_ns,
                )
            longest_step = rows.longest_step_ns * self._samples_per_ns
            yield from starmap(GridPiece, stretch.add(stamps, rows.values, longest_step))
            last = rows[-1:]
        if stretch and last:
            yield from starmap(GridPiece, stretch.finish())
            # Sleep that ends past the limit ends at a wrong stamp, so its length is unknown.
            limit_ns = timeline.start_ns + MAX_SPAN_NS
            ends_ns = [idle.end_ns for idle in timeline.idle if idle.end_ns <= limit_ns]
            yield from self._sleep(last, until_ns=max(ends_ns, default=timeline.start_ns))
        if timeline.empty_until_ns is not None:
            # Empty rows at the end still belong to the recording, as missing time.
            stop = self._sample_at(timeline.empty_until_ns + round(SECOND_NS / timeline.rate))
            missing = np.full((len(self.source.locations), 3, 1), np.nan, np.float32)
            yield GridPiece(stop - 1, missing)

    def _sleep(self, last: Samples, until_ns: int) -> Iterator[GridPiece]:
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
                    yield GridPiece(start, np.broadcast_to(last.values, shape), is_idle=True)

    def _sample_at(self, time_ns: int) -> int:
        return nearest_sample((time_ns - self.origin_ns) * self._samples_per_ns)


class _GapFinder:
    """Collects the missing time of one sensor, whether its rows were absent or NaN."""

    def __init__(self, min_samples: float) -> None:
        self.intervals = [np.empty((0, 2), np.int64)]
        self._min_samples = min_samples
        self._stop: int | None = None

    def add(self, piece: GridPiece, location: int) -> None:
        values = piece.values[location, :, :1] if piece.is_idle else piece.values[location]
        if np.isnan(values.min()):
            is_present = ~np.isnan(values).any(axis=0)
            edges = piece.first + run_edges(np.broadcast_to(is_present, piece.stop - piece.first))
        else:
            edges = np.array([piece.first, piece.stop])
        if not edges.size:
            return
        # The edges alternate between the start of present samples and their end. After the end of
        # those before, they pair up as the gaps.
        previous_stop = edges[0] if self._stop is None else self._stop
        gaps = np.append(previous_stop, edges[:-1]).reshape(-1, 2)
        is_long = gaps[:, 1] - gaps[:, 0] >= self._min_samples
        if is_long.any():
            self.intervals.append(gaps[is_long])
        self._stop = int(edges[-1])
