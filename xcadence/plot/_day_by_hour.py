"""A week at a glance."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from xcadence._model.errors import InputError
from xcadence._model.result import as_result
from xcadence._summaries.rules import Rules
from xcadence._summaries.sensor import summarise_sensors
from xcadence._summaries.time_of_day import TimeOfDay
from xcadence.plot._checks import require_days, require_one
from xcadence.plot._style import add_colour_bar, legend_above, panel

_UNWORN, _UNSEARCHED = "#B5B5B5", "#DDC9A3"
_MAX_DAY_LABELS = 21


def day_by_hour(
    result: xr.Dataset, *, days: tuple[int, int] | None = None, ax: Axes | None = None
) -> Axes:
    """Map one sensor's steps, with a row for each local day and a column for each hour.

    Parameters
    ----------
    result : xarray.Dataset
        One subject at one location. Hours without wear are grey, and those without data blank.
        Worn hours that were not searched for walking are sandy.
    days : (int, int), optional
        The first and the last day to show, counted from 1 as in `daily`.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Notes
    -----
    When the clocks go back, the cell of the repeated hour holds the steps of both.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("20min", start="2025-06-01 23:50")
    >>> ax = xc.plot.day_by_hour(xc.estimate(acc))
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['Sun 01 Jun', 'Mon 02 Jun']
    """
    require_one(as_result(result), "subject", "location")
    rules = Rules(days=days)
    (sensor,) = summarise_sensors(result, rules)
    if not sensor.minutes.recorded.any():
        raise InputError("This sensor has no data to map. Select another subject or location.")
    rows = np.flatnonzero(rules.includes(sensor.days["day_number"]))
    require_days(rules, sensor.days["day_number"], len(rows))
    dates, has_clock = sensor.days["date"][rows], sensor.subject.clock.zero_ns is not None
    labels = (
        pd.DatetimeIndex(dates).strftime("%a %d %b") if has_clock else [f"Day {n}" for n in dates]
    )

    hours = TimeOfDay.of(sensor.minutes, 60)
    steps, is_worn = hours.steps[rows], hours.wear_minutes[rows] > 0
    ax = panel(ax, (9, min(1.3 + 0.3 * len(rows), 8)))
    cells: dict[str, Any] = {"edgecolors": "white", "linewidth": 0.8 if len(rows) <= 60 else 0}
    highest = float(np.nanmax(steps, initial=100))
    mesh = ax.pcolormesh(steps, cmap="YlGnBu", vmin=0, vmax=highest, **cells)
    add_colour_bar(ax, mesh, "Steps in the hour")
    keys = []
    for name, colour, applies in (
        ("not worn", _UNWORN, (hours.recorded_minutes[rows] > 0) & ~is_worn),
        ("not searched", _UNSEARCHED, is_worn & np.isnan(steps)),
    ):
        if applies.any():
            ax.pcolormesh(np.where(applies, 1, np.nan), cmap=ListedColormap([colour]), **cells)
            keys.append(Patch(fc=colour, label=name))
    legend_above(ax, keys)

    every = -(-len(rows) // _MAX_DAY_LABELS)
    ax.set_yticks(np.arange(len(rows))[::every] + 0.5, labels[::every])
    ax.set(xticks=range(0, 25, 3), ylim=(len(rows), 0))
    ax.set_xlabel("Local time of day (h)" if has_clock else "Time into the day of recording (h)")
    ax.spines[:].set_visible(False)
    ax.tick_params(axis="y", length=0)
    return ax
