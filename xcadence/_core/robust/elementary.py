"""The logarithm and the exponential, in a form that numba can vectorise.

numba calls the C library for each value, which is several times slower than numpy, and handing
arrays to numpy costs a pass through memory for every operation. These are inlined into a kernel's
loop instead, and are accurate to float32's rounding.

numba's cache does not see this file: after changing it, delete the package's ``__pycache__``.
"""

import numba
import numpy as np

f32 = np.float32
#: An index of this type spares numba the test for a negative one, which counts from the end.
unsigned = np.uint64

_LOG_2 = f32(np.log(2))
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127
_BITS_OF_ROOT_HALF = f32(np.sqrt(0.5)).view(np.int32)


@numba.njit(inline="always")
def log(x: np.float32) -> np.float32:
    """Return the natural logarithm of a positive, normal number."""
    # Write x as m * 2**exponent with m near 1, where the series of the inverse tanh is short.
    bits = f32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - _BITS_OF_ROOT_HALF) >> _MANTISSA_BITS)
    m = np.int32(bits - (exponent << _MANTISSA_BITS)).view(f32)
    s = (m - f32(1)) / (m + f32(1))
    q = s * s
    return f32(exponent) * _LOG_2 + s * (
        f32(2) + q * (f32(2 / 3) + q * (f32(2 / 5) + q * f32(2 / 7)))
    )


@numba.njit(inline="always")
def exp(x: np.float32) -> np.float32:
    """Return e to the power of a number between -87 and 87."""
    exponent = np.floor(x / _LOG_2 + f32(0.5))
    r = x - exponent * _LOG_2
    tail = f32(1 / 6) + r * (f32(1 / 24) + r * (f32(1 / 120) + r * f32(1 / 720)))
    power_of_two = np.int32((np.int32(exponent) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(f32)
    return f32(power_of_two * (f32(1) + r * (f32(1) + r * (f32(0.5) + r * tail))))
