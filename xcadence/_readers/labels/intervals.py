"""Read a table with a row for each labelled interval."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from xcadence._model.clock import DAY_NS, HOUR_NS
from xcadence._model.errors import InputError
from xcadence._readers.base import ReadOptions
from xcadence._readers.damage import Damage
from xcadence._readers.labels.cleaning import cell_text, one_spelling
from xcadence._readers.tables.axes import named_sensors
from xcadence._readers.tables.cells import CellKind, Numbers, check_points, column_kind, kind_of
from xcadence._readers.tables.containers import first_bytes, open_columnar
from xcadence._readers.tables.layout import Heading, separators_to_try, split_line, with_units
from xcadence._readers.tables.names import (
    LABEL_KEYS,
    SAMPLE_WORDS,
    SUBJECT_KEYS,
    UNITS_NS,
    describe,
    find_column,
    first_named,
    name_key,
)
from xcadence._readers.tables.small_table import SmallTable, note_unread_sheets
from xcadence._readers.tables.stamps import NO_TIME
from xcadence._readers.tables.table import Table
from xcadence._readers.tables.time_scale import (
    TimeScale,
    find_time_scale,
    stated_unit,
)
from xcadence._readers.tables.timing import with_dates

_TIME_WORDS = ("time", "datetime", "date_time", "timestamp", "at", "utc", "t")


def _keys(*stems: str) -> tuple[str, ...]:
    """List a column's likely names, best first: ``start``, ``start_time``, ``ms_start``..."""
    forms = ("{0}_{1}", "{0}{1}", "{1}_{0}", "{1}{0}", "{0}_time_{1}", "{0}_timestamp_{1}")
    extras = (*_TIME_WORDS, *UNITS_NS, *SAMPLE_WORDS, "date")
    return (*stems, *(form.format(s, word) for word in extras for form in forms for s in stems))


_KEYS = {
    "start": (*_keys("start", "begin", "onset", "from", "started", "beginning"), *_TIME_WORDS),
    "end": _keys("end", "stop", "finish", "until", "to", "ended", "offset"),
    "duration": _keys("duration", "dur", "length"),
    "label": (*LABEL_KEYS, "type", "state", "event", "category", "trial_type", "description"),
    "subject": (*SUBJECT_KEYS, "id"),
}
#: Columns of a table without a header, by its width. Three is how Audacity saves labels.
_UNNAMED = {3: ["start", "end", "activity"], 4: ["subject", "start", "end", "activity"]}


@dataclass(frozen=True)
class LabelledSpans:
    """Labelled intervals, and what their times mean."""

    #: ``start`` and ``end`` in nanoseconds, ``activity`` and perhaps ``subject``.
    rows: pd.DataFrame
    has_clock: bool
    utc_offset_seconds: int | None


