"""The paper's steps 1 to 4, lazily: time-frequency representations of a signal."""

from datetime import timedelta
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._core.paper.signal import to_working_rate
from xcadence._core.paper.transforms import Stage, Transform, spectra
from xcadence._core.runs import run_edges
from xcadence._model.result import DEFAULT_HOP_SECONDS, frame_times
from xcadence._model.sampling import on_elapsed_time
from xcadence._pipeline.blocks import Block, map_haloed
from xcadence._pipeline.frames import Frames, offset, overlap
from xcadence._pipeline.options import check_hop, check_transform
from xcadence._pipeline.signal import as_signal

_LONG_NAMES = {
    "stft": "short-time Fourier transform",
    "istct": "inverse short-time cepstral transform",
    "dsstft": "de-shape short-time Fourier transform",
    "sst": "synchrosqueezing transform",
    "dssst": "de-shape synchrosqueezing transform",
}


def stft(
    signal: xr.DataArray,
    *,
    hop: float | str | timedelta = DEFAULT_HOP_SECONDS,
    window_seconds: float = Transform.window_seconds,
    sigma: float = Transform.sigma,
    resolution_hz: float = Transform.resolution_hz,
    max_frequency_hz: float = Transform.max_frequency_hz,
) -> xr.DataArray:
    """Take the short-time Fourier transform with a Gaussian window (the paper's V).

    Parameters
    ----------
    signal : xarray.DataArray, shape (..., time)
        Evenly sampled, with NaN where it is missing. It is resampled to 25 Hz.
    hop : float, str or timedelta
        Seconds between frames, from one sample to 10 s.
    window_seconds : float
        The window's span. Beyond a gap or an end, it sees zeros.
    sigma : float
        The window's standard deviation, as a share of its span.
    resolution_hz, max_frequency_hz : float
        The spacing of the frequencies, and the highest one, which is at most 12.5 Hz.

    Returns
    -------
    xarray.DataArray, shape (..., frequency, time)
        Lazy and complex, with phase measured at each frame's centre; NaN in gaps. Its time is
        elapsed, at whole multiples of ``hop``.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("1min")
    >>> xc.stft(xc.detrend(xc.magnitude(acc)), hop=1).shape[-2:]
    (801, 60)
    """
    return _transform("stft", **locals())


def istct(
    signal: xr.DataArray,
    *,
    hop: float | str | timedelta = DEFAULT_HOP_SECONDS,
    window_seconds: float = Transform.window_seconds,
    sigma: float = Transform.sigma,
    resolution_hz: float = Transform.resolution_hz,
    max_frequency_hz: float = Transform.max_frequency_hz,
    gamma: float = Transform.gamma,
) -> xr.DataArray:
    """Take the inverse short-time cepstral transform (the paper's mask U).

    It peaks at the fundamental frequency and its fractions, where `stft` peaks at its multiples.

    Parameters
    ----------
    signal, hop, window_seconds, sigma, resolution_hz, max_frequency_hz
        As in `stft`.
    gamma : float
        The power of the amplitude whose cepstrum is taken: a soft logarithm.

    Returns
    -------
    xarray.DataArray, shape (..., frequency, time)
        Lazy, real and not negative.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("1min")
    >>> float(xc.istct(xc.detrend(xc.magnitude(acc))).min())
    0.0
    """
    return _transform("istct", **locals())


def dsstft(
    signal: xr.DataArray,
    *,
    hop: float | str | timedelta = DEFAULT_HOP_SECONDS,
    window_seconds: float = Transform.window_seconds,
    sigma: float = Transform.sigma,
    resolution_hz: float = Transform.resolution_hz,
    max_frequency_hz: float = Transform.max_frequency_hz,
    gamma: float = Transform.gamma,
) -> xr.DataArray:
    """Multiply `stft` by `istct`, which leaves the fundamental (the paper's W).

    Parameters
    ----------
    signal, hop, window_seconds, sigma, resolution_hz, max_frequency_hz, gamma
        As in `istct`.

    Returns
    -------
    xarray.DataArray, shape (..., frequency, time)
        Lazy and complex.

    Examples
    --------
    >>> import xcadence as xc
    >>> signal = xc.detrend(xc.magnitude(xc.simulate("1min")[0]))
    >>> bool(abs(xc.dsstft(signal) - xc.stft(signal) * xc.istct(signal)).max() < 1e-2)
    True
    """
    return _transform("dsstft", **locals())


