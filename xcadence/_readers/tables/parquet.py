"""Stream a Parquet table."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
from pyarrow import parquet

from xcadence._model.errors import InputError
from xcadence._readers.files import open_binary
from xcadence._readers.tables.table import Faults, RowBatch, Table

MAGIC = b"PAR1"

_BATCH_ROWS = 1 << 16


class ParquetTable(Table):
    """The flat columns of a Parquet file: numbers, times and text."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._opened() as file:
            self._fields = [f.name for f in file.schema_arrow if not pa.types.is_nested(f.type)]
        # pandas stores an index that has no name under one of its own making.
        self.names = ["" if name.startswith("__index_level_") else name for name in self._fields]

    def batches(self, columns: Sequence[int], faults: Faults) -> Iterator[RowBatch]:
        """Yield the given columns. A row group that cannot be decoded is left out."""
        names = [self._fields[column] for column in columns]
        with self._opened() as file:
            for group in range(file.num_row_groups):
                n_left = file.metadata.row_group(group).num_rows
                try:
                    for rows in file.iter_batches(_BATCH_ROWS, [group], names, use_threads=False):
                        n_left -= len(rows)
                        if len(rows):
                            yield {i: _simplified(rows[self._fields[i]]) for i in columns}
                except (OSError, pa.ArrowException):
                    faults.add(
                        "Rows that cannot be decoded were left out", n_left, f"group {group}"
                    )
                    # They keep their place, since rows may be the only clock.
                    for done in range(0, n_left, _BATCH_ROWS):
                        lost = pa.nulls(min(_BATCH_ROWS, n_left - done), pa.string())
                        yield dict.fromkeys(columns, lost)

    def whole_columns(self) -> list[pa.Array]:
        """Read a small table at once."""
        with self._opened() as file:
            try:
                table = file.read(self._fields)
            except (OSError, pa.ArrowException) as error:
                raise InputError("The Parquet file is damaged. Copy or export it again.") from error
        return [_simplified(column.combine_chunks()) for column in table.columns]

    @contextmanager
    def _opened(self) -> Iterator[parquet.ParquetFile]:
        with open_binary(self._path) as stream:
            try:
                # Reading through a buffer keeps memory flat, however large a row group is.
                file = parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
            except (OSError, UnicodeError, pa.ArrowException) as error:
                raise InputError(
                    "The Parquet file is cut short or damaged at its end, where its index is. "
                    "Copy or export it again."
                ) from error
            yield file


def is_parquet(path: Path) -> bool:
    """Tell Parquet by its content."""
    with open_binary(path) as stream:
        return stream.read(len(MAGIC)) == MAGIC


def _simplified(cells: pa.Array) -> pa.Array:
    """Leave a column a number, a time or plain text."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_timestamp, pa.types.is_duration)
    return cells if any(is_kind(cells.type) for is_kind in kinds) else cells.cast(pa.string())
