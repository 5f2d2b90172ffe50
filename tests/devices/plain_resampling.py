"""The regulariser's kernels in plain numpy, as release 1.0 had them."""

import numpy as np


def smooth(stamps, ticks, half, stamp_error):
    period = (stamps[-1] - stamps[0]) / (ticks[-1] - ticks[0])
    drift = stamps - stamps[0] - period * (ticks - ticks[0])
    # An odd reflection keeps the first and last stamps, so that the parts of a stretch meet.
    sums = np.concatenate([[0], -drift[half:0:-1], drift, -drift[-2 : -half - 2 : -1]]).cumsum()
    width = 2 * half + 1
    rounding = drift - (sums[width:] - sums[:-width]) / width
    return stamps - rounding if np.abs(rounding).max() <= stamp_error else stamps


def spline(position, values, wanted):
    row = np.interp(wanted, position, np.arange(len(position)))
    left = row.astype(np.intp)
    u = (row - left).astype(np.float32)
    # With the first row once more and the last twice more, every row has its neighbours.
    steps = np.pad(np.diff(position).astype(np.float32), (1, 2))
    rises = np.pad(np.diff(values), ((0, 0), (1, 2)))
    slopes = (rises[:, :-1] + rises[:, 1:]) / np.maximum(steps[:-1] + steps[1:], np.float32(1e-9))

    start, rise, step = values.take(left, 1), rises.take(left + 1, 1), steps.take(left + 1)
    bend = slopes.take(left, 1) * (step * (1 - u))
    bend -= slopes.take(left + 1, 1) * (step * u)
    bend += rise * (2 * u - 1)
    bend *= u * (1 - u)
    rise *= u
    if (is_missing := np.isnan(bend)).any():
        # One row away from a missing one the curve is straight, and on a row it is that row.
        bend[is_missing] = 0
        rise[:, u == 0] = 0
    return np.asarray(start + rise + bend)
