"""Single steps, marked on the signal."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.result import as_result
from xcadence._model.sampling import as_recording, sampling_of
from xcadence._summaries.step_times import step_times
from xcadence.plot._checks import require_one
from xcadence.plot._style import INK, VERMILION, legend_above, panel
from xcadence.plot._time_axis import TimeAxis, between

#: More steps than fit in this time run into one another on a page.
_MAX_SECONDS = 600.0
#: Frames beyond the ends of the recording place the first and last steps in it.
_MARGIN_SECONDS = 10.0


def steps(recording: xr.DataArray, result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Plot the magnitude of one sensor's acceleration, with a mark at each step.

    Parameters
    ----------
    recording : xarray.DataArray
        One sensor, for up to 10 minutes. Half a minute is easiest to read.
    result : xarray.Dataset
        Any result that holds this sensor and span.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
        On local clock time if the start is known, and otherwise on elapsed time.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("2min", walking_share=1)
    >>> xc.plot.steps(acc.sel(time=slice("30s", "45s")), xc.estimate(acc)).get_ylabel()
    'Magnitude (g)'
    """
    recording = as_recording(recording)
    require_one(recording, "subject", "location")
    time = TimeAxis.spanning(recording)
    if (span := time.last_seconds - time.first_seconds) > _MAX_SECONDS:
        raise InputError(
            f"Got {span:.0f} s of a recording, but single steps can be seen in {_MAX_SECONDS:g} s "
            "at most. Select a span, as with .sel(time=slice('60s', '90s'))."
        )
    at = steps_during(recording, result)["elapsed_s"].to_numpy()
    seconds, acc = load_samples(recording)
    magnitude = np.linalg.norm(acc, axis=0)

    ax = panel(ax, (9, 2.8))
    ax.plot(time.at(seconds), magnitude, color=INK, lw=0.7)
    in_height = ax.get_xaxis_transform()
    ax.vlines(time.at(at), 0, 1, transform=in_height, color=VERMILION, lw=0.5, alpha=0.3, zorder=0)
    heights = np.interp(at, seconds, magnitude)
    marks = ax.plot(time.at(at), heights, "o", color=VERMILION, ms=4, label=f"{len(at)} steps")
    time.label(ax)
    ax.set_ylabel("Magnitude (g)")
    legend_above(ax, marks)
    return ax


def steps_during(recording: xr.DataArray, result: xr.Dataset) -> pd.DataFrame:
    """List the steps within a validated recording of one sensor. The result may hold more."""
    result = as_result(result)
    for dim in ("subject", "location"):
        name, names = recording[dim].item(), result[dim].to_numpy().tolist()
        if name in names:
            result = result.isel({dim: [names.index(name)]})
        elif names != ["combined"]:
            raise InputError(
                f"The recording is of the {dim} {name!r}, which is not in the result. Pass the "
                "result that was estimated from this recording."
            )
    sampling = sampling_of(recording)
    first, last = sampling.first_seconds, sampling.last_seconds
    table = step_times(between(result, first - _MARGIN_SECONDS, last + _MARGIN_SECONDS))
    return table[table["elapsed_s"].between(first, last)]


def load_samples(recording: xr.DataArray) -> tuple[NDArray[np.float64], NDArray[Any]]:
    """Return the elapsed seconds and the ``(3, n)`` samples of one validated sensor."""
    sampling = sampling_of(recording)
    seconds = sampling.first_seconds + np.arange(sampling.n_samples) / sampling.rate
    return np.asarray(seconds, np.float64), recording.to_numpy()[0, 0]
