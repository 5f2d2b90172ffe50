"""Finding the files in a folder, or those that a wildcard stands for."""

import glob
import os
import stat
from collections.abc import Iterator
from pathlib import Path

from xcadence._model import run_files
from xcadence._model.errors import InputError
from xcadence._readers.base import NotARecordingError, ReadOptions
from xcadence._readers.files import HEAD_BYTES, open_binary
from xcadence._readers.registry import is_recording_folder, open_reader
from xcadence._readers.tables.text import is_text

#: Where Windows, macOS, Linux and network drives keep deleted files, old versions and indexes.
_SYSTEM_FOLDERS = {
    *("$recycle.bin", "recycler", "recycled", "#recycle", "@recycle"),
    *("#snapshot", "~snapshot", "@recently-snapshot", "@eadir"),
    *("__macosx", "system volume information", "lost+found"),
}
_OUTPUT_NAMES = {*run_files.DERIVED, run_files.SETTINGS}


def walk(folder: Path, _parents: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Yield the files at any depth, in order. A folder that is one recording counts as a file.

    Hidden and deleted files, stores and what an earlier run wrote are passed over.
    """
    if (real := folder.resolve()) in _parents:
        return
    try:
        children = None if is_recording_folder(folder) else sorted(folder.iterdir())
    except OSError:
        # Opening it later says what is wrong, and lists it with the other failures.
        children = None
    if children is None:
        yield folder
        return
    is_output = is_store(folder / run_files.RESULT)
    for path in children:
        if _is_hidden(path) or (is_output and path.name in _OUTPUT_NAMES):
            continue
        if not path.is_dir():
            yield path
        elif not is_store(path):
            yield from walk(path, _parents | {real})


def expand_wildcards(path: Path) -> list[Path]:
    """Return what a path with wildcards stands for, since Python and Windows leave them alone.

    The folders that exist are taken literally, so ``Study [2024]/*.cwa`` means what it seems to.
    """
    if os.path.lexists(path):
        return []
    root = next((parent for parent in path.parents if os.path.isdir(parent)), Path())  # noqa: PTH112
    matches = map(Path, glob.glob(str(path.relative_to(root)), root_dir=root, recursive=True))  # noqa: PTH207
    return sorted(
        root / match
        for match in matches
        if not any(_is_hidden(root / each) for each in (match, *match.parents[:-1]))
    )


def _is_hidden(path: Path) -> bool:
    if run_files.is_litter(path.name) or path.name.lower() in _SYSTEM_FOLDERS:
        return True
    try:
        # Only Windows has these attributes.
        return bool(getattr(path.lstat(), "st_file_attributes", 0) & stat.FILE_ATTRIBUTE_HIDDEN)
    except OSError:
        return False


def is_store(path: Path) -> bool:
    """Tell a Zarr store."""
    try:
        return (path / "zarr.json").is_file()
    except OSError:
        return False


def is_bystander(path: Path, error: InputError) -> bool:
    """Tell the notes and other tables in a study's folder from a recording that is ruined."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix != ".csv" or not path.is_file():
        return isinstance(error, NotARecordingError)
    try:
        with open_binary(path) as stream:
            head = stream.read(HEAD_BYTES)
        if not head or not is_text(head):
            return False
        # A small table may have failed only on the columns that were named for the recordings.
        if len(head) < HEAD_BYTES:
            open_reader(path, ReadOptions())
    except InputError as plain_error:
        return isinstance(plain_error, NotARecordingError)
    return isinstance(error, NotARecordingError)
