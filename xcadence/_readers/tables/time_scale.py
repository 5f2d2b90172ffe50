"""Work out what a column of times means: its unit or spelling, its zero and its zone."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._readers.tables import stamps
from xcadence._readers.tables.cells import CellKind, Numbers, column_kind, try_cast
from xcadence._readers.tables.date_parsing import DAY, HOUR, MINUTE, SECOND
from xcadence._readers.tables.names import unit_hints
from xcadence._readers.tables.stamps import NO_TIME

UNITS_NS = {
    word: unit_ns
    for unit_ns, spellings in {
        1: "ns nanos nanosecond nanoseconds",
        10**3: "us μs usec micros microsecond microseconds",
        10**6: "ms msec millis millisecond milliseconds",
        SECOND: "s sec secs second seconds",
        MINUTE: "min mins minute minutes",
        HOUR: "h hr hour hours",
        DAY: "days",
    }.items()
    for word in spellings.split()
}
SAMPLE_WORDS = ("sample", "samples", "index", "idx", "frame", "row")
#: The day number of 1970-01-01 in each program's count.
DAY_COUNTS = {"excel": 25569, "matlab": 719529}

# A count that lands in 2000 to 2100 is taken for a date; no recording lasts so long.
_DATES_NS = (10957 * DAY, 47482 * DAY)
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
        return _native_scale(sample)
    if time_format is not None and "%" in time_format:
        return _patterned_scale(name, sample, time_format)
    if time_format not in (None, "samples", "elapsed", *UNITS_NS, *DAY_COUNTS, *stamps.DATE_ORDERS):
        raise InputError(f"time_format={time_format!r} is unknown. Give {_FORMATS}.")
    kind = column_kind(sample)
    if kind is CellKind.NUMBER:
        return _numeric_scale(name, numbers(sample), numbers, time_format, rate, is_sampled)
    first = stamps.usual_spelling(sample)
    if first is None:
        raise _not_times(name, sample)
    order = stamps.DATE_ORDERS.get(time_format or "")
    if order is None:
        order = stamps.find_date_order(whole, is_continuous=is_sampled) if first.date else "dmy"
    read = partial(stamps.written_times, order=order, first=first)
    if (read(sample[:1000]) == NO_TIME).all():
        raise _not_times(name, sample)
    if first.date:
        offset = first.utc_offset_seconds
        return TimeScale(read, True, 0 if offset is None and "utc" in unit_hints(name) else offset)
    return TimeScale(read, False, wrap_ns=DAY if first.has_hours else HOUR)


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
        grain = 1000 if has_clock else 1
        fractions_ns = np.rint((counts - units) * unit_ns / grain).astype(np.int64) * grain
        return np.where(is_time, units.astype(np.int64) * int(unit_ns) + fractions_ns, NO_TIME)

    return TimeScale(read, has_clock, utc_offset_seconds)


def stated_unit(name: str) -> str | None:
    """Give the unit of time that a column's name states, if it states one."""
    hints = unit_hints(name)
    unit = next((hint for hint in hints if hint in UNITS_NS), None)
    return "samples" if unit is None and set(hints) & set(SAMPLE_WORDS) else unit


