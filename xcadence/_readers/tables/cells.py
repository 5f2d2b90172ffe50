"""Read cells as numbers, whichever decimal mark and sign they were written with."""

import re
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._readers.tables.text import plain

MISSING_WORDS = frozenset({"", "nan", "na", "n/a", "#n/a", "<na>", "nat", "null", "none", "."})

_PLAIN_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
#: Most cells are like this, and need no closer look. Fourteen digits could be a date and time.
_USUAL_NUMBER = re.compile(r"-?\d{1,13}(\.\d+)?")
_ANY_NUMBER = re.compile(r"[-+−–(]?[.,]?\d([\d.,']| \d{3})*([eE][-+]?\d+)?[-)]?")
_STAMP = re.compile(
    r"(\d.{0,24}|[A-Za-z]{3,9}\W.{0,20})?\d:\d\d.{0,32}|\d+([-/.])\w+\2\d+"
    r"|\d\d?:\d:\d[\d.,:]*|\d{8}[T_].+|20\d{12}(\.\d+)?|\d{4}-\d\d-\d\d[ T_].+"
)
#: A column is judged by this many cells, so that a few bad ones are outvoted.
_CELLS_TO_JUDGE = 21
_OTHER_MARK = {".": ",", ",": "."}


class CellKind(Enum):
    """What a cell appears to hold."""

    MISSING = auto()
    NUMBER = auto()
    STAMP = auto()
    TEXT = auto()


def kind_of(cell: str) -> CellKind:
    """Tell what a cell holds by its looks alone."""
    if _USUAL_NUMBER.fullmatch(cell):
        return CellKind.NUMBER
    cell = plain(cell)
    if cell.lower() in MISSING_WORDS:
        return CellKind.MISSING
    if _STAMP.fullmatch(cell):
        return CellKind.STAMP
    return CellKind.NUMBER if _ANY_NUMBER.fullmatch(cell) else CellKind.TEXT


def usual_kind(cells: Iterable[str]) -> CellKind:
    """Tell what most of a column's filled cells hold."""
    kinds: list[CellKind] = [kind for kind in map(kind_of, cells) if kind is not CellKind.MISSING]
    return max(CellKind, key=kinds.count)


def column_kind(cells: pa.Array) -> CellKind:
    """Tell what an Arrow column holds, from some of its filled cells if it is text."""
    if pa.types.is_temporal(cells.type):
        return CellKind.STAMP
    if not pa.types.is_string(cells.type):
        return CellKind.NUMBER
    return usual_kind(first_filled(cells, _CELLS_TO_JUDGE))


def first_filled(cells: pa.Array, count: int) -> list[str]:
    """Give a column's first cells that hold something, as text."""
    texts = [str(cell) for cell in cells[:count].to_pylist() if cell is not None]
    if pa.types.is_string(cells.type) and sum(map(_is_filled, texts)) < min(count, len(cells)):
        cells = pc.utf8_trim_whitespace(cells)
        is_filled = pc.invert(pc.is_in(pc.utf8_lower(cells), pa.array(sorted(MISSING_WORDS))))
        texts = cells.filter(is_filled).drop_null()[:count].to_pylist()
    return [text.strip() for text in texts]


def _is_filled(cell: str) -> bool:
    return cell.strip().lower() not in MISSING_WORDS


def try_cast(cells: pa.Array, to: pa.DataType) -> pa.Array | None:
    """Cast a column if every cell allows it."""
    try:
        # Arrow goes on through the whole column after a failure, slowly, so try a little first.
        cells[:16].cast(to)
        return cells.cast(to)
    except pa.ArrowInvalid:
        return None


