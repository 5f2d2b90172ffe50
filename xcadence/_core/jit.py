"""The one place where numba's options are set."""

import contextlib
import hashlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums and fused multiply-adds let loops vectorise. The flags that assume finite values
# stay off, because NaN marks missing data.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}


class _TolerantCache(FunctionCache):
    """numba's disk cache, made safe for a folder that is damaged, full or shared by a cluster.

    numba keeps one index for each function, and numbers its entries without a lock. Two machines
    that compile at the same moment can then take the same number, and one goes on to load code for
    the other's processor. Here each processor and signature has an index of its own.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the cached code, or None if there is none that can be read."""
        try:
            self._choose_files(sig, target_context.codegen())
            return FunctionCache.load_overload(self, sig, target_context)
        except Exception:  # Unpickling a damaged file can raise nearly anything.
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store the code if that is possible. If not, the next process compiles it again."""
        with contextlib.suppress(Exception):
            self._choose_files(sig, data.codegen)
            self._cache_file.flush()  # This replaces a damaged index, which would stop the save.
            FunctionCache.save_overload(self, sig, data)

    def _choose_files(self, signature: Any, codegen: Any) -> None:
        target = repr((signature, codegen.magic_tuple())).encode()
        self._cache_file = IndexDataCacheFile(
            cache_path=self.cache_path,
            filename_base=f"{self._impl.filename_base}.{hashlib.sha256(target).hexdigest()[:12]}",
            source_stamp=self._impl.locator.get_source_stamp(),
        )


def kernel(function: Function) -> Function:
    """Compile a function on first use, without the GIL, and cache it on disk where possible.

    Kernels that call each other belong in one module: numba's cache does not notice that a
    function in another file has changed.
    """
    return _compile(function, _FAST_MATH)


def exact_kernel(function: Function) -> Function:
    """Compile as `kernel` does, but round every operation as numpy would, on any processor."""
    return _compile(function, set())


def _compile(function: Function, fast_math: set[str]) -> Function:
    compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath=fast_math)(function)
    # numba raises this if neither the package's folder nor the user's cache folder is writable.
    with contextlib.suppress(RuntimeError):
        compiled._cache = _TolerantCache(function)  # type: ignore[no-untyped-call]
    return cast(Function, compiled)


def as_input(values: NDArray[Any]) -> NDArray[np.float32]:
    """View values as contiguous, read-only float32, so that a kernel is compiled only once."""
    view = np.ascontiguousarray(values, np.float32).view()
    view.flags.writeable = False
    return view
