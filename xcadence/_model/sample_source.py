"""Lazy samples from a source that can read any span, so that tasks can read their own halos."""

from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from numpy.typing import NDArray

from xcadence._model.lineage import SampleSource, with_lineage

#: Six hours at 100 Hz: 26 MB as float32, and enough work to hide the cost of a task.
BLOCK_SAMPLES = 2_160_000


def block_hours(rate: float) -> int:
    """Return the hours in a block: fewer at high rates, and always a divisor of a day."""
    return next((hours for hours in (6, 3, 2) if hours * 3600 * rate <= 1.1 * BLOCK_SAMPLES), 1)


def lazy_samples(
    source: SampleSource,
    shape: tuple[int, ...],
    rate: float,
    tokens: NDArray[Any],
    lengths: NDArray[np.int64] | None = None,
) -> da.Array:
    """Present a source as a Dask array of shape ``(subject, location, 3, time)``.

    ``tokens`` and ``lengths`` have the shape ``(subject, location)``, and become its `Lineage`.
    """
    block = round(block_hours(rate) * 3600 * rate)
    data = da.map_blocks(
        _read_block,
        source=source,
        block=block,
        n_samples=shape[-1],
        chunks=da.core.normalize_chunks((1, 1, 3, block), shape),
        meta=np.empty((0, 0, 0, 0), np.float32),
        name="samples-" + tokenize(np.ravel(tokens).tolist(), shape, rate),
    )
    return with_lineage(data, tokens=tokens, lengths=lengths, source=source)


def _read_block(
    *, source: SampleSource, block: int, n_samples: int, block_id: tuple[int, ...]
) -> NDArray[np.float32]:
    subject, location, _, number = block_id
    stop = min((number + 1) * block, n_samples)
    return source.read(subject, location, number * block, stop)[None, None]
