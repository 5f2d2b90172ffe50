"""The one place where numba's options are set."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums and fused multiply-adds let loops vectorise. The flags that assume finite values
# stay off, because NaN marks missing data.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}


def kernel(function: Function) -> Function:
    """Compile a function on first use, without the GIL, and cache it on disk where possible.

    Kernels that call each other belong in one module: numba's cache does not notice that a
    function in another file has changed.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder is writable.
        return cast(Function, numba.njit(**options)(function))


def as_input(values: NDArray[Any]) -> NDArray[np.float32]:
    """View values as contiguous, read-only float32, so that a kernel is compiled only once."""
    view = np.ascontiguousarray(values, np.float32).view()
    view.flags.writeable = False
    return view
