"""The report's figures, as SVG images that a page can hold."""

import base64
import io
import warnings

import numpy as np
import xarray as xr
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from xcadence._model.errors import DataWarning, InputError
from xcadence._summaries.activity import ALL_WALKING
from xcadence._summaries.histogram import CadenceHistogram
from xcadence._summaries.summary import Summary
from xcadence.plot import transforms, wave_shape
from xcadence.plot._bland_altman import draw_grid
from xcadence.plot._style import CADENCE_LABEL, line_colour, panels, plain, set_heading
from xcadence.plot._time_axis import between

_WIDTH_INCHES = 11
_BIN_SPM = 2
MAX_PAIRS = 6
_MAX_BOUT_SECONDS, _BOUT_MARGIN_SECONDS = 120, 12
_MIN_DAYS_FOR_A_HISTOGRAM = 15
_STYLE = {
    "font.size": 9.5,
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    # The browser sets the text, and so has a glyph for a name in any script.
    "svg.fonttype": "none",
    "svg.hashsalt": "xcadence",
}


def draw_charts(summary: Summary, recording: xr.DataArray | None) -> dict[str, str]:
    """Draw each figure that applies, as a data URL, whatever the user's matplotlib settings."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figures = {
            "overview": _overview(summary),
            "agreement": _agreement(summary),
            **_typical_bout(summary.of_sensors, recording),
        }
        return {name: _data_url(figure) for name, figure in figures.items() if figure}


def _data_url(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def _overview(summary: Summary) -> Figure | None:
    colours = {
        location: line_colour(number)
        for number, (location, histogram) in enumerate(summary.histograms.items())
        if histogram.counts.any()
    }
    if not colours:
        return None
    drawers = [_cadences]
    if summary.hourly_steps:
        drawers.append(_time_of_day)
    if sum(map(len, summary.valid_day_steps.values())) >= _MIN_DAYS_FOR_A_HISTOGRAM:
        drawers.append(_daily_steps)
    figure = Figure((_WIDTH_INCHES, 2.9), layout="constrained")
    axes = panels(figure.subplots(1, len(drawers)), (len(drawers),))
    for ax, draw in zip(axes, drawers, strict=True):
        for location, colour in colours.items():
            draw(ax, summary, location, colour)
        ax.set_ylim(bottom=0)
    if len(colours) > 1:
        keys, names = axes[0].get_legend_handles_labels()
        figure.legend(keys, names, loc="outside right upper", frameon=False)
    return figure


def _cadences(ax: Axes, summary: Summary, location: str, colour: str) -> None:
    everything = CadenceHistogram.pooled(summary.histograms.values())
    # The scale always holds ordinary walking, and all but the strays of what was found.
    low = min(everything.quantile_spm(0.001) - 3 * _BIN_SPM, 70)
    high = max(everything.quantile_spm(0.999) + 3 * _BIN_SPM, 140)
    edges = np.arange(0, high + _BIN_SPM, _BIN_SPM)
    _steps(ax, 100 * summary.histograms[location].shares(edges), edges, colour, plain(location))
    ax.set(xlim=(low, high), xlabel=CADENCE_LABEL)
    ax.set_ylabel(f"Walking time (% per {_BIN_SPM} steps/min)")
    set_heading(ax, "Cadence while walking")


def _time_of_day(ax: Axes, summary: Summary, location: str, colour: str) -> None:
    _steps(ax, summary.hourly_steps.get(location, np.full(24, np.nan)), np.arange(25), colour)
    ax.set(xlim=(0, 24), xticks=range(0, 25, 6), xlabel="Local time of day (h)")
    ax.set_ylabel("Mean steps in an hour with wear")
    set_heading(ax, "Through a valid day")


def _daily_steps(ax: Axes, summary: Summary, location: str, colour: str) -> None:
    most = max(100, *map(max, summary.valid_day_steps.values()))
    edges = MaxNLocator(24, steps=[1, 2, 5, 10]).tick_values(0, most)
    counts, _ = np.histogram(summary.valid_day_steps.get(location, []), edges)
    _steps(ax, counts, np.asarray(edges), colour)
    ax.xaxis.set(major_locator=MaxNLocator(4), major_formatter=StrMethodFormatter("{x:,.0f}"))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.set(xlabel="Steps in the day", ylabel="Valid days")
    set_heading(ax, "Daily steps")


def _steps(ax: Axes, values: np.ndarray, edges: np.ndarray, colour: str, name: str = "") -> None:
    ax.stairs(values, edges, color=colour, fill=True, alpha=0.07, lw=0)
    ax.stairs(values, edges, color=colour, lw=1.3, label=name)


def _agreement(summary: Summary) -> Figure | None:
    if summary.differences is None or summary.agreement.empty:
        return None
    rows = summary.agreement[summary.agreement["activity"] == ALL_WALKING][:MAX_PAIRS]
    n_columns = 2 if len(rows) == 4 else min(len(rows), 3)
    shape = (-(-len(rows) // n_columns), n_columns)
    figure = Figure((_WIDTH_INCHES, 2.9 * shape[0]), layout="constrained")
    axes = panels(figure.subplots(*shape), shape)
    draw_grid(axes, summary.differences, rows)
    return figure


def _typical_bout(summary: Summary, recording: xr.DataArray | None) -> dict[str, Figure | None]:
    """The transforms of the typical bout, and the shape of its stride."""
    if recording is None or (bout := summary.typical_bout) is None:
        return {}
    first = bout.start_seconds - _BOUT_MARGIN_SECONDS
    last = bout.start_seconds + min(bout.duration_seconds, _MAX_BOUT_SECONDS) + _BOUT_MARGIN_SECONDS
    figure = Figure((_WIDTH_INCHES, 5.6), layout="constrained")
    axes = figure.subplots(3, sharex=True, height_ratios=[0.6, 1, 1])
    sensor = {"subject": [bout.subject], "location": [bout.location]}
    try:
        samples = between(recording.sel(sensor), first, last).compute()
        result = between(summary.result.sel(sensor), first, last).compute()
        transforms(samples, result, stages=["stft", "dssst"], quantile=0.997, ax=axes)
    except (KeyError, InputError):
        # The rest of the page is worth more than a refusal after the whole result has been read.
        message = f"The recording lacks the typical bout, of {bout.subject!r}, so it is not shown."
        warnings.warn(message, DataWarning, stacklevel=2)
        return {}
    return {"bout": figure, "wave_shape": _wave_shape(samples, result)}


def _wave_shape(samples: xr.DataArray, result: xr.Dataset) -> Figure | None:
    figure = Figure((_WIDTH_INCHES, 2.7), layout="constrained")
    try:
        wave_shape(samples, result, ax=figure.subplots())
    except InputError:
        # The bout is too short to have a shape, or the result has no times of steps.
        return None
    return figure
