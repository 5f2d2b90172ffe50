"""A table as batches of Arrow columns, whatever holds it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from xcadence._model.errors import InputError
from xcadence._readers.damage import Damage
from xcadence._readers.tables.cells import CellKind, column_kind

#: Columns by position. A row that was damaged is null in all of them.
RowBatch = dict[int, pa.Array]

#: Rows in a batch of a table that is not text: a few megabytes.
BATCH_ROWS = 1 << 16


class Table(ABC):
    """Columns that can be read from their beginning any number of times."""

    #: What holds the table, such as "CSV" or "Parquet".
    container: str
    #: One for each column; all empty if the table has no header.
    names: list[str]
    #: The lines above the rows of a text table.
    title: Sequence[str] = ()
    #: A sentence on each part of the file that is not in this table, but may have been wanted.
    omissions: Sequence[str] = ()

    @abstractmethod
    def batches(self, columns: Sequence[int], damage: Damage) -> Iterator[RowBatch]:
        """Yield the given columns, a few megabytes at a time, and never an empty batch."""

    @cached_property
    def sample(self) -> RowBatch:
        """The first rows of every column."""
        for batch in self.batches(range(len(self.names)), Damage()):
            return batch
        raise InputError("The table has no rows. Export the recording again.")

    @cached_property
    def kinds(self) -> list[CellKind]:
        """What each column holds in the first rows."""
        return [column_kind(self.sample[column]) for column in range(len(self.names))]

    def columns_of(self, *kinds: CellKind) -> list[int]:
        """List the columns that hold one of these kinds."""
        return [column for column, kind in enumerate(self.kinds) if kind in kinds]


class ArrowTable(Table):
    """A table that another reader has decoded into memory."""

    def __init__(self, columns: pa.Table, container: str) -> None:
        self._columns, self.container = columns, container
        self.names = list(columns.column_names)

    def batches(self, columns: Sequence[int], damage: Damage) -> Iterator[RowBatch]:
        """Yield the given columns."""
        for rows in self._columns.to_batches(BATCH_ROWS):
            if len(rows):
                yield {column: rows.column(column) for column in columns}


class SelectedRows(Table):
    """Those rows of a table in which one column has one value."""

    def __init__(self, table: Table, column: int, value: str) -> None:
        self._table, self._column, self._value = table, column, value
        self.container, self.names, self.title = table.container, table.names, table.title
        self.omissions = [*table.omissions, f"Only the rows of the sensor {value!r} were read."]

    def batches(self, columns: Sequence[int], damage: Damage) -> Iterator[RowBatch]:
        """Yield the given columns of the selected rows."""
        for batch in self._table.batches(sorted({*columns, self._column}), damage):
            is_selected = pc.equal(pc.utf8_trim_whitespace(batch[self._column]), self._value)
            if is_selected.true_count:
                yield {column: batch[column].filter(is_selected) for column in columns}
