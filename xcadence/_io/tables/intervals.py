"""Read a table with a row for each labelled interval."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from xcadence._io.formats.base import ReadOptions
from xcadence._io.tables.cells import Kind, Numbers, column_kind, kind_of
from xcadence._io.tables.labels import label_text, one_spelling
from xcadence._io.tables.layout import separators_to_try, split_line
from xcadence._io.tables.names import (
    LABEL_KEYS,
    SUBJECT_KEYS,
    describe,
    first_named,
    locate,
    name_key,
    words,
)
from xcadence._io.tables.parquet import ParquetTable, is_parquet
from xcadence._io.tables.records import Heading, find_heading, first_lines, read_rows
from xcadence._io.tables.spelling import DAY, HOUR
from xcadence._io.tables.stamps import NO_TIME
from xcadence._io.tables.table import Faults
from xcadence._io.tables.text import clean_text
from xcadence._io.tables.time_scale import UNITS_NS, TimeScale, find_time_scale
from xcadence._io.tables.timing import with_dates
from xcadence._model.errors import InputError

_ROW_NUMBERS = ("sample", "samples", "index", "idx", "frame", "row")
_TIME_WORDS = ("time", "datetime", "date_time", "timestamp", "at", "utc", *UNITS_NS, *_ROW_NUMBERS)


def _keys(*stems: str) -> tuple[str, ...]:
    forms = ("{0}_{1}", "{0}{1}", "{1}_{0}", "{0}_time_{1}", "{1}{0}")
    longer = (form.format(s, word) for form in forms for s in stems for word in (*_TIME_WORDS, "t"))
    return (*stems, *longer, *(f"{stem}_date" for stem in stems))


_KEYS = {
    "start": _keys("start", "begin", "onset", "from", "started", "beginning"),
    "end": _keys("end", "stop", "finish", "until", "to", "ended", "offset"),
    "duration": _keys("duration", "dur", "length"),
    "label": (*LABEL_KEYS, "type", "state", "event", "category", "trial_type", "description"),
    "subject": (*SUBJECT_KEYS, "id"),
}
#: Columns of a table without a header, by its width. Three is how Audacity saves labels.
_UNNAMED = {3: ["start", "end", "activity"], 4: ["subject", "start", "end", "activity"]}


@dataclass(frozen=True)
class IntervalTable:
    """A whole table of intervals, and which column plays which role."""

    names: Sequence[str]
    columns: Sequence[pa.Array]
    #: Where each row is in the file, from 1.
    lines: Sequence[int]
    #: The user's choice of column for any role of ``_KEYS``.
    chosen: Mapping[str, str | int]

    @classmethod
    def of(
        cls, path: Path, options: ReadOptions, chosen: Mapping[str, str | int]
    ) -> "IntervalTable | None":
        """Read a file that has a start and an end or a duration in each row, or give None."""
        if is_parquet(path):
            table = ParquetTable(path)
            if not _has_intervals(table.names, chosen):
                return None
            places = range(len(table.names))
            faults = Faults()
            batches = list(table.batches(places, faults)) or [
                dict.fromkeys(places, pa.array([], pa.string()))
            ]
            if faults.sentences():
                raise InputError("The Parquet file is damaged. Copy or export it again.")
            columns = [pa.concat_arrays([batch[i] for batch in batches]) for i in places]
            return cls(table.names, columns, range(1, len(columns[0]) + 1), chosen)
        known = {key for keys in _KEYS.values() for key in keys}
        known |= {name_key(name) for name in chosen.values() if isinstance(name, str)}
        heading = find_heading(path, known, encoding=options.encoding, separator=options.separator)
        if heading is None or not _has_intervals(heading.names, chosen):
            heading = _unnamed_heading(path, options)
        if heading is None:
            return None
        rows = read_rows(path, heading, encoding=options.encoding)
        # A spreadsheet's totals are no interval, nor is a row of units below the names.
        is_total = rows[0].str.lower().isin(["total", "totals", "sum"]) & (
            rows.index == rows.index.max()
        )
        rows, names = rows[~is_total], list(heading.names)
        if len(rows) and not any(re.search(r"\d", cell) for cell in rows.iloc[0]):
            names = [
                f"{name} ({unit.strip('()[]')})"
                for name, unit in zip(names, rows.iloc[0], strict=True)
            ]
            rows = rows.iloc[1:]
        columns = [pa.array(rows[i].tolist(), pa.string()) for i in rows]
        return cls(names, columns, list(rows.index), chosen)

    def intervals(self, options: ReadOptions, faults: Faults) -> tuple[pd.DataFrame, TimeScale]:
        """Give ``start``, ``end`` (ns), ``activity`` and any ``subject``, and the times' scale."""
        label, subject = self._column("label"), self._column("subject")
        if label is None:
            raise InputError(
                f"No activity was found among {describe(self.names)}. Name its column with label_column."
            )
        start, end, scale = self._times(options)
        labels = [label_text(cell, faults.notes) for cell in self.columns[label].to_pylist()]
        found = pd.DataFrame(
            {"start": start, "end": end, "activity": one_spelling(labels, [1] * len(labels))}
        )
        # A column that is only called "id" may just number the rows.
        if subject is not None and not self._numbers_rows(subject):
            cells = self.columns[subject].cast(pa.string()).fill_null("").to_pylist()
            found.insert(0, "subject", [clean_text(cell, faults.notes) for cell in cells])
            self._refuse(found["subject"].eq("").to_numpy(), "has no subject. Fill it in")
        self._refuse(end < start, "ends before it starts. Correct it")
        if unlabelled := [line for line, text in zip(self.lines, labels, strict=True) if not text]:
            faults.add(
                "Intervals without an activity were left out",
                len(unlabelled),
                f"line {unlabelled[0]}",
            )
        return found, scale

    def _column(self, role: str) -> int | None:
        return _column(self.names, self.chosen, role)

    def _numbers_rows(self, column: int) -> bool:
        if "subject" in self.chosen or name_key(self.names[column]) != "id":
            return False
        cells = [str(cell) for cell in self.columns[column].to_pylist()]
        return len(cells) > 1 and any(
            cells == [str(first + i) for i in range(len(cells))] for first in (0, 1)
        )

    def _times(
        self, options: ReadOptions
    ) -> tuple[NDArray[np.int64], NDArray[np.int64], TimeScale]:
        numbers = Numbers(options.decimal)
        role = "duration" if self._column("end") is None else "end"
        (start_name, starts), (end_name, ends) = self._cells("start"), self._cells(role)
        numbers.learn([starts, ends])

        def scale_of(name: str, cells: pa.Array, time_format: str | None) -> TimeScale:
            if time_format is None and set(words(name)) & set(_ROW_NUMBERS):
                time_format = "samples"
            return find_time_scale(
                name,
                cells,
                [cells],
                numbers,
                time_format=time_format,
                rate=options.rate,
                is_sampled=False,
            )

        both = (
            pa.concat_arrays([starts, ends])
            if role == "end" and starts.type == ends.type
            else starts
        )
        scale = scale_of(start_name, both, options.time_format)
        start = self._read(scale, starts, "start")
        if role == "duration":
            is_unit = options.time_format in (*UNITS_NS, "samples") and not scale.has_clock
            length = scale_of(end_name, ends, options.time_format if is_unit else None)
            return start, start + self._read(length, ends, role), scale
        end = self._read(scale, ends, role)
        if self._date_column("end") is not None and self._date_column("end") == self._date_column(
            "start"
        ):
            end = np.where(end + 12 * HOUR < start, end + DAY, end)  # past midnight
        return start, end, scale

    def _cells(self, role: str) -> tuple[str, pa.Array]:
        column, date = self._column(role), self._date_column(role)
        assert column is not None
        cells = self.columns[column]
        return self.names[column], cells if date is None else with_dates(self.columns[date], cells)

    def _date_column(self, role: str) -> int | None:
        """Find the dates for a column of times of day: its own, or those of the whole row."""
        column = self._column(role)
        if role == "duration" or column is None or not len(self.lines):
            return None
        if not re.fullmatch(r"\d\d?:\d\d[^/]*", str(self.columns[column][0].as_py())):
            return None
        date = first_named(
            self.names, [f"{role}_date", f"date_{role}", "date", "day", "start_date"]
        )
        return (
            date
            if date is not None and column_kind(self.columns[date]) is not Kind.NUMBER
            else None
        )

    def _read(self, scale: TimeScale, cells: pa.Array, role: str) -> NDArray[np.int64]:
        time_ns = scale.read(cells)
        if (is_bad := time_ns == NO_TIME).any():
            text = cells[int(is_bad.argmax())].as_py()
            self._refuse(
                is_bad,
                f"has {text or ''!r} as its {role}, which is no time like the others. Correct it",
            )
        return time_ns

    def _refuse(self, is_bad: NDArray[np.bool_], fault: str) -> None:
        if is_bad.any():
            raise InputError(f"Line {self.lines[int(is_bad.argmax())]} {fault}, or take it out.")


def _column(names: Sequence[str], chosen: Mapping[str, str | int], role: str) -> int | None:
    if role in chosen:
        return locate(names, chosen[role], f"{role}_column")
    return first_named(names, _KEYS[role])


def _has_intervals(names: Sequence[str], chosen: Mapping[str, str | int]) -> bool:
    start, end, duration = (_column(names, chosen, role) for role in ("start", "end", "duration"))
    return start is not None and (end, duration) != (None, None)


def _unnamed_heading(path: Path, options: ReadOptions) -> Heading | None:
    """Give names to a table whose first line is already a start, an end and a label."""
    line = next((line for line in first_lines(path, options.encoding) if line.strip()), "")
    for separator in separators_to_try(options.separator):
        kinds = [kind_of(cell) for cell in split_line(line, separator)]
        if len(kinds) in _UNNAMED and kinds[-3] is kinds[-2] is not Kind.TEXT is kinds[-1]:
            return Heading(separator, _UNNAMED[len(kinds)], 0)
    return None
