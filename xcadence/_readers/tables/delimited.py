"""Stream a table of delimited text. Arrow parses sound blocks; damaged ones go line by line."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

import pyarrow as pa
from pyarrow import csv

from xcadence._readers.base import ReadOptions
from xcadence._readers.damage import Damage
from xcadence._readers.files import Opener
from xcadence._readers.tables.cells import check_points
from xcadence._readers.tables.layout import MAX_LINES, HeaderScore, find_layout, split_line
from xcadence._readers.tables.table import RowBatch, Table
from xcadence._readers.tables.text import is_remark, text_blocks

#: Rewrites a block of lines before it is looked at, for a format's own quirk.
Mend = Callable[[bytes], bytes]

# A quoted cell may hold a line break, but a stray quote must not swallow the rows after it.
_BROKEN_CELL = re.compile(r'(^|[,;\t|])"([^"\n]*(?:\n[^"\n,;\t|]*){1,5})"(?=[,;\t|\n])', re.M)


class DelimitedTable(Table):
    """Text with a row on each line, below any title rows and header.

    Parameters
    ----------
    opener
        Opens the file or the member of an archive.
    score
        Tells a row that names the wanted columns.
    options
        The user's separator, decimal mark and encoding.
    mend
        Rewrites each block of lines before it is looked at.
    title_end
        A regular expression for the last lines of a title, if those look like rows.
    """

    container = "CSV"

    def __init__(
        self,
        opener: Opener,
        score: HeaderScore,
        options: ReadOptions,
        mend: Mend = bytes,
        title_end: str | None = None,
    ) -> None:
        self._opener = opener
        self._encoding = options.encoding
        self._mend = mend
        self._is_terminated = False
        lines = self._first_lines()
        if 2 * sum(map(_is_terminated, lines[-20:])) > len(lines[-20:]):
            self._is_terminated = True
            lines = self._first_lines()
        title = re.search(title_end, "\n".join(lines), re.I | re.M) if title_end else None
        n_title_lines = title.string.count("\n", 0, title.end()) + 1 if title else 0
        untitled = [""] * n_title_lines + lines[n_title_lines:]
        self._layout = layout = find_layout(untitled, options.separator, score)
        self.names, self.separator = layout.names, layout.separator
        self.title = lines[: layout.first_line]
        if layout.separator == ";" and options.decimal is None:
            check_points([split_line(line, ";") for line in lines[layout.first_line :]])
        self._header = b"" if layout.header_line is None else lines[layout.header_line].encode()

    def batches(self, columns: Sequence[int], damage: Damage) -> Iterator[RowBatch]:
        """Yield the given columns as text."""
        packing = Damage()
        blocks = self._blocks(packing)
        first = _join_broken_cells(next(blocks, b"").decode()).encode()
        first = b"".join(first.split(b"\n", self._layout.first_line)[self._layout.first_line :])
        for block in chain([first], blocks):
            if block and not block.endswith(b"\n"):
                block = self._ended(block, damage, is_cut=bool(packing))
            block = self._tidied(block, damage)
            if block and not block.isspace():
                rows = self._parsed(block, columns) or self._salvaged(block, columns, damage)
                if len(rows[0]):
                    yield dict(zip(columns, rows, strict=True))
        for sentence in packing.sentences():
            damage.note(sentence)

    def _first_lines(self) -> list[str]:
        head = next(self._blocks(Damage()), b"").decode()
        return _join_broken_cells(head).split("\n", MAX_LINES)[:MAX_LINES]

    def _blocks(self, damage: Damage) -> Iterator[bytes]:
        with self._opener(damage) as stream:
            for block in text_blocks(stream, self._encoding):
                if self._is_terminated:
                    block = re.sub(rb"(?m); *$", b"", block)
                yield self._mend(block)

    def _ended(self, block: bytes, damage: Damage, *, is_cut: bool) -> bytes:
        """End a last line that has no line end, or drop it if it shows that it was cut."""
        lines = block[-4096:].decode(errors="ignore").split("\n")
        *before, last = [split_line(line, self._layout.separator) or [""] for line in lines]
        # If the rows before it are all padded to as many decimals, one with fewer has lost some.
        ends = [row[-1] for row in before[1:]]
        decimals = set(map(_decimals, ends))
        is_padded = len(ends) >= 5 and len(decimals) == 1 and any(e.endswith("0") for e in ends)
        is_short = is_padded and _decimals(last[-1]) < decimals.pop()
        if any(last) and (is_cut or is_short or len(last) < self._layout.least_cells):
            damage.note("The last line is cut short and was left out.")
            return block[: block.rfind(b"\n") + 1]
        return block + b"\n"

    def _tidied(self, block: bytes, damage: Damage) -> bytes:
        """Take out repeated headers, and squeeze the spaces of a table that they separate."""
        if self._header and self._header + b"\n" in block:
            block, count = re.subn(b"(?m)^" + re.escape(self._header) + b"\n", b"", block)
            damage.add("Repeats of the header were skipped", count, "after the first rows")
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

    def _salvaged(self, block: bytes, columns: Sequence[int], damage: Damage) -> list[pa.Array]:
        """Parse line by line. A bad row keeps its place, as rows may be the only clock."""
        rows: list[list[str | None]] = []
        padding = [""] * len(self.names)
        for line in _join_broken_cells(block.decode()).split("\n"):
            cells = split_line(line, self._layout.separator)
            if not cells or is_remark(line) or (line.startswith(";") and self.separator != ";"):
                continue
            if self._fits(cells) or not any(cells):
                cells += padding
                rows.append([cells[column] for column in columns])
            else:
                rows.append([None] * len(columns))
                damage.add("Rows with too few or too many cells were left out", 1, _shown(line))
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


def _is_terminated(line: str) -> bool:
    """Tell a row whose cells are parted by commas or tabs, and which ends in a semicolon."""
    row, semicolon, rest = line.partition(";")
    return bool(semicolon) and not rest.strip() and row.count(",") + row.count("\t") >= 2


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
