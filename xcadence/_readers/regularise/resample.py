"""Resampling one stretch: rows that have no gap between them.

Times are positions on the grid here: sample ``k`` is at position ``k``.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

#: The number of a grid sample, and the samples from it on, with shape ``(location, 3, n)``.
NumberedSamples = tuple[int, NDArray[np.float32]]

MAX_PIECE_SAMPLES = 1 << 18

#: Stamps are averaged over this many rows on each side, which leaves drift and removes rounding.
_SMOOTHED_ROWS = 512
#: Rows pass through unchanged only if that alters the length of their stretch by less than this.
_MAX_RATE_ERROR = 0.002
#: A rate so little above the grid's can alias only what lies at the very top of the band.
_UNFILTERED_EXCESS = 0.05
#: The anti-alias filter, in grid samples: flat up to 0.36 of the rate, and 60 dB down from 0.54.
_FILTER_REACH = 10
_FILTER_CUTOFF = 0.45
_FILTER_BETA = 5.7
#: The highest rate over the lowest is 1000, so only wrong stamps make rows denser than this.
_MAX_FACTOR = 1024
#: Stamps that are off by the whole of their tolerance still pass, whatever floats do to them.
_TOLERANCE_MARGIN = 1.01
#: A shift from the grid fades over this many times its own length, so the rate errs by 0.1 %.
_FADING_SHIFTS = 1000


class Stretch:
    """Takes a stretch's rows a part at a time, and gives the grid samples that they span.

    Parameters
    ----------
    position : float
        Where the first row is.
    period : float
        The usual distance between rows.
    resolution, stamp_error : float
        How finely stamps are written, and how far they may be from the truth.
    """

    def __init__(
        self, position: float, *, period: float, resolution: float, stamp_error: float
    ) -> None:
        self._period, self._resolution, self._stamp_error = period, resolution, stamp_error
        self._next = self._first = nearest_sample(position)
        self._phase = position - self._first
        self._is_on_grid = True
        # The stamp of the latest row, and where that row was placed. At first it is imaginary.
        self._stamped, self._placed = position - period, self._first - 1.0
        self._position = np.empty(0)
        self._values: list[NDArray[np.float32]] = []

    def add(
        self, stamps: NDArray[np.float64], values: NDArray[np.float32], longest_step: float
    ) -> Iterator[NumberedSamples]:
        """Take rows at most ``longest_step`` apart, and yield the samples that are final."""
        self._position = np.concatenate([self._position, self._place(stamps, longest_step)])
        self._values = [np.concatenate([*self._values, values], axis=-1)]
        if len(self._position) > 2:
            yield from self._resample(math.floor(self._position[-2]) - _FILTER_REACH)
        needed = max(0, int(np.searchsorted(self._position, self._next - _FILTER_REACH)) - 2)
        self._position, self._values = self._position[needed:], [self._values[0][..., needed:]]

    def finish(self) -> Iterator[NumberedSamples]:
        """Yield the remaining samples. The last row lasts for one period, like any other."""
        return self._resample(nearest_sample(self._placed + self._period))

    def _place(self, stamps: NDArray[np.float64], longest_step: float) -> NDArray[np.float64]:
        """Find when rows were really sampled: as evenly as their stamps allow."""
        ticks = self._count_ticks(stamps, longest_step)
        if self._is_on_grid:
            placed = self._placed + ticks
            length = stamps[-1] - self._first
            tolerance = min(self._stamp_error, max(self._resolution, _MAX_RATE_ERROR * length))
            error = np.abs(stamps - placed - self._phase).max()
            self._is_on_grid = error <= _TOLERANCE_MARGIN * tolerance
        if not self._is_on_grid:
            # Rows that stay on the grid, as most devices' do, are read without loading numba.
            from xcadence._readers.regularise.kernels import smooth

            placed = smooth(stamps, ticks, _SMOOTHED_ROWS, self._stamp_error)
            if self._values and (shift := self._placed - self._stamped):
                # Leave the grid gently: a sudden shift could put rows out of order.
                fading = np.exp((self._stamped - stamps) / (_FADING_SHIFTS * abs(shift)))
                placed = placed + shift * fading
        self._stamped, self._placed = float(stamps[-1]), float(placed[-1])
        return placed

    def _count_ticks(self, stamps: NDArray[np.float64], longest_step: float) -> NDArray[np.float64]:
        """Count the sensor's periods since the latest row, those of lost rows included."""
        longest_even = self._period + max(self._period / 2, self._stamp_error)
        if max(longest_step, stamps[0] - self._stamped) < longest_even:
            return np.arange(1.0, len(stamps) + 1)
        steps = np.diff(stamps, prepend=self._stamped)
        return np.where(steps > longest_even, np.rint(steps / self._period), 1).cumsum()

    def _resample(self, stop: int) -> Iterator[NumberedSamples]:
        position, values = self._position, self._values[0]
        density = (len(position) - 1) / max(position[-1] - position[0], 1e-9)
        factor = min(max(1, math.ceil(density - _UNFILTERED_EXCESS)), _MAX_FACTOR)
        is_unchanged = self._is_on_grid and density == 1 and stop <= position[-1] + 1
        while self._next < stop:
            first, n = self._next, min(stop - self._next, MAX_PIECE_SAMPLES // factor)
            self._next += n
            if is_unchanged:
                row = first - int(position[0])
                yield first, values[..., row : row + n]
            else:
                yield first, _interpolate(position, values, first, n, factor)


def nearest_sample(position: float) -> int:
    """Round to the grid. Halfway always goes down, so that equal spans get equal counts."""
    return math.floor(position + 0.4999)


def _interpolate(
    position: NDArray[np.float64], values: NDArray[np.float32], first: int, n: int, factor: int
) -> NDArray[np.float32]:
    """Interpolate at ``factor`` times the grid's rate, then filter down to the grid."""
    from xcadence._readers.regularise import kernels

    channels = np.ascontiguousarray(values.reshape(-1, len(position)))
    if factor == 1:
        wanted = np.arange(float(first), first + n)
        return kernels.spline(position, channels, wanted).reshape(-1, 3, n)
    taps = _low_pass(factor)
    wanted = first - _FILTER_REACH + np.arange((n - 1) * factor + len(taps)) / factor
    dense = kernels.spline(position, channels, wanted)
    return kernels.decimate(dense, taps, factor).reshape(-1, 3, n)


@cache
def _low_pass(factor: int) -> NDArray[np.float32]:
    """Return a windowed sinc for rows that are ``factor`` times as dense as the grid."""
    offsets = np.arange(-_FILTER_REACH * factor, _FILTER_REACH * factor + 1) / factor
    taps = np.sinc(2 * _FILTER_CUTOFF * offsets) * np.kaiser(len(offsets), _FILTER_BETA)
    return np.asarray(taps / taps.sum(), dtype=np.float32)
