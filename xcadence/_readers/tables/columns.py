"""Decide which columns of an unknown table are its time and its axes."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from xcadence._model.errors import InputError
from xcadence._model.units import check_rate
from xcadence._readers.base import NotARecordingError, ReadOptions
from xcadence._readers.tables.axes import (
    SensorColumns,
    chosen_sensors,
    named_sensors,
    names_an_axis,
)
from xcadence._readers.tables.cells import CellKind, Numbers, column_kind
from xcadence._readers.tables.names import describe, locate, name_key, words
from xcadence._readers.tables.table import Table
from xcadence._readers.tables.time_scale import UNITS_NS
from xcadence._readers.tables.timing import Counted, Stamped, Timing

_TIME_WORD = re.compile(
    r"t|ts|\w*time(stamp)?s?|time\w+|stamp|date|epoch|epoc|unix|utc|elapsed|clock"
    r"|zeit|zeitstempel|temps|tiempo|tempo|tijd|tid"
)
_NOT_TIME = frozenset({"zone", "timezone", "delta", "diff", "step", "offset", "birth", "duration"})


def is_header(cells: Sequence[str], options: ReadOptions) -> bool:
    """Tell a row that names three axes, or a column that the options ask for."""
    chosen = options.axis_columns or ()
    triples = list(chosen.values()) if isinstance(chosen, Mapping) else [chosen]
    wanted = [options.time_column, *(column for triple in triples for column in triple)]
    keys = {name_key(name) for name in wanted if isinstance(name, str) and not name.isdigit()}
    if not any(re.search(r"[^\W\deE]", cell) for cell in cells):
        return False
    return bool(keys.intersection(map(name_key, cells)) or named_sensors(cells))


def find_time_columns(table: Table, options: ReadOptions) -> list[tuple[int, ...]]:
    """List the columns that could be the time: a lone column, or a date and a time of day."""
    names = table.names
    if options.time_column is not None:
        found = [locate(names, options.time_column, "time_column")]
    else:
        found = [i for i, name in enumerate(names) if _is_time_name(name)]
        found = [i for i in found if _kind(table, i) is not CellKind.MISSING]
        found += [
            i for i in range(len(names)) if i not in found and _kind(table, i) is CellKind.STAMP
        ]
    dates = [
        i for i in range(len(names)) if _holds(table, i, r"\d+([-/. ])\w+\1\d+( 00:00:00[.0]*)?")
    ]
    times = [i for i in found if _holds(table, i, r"\d\d?:\d\d[^-/]*")]
    return [(dates[0], i) if dates and i in times else (i,) for i in found]


def find_sensors(table: Table, options: ReadOptions) -> list[SensorColumns]:
    """Find the axes by option, else by name, else by position."""
    if options.axis_columns is not None:
        return chosen_sensors(table.names, options.axis_columns)
    if sensors := named_sensors(table.names):
        return sensors
    numeric = [
        i for i in range(len(table.names)) if _kind(table, i) in (CellKind.NUMBER, CellKind.MISSING)
    ]
    timed = {i for columns in find_time_columns(table, options) for i in columns}
    if not timed and len(numeric) > 3:
        timed = set(_rising_columns(table, options, numeric))
    if options.label_column is not None:
        timed.add(locate(table.names, options.label_column, "label_column"))
    rest = [i for i in numeric if i not in timed]
    if not any(table.names) and len(rest) >= 3:
        filled = [i for i in rest if _kind(table, i) is CellKind.NUMBER]
        if len(filled) in (0, 3) or (timed and min(rest) > min(timed)):
            return [SensorColumns("", tuple((filled if len(filled) >= 3 else rest)[:3]))]
    elif len(rest) == 3 and timed and not names_an_axis(table.names):
        # Names in another language. Gravity must then confirm that they are acceleration.
        return [SensorColumns("", tuple(rest), is_guessed=True)]
    raise NotARecordingError(
        f"No x, y and z acceleration was found among {describe(table.names)}. Raw acceleration at "
        "10 Hz or more is needed; if it is there, name its three columns with axis_columns."
    )


def find_timing(
    table: Table, taken: Sequence[int], options: ReadOptions, *, is_sampled: bool = True
) -> Timing:
    """Find the best column of times: a fine one before a coarse one, then one with a date.

    ``taken`` are the columns that mean something else. ``is_sampled`` says that the rows are an
    accelerometer's samples, whose spacing shows the unit.
    """
    candidates = [found for found in find_time_columns(table, options) if found[-1] not in taken]
    if not candidates:
        numeric = [i for i in range(len(table.names)) if _kind(table, i) is CellKind.NUMBER]
        others = [i for i in numeric if i not in taken and (i == 0 or not table.names[i])]
        candidates = [(i,) for i in _rising_columns(table, options, others)]
    timings, errors = [], []
    for columns in candidates:
        try:
            timings.append(Stamped.found(table, columns, options, is_sampled=is_sampled))
        except InputError as error:
            # A column of dates that is only ambiguous must not give way to a poorer one.
            if _kind(table, columns[-1]) is CellKind.STAMP and not timings:
                raise
            errors.append(error)
    # A date alone, or a long number that a spreadsheet has rounded, is the same in every row.
    advancing = [timing for timing in timings if not _stands_still(timing, table)]
    if advancing:
        return max(advancing, key=lambda timing: (_fineness(timing, table), timing.has_clock))
    if errors:
        raise errors[0]
    if options.rate is None and timings:
        raise InputError(
            "The time is the same in all the first rows; a spreadsheet may have rounded it. Use "
            "the original file, or give the sampling rate as rate."
        )
    if options.rate is None:
        raise InputError(
            f"No time was found among {describe(table.names)}. Give the sampling rate as rate, or "
            "name the column with time_column."
        )
    return Counted(check_rate(options.rate) if is_sampled else options.rate)


def _is_time_name(name: str) -> bool:
    found = words(name)
    if _NOT_TIME.intersection(found):
        return False
    return name_key(name) in UNITS_NS or any(_TIME_WORD.fullmatch(word) for word in found)


def _kind(table: Table, column: int) -> CellKind:
    return column_kind(table.sample[column])


def _holds(table: Table, column: int, pattern: str) -> bool:
    cells = [str(cell).strip() for cell in table.sample[column][:5].to_pylist() if cell]
    return 2 * sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > len(cells)


def _rising_columns(table: Table, options: ReadOptions, columns: Sequence[int]) -> list[int]:
    """List those of the first two and the last of ``columns`` that rise as a time does."""
    rising = []
    numbers = Numbers(options.decimal)
    numbers.learn(table.sample.values())
    for column in dict.fromkeys([*columns[:2], *columns[-1:]]):
        with suppress(InputError):
            values = numbers(table.sample[column])
            steps = np.diff(values[~np.isnan(values)])
            n_up, n_down = np.sum(steps > 0), np.sum(steps < 0)
            is_dated = len(steps) > 0 and np.nanmin(values) > 1e8
            if (n_up >= len(steps) / 2 or is_dated) and n_down <= len(steps) / 20:
                rising.append(column)
    return rising[: max(0, len(table.names) - 3)]


def _stands_still(timing: Stamped, table: Table) -> bool:
    times = timing.first_times(table)
    return len(times) > 100 and np.ptp(times) == 0


def _fineness(timing: Stamped, table: Table) -> int:
    """Rank a column: 2 if most rows have a time of their own, 1 if it is coarse, else 0."""
    steps = np.diff(timing.first_times(table))
    if not len(steps) or not steps.any() or np.mean(steps < 0) > 0.005 + 3 / len(steps):
        return 0
    return 1 + int(np.mean(steps > 0) > 0.5)
