"""Non-wear: an hour or more without movement on any axis.

This is the rule of UK Biobank (Doherty et al. 2017): an epoch of 10 s is still if the standard
deviation of every axis is under 13 mg.
"""

import numpy as np
from numpy.typing import NDArray

from xcadence._core.jit import as_input, kernel
from xcadence._core.runs import without_short_runs

EPOCH_SECONDS = 10.0
STILL_G = 0.013


def unworn_epochs(
    acc: NDArray[np.float32], edges: NDArray[np.int64], min_epochs: int
) -> NDArray[np.bool_]:
    """Flag the epochs that lie in a long enough run of still ones.

    ``acc`` has shape ``(3, n)``, and epoch ``k`` is ``acc[:, edges[k]:edges[k + 1]]``. An epoch
    without samples is not known to be still, and so ends a run.
    """
    is_still = np.ones(len(edges) - 1, bool)
    for axis in acc:
        _clear_moving(as_input(axis), edges, is_still)
    return without_short_runs(is_still, min_epochs)


@kernel
def _clear_moving(
    axis: NDArray[np.float32], edges: NDArray[np.int64], is_still: NDArray[np.bool_]
) -> None:
    for epoch in range(len(is_still)):
        if not is_still[epoch]:
            continue
        values = axis[edges[epoch] : edges[epoch + 1]]
        count, total, squares = 0.0, 0.0, 0.0
        for i in range(len(values)):
            is_present = abs(values[i]) < np.inf
            value = np.float64(values[i] if is_present else 0)
            count += is_present
            total += value
            squares += value * value
        is_still[epoch] = count > 1 and squares / count - (total / count) ** 2 < STILL_G**2
