"""A series over many days, drawn as each day's median and that of each hour or few."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from xcadence._model.clock import HOUR_NS
from xcadence._summaries.arrays import quantiles_of_known, run_starts
from xcadence.plot._frames import LoadedFrames
from xcadence.plot._style import plain
from xcadence.plot._time_axis import TimeAxis

# Periods that divide a day. The shortest is used that gives each dot some room.
_PERIODS_HOURS = (1, 2, 3, 4, 6, 12, 24)
_MAX_DOTS = 120
# The area of a dot, in square points, for each minute of walking, and the largest area.
_AREA_PER_MINUTE, _MAX_AREA = 1.5, 70
# A day's median of less walking than this would look as firm as any other's, and is not.
_MIN_DAY_MINUTES = 2


class DayTraces:
    """Draws values of one subject's frames, grouped by local day and by period of the day."""

    def __init__(self, frames: LoadedFrames, time: TimeAxis) -> None:
        self._subject = frames.piece.subject
        self._edges = time.at(frames.edges)
        calendar, time_ns = self._subject.calendar, frames.piece.time_ns
        day = calendar.day_of(time_ns) - calendar.days[0]
        span_hours = (time_ns[-1] - time_ns[0]) / HOUR_NS
        hours = next((each for each in _PERIODS_HOURS if span_hours / each <= _MAX_DOTS), 24)
        period = (time_ns - calendar.starts_ns[day]) // (hours * HOUR_NS)
        self._day_starts = run_starts(day)
        self._period_starts = np.union1d(self._day_starts, run_starts(period))

    def draw_hours(self, ax: Axes, values: NDArray[Any], colour: str) -> None:
        """Draw a dot at the median of each period, whose area shows how many frames it rests on."""
        starts = self._period_starts
        left, right = self._spans(starts)
        minutes = self._minutes(values, starts)
        (medians,) = _quantiles(values, starts, (0.5,))
        areas = np.minimum(1 + _AREA_PER_MINUTE * minutes, _MAX_AREA)
        ax.scatter((left + right) / 2, medians, areas, color=colour, alpha=0.3, lw=0)

    def draw_days(
        self, ax: Axes, values: NDArray[Any], colour: str, name: str, row: int | None, **style: Any
    ) -> Line2D:
        """Draw a bar at each day's median, and return its key for the legend.

        A day with hardly any walking has none. With the `row` of a location, the bar takes that
        location's share of the day's width, and an upright line spans the quartiles.
        """
        style = {"color": colour, "lw": 2.0, **style}
        left, right = self._spans(self._day_starts)
        low, median, high = _quantiles(values, self._day_starts, (0.25, 0.5, 0.75))
        has = self._minutes(values, self._day_starts) >= _MIN_DAY_MINUTES
        # A margin keeps neighbouring days apart.
        first, width = (left + 0.08 * (right - left))[has], 0.84 * (right - left)[has]
        if row is not None:
            width = width / len(self._subject.locations)
            first = first + row * width
        ax.hlines(median[has], first, first + width, **style)
        if row is not None:
            ax.vlines(first + width / 2, low[has], high[has], color=colour, lw=1)
        return Line2D([], [], label=plain(name), **style)

    def _minutes(self, values: NDArray[Any], starts: NDArray[np.intp]) -> NDArray[np.float64]:
        n_frames = np.add.reduceat(~np.isnan(values), starts, dtype=np.float64)
        return np.asarray(n_frames * self._subject.hop_seconds / 60)

    def _spans(self, starts: NDArray[np.intp]) -> tuple[NDArray[Any], NDArray[Any]]:
        edges = self._edges[np.append(starts, -1)]
        return edges[:-1], edges[1:]


def _quantiles(
    values: NDArray[Any], starts: NDArray[np.intp], shares: tuple[float, ...]
) -> NDArray[np.float64]:
    """The quantiles of each run of values, as ``(share, run)``."""
    return np.array([quantiles_of_known(run, shares) for run in np.split(values, starts[1:])]).T
