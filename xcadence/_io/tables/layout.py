"""Work out how a text table is laid out: its separator, title rows, names and first row."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate

from xcadence._io.formats.base import NotARecordingError
from xcadence._io.tables.cells import Kind, kind_of, usual_kind
from xcadence._io.tables.names import describe
from xcadence._model.errors import InputError

#: In order of preference. A space stands for any run of spaces and tabs.
SEPARATORS = ("\t", ";", ",", "|", " ")
#: How far down the first row of data is looked for.
MAX_LINES = 500

_BODY_ROWS = 20
_VALUES = (Kind.NUMBER, Kind.STAMP)
_SEPARATOR_NAMES = {"\\t": "\t", "tab": "\t", "space": " ", "\\s+": " "}

HeaderTest = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class Layout:
    """Where the parts of a text table are. Lines count from 0."""

    separator: str
    #: One for each cell of a row; all empty if the table has no header.
    names: list[str]
    header_line: int | None
    first_line: int
    #: A row with fewer cells has lost a value, not just an empty label or remark at its end.
    least_cells: int


def separators_to_try(given: str | None) -> Sequence[str]:
    """Check the ``separator`` option, and list the separators that it leaves open."""
    if given is None:
        return SEPARATORS
    given = _SEPARATOR_NAMES.get(given, given)
    if len(given) != 1 or not given.isascii() or given.isalnum() or given in '"\r\n\0':
        raise InputError(f"separator={given!r} cannot be used. Give one character, such as ';'.")
    return (given,)


def split_line(line: str, separator: str) -> list[str]:
    """Split one line into trimmed cells. A blank line has none."""
    if separator == " ":
        line = re.sub(r"[ \t]+", " ", line.strip())
    if not line.strip(" \x1a"):
        return []
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def find_layout(lines: Sequence[str], separator: str | None, is_header: HeaderTest) -> Layout:
    """Find the layout of a table of numbers from its first lines.

    ``is_header`` tells a row that names the wanted columns. Without one, a row of text just above
    the data is the header.
    """
    filled = [line for line in lines if re.search(r"\w", line)]
    body_lines = filled[len(filled) // 2 :][-_BODY_ROWS:]
    separator = max(separators_to_try(separator), key=lambda s: _fitness(body_lines, s))
    rows = [split_line(line, separator) for line in lines]
    body = [split_line(line, separator) for line in body_lines]
    widths = Counter(len(row) for row in body)
    width = max(widths, key=lambda n: (widths[n], n), default=0)
    kinds = [usual_kind(row[i] for row in body if i < len(row)) for i in range(width)]
    valued = [i for i, kind in enumerate(kinds) if kind is not Kind.TEXT]
    least_cells = max((i + 1 for i, kind in enumerate(kinds) if kind in _VALUES), default=width)

    def is_data(row: Sequence[str]) -> bool:
        if len(row) < least_cells or not any(row) or row[0].startswith("#") or _counts_up(row):
            return False
        found = [kind_of(row[i]) for i in valued if i < len(row)]
        return sum(kind is not Kind.TEXT for kind in found) > 2 * found.count(Kind.TEXT) or (
            sum(kind in _VALUES for kind in found) > found.count(Kind.TEXT)
        )

    start = _first_run(rows, lambda row: is_data(row) and not is_header(row))
    if start is None or not valued:
        raise NotARecordingError(
            "No rows of numbers were found. A table needs a row for each sample, with its x, y "
            "and z acceleration; if this is one, give its separator and encoding."
        )
    above = [i for i in reversed(range(start)) if any(rows[i])]
    header = next((i for i in above if is_header(rows[i])), None)
    if header is None:
        # A damaged row among the first three is no header, nor are the rows above it a title.
        while above and (is_data(rows[above[0]]) or (above[1:] and _is_full(rows[above[1]]))):
            start = above.pop(0)
        if above and _looks_like_names(rows[above[0]], least_cells):
            header = above[0]
    if header is None:
        return Layout(separator, [""] * width, None, start, least_cells)
    names, first_line = _names(rows, header, start)
    if len(names) == width - 1 and lines[first_line].startswith(('"1"', '"0"')):
        names = ["", *names]  # R writes no name above its row numbers.
    if least_cells > len(names):
        raise InputError(
            f"The rows have {least_cells} cells, but the header has only {describe(names)}. If "
            "commas both separate cells and mark decimals, save the table with semicolons."
        )
    return Layout(
        separator, (names + [""] * width)[: max(width, len(names))], header, first_line, least_cells
    )


def _fitness(lines: Sequence[str], separator: str) -> float:
    """Score a separator by the values that it sets free in a row."""
    rows = [split_line(line, separator) for line in lines]
    counts = [sum(kind_of(cell) is not Kind.TEXT for cell in row) for row in rows if len(row) > 1]
    score = sum(counts) / max(len(rows), 1)
    # Spaces also part a date from its time and the words of a label, so they must win clearly.
    return score - 1.5 if separator == " " else score


def _first_run(rows: Sequence[list[str]], is_data: HeaderTest) -> int | None:
    """Find where three rows of data follow each other, or data go on to the end."""
    run: list[int] = []
    for number, row in enumerate(rows):
        if any(row):
            run = [*run, number] if is_data(row) else []
            if len(run) == 3:
                break
    return run[0] if run else None


def _counts_up(row: Sequence[str]) -> bool:
    """Tell the header that pandas writes for unnamed columns: 0, 1, 2 and so on."""
    cells = [cell for cell in row if cell]
    return len(cells) > 2 and cells == [str(i) for i in range(len(cells))]


def _is_full(row: Sequence[str]) -> bool:
    return len(row) > 2 and all(kind_of(cell) in _VALUES for cell in row)


def _looks_like_names(row: Sequence[str], least_cells: int) -> bool:
    texts = sum(kind_of(cell) is Kind.TEXT for cell in row)
    return texts >= max(2, least_cells - 1)


def _names(rows: Sequence[list[str]], header: int, start: int) -> tuple[list[str], int]:
    """Give the names, with any row of sensors above and of units below, and the line after them."""
    names = list(rows[header])
    named = [name for name in names if name]
    if len(set(named)) < len(named) and header > 0:
        groups = rows[header - 1] + [""] * len(names)
        spread = accumulate(groups, lambda left, group: group or left)
        names = [f"{group} {name}".strip() for group, name in zip(spread, names, strict=False)]
    below = rows[header + 1] if header + 1 < start else []
    if not any(below) or any(kind_of(cell) in _VALUES for cell in below):
        return names, header + 1
    units = [unit.strip("()[]") for unit in below] + [""] * len(names)
    return [
        f"{n} ({unit})" if unit else n for n, unit in zip(names, units, strict=False)
    ], header + 2
