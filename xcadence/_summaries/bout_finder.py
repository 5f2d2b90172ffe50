"""Find bouts, the unbroken runs of walking frames, in a stream of frames."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xcadence._summaries.table import PER_MINUTE, Columns


class BoutFinder:
    """Takes one sensor's walking frames in order. The last bout stays open for the next piece."""

    def __init__(self, hop_seconds: float) -> None:
        self._hop_seconds = hop_seconds
        self._closed: list[Columns] = []
        self._open: list[NDArray[Any]] = [np.empty(0, np.int64), *np.empty((3, 0), np.float32)]

    def add(
        self,
        time_ns: NDArray[np.int64],
        cadence: NDArray[Any],
        steps: NDArray[Any],
        confidence: NDArray[Any],
    ) -> None:
        """Take further walking frames."""
        new = (time_ns, cadence, steps, confidence)
        frames = [np.concatenate(pair) for pair in zip(self._open, new, strict=True)]
        starts = self._starts(frames[0])
        last = starts[-1] if len(starts) else 0
        if last:
            self._closed.append(self._describe(*(values[:last] for values in frames)))
        self._open = [values[last:].copy() for values in frames]

    def finish(self) -> Columns:
        """Elapsed ``start_ns`` and ``end_ns`` of each bout, and the figures that describe it."""
        parts = [*self._closed, self._describe(*self._open)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _starts(self, time_ns: NDArray[np.int64]) -> NDArray[np.intp]:
        after_break = np.ones(len(time_ns), bool)
        after_break[1:] = np.diff(time_ns) > 1.5e9 * self._hop_seconds
        return np.flatnonzero(after_break)

    def _describe(
        self,
        time_ns: NDArray[np.int64],
        cadence: NDArray[Any],
        steps: NDArray[Any],
        confidence: NDArray[Any],
    ) -> Columns:
        starts = self._starts(time_ns)
        lengths = np.diff(starts, append=len(time_ns))
        mean, counts = _means(cadence, starts)
        squares, _ = _means((cadence - np.repeat(mean, lengths)) ** 2, starts)
        variance = squares * counts / np.where(counts > 1, counts - 1, np.nan)
        return {
            "start_ns": time_ns[starts],
            "end_ns": time_ns[starts + lengths - 1] + round(self._hop_seconds * 1e9),
            "duration_s": (lengths * self._hop_seconds).round(9),
            "steps": np.add.reduceat(np.nan_to_num(steps), starts, dtype=np.float64),
            "cadence_spm": mean * PER_MINUTE,
            "cadence_median_spm": _medians(cadence, starts, lengths, counts) * PER_MINUTE,
            "cadence_sd_spm": np.sqrt(variance) * PER_MINUTE,
            "confidence": _means(confidence, starts)[0],
        }


def _means(values: NDArray[Any], starts: NDArray[np.intp]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Mean and number of the values of each run, leaving NaN out."""
    known = ~np.isnan(values)
    counts = np.add.reduceat(known, starts, dtype=np.int64)
    sums = np.add.reduceat(np.where(known, values, 0), starts, dtype=np.float64)
    return sums / np.where(counts > 0, counts, np.nan), counts


def _medians(
    cadence: NDArray[Any], starts: NDArray[np.intp], lengths: NDArray[Any], counts: NDArray[Any]
) -> NDArray[np.float64]:
    """The median of each run, whose `counts` known values come before its NaNs when sorted."""
    # Positive floats sort as their bits do, so with the run's number in the upper half of a key
    # one plain sort orders every run, some twenty times faster than numpy.lexsort.
    keys = np.repeat(np.arange(len(starts), dtype=np.uint64) << np.uint64(32), lengths)
    keys |= cadence.astype(np.float32).view(np.uint32)
    keys.sort()
    middles = starts + np.stack([np.maximum(counts - 1, 0) // 2, counts // 2])
    return np.asarray(keys[middles].astype(np.uint32).view(np.float32).mean(0, dtype=np.float64))
