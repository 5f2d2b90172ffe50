"""Stream a table of delimited text. Arrow parses sound blocks; damaged ones go line by line."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import chain

import pyarrow as pa
from pyarrow import csv

from xcadence._readers.base import ReadOptions
from xcadence._readers.tables.cells import check_points
from xcadence._readers.tables.layout import MAX_LINES, HeaderTest, find_layout, split_line
from xcadence._readers.tables.table import Faults, RowBatch, Table
from xcadence._readers.tables.text import Readable, is_remark, text_blocks

#: Opens the bytes of a table, and adds any damage that it meets to the list that it is given.
Opener = Callable[[list[str]], AbstractContextManager[Readable]]

# A quoted cell may hold a line break, but a stray quote must not swallow the rows after it.
_BROKEN_CELL = re.compile(r'(^|[,;\t|])"([^"\n]*(?:\n[^"\n,;\t|]*){1,5})"(?=[,;\t|\n])', re.M)


class DelimitedTable(Table):
    """Text with a row on each line, below any title rows and header.

    Parameters
    ----------
    opener
        Opens the file or the member of an archive.
    is_header
        Tells a row that names the wanted columns.
    options
        The user's separator, decimal mark and encoding.
    mend
        Rewrites each block of lines before it is looked at, for a format's own quirk.
    """

    def __init__(
        self,
        opener: Opener,
        is_header: HeaderTest,
        options: ReadOptions,
        mend: Callable[[bytes], bytes] = bytes,
    ) -> None:
        self._opener = opener
        self._encoding = options.encoding
        self._mend = mend
        head = next(self._blocks([]), b"").decode()
        lines = _join_broken_cells(head).split("\n", MAX_LINES)[:MAX_LINES]
        self._layout = layout = find_layout(lines, options.separator, is_header)
        self.names = layout.names
        if layout.separator == ";" and options.decimal is None:
            check_points([split_line(line, ";") for line in lines[layout.first_line :]])
        #: The cells of each line above the data.
        self.preamble = [split_line(line, layout.separator) for line in lines[: layout.first_line]]
        self._header = b"" if layout.header_line is None else lines[layout.header_line].encode()

    def batches(self, columns: Sequence[int], faults: Faults) -> Iterator[RowBatch]:
        """Yield the given columns as text."""
        stream_damage: list[str] = []
        blocks = self._blocks(stream_damage)
        first = _join_broken_cells(next(blocks, b"").decode()).encode()
        first = b"".join(first.split(b"\n", self._layout.first_line)[self._layout.first_line :])
        for block in chain([first], blocks):
            if block and not block.endswith(b"\n"):
                block = self._ended(block, faults, is_cut=bool(stream_damage))
            block = self._tidied(block, faults)
            if block.strip():
                rows = self._parsed(block, columns) or self._salvaged(block, columns, faults)
                if len(rows[0]):
                    yield dict(zip(columns, rows, strict=True))
        faults.notes += stream_damage

    def _blocks(self, damage: list[str]) -> Iterator[bytes]:
        with self._opener(damage) as stream:
            yield from map(self._mend, text_blocks(stream, self._encoding))

    def _ended(self, block: bytes, faults: Faults, *, is_cut: bool) -> bytes:
        """End a last line that has no line end, or drop it if it shows that it was cut."""
        lines = block[-4096:].decode(errors="ignore").split("\n")[-20:]
        *before, last = [split_line(line, self._layout.separator) or [""] for line in lines]
        decimals = {_decimals(row[-1]) for row in before[1:]}
        is_short = len(before) > 5 and len(decimals) == 1 and _decimals(last[-1]) < decimals.pop()
        if any(last) and (is_cut or is_short or len(last) < self._layout.least_cells):
            faults.notes.append("The last line is cut short and was left out.")
            return block[: block.rfind(b"\n") + 1]
        return block + b"\n"

    def _tidied(self, block: bytes, faults: Faults) -> bytes:
        """Take out repeated headers, and squeeze the spaces of a table that they separate."""
        if self._header and self._header + b"\n" in block:
            block, count = re.subn(b"(?m)^" + re.escape(self._header) + b"\n", b"", block)
            faults.add("Repeats of the header were skipped", count, "after the first rows")
        if len(self.names) == 1:
            # In a lone column, a blank line is an empty cell.
            block = re.sub(rb"(?m)^\n", b'""\n', block)
        if self._layout.separator == " ":
            block = re.sub(rb"  +", b" ", block.replace(b"\t", b" "))
            block = block.replace(b"\n ", b"\n").replace(b" \n", b"\n").lstrip(b" ")
        return block

    def _parsed(self, block: bytes, columns: Sequence[int]) -> list[pa.Array] | None:
        """Parse a block whose rows are all alike and whole, or give None."""
        first_row = block.lstrip(b"\n")[:65536].partition(b"\n")[0].decode(errors="ignore")
        cells = split_line(first_row, self._layout.separator)
        if not self._fits(cells):
            return None
        present = [str(column) for column in columns if column < len(cells)]
        try:
            table = csv.read_csv(
                pa.py_buffer(block),
                csv.ReadOptions(
                    column_names=[str(i) for i in range(len(cells))],
                    use_threads=False,
                    block_size=len(block) + 1,
                ),
                csv.ParseOptions(delimiter=self._layout.separator),
                csv.ConvertOptions(
                    include_columns=present,
                    column_types=dict.fromkeys(present, pa.string()),
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if b'"' in block and (b' "' in block or len(table) != _count_rows(block)):
            return None
        empty = pa.repeat("", len(table))
        return [table[str(i)].combine_chunks() if i < len(cells) else empty for i in columns]

    def _salvaged(self, block: bytes, columns: Sequence[int], faults: Faults) -> list[pa.Array]:
        """Parse line by line. A bad row keeps its place, as rows may be the only clock."""
        rows: list[list[str | None]] = []
        padding = [""] * len(self.names)
        for line in _join_broken_cells(block.decode()).split("\n"):
            cells = split_line(line, self._layout.separator)
            if not cells or is_remark(line):
                continue
            if self._fits(cells) or not any(cells):
                cells += padding
                rows.append([cells[column] for column in columns])
            else:
                rows.append([None] * len(columns))
                faults.add("Rows with too few or too many cells were left out", 1, _shown(line))
        return [pa.array([row[i] for row in rows], pa.string()) for i in range(len(columns))]

    def _fits(self, cells: Sequence[str]) -> bool:
        return len(cells) >= self._layout.least_cells and not any(cells[len(self.names) :])


def with_decimal_points(block: bytes) -> bytes:
    """Mend rows of values in g, in which commas both part the cells and mark the decimals.

    No such value has three digits before its mark, so three digits after a comma are decimals.
    """
    if re.search(rb'[;\t"]|,-?\d+\.\d', block[-4096:].partition(b"\n")[2]):
        return block
    return re.sub(rb"(?m)((?:^|[,:])-?\d\d?),(\d{3,})(?=,|$)", rb"\1.\2", block)


def _join_broken_cells(text: str) -> str:
    if '"' not in text:
        return text
    return _BROKEN_CELL.sub(lambda match: match[0].replace("\n", " "), text)


def _count_rows(block: bytes) -> int:
    if b"\n\n" in block:
        block = re.sub(b"\n\n+", b"\n", block)
    return block.lstrip(b"\n").count(b"\n")


def _decimals(cell: str) -> int:
    match = re.search(r"[.,](\d+(E[-+]?\d*)?)$", cell, re.I)
    return len(match[1]) if match else 0


def _shown(line: str) -> str:
    """Quote a bad line, unless it may be from a repeated header, which can name a person."""
    return repr(line[:60]) if re.match(r'["\s]*[-+]?\d', line) else "a line of text"
