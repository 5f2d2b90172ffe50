"""Stream the tables that hold typed columns: Parquet, Feather and numpy's files."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any, BinaryIO
from warnings import catch_warnings

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._readers.base import NotARecordingError
from xcadence._readers.damage import Damage
from xcadence._readers.files import open_binary
from xcadence._readers.tables.layout import MAX_COLUMNS
from xcadence._readers.tables.table import BATCH_ROWS, RowBatch, Table

_ARROW_ERRORS = (OSError, UnicodeError, pa.ArrowException)
_UNDECODED = "Rows that cannot be decoded were left out"
#: A plain array with no more rows than this, and more columns, has its samples along the columns.
_MAX_CHANNELS = 16
#: A row of a numpy file that is longer than this holds arrays, not a sample.
_MAX_ROW_BYTES = 1 << 14


class ParquetTable(Table):
    """The flat columns of a Parquet file: numbers, times and text."""

    container = "Parquet"

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._opened() as file:
            self._fields = [f.name for f in file.schema_arrow if not pa.types.is_nested(f.type)]
        self.names = list(map(_shown_name, self._fields))

    def batches(self, columns: Sequence[int], damage: Damage) -> Iterator[RowBatch]:
        """Yield the given columns. A row group that cannot be decoded is left out."""
        names = [self._fields[column] for column in columns]
        with self._opened() as file:
            for group in range(file.num_row_groups):
                n_left = file.metadata.row_group(group).num_rows
                try:
                    for rows in file.iter_batches(BATCH_ROWS, [group], names, use_threads=False):
                        n_left -= len(rows)
                        if len(rows):
                            yield {i: _simplified(rows[self._fields[i]]) for i in columns}
                except (*_ARROW_ERRORS, KeyError):
                    damage.add(_UNDECODED, n_left, f"group {group}")
                    # They keep their place, since rows may be the only clock.
                    for done in range(0, n_left, BATCH_ROWS):
                        lost = pa.nulls(min(BATCH_ROWS, n_left - done), pa.string())
                        yield dict.fromkeys(columns, lost)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        from pyarrow import parquet  # Only its own files should wait for this to load.

        with open_binary(self._path) as stream:
            try:
                # Reading through a buffer keeps memory flat, however large a row group is.
                file = parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
            except _ARROW_ERRORS as error:
                raise InputError(
                    "The Parquet file is cut short or damaged at its end, where its index is. "
                    "Copy or export it again."
                ) from error
            yield file


class FeatherTable(Table):
    """The flat columns of a Feather file, which is Arrow's own format."""

    container = "Feather"

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._opened() as file:
            flat = [
                (i, f.name) for i, f in enumerate(file.schema) if not pa.types.is_nested(f.type)
            ]
        self._places = [place for place, _ in flat]
        self.names = [_shown_name(name) for _, name in flat]

    def batches(self, columns: Sequence[int], damage: Damage) -> Iterator[RowBatch]:
        """Yield the given columns, up to the first rows that cannot be decoded."""
        with self._opened() as file:
            for number in range(file.num_record_batches):
                try:
                    rows = file.get_batch(number)
                    # Arrow trusts the offsets in a file unless it is asked to check them.
                    rows.validate(full=True)
                    cells = {i: _simplified(rows.column(self._places[i])) for i in columns}
                except _ARROW_ERRORS:
                    damage.note("The Feather file is damaged; the rows before the fault were read.")
                    return
                for first in range(0, len(rows), BATCH_ROWS):
                    yield {i: cells[i][first : first + BATCH_ROWS] for i in columns}

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        with open_binary(self._path) as stream:
            try:
                file = pa.ipc.open_file(stream, options=pa.ipc.IpcReadOptions(use_threads=False))
                file.schema.names  # noqa: B018 (Names are decoded only when they are first used.)
            except _ARROW_ERRORS as error:
                raise InputError(
                    "The Feather file is cut short or damaged at its end, where its index is. "
                    "Copy or export it again."
                ) from error
            yield file


