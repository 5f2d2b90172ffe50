"""Which chunks of an array hold a span of its positions."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray


def overlapping_chunks(edges: NDArray[np.int64], span: range) -> Iterator[tuple[int, slice]]:
    """Yield the number of each chunk that overlaps a span, and the part of it that does.

    Chunk ``k`` holds the positions from ``edges[k]`` up to ``edges[k + 1]``.

    Examples
    --------
    >>> list(overlapping_chunks(np.array([0, 10, 20, 30]), range(8, 20)))
    [(0, slice(8, 10, None)), (1, slice(0, 10, None))]
    """
    if not span:
        return
    first, last = np.searchsorted(edges, [span[0], span[-1]], side="right") - 1
    for number in range(first, last + 1):
        start, stop = int(edges[number]), int(edges[number + 1])
        yield number, slice(max(span.start, start) - start, min(span.stop, stop) - start)