def typical_step(times: NDArray[np.float64]) -> float:
    """Give the usual step between rows, despite gaps, bursts and coarse stamps; else NaN."""
    for stride in (min(50, (len(times) + 1) // 2), len(times) - 1):
        if 0 < stride < len(times) and (span := np.median(times[stride:] - times[:-stride])) > 0:
            return float(span / stride)
    return np.nan


def _numeric_scale(
    name: str,
    values: NDArray[np.float64],
    numbers: Numbers,
    time_format: str | None,
    rate: float | None,
    is_sampled: bool,
) -> TimeScale:
    values = values[~np.isnan(values)]
    level = float(np.median(values)) if len(values) else 0.0
    step = typical_step(values) if is_sampled else np.nan
    unit = time_format if time_format not in (*stamps.DATE_ORDERS, "elapsed") else None
    if unit is None:
        stated = stated_unit(name)
        # A "sample time" that does not count up by ones is a time.
        if stated == "samples" and is_sampled and step != 1:
            stated = None
        if stated is None and not is_sampled:
            _check_not_days(values, level)
        unit = stated or _dated_unit(level, step) or _elapsed_unit(name, step, rate)
        if unit == "days":
            unit = _day_count(level) or unit
    if unit in DAY_COUNTS:
        return counted_scale(numbers, DAY, zero=DAY_COUNTS[unit], has_clock=True)
    if unit == "samples":
        if rate is None:
            raise InputError("The times are sample numbers, so the rate is needed. Give rate.")
        return counted_scale(numbers, SECOND / rate, has_clock=False)
    is_date = _DATES_NS[0] <= level * UNITS_NS[unit] <= _DATES_NS[1]
    # Without a header it is likely a device's export, whose seconds since 1970 are local ones.
    offset = 0 if is_date and (name or unit != "s") else None
    return counted_scale(numbers, UNITS_NS[unit], has_clock=is_date, utc_offset_seconds=offset)


def _check_not_days(values: NDArray[np.float64], level: float) -> None:
    """Refuse labels whose times are as likely a program's day numbers as seconds."""
    steps = np.diff(np.unique(values))
    if (program := _day_count(level)) and len(steps) and np.median(steps) < 1:
        raise InputError(
            f"The time {values[0]:.10g} may be a date, as a count of days, or seconds. Give "
            f"time_format={program!r} or time_format='s'."
        )


def _day_count(level: float) -> str | None:
    days = (_DATES_NS[0] / DAY, _DATES_NS[1] / DAY)
    return next((k for k, zero in DAY_COUNTS.items() if days[0] <= level - zero <= days[1]), None)


def _dated_unit(level: float, step: float) -> str | None:
    """Give the unit in which the count is a date, unless its step says it is a faster count."""
    if _day_count(level) and step < 1e-3:
        return "days"
    for unit in ("s", "ms", "us", "ns"):
        is_date = _DATES_NS[0] <= level * UNITS_NS[unit] <= _DATES_NS[1]
        if is_date and not step * UNITS_NS[unit] > HOUR:
            return unit
    return None


def _elapsed_unit(name: str, step: float, rate: float | None) -> str:
    """Give the unit that makes the step that of an accelerometer; units are 1000 times apart."""
    if step < 0.11 * SECOND / DAY:
        return "days"
    if np.isnan(step) or step < 0.9:
        return "s"
    if step == 1 and rate is not None:
        return "samples"
    for unit in ("ms", "us", "ns"):
        if 9 <= SECOND / (step * UNITS_NS[unit]) <= 900:
            return unit
    raise InputError(
        f"The times{f' in {name!r}' * bool(name)} advance by {step:.4g} a row, which is too slow: "
        "raw acceleration at 10 Hz or more is needed. Export the raw samples. If these are raw, "
        f"give {'rate for sample numbers, or ' * (step == 1)}the unit, such as time_format='ms'."
    )


def _native_scale(sample: pa.Array) -> TimeScale:
    zone, offset = getattr(sample.type, "tz", None) or "", None
    if zone and sample.null_count < len(sample):
        offset = int(sample.drop_null()[:1].to_pandas().iloc[0].utcoffset().total_seconds())
    read = partial(stamps.native_times, utc_offset_seconds=offset or 0)
    is_place = "/" in zone and not zone.startswith("Etc/")
    return TimeScale(read, pa.types.is_timestamp(sample.type), offset, zone if is_place else "")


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
    # strptime puts a time with no year in 1900.
    shift_seconds = (offset or 0) if has_date else 25567 * 86400

    def read(cells: pa.Array) -> NDArray[np.int64]:
        return stamps.native_times(pa.array(stamps.patterned_times(cells, pattern)), shift_seconds)

    if has_date:
        return TimeScale(read, True, offset)
    return TimeScale(read, False, wrap_ns=DAY if "%H" in pattern or "%I" in pattern else HOUR)


def _not_times(name: str, sample: pa.Array) -> InputError:
    return InputError(
        f"Times such as {_example(name, sample)} are not understood. Give time_format as "
        f"{_FORMATS}; or name another time_column."
    )


def _example(name: str, sample: pa.Array) -> str:
    first = next((str(cell)[:40] for cell in sample[:100].to_pylist() if cell), "")
    return f"{first!r}{f' in {name!r}' * bool(name)}"
