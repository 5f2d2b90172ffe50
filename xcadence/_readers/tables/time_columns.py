"""Decide what gives an unknown table's rows their times: stamps, a counter or only their order."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import HOUR_NS, MINUTE_NS, SECOND_NS
from xcadence._model.errors import InputError
from xcadence._model.units import check_rate
from xcadence._readers.base import ReadOptions
from xcadence._readers.tables.cells import CellKind, Numbers, first_filled
from xcadence._readers.tables.names import describe, is_counter_name, is_time_name, locate
from xcadence._readers.tables.stamps import NO_TIME
from xcadence._readers.tables.table import Table
from xcadence._readers.tables.text import plain
from xcadence._readers.tables.time_scale import (
    COUNTER_STEP,
    LONGEST_STEP_MS,
    counted_scale,
    stated_unit,
    typical_step,
)
from xcadence._readers.tables.timing import Counted, Stamped, Timing

_DATE = re.compile(r"\d+([-/. ])\w+\1\d+( 00:00:00[.0]*)?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d?[^-/]*")
#: A counter numbers the samples, and so shows where some were lost, if this share of steps is 1.
_STEPS_OF_ONE = 0.9
#: A count this large is a date, in seconds or a finer unit, and may stand still between ticks.
_LEAST_DATE = 1e8
#: A time may fall in this share of the rows, through stray stamps and a counter's wraps.
_FALLING_SHARE = 0.05
#: All offsets from UTC are multiples of a quarter of an hour, up to this.
_OFFSET_STEP_NS, _MAX_OFFSET_NS = 15 * MINUTE_NS, 14 * HOUR_NS


def find_time_columns(table: Table, options: ReadOptions) -> list[tuple[int, ...]]:
    """List the columns that could be the time: a lone column, or a date and a time of day."""
    if options.time_column is not None:
        found = [locate(table.names, options.time_column, "time_column")]
    else:
        filled = table.columns_of(CellKind.NUMBER, CellKind.STAMP, CellKind.TEXT)
        found = [column for column in filled if is_time_name(table.names[column])]
        found += [column for column in table.columns_of(CellKind.STAMP) if column not in found]
    times_of_day = [column for column in found if _holds(table, column, _TIME_OF_DAY)]
    dates = [i for i in range(len(table.names)) if times_of_day and _holds(table, i, _DATE)]
    return [
        (dates[0], column) if dates and column in times_of_day else (column,) for column in found
    ]


def find_timing(
    table: Table, taken: Sequence[int], options: ReadOptions, *, is_sampled: bool = True
) -> Timing:
    """Find the best column of times, or else count the rows at ``options.rate``.

    ``taken`` are the columns that mean something else. ``is_sampled`` says that the rows are an
    accelerometer's samples, whose spacing shows the unit.
    """
    candidates = _candidates(table, taken, options)
    counters = [found for found in candidates if is_sampled and _counts(table, found[-1], options)]
    stamps = [found for found in candidates if found not in counters]
    timings, errors = _understood(table, stamps, options, is_sampled=is_sampled)

    # A date alone, or a long number that a spreadsheet has rounded, is the same in every row.
    if advancing := [timing for timing in timings if not _stands_still(timing, table)]:
        return _best(advancing, table)
    if counters and (options.rate is not None or not errors):
        return counter_timing(table, counters[0][-1], options)
    if errors:
        raise errors[0]
    if options.rate is not None:
        return Counted(check_rate(options.rate) if is_sampled else options.rate)
    if timings:
        raise InputError(
            "The time is the same in all the first rows; a spreadsheet may have rounded it. Use "
            "the original file, or give the sampling rate as rate."
        )
    raise InputError(
        f"No time was found among {describe(table.names)}. Give the sampling rate as rate, or "
        "name the column with time_column."
    )


def counter_timing(table: Table, column: int, options: ReadOptions) -> Timing:
    """Time the rows by a counter if it counts samples, and else by their order."""
    steps = np.diff(first_numbers(table, column, options))
    steps = steps[~np.isnan(steps)]
    counts_samples = not len(steps) or np.mean(steps == 1) >= _STEPS_OF_ONE
    name = plain(table.names[column])
    called = f"The column {name!r}" if name else f"Column {column + 1}"
    if options.rate is None:
        raise InputError(
            f"{called} counts {'samples' if counts_samples else 'packets'}, not time, and the file "
            "states no rate. Give the sampling rate as rate (--rate). If it does hold times, give "
            "their unit, such as time_format='ms'."
        )
    rate = check_rate(options.rate)
    if counts_samples:
        scale = counted_scale(Numbers(options.decimal), SECOND_NS / rate, has_clock=False)
        return Stamped((column,), scale)
    if is_counter_name(name):
        return Counted(rate)
    doubt = (
        f"{called} was taken to count packets, and the rows to come at {rate:g} Hz. If it holds "
        "times, give their unit, such as time_format='ms'."
    )
    return Counted(rate, doubts=(doubt,))


def first_numbers(table: Table, column: int, options: ReadOptions) -> NDArray[np.float64]:
    """Give a column's first rows as numbers, or NaN where they hold none."""
    numbers = Numbers(options.decimal)
    numbers.learn(table.sample.values())
    with suppress(InputError):
        return numbers(table.sample[column])
    return np.full(len(table.sample[column]), np.nan)


