"""Any other table of acceleration: text, JSON records, a workbook, Parquet, Feather or an array."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from xcadence._model.errors import InputError
from xcadence._readers.base import Header, NotARecordingError
from xcadence._readers.tables import containers
from xcadence._readers.tables.axes import SensorColumns
from xcadence._readers.tables.columns import is_header
from xcadence._readers.tables.contents import TableContents
from xcadence._readers.tables.layout import MAX_LINES
from xcadence._readers.tables.one_sensor import accelerometer_rows
from xcadence._readers.tables.reader import TableReader
from xcadence._readers.tables.table import Table
from xcadence._readers.tables.text import head_lines, is_text

_VALUE = re.compile(r"(?<![\w.])\.?\d[\d.]*|\bna\b|\bnan\b|[,;\t](?=[,;\t]|$)", re.I)
_NAMED_AXES = re.compile(r"x\b.*y\b.*z\b|z\b.*y\b.*x\b", re.I)


class GenericReader(TableReader):
    """A table whose columns are found by their usual names, or else by their position."""

    name = "a table (CSV, JSON, workbook, Parquet, Feather or npy)"
    suffixes = containers.SUFFIXES

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell the containers of tables, and text in which most lines are rows of numbers."""
        if containers.is_container(path, head):
            return True
        lines = [line[:400] for line in head_lines(head, MAX_LINES) if line.strip()]
        if not lines or not is_text(head) or lines[0].lstrip().startswith(("<", "{", "%PDF")):
            return False
        later = lines[len(lines) // 2 :][-20:]
        n_rows = sum(len(_VALUE.findall(line)) >= 3 for line in later)
        return 2 * n_rows >= len(later) or bool(_NAMED_AXES.search(lines[-1]))

    def _table(self) -> Table:
        score = partial(is_header, options=self.options)
        return accelerometer_rows(containers.open_table(self.path, self.options, score, self._hash))

    def _contents(self, table: Table, sensors: Sequence[SensorColumns]) -> TableContents:
        try:
            return super()._contents(table, sensors)
        except InputError as error:
            if not sensors[0].is_guessed:
                raise
            raise NotARecordingError(
                f"No columns are named as x, y and z acceleration; if some are, give "
                f"axis_columns. Taking the only three that could be: {error}"
            ) from None

    def _rate(self, table: Table) -> float | None:
        """Let the user's rate outrank a title, which in an unknown table could mean anything."""
        return self.options.rate or super()._rate(table)

    def _header(self) -> Header:
        return replace(super()._header(), format=self.contents.table.container)
