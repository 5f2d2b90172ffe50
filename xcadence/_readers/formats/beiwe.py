"""Accelerometer data from Beiwe: one table, or a folder with a table for each UTC hour."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from xcadence._model.errors import InputError
from xcadence._readers.base import NotARecordingError
from xcadence._readers.damage import Damage
from xcadence._readers.files import Opener, open_binary
from xcadence._readers.tables.containers import first_bytes
from xcadence._readers.tables.names import locate
from xcadence._readers.tables.reader import TableReader
from xcadence._readers.tables.table import RowBatch, Table

_HOURLY_NAME = re.compile(r"\d{4}-\d\d-\d\d[ _T]\d\d[_:]\d\d[_:]\d\d.*\.csv(\.gz)?", re.I)
#: The folders of these streams hold tables with the very same header.
_OTHER_SENSORS = ("gyro", "magnetometer")


class BeiweReader(TableReader):
    """A phone's recording. The sensor is cycled on and off, so it is full of gaps.

    iOS writes g and Android m/s², and neither says so, so gravity must show the unit.
    """

    name = "Beiwe"
    signature = r"\A\W*timestamp\W+UTC time\W+(accuracy\W+)?x\W+y\W+z\W*$"
    is_utc = True

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell a table by its header, and a folder by tables that are all named for their hour."""
        if head or not path.is_dir():
            return super().recognises(path, head)
        files = _tables(path)
        is_hourly = all(_HOURLY_NAME.fullmatch(file.name) for file in files)
        return is_hourly and any(cls._has_header(file) for file in files[:100])

    @classmethod
    def _has_header(cls, path: Path) -> bool:
        try:
            return super().recognises(path, first_bytes(path))
        except InputError:
            return False

    def files(self) -> list[Path]:
        """List the tables of the hours."""
        return _tables(self.path) if self.path.is_dir() else [self.path]

    def _table(self) -> Table:
        is_folder = self.path.is_dir()
        stream = (self.path if is_folder else self.path.parent).name.lower()
        if stream in _OTHER_SENSORS:
            raise NotARecordingError(
                f"This is Beiwe's {stream} data. Give the accelerometer folder."
            )
        return _Hours(self.files(), self._text_table) if is_folder else super()._table()


class _Hours(Table):
    """The tables of a folder as one. A file that cannot be read costs only its own hour."""

    container = "CSV"

    def __init__(self, files: Sequence[Path], open_table: Callable[[Opener], Table]) -> None:
        self._files = files
        self._open_table = open_table
        self.names = ["timestamp", "x", "y", "z"]

    def batches(self, columns: Sequence[int], damage: Damage) -> Iterator[RowBatch]:
        for file in self._files:
            try:
                table = self._open_table(partial(open_binary, file))
                places = [locate(table.names, self.names[i], "Beiwe's format") for i in columns]
            except InputError:
                damage.add("Files that are empty or unreadable were left out", 1, file.name)
                continue
            for batch in table.batches(places, damage):
                yield {i: batch[place] for i, place in zip(columns, places, strict=True)}


def _tables(folder: Path) -> list[Path]:
    files = (file for file in folder.iterdir() if not file.name.startswith("."))
    return sorted(file for file in files if file.name.lower().endswith((".csv", ".csv.gz")))
