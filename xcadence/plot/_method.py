"""One frame, through each step of the paper's method."""

from contextlib import suppress
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from xcadence._core.paper.transforms import Transform
from xcadence._model.errors import InputError
from xcadence._model.sampling import as_recording, sampling_of
from xcadence._model.units import check_positive, to_seconds
from xcadence._pipeline.ridge import ridge
from xcadence._pipeline.signal import detrend, magnitude
from xcadence._pipeline.transforms import dssst, dsstft, istct, stft
from xcadence._summaries.pieces import elapsed_ns
from xcadence.plot._checks import require_one
from xcadence.plot._style import BLUE, INK, VERMILION, panels, set_heading
from xcadence.plot._time_axis import between

_STEPS = {
    stft: "(c) STFT: the stride and its multiples",
    istct: "(d) iSTCT: the stride and its fractions",
    dsstft: "(e) dsSTFT: their product",
    dssst: "(f) dsSST: squeezed to a ridge",
}
# Beyond the reach of the running median and the window, with some frames for the ridge.
_CONTEXT_SECONDS = 30.0


def method(
    recording: xr.DataArray,
    *,
    at: float | str | timedelta | None = None,
    max_hz: float = 5.0,
    ax: Any = None,
) -> NDArray[Any]:
    """Follow one frame through the paper's steps, from the signal to the dsSST.

    Parameters
    ----------
    recording : xarray.DataArray
        One sensor, of any length. Only a minute of it is read.
    at : float, str or timedelta, optional
        The frame's elapsed time, as seconds or as text such as ``"12min"``. By default the middle.
    max_hz : float
        The highest frequency shown.
    ax : array of matplotlib.axes.Axes, optional
        Six of them.

    Returns
    -------
    numpy.ndarray of matplotlib.axes.Axes, shape (3, 2)

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("1min", cadence=1.8, walking_share=1, locations=["ankle"])
    >>> xc.plot.method(acc, at="20s")[-1, -1].texts[0].get_text()
    '0.90 Hz, or 108 steps/min'
    """
    recording = as_recording(recording)
    require_one(recording, "subject", "location")
    max_hz, seconds = check_positive("max_hz", max_hz), _moment(recording, at)
    nearby = between(recording, seconds - _CONTEXT_SECONDS, seconds + _CONTEXT_SECONDS)
    raw = magnitude(nearby).squeeze(("subject", "location")).compute()
    signal = detrend(raw).compute()
    tfrs = {stage: stage(signal).compute() for stage in _STEPS}
    frame_seconds = elapsed_ns(tfrs[dssst]) / 1e9
    frame = np.abs(frame_seconds - seconds).argmin()
    if np.isnan(stride_hz := ridge(tfrs[dssst]).to_numpy()[frame]):
        raise InputError(f"There is no signal at {seconds:g} s. Choose another moment with at=.")

    axes = panels(ax, (3, 2), (9, 6.2))
    lags = elapsed_ns(signal) / 1e9 - frame_seconds[frame]
    _draw_window(axes[0, 0], lags, raw.to_numpy(), "(a) Magnitude of the three axes")
    _draw_window(
        axes[0, 1], lags, signal.to_numpy(), "(b) Detrended and rectified, with the window"
    )
    sigma_seconds = Transform.sigma * Transform.window_seconds
    window = np.exp(-0.5 * (lags / sigma_seconds) ** 2) * axes[0, 1].get_ylim()[1]
    axes[0, 1].fill_between(lags, window, color=BLUE, alpha=0.15, lw=0)
    axes[0, 1].set_ylim(0, window.max() * 1.02)
    for each, (stage, heading) in zip(axes[1:].flat, _STEPS.items(), strict=True):
        _draw_spectrum(each, tfrs[stage].isel(time=frame), stride_hz, max_hz)
        set_heading(each, heading)
    found = f"{stride_hz:.2f} Hz, or {stride_hz * 120:.0f} steps/min"
    # The label gets room of its own above the curve, since a peak may lie anywhere.
    last = axes[-1, -1]
    last.set(ylim=(0, 1.36), yticks=[0, 0.5, 1])
    side = 1 if stride_hz < max_hz / 2 else -1
    last.annotate(
        found,
        (stride_hz, 1.16),
        (6 * side, 0),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        color=VERMILION,
    )
    return axes


def _moment(recording: xr.DataArray, at: object) -> float:
    sampling = sampling_of(recording)
    first, last = sampling.first_seconds, sampling.last_seconds
    seconds = (first + last) / 2 if at is None else _elapsed_seconds(at)
    if not first <= seconds <= last:
        raise InputError(f"Got at={at!r}, but the recording runs from {first:g} s to {last:g} s.")
    return seconds


def _elapsed_seconds(at: Any) -> float:
    """Read a moment as a span of time, but for elapsed zero, which is no span."""
    with suppress(TypeError, ValueError):
        if pd.Timedelta(at) == pd.Timedelta(0) and (not isinstance(at, Real) or at == 0):
            return 0.0
    return to_seconds("at", at)


def _draw_window(ax: Axes, lags: NDArray[Any], values: NDArray[Any], heading: str) -> None:
    half = Transform.window_seconds / 2
    inside = np.abs(lags) <= half
    ax.plot(lags[inside], values[inside], color=INK, lw=0.7)
    ax.set(xlim=(-half, half), xlabel="Time from the frame (s)", ylabel="Acceleration (g)")
    set_heading(ax, heading)


def _draw_spectrum(ax: Axes, frame: xr.DataArray, stride_hz: float, max_hz: float) -> None:
    shown = abs(frame.sel(frequency=slice(None, max_hz)))
    hz, values = shown["frequency"].to_numpy(), shown.to_numpy()
    # A rectified signal's mean, at 0 Hz, would dwarf the peaks that matter.
    values = values / (values[hz >= min(stride_hz / 2, hz[-1])].max() or 1)
    ax.fill_between(hz, values, color=BLUE, alpha=0.15, lw=0)
    ax.plot(hz, values, color=BLUE, lw=1.1)
    ax.axvline(stride_hz, color=VERMILION, lw=0.9, ls=(0, (3, 2.5)), zorder=0)
    ax.set(xlim=(0, max_hz), ylim=(0, 1.12), xlabel="Frequency (Hz)", ylabel="Magnitude (of peak)")
