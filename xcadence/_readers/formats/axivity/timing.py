"""When the samples in Axivity blocks were taken.

Each block has an anchor: the clock's time at one sample, which may lie outside the block. Within
a segment, a run of blocks with no break in it, time runs straight from anchor to anchor.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS

#: The top bit of a block's fraction says that the other 15 are a fraction of a second.
_HAS_FRACTION = 0x8000
#: The bit of a block's events that says that logging has begun anew.
_RESTARTED = 0x01
#: Two anchors belong to one segment if their step fits the set rate within this share, plus this
#: many periods and seconds. Sensors have been seen 1.6 % off, and a pair of anchors 2.5 % more.
_MISFIT_SHARE = 0.1
_MISFIT_PERIODS = 3
_MISFIT_SECONDS = 0.02
#: The days since 1970 on which the months of a stamp's 64 years begin, and the one after them.
_MONTH_STARTS = np.arange("2000-01", "2064-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)


def unpack_time(packed: NDArray[np.uint32]) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Return packed times as seconds since 1970, and whether each is a date at all."""
    year, month, day, hour, minute, second = (
        (packed >> shift & (1 << n_bits) - 1).astype(np.int64)
        for shift, n_bits in ((26, 6), (22, 4), (17, 5), (12, 5), (6, 6), (0, 6))
    )
    months = (12 * year + month - 1).clip(0, len(_MONTH_STARTS) - 2)
    days = _MONTH_STARTS[months] + day - 1
    is_date = (month >= 1) & (month <= 12) & (day >= 1) & (days < _MONTH_STARTS[months + 1])
    is_time = (hour < 24) & (minute < 60) & (second < 60)
    return days * 86_400 + hour * 3600 + minute * 60 + second, is_date & is_time


def nominal_rate(blocks: NDArray[np.void]) -> NDArray[np.float64]:
    """Return the rate that each block was set to, in Hz."""
    return np.asarray(3200 / 2.0 ** (15 - (blocks["rate_code"] & 15)), np.float64)


def block_times(blocks: NDArray[np.void]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the time of each block's first sample, and the step between its samples, in ns."""
    rate = nominal_rate(blocks)
    whole_seconds, _ = unpack_time(blocks["stamp"])
    code = blocks["fraction"]
    fraction = np.where(code >= _HAS_FRACTION, code / _HAS_FRACTION - 1, 0)
    edges = np.append(0, blocks["n_samples"].cumsum(dtype=np.int64))
    # The device moves the stamped sample back by the fraction, for readers that know of none.
    anchor_samples = edges[:-1] + blocks["stamped_sample"] + np.floor(fraction * rate)
    anchor_seconds = whole_seconds - whole_seconds[0] + fraction

    n_between, seconds_between = np.diff(anchor_samples), np.diff(anchor_seconds)
    due_seconds = n_between / rate[1:]
    allowed = _MISFIT_SHARE * np.abs(due_seconds) + _MISFIT_PERIODS / rate[1:] + _MISFIT_SECONDS
    continues = (
        (np.diff(blocks["sequence"]) == 1)
        & (
            blocks["events"][
                1:
            ]  #: The bit of a block's events that says that logging has begun anew.
            & _RESTARTED
            == 0
        )
        & (rate[1:] == rate[:-1])
        & (np.abs(seconds_between - due_seconds) <= allowed)
    )
    # One pair of anchors is too rough to extend a segment by, so all of them are pooled.
    due, passed = due_seconds[continues].sum(), seconds_between[continues].sum()
    periods = (passed / due if min(due, passed) >= 1 else 1) / rate

    starts, ends = np.empty((2, len(blocks)))
    for first, stop in pairwise([0, *np.flatnonzero(~continues) + 1, len(blocks)]):
        seconds = _along_anchors(
            edges[first : stop + 1],
            anchor_samples[first:stop],
            anchor_seconds[first:stop],
            periods[first],
        )
        starts[first:stop], ends[first:stop] = seconds[:-1], seconds[1:]
    starts_ns = whole_seconds[0] * SECOND_NS + np.rint(starts * SECOND_NS).astype(np.int64)
    return starts_ns, np.rint((ends - starts) / np.diff(edges) * SECOND_NS).astype(np.int64)


def _along_anchors(
    samples: NDArray[np.int64],
    anchor_samples: NDArray[np.float64],
    anchor_seconds: NDArray[np.float64],
    period: float,
) -> NDArray[np.float64]:
    """Interpolate between a segment's anchors, and go on at ``period`` beyond them."""
    # Without fractions, the blocks of one second all have the same anchor.
    is_new = np.ones(len(anchor_samples), bool)
    for values in (anchor_samples, anchor_seconds):
        is_new[1:] &= values[1:] > np.maximum.accumulate(values)[:-1]
    known = anchor_samples[is_new]
    beyond = samples - samples.clip(known[0], known[-1])
    return np.asarray(np.interp(samples, known, anchor_seconds[is_new]) + beyond * period)
