"""Read a small table that a person made, such as a manifest, a diary or a list of intervals."""

import csv
import io
import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from xcadence._model.errors import DataWarning, InputError
from xcadence._readers.base import naming_errors
from xcadence._readers.damage import Damage
from xcadence._readers.files import Opener, open_binary
from xcadence._readers.tables import workbook
from xcadence._readers.tables.containers import first_bytes, open_columnar
from xcadence._readers.tables.layout import MAX_LINES, Heading, find_header, separators_to_try
from xcadence._readers.tables.names import name_key
from xcadence._readers.tables.table import Table
from xcadence._readers.tables.text import clean_text, decoded, is_text, text_blocks

MAX_BYTES = 1 << 28

#: A header is looked for in this many lines, which is more than any title that a person types.
_HEADER_LINES = 100
#: Cells under these names must match a file's name to the letter, so their accents are left alone.
_PATH_KEYS = frozenset({"path", "file_path", "filepath", "file", "file_name", "filename"})


@dataclass(frozen=True)
class SmallTable:
    """The text of a small table: a file, a sheet of a workbook, or typed columns written out."""

    opener: Opener
    encoding: str | None
    separator: str | None

    @classmethod
    def all_in(
        cls, path: Path, *, encoding: str | None = None, separator: str | None = None
    ) -> dict[str, "SmallTable"]:
        """Give a workbook's sheets by their names, or any other file's one table."""
        head = first_bytes(path)
        if table := open_columnar(path, head):
            return {"": cls(partial(_written_out, table), workbook.ENCODING, workbook.SEPARATOR)}
        if workbook.is_workbook(path, head):
            sheets = workbook.sheets(path).items()
            return {name: cls(text, workbook.ENCODING, workbook.SEPARATOR) for name, text in sheets}
        if not is_text(head):
            raise InputError("It is neither a text table nor a workbook. Save it as CSV or .xlsx.")
        return {"": cls(partial(open_binary, path), encoding, separator)}

    def first_lines(self) -> list[str]:
        """Give the lines among which the header can be."""
        text = next(self._blocks(), "")
        if not text.strip():
            raise InputError("It is empty. Copy or save it again.")
        return text.split("\n", MAX_LINES)[:MAX_LINES]

    def heading(self, known: Collection[str]) -> Heading | None:
        """Find the row that has most of the ``known`` keys, if any has one."""
        lines = enumerate(self.first_lines()[:_HEADER_LINES])
        return find_header(lines, separators_to_try(self.separator), partial(_n_known, set(known)))

    def rows(self, heading: Heading) -> pd.DataFrame:
        """Read the rows below a heading, less blank rows, comments and repeated headers.

        The cells are trimmed text, and the index holds line numbers, from 1.
        """
        lines = self._whole_text().split("\n")[heading.n_lines :]
        if heading.separator == " ":
            lines = [" ".join(line.split()) for line in lines]
        width = len(heading.names)
        reader = csv.reader(
            (line + "\n" for line in lines),
            delimiter=heading.separator,
            skipinitialspace=heading.separator != " ",
        )
        rows, number = {}, heading.n_lines + 1
        try:
            for cells in reader:
                cells = [cell.strip() for cell in cells]
                is_remark = cells and cells[0].startswith(("# ", "```"))
                if any(cells) and cells != heading.names and not is_remark:
                    if any(cells[width:]) or _has_swallowed_rows(cells, heading):
                        raise csv.Error
                    rows[number] = (cells + [""] * width)[:width]
                number = heading.n_lines + reader.line_num + 1
        except csv.Error:
            raise InputError(
                f"Line {number} has more cells than the {width} of its header, or a quote that is "
                f"not closed. Put quotes round any cell that holds {heading.separator!r}."
            ) from None
        return pd.DataFrame(list(rows.values()), list(rows), range(width), dtype=object)

    def _whole_text(self) -> str:
        text = io.StringIO()
        for block in self._blocks():
            text.write(block)
            if text.tell() > MAX_BYTES:
                raise InputError(f"It is over {MAX_BYTES >> 20} MB. Split it into smaller files.")
        return text.getvalue()

    def _blocks(self) -> Iterator[str]:
        damage = Damage()
        with self.opener(damage) as stream:
            yield from (block.decode() for block in text_blocks(stream, self.encoding))
        if damage:
            fault = damage.sentences()[0]
            raise InputError(f"It is damaged, so rows may be lost. Copy it again. {fault}")


