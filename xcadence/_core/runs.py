"""Unbroken runs in a sequence of flags."""

import numpy as np
from numpy.typing import NDArray


def run_edges(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return where the runs of ``True`` start and stop, in turn."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False))


def runs_of(flags: NDArray[np.bool_], min_length: float = 1) -> list[slice]:
    """Return a slice for each run of ``True`` that is long enough.

    Examples
    --------
    >>> runs_of(np.array([True, False, True, True]), min_length=2)
    [slice(2, 4, None)]
    """
    edges = run_edges(flags).reshape(-1, 2)
    edges = edges[edges[:, 1] - edges[:, 0] >= min_length]
    return [slice(start, stop) for start, stop in edges.tolist()]


def without_short_runs(flags: NDArray[np.bool_], min_length: float) -> NDArray[np.bool_]:
    """Clear every run of ``True`` that is too short."""
    kept = np.zeros_like(flags)
    for run in runs_of(flags, min_length):
        kept[run] = True
    return kept
