"""The paper's step 5, lazily: the ridge of a time-frequency representation."""

import math
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._core.paper.ridge import MARGIN_SECONDS, Ridge, find_ridge
from xcadence._model.errors import InputError
from xcadence._model.sampling import Sampling, on_elapsed_time, sampling_of
from xcadence._pipeline.blocks import Block, map_haloed
from xcadence._pipeline.frames import Frames, offset
from xcadence._pipeline.options import check_ridge


def ridge(
    tfr: xr.DataArray,
    *,
    band_hz: tuple[float, float] = Ridge.band_hz,
    penalty: float = Ridge.penalty,
) -> xr.DataArray:
    """Follow the strongest smooth curve through a time-frequency representation.

    Parameters
    ----------
    tfr : xarray.DataArray, shape (..., frequency, time)
        From `dssst` or another transform. The curve starts afresh after frames that are NaN, so
        ``tfr.where(walking)`` tracks each bout on its own.
    band_hz : (float, float)
        The lowest and highest frequency to search.
    penalty : float
        The cost of a slope of 1 Hz/s for one frame, against the logarithm of the amplitude. The
        paper's lambda is ``penalty * resolution_hz**2 / hop**2``.

    Returns
    -------
    xarray.DataArray, shape (..., time)
        Lazy, in Hz. On a dsSST this is the stride frequency, and cadence is twice as much.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("1min", cadence=1.8, walking_share=1, locations=["ankle"])
    >>> stride_hz = xc.ridge(xc.dssst(xc.detrend(xc.magnitude(acc))))
    >>> round(float(stride_hz.mean()), 1)
    0.9
    """
    if not isinstance(tfr, xr.DataArray) or "frequency" not in set(tfr.dims) & set(tfr.coords):
        raise InputError(
            "A DataArray with 'frequency' and 'time' dimensions is needed, such as "
            "xc.dssst(signal)."
        )
    parameters = check_ridge(tfr["frequency"].to_numpy(), band_hz=band_hz, penalty=penalty)
    found = sampling_of(on_elapsed_time(tfr))
    hop = 1 / found.rate
    # Frames of the user's own may lie between the multiples of their hop.
    first = math.floor(found.first_seconds / hop + 0.5)
    frames = Frames(Sampling(found.rate, first * hop, found.n_samples), hop)
    tiles = frames.tiles(frames.numbers)
    in_band = np.flatnonzero(parameters.bins(tfr["frequency"].to_numpy()))
    band = tfr.isel(frequency=in_band).transpose(..., "frequency", "time")
    values = map_haloed(
        partial(
            _ridge_of_tile,
            frequencies_hz=band["frequency"].to_numpy(),
            hop=hop,
            penalty=parameters.penalty,
        ),
        band.data,
        outputs=[frames.span(tile, 0) for tile in tiles],
        spans=[frames.span(frames.widen(tile, MARGIN_SECONDS), 0) for tile in tiles],
        n_core_dims=1,
        dtype=np.float32,
        name="ridge",
    )
    curve = band.isel(frequency=0, drop=True).copy(deep=False, data=values).rename("ridge")
    return curve.assign_attrs(
        units="Hz",
        long_name="ridge frequency",
        band_hz=list(parameters.band_hz),
        penalty=parameters.penalty,
    )


def _ridge_of_tile(
    block: Block, *, frequencies_hz: NDArray[np.float64], hop: float, penalty: float
) -> NDArray[np.float32]:
    ridge_hz = find_ridge(np.abs(block.values.T), frequencies_hz, hop, penalty)
    return ridge_hz[offset(block.outputs, range(block.start, block.start + len(ridge_hz)))]
