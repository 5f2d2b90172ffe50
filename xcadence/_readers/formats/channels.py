"""What the formats share that hold evenly sampled channels, with one start and a stated unit."""

from contextlib import closing

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import InputError
from xcadence._model.units import check_gravity, check_in_g, to_g_factor
from xcadence._readers.base import Reader, ReadOptions, Samples, fresh_copy
from xcadence._readers.formats.fields import CLOCK_RANGE_NS


def even_stamps(start_ns: int, rate: float, first: int, stop: int) -> NDArray[np.datetime64]:
    """Return the times of samples ``first`` to ``stop``, where sample 0 is at ``start_ns``."""
    elapsed_ns = np.rint(np.arange(first, stop) * (SECOND_NS / rate)).astype(np.int64)
    return np.asarray(start_ns + elapsed_ns).view("datetime64[ns]")


def parse_start(text: str) -> tuple[int | None, int | None]:
    """Return a start on its own clock, in ns, and that clock's offset from UTC, in seconds.

    Either is ``None`` if the text does not give it.

    Examples
    --------
    >>> parse_start("1970-01-01T00:00:01.5+01:00"), parse_start("unknown")
    ((1500000000, 3600), (None, None))
    """
    # pandas would read "now" as the present, and a bare time as one of today.
    if not any(word.isdecimal() for word in (text[:4], text[7:11])):
        return None, None
    try:
        time = pd.Timestamp(text)
        start_ns, offset = time.tz_localize(None).as_unit("ns").value, time.utcoffset()
    except (ValueError, OverflowError):
        return None, None
    if start_ns not in CLOCK_RANGE_NS:
        return None, None
    return start_ns, None if offset is None else round(offset.total_seconds())


def g_per_unit(stated_unit: str, options: ReadOptions) -> float:
    """Return the g in one unit of a file's values. The user's word comes before the file's."""
    if options.counts_per_g is not None:
        return 1 / options.counts_per_g
    if options.units is not None:
        return to_g_factor(options.units)
    try:
        return to_g_factor(stated_unit)
    except InputError:
        stated = f"the unknown unit {stated_unit!r}" if stated_unit else "no unit"
        raise InputError(
            f"The acceleration has {stated}. Give units ('g', 'mg' or 'm/s2'), or counts_per_g if "
            "the values are raw counts."
        ) from None


def check_scale(reader: Reader, stated_unit: str, rate: float) -> None:
    """Refuse a file whose first samples show that its unit, or the user's, cannot be right."""
    with closing(piece for piece in fresh_copy(reader).pieces()) as pieces:
        first = next(pieces, None)
    for sensor in first.values if isinstance(first, Samples) else ():
        check_in_g(sensor)
        if reader.options.counts_per_g is None:
            check_gravity(sensor, rate, reader.options.units or stated_unit)
