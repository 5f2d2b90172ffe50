"""Finding the files in a folder, and naming subjects after them."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from xcadence._io.source import Source
from xcadence._io.tables import is_recording_folder
from xcadence._model.errors import InputError

#: Names that a device or an app gives to everyone's recording.
_FACTORY_NAMES = {"cwa-data", "raw data", "accelerometer", "totalacceleration"}
_SYSTEM_NAMES = {"__macosx", "thumbs.db", "desktop.ini", "system volume information", "lost+found"}


def walk(folder: Path, _parents: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Yield the files at any depth, in order. A folder that is one recording counts as a file.

    Hidden files, stores and the output folders of earlier runs are passed over.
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
    for path in children:
        if path.name.startswith((".", "~$")) or path.name.lower() in _SYSTEM_NAMES:
            continue
        if not path.is_dir():
            yield path
        elif not is_store(path) and not is_store(path / "cadence.zarr"):
            yield from walk(path, _parents | {real})


def is_store(path: Path) -> bool:
    """Tell a Zarr store."""
    try:
        return (path / "zarr.json").is_file()
    except OSError:
        return False


def refuse_store(path: Path) -> None:
    """Refuse a store where device files are needed."""
    if is_store(path):
        raise InputError(f"{path} is a store, not a device's file. Open it with xc.open_store.")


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
    n_shared = len(os.path.commonprefix(list(folders)))
    own = source.path.parent.parts[n_shared:]
    return replace(source, subject="_".join([*own, source.subject]))
