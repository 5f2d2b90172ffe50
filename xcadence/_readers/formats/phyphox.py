"""Exports of the phyphox app: a table whose time stands still in pauses, and a log of them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._model.units import to_g_factor
from xcadence._readers.base import NotARecordingError
from xcadence._readers.damage import Damage
from xcadence._readers.formats.fields import to_utc_offset
from xcadence._readers.tables import workbook
from xcadence._readers.tables.axes import SensorColumns
from xcadence._readers.tables.bundle import Bundle, is_folder_or_zip
from xcadence._readers.tables.cells import Numbers
from xcadence._readers.tables.columns import find_sensors
from xcadence._readers.tables.containers import first_bytes, for_sheets
from xcadence._readers.tables.names import name_key
from xcadence._readers.tables.reader import TableReader
from xcadence._readers.tables.scale import UsualScale
from xcadence._readers.tables.stamps import NO_TIME
from xcadence._readers.tables.table import Table
from xcadence._readers.tables.text import head_lines, plain
from xcadence._readers.tables.time_scale import TimeScale, counted_scale
from xcadence._readers.tables.timing import Stamped, Timing

_EVENTS = "meta/time.csv"
_EVENT_KEYS = ("event", "experiment_time", "system_time")
#: A workbook has the log of events on this sheet.
_EVENTS_SHEET = "Metadata Time"
_HEADER = re.compile(r"\W*Time \(s\)\W+(?P<sensor>(Linear )?Acceleration )?x \(m/s\^?2\)", re.I)


class PhyphoxReader(TableReader):
    """A phyphox zip, its unzipped folder, its workbook, or a table from it."""

    name = "phyphox"
    usual_scale = UsualScale(to_g_factor("m/s2"))

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell an export by its log of events, and a lone table by its header."""
        if workbook.is_workbook(path, head):
            return _EVENTS_SHEET in workbook.sheet_names(path)
        if is_folder_or_zip(path, head):
            bundle = Bundle.of(path, _EVENTS)
            return bundle is not None and bool(bundle.records(_EVENTS, _EVENT_KEYS))
        match = _HEADER.match(plain(head_lines(head[:4096], 1)[0]))
        return bool(match and (match["sensor"] or (path.parent / _EVENTS).is_file()))

    def files(self) -> list[Path]:
        """List the table of acceleration and the log of events."""
        if self._bundle is None or not self.path.is_dir():
            return [self.path]
        return self._bundle.files(self._member, _EVENTS)

    def _table(self) -> Table:
        options = self.options
        self._bundle: Bundle | None
        if not self.path.is_dir() and workbook.is_workbook(self.path, first_bytes(self.path)):
            sheets = workbook.sheets(self.path).items()
            tables = {
                _EVENTS if name == _EVENTS_SHEET else name.lower(): text for name, text in sheets
            }
            self._bundle, options = Bundle(tables, {}), for_sheets(options)
        else:
            self._bundle = Bundle.of(self.path, _EVENTS)
        if self._bundle is None:
            self._bundle, self._member = (
                Bundle.of(self.path.parent, _EVENTS),
                self.path.name.lower(),
            )
            return super()._table()
        self._member = _best_member(self._bundle)
        return self._text_table(self._bundle.members[self._member], options)

    def _sensors(self, table: Table) -> list[SensorColumns]:
        sensor = find_sensors(table, self.options)[0]
        return [replace(sensor, lacks_gravity=sensor.lacks_gravity or "linear" in self._member)]

    def _timing(self, table: Table, taken: Sequence[int]) -> Timing:
        scale = counted_scale(Numbers(self.options.decimal), SECOND_NS, has_clock=False)
        if self._bundle:
            scale = _with_pauses(scale, self._bundle.records(_EVENTS, _EVENT_KEYS), self.damage)
        return Stamped((0,), scale)


def _best_member(bundle: Bundle) -> str:
    """Choose the table of acceleration, with gravity if there is one."""
    headers = {name: plain(head_lines(bundle.head(name), 1)[0]).lower() for name in bundle.members}
    # People rename the columns, but seldom all of those that state the unit.
    names = [
        name
        for name, header in headers.items()
        if re.search(r"\(s\).*\(m/s\^?2\)", header)
        and not name.startswith("gravity")
        and "gravity x" not in header
        and bundle.has_rows(name)
    ]
    if not names:
        raise NotARecordingError(
            "This phyphox export has no table of acceleration. Record with the experiment "
            "'Acceleration with g'."
        )
    return min(names, key=lambda name: "linear" in name + headers[name])


def _with_pauses(experiment: TimeScale, events: list[dict[str, str]], damage: Damage) -> TimeScale:
    """Put each stretch of experiment time after the START that began it, on the phone's clock."""
    starts = [event for event in events if name_key(event["event"]) == "start"]
    cells = [pa.array([start[key] for start in starts], pa.string()) for key in _EVENT_KEYS[1:]]
    began_ns, unix_ns = (counted_scale(Numbers(), SECOND_NS, has_clock=True).read(c) for c in cells)
    is_sound = (began_ns != NO_TIME) & (unix_ns != NO_TIME)
    if not starts or not is_sound.all():
        damage.note(f"A START in {_EVENTS} is unreadable, so a pause may have been missed.")
    if not is_sound.any():
        return experiment
    began_ns, unix_ns = began_ns[is_sound], unix_ns[is_sound]
    offset = to_utc_offset(plain(starts[0].get("system_time_text", "")).rpartition(" ")[2]) or 0

    def read(cells: pa.Array) -> NDArray[np.int64]:
        elapsed_ns = experiment.read(cells)
        stretch = np.maximum(np.searchsorted(began_ns, elapsed_ns, side="right") - 1, 0)
        time_ns = elapsed_ns + (unix_ns - began_ns)[stretch] + offset * SECOND_NS
        return np.where(elapsed_ns == NO_TIME, NO_TIME, time_ns)

    return TimeScale(read, True, offset)
