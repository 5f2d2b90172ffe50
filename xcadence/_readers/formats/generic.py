"""Any other table of acceleration, as delimited text or Parquet."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from xcadence._model.errors import InputError
from xcadence._readers.base import Header, NotARecordingError, Samples
from xcadence._readers.tables import parquet
from xcadence._readers.tables.axes import axis_columns
from xcadence._readers.tables.columns import find_sensors, find_timing, is_header
from xcadence._readers.tables.layout import MAX_LINES
from xcadence._readers.tables.names import SUBJECT_KEYS, name_key
from xcadence._readers.tables.reader import (
    TableContents,
    TableReader,
    measured_contents,
    open_table,
)
from xcadence._readers.tables.table import Faults
from xcadence._readers.tables.text import head_lines, is_text, plain

#: A change in one of these columns means that the rows are of more than one sensor.
_SENSOR_KEYS = (*SUBJECT_KEYS, "location", "placement", "sensor", "sensor_id", "sensor_type")
_VALUE = re.compile(r"(?<![\w.])\.?\d[\d.]*|\bna\b|\bnan\b|[,;\t](?=[,;\t]|$)", re.I)
_NAMED_AXES = re.compile(r"x\b.*y\b.*z\b|z\b.*y\b.*x\b", re.I)


class GenericReader(TableReader):
    """A table whose columns are found by their usual names, or else by their position."""

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell Parquet, and text in which most lines are rows of numbers."""
        if head.startswith(parquet.MAGIC):
            return True
        lines = [line[:400] for line in head_lines(head, MAX_LINES) if line.strip()]
        if not lines or not is_text(head) or lines[0].lstrip().startswith(("<", "{", "%PDF")):
            return False
        later = lines[len(lines) // 2 :]
        n_rows = sum(len(_VALUE.findall(line)) >= 3 for line in later)
        return 2 * n_rows >= len(later) or bool(_NAMED_AXES.search(lines[-1]))

    def _open(self) -> tuple[TableContents, Header]:
        table = open_table(self.path, self.options, partial(is_header, options=self.options))
        sensors = find_sensors(table, self.options)
        try:
            timing = find_timing(table, axis_columns(sensors), self.options)
            contents = measured_contents(table, timing, sensors, self.options)
        except InputError as error:
            if sensors[0].is_guessed:
                raise NotARecordingError(
                    f"No columns are named as x, y and z acceleration; if some are, give "
                    f"axis_columns. Taking the only three that could be: {error}"
                ) from None
            raise
        return contents, contents.header(
            "Parquet" if isinstance(table, parquet.ParquetTable) else "CSV"
        )

    def _pieces(self, faults: Faults) -> Iterator[Samples]:
        names = self.contents.table.names
        seen: dict[int, set[str]] = {
            column: set() for column, name in enumerate(names) if name_key(name) in _SENSOR_KEYS
        }
        for samples, batch in self.contents.samples(faults, list(seen)):
            for column, values in seen.items():
                values.update(_repeated(batch[column]))
                if len(values) > 1:
                    first, second, *_ = sorted(values)
                    raise InputError(
                        f"The column {plain(names[column])!r} holds both {first!r} and {second!r}, "
                        "but a table's rows must be of one subject and one set of sensors. Save "
                        "the rows of each as a file of their own."
                    )
            yield samples


def _repeated(cells: pa.Array) -> set[str]:
    """Give the values that fill more rows than a slip of the keyboard would."""
    counts = pc.value_counts(cells.drop_null()).to_pylist()
    return {plain(str(count["values"])) for count in counts if count["counts"] > 5} - {""}
