"""Anti-aliased resampling between any two even rates."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from xcadence._core.jit import as_input, kernel
from xcadence._core.lanes import LANES, load, spread, total

#: Filters are tabulated at this many positions between two samples.
_N_PHASES = 256


def resample(
    values: NDArray[np.float32], rate: float, new_rate: float, first_seconds: float, n_out: int
) -> NDArray[np.float32]:
    """Resample gap-free values of shape ``(channel, n)`` to ``(channel, n_out)``.

    Output ``k`` lies ``first_seconds + k / new_rate`` after the first input. Beyond its ends, the
    input is taken to hold its first and last values.
    """
    out = np.empty((len(values), n_out), np.float32)
    filters = _filters(rate / new_rate)
    timing = filters, first_seconds * rate, rate / new_rate
    rows = [as_input(row) for row in values]
    if len(rows) == 3:
        # Three axes share the work of finding each position and loading its filter.
        _convolve_three(rows[0], rows[1], rows[2], *timing, out)
    else:
        for row, out_row in zip(rows, out, strict=True):
            _convolve(row, *timing, out_row)
    return out


@lru_cache(maxsize=16)
def _filters(ratio: float) -> NDArray[np.float32]:
    """Tabulate a Kaiser-windowed sinc, flat to 0.3 of the lower rate and closed from 0.7."""
    stretch = max(ratio, 1.0)
    half = LANES // 2 * int(np.ceil(stretch / 2 - 0.01))
    offsets = np.arange(1 - half, half + 1) - np.arange(_N_PHASES + 1)[:, None] / _N_PHASES
    taps = np.sinc(offsets / stretch) * np.i0(5 * np.sqrt(1 - (offsets / half) ** 2))
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


@kernel
def _convolve(
    values: NDArray[np.float32],
    filters: NDArray[np.float32],
    first: float,
    step: float,
    out: NDArray[np.float32],
) -> None:
    n_taps = filters.shape[1]
    for k in range(len(out)):
        start, phase = _locate(first + k * step, n_taps)
        if 0 <= start <= len(values) - n_taps:
            sums = spread(0.0)
            for j in range(0, n_taps, LANES):
                sums = sums + load(filters, phase * n_taps + j) * load(values, start + j)
            out[k] = total(sums)
        else:
            out[k] = _near_an_end(values, filters[phase], start)


@kernel
def _convolve_three(
    x: NDArray[np.float32],
    y: NDArray[np.float32],
    z: NDArray[np.float32],
    filters: NDArray[np.float32],
    first: float,
    step: float,
    out: NDArray[np.float32],
) -> None:
    n_taps = filters.shape[1]
    for k in range(out.shape[1]):
        start, phase = _locate(first + k * step, n_taps)
        if 0 <= start <= len(x) - n_taps:
            a = b = c = spread(0.0)
            for j in range(0, n_taps, LANES):
                taps = load(filters, phase * n_taps + j)
                a = a + taps * load(x, start + j)
                b = b + taps * load(y, start + j)
                c = c + taps * load(z, start + j)
            out[0, k], out[1, k], out[2, k] = total(a), total(b), total(c)
        else:
            for axis, values in enumerate((x, y, z)):
                out[axis, k] = _near_an_end(values, filters[phase], start)


@kernel
def _locate(position: float, n_taps: int) -> tuple[int, int]:
    """Return the first sample under the filter, and which of the tabulated filters to use."""
    whole = int(np.floor(position))
    return whole + 1 - n_taps // 2, int((position - whole) * _N_PHASES + 0.5)


@kernel
def _near_an_end(values: NDArray[np.float32], taps: NDArray[np.float32], start: int) -> np.float32:
    result = np.float32(0)
    for j in range(len(taps)):
        result += taps[j] * values[min(max(start + j, 0), len(values) - 1)]
    return result
