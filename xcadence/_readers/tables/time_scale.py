"""Work out what a column of times means: its unit or spelling, its zero and its zone."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from xcadence._model.clock import DAY_NS, HOUR_NS, SECOND_NS
from xcadence._model.errors import InputError
from xcadence._readers.formats.fields import to_utc_offset
from xcadence._readers.tables import stamps
from xcadence._readers.tables.cells import CellKind, Numbers, column_kind, try_cast
from xcadence._readers.tables.jumps import COUNTER_BITS
from xcadence._readers.tables.names import SAMPLE_WORDS, UNITS_NS, unit_hints
from xcadence._readers.tables.stamps import NO_TIME
from xcadence._readers.tables.text import plain

#: The day number of 1970-01-01 in each program's count.
DAY_COUNTS = {"excel": 25569, "matlab": 719529}
#: Milliseconds between rows at the lowest rate, allowing for a slow clock.
LONGEST_STEP_MS = 111

#: Whole numbers that step by less than this would be milliseconds at over 250 Hz. Few devices
#: write those, while many count packets, of which other sensors take some.
COUNTER_STEP = 4

#: A step is measured over this many rows, which spans several bursts or ticks of a coarse clock.
_STRIDE_ROWS = 50
#: The rates that decide a unit. They span less than the factor of 1000 between units.
_LIKELY_RATES = (1000 / LONGEST_STEP_MS, 900)
#: Days as floats step by less than this, even in averages over a minute.
_LONGEST_STEP_DAYS = 1e-3
#: An offset in a heading: ``time (01:00)``, ``timestamp (-0700)`` or ``Time GMT+2``.
_OFFSET_IN_NAME = re.compile(r"(?:utc|gmt) ?([-+−]\d[\d:]*)|[(\[]([-+−]?\d\d:?\d\d)[)\]]", re.I)
# A count that lands in 2000 to 2100 is taken for a date; no recording lasts so long.
_DATES_NS = (10957 * DAY_NS, 47482 * DAY_NS)
_FORMATS = (
    "a unit ('s', 'ms', 'us', 'ns', 'min', 'h', 'days'), 'samples', 'excel', 'matlab', "
    "'elapsed', 'day-first', 'month-first', 'year-first' or a pattern such as "
    "'%d/%m/%Y %H:%M:%S.%f'"
)


@dataclass(frozen=True)
class TimeScale:
    """Turns cells into nanoseconds, with ``NO_TIME`` for those that hold no time."""

    read: Callable[[pa.Array], NDArray[np.int64]]
    #: Whether the result counts from 1970.
    has_clock: bool
    utc_offset_seconds: int | None = None
    timezone: str = ""
    #: The period after which times without a date may start again from zero; 0 if they do not.
    wrap_ns: int = 0
    #: For a count, the ranges after which the counters that could hold it start again.
    counter_ranges_ns: tuple[int, ...] = ()
    #: Whether these are dates without an offset, which may jump when the clocks change.
    is_wall_clock: bool = False
    #: A sentence for each thing that was assumed.
    doubts: tuple[str, ...] = ()


def find_time_scale(
    name: str,
    sample: pa.Array,
    whole: Iterable[pa.Array],
    numbers: Numbers,
    *,
    time_format: str | None,
    rate: float | None = None,
    is_sampled: bool = True,
) -> TimeScale:
    """Understand a column from its name and its first cells.

    ``whole`` is the entire column, which is read only if day and month must be told apart.
    ``is_sampled`` says that rows are consecutive samples, so that their spacing shows the unit.
    """
    if pa.types.is_temporal(sample.type):
        return _native_scale(name, sample)
    if time_format is not None and "%" in time_format:
        return _patterned_scale(name, sample, time_format)
    if time_format not in (None, "samples", "elapsed", *UNITS_NS, *DAY_COUNTS, *stamps.DATE_ORDERS):
        raise InputError(f"time_format={time_format!r} is unknown. Give {_FORMATS}.")
    if column_kind(sample) is not CellKind.NUMBER:
        return _written_scale(name, sample, whole, time_format, is_sampled=is_sampled)

    values = numbers(sample)
    values = values[~np.isnan(values)]
    level = float(np.median(values)) if len(values) else 0.0
    unit, doubts = time_format, tuple[str, ...]()
    if unit is None or unit in (*stamps.DATE_ORDERS, "elapsed"):
        if is_sampled:
            unit, doubts = _unit_of_samples(name, values, level, rate)
        else:
            unit = _unit_of_labels(name, values, level)
        if unit == "days":
            unit = _day_count(level) or unit
    return replace(_numeric_scale(name, unit, level, numbers, rate), doubts=doubts)


def _written_scale(
    name: str,
    sample: pa.Array,
    whole: Iterable[pa.Array],
    time_format: str | None,
    *,
    is_sampled: bool,
) -> TimeScale:
    """Understand dates and times that are written out."""
    first = stamps.usual_spelling(sample)
    if first is None:
        raise _not_times(name, sample)
    order, doubts = stamps.DATE_ORDERS.get(time_format or ""), tuple[str, ...]()
    if order is None:
        order, doubts = stamps.find_date_order(whole, first, is_continuous=is_sampled)
    read = partial(stamps.written_times, order=order, first=first)
    if (read(sample[:1000]) == NO_TIME).all():
        raise _not_times(name, sample)
    if not first.date:
        return TimeScale(read, False, wrap_ns=DAY_NS if first.has_hours else HOUR_NS)
    return replace(_dated_scale(read, name, first.utc_offset_seconds), doubts=doubts)


def _dated_scale(
    read: Callable[[pa.Array], NDArray[np.int64]], name: str, utc_offset_seconds: int | None
) -> TimeScale:
    """Give the scale of dates, whose offset is their own, or else the one in their heading."""
    if utc_offset_seconds is None:
        if match := _OFFSET_IN_NAME.search(plain(name)):
            utc_offset_seconds = to_utc_offset(match[1] or match[2])
        elif "utc" in unit_hints(name):
            utc_offset_seconds = 0
    return TimeScale(read, True, utc_offset_seconds, is_wall_clock=utc_offset_seconds is None)


def counted_scale(
    numbers: Numbers,
    unit_ns: float,
    *,
    zero: int = 0,
    has_clock: bool,
    utc_offset_seconds: int | None = None,
) -> TimeScale:
    """Give the scale of a count of ``unit_ns``, on which ``zero`` is the origin."""

    def read(cells: pa.Array) -> NDArray[np.int64]:
        if unit_ns == 1 and (ticks := try_cast(cells, pa.int64())) is not None:
            return stamps.native_times(ticks.cast(pa.duration("ns")), 0)
        counts = numbers(cells) - zero
        is_time = np.abs(counts) < 2**62 / unit_ns
        counts = np.where(is_time, counts, 0)
        # A float cannot hold nanoseconds since 1970, so the whole units are scaled as integers.
        units = np.floor(counts) if unit_ns == int(unit_ns) else np.zeros_like(counts)
        # A float's digits run out before the nanoseconds of a date, so those are rounded away.
        grain = 1000 if has_clock else 1
        fractions_ns = np.rint((counts - units) * unit_ns / grain).astype(np.int64) * grain
        return np.where(is_time, units.astype(np.int64) * int(unit_ns) + fractions_ns, NO_TIME)

    ranges_ns = [round(2**bits * unit_ns) for bits in COUNTER_BITS if not has_clock]
    ranges_ns = [range_ns for range_ns in ranges_ns if range_ns < 2**62]
    return TimeScale(read, has_clock, utc_offset_seconds, counter_ranges_ns=tuple(ranges_ns))


def stated_unit(name: str) -> str | None:
    """Give the unit of time that a column's name states, if it states one."""
    hints = unit_hints(name)
    unit = next((hint for hint in hints if hint in UNITS_NS), None)
    return "samples" if unit is None and set(hints) & set(SAMPLE_WORDS) else unit