@dataclass(frozen=True)
class IntervalTable:
    """A whole table of intervals, and which column plays which role."""

    names: Sequence[str]
    columns: Sequence[pa.Array]
    #: Where each row is in the file, from 1.
    lines: Sequence[int]
    options: ReadOptions
    #: The user's choice of column for any role of ``_KEYS``.
    chosen: Mapping[str, str | int]

    @classmethod
    def of(
        cls, path: Path, options: ReadOptions, chosen: Mapping[str, str | int], damage: Damage
    ) -> "IntervalTable | None":
        """Read a file that has a start and an end or a duration in each row, or give None."""
        if table := open_columnar(path, first_bytes(path)):
            if not _has_intervals(table.names, chosen):
                return None
            columns = _whole_columns(table)
            return cls(table.names, columns, range(1, len(columns[0]) + 1), options, chosen)
        texts = SmallTable.all_in(path, encoding=options.encoding, separator=options.separator)
        headings = {
            name: found for name, text in texts.items() if (found := _heading(text, chosen))
        }
        if not headings:
            return None
        sheet, *others = headings
        note_unread_sheets(sheet, others, damage)
        heading = headings[sheet]
        rows, names = texts[sheet].rows(heading), heading.names
        # A spreadsheet's totals are no interval, nor is a row of units below the names.
        if len(rows) and rows.iloc[-1].str.lower().isin(["total", "totals", "sum"]).any():
            rows = rows.iloc[:-1]
        if len(rows) and not re.search(r"\d", "".join(rows.iloc[0])):
            rows, names = rows.iloc[1:], with_units(names, list(rows.iloc[0]))
        if heading.separator == ";" and options.decimal is None:
            check_points(rows.to_numpy().tolist())
        columns = [pa.array(rows[i].tolist(), pa.string()) for i in rows]
        return cls(names, columns, list(rows.index), options, chosen)

    def intervals(self, damage: Damage) -> LabelledSpans:
        """Read every row. An interval is too much to lose, so a faulty one is an error."""
        label, subject = self._column("label"), self._column("subject")
        if label is None:
            raise InputError(
                f"No activity was found among {describe(self.names)}. Name its column with "
                "label_column."
            )
        if not self.lines:
            raise InputError("The table has no rows. Add a row for each interval.")
        start, end, scale = self._times()
        for doubt in scale.doubts:
            damage.note(doubt)
        self._refuse(end < start, "ends before it starts. Correct it")
        labels = [cell_text(cell, damage) for cell in self.columns[label].to_pylist()]
        labels = one_spelling(labels, [1] * len(labels))
        rows = pd.DataFrame({"start": start, "end": end, "activity": labels}, self.lines)
        if subject is not None and not self._numbers_rows(subject):
            rows["subject"] = [cell_text(c, damage) for c in self.columns[subject].to_pylist()]
            self._refuse(rows["subject"].eq("").to_numpy(), "has no subject. Fill it in")
        if len(empty := rows.index[rows["activity"] == ""]):
            damage.add("Rows with no activity were left out", len(empty), f"line {empty[0]}")
        return LabelledSpans(rows.drop(empty), scale.has_clock, scale.utc_offset_seconds)

    def _column(self, role: str) -> int | None:
        return _column(self.names, self.chosen, role)

    def _numbers_rows(self, column: int) -> bool:
        """Tell a column that is only called "id" and just counts the rows."""
        if "subject" in self.chosen or name_key(self.names[column]) != "id":
            return False
        cells = [str(cell) for cell in self.columns[column].to_pylist()]
        counts = [str(i) for i in range(len(cells) + 1)]
        return len(cells) > 1 and cells in (counts[:-1], counts[1:])

    def _times(self) -> tuple[NDArray[np.int64], NDArray[np.int64], TimeScale]:
        has_end = self._column("end") is not None and "duration" not in self.chosen
        role = "end" if has_end or "end" in self.chosen else "duration"
        (start_name, starts), (end_name, ends) = self._cells("start"), self._cells(role)
        numbers, given = Numbers(self.options.decimal), self.options.time_format
        numbers.learn([starts, ends])

        def scale_of(name: str, cells: pa.Array, time_format: str | None) -> TimeScale:
            rate = self.options.rate
            scale = find_time_scale(
                name, cells, [cells], numbers, time_format=time_format, rate=rate, is_sampled=False
            )
            if time_format is None:
                check_elapsed(cells, scale, is_duration=cells is ends and role == "duration")
            return scale

        if role == "duration":
            scale = scale_of(start_name, starts, given)
            is_shared = not scale.has_clock and column_kind(starts) is column_kind(ends)
            unit = (given or stated_unit(start_name)) if is_shared else None
            length = scale_of(end_name, ends, stated_unit(end_name) or unit)
            start = self._read(scale, starts, "start")
            return start, start + self._read(length, ends, role), scale
        # Either column's name may state the unit, and either's dates may show their order.
        both = pa.concat_arrays([starts, ends]) if starts.type == ends.type else starts
        scale = scale_of(start_name if stated_unit(start_name) else end_name, both, given)
        end_scale = scale_of(end_name, both, given) if stated_unit(end_name) else scale
        start, end = self._read(scale, starts, "start"), self._read(end_scale, ends, role)
        if (dates := self._date_column("end")) is not None and dates == self._date_column("start"):
            end = np.where(end + 12 * HOUR_NS < start, end + DAY_NS, end)  # past midnight
        return start, end, scale

    def _cells(self, role: str) -> tuple[str, pa.Array]:
        column, date = self._column(role), self._date_column(role)
        assert column is not None
        cells = self.columns[column]
        return self.names[column], cells if date is None else with_dates(self.columns[date], cells)

    def _date_column(self, role: str) -> int | None:
        """Find the dates for a column of times of day: its own, or those of the whole row."""
        column = self._column(role)
        if role == "duration" or column is None:
            return None
        if not re.fullmatch(r"\d\d?:\d\d[^/]*", str(self.columns[column][0].as_py())):
            return None
        own = [key for key in _KEYS[role] if re.search("date(?!_?time)", key)]
        date = first_named(self.names, [*own, "date", "day", "start_date"])
        return None if date is None or column_kind(self.columns[date]) is CellKind.NUMBER else date

    def _read(self, scale: TimeScale, cells: pa.Array, role: str) -> NDArray[np.int64]:
        time_ns = scale.read(cells)
        is_bad = time_ns == NO_TIME
        text = str(cells[int(is_bad.argmax())].as_py() or "")[:40]
        self._refuse(is_bad, f"has {text!r} as its {role}, which is no time. Correct it")
        return time_ns

    def _refuse(self, is_bad: NDArray[np.bool_], fault: str) -> None:
        if is_bad.any():
            raise InputError(f"Line {self.lines[int(is_bad.argmax())]} {fault}, or take it out.")


