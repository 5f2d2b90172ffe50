"""From elapsed time to clock time."""

import numpy as np

from xcadence._model.errors import InputError
from xcadence._model.sampling import ArrayOrDataset
from xcadence._model.time_index import TimeIndex, time_coordinates


def with_clock(array: ArrayOrDataset) -> ArrayOrDataset:
    """Replace one subject's elapsed time by the time on the recording's own clock.

    Parameters
    ----------
    array : xarray.DataArray or xarray.Dataset
        A recording or result of one subject, whose ``start`` is known.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        The same, with datetimes as ``time``. A lazy time index stays lazy.

    Notes
    -----
    A device's clock runs evenly through a change to or from daylight-saving time, and most phones
    keep UTC. Subtract ``utc_offset`` for UTC. The tables convert to local time themselves.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("1h", start="2024-05-31 09:00")
    >>> print(xc.with_clock(acc).sel(time=slice("2024-05-31 09:30", None)).time[0].values)
    2024-05-31T09:30:00.000000000
    """
    if "time" not in getattr(array, "coords", ()) or array["time"].dtype.kind not in "mM":
        raise InputError("with_clock needs a recording or a result, with its time coordinate.")
    if array["time"].dtype.kind == "M":
        return array
    if array.sizes.get("subject", 1) != 1:
        raise InputError(
            f"Got {array.sizes['subject']} subjects, but each has a clock of their own. "
            "Select one with .sel(subject=...)."
        )
    if "start" not in array.coords or np.isnat(start := array["start"].to_numpy().ravel()[0]):
        raise InputError(
            "The start is unknown, so there is no clock time. Pass start= to xc.from_array."
        )
    index = array.xindexes.get("time")
    if isinstance(index, TimeIndex):
        return array.drop_vars("time").assign_coords(time_coordinates(index.grid, start))
    return array.assign_coords(time=start + array["time"].variable.to_base_variable())
