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
def smooth(
    stamps: NDArray[np.float64], ticks: NDArray[np.float64], reach: int, stamp_error: float
) -> NDArray[np.float64]:
    """Remove the rounding from a steady sensor's stamps. Those of an uneven one are the truth.

    ``ticks`` counts the sensor's periods. How far the stamps drift from a line through their ends
    is averaged over ``reach`` rows on each side, and what that leaves is the rounding.
    """
    n = len(stamps)
    half = min(reach, n - 1)
    if half < 2:
        return stamps
    period = (stamps[-1] - stamps[0]) / (ticks[-1] - ticks[0])
    padded = np.empty(n + 2 * half)
    drift = padded[half : half + n]
    for row in range(n):
        drift[row] = stamps[row] - stamps[0] - period * (ticks[row] - ticks[0])
    # An odd reflection keeps the first and last stamps, so that the parts of a stretch meet.
    for distance in range(1, half + 1):
        padded[half - distance] = -drift[distance]
        padded[half + n - 1 + distance] = -drift[n - 1 - distance]
    sums = np.empty(len(padded) + 1)
    sums[0] = total = 0.0
    for row in range(len(padded)):
        total += padded[row]
        sums[row + 1] = total

    width = 2 * half + 1
    ends, smoothed, n_uneven = sums[width:], np.empty(n), 0
    for row in range(n):
        rounding = drift[row] - (ends[row] - sums[row]) / width
        n_uneven += abs(rounding) > stamp_error
        smoothed[row] = stamps[row] - rounding
    return stamps if n_uneven else smoothed


@exact_kernel
def spline(
    position: NDArray[np.float64], values: NDArray[np.float32], wanted: NDArray[np.float64]
) -> NDArray[np.float32]:
    """Evaluate rows of shape ``(channel, row)`` at the ``wanted`` positions, which must rise.

    The curve is a cubic Hermite spline with central slopes, which stays tame where rows are
    unevenly spaced. It holds its value beyond the ends, and is NaN next to a missing row.

    Examples
    --------
    >>> squares = np.float32([[0, 1, 4, 9]])
    >>> spline(np.arange(4.0), squares, np.array([-1, 1.5, 3])).tolist()
    [[0.0, 2.25, 9.0]]
    """
    n_rows = len(position)
    zero, one, two = np.float32(0), np.float32(1), np.float32(2)
    runs, fractions = _locate(position, wanted)
    # With the first row once more and the last twice more, every row has its neighbours.
    steps, rises = np.zeros(n_rows + 2, np.float32), np.zeros(n_rows + 2, np.float32)
    for row in range(n_rows - 1):
        steps[row + 1] = position[row + 1] - position[row]
    slopes = np.empty(n_rows + 1, np.float32)
    out = np.empty((len(values), len(wanted)), np.float32)
    for channel in range(len(values)):
        levels, curve = values[channel], out[channel]
        for row in range(n_rows - 1):
            rises[row + 1] = levels[row + 1] - levels[row]
        for row in range(n_rows + 1):
            span = max(steps[row] + steps[row + 1], np.float32(1e-9))
            slopes[row] = (rises[row] + rises[row + 1]) / span
        for run in range(len(runs) - 1):
            first, first_row = runs[run, 0], runs[run, 1]
            for i in range(runs[run + 1, 0] - first):
                k, left = first + np.uint64(i), first_row + np.uint64(i)
                right = left + np.uint64(1)
                u, rise, step = fractions[k], rises[right], steps[right]
                bend = slopes[left] * (step * (one - u)) - slopes[right] * (step * u)
                bend = (bend + rise * (two * u - one)) * (u * (one - u))
                # One row away from a missing one the curve is straight, and on a row it is that.
                rise = zero if u == zero else rise * u
                curve[k] = levels[left] + rise + (zero if np.isnan(bend) else bend)
    return out


@exact_kernel
def _locate(
    position: NDArray[np.float64], wanted: NDArray[np.float64]
) -> tuple[NDArray[np.uint64], NDArray[np.float32]]:
    """Find the row before each wanted position, and the fraction of the way to the next row.

    The rows come as runs, in which they advance by one for each position: the first position of
    each run and its row, and last the number of positions. A loop over such a run is vectorised,
    if its indices are unsigned, and so need no test for counting from the end.
    """
    last_row = len(position) - 1
    runs = np.empty((len(wanted) + 1, 2), np.uint64)
    fractions = np.empty(len(wanted), np.float32)
    row, n_runs, expected = 0, 0, -1
    for k in range(len(wanted)):
        while row < last_row and position[np.uint64(row + 1)] <= wanted[k]:
            row += 1
        before, exact_row = position[np.uint64(row)], float(row)
        if row < last_row and wanted[k] > before:
            exact_row += 1 / (position[np.uint64(row + 1)] - before) * (wanted[k] - before)
        left = int(exact_row)
        fractions[k] = exact_row - left
        if left != expected:
            runs[n_runs, 0], runs[n_runs, 1] = k, left
            n_runs += 1
        expected = left + 1
    runs[n_runs, 0] = len(wanted)
    return runs[: n_runs + 1], fractions
