"""Accelerometer data from Beiwe: one table, or a folder with a table for each UTC hour."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from xcadence._model.errors import InputError
from xcadence._readers.base import Header, NotARecordingError, ReadOptions
from xcadence._readers.files import open_binary
from xcadence._readers.tables.axes import axis_columns
from xcadence._readers.tables.columns import find_sensors, find_timing
from xcadence._readers.tables.names import locate
from xcadence._readers.tables.reader import TableContents, TableReader, measured_contents, open_text
from xcadence._readers.tables.table import Faults, RowBatch, Table
from xcadence._readers.tables.text import head_lines

_HEADER = re.compile(r"\W*timestamp\W+UTC time\W+(accuracy\W+)?x\W+y\W+z\W*", re.I)
_HOURLY_NAME = re.compile(r"\d{4}-\d\d-\d\d[ _T]\d\d[_:]\d\d[_:]\d\d.*\.csv(\.gz)?", re.I)
#: The folders of these streams hold tables with the very same header.
_OTHER_SENSORS = ("gyro", "magnetometer")


class BeiweReader(TableReader):
    """A phone's recording. The sensor is cycled on and off, so it is full of gaps."""

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell a table by its header, and a folder by tables that are all named for their hour."""
        if head or not path.is_dir():
            return bool(_HEADER.fullmatch(head_lines(head, 1)[0]))
        files = _tables(path)
        is_hourly = all(_HOURLY_NAME.fullmatch(file.name) for file in files)
        return is_hourly and any(map(_has_header, files[:100]))

    def _open(self) -> tuple[TableContents, Header]:
        is_folder = self.path.is_dir()
        stream = (self.path if is_folder else self.path.parent).name.lower()
        if stream in _OTHER_SENSORS:
            raise NotARecordingError(
                f"This is Beiwe's {stream} data. Give the accelerometer folder."
            )
        options = self.options
        table = _Hours(_tables(self.path), options) if is_folder else open_text(self.path, options)
        sensors = find_sensors(table, options)
        timing = find_timing(table, axis_columns(sensors), options)
        # iOS writes g and Android m/s², and neither says so.
        contents = measured_contents(table, timing, sensors, options)
        return contents, replace(contents.header("Beiwe"), utc_offset_seconds=0)


class _Hours(Table):
    """The tables of a folder as one. A file that cannot be read costs only its own hour."""

    def __init__(self, files: Sequence[Path], options: ReadOptions) -> None:
        self._files = files
        self._options = options
        self.names = ["timestamp", "x", "y", "z"]

    def batches(self, columns: Sequence[int], faults: Faults) -> Iterator[RowBatch]:
        for file in self._files:
            try:
                table = open_text(file, self._options)
                places = [locate(table.names, self.names[i], "Beiwe's format") for i in columns]
            except InputError:
                faults.add("Files that are empty or unreadable were left out", 1, file.name)
                continue
            for batch in table.batches(places, faults):
                yield {i: batch[place] for i, place in zip(columns, places, strict=True)}


def _tables(folder: Path) -> list[Path]:
    files = (file for file in folder.iterdir() if not file.name.startswith("."))
    return sorted(file for file in files if file.name.lower().endswith((".csv", ".csv.gz")))


def _has_header(path: Path) -> bool:
    try:
        with open_binary(path) as stream:
            return bool(_HEADER.fullmatch(head_lines(stream.read(256), 1)[0]))
    except InputError:
        return False
