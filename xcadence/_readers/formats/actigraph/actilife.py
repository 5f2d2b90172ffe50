"""Raw CSV from ActiGraph's ActiLife: ten header lines, then rows with or without stamps."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from xcadence._model.clock import DAY_NS, MINUTE_NS
from xcadence._model.errors import InputError
from xcadence._model.units import check_rate
from xcadence._readers.base import Idle, Samples
from xcadence._readers.files import open_binary
from xcadence._readers.tables.axes import SensorColumns
from xcadence._readers.tables.columns import find_sensors
from xcadence._readers.tables.date_parsing import DateOrder, day_number, take_apart
from xcadence._readers.tables.idle_sleep import idle_from_repeats
from xcadence._readers.tables.names import name_key
from xcadence._readers.tables.reader import TableReader
from xcadence._readers.tables.scale import UsualScale
from xcadence._readers.tables.small_table import SmallTable
from xcadence._readers.tables.stamps import DATE_ORDERS
from xcadence._readers.tables.table import Table
from xcadence._readers.tables.time_columns import find_time_columns
from xcadence._readers.tables.timing import Counted, Stamped, Timing
from xcadence._readers.tables.title import stated_rate

_HEADER_LINES = 16
_OLD_AXES = ["axis1", "axis2", "axis3"]


class ActiLifeReader(TableReader):
    """An ActiGraph recording. The export fills sleep with repeats, and lost time with zeros."""

    name = "ActiLife CSV"
    signature = r"\A(.*\n){0,4}.*---\s?Data (Table )?File Created By"
    has_bare_decimal_commas = True
    usual_scale = UsualScale(1.0, keeps_gravity=True)
    rate_pattern = r"\bat (\d+(?:[.,]\d+)?) ?Hz"

    def pieces(self) -> Iterator[Samples | Idle]:
        """Yield the rows, with each run of repeats as idle sleep."""
        pieces = (samples for samples, _ in self.contents.samples(self.damage))
        return idle_from_repeats(pieces, self._raw_rate)

    def _table(self) -> Table:
        text = SmallTable(partial(open_binary, self.path), self.options.encoding, None)
        self._banner = text.first_lines()[:_HEADER_LINES]
        rate = stated_rate(self._banner, self.rate_pattern)
        epoch = re.search(r"Epoch Period[^)\n]*\)\s*([\d:]+)", "\n".join(self._banner))
        # An export of counts has the same banner.
        if rate is None or (epoch and epoch[1].strip("0:")):
            raise InputError(
                "This is an ActiLife export of counts over epochs, but raw acceleration at 10 Hz "
                "or more is needed. Use the .gt3x file, or export it as raw CSV."
            )
        self._raw_rate = check_rate(rate)
        return super()._table()

    def _sensors(self, table: Table) -> list[SensorColumns]:
        keys = [name_key(name).replace("_", "") for name in table.names]
        if self.options.axis_columns is None and set(_OLD_AXES) <= set(keys):
            return [SensorColumns("", tuple(keys.index(key) for key in _OLD_AXES))]
        return find_sensors(table, self.options)[:1]

    def _timing(self, table: Table, taken: Sequence[int]) -> Timing:
        """Follow the column of stamps if there is one, as rows may have been cut from the top."""
        preamble = "\n".join(self._banner)
        date, time = (_field(preamble, f"Start {part}") for part in ("Date", "Time"))
        order = self._date_order(_field(preamble, "date format"), date)
        by_banner = next((key for key, value in DATE_ORDERS.items() if value == order), None)
        options = replace(self.options, time_format=self.options.time_format or by_banner)
        day, clock = day_number(date.lower(), order or "dmy"), take_apart(time.replace(".", ":"))
        start_ns = None if day is None or clock is None else day * DAY_NS + clock.time_ns
        for columns in find_time_columns(table, options):
            stamped = Stamped.found(table, columns, options)
            times = stamped.first_times(table)
            # A spreadsheet drops the hours, or the seconds. The header then knows better.
            in_first_minute = start_ns is not None and start_ns // MINUTE_NS * 60 in times[:1]
            if stamped.has_clock and not (in_first_minute and (times % 60 == 0).all()):
                return stamped
        if order is None and day != day_number(date.lower(), "mdy"):
            raise InputError(
                f"The start date {date!r} may have its day or its month first, and the banner does "
                "not say which. Give time_format='day-first' or time_format='month-first'."
            )
        if start_ns is None:
            self.damage.note(f"The start, {date!r} at {time!r}, is no time and was ignored.")
        return Counted(self._raw_rate, start_ns)

    def _date_order(self, pattern: str, date: str) -> DateOrder | None:
        """Take the banner's order, unless an edit has left a date that cannot be in that order."""
        if self.options.time_format in DATE_ORDERS:
            return DATE_ORDERS[self.options.time_format]
        letters = "".join(dict.fromkeys(re.findall("[dmy]", pattern.lower())))
        stated = [order for order in DATE_ORDERS.values() if order == letters]
        if stated and day_number(date.lower(), stated[0]) is not None:
            return stated[0]
        usual: tuple[DateOrder, ...] = ("dmy", "mdy")
        possible = [order for order in usual if day_number(date.lower(), order) is not None]
        return possible[0] if len(possible) == 1 else next(iter(stated), None)


def _field(preamble: str, key: str) -> str:
    """Give what follows a key, up to a spreadsheet's added cells or the banner's next item."""
    match = re.search(rf'{key}:? *(.*?)(?: at \d| Filter|[,;\t"\n]|$)', preamble)
    return match[1].strip() if match else ""
