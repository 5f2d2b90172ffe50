"""Read a small table that a person made, such as a manifest or a list of intervals."""

import csv
import io
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import pandas as pd

from xcadence._model.errors import DataWarning, InputError
from xcadence._readers.files import open_binary
from xcadence._readers.tables.layout import MAX_LINES, separators_to_try, split_line
from xcadence._readers.tables.names import name_key
from xcadence._readers.tables.text import clean_text, is_text, text_blocks

MAX_BYTES = 1 << 28


@dataclass(frozen=True)
class Heading:
    """The row that names a small table's columns."""

    separator: str
    names: list[str]
    #: How many lines come before the first row.
    n_lines: int


def read_records(
    path: Path, known: Collection[str], *, encoding: str | None = None, separator: str | None = None
) -> pd.DataFrame:
    """Read a small table as trimmed text, with ``name_key`` of each name as its columns.

    The header is the row with most of the ``known`` keys. The index holds line numbers, from 1.
    """
    heading = find_heading(path, known, encoding=encoding, separator=separator)
    if heading is None:
        raise InputError(
            f"{path} has no row of column names such as {', '.join(sorted(known)[:6])}. "
            "Add one above its rows."
        )
    keys = [name_key(name) for name in heading.names]
    if repeated := sorted({key for key in keys if key in known and keys.count(key) > 1}):
        raise InputError(f"{path} has more than one column named {repeated[0]!r}. Keep only one.")
    rows = read_rows(path, heading, encoding=encoding).set_axis(keys, axis="columns")
    return cleaned(rows.loc[:, ~rows.columns.duplicated() & (rows.columns != "")], path, known)


def first_lines(path: Path, encoding: str | None) -> list[str]:
    """Give the lines among which a table's header can be."""
    with open_binary(path) as stream:
        if not is_text(stream.read(4096)):
            raise InputError(f"{path} is not a text table. Save it as CSV.")
    text = next(_blocks(path, encoding), "")
    if not text.strip():
        raise InputError(f"{path} is empty. Copy or save it again.")
    return text.split("\n", MAX_LINES)[:MAX_LINES]


def find_heading(
    path: Path, known: Collection[str], *, encoding: str | None, separator: str | None
) -> Heading | None:
    """Find the line and the separator that give most of the ``known`` keys, if any does."""
    best, most = None, (0, 0)
    lines = first_lines(path, encoding)
    for candidate in separators_to_try(separator):
        # Spaces would also split a title into words, so they are the last resort.
        if candidate == " " and best is not None:
            break
        for number, line in islice(enumerate(lines, 1), 100):
            names = split_line(line, candidate)
            score = len({name_key(name) for name in names} & set(known)), -number
            if score[0] and (best is None or score > most):
                best, most = Heading(candidate, names, number), score
    return best


def read_rows(path: Path, heading: Heading, *, encoding: str | None) -> pd.DataFrame:
    """Read the rows below a heading, less blank rows, comments and repeated headers."""
    text = io.StringIO()
    for block in _blocks(path, encoding):
        text.write(block)
        if text.tell() > MAX_BYTES:
            raise InputError(f"{path} is over {MAX_BYTES >> 20} MB. Split it into smaller files.")
    lines = text.getvalue().split("\n")[heading.n_lines :]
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
                if any(cells[width:]) or any(
                    cell.count(heading.separator) >= width and "\n" in cell for cell in cells
                ):
                    raise csv.Error
                rows[number] = (cells + [""] * width)[:width]
            number = heading.n_lines + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path}: Line {number} has more cells than the {width} of its header, or a quote "
            f"that is not closed. Put quotes round any cell that holds {heading.separator!r}."
        ) from None
    return pd.DataFrame(list(rows.values()), list(rows), range(width), dtype=object)


def cleaned(rows: pd.DataFrame, path: Path, used: Collection[str]) -> pd.DataFrame:
    """Settle the spelling of the ``used`` columns, whose text will be kept."""
    notes: list[str] = []
    rows = rows.copy()
    for column in [column for column in rows.columns if column in used]:
        try:
            spellings = {cell: clean_text(cell, notes) for cell in rows[column].unique()}
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        rows[column] = rows[column].map(spellings).astype(object)
    for doubt in notes:
        warnings.warn(f"{path}: {doubt}", DataWarning, stacklevel=3)
    return rows


def _blocks(path: Path, encoding: str | None) -> Iterator[str]:
    damage: list[str] = []
    with open_binary(path, damage) as stream:
        yield from (block.decode() for block in text_blocks(stream, encoding))
    if damage:
        raise InputError(f"{path} is damaged, so rows may be lost. Copy it again. {damage[0]}")
