"""A time-frequency representation as a picture."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from xcadence._model.errors import InputError
from xcadence._model.sampling import on_elapsed_time
from xcadence._model.units import check_positive
from xcadence._summaries.pieces import elapsed_ns
from xcadence.plot._checks import require_one
from xcadence.plot._style import VERMILION, add_colour_bar, legend_above, panel, set_heading
from xcadence.plot._time_axis import TimeAxis

MAX_FRAMES = 14_400
#: The mean of a rectified signal, at 0 Hz, would otherwise take up the whole scale.
RANGE_HZ = (0.3, 4.0)
STAGE_NAMES = {
    "stft": "Spectrogram",
    "istct": "iSTCT",
    "dsstft": "dsSTFT",
    "sst": "SST",
    "dssst": "dsSST",
}
QUANTILE = 0.99
_PIXELS_HIGH = 140


def time_frequency(
    tfr: xr.DataArray,
    *,
    ridge: xr.DataArray | None = None,
    range_hz: tuple[float, float] = RANGE_HZ,
    quantile: float = QUANTILE,
    ax: Axes | None = None,
) -> Axes:
    """Show one time-frequency representation, clipped at its 99 % quantile.

    Parameters
    ----------
    tfr : xarray.DataArray, shape (frequency, time)
        One sensor's `stft`, `istct`, `dsstft`, `sst` or `dssst`, of at most 14,400 frames. Complex
        values are shown as power.
    ridge : xarray.DataArray, shape (time,), optional
        A curve to draw over it, in Hz: from `ridge`, or half a result's ``cadence``.
    range_hz : (float, float)
        The foot and top of the picture.
    quantile : float
        Values above this quantile of those shown are black. A sharp picture has few values that
        matter, and 0.998 then tells strong ridges from weak ones better than the paper's 0.99.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import xcadence as xc
    >>> tfr = xc.dssst(xc.detrend(xc.magnitude(xc.simulate("1min")[0])))
    >>> xc.plot.time_frequency(tfr, ridge=xc.ridge(tfr)).get_ylabel()
    'Frequency (Hz)'
    """
    tfr = shown_part(tfr, range_hz)
    check_quantile(quantile)
    curve = None if ridge is None else _of_one_sensor(ridge, "ridge", "time")
    ax, time = panel(ax, (9, 3.2)), TimeAxis.spanning(tfr)
    draw_picture(ax, tfr, time, quantile)
    if curve is not None:
        draw_ridge(ax, time.at(elapsed_ns(curve) / 1e9), curve.to_numpy())
    return ax


def shown_part(tfr: object, range_hz: tuple[float, float]) -> xr.DataArray:
    """Check a representation, and bring it to ``(frequency, time)``, within a range."""
    tfr = _of_one_sensor(tfr, "tfr", "frequency", "time")
    if not 2 <= tfr.sizes["time"] <= MAX_FRAMES:
        raise InputError(
            f"Got {tfr.sizes['time']:,} frames, but a picture takes from 2 to {MAX_FRAMES:,}. "
            "Select a span, as in .sel(time=slice('10min', '15min'))."
        )
    is_pair = np.shape(range_hz) == (2,) and np.asarray(range_hz).dtype.kind in "fiu"
    if not is_pair or (shown := tfr.sel(frequency=slice(*range_hz))).sizes["frequency"] < 2:
        raise InputError(
            f"Got range_hz={range_hz!r}, but a pair such as {RANGE_HZ} is needed, with two or more "
            "of the frequencies between them."
        )
    return shown


def check_quantile(quantile: float) -> None:
    """Refuse a percentage."""
    if check_positive("quantile", quantile) > 1:
        raise InputError(f"Got quantile={quantile!r}, but a share such as {QUANTILE} is needed.")


def draw_picture(ax: Axes, tfr: xr.DataArray, time: TimeAxis, quantile: float) -> None:
    """Draw the `shown_part` of a representation, with its labels."""
    is_complex = tfr.dtype.kind == "c"
    values = np.abs(tfr.to_numpy()) ** (2 if is_complex else 1)
    known = values[np.isfinite(values)]
    top = (np.quantile(known, quantile) or known.max()) if known.any() else 1

    x, hz = time.at(elapsed_ns(tfr) / 1e9), tfr["frequency"].to_numpy()
    half_hop, half_bin = (x[1] - x[0]) / 2, (hz[1] - hz[0]) / 2
    image = ax.imshow(
        # Clipped first, or one huge value would darken all that it is averaged with on screen.
        _thickened(np.minimum(values / top, 1)),
        cmap="Greys",
        vmin=0,
        vmax=1,
        origin="lower",
        aspect="auto",
        extent=(x[0] - half_hop, x[-1] + half_hop, hz[0] - half_bin, hz[-1] + half_bin),
    )
    scale = f"{'Power' if is_complex else 'Value'} (relative to\n{quantile * 100:g} % quantile)"
    add_colour_bar(ax, image, scale, ticks=[0, 1])
    time.label(ax)
    ax.set(ylabel="Frequency (Hz)", ylim=(hz[0], hz[-1]))
    set_heading(ax, STAGE_NAMES.get(str(tfr.name), ""))


def _thickened(values: NDArray[Any]) -> NDArray[Any]:
    """Widen ridges to about a pixel. A squeezed one is a single bin, and would fade to grey."""
    n_bins = 2 * (len(values) // (2 * _PIXELS_HIGH)) + 1
    return np.where(
        np.isnan(values), np.nan, maximum_filter1d(np.nan_to_num(values), n_bins, axis=0)
    )


def draw_ridge(ax: Axes, x: Any, hz: Any) -> None:
    """Draw a curve in dashes, which let the ridge of the picture show through."""
    label = "stride frequency (half the cadence)"
    legend_above(ax, ax.plot(x, hz, color=VERMILION, lw=1.6, ls=(0, (2, 3)), label=label))


def _of_one_sensor(array: object, name: str, *dims: str) -> xr.DataArray:
    if isinstance(array, xr.DataArray):
        require_one(array, "subject", "location")
        one = array.squeeze([dim for dim in ("subject", "location") if dim in array.dims])
        if set(one.dims) == set(dims) <= set(one.coords):
            return on_elapsed_time(one).transpose(*dims)
    found = getattr(array, "dims", type(array).__name__)
    raise InputError(f"Got {found} as {name}, but a DataArray on {dims} is needed.")
