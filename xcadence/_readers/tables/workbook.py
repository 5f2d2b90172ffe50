"""Read the sheets of a workbook as text, so that all that is known of CSV holds for them too."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from xcadence._model.errors import InputError
from xcadence._readers.base import NotARecordingError
from xcadence._readers.damage import Damage
from xcadence._readers.files import Opener, members, read_whole

SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
#: A sheet's text has this separator and encoding, whatever the user says of other files.
SEPARATOR, ENCODING = "\t", "utf-8"

#: A sheet is held in memory. A full one of a million rows and four columns takes 50 MB on disk,
#: and 200 MB unzipped.
_MAX_BYTES = 200 * 10**6
_MAX_UNZIPPED_BYTES = 10**9
#: Each cell of the rectangle in use takes 32 bytes, even an empty one.
_MAX_CELLS = 30 * 10**6
_OFFICE_97 = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_OTHER_OFFICE_FILES = (".doc", ".dot", ".ppt", ".pps", ".msg", ".msi", ".db")
_DIMENSION = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')


def is_workbook(path: Path, head: bytes) -> bool:
    """Tell a workbook of Excel or LibreOffice by its content."""
    if head.startswith(_OFFICE_97):
        return path.suffix.lower() not in _OTHER_OFFICE_FILES
    if not head.startswith(b"PK"):
        return False
    is_open_document = b"opendocument.spreadsheet" in head[:200]
    return is_open_document or any(name.startswith("xl/workbook.") for name in members(path))


def sheet_names(path: Path) -> list[str]:
    """List a workbook's sheets, or none if it cannot be read."""
    try:
        with _opened(path) as book:
            return list(book.sheet_names)
    except InputError:
        return []


def sheets(path: Path) -> dict[str, Opener]:
    """Give the text of each visible sheet that is not empty, by its name, in their order."""
    from python_calamine import SheetVisibleEnum

    with _opened(path) as book:
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        texts = {
            name: as_text(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in names
        }
    return {name: partial(open_text, text) for name, text in texts.items() if text.strip()}


def as_text(rows: Iterable[Iterable[object]]) -> bytes:
    """Write rows of typed cells as lines of text."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=SEPARATOR, lineterminator="\n")
    writer.writerows(map(_cell_text, row) for row in rows)
    return text.getvalue().encode(ENCODING, "replace")


def open_text(text: bytes, damage: Damage) -> BinaryIO:
    """Open text that is in memory, as an `Opener` opens a file."""
    return io.BytesIO(text)


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        # Every number in a sheet is a float, but the subject 7 is not called "7.0".
        return f"{cell:.0f}" if cell.is_integer() else repr(cell)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, bool):
        return str(cell).lower()
    return "" if cell is None else str(cell)


def _check_size(data: bytes) -> None:
    """Refuse a zipped workbook that would fill the memory, before it does."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNZIPPED_BYTES:
            raise InputError(
                f"The workbook holds over {_MAX_UNZIPPED_BYTES / 1e9:g} GB, which is the limit. "
                "Save the sheet as CSV."
            )
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                with archive.open(name) as sheet:
                    corner = _DIMENSION.search(sheet.read(4096))
                if corner and _column_number(corner[1]) * int(corner[2]) > _MAX_CELLS:
                    raise InputError(
                        f"A sheet reaches to the cell {(corner[1] + corner[2]).decode()}, but the "
                        f"limit is {_MAX_CELLS:,} cells. Delete stray cells, or save it as CSV."
                    )


def _column_number(letters: bytes) -> int:
    """Count to a column such as ``AB``, which is 28."""
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters[::-1]))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from python_calamine import CalamineWorkbook

    data = read_whole(path, _MAX_BYTES)
    try:
        if not data.startswith(_OFFICE_97):
            _check_size(data)
        yield CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # The library is in Rust, whose panics are not an Exception.
        # Most workbooks in a study's folder are its notes, and those are often locked.
        raise NotARecordingError(
            f"The workbook cannot be read ({error}). If it has a password, save it without one; "
            "otherwise copy it again, or save the sheet as CSV."
        ) from error
