"""Exports of the phyphox app: a table whose time stands still in pauses, and a log of them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from xcadence._readers.base import Header, NotARecordingError
from xcadence._readers.bundle import Bundle, is_container
from xcadence._readers.formats.fields import to_utc_offset
from xcadence._readers.tables.cells import Numbers
from xcadence._readers.tables.columns import find_sensors
from xcadence._readers.tables.date_parsing import SECOND
from xcadence._readers.tables.names import name_key
from xcadence._readers.tables.reader import TableContents, TableReader, measured_contents, open_text
from xcadence._readers.tables.stamps import NO_TIME
from xcadence._readers.tables.text import head_lines, plain
from xcadence._readers.tables.time_scale import TimeScale, counted_scale
from xcadence._readers.tables.timing import Stamped

_EVENTS = "meta/time.csv"
_EVENT_KEYS = ("event", "experiment_time", "system_time")
_HEADER = re.compile(r"\W*Time \(s\)\W+(?P<sensor>(Linear )?Acceleration )?x \(m/s\^?2\)", re.I)


class PhyphoxReader(TableReader):
    """A phyphox zip, its unzipped folder, or a table from it."""

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell an export by its log of events, and a lone table by its header."""
        if is_container(path, head):
            bundle = Bundle.of(path, _EVENTS)
            return bundle is not None and bool(bundle.records(_EVENTS, _EVENT_KEYS))
        match = _HEADER.match(plain(head_lines(head, 1)[0]))
        return bool(match and (match["sensor"] or (path.parent / _EVENTS).is_file()))

    def _open(self) -> tuple[TableContents, Header]:
        if bundle := Bundle.of(self.path, _EVENTS):
            name = _best_member(bundle)
            table = open_text(bundle.members[name], self.options)
        else:
            name, table = self.path.name.lower(), open_text(self.path, self.options)
            bundle = Bundle.of(self.path.parent, _EVENTS)
        sensor = find_sensors(table, self.options)[0]
        sensor = replace(sensor, lacks_gravity=sensor.lacks_gravity or "linear" in name)
        scale = counted_scale(Numbers(self.options.decimal), SECOND, has_clock=False)
        if bundle:
            scale = _with_pauses(scale, bundle.records(_EVENTS, _EVENT_KEYS), self.damage)
        contents = measured_contents(table, Stamped((0,), scale), [sensor], self.options)
        return contents, contents.header("phyphox")


def _best_member(bundle: Bundle) -> str:
    """Choose the table of acceleration, with gravity if there is one."""
    headers = {name: plain(head_lines(bundle.head(name), 1)[0]) for name in bundle.members}
    names = [
        name
        for name, header in headers.items()
        if _HEADER.match(header) and not name.startswith("gravity") and bundle.has_rows(name)
    ]
    if not names:
        raise NotARecordingError(
            "This phyphox export has no table of acceleration. Record with the experiment "
            "'Acceleration with g'."
        )
    return min(names, key=lambda name: "linear" in (name + headers[name]).lower())


def _with_pauses(
    experiment: TimeScale, events: list[dict[str, str]], damage: list[str]
) -> TimeScale:
    """Put each stretch of experiment time after the START that began it, on the phone's clock."""
    starts = [event for event in events if name_key(event["event"]) == "start"]
    cells = [pa.array([start[key] for start in starts], pa.string()) for key in _EVENT_KEYS[1:]]
    began_ns, unix_ns = (counted_scale(Numbers(), SECOND, has_clock=True).read(c) for c in cells)
    is_sound = (began_ns != NO_TIME) & (unix_ns != NO_TIME)
    if not starts or not is_sound.all():
        damage.append(f"A START in {_EVENTS} is unreadable, so a pause may have been missed.")
    if not is_sound.any():
        return experiment
    began_ns, unix_ns = began_ns[is_sound], unix_ns[is_sound]
    offset = to_utc_offset(plain(starts[0].get("system_time_text", "")).rpartition(" ")[2]) or 0

    def read(cells: pa.Array) -> NDArray[np.int64]:
        elapsed_ns = experiment.read(cells)
        stretch = np.maximum(np.searchsorted(began_ns, elapsed_ns, side="right") - 1, 0)
        time_ns = elapsed_ns + (unix_ns - began_ns)[stretch] + offset * SECOND
        return np.where(elapsed_ns == NO_TIME, NO_TIME, time_ns)

    return TimeScale(read, True, offset)
