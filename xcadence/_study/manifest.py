"""A manifest: a table with a row for each file, which says whose it is and how to read it."""

import os
import re
import unicodedata
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from xcadence._model.errors import InputError
from xcadence._readers.base import ReadOptions, check_options
from xcadence._readers.source import to_path
from xcadence._readers.tables.names import SUBJECT_KEYS, name_key, words
from xcadence._readers.tables.small_table import find_heading, read_records
from xcadence._readers.tables.text import plain
from xcadence._study.study_file import StudyFile

#: What a manifest can say, each with the names that its column may have, the likeliest first.
_COLUMNS = {
    "path": ("path", "file_path", "filepath", "file", "file_name", "filename"),
    "subject": (*SUBJECT_KEYS, "id"),
    "location": ("location", "placement", "wear_location", "body_location", "position"),
    "visit": ("visit", "visit_id", "visit_name", "visit_number"),
    "wear_start": ("wear_start", "start"),
    "wear_end": ("wear_end", "end"),
    "timezone": ("timezone", "time_zone", "tz"),
    "utc_offset": ("utc_offset",),
    "rate": ("rate", "rate_hz", "sample_rate", "sampling_rate"),
    "units": ("units", "unit"),
    "counts_per_g": ("counts_per_g",),
}
_KNOWN = [key for keys in _COLUMNS.values() for key in keys]
#: What people, R and spreadsheets write in a cell that has no value.
_EMPTY = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan")


def is_manifest(path: Path) -> bool:
    """Tell a table that has a column of files, and none of acceleration."""
    try:
        heading = find_heading(path, _KNOWN, encoding=None, separator=None)
    except InputError:
        return False
    if heading is None:
        return False
    keys = {name_key(name) for name in heading.names}
    has_axes = {"x", "y", "z"} <= {word for name in heading.names for word in words(name)}
    # Split at its spaces, any sentence with the word "file" would pass for a header.
    is_prose = heading.separator == " " and not keys <= set(_KNOWN)
    return bool(keys & set(_COLUMNS["path"])) and not has_axes and not is_prose


def read_manifest(path: Path, options: ReadOptions) -> list[StudyFile]:
    """List a manifest's files. Paths start at its folder, and its cells override ``options``."""
    table = read_records(path, _KNOWN)
    meanings = _meanings(table.columns)
    files: dict[str, tuple[int, StudyFile]] = {}
    for line, row in table.to_dict("index").items():
        said = {meanings[key]: cell for key, cell in row.items() if key in meanings}
        details = {key: cell for key, cell in row.items() if key not in meanings}
        try:
            file = _study_file(said, details, path.parent, options)
        except InputError as error:
            raise InputError(f"Line {line} of {path}: {error}") from None
        first_line, first = files.setdefault(file.key, (line, file))
        # Rows that differ only in a remark or a running number are one row.
        if replace(first, path=file.path, details=file.details) != file:
            raise InputError(
                f"Lines {first_line} and {line} of {path} both list {file.path.name}, but differ. "
                "Keep one of them."
            )
    if not files:
        raise InputError(f"{path} lists no files. Add a row for each below its header.")
    return [file for _, file in files.values()]


def _meanings(columns: Collection[str]) -> dict[str, str]:
    """Say what each known column gives. Of two that could give the same, the second is a detail."""
    meanings = {}
    for meaning, keys in _COLUMNS.items():
        if present := [key for key in keys if key in columns]:
            meanings[present[0]] = meaning
    return meanings


def _study_file(
    cells: dict[str, str], details: dict[str, str], folder: Path, options: ReadOptions
) -> StudyFile:
    for meaning in ("path", "subject"):
        if cells.get(meaning) == "":
            raise InputError(f"The {meaning} is empty. Fill it in, or delete the row.")
    path = _on_disk(folder, cells.pop("path"))
    # "NA" may be someone's initials, so a subject is taken as it is written.
    subject = cells.pop("subject", None)
    said: dict[str, Any] = {meaning: cell for meaning, cell in cells.items() if cell not in _EMPTY}
    location, visit = said.pop("location", None), said.pop("visit", None)
    # A column of numbers with an empty cell is often saved with decimals.
    visit = visit and re.sub(r"^(\d+)[.,]0$", r"\1", visit)
    wear_period = (said.pop("wear_start", ""), said.pop("wear_end", ""))
    for name in said.keys() & {"rate", "counts_per_g"}:
        said[name] = parse_number(name, said[name])
    return StudyFile(
        path,
        check_options(replace(options, **said)),
        subject,
        location,
        visit,
        details,
        wear_period if any(wear_period) else None,
        is_listed=True,
    )


def _on_disk(folder: Path, cell: str) -> Path:
    """Find a file even if the manifest and the disk compose its accents differently."""
    text = cell.replace("\\", "/")
    spellings = (text, *(unicodedata.normalize(form, text) for form in ("NFC", "NFD")))
    paths = [folder / to_path(spelling) for spelling in spellings]
    return next(filter(os.path.exists, paths), paths[0])


def parse_number(name: str, text: str) -> float:
    """Read a number as people type it in a manifest or a catalog.

    Examples
    --------
    >>> parse_number("rate", "12,5 Hz")
    12.5
    """
    try:
        return float(plain(text).lower().removesuffix("hz").replace(",", "."))
    except ValueError:
        raise InputError(f"The {name} is {text!r}, but a number is needed.") from None
