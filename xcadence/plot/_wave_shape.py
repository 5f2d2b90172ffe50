"""The shape of the signal over one stride."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.sampling import as_recording
from xcadence.plot._checks import require_one
from xcadence.plot._steps import load_samples, steps_during
from xcadence.plot._style import INK, PALE, legend_above, line_colour, panel
from xcadence.plot._time_axis import between

#: Fewer strides than the first have no shape to speak of. Over more than the second, it changes.
_MIN_STRIDES, _MAX_STRIDES = 5, 40
_N_POINTS = 101


def wave_shape(recording: xr.DataArray, result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Plot the median signal over a stride, from a sensor's most regular stretch of walking.

    Two halves that look alike in the magnitude are typical of the trunk. A leg or an arm shows one
    large movement in each stride. A wide band means that the strides differ, or are not walking.

    Parameters
    ----------
    recording : xarray.DataArray
        One sensor, of any length. Only the 40 strides or fewer that are shown are read.
    result : xarray.Dataset
        Any result that holds this sensor and span.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
        With the magnitude and the three axes, each less its mean. Steps lie at 0, 50 and 100 %.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("2min", walking_share=1)
    >>> xc.plot.wave_shape(acc, xc.estimate(acc)).get_xlabel()
    'Share of a stride (%), over 40 strides'
    """
    recording = as_recording(recording)
    require_one(recording, "subject", "location")
    times = _most_regular(steps_during(recording, result))
    seconds, acc = load_samples(between(recording, times[0] - 1, times[-1] + 1))
    shares = np.linspace(0, 1, _N_POINTS)
    firsts = np.arange(0, len(times) - 1, 2)
    at = np.interp(firsts[:, None] + 2 * shares, np.arange(len(times)), times)
    strides = np.stack([np.interp(at, seconds, row) for row in (np.linalg.norm(acc, axis=0), *acc)])
    strides -= np.nanmean(strides, axis=2, keepdims=True)
    low, median, high = np.nanpercentile(strides, [10, 50, 90], axis=1)

    ax = panel(ax, (6, 3.2))
    ax.axvline(50, color=PALE, lw=0.8, zorder=0)
    ax.fill_between(100 * shares, low[0], high[0], color=PALE, lw=0)
    keys = ax.plot(100 * shares, median[0], color=INK, lw=1.8, label="magnitude", zorder=3)
    for number, name in enumerate("xyz"):
        keys += ax.plot(100 * shares, median[1 + number], c=line_colour(number), lw=0.9, label=name)
    ax.set(xlim=(0, 100), xticks=range(0, 101, 25), ylabel="Acceleration less its mean (g)")
    ax.set_xlabel(f"Share of a stride (%), over {len(firsts)} strides")
    legend_above(ax, [keys[0], Patch(color=PALE, lw=0, label="80 % of strides"), *keys[1:]])
    return ax


def _most_regular(steps: pd.DataFrame) -> NDArray[np.float64]:
    """Return the times of the steps that make up the most even run of whole strides in a bout."""
    by_bout = steps.groupby("bout")["elapsed_s"]
    n_strides = min((max(by_bout.size(), default=0) - 1) // 2, _MAX_STRIDES)
    if n_strides < _MIN_STRIDES:
        raise InputError(
            f"The recording has no bout of {_MIN_STRIDES} strides, which a wave's shape needs. "
            "Select a span that holds a longer walk; xc.bouts(result) lists them."
        )
    # A bout's first step follows no other, so no window that spans two bouts has a spread.
    spread = by_bout.diff().rolling(2 * n_strides).std().to_numpy()
    last = int(np.nanargmin(spread))
    return np.asarray(steps["elapsed_s"].to_numpy()[last - 2 * n_strides : last + 1])
