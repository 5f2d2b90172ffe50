"""Open a table of samples by its content, whatever kind of file holds it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from xcadence._readers.base import NotARecordingError, ReadOptions
from xcadence._readers.files import Opener, open_binary
from xcadence._readers.hashing import RunningHash
from xcadence._readers.tables import json_records, workbook
from xcadence._readers.tables.columnar import COLUMNAR_TABLES
from xcadence._readers.tables.delimited import DelimitedTable
from xcadence._readers.tables.layout import HeaderScore
from xcadence._readers.tables.table import Table

SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".parquet", ".feather", ".arrow", ".npy"),
    *json_records.SUFFIXES,
    *workbook.SUFFIXES,
)


def is_container(path: Path, head: bytes) -> bool:
    """Tell a file that can hold a table, other than plain text."""
    is_columnar = head.startswith(tuple(COLUMNAR_TABLES))
    return is_columnar or json_records.is_json(head) or workbook.is_workbook(path, head)


def first_bytes(path: Path) -> bytes:
    """Give as much of a file as tells its container, and text from binary data."""
    with open_binary(path) as stream:
        return stream.read(4096)


def open_columnar(path: Path, head: bytes) -> Table | None:
    """Open a file of typed columns, or give None for any other."""
    kinds = [kind for magic, kind in COLUMNAR_TABLES.items() if head.startswith(magic)]
    return kinds[0](path) if kinds else None


def open_table(
    path: Path, options: ReadOptions, score: HeaderScore, hashed: RunningHash | None = None
) -> Table:
    """Open a file as a table. ``score`` tells a row that names the wanted columns."""
    head = first_bytes(path)
    if table := open_columnar(path, head):
        return table
    if json_records.is_json(head):
        return json_records.JsonTable(path, options)
    if workbook.is_workbook(path, head):
        return _best_sheet(workbook.sheets(path), options, score)
    return DelimitedTable(partial(open_binary, path, hashed=hashed), score, options)


def for_sheets(options: ReadOptions) -> ReadOptions:
    """Give the options that read a sheet's text."""
    return replace(options, separator=workbook.SEPARATOR, encoding=workbook.ENCODING, decimal=".")


def _best_sheet(sheets: dict[str, Opener], options: ReadOptions, score: HeaderScore) -> Table:
    """Open the first sheet that names the wanted columns, or else the first that has numbers."""
    tables: dict[str, Table] = {}
    for name, opener in sheets.items():
        try:
            tables[name] = DelimitedTable(opener, score, for_sheets(options))
        except NotARecordingError:
            continue
    if not tables:
        raise NotARecordingError("No sheet of this workbook has rows of numbers.")
    named = [name for name, table in tables.items() if score(table.names)]
    first, *others = named or tables
    table = tables[first]
    table.container = "Workbook"
    if named and others:
        table.omissions = [
            f"Only the sheet {first!r} was read, and not {', '.join(map(repr, others))}. Save "
            "each sheet as a file of its own."
        ]
    return table
