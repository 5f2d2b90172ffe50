"""The reader of all tables. A vendor's table is a subclass that states what is known of it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar

from xcadence._model.clock import SECOND_NS
from xcadence._model.units import MAX_RATE
from xcadence._readers.base import Header, Idle, Reader, ReadOptions, Samples
from xcadence._readers.files import Opener, open_binary
from xcadence._readers.tables.axes import SensorColumns, axis_columns, incomplete_sensors
from xcadence._readers.tables.cells import Numbers
from xcadence._readers.tables.columns import find_sensors, is_header
from xcadence._readers.tables.containers import is_container
from xcadence._readers.tables.contents import TableContents, measured_contents
from xcadence._readers.tables.delimited import DelimitedTable, with_decimal_points
from xcadence._readers.tables.names import words
from xcadence._readers.tables.one_sensor import check_file_name, checked_samples
from xcadence._readers.tables.scale import UsualScale
from xcadence._readers.tables.table import Table
from xcadence._readers.tables.text import head_lines
from xcadence._readers.tables.time_columns import find_timing, first_numbers
from xcadence._readers.tables.time_scale import counted_scale, typical_step
from xcadence._readers.tables.timing import Counted, Stamped, Timing
from xcadence._readers.tables.title import RATE_PATTERN, stated_rate, stated_start

#: A signature is looked for in this much of a file's beginning, which holds any vendor's title.
_SIGNATURE_BYTES = 4096
#: Of a clock's possible units, the first that gives at least this rate is taken.
_LEAST_RATE = 9.5


class TableReader(Reader):
    """A reader whose source is a table.

    The columns, times and unit are found as in any table. A subclass sets `name` and `signature`,
    and those of the other attributes that say what the table itself does not. A format that needs
    more overrides one of the steps of ``__init__``.
    """

    suffixes: ClassVar[tuple[str, ...]] = (".csv",)
    #: A regular expression that only this format's first lines match, whatever their case.
    signature: ClassVar[str]
    #: The names of the columns, if the table has no header.
    columns: ClassVar[Sequence[str]] = ()
    #: Whether the lines that the signature matches are a title, although they look like rows.
    title_ends_with_signature: ClassVar[bool] = False
    #: Whether commas may both part the cells and mark the decimals.
    has_bare_decimal_commas: ClassVar[bool] = False
    usual_scale: ClassVar[UsualScale] = UsualScale()
    #: Columns of the device's ticks, by their lower-case letters, with the nanoseconds that a tick
    #: may last.
    tick_columns: ClassVar[Mapping[str, Sequence[int]]] = {}
    #: Regular expressions whose group is the title's sampling rate, and its time of the start.
    rate_pattern: ClassVar[str] = RATE_PATTERN
    start_pattern: ClassVar[str | None] = None
    #: Whether that start is the time of the first row, rather than the zero of the times.
    starts_at_first_row: ClassVar[bool] = True
    #: Whether dates and times that state no offset are in UTC.
    is_utc: ClassVar[bool] = False
    stamp_error_seconds: ClassVar[float] = Header.stamp_error_seconds

    contents: TableContents

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        table = self._table()
        sensors = self._sensors(table)
        self.contents = self._contents(table, sensors)
        self.header = self._header()
        for sentence in self._doubts():
            self.damage.note(sentence)

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell the format by its signature."""
        text = "\n".join(head_lines(head[:_SIGNATURE_BYTES], _SIGNATURE_BYTES))
        # Other containers than text can have the same names among their first bytes.
        return bool(re.search(cls.signature, text, re.I | re.M)) and not is_container(path, head)

    def pieces(self) -> Iterator[Samples | Idle]:
        """Yield the rows in order."""
        return checked_samples(self.contents, self.damage)

    def _table(self) -> Table:
        return self._text_table(partial(open_binary, self.path, hashed=self._hash))

    def _text_table(self, opener: Opener, options: ReadOptions | None = None) -> DelimitedTable:
        """Open the file, or a member of an export, as a table of acceleration."""
        options = options or self.options
        mend = with_decimal_points if self.has_bare_decimal_commas else bytes
        score = partial(is_header, options=options)
        title_end = self.signature if self.title_ends_with_signature else None
        table = DelimitedTable(opener, score, options, mend, title_end)
        if self.columns and not any(table.names):
            table.names = [*self.columns, *table.names[len(self.columns) :]][: len(table.names)]
        return table

    def _sensors(self, table: Table) -> list[SensorColumns]:
        sensors = find_sensors(table, self.options)
        if self.options.axis_columns is None and not self.path.is_dir():
            check_file_name(self.path.name, table.names[sensors[0].columns[0]])
        return sensors

    def _contents(self, table: Table, sensors: Sequence[SensorColumns]) -> TableContents:
        timing = self._timing(table, axis_columns(sensors))
        return measured_contents(table, timing, sensors, self.options, self._usual_scale(table))

    def _usual_scale(self, table: Table) -> UsualScale:
        return self.usual_scale

    def _rate(self, table: Table) -> float | None:
        """Give the rate of rows that have no times. A device knows it better than its user does."""
        return stated_rate(table.title, self.rate_pattern) or self.options.rate

    def _timing(self, table: Table, taken: Sequence[int]) -> Timing:
        options = replace(self.options, rate=self._rate(table))
        timing = self._ticks(table) or find_timing(table, taken, options)
        if self.start_pattern is None or timing.has_clock:
            return timing
        start = stated_start(table.title, self.start_pattern, self.damage)
        if start is None:
            return timing
        start_ns, utc_offset_seconds = start
        if isinstance(timing, Counted):
            return replace(timing, start_ns=start_ns, utc_offset_seconds=utc_offset_seconds)
        if self.starts_at_first_row:
            start_ns -= round(timing.first_times(table)[:1].sum() * SECOND_NS)
        scale = replace(timing.scale, has_clock=True, utc_offset_seconds=utc_offset_seconds)
        return replace(timing, scale=scale, origin_ns=start_ns)

    def _ticks(self, table: Table) -> Stamped | None:
        """Time the rows by the device's own ticks, unless the user has said otherwise."""
        if self.options.time_column is not None or self.options.time_format is not None:
            return None
        for column, name in enumerate(table.names):
            for tick_ns in self.tick_columns.get("".join(words(name)), ()):
                step = typical_step(first_numbers(table, column, self.options))
                if SECOND_NS / MAX_RATE <= step * tick_ns <= SECOND_NS / _LEAST_RATE:
                    numbers = Numbers(self.options.decimal)
                    return Stamped((column,), counted_scale(numbers, tick_ns, has_clock=False))
        return None

    def _header(self) -> Header:
        table, timing = self.contents.table, self.contents.timing
        offset = timing.utc_offset_seconds
        scale = timing.scale if isinstance(timing, Stamped) else None
        rate = timing.rate if isinstance(timing, Counted) else None
        return Header(
            format=self.name,
            locations=tuple(sensor.location for sensor in self.contents.sensors),
            nominal_rate=rate or stated_rate(table.title, self.rate_pattern),
            has_clock=timing.has_clock,
            utc_offset_seconds=0 if offset is None and self.is_utc and timing.has_clock else offset,
            is_offset_certain=True,
            follows_clock_changes=scale is not None and scale.is_wall_clock,
            timezone="" if scale is None else scale.timezone,
            stamp_error_seconds=self.stamp_error_seconds,
        )

    def _doubts(self) -> Iterator[str]:
        """Say what was assumed in opening the table, and what of it is not read."""
        contents = self.contents
        yield from contents.table.omissions
        yield from contents.timing.doubts
        if self.options.axis_columns is None:
            yield from incomplete_sensors(contents.table.names)
        for sensor, scale in zip(contents.sensors, contents.scales, strict=True):
            yield from scale.doubts
            if not scale.has_gravity:
                whose = f" of {sensor.location!r}" if len(contents.sensors) > 1 else ""
                yield (
                    f"Gravity has been removed from the acceleration{whose}. Walking is harder to "
                    "find without it, and ENMO and calibration need it. If you can, export the "
                    "acceleration with gravity."
                )
