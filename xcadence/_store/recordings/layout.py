"""How samples are packed, chunked and named in a store.

All of this is part of the format: sensors that are added later share one array with the first.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xcadence._model.recording import DIMS
from xcadence._store.arrays import Metadata, compressors, describe_array

ACCELERATION, IDLE = "acceleration", "idle"

#: Steps of a milli-g lie below any body-worn sensor's noise, and reach twice the usual 16 g.
#: A power of two keeps the counts of most devices exact.
COUNTS_PER_G = 1024
MISSING = -32_768
_MAX_COUNT = 32_767

#: A chunk is an hour and a shard a day, up to 100 Hz. Above that they hold no more samples, so
#: that the memory to write a shard does not depend on the rate.
_MAX_CHUNK_SAMPLES = 360_000
_CHUNKS_PER_SHARD = 24


def shard_samples(rate: float) -> int:
    """Return the length of a shard: one file, which one writer writes whole."""
    return _CHUNKS_PER_SHARD * min(round(3600 * rate), _MAX_CHUNK_SAMPLES)


def describe_samples(
    rate: float, shape: tuple[int, ...], attrs: Mapping[str, Any] | None = None
) -> dict[str, Metadata]:
    """Return the metadata of the acceleration, with these attributes, and of the idle flags."""
    sizes = dict(zip(DIMS, shape, strict=True))
    shard = shard_samples(rate)
    chunk = shard // _CHUNKS_PER_SHARD
    packing = {"scale_factor": 1 / COUNTS_PER_G, "_FillValue": MISSING}
    acceleration = describe_array(
        sizes,
        np.dtype(np.int16),
        (1, 1, 3, chunk),
        {**(attrs or {}), **packing},
        shards=(1, 1, 3, shard),
        # Without this as well as _FillValue, padding would read as 0 g.
        fill_value=MISSING,
        compressors=compressors("bitshuffle"),
    )
    del sizes["axis"]
    meaning = {"long_name": "the device was in idle sleep, and its last value is held"}
    idle = describe_array(sizes, np.dtype(bool), (1, 1, shard), meaning)
    return {ACCELERATION: acceleration, IDLE: idle}


def shards_key(array: str, subject: int, location: int) -> str:
    """Return the folder that holds one sensor's shards, each named by its number."""
    return f"{array}/c/{subject}/{location}" + ("/0" if array == ACCELERATION else "")


def seal_key(subject: int, location: int) -> str:
    """Return the file beside a sensor's shards that lists them, with the token of their samples."""
    return f"{ACCELERATION}/c/{subject}/{location}/seal"


def pack(values: NDArray[np.float32], counts: NDArray[np.int16]) -> int:
    """Write values in g into ``counts``, and return how many had to be clipped."""
    with np.errstate(over="ignore"):
        scaled = np.rint(values * np.float32(COUNTS_PER_G))
    n_clipped = np.count_nonzero(np.abs(scaled) > _MAX_COUNT)
    if n_clipped:
        scaled.clip(-_MAX_COUNT, _MAX_COUNT, out=scaled)
    # fmax ignores NaN, and every count lies above the mark for a missing one.
    np.fmax(scaled, MISSING, out=counts, casting="unsafe")
    return int(n_clipped)


def unpack(counts: NDArray[np.int16], scale: float) -> NDArray[np.float32]:
    """Return counts in g, with NaN where they are missing."""
    values = np.multiply(counts, np.float32(scale), dtype=np.float32)
    if counts.size and counts.min() == MISSING:
        values[counts == MISSING] = np.nan
    return values
