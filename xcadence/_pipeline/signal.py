"""The paper's step 0, lazily: from three axes to one detrended signal."""

from functools import partial

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._core.paper import signal as core
from xcadence._core.runs import runs_of
from xcadence._model.errors import InputError
from xcadence._model.sample_source import BLOCK_SAMPLES
from xcadence._model.sampling import Sampling, as_acceleration, on_elapsed_time, sampling_of
from xcadence._model.units import check_in_g, check_rate
from xcadence._pipeline.blocks import Block, map_haloed
from xcadence._pipeline.frames import offset, split
from xcadence._pipeline.options import check_option


def magnitude(recording: xr.DataArray) -> xr.DataArray:
    """Take the length of the acceleration vector, which no turn of the sensor changes.

    Parameters
    ----------
    recording : xarray.DataArray, shape (..., 3, time)
        Acceleration in g.

    Returns
    -------
    xarray.DataArray, shape (..., time)
        Lazy, in g.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc = xc.from_array([[0.6, 0.0, 0.8], [0.0, 2.0, 0.0]], rate=50)
    >>> xc.magnitude(acc).values
    array([[[1., 2.]]], dtype=float32)
    """
    recording = as_acceleration(recording)
    on_elapsed_time(recording)  # Only for its check of the time coordinate.
    recording = recording.transpose(..., "axis", "time")
    data, axis = recording.data, recording.ndim - 2
    if isinstance(data, np.ndarray):
        for sensor in np.ndindex(data.shape[:axis]):
            check_in_g(data[sensor])
        data = da.from_array(data, chunks=(*(1,) * axis, 3, BLOCK_SAMPLES))
    meta = np.empty((0,) * (axis + 1), np.float32)
    values = data.rechunk({axis: 3}).map_blocks(core.magnitude, drop_axis=axis, meta=meta)
    signal = recording.isel(axis=0, drop=True).copy(deep=False, data=values).rename("magnitude")
    signal.attrs = {"units": "g", "long_name": "vector magnitude"}
    return signal


def detrend(
    signal: xr.DataArray,
    *,
    median_seconds: float = core.DEFAULT_MEDIAN_SECONDS,
    rectify: bool = True,
) -> xr.DataArray:
    """Subtract a running median from a signal, and take the absolute value.

    Parameters
    ----------
    signal : xarray.DataArray, shape (..., time)
        Evenly sampled, with NaN where it is missing. The median never reaches across a gap.
    median_seconds : float
        The span of the running median.
    rectify : bool
        Whether to take the absolute value, as the paper does to strengthen the fundamental.

    Returns
    -------
    xarray.DataArray, shape (..., time)
        Lazy, in the units of ``signal``.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("1min", walking_share=0)
    >>> bool(xc.detrend(xc.magnitude(acc)).mean() < 0.05)
    True
    """
    median_seconds = check_option("median_seconds", median_seconds)
    signal, sampling = as_signal(signal)
    half_width = core.median_half_width(median_seconds, sampling.rate)
    blocks = split(range(sampling.n_samples), BLOCK_SAMPLES)
    values = map_haloed(
        partial(_detrend_block, half_width=half_width, rectify=bool(rectify)),
        signal.data,
        outputs=blocks,
        spans=[range(block.start - half_width, block.stop + half_width) for block in blocks],
        n_core_dims=0,
        dtype=np.float32,
        name="detrend",
    )
    long_name = "detrended and rectified signal" if rectify else "detrended signal"
    detrended = signal.copy(deep=False, data=values).rename("signal")
    return detrended.assign_attrs(long_name=long_name, median_seconds=median_seconds)


def as_signal(signal: object) -> tuple[xr.DataArray, Sampling]:
    """Check that an array is a real, evenly sampled signal, and put time last."""
    if not isinstance(signal, xr.DataArray) or signal.dtype.kind not in "fiu":
        kind = getattr(signal, "dtype", "")
        raise InputError(
            f"Got a {type(signal).__name__}{f' of {kind}' if kind else ''}, but a DataArray of "
            "real numbers through time is needed, such as xc.magnitude(recording)."
        )
    sampling = sampling_of(on_elapsed_time(signal))
    check_rate(sampling.rate)
    return signal.transpose(..., "time"), sampling


def _detrend_block(block: Block, *, half_width: int, rectify: bool) -> NDArray[np.float32]:
    signal = block.values.astype(np.float32, copy=False)
    detrended = np.full(len(signal), np.nan, np.float32)
    for run in runs_of(np.isfinite(signal)):
        detrended[run] = core.detrend(signal[run], half_width)
    owed = detrended[offset(block.outputs, range(block.start, block.start + len(signal)))]
    return np.abs(owed) if rectify else owed
