"""Work out how a text table is laid out: its separator, title rows, names and first row."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice, product

from xcadence._model.errors import InputError
from xcadence._readers.base import NotARecordingError
from xcadence._readers.tables.cells import CellKind, kind_of, usual_kind
from xcadence._readers.tables.names import describe
from xcadence._readers.tables.text import is_remark

#: In order of preference. A space stands for any run of spaces and tabs.
SEPARATORS = ("\t", ";", ",", "|", " ")
#: How far down the first row of data is looked for.
MAX_LINES = 500
MAX_COLUMNS = 2000

#: The rows by which a table's body is judged, and after which no header is looked for.
_BODY_ROWS = 20
_has_content = re.compile(r"\w").search
_VALUES = (CellKind.NUMBER, CellKind.STAMP)
# Shimmer's files have a row that says CAL or RAW between the names and the units.
_UNIT = re.compile(r"[(\[].*[)\]]|m?g|m/.*|[mnuµ]s|secs?|seconds?|CAL|RAW|-")
# R has no name above its row numbers, and spaces part a stamp into two cells under one name.
_UNNAMED_FIRST = re.compile(r'"[01]"|[-\d/.]+ \d+:[\d:.]+ ')
_SEPARATOR_NAMES = {"\\t": "\t", "tab": "\t", "space": " ", "\\s+": " "}

#: Scores a row by how many of the wanted columns it names. 0 means that it is no header.
HeaderScore = Callable[[Sequence[str]], int]


@dataclass(frozen=True)
class Heading:
    """The row that names a table's columns."""

    separator: str
    names: list[str]
    #: How many lines come before the first row below it.
    n_lines: int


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
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def find_header(
    lines: Iterable[tuple[int, str]], separators: Sequence[str], score: HeaderScore
) -> Heading | None:
    """Find the line and the separator that name most of the wanted columns, if any does.

    ``lines`` come with their numbers from 0, and of two that are as good the first is taken.
    """
    best, best_score = None, 0
    lines = list(lines)
    # Spaces would also split a title into words, so they are the last resort.
    for tried in ([s for s in separators if s != " "], [s for s in separators if s == " "]):
        for (number, line), separator in product(lines, tried):
            names = split_line(line, separator)
            if (found := score(names)) > best_score:
                best, best_score = Heading(separator, names, number + 1), found
        if best is not None:
            break
    return best