def check_elapsed(cells: pa.Array, scale: TimeScale, *, is_duration: bool = False) -> None:
    """Refuse written times with no date, unless they can only be elapsed time."""
    if not scale.wrap_ns:
        return
    texts = [text for text in cells[:1000].to_pylist() if text and ":" in text]
    if short := [text for text in texts if re.fullmatch(r"\s*\d+:\d\d\s*", text)]:
        raise InputError(
            f"The time {short[0]!r} may be minutes and seconds, or hours and minutes. For elapsed "
            "time give time_format='%M:%S' or '%H:%M'; for times of day, add a column of dates."
        )
    time_ns = scale.read(pa.array(texts, pa.string()))
    time_ns = time_ns[time_ns != NO_TIME]
    is_long = any("d" in text for text in texts) or time_ns.max(initial=0) > DAY_NS
    has_halves = any(re.search(r"[ap]\.?m", text, re.I) for text in texts)
    if has_halves or not (is_duration or is_long or (time_ns[:1] < HOUR_NS).all()):
        raise InputError(
            f"The time {texts[0]!r} has no date, so it may be a time of day or elapsed time. Add a "
            "column of dates, or give time_format='elapsed'."
        )


def _whole_columns(table: Table) -> list[pa.Array]:
    damage, columns = Damage(), range(len(table.names))
    batches = list(table.batches(columns, damage))
    if damage:
        raise InputError(f"The {table.container} file is damaged. Copy or export it again.")
    if not batches:
        return [pa.array([], pa.string()) for _ in columns]
    return [pa.concat_arrays([batch[column] for batch in batches]) for column in columns]


def _column(names: Sequence[str], chosen: Mapping[str, str | int], role: str) -> int | None:
    return find_column(names, chosen.get(role), _KEYS[role], f"{role}_column")


def _has_intervals(names: Sequence[str], chosen: Mapping[str, str | int]) -> bool:
    start, end, duration = (_column(names, chosen, role) for role in ("start", "end", "duration"))
    is_recording = "start" not in chosen and bool(named_sensors(names))
    return start is not None and (end, duration) != (None, None) and not is_recording


def _heading(text: SmallTable, chosen: Mapping[str, str | int]) -> Heading | None:
    """Find the header of a table of intervals, or make up one that it lacks."""
    known = {key for keys in _KEYS.values() for key in keys}
    known |= {name_key(name) for name in chosen.values() if isinstance(name, str)}
    heading = text.heading(known)
    if heading is not None and _has_intervals(heading.names, chosen):
        return heading
    line = next((line for line in text.first_lines() if line.strip()), "")
    for separator in separators_to_try(text.separator):
        cells = split_line(line, separator)
        is_time = [kind_of(cell) in (CellKind.NUMBER, CellKind.STAMP) for cell in cells]
        if isinstance(start := chosen.get("start"), int) and len(cells) > max(start, 2):
            names = [""] * len(cells) if is_time[start] else cells
            if _has_intervals(names, chosen):
                return Heading(separator, names, 0 if is_time[start] else 1)
        elif len(cells) in _UNNAMED and is_time[-3:] == [True, True, False]:
            return Heading(separator, _UNNAMED[len(cells)], 0)
    return None
