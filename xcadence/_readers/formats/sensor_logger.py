"""Exports of the Sensor Logger app: a table for each sensor, stamped in UTC nanoseconds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import InputError
from xcadence._model.units import check_timezone, to_g_factor
from xcadence._readers.base import Header, NotARecordingError, Samples
from xcadence._readers.files import strip_packing
from xcadence._readers.tables.axes import SensorColumns
from xcadence._readers.tables.bundle import Bundle, is_folder_or_zip
from xcadence._readers.tables.columns import find_sensors
from xcadence._readers.tables.contents import TableContents
from xcadence._readers.tables.reader import TableReader
from xcadence._readers.tables.scale import UsualScale
from xcadence._readers.tables.table import Table

_METADATA = "metadata.csv"
#: These tables have the very same header.
_OTHER_SENSORS = re.compile(r"gyroscope|magnetometer|gravity", re.I)
_WITHOUT_GRAVITY, _GRAVITY = "accelerometer.csv", "gravity.csv"
#: The tables of acceleration, best first: the phone's, and then those of a watch beside it.
_PHONE = ("totalacceleration.csv", _WITHOUT_GRAVITY, "accelerometeruncalibrated.csv")
_WATCH = ("wristmotion.csv", "watchtotalacceleration.csv", "watchaccelerometer.csv")
#: Gravity turns slowly, so a value of it serves for samples this near.
_GRAVITY_REACH_NS = SECOND_NS // 2
_MAX_GRAVITY_ROWS = 1 << 20


class SensorLoggerReader(TableReader):
    """A Sensor Logger zip, its unzipped folder, or a table from it."""

    name = "Sensor Logger"
    signature = r"\A\W*time\W+seconds_elapsed((\W+[xyz]){3}\W*$|.*\bgravityX\b)"
    usual_scale = UsualScale(to_g_factor("m/s2"))

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell an export by its metadata, and a lone table by its header."""
        has_header = partial(super().recognises, path)
        if not is_folder_or_zip(path, head):
            return has_header(head)
        bundle = Bundle.of(path, _METADATA)
        # A study's own folder may well have a file of this name too.
        return bundle is not None and (
            bool(bundle.records(_METADATA, ["device_name", "platform"]))
            or any(has_header(bundle.head(name)) for name in (*_PHONE, *_WATCH))
        )

    def files(self) -> list[Path]:
        """List the table of acceleration, that of gravity if it is needed, and the metadata."""
        if self._bundle is None or not self.path.is_dir():
            return [self.path]
        return self._bundle.files(self._member, _METADATA, *[_GRAVITY] * bool(self._gravity))

    def pieces(self) -> Iterator[Samples]:
        """Yield the rows, with gravity added back if the export has it in a table of its own."""
        pieces = (samples for samples, _ in self.contents.samples(self.damage))
        if self._gravity is None:
            return pieces
        return _with_gravity(pieces, (samples for samples, _ in self._gravity.samples(self.damage)))

    def _table(self) -> Table:
        self._gravity: TableContents | None = None
        self._bundle = bundle = Bundle.of(self.path, _METADATA)
        if bundle is None:
            if other := _OTHER_SENSORS.match(self.path.name):
                raise NotARecordingError(
                    f"This is Sensor Logger's table of {other[0].lower()} values. Give the whole "
                    "export, or its TotalAcceleration.csv or Accelerometer.csv."
                )
            self._bundle = Bundle.of(self.path.parent, _METADATA)
            self._member = strip_packing(self.path.name).lower()
            return super()._table()
        self._member = _best_member(bundle)
        if self._member == _WITHOUT_GRAVITY and bundle.has_rows(_GRAVITY):
            gravity = self._text_table(bundle.members[_GRAVITY])
            self._gravity = super()._contents(gravity, find_sensors(gravity, self.options))
        table = self._text_table(bundle.members[self._member])
        if self._member in _PHONE and any(map(bundle.has_rows, _WATCH)):
            table.omissions = [
                "Only the phone's acceleration was read. For the watch's, give its table, such as "
                "WristMotion.csv."
            ]
        return table

    def _sensors(self, table: Table) -> list[SensorColumns]:
        sensor = find_sensors(table, self.options)[0]
        return [replace(sensor, lacks_gravity=self._member == _WITHOUT_GRAVITY)]

    def _contents(self, table: Table, sensors: Sequence[SensorColumns]) -> TableContents:
        contents = super()._contents(table, sensors)
        if self._gravity is None:
            return contents
        return replace(contents, scales=[replace(contents.scales[0], has_gravity=True)])

    def _header(self) -> Header:
        return replace(super()._header(), timezone=_timezone(self._bundle))


def _best_member(bundle: Bundle) -> str:
    phone = [name for name in _PHONE if bundle.has_rows(name)]
    # With no gravity to add to it, the usual table is the phone's worst.
    phone.sort(key=lambda name: name == _WITHOUT_GRAVITY and not bundle.has_rows(_GRAVITY))
    names = phone + [name for name in _WATCH if bundle.has_rows(name)]
    if not names:
        raise InputError(
            "This Sensor Logger export has no acceleration. Record with the accelerometer on."
        )
    return names[0]


def _timezone(bundle: Bundle | None) -> str:
    for record in bundle.records(_METADATA, ["recording_timezone"]) if bundle else []:
        try:
            return check_timezone(record["recording_timezone"])
        except InputError:
            break
    return ""


def _with_gravity(pieces: Iterator[Samples], gravity: Iterator[Samples]) -> Iterator[Samples]:
    """Add gravity back, reading its table alongside. Where it is missing, so is the sum."""
    held = Samples(np.empty(0, np.int64), np.empty((1, 3, 0), np.float32))
    for piece in pieces:
        # Medians, so that one wrong stamp neither stops the reading nor runs away with it.
        end_ns = np.median(piece.time_ns[-5:]) + _GRAVITY_REACH_NS
        while len(held.time_ns) < _MAX_GRAVITY_ROWS and (
            not len(held.time_ns) or np.median(held.time_ns[-5:]) < end_ns
        ):
            if (more := next(gravity, None)) is None:
                break
            held = Samples.join([held, more])
        order = np.argsort(held.time_ns, kind="stable")
        known_ns = np.append(held.time_ns[order], np.iinfo(np.int64).max // 2)
        after = np.searchsorted(known_ns, piece.time_ns).clip(max=len(order))
        before = np.maximum(after - 1, 0)
        nearest = np.where(
            known_ns[after] - piece.time_ns < piece.time_ns - known_ns[before], after, before
        )
        values = np.append(held.values[..., order], np.full((1, 3, 1), np.nan, np.float32), axis=-1)
        nearest[np.abs(known_ns[nearest] - piece.time_ns) > _GRAVITY_REACH_NS] = len(order)
        yield Samples(piece.time_ns, piece.values + values[..., nearest])
        n_past = int(np.sum(held.time_ns < end_ns - 2 * _GRAVITY_REACH_NS))
        held = held[n_past:]
