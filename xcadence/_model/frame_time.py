"""The ``time`` coordinate of a result."""

import numpy as np
import xarray as xr

from xcadence._model.time_grid import TimeGrid
from xcadence._model.time_index import time_coordinates

#: An ordinary index aligns with any other, so a result has one while that is cheap. This many
#: frames are 48 days at the default hop, and take 67 MB.
MAX_LISTED_FRAMES = 2**23


def frame_coordinates(numbers: range, hop: float) -> xr.Coordinates:
    """Make the elapsed times of frames, whose numbers count hops from elapsed zero.

    A very long result gets a recording's lazy index, which takes no memory.

    Examples
    --------
    >>> frame_coordinates(range(2, 4), 0.5)["time"].values.astype("timedelta64[ms]")
    array([1000, 1500], dtype='timedelta64[ms]')
    """
    if len(numbers) > MAX_LISTED_FRAMES:
        return time_coordinates(TimeGrid(1 / hop, len(numbers), numbers.start))
    elapsed_ns = np.arange(numbers.start, numbers.stop, dtype=np.float64)
    elapsed_ns *= hop * 1e9
    return xr.Coordinates({"time": np.rint(elapsed_ns, out=elapsed_ns).astype("timedelta64[ns]")})
