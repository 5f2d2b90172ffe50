"""Exports of the Sensor Logger app: a table for each sensor, stamped in UTC nanoseconds."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from xcadence._model.errors import InputError
from xcadence._model.units import check_timezone, to_g_factor
from xcadence._readers.base import Header, NotARecordingError, Samples
from xcadence._readers.bundle import Bundle, is_container
from xcadence._readers.tables.columns import find_sensors, find_timing
from xcadence._readers.tables.date_parsing import SECOND
from xcadence._readers.tables.delimited import Opener
from xcadence._readers.tables.reader import TableContents, TableReader, measured_contents, open_text
from xcadence._readers.tables.table import Faults
from xcadence._readers.tables.text import head_lines

_METADATA = "metadata.csv"
_HEADER = re.compile(r"\W*time\W+seconds_elapsed(\W+[xyz]){3}\W*", re.I)
#: These tables have the very same header.
_OTHER_SENSORS = re.compile(r"gyroscope|magnetometer|gravity", re.I)
_WITHOUT_GRAVITY, _GRAVITY = "accelerometer.csv", "gravity.csv"
#: The tables of acceleration, best first.
_MEMBERS = ("totalacceleration.csv", _WITHOUT_GRAVITY, "accelerometeruncalibrated.csv")
#: Gravity turns slowly, so a value of it serves for samples this near.
_GRAVITY_REACH_NS = SECOND // 2
_MAX_GRAVITY_ROWS = 1 << 20


class SensorLoggerReader(TableReader):
    """A Sensor Logger zip, its unzipped folder, or a table from it."""

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell an export by its metadata, and a lone table by its header."""
        if not is_container(path, head):
            return bool(_HEADER.fullmatch(head_lines(head, 1)[0]))
        bundle = Bundle.of(path, _METADATA)
        # A study's own folder may well have a file of this name too.
        return bundle is not None and (
            bool(bundle.records(_METADATA, ["device_name", "platform"]))
            or any(_HEADER.fullmatch(head_lines(bundle.head(name), 1)[0]) for name in _MEMBERS)
        )

    def _open(self) -> tuple[TableContents, Header]:
        self._gravity = None
        if bundle := Bundle.of(self.path, _METADATA):
            name = _best_member(bundle)
            contents = self._contents(bundle.members[name], name)
            if name == _WITHOUT_GRAVITY and bundle.has_rows(_GRAVITY):
                self._gravity = self._contents(bundle.members[_GRAVITY], _GRAVITY)
        elif other := _OTHER_SENSORS.match(self.path.name):
            raise NotARecordingError(
                f"This is Sensor Logger's table of {other[0].lower()} values. Give the whole "
                "export, or its TotalAcceleration.csv or Accelerometer.csv."
            )
        else:
            contents = self._contents(self.path, self.path.name.lower().removesuffix(".gz"))
            bundle = Bundle.of(self.path.parent, _METADATA)
        return contents, replace(contents.header("Sensor Logger"), timezone=_timezone(bundle))

    def _contents(self, source: Path | Opener, name: str) -> TableContents:
        table = open_text(source, self.options)
        sensor = find_sensors(table, self.options)[0]
        return measured_contents(
            table,
            # A spreadsheet rounds the nanoseconds away, but leaves seconds_elapsed.
            find_timing(table, sensor.columns, self.options),
            [replace(sensor, lacks_gravity=name == _WITHOUT_GRAVITY)],
            self.options,
            usual_factor=to_g_factor("m/s2"),
        )

    def _pieces(self, faults: Faults) -> Iterator[Samples]:
        pieces = (samples for samples, _ in self.contents.samples(faults))
        if self._gravity is None:
            return pieces
        return _with_gravity(pieces, (samples for samples, _ in self._gravity.samples(faults)))


def _best_member(bundle: Bundle) -> str:
    names = [name for name in _MEMBERS if bundle.has_rows(name)]
    if not names:
        raise InputError(
            "This Sensor Logger export has no acceleration. Record with the accelerometer on."
        )
    # With no gravity to add to it, the usual table comes last.
    return min(names, key=lambda name: name == _WITHOUT_GRAVITY and not bundle.has_rows(_GRAVITY))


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
