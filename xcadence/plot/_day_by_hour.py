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
from xcadence._summaries.sensor import read_sensors
from xcadence._summaries.step_counts import steps_by_day_and_hour
from xcadence.plot._checks import require_one
from xcadence.plot._style import add_colour_bar, legend_above, panel

_UNWORN = "#B5B5B5"
_MAX_DAY_LABELS = 21


def day_by_hour(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Map one sensor's steps, with a row for each local day and a column for each hour.

    Parameters
    ----------
    result : xarray.Dataset
        One subject at one location. Hours without wear are grey, and those without data blank.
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
    (sensor,) = read_sensors(result)
    steps = steps_by_day_and_hour(sensor)
    if not steps.count():
        raise InputError("This sensor has no data to map. Select another subject or location.")
    days = sensor.clock.label_days(np.unique(sensor.minutes.grid.day))
    has_clock = sensor.clock.zero_ns is not None
    labels = (
        pd.DatetimeIndex(days).strftime("%a %d %b") if has_clock else [f"Day {n}" for n in days]
    )

    ax = panel(ax, (9, min(1.3 + 0.3 * len(days), 8)))
    cells: dict[str, Any] = {"edgecolors": "white", "linewidth": 0.8 if len(days) <= 60 else 0}
    counted, is_unworn = steps.filled(np.nan), np.isnan(steps.filled(0))
    highest = np.nanmax(counted, initial=100)
    mesh = ax.pcolormesh(counted, cmap="YlGnBu", vmin=0, vmax=highest, **cells)
    add_colour_bar(ax, mesh, "Steps in the hour")
    if is_unworn.any():
        ax.pcolormesh(np.where(is_unworn, 1, np.nan), cmap=ListedColormap([_UNWORN]), **cells)
        legend_above(ax, [Patch(fc=_UNWORN, label="not worn")])

    every = -(-len(days) // _MAX_DAY_LABELS)
    ax.set_yticks(np.arange(len(days))[::every] + 0.5, labels[::every])
    ax.set(xticks=range(0, 25, 3), ylim=(len(days), 0))
    ax.set_xlabel("Local time of day (h)" if has_clock else "Time into the day of recording (h)")
    ax.spines[:].set_visible(False)
    ax.tick_params(axis="y", length=0)
    return ax