class NumpyTable(Table):
    """An ``.npy`` file: records with named fields, or a plain array of samples by columns."""

    container = "npy"

    def __init__(self, path: Path) -> None:
        self._path = path
        with open_binary(path) as stream:
            shape, is_by_column, dtype = _numpy_header(stream)
            self._offset = stream.tell()
        if dtype.hasobject:
            raise NotARecordingError(
                "The array holds Python objects, and loading those could run any code. Save it "
                "with types such as float64 and datetime64, or as CSV."
            )
        self._is_by_column = False
        if dtype.names is not None and len(shape) == 1:
            self._n_rows, self._row = shape[0], dtype
            self._fields = [name for name in dtype.names if dtype[name].kind in "iufMmSU"]
            self.names = self._fields
        elif dtype.kind in "iuf" and len(shape) == 2 and min(shape) in range(3, MAX_COLUMNS):
            if shape[0] <= _MAX_CHANNELS < shape[1]:
                shape, is_by_column = shape[::-1], not is_by_column
            self._fields = [str(i) for i in range(min(shape[1], MAX_COLUMNS))]
            self._n_rows, self._row = shape[0], np.dtype([(name, dtype) for name in self._fields])
            self._is_by_column, self.names = is_by_column, [""] * len(self._fields)
        else:
            self.names = []
        if not 0 < len(self.names) < MAX_COLUMNS or self._row.itemsize > _MAX_ROW_BYTES:
            raise NotARecordingError(
                f"The array has the shape {shape}, but a row for each sample is needed, with "
                "fields or columns for x, y and z."
            )

    def batches(self, columns: Sequence[int], damage: Damage) -> Iterator[RowBatch]:
        """Yield the given columns, as far as the file goes."""
        fields = [self._fields[column] for column in columns]
        n_read = 0
        for arrays in (self._by_column if self._is_by_column else self._by_row)(fields, damage):
            n_rows = min(map(len, arrays))
            if not n_rows:
                break
            n_read += n_rows
            yield {i: _to_arrow(array[:n_rows]) for i, array in zip(columns, arrays, strict=True)}
        if n_read < self._n_rows:
            damage.note(f"The file is cut short, after {n_read:,} of its {self._n_rows:,} rows.")

    def _by_row(self, fields: list[str], damage: Damage) -> Iterator[list[NDArray[Any]]]:
        for rows in self._items(self._offset, self._row, damage):
            yield [rows[name] for name in fields]

    def _by_column(self, fields: list[str], damage: Damage) -> Iterator[list[NDArray[Any]]]:
        dtype = self._row[0]
        offsets = [self._offset + int(name) * self._n_rows * dtype.itemsize for name in fields]
        return map(list, zip(*(self._items(at, dtype, damage) for at in offsets), strict=False))

    def _items(self, offset: int, dtype: np.dtype[Any], damage: Damage) -> Iterator[NDArray[Any]]:
        """Yield one item for each row, from this place in the file on."""
        n_at_once = max(1, min(BATCH_ROWS, BATCH_ROWS * 64 // dtype.itemsize))
        with open_binary(self._path, damage) as stream:
            stream.seek(offset)
            for first in range(0, self._n_rows, n_at_once):
                data = stream.read(min(n_at_once, self._n_rows - first) * dtype.itemsize)
                yield np.frombuffer(data, dtype, len(data) // dtype.itemsize)


#: The reader of each kind of file, by its first bytes.
COLUMNAR_TABLES: dict[bytes, type[ParquetTable | FeatherTable | NumpyTable]] = {
    b"PAR1": ParquetTable,
    b"ARROW1": FeatherTable,
    b"\x93NUMPY": NumpyTable,
}


def _numpy_header(stream: BinaryIO) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Read an array's shape, whether it is stored by columns, and its type."""
    formats = np.lib.format
    try:
        is_first_version = formats.read_magic(stream) == (1, 0)
        read = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        # numpy warns of headers that Python 2 wrote, and reads them all the same.
        with catch_warnings(action="ignore"):
            shape, is_by_column, dtype = read(stream)
        if min(shape, default=0) < 0 or math.prod(shape) >= 2**48:
            raise ValueError(shape)
    except (ValueError, TypeError, SyntaxError, TokenError, IndexError) as error:
        raise InputError("The header of the .npy file is damaged. Save it again.") from error
    return shape, is_by_column, dtype


def _to_arrow(array: NDArray[Any]) -> pa.Array:
    if array.dtype.kind == "S":
        return pa.array([cell.decode(errors="replace") for cell in array], pa.string())
    if array.dtype.kind in "Mm":
        return pa.array(array.astype(f"{array.dtype.kind}8[ns]"))
    if array.dtype.kind == "f":
        with np.errstate(invalid="ignore", over="ignore"):
            return pa.array(array.astype(np.float64))
    try:
        return pa.array(array.astype(array.dtype.newbyteorder("=")))
    except _ARROW_ERRORS:
        return pa.nulls(len(array), pa.string())


def _shown_name(name: str) -> str:
    """Give a column's name. pandas stores an index that has none under one of its own making."""
    return "" if name.startswith("__index_level_") else name


def _simplified(cells: pa.Array) -> pa.Array:
    """Leave a column a number, a time or plain text."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_timestamp, pa.types.is_duration)
    return cells if any(is_kind(cells.type) for is_kind in kinds) else cells.cast(pa.string())
