"""What a sensor's result depends on, as a token that a store can compare."""

from typing import Any

import numpy as np
import xxhash
from numpy.typing import NDArray

from xcadence._model.lineage import selection_tokens

#: Raise this with any change to the code that changes the numbers of a result. It is part of every
#: token, so that stores which were written before the change are computed again. A new model needs
#: no new revision, because its digest is part of the token too.
NUMERICS_REVISION = 2

#: Samples are hashed this many at a time, which bounds the copy that a strided array needs.
_PIECE_SAMPLES = 2**20


def sample_tokens(data: Any) -> NDArray[Any] | None:
    """Identify the samples of each sensor, or return ``None`` if that would mean computing them.

    A Dask array's name is no substitute: it stays the same when the file behind it is rewritten.
    """
    if not isinstance(data, np.ndarray):
        return selection_tokens(data, data.shape[:2])
    tokens = np.empty(data.shape[:2], object)
    for sensor in np.ndindex(tokens.shape):
        tokens[sensor] = _digest(data[sensor])
    return tokens


def _digest(acc: NDArray[Any]) -> str:
    """Hash ``(3, n)`` values without their padding, whose length depends on other sensors."""
    stop = acc.shape[1]
    while stop and np.isnan(acc[:, stop - 1]).all():
        start = max(stop - _PIECE_SAMPLES, 0)
        held = np.flatnonzero(~np.isnan(acc[:, start:stop]).all(axis=0))
        stop = start + (int(held[-1]) + 1 if len(held) else 0)
    digest = xxhash.xxh3_128(acc.dtype.str.encode())
    for axis in acc[:, :stop]:
        for start in range(0, stop, _PIECE_SAMPLES):
            digest.update(np.ascontiguousarray(axis[start : start + _PIECE_SAMPLES]).data)
    return digest.hexdigest()
