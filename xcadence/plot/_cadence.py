"""Cadence through time."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from xcadence._model.result import as_result
from xcadence._summaries.reference import Reference
from xcadence._summaries.rules import Rules
from xcadence._summaries.table import PER_MINUTE
from xcadence.plot._day_traces import DayTraces
from xcadence.plot._frames import LoadedFrames
from xcadence.plot._style import CADENCE_LABEL, INK, PALE, legend_above, line_colour, panel, plain
from xcadence.plot._time_axis import TimeAxis

# More columns than a printed figure resolves.
_MAX_COLUMNS = 2000
# Over a longer span than this, single walks cannot be told apart, and days are drawn instead.
_MAX_SECONDS_FOR_FRAMES = 2 * 86_400
# Shares of the height of the axes.
_CONFIDENCE_HEIGHT, _LANE_HEIGHT = 0.16, 0.045


def cadence(
    result: xr.Dataset,
    *,
    reference: xr.DataArray | xr.Dataset | None = None,
    days: tuple[int, int] | None = None,
    min_confidence: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot one subject's cadence through time, with its confidence and the labelled activities.

    Parameters
    ----------
    result : xarray.Dataset
        One subject, at any number of locations, for any span. Time in which no sensor was worn,
        or there are no data, is hatched in grey. Time in which only some were worn is hatched
        along the top, in the colours of the others.
    reference : xarray.DataArray or xarray.Dataset, optional
        Cadence in steps/s to draw for comparison, such as the truth from `simulate`.
    days : (int, int), optional
        The first and the last day to show, counted from 1 as in `daily`.
    min_confidence : float, optional
        Leave out the cadence of frames with a lower ``confidence``.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
        On local clock time if the start is known, and otherwise on elapsed time.

    Notes
    -----
    Beyond 2,000 frames, neighbours are drawn together: a dot at their mean, on a line that spans
    their range. Beyond two days, a bar gives each day's median and quartiles, and a dot the median
    of each hour or few, with an area that grows with the time spent walking.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, truth = xc.simulate("5min")
    >>> xc.plot.cadence(xc.estimate(acc), reference=truth).get_ylabel()
    'Cadence (steps/min)'
    """
    result, rules = as_result(result), Rules(days=days, min_confidence=min_confidence)
    rules.check_result(result)
    frames = LoadedFrames.load(result, ("cadence", "confidence", "worn")).under(rules)
    given: Any = [] if reference is None else Reference(reference, result).at(frames.piece)
    subject, edges = frames.piece.subject, frames.edges
    # An axis that reached the midnight after the last day would bear the next day's date.
    time = TimeAxis(edges[0], frames.seconds[-1] if days else edges[-1], subject.clock)
    x = time.at(frames.seconds)
    is_long = edges[-1] - edges[0] > _MAX_SECONDS_FOR_FRAMES
    by_day = DayTraces(frames, time) if is_long else None

    ax = panel(ax, (9, 3.4))
    keys: list[Any] = []
    for row, location in enumerate(subject.locations):
        spm, colour = frames["cadence"][row] * PER_MINUTE, line_colour(row)
        if by_day is None:
            keys.append(_trace(ax, x, spm, colour, location))
        else:
            by_day.draw_hours(ax, spm, colour)
            keys.append(by_day.draw_days(ax, spm, colour, location, row))
    dashes: dict[str, Any] = {"lw": 0.8, "ls": (0, (3, 2))}
    for row, values in enumerate(given):
        if by_day is None:
            key = _trace(ax, x, values * PER_MINUTE, INK, "reference", **dashes)
        else:
            key = by_day.draw_days(ax, values * PER_MINUTE, INK, "reference", None, **dashes)
        keys += [key] if row == 0 else []
    _set_cadence_limits(ax)
    keys += time.shade_activities(ax, edges, frames["activity"][0], frames.activities)
    keys += _hatch_non_wear(ax, time, frames)

    if np.isfinite(frames["confidence"]).any():
        strip = _confidence_strip(ax)
        for row, confidence in enumerate(frames["confidence"]):
            if by_day is None:
                _trace(strip, x, confidence, line_colour(row), lw=0.8)
            else:
                by_day.draw_days(strip, confidence, line_colour(row), "", row, lw=1.5)
    time.label(ax)
    ax.set_ylabel(CADENCE_LABEL)
    legend_above(ax, keys)
    return ax