def rising_columns(table: Table, options: ReadOptions, columns: Sequence[int]) -> list[int]:
    """List those of the first three and the last of ``columns`` that rise as a time does."""
    rising = []
    for column in dict.fromkeys([*columns[:3], *columns[-1:]]):
        values = first_numbers(table, column, options)
        values = values[~np.isnan(values)]
        steps = np.diff(values)
        if len(steps) and np.mean(steps < 0) <= _FALLING_SHARE:
            # Coarse stamps, and those that come in bursts, stand still in most rows.
            is_gaining = np.sum(steps > 0) > 10 * (np.sum(steps < 0) + 1)
            if np.mean(steps > 0) >= 0.5 or is_gaining or values.min() > _LEAST_DATE:
                rising.append(column)
    # Three columns must be left for the axes.
    return rising[: max(0, len(table.names) - 3)]


def _candidates(table: Table, taken: Sequence[int], options: ReadOptions) -> list[tuple[int, ...]]:
    """List the columns of times, or else the rising ones that have no other meaning."""
    if named := [found for found in find_time_columns(table, options) if found[-1] not in taken]:
        return named
    numeric = [column for column in table.columns_of(CellKind.NUMBER) if column not in taken]
    unexplained = [
        column
        for column in numeric
        if column == 0 or not table.names[column] or is_counter_name(table.names[column])
    ]
    return [(column,) for column in rising_columns(table, options, unexplained)]


def _counts(table: Table, column: int, options: ReadOptions) -> bool:
    """Tell a column that counts samples or packets from one that counts milliseconds."""
    name = table.names[column]
    if options.time_format is not None or table.kinds[column] is not CellKind.NUMBER:
        return False
    if is_time_name(name) or stated_unit(name) not in (None, "samples"):
        return False
    values = first_numbers(table, column, options)
    values = values[~np.isnan(values)]
    if not len(values) or (values % 1).any() or values.max() >= 2**32:
        return False
    if is_counter_name(name):
        return typical_step(values) <= LONGEST_STEP_MS
    return typical_step(values) < COUNTER_STEP and values.min() < _LEAST_DATE


def _understood(
    table: Table, candidates: Sequence[tuple[int, ...]], options: ReadOptions, *, is_sampled: bool
) -> tuple[list[Stamped], list[InputError]]:
    """Work out what each candidate means, and keep the errors of those that mean nothing."""
    timings, errors = [], []
    for columns in candidates:
        try:
            timings.append(Stamped.found(table, columns, options, is_sampled=is_sampled))
        except InputError as error:
            # A column of dates that is only ambiguous must not give way to a poorer one.
            if table.kinds[columns[-1]] is CellKind.STAMP and not timings:
                raise
            errors.append(error)
    return timings, errors


def _best(timings: Sequence[Stamped], table: Table) -> Stamped:
    """Choose a fine column before a coarse one, and then one with a date.

    Unix time beside local time is the best of all, since the two give the offset from UTC.
    """
    localised = [found for timing in timings if (found := _localised(timing, timings, table))]
    if len(timings) == 1:
        return timings[0]
    return max([*localised, *timings], key=lambda each: (_fineness(each, table), each.has_clock))


def _localised(utc: Stamped, others: Sequence[Stamped], table: Table) -> Stamped | None:
    """Move times in UTC to the clock of another column, if one shows the same moments locally."""
    if utc.utc_offset_seconds != 0:
        return None
    for local in others:
        if not local.has_clock or local.utc_offset_seconds == 0:
            continue
        local_ns, utc_ns = local.first_stamps(table), utc.first_stamps(table)
        leads_ns = (local_ns - utc_ns)[(local_ns != NO_TIME) & (utc_ns != NO_TIME)]
        lead_ns = int(np.median(leads_ns)) if len(leads_ns) else 0
        offset_ns = round(lead_ns / _OFFSET_STEP_NS) * _OFFSET_STEP_NS
        # One of the columns may be in whole seconds, or be written a moment after the other.
        if 0 < abs(offset_ns) <= _MAX_OFFSET_NS and abs(lead_ns - offset_ns) < 2 * SECOND_NS:
            scale = replace(utc.scale, utc_offset_seconds=offset_ns // SECOND_NS)
            return replace(utc, scale=scale, origin_ns=offset_ns)
    return None


def _holds(table: Table, column: int, pattern: re.Pattern[str]) -> bool:
    cells = first_filled(table.sample[column], 5)
    return 2 * sum(bool(pattern.fullmatch(cell)) for cell in cells) > len(cells)


def _stands_still(timing: Stamped, table: Table) -> bool:
    times = timing.first_times(table)
    # Fewer rows than this could all be within one tick of a coarse clock.
    return len(times) > 100 and np.ptp(times) == 0


def _fineness(timing: Stamped, table: Table) -> int:
    """Rank a column: 2 if most rows have a time of their own, 1 if it is coarse, else 0."""
    steps = np.diff(timing.first_times(table))
    # A few stray stamps may fall. More mean only a part of the time, such as its milliseconds.
    if not steps.any() or np.sum(steps < 0) > 3 + len(steps) / 200:
        return 0
    return 2 if np.mean(steps > 0) > 0.5 else 1