def find_heading(
    path: Path, known: Collection[str], *, encoding: str | None, separator: str | None
) -> Heading | None:
    """Find the row of a file that has most of the ``known`` keys, if any has one."""
    with naming_errors(path):
        if table := open_columnar(path, first_bytes(path)):
            # This may be a long recording, whose rows need not be read to tell that.
            is_known = _n_known(set(known), table.names)
            return Heading(workbook.SEPARATOR, table.names, 1) if is_known else None
        tables = SmallTable.all_in(path, encoding=encoding, separator=separator)
        found = _best_table(tables, known, Damage())
    return None if found is None else found[1]


def read_records(
    path: Path, known: Collection[str], *, encoding: str | None = None, separator: str | None = None
) -> pd.DataFrame:
    """Read a small table as trimmed text, with ``name_key`` of each name as its columns.

    The header is the row with most of the ``known`` keys. The index holds line numbers, from 1.
    """
    damage = Damage()
    with naming_errors(path):
        tables = SmallTable.all_in(path, encoding=encoding, separator=separator)
        found = _best_table(tables, known, damage)
        if found is None:
            raise InputError(
                f"It has no row of column names such as {', '.join(sorted(known)[:6])}. Add one "
                "above its rows."
            )
        table, heading = found
        keys = [name_key(name) for name in heading.names]
        if repeated := sorted({key for key in keys if key in known and keys.count(key) > 1}):
            raise InputError(f"It has more than one column named {repeated[0]!r}. Keep only one.")
        rows = table.rows(heading).set_axis(keys, axis="columns")
        rows = rows.loc[:, ~rows.columns.duplicated() & (rows.columns != "")].copy()
        for key in rows.columns:
            rows[key] = _cleaned(rows[key], key, key in known, damage)
    for sentence in damage.sentences():
        warnings.warn(f"{path}: {sentence}", DataWarning, stacklevel=2)
    return rows


def note_unread_sheets(read: str, others: Iterable[str], damage: Damage) -> None:
    """Say that only one sheet was read, if others have the same columns."""
    if names := ", ".join(map(repr, others)):
        damage.note(
            f"Only the sheet {read!r} was read, and not {names}. Put all rows on one sheet."
        )


def _best_table(
    tables: dict[str, SmallTable], known: Collection[str], damage: Damage
) -> tuple[SmallTable, Heading] | None:
    """Choose the first of the sheets whose header has most of the ``known`` keys."""
    headings = {name: found for name, table in tables.items() if (found := table.heading(known))}
    if not headings:
        return None
    scores = {name: _n_known(set(known), heading.names) for name, heading in headings.items()}
    first, *others = [name for name in scores if scores[name] == max(scores.values())]
    note_unread_sheets(first, others, damage)
    return tables[first], headings[first]


def _n_known(known: set[str], names: Iterable[str]) -> int:
    return len(known.intersection(map(name_key, names)))


def _has_swallowed_rows(cells: list[str], heading: Heading) -> bool:
    """Tell a cell that began with a stray quote, and so ran on through the rows below it."""
    width = len(heading.names)
    return any("\n" in cell and cell.count(heading.separator) >= width for cell in cells)


def _cleaned(cells: pd.Series, key: str, is_needed: bool, damage: Damage) -> pd.Series:
    """Settle the spelling of a column. One that is not needed is never a reason to refuse."""
    clean = decoded if key in _PATH_KEYS else clean_text
    try:
        spellings = {cell: clean(cell, damage) for cell in cells.unique()}
    except InputError as error:
        if is_needed:
            raise
        damage.note(f"The column {key!r} was left empty. {error}")
        spellings = dict.fromkeys(cells.unique(), "")
    return cells.map(spellings).astype(object)


def _written_out(table: Table, damage: Damage) -> io.BytesIO:
    text = io.BytesIO()
    text.write(workbook.as_text([table.names]))
    for batch in table.batches(range(len(table.names)), damage):
        text.write(workbook.as_text(zip(*(c.to_pylist() for c in batch.values()), strict=True)))
        if text.tell() > MAX_BYTES:
            break
    text.seek(0)
    return text
