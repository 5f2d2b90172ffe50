"""Find bouts, the unbroken runs of walking frames, in a stream of frames, and describe them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xcadence._summaries.arrays import ratio, zero_for_nan
from xcadence._summaries.rules import Rules
from xcadence._summaries.table import PER_MINUTE, Columns
from xcadence._summaries.variability import stride_figures


class BoutFinder:
    """Takes one sensor's walking frames a piece at a time, and hands them back as whole bouts."""

    def __init__(self, hop_seconds: float) -> None:
        # Neighbouring frames are one hop apart, and frames across a break at least two.
        self._break_ns = 1.5e9 * hop_seconds
        self._open: Columns = {}

    def add(self, frames: Columns, *, is_last: bool) -> tuple[Columns, NDArray[np.intp]]:
        """Return the frames of the bouts that are now whole, and the index at which each starts.

        `frames` holds ``time_ns`` and any variables. The last bout may go on in the next piece,
        so it is held back until then.
        """
        if self._open:
            frames = {name: np.concatenate([self._open[name], frames[name]]) for name in frames}
        time_ns = frames["time_ns"]
        is_start = np.ones(len(time_ns), bool)
        is_start[1:] = np.diff(time_ns) > self._break_ns
        starts = np.flatnonzero(is_start)
        if is_last or not len(starts):
            self._open = {}
            return frames, starts
        self._open = {name: values[starts[-1] :].copy() for name, values in frames.items()}
        return {name: values[: starts[-1]] for name, values in frames.items()}, starts[:-1]


def describe_bouts(
    frames: Columns, starts: NDArray[np.intp], hop_seconds: float, rules: Rules
) -> Columns:
    """The elapsed ``start_ns`` and ``end_ns`` of whole bouts, and the figures of `bouts`."""
    time_ns = frames["time_ns"]
    lengths = np.diff(starts, append=len(time_ns))
    cadence = rules.trusted(frames["cadence"], frames["confidence"])
    mean, counts = _means(cadence, starts)
    mean_square, _ = _means((cadence - np.repeat(mean, lengths)) ** 2, starts)
    variance = mean_square * counts / np.where(counts > 1, counts - 1, np.nan)
    strides = stride_figures(frames, starts, hop_seconds)
    return {
        "start_ns": time_ns[starts],
        "end_ns": time_ns[starts + lengths - 1] + round(hop_seconds * 1e9),
        "duration_s": (lengths * hop_seconds).round(9),
        "steps": np.add.reduceat(zero_for_nan(frames["steps"]), starts, dtype=np.float64),
        "cadence_spm": mean * PER_MINUTE,
        "cadence_median_spm": _medians(cadence, starts, lengths, counts) * PER_MINUTE,
        "cadence_sd_spm": np.sqrt(variance) * PER_MINUTE,
        "confidence": _means(frames["confidence"], starts)[0],
        # A bout whose every cadence is doubtful has no stride time to trust either.
        **{name: np.where(counts > 0, values, np.nan) for name, values in strides.items()},
    }


def _means(values: NDArray[Any], starts: NDArray[np.intp]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Mean and number of the values of each run, leaving NaN out."""
    counts = np.add.reduceat(~np.isnan(values), starts, dtype=np.int64)
    return ratio(np.add.reduceat(zero_for_nan(values), starts, dtype=np.float64), counts), counts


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