def find_layout(lines: Sequence[str], separator: str | None, score: HeaderScore) -> Layout:
    """Find the layout of a table of numbers from its first lines.

    If no row names the wanted columns, a row of text just above the numbers is the header.
    """
    # The last lines are surely below the title, and of a short table so is the second half.
    filled = list(islice(filter(_has_content, reversed(lines)), 2 * _BODY_ROWS))[::-1]
    body_lines = filled[len(filled) // 2 :]
    separator = max(separators_to_try(separator), key=lambda s: _fitness(body_lines, s))
    body = _Body.of([_split_within_limit(line, separator) for line in body_lines])
    rows, titles = _first_rows(lines, separator, body)
    # A title may name the columns too, so the lowest line that does is the header.
    heading = find_header(((i, lines[i]) for i in reversed(titles)), [separator], score)
    if heading is not None:
        header: int | None = rows.index(heading.names)
    else:
        header, start = _placed_header(rows, body)
    if header is None:
        return Layout(separator, [""] * body.width, None, start, body.least_cells)
    names, first_line = _names(rows, header)
    is_comment = lines[header].startswith(("#", ";", "%", "//"))
    if is_comment and (len(names) == body.width + 1 or names[0].lower() == ";headers"):
        names = names[1:]  # The mark of a comment is no name.
    elif len(names) == body.width - 1 and _UNNAMED_FIRST.match(lines[first_line]):
        names = ["", *names]
    if body.least_cells > len(names):
        raise (InputError if heading else NotARecordingError)(
            f"The rows have {body.least_cells} cells, but the header has only {describe(names)}. "
            "If commas both separate cells and mark decimals, save the table with semicolons."
        )
    names += [""] * (body.width - len(names))
    return Layout(separator, names, header, first_line, body.least_cells)


@dataclass(frozen=True)
class _Body:
    """What a table's rows are like, judging by some that are well below its title."""

    width: int
    #: The columns that do not hold text.
    valued: list[int]
    least_cells: int

    @classmethod
    def of(cls, rows: Sequence[list[str]]) -> "_Body":
        widths = Counter(len(row) for row in rows)
        width = max(widths, key=lambda n: (widths[n], n), default=0)
        kinds = [usual_kind(row[i] for row in rows if i < len(row)) for i in range(width)]
        valued = [i for i, kind in enumerate(kinds) if kind is not CellKind.TEXT]
        return cls(width, valued, max((i + 1 for i in valued if kinds[i] in _VALUES), default=1))

    def fits(self, row: Sequence[str]) -> bool:
        """Tell a row of data."""
        if len(row) < self.least_cells or not any(row) or is_remark(row[0]) or _counts_up(row):
            return False
        found = [kind_of(row[i]) for i in self.valued if i < len(row)]
        n_texts = found.count(CellKind.TEXT)
        return bool(found) and (n_texts == 0 or sum(kind in _VALUES for kind in found) > n_texts)


def _first_rows(
    lines: Sequence[str], separator: str, body: _Body
) -> tuple[list[list[str]], list[int]]:
    """Split the lines down to where the data are well under way, and list those that are none."""
    rows, titles, n_fitting = [], [], 0
    for number, line in enumerate(lines):
        rows.append(_split_within_limit(line, separator))
        n_fitting = n_fitting + 1 if body.fits(rows[-1]) else 0
        if not n_fitting:
            titles.append(number)
        if n_fitting == _BODY_ROWS:
            break
    # In a table that is all text, any row could pass for the header, so the first is preferred.
    return rows, titles if body.valued else titles[::-1]


def _split_within_limit(line: str, separator: str) -> list[str]:
    cells = split_line(line, separator)
    if len(cells) > MAX_COLUMNS:
        raise NotARecordingError(
            f"The table has {len(cells):,} columns, but the limit is {MAX_COLUMNS:,}. It needs a "
            "row for each sample; transpose it, or keep fewer columns."
        )
    return cells


def _placed_header(rows: Sequence[list[str]], body: _Body) -> tuple[int | None, int]:
    """Find the first row of data, and the row above it if that looks like names."""
    start = _first_run(rows, body.fits)
    if start is None:
        raise NotARecordingError(
            "No rows of numbers were found. If this is a table, give its separator and encoding."
        )
    above = [i for i in reversed(range(start)) if any(rows[i])]
    # A damaged row among the first three is no header, nor are the rows above it a title.
    while above and (body.fits(rows[above[0]]) or (above[1:] and _is_full(rows[above[1]]))):
        start = above.pop(0)
    n_texts = sum(kind_of(cell) is CellKind.TEXT for cell in rows[above[0]]) if above else 0
    return above[0] if n_texts >= max(2, body.least_cells - 1) else None, start


def _fitness(lines: Sequence[str], separator: str) -> tuple[float, int]:
    """Score a separator by the values that it sets free in a row, then by the rows it splits."""
    rows = [split_line(line, separator) for line in lines if separator in line or separator == " "]
    counts = [
        sum(kind_of(cell) is not CellKind.TEXT for cell in row) for row in rows if len(row) > 1
    ]
    score = sum(counts) / max(len(lines), 1)
    # Spaces also part a date from its time and the words of a label, so they must win by more
    # than one value.
    return score - 1.5 * (separator == " "), len(counts)


def _first_run(rows: Sequence[list[str]], is_data: Callable[[Sequence[str]], bool]) -> int | None:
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


def _names(rows: Sequence[list[str]], header: int) -> tuple[list[str], int]:
    """Give the names, with any row of sensors above and of units below, and the line after them."""
    names = list(rows[header])
    named = [name for name in names if name]
    if len(set(named)) < len(named) and header > 0:
        groups = rows[header - 1] + [""] * len(names)
        spread: Iterable[str] = accumulate(groups, lambda left, group: group or left)
        names = [f"{group} {name}".strip() for group, name in zip(spread, names, strict=False)]
    first_line = header + 1
    for row in rows[first_line:]:
        if not any(map(_UNIT.fullmatch, row)) or any(kind_of(cell) in _VALUES for cell in row):
            break
        names, first_line = with_units(names, row), first_line + 1
    return names, first_line


def with_units(names: Sequence[str], units: Sequence[str]) -> list[str]:
    """Add a row of units to the names above it."""
    padded = [unit.strip("()[]") for unit in units] + [""] * len(names)
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, padded, strict=False)]
