"""The regulariser's loops over single rows. They stand apart so that numba is loaded late."""

import numpy as np
from numpy.typing import NDArray

from xcadence._core.jit import exact_kernel, kernel


@kernel
def in_order(time_ns: NDArray[np.int64], jump_ns: int) -> NDArray[np.bool_]:
    """Choose the rows to keep so that time never runs backwards.

    At a backward step, either the rows before it are too late or those after it are too early.
    The later rows go, unless the earlier ones are fewer in number and jumped ahead to get there.
    """
    n = len(time_ns)
    kept = np.empty(n, np.int64)
    n_kept = row = 0
    while row < n:
        latest = time_ns[kept[n_kept - 1]] if n_kept else time_ns[row]
        if time_ns[row] >= latest:
            kept[n_kept] = row
            n_kept += 1
            row += 1
            continue
        # Counting both sides in step costs only as much as the smaller one.
        count = 1
        while True:
            counted_earlier = count == n_kept or time_ns[kept[n_kept - 1 - count]] <= time_ns[row]
            resumes = row + count < n and time_ns[row + count] >= latest
            if counted_earlier or resumes or row + count == n:
                break
            count += 1
        has_jumped = time_ns[kept[n_kept - count]] - time_ns[row] > jump_ns
        if counted_earlier and has_jumped and not resumes:
            n_kept -= count
        else:
            while row < n and time_ns[row] < latest:
                row += 1
    keep = np.zeros(n, np.bool_)
    for index in range(n_kept):
        keep[kept[index]] = True
    return keep


@kernel
def decimate(
    values: NDArray[np.float32], taps: NDArray[np.float32], factor: int
) -> NDArray[np.float32]:
    """Filter rows of shape ``(channel, row)`` where the taps fit, keeping every ``factor``-th.

    The filter does not reach across missing rows: it holds the last value before them instead.
    """
    half = len(taps) // 2
    out = np.empty((len(values), (values.shape[1] - len(taps)) // factor + 1), np.float32)
    for channel in range(len(values)):
        for k in range(out.shape[1]):
            window = values[channel, k * factor : k * factor + len(taps)]
            total = np.float32(0)
            for tap in range(len(taps)):
                total += taps[tap] * window[tap]
            if np.isnan(total) and not np.isnan(window[half]):
                total = taps[half] * window[half]
                for direction in (-1, 1):
                    row = half
                    for distance in range(1, half + 1):
                        if not np.isnan(window[row + direction]):
                            row += direction
                        total += taps[half + distance] * window[row]
            out[channel, k] = total
    return out


@exact_kernel
def spline(
    position: NDArray[np.float64], values: NDArray[np.float32], wanted: NDArray[np.float64]
) -> NDArray[np.float32]:
    """Do what ``resample.spline`` does, rounding for rounding. ``wanted`` must rise."""
    n_rows, n = len(position), len(wanted)
    one, two = np.float32(1), np.float32(2)
    # Unsigned indices spare each look-up the test for a negative one.
    left, u = np.empty(n, np.uint32), np.empty(n, np.float32)
    row = 0
    for k in range(n):
        while row < n_rows - 1 and position[row + 1] <= wanted[k]:
            row += 1
        exact_row = float(row)
        if row < n_rows - 1 and wanted[k] > position[row]:
            exact_row += 1 / (position[row + 1] - position[row]) * (wanted[k] - position[row])
        left[k] = int(exact_row)
        u[k] = exact_row - int(exact_row)

    steps, rises = np.zeros(n_rows + 2, np.float32), np.zeros(n_rows + 2, np.float32)
    for row in range(n_rows - 1):
        steps[row + 1] = position[row + 1] - position[row]
    slopes = np.empty(n_rows + 1, np.float32)
    out = np.empty((len(values), n), np.float32)
    for channel in range(len(values)):
        level, curve = values[channel], out[channel]
        for row in range(n_rows - 1):
            rises[row + 1] = level[row + 1] - level[row]
        for row in range(n_rows + 1):
            span = max(steps[row] + steps[row + 1], np.float32(1e-9))
            slopes[row] = (rises[row] + rises[row + 1]) / span
        for k in range(n):
            before, after = left[k], left[k] + np.uint32(1)
            along, rise, step = u[k], rises[after], steps[after]
            bend = slopes[before] * (step * (one - along)) - slopes[after] * (step * along)
            bend = (bend + rise * (two * along - one)) * (along * (one - along))
            rise *= along
            if np.isnan(bend):
                bend = np.float32(0)
                if along == 0:
                    rise = np.float32(0)
            curve[k] = level[before] + rise + bend
    return out