def sst(
    signal: xr.DataArray,
    *,
    hop: float | str | timedelta = DEFAULT_HOP_SECONDS,
    window_seconds: float = Transform.window_seconds,
    sigma: float = Transform.sigma,
    resolution_hz: float = Transform.resolution_hz,
    max_frequency_hz: float = Transform.max_frequency_hz,
    threshold: float = Transform.threshold,
    squeeze: Literal["complex", "power"] = "complex",
) -> xr.DataArray:
    """Sharpen `stft` by moving each value to its instantaneous frequency.

    Parameters
    ----------
    signal, hop, window_seconds, sigma, resolution_hz, max_frequency_hz
        As in `stft`.
    threshold : float
        Values are left out where the amplitude of `stft` is no greater than this.
    squeeze : {"complex", "power"}
        What to sum: complex values, as in the paper's text, or power, as in its appendix.

    Returns
    -------
    xarray.DataArray, shape (..., frequency, time)
        Lazy; complex, or real for ``squeeze="power"``. It keeps the harmonics.

    Examples
    --------
    >>> import xcadence as xc
    >>> signal = xc.detrend(xc.magnitude(xc.simulate("1min")[0]))
    >>> xc.sst(signal, squeeze="power").dtype
    dtype('float32')
    """
    return _transform("sst", **locals())


def dssst(
    signal: xr.DataArray,
    *,
    hop: float | str | timedelta = DEFAULT_HOP_SECONDS,
    window_seconds: float = Transform.window_seconds,
    sigma: float = Transform.sigma,
    resolution_hz: float = Transform.resolution_hz,
    max_frequency_hz: float = Transform.max_frequency_hz,
    gamma: float = Transform.gamma,
    threshold: float = Transform.threshold,
    squeeze: Literal["complex", "power"] = "complex",
) -> xr.DataArray:
    """Take the de-shape synchrosqueezing transform: `dsstft`, sharpened as in `sst`.

    Parameters
    ----------
    signal, hop, window_seconds, sigma, resolution_hz, max_frequency_hz, gamma
        As in `istct`.
    threshold, squeeze
        As in `sst`.

    Returns
    -------
    xarray.DataArray, shape (..., frequency, time)
        Lazy; complex, or real for ``squeeze="power"``. Walking leaves a sharp curve in it at
        the stride frequency, and another at twice that if left and right steps look alike.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("1min", cadence=1.8, walking_share=1, locations=["ankle"])
    >>> tfr = xc.dssst(xc.detrend(xc.magnitude(acc))).sel(frequency=slice(0.5, 4))
    >>> round(float(abs(tfr).mean("time").compute().idxmax("frequency").squeeze()), 1)
    0.9
    """
    return _transform("dssst", **locals())


def _transform(stage: Stage, signal: object, hop: object, **options: Any) -> xr.DataArray:
    transform = check_transform(**options)
    array, sampling = as_signal(signal)
    frames = Frames(sampling, check_hop(hop, sampling.rate))
    tiles = frames.tiles(frames.numbers)
    values = map_haloed(
        partial(_transform_tile, frames=frames, stage=stage, transform=transform),
        array.data,
        outputs=tiles,
        spans=[frames.span(tile, max(transform.reach_seconds, 2)) for tile in tiles],
        n_core_dims=0,
        out_core_shape=transform.frequencies_hz.shape,
        dtype=transform.dtype(stage),
        name=stage,
    )
    labelled = on_elapsed_time(array)
    coords = {name: c.variable for name, c in labelled.coords.items() if "time" not in c.dims}
    coords["frequency"] = xr.Variable("frequency", transform.frequencies_hz, {"units": "Hz"})
    coords["time"] = xr.Variable("time", frame_times(frames.numbers, frames.hop))
    attrs = {"units": "1", "long_name": _LONG_NAMES[stage], "hop_seconds": frames.hop}
    attrs |= {name: getattr(transform, name) for name in options}
    return xr.DataArray(values, coords, (*array.dims[:-1], "frequency", "time"), stage, attrs)


def _transform_tile(
    block: Block, *, frames: Frames, stage: Stage, transform: Transform
) -> NDArray[Any]:
    shape = (len(block.outputs), len(transform.frequencies_hz))
    values = np.full(shape, np.nan, transform.dtype(stage))
    signal = block.values.astype(np.float32, copy=False)
    gaps = block.start + run_edges(~np.isfinite(signal)).reshape(-1, 2)
    for run in frames.runs_between(gaps, range(block.start, block.start + len(signal))):
        if owed := overlap(run.numbers, block.outputs):
            rate, first_seconds = run.sampling.rate, run.sampling.first_seconds
            working = to_working_rate(signal[None, run.samples], rate, first_seconds)
            batches = list(spectra(working, frames.seconds(owed), stage, transform))
            np.concatenate(batches, out=values[offset(owed, block.outputs)])
    return values.T