class Numbers:
    """Reads columns as numbers, and remembers the decimal mark that they have shown.

    The mark is judged anew in each batch, since a file can begin with hours of bare zeros.
    """

    def __init__(self, decimal: str | None = None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal={decimal!r} is not a decimal mark. Give '.' or ','.")
        self._given = decimal
        self.mark = decimal

    def learn(self, columns: Iterable[pa.Array]) -> None:
        """Take the mark from neighbouring columns, for a column that alone would be ambiguous."""
        if self.mark is None:
            texts = [cells for cells in columns if pa.types.is_string(cells.type)]
            self.mark = next((mark for mark in ",." if any(_shows(c, mark) for c in texts)), None)

    def __call__(self, cells: pa.Array) -> NDArray[np.float64]:
        """Give a number for each cell, or NaN if it holds none."""
        if not pa.types.is_string(cells.type):
            return _floats(cells.cast(pa.float64(), safe=False))
        if self.mark != "," and (numbers := try_cast(cells, pa.float64())) is not None:
            return _floats(numbers)
        cells = pc.utf8_trim_whitespace(self._with_points(cells))
        if (numbers := try_cast(cells, pa.float64())) is not None:
            return _floats(numbers)
        is_plain = pc.match_substring_regex(cells, _PLAIN_NUMBER)
        odd = pc.if_else(is_plain, None, cells).dictionary_encode()
        odd_values = pa.array([_odd_number(c) for c in odd.dictionary.to_pylist()], pa.float64())
        plain_values = pc.if_else(is_plain, cells, None).cast(pa.float64())
        return _floats(pc.coalesce(plain_values, odd_values.take(odd.indices)))

    def _with_points(self, cells: pa.Array) -> pa.Array:
        """Respell a column with decimal points and no thousands marks."""
        shown = [self._given] if self._given else [m for m in ".," if _shows(cells, m)]
        if len(shown) == 1:
            self.mark = shown[0]
        if self.mark is None:
            if len(doubtful := cells.filter(pc.match_substring_regex(cells, _grouped(",")))):
                raise _doubt(doubtful[0].as_py())
        elif len(shown) < 2:
            thousands = _OTHER_MARK[self.mark]
            if pc.any(pc.match_substring(cells, thousands)).as_py():
                grouped = pc.match_substring_regex(cells, _grouped(thousands))
                cells = pc.if_else(grouped, pc.replace_substring(cells, thousands, ""), cells)
        return pc.replace_substring(cells, ",", ".")


def check_points(rows: Sequence[Sequence[str]]) -> None:
    """Refuse rows from a file with semicolons, if their points may be setting off thousands.

    That is how a spreadsheet with decimal commas writes whole numbers: 980, 1.000, 1.020.
    """
    columns = [pa.array(cells, pa.string()) for cells in zip_longest(*rows, fillvalue="")]
    if any(_shows(cells, mark) for cells in columns for mark in ",."):
        return
    for cells in columns:
        doubtful = cells.filter(pc.match_substring_regex(cells, _grouped(".")))
        if len(doubtful) and pc.any(pc.match_substring_regex(cells, r"^-?\d{1,3}$")).as_py():
            raise _doubt(doubtful[0].as_py())


def unreadable_cells(cells: pa.Array, is_unread: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Give the rows of the cells that were not read, and are not just missing."""
    rows = np.flatnonzero(is_unread)
    if not len(rows):
        return rows
    texts = pc.utf8_trim_whitespace(cells.take(rows).cast(pa.string())).fill_null("")
    is_missing = pc.is_in(pc.utf8_lower(texts), pa.array(sorted(MISSING_WORDS)))
    return np.asarray(rows[~is_missing.to_numpy(zero_copy_only=False)])


def _doubt(cell: str) -> InputError:
    return InputError(
        f"The mark in {cell!r} may be for decimals or thousands, and no other number shows which. "
        "Give the decimal mark as decimal=',' or decimal='.'."
    )


def _grouped(mark: str) -> str:
    """Give a pattern for numbers in which ``mark`` could be setting off thousands."""
    return rf"^\D*[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{_OTHER_MARK[mark]}]\d*)?\D*$"


def _shows(cells: pa.Array, mark: str) -> bool:
    """Tell whether some cell shows that ``mark`` is the decimal mark."""
    millions = re.compile(rf"-?[1-9]\d{{0,2}}([{_OTHER_MARK[mark]}]\d{{3}}){{2,}}")
    last = [cell for cell in cells[-_CELLS_TO_JUDGE:].to_pylist() if cell]
    if any(map(millions.fullmatch, last)):
        return True
    # Arrow compiles a pattern for each search, so a look at the bytes or at a few cells is quicker.
    text = cells.buffers()[2]
    if text is None or mark.encode() not in text.to_pybytes():
        return False
    decimals = rf"^[^:]*[{mark}]\d+([eE][-+]?\d+)?\W*$"
    if any(re.match(decimals, cell) and not re.match(_grouped(mark), cell) for cell in last):
        return True
    if last and all(":" in cell for cell in last):
        return False
    marked = cells.filter(pc.match_substring(cells, mark))[:1000]
    is_decimal = pc.and_not(
        pc.match_substring_regex(marked, decimals), pc.match_substring_regex(marked, _grouped(mark))
    )
    return bool(pc.any(is_decimal).as_py())


def _odd_number(cell: str) -> float:
    """Read the spellings that word processors and accountants give to a number."""
    cell = re.sub(r"(?<=\d)[ '](?=\d{3})", "", re.sub("[−–]", "-", plain(cell)))
    cell = re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", cell)
    return float(cell) if re.match(_PLAIN_NUMBER, cell) else np.nan


def _floats(numbers: pa.Array) -> NDArray[np.float64]:
    values: NDArray[np.float64] = numbers.to_numpy(zero_copy_only=False)
    finite = np.isfinite(values)
    return values if finite.all() else np.where(finite, values, np.nan)
