"""Finding the files in a folder, and naming subjects after them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from xcadence._model.errors import InputError
from xcadence._readers.base import NotARecordingError, ReadOptions
from xcadence._readers.files import HEAD_BYTES, open_binary
from xcadence._readers.registry import DEVICE_SUFFIXES, Source, is_recording_folder, open_reader
from xcadence._readers.tables.text import is_text

#: Names that a device or an app gives to everyone's recording.
_FACTORY_NAMES = {"cwa-data", "raw data", "accelerometer", "totalacceleration"}
_OUTPUT_NAMES = {"bouts.csv", "daily.csv", "subjects.csv", "report.html", "catalog.yaml"}
_SYSTEM_NAMES = {"__macosx", "thumbs.db", "desktop.ini", "system volume information", "lost+found"}


def walk(folder: Path, _parents: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Yield the files at any depth, in order. A folder that is one recording counts as a file.

    Hidden files, stores and what an earlier run wrote are passed over.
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
    unwanted = _SYSTEM_NAMES | (_OUTPUT_NAMES if is_store(folder / "cadence.zarr") else set())
    for path in children:
        if path.name.startswith((".", "~$")) or path.name.lower() in unwanted:
            continue
        if not path.is_dir():
            yield path
        elif not is_store(path):
            yield from walk(path, _parents | {real})


def is_store(path: Path) -> bool:
    """Tell a Zarr store."""
    try:
        return (path / "zarr.json").is_file()
    except OSError:
        return False


def is_bystander(path: Path, error: InputError) -> bool:
    """Tell the notes and other tables in a study's folder from a recording that is ruined."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in DEVICE_SUFFIXES:
        return False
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


def name_apart(sources: Sequence[Source]) -> list[Source]:
    """Rename subjects that were named after their files, where files in two folders share a name.

    Without this, ``A/wrist.csv`` and ``B/wrist.csv`` would pass for one person.
    """
    named = [
        replace(source, subject=source.path.parent.name or source.subject)
        if source.subject.lower() in _FACTORY_NAMES
        else source
        for source in sources
    ]
    folders = defaultdict(set)
    for source in named:
        folders[source.subject].add(source.path.parent.parts)
    return [_with_folders(source, folders[source.subject]) for source in named]


def _with_folders(source: Source, folders: set[tuple[str, ...]]) -> Source:
    """Put before a subject's name its folders, below the one that holds all its namesakes."""
    n_shared = len(list(takewhile(lambda parts: len(set(parts)) == 1, zip(*folders, strict=False))))
    own = source.path.parent.parts[n_shared:]
    return replace(source, subject="_".join([*own, source.subject]))
