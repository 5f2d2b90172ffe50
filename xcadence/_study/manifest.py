"""A manifest: a table with a row for each file, which says whose it is and how to read it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from xcadence._model.errors import InputError
from xcadence._readers.base import ReadOptions
from xcadence._readers.registry import check_options, to_path
from xcadence._readers.tables.names import SUBJECT_KEYS, name_key, words
from xcadence._readers.tables.small_table import find_heading, read_records
from xcadence._study.entry import StudyFile

#: What a manifest can say, each with the names that its column may have, the likeliest first.
_COLUMNS = {
    "path": ("path", "file_path", "filepath", "file", "file_name", "filename"),
    "subject": (*SUBJECT_KEYS, "id"),
    "location": ("location", "placement", "wear_location", "body_location", "position"),
    "timezone": ("timezone", "time_zone", "tz"),
    "utc_offset": ("utc_offset",),
    "rate": ("rate", "rate_hz", "sample_rate", "sampling_rate"),
    "units": ("units", "unit"),
}
_KNOWN = [key for keys in _COLUMNS.values() for key in keys]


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
    columns = {
        field: key for field, keys in _COLUMNS.items() for key in reversed(keys) if key in table
    }
    entries: dict[str, tuple[int, StudyFile]] = {}
    for line, row in table.iterrows():
        try:
            entry = _entry({field: row[key] for field, key in columns.items()}, path, options)
        except InputError as error:
            raise InputError(f"Line {line} of {path}: {error}") from None
        first_line, first = entries.setdefault(entry.key, (line, entry))
        if replace(first, path=entry.path) != entry:
            raise InputError(
                f"Lines {first_line} and {line} of {path} both list {entry.path.name}, but differ. "
                "Keep one of them."
            )
    if not entries:
        raise InputError(f"{path} lists no files. Add a row for each below its header.")
    return [entry for _, entry in entries.values()]


def _entry(cells: dict[str, str], manifest: Path, options: ReadOptions) -> StudyFile:
    for field in ("path", "subject"):
        if cells.get(field) == "":
            raise InputError(f"The {field} is empty. Fill it in, or delete the row.")
    said: dict[str, Any] = {field: cell for field, cell in cells.items() if cell}
    file = manifest.parent / to_path(said.pop("path").replace("\\", "/"))
    subject, location = said.pop("subject", None), said.pop("location", None)
    if "rate" in said:
        try:
            said["rate"] = float(said["rate"].lower().removesuffix("hz").replace(",", "."))
        except ValueError:
            raise InputError(f"The rate is {said['rate']!r}, but a number is needed.") from None
    return StudyFile(file, check_options(replace(options, **said)), subject, location)