def _hatch_non_wear(ax: Axes, time: TimeAxis, frames: LoadedFrames) -> list[Patch]:
    """Hatch the time in which no sensor was worn, and each sensor's own non-wear in a lane."""
    worn, edges, keys = frames["worn"], frames.edges, []
    is_any_worn = worn.any(axis=0)
    if not is_any_worn.all():
        style = {"fc": "none", "ec": PALE, "hatch": "////", "label": "not worn, or no data"}
        keys.append(time.shade(ax, edges, ~is_any_worn, (0, 1), **style))
    is_left_off = is_any_worn & ~worn
    subject = frames.piece.subject
    rows = np.flatnonzero(is_left_off.any(axis=1) & subject.has_sensor).tolist()
    for number, row in enumerate(rows, start=1):
        lane = (1 - number * _LANE_HEIGHT, 0.9 * _LANE_HEIGHT)
        label = f"{plain(subject.locations[row])} not worn"
        style = {"fc": "none", "ec": line_colour(row), "hatch": "//////", "label": label}
        keys.append(time.shade(ax, edges, is_left_off[row], lane, **style))
    if rows:
        low, high = ax.get_ylim()
        ax.set_ylim(low, low + (high - low) / (1 - min(len(rows) * _LANE_HEIGHT, 0.5)))
    return keys


def _trace(
    ax: Axes, x: NDArray[Any], y: NDArray[Any], colour: str, name: str = "", **style: Any
) -> Line2D:
    """Draw a series with gaps, and return its key for the legend."""
    style = {"color": colour, "lw": 1.3, "label": plain(name), **style}
    if len(x) <= _MAX_COLUMNS:
        return ax.plot(x, y, **style)[0]
    starts = np.arange(0, len(x), -(-len(x) // _MAX_COLUMNS))
    counts = np.add.reduceat(np.isfinite(y), starts, dtype=np.int64)
    sums = np.add.reduceat(np.nan_to_num(y), starts, dtype=np.float64)
    centres = np.add.reduceat(x, starts) / np.diff(starts, append=len(x))
    lows, highs, kept = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts), counts > 0
    ax.vlines(centres[kept], lows[kept], highs[kept], color=colour, lw=0.5, alpha=0.25)
    ax.plot(
        centres[kept], sums[kept] / counts[kept], ".", color=colour, ms=2.6 * style["lw"], mew=0
    )
    return Line2D([], [], **style)


def _set_cadence_limits(ax: Axes) -> None:
    """Show at least 40 steps/min, so that a steady walk looks steady."""
    low, high = ax.dataLim.intervaly if np.isfinite(ax.dataLim.intervaly).all() else (60, 140)
    margin = max(0.08 * (high - low), (40 - (high - low)) / 2)
    ax.set_ylim(max(low - margin, 0), high + margin)


def _confidence_strip(ax: Axes) -> Axes:
    """Free the foot of the axes for a scale from 0 to 1, on the right."""
    low, high = ax.get_ylim()
    ticks = [tick for tick in ax.get_yticks() if low <= tick <= high]
    ax.set_yticks(ticks)
    ax.set_ylim(high - (high - low) / (1 - 1.2 * _CONFIDENCE_HEIGHT), high)
    strip = ax.inset_axes((0, 0, 1, _CONFIDENCE_HEIGHT), sharex=ax, facecolor="none")
    strip.spines[["top", "left", "bottom"]].set_visible(False)
    strip.xaxis.set_visible(False)
    strip.yaxis.tick_right()
    strip.yaxis.set_label_position("right")
    strip.set(ylim=(0, 1.05), yticks=[0, 1])
    strip.tick_params(labelsize="small")
    strip.set_ylabel("Confidence", fontsize="small")
    strip.axhline(1, color=PALE, lw=0.6, zorder=0)
    return strip