def typical_step(times: NDArray[np.float64]) -> float:
    """Give the usual step between rows, despite gaps, bursts and coarse stamps; else NaN."""
    times = times[~np.isnan(times)]
    for stride in (min(_STRIDE_ROWS, (len(times) + 1) // 2), len(times) - 1):
        if 0 < stride < len(times):
            span = np.median(times[stride:] - times[:-stride])
            if span > 0:
                return float(span / stride)
    return np.nan


def _unit_of_samples(
    name: str, values: NDArray[np.float64], level: float, rate: float | None
) -> tuple[str, tuple[str, ...]]:
    """Find the unit of a recording's times, and say so if it is only the likeliest."""
    step, stated = typical_step(values), stated_unit(name)
    # A "sample time" that does not count up by ones is a time.
    if stated is not None and (stated != "samples" or step == 1):
        return stated, ()
    if dated := _dated_unit(level, step):
        return dated, ()
    unit = _elapsed_unit(name, step, rate)
    # A rate that the user or the file has stated confirms the unit.
    is_confirmed = rate is not None and abs(rate * step / 1000 - 1) < 0.1
    # Epochs of so many seconds would be exactly even, where a clock that is read for each row
    # jitters. Only a counter of packets jitters in such small steps.
    is_jittery = step > COUNTER_STEP and np.mean(np.diff(values) != step) > 0.01
    if unit != "ms" or is_confirmed or is_jittery:
        return unit, ()
    return unit, (
        f"The times{_in_column(name)} state no unit and advance by {step:.3g} a row. They were "
        f"taken for milliseconds, which gives {1000 / step:.3g} Hz. To confirm that, give "
        "time_format='ms'. If they are seconds, the rows are not raw acceleration.",
    )


def _unit_of_labels(name: str, values: NDArray[np.float64], level: float) -> str:
    """Find the unit of times whose spacing says nothing: the stated one, a date's, or seconds."""
    if stated := stated_unit(name):
        return stated
    steps = np.diff(np.unique(values))
    if (program := _day_count(level)) and len(steps) and np.median(steps) < 1:
        raise InputError(
            f"The time {values[0]:.10g} may be a date, as a count of days, or seconds. Give "
            f"time_format={program!r} or time_format='s'."
        )
    return _dated_unit(level, np.nan) or "s"


def _numeric_scale(
    name: str, unit: str, level: float, numbers: Numbers, rate: float | None
) -> TimeScale:
    """Give the scale of counts in this unit, whose usual size is ``level``."""
    if unit in DAY_COUNTS:
        days = counted_scale(numbers, DAY_NS, zero=DAY_COUNTS[unit], has_clock=True)
        return _dated_scale(days.read, name, None)
    if unit == "samples":
        if rate is None:
            raise InputError("The times are sample numbers, so the rate is needed. Give rate.")
        return counted_scale(numbers, SECOND_NS / rate, has_clock=False)
    is_date = _DATES_NS[0] <= level * UNITS_NS[unit] <= _DATES_NS[1]
    # Without a header it is likely a device's export, whose seconds since 1970 are local ones.
    offset = 0 if is_date and (name or unit != "s") else None
    return counted_scale(numbers, UNITS_NS[unit], has_clock=is_date, utc_offset_seconds=offset)


def _day_count(level: float) -> str | None:
    days = (_DATES_NS[0] / DAY_NS, _DATES_NS[1] / DAY_NS)
    return next((k for k, zero in DAY_COUNTS.items() if days[0] <= level - zero <= days[1]), None)


def _dated_unit(level: float, step: float) -> str | None:
    """Give the unit in which the count is a date, unless its step says it is a faster count."""
    if _day_count(level) and step < _LONGEST_STEP_DAYS:
        return "days"
    for unit in ("s", "ms", "us", "ns"):
        is_date = _DATES_NS[0] <= level * UNITS_NS[unit] <= _DATES_NS[1]
        if is_date and not step * UNITS_NS[unit] > HOUR_NS:
            return unit
    return None


def _elapsed_unit(name: str, step: float, rate: float | None) -> str:
    """Give the unit that makes the step that of an accelerometer; units are 1000 times apart."""
    if step * DAY_NS < LONGEST_STEP_MS * UNITS_NS["ms"]:
        return "days"
    # A count of samples steps by 1, and anything clearly under that is a fraction of a second.
    if np.isnan(step) or step < 0.9:
        return "s"
    if step == 1 and rate is not None:
        return "samples"
    for unit in ("ms", "us", "ns"):
        if _LIKELY_RATES[0] <= SECOND_NS / (step * UNITS_NS[unit]) <= _LIKELY_RATES[1]:
            return unit
    raise InputError(
        f"The times{_in_column(name)} advance by {step:.4g} a row, which is too slow: "
        "raw acceleration at 10 Hz or more is needed. Export the raw samples. If these are raw, "
        f"give {'rate for sample numbers, or ' * (step == 1)}the unit, such as time_format='ms'."
    )


def _native_scale(name: str, sample: pa.Array) -> TimeScale:
    zone, offset = getattr(sample.type, "tz", None) or "", None
    if zone and sample.null_count < len(sample):
        offset = int(sample.drop_null()[:1].to_pandas().iloc[0].utcoffset().total_seconds())
    read = partial(stamps.native_times, utc_offset_seconds=offset or 0)
    is_place = "/" in zone and not zone.startswith("Etc/")
    if not pa.types.is_timestamp(sample.type):
        return TimeScale(read, False)
    return replace(_dated_scale(read, name, offset), timezone=zone if is_place else "")


def _patterned_scale(name: str, sample: pa.Array, pattern: str) -> TimeScale:
    fitting = stamps.patterned_times(sample[:100], pattern).dropna()
    if fitting.empty:
        raise InputError(
            f"time_format={pattern!r} does not fit {_example(name, sample)}. Correct the pattern."
        )
    offset = None
    if "%z" in pattern:
        first = pd.to_datetime(sample[fitting.index[0]].as_py().strip(), format=pattern)
        offset = int(first.utcoffset().total_seconds())
    has_date = any(code in pattern for code in ("%Y", "%y"))
    # strptime puts a time with no year in 1900, which is this many days before 1970.
    shift_seconds = (offset or 0) if has_date else 25_567 * DAY_NS // SECOND_NS

    def read(cells: pa.Array) -> NDArray[np.int64]:
        return stamps.native_times(pa.array(stamps.patterned_times(cells, pattern)), shift_seconds)

    if has_date:
        return _dated_scale(read, name, offset)
    return TimeScale(read, False, wrap_ns=DAY_NS if "%H" in pattern or "%I" in pattern else HOUR_NS)


def _not_times(name: str, sample: pa.Array) -> InputError:
    return InputError(
        f"Times such as {_example(name, sample)} are not understood. Give time_format as "
        f"{_FORMATS}; or name another time_column."
    )


def _example(name: str, sample: pa.Array) -> str:
    first = next((str(cell)[:40] for cell in sample[:100].to_pylist() if cell), "")
    return f"{first!r}{_in_column(name)}"


def _in_column(name: str) -> str:
    return f" in {plain(name)!r}" if name else ""
