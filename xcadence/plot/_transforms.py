"""A stretch of signal above its time-frequency representations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from xcadence._core.paper.transforms import Transform
from xcadence._model.clock import subject_clocks
from xcadence._model.errors import InputError
from xcadence._model.recording import DEFAULT_LOCATION, DEFAULT_SUBJECT
from xcadence._model.result import DEFAULT_HOP_SECONDS, as_result
from xcadence._model.sampling import as_recording
from xcadence._pipeline import transforms as stage_functions
from xcadence._pipeline.estimate import estimate
from xcadence._pipeline.signal import detrend, magnitude
from xcadence._summaries.pieces import elapsed_ns
from xcadence.plot._checks import require_among, require_one
from xcadence.plot._frames import LoadedFrames
from xcadence.plot._style import INK, legend_above, panels, plain, set_heading
from xcadence.plot._time_axis import TimeAxis, between
from xcadence.plot._time_frequency import (
    MAX_FRAMES,
    QUANTILE,
    RANGE_HZ,
    STAGE_NAMES,
    check_quantile,
    draw_picture,
    draw_ridge,
    shown_part,
)


def transforms(
    recording: xr.DataArray,
    result: xr.Dataset | None = None,
    *,
    stages: Sequence[str] = ("stft", "sst", "dssst"),
    window_seconds: float = Transform.window_seconds,
    range_hz: tuple[float, float] = RANGE_HZ,
    quantile: float = QUANTILE,
    ax: Any = None,
) -> NDArray[Any]:
    """Show a signal with its labels, above its spectrogram, SST and dsSST with the ridge.

    By default each picture is clipped at its 99 % quantile, as in Wu and Harezlak's figures.

    Parameters
    ----------
    recording : xarray.DataArray
        One sensor, for up to two hours. A few minutes show the most.
    result : xarray.Dataset, optional
        A result that includes this sensor and span. Its labels are shaded, and half its cadence is
        drawn on the last picture. By default the paper's method finds the ridge.
    stages : sequence of {"stft", "istct", "dsstft", "sst", "dssst"}
        The pictures, from the top.
    window_seconds : float
        As in `stft`.
    range_hz, quantile
        As in `time_frequency`.
    ax : array of matplotlib.axes.Axes, optional
        One for the signal and one for each stage.

    Returns
    -------
    numpy.ndarray of matplotlib.axes.Axes, shape (1 + stages,)

    Notes
    -----
    The pictures are those of the paper's signal, the rectified magnitude. Where left and right
    steps look alike in it, as at the hip, their ridge lies at twice the stride frequency. The
    default method also sees the three axes, and its curve then runs below that ridge.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, truth = xc.simulate("3min", locations=["ankle"])
    >>> result = xc.align(xc.estimate(acc), truth.annotations)
    >>> [ax.get_title("left") for ax in xc.plot.transforms(acc, result)]
    ['S01, ankle', 'Spectrogram', 'SST', 'dsSST']
    """
    recording = as_recording(recording)
    require_one(recording, "subject", "location")
    time = TimeAxis.spanning(recording)
    require_among("stages", stages, list(STAGE_NAMES))
    _check_span(time.last_seconds - time.first_seconds)
    check_quantile(quantile)
    recording = recording.compute()
    if result is None:
        result = estimate(recording, method="paper", window_seconds=window_seconds)
    result = _matched(as_result(result), recording)
    frames = LoadedFrames.load(between(result, time.first_seconds, time.last_seconds), ["cadence"])
    signal = detrend(magnitude(recording), rectify=False).compute()
    tfrs = [
        shown_part(
            getattr(stage_functions, stage)(abs(signal), window_seconds=window_seconds), range_hz
        )
        for stage in stages
    ]

    heights = [0.6, *[1] * len(stages)]
    size = (9, 0.6 + 1.75 * sum(heights))
    axes = panels(ax, (len(heights),), size, sharex=True, height_ratios=heights)
    _draw_signal(axes[0], signal, frames, time)
    for each, tfr in zip(axes[1:], tfrs, strict=True):
        draw_picture(each, tfr, time, quantile)
    draw_ridge(axes[-1], time.at(frames.seconds), frames["cadence"][0] / 2)
    for each in axes[:-1]:
        each.set_xlabel("")
        each.tick_params(labelbottom=False)
        each.xaxis.get_offset_text().set_visible(False)
    return axes


def _check_span(span_seconds: float) -> None:
    if span_seconds > (most := MAX_FRAMES * DEFAULT_HOP_SECONDS):
        raise InputError(
            f"Got {span_seconds / 3600:.3g} h of recording, but the figure shows {most / 3600:g} h "
            "at most. Select a span, as in .sel(time=slice('10min', '15min')), or see all of it "
            "with xc.plot.cadence."
        )


def _matched(result: xr.Dataset, recording: xr.DataArray) -> xr.Dataset:
    """The recording's own sensor in a result, on the recording's elapsed time."""
    sensor = {dim: recording[dim].item() for dim in ("subject", "location")}
    if not all(name in result[dim] for dim, name in sensor.items()):
        raise InputError(f"The result has no {sensor}. Pass one made from this recording.")
    result = result.sel({dim: [name] for dim, name in sensor.items()})
    # A slice of an array on clock times counts from its own first stamp, not from the whole's.
    own, other = (subject_clocks(array)[0].zero_ns for array in (recording, result))
    lag = np.timedelta64(0 if own is None or other is None else other - own, "ns")
    return result.assign_coords(time=result["time"].to_numpy() + lag)


def _draw_signal(ax: Axes, signal: xr.DataArray, frames: LoadedFrames, time: TimeAxis) -> None:
    x = time.at(elapsed_ns(signal) / 1e9)
    ax.plot(x, signal.to_numpy().ravel(), color=INK, lw=0.4, rasterized=len(x) > 20_000)
    time.label(ax)
    ax.set_ylabel("Magnitude,\ndetrended (g)")
    names = [signal[dim].item() for dim in ("subject", "location")]
    given = [plain(name) for name in names if name not in (DEFAULT_SUBJECT, DEFAULT_LOCATION)]
    set_heading(ax, ", ".join(given) or "Signal")
    codes = frames["activity"][0]
    legend_above(ax, time.shade_activities(ax, frames.edges, codes, frames.activities))
