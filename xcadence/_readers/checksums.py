"""Hashing a source, and telling whether it has changed since it was stored."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

import xxhash

from xcadence._readers.base import Reader, naming_errors
from xcadence._readers.files import CHUNK_BYTES
from xcadence._readers.hashing import RunningHash
from xcadence._readers.source import Source

Change = Literal["same", "grown", "changed"]

_FOLDER_CHECKSUM = re.compile(r"xxh3-128-sum:[0-9a-f]{32}/(?P<n_files>\d+)")


def checksum(source: Source) -> str:
    """Hash a source's content.

    A file's hash is the one that ``xxhsum -H2`` prints. A folder's is the sum of the hashes of the
    files that are read, with their number. A sum is the same in whatever order a system lists them.
    """
    if source.path.is_dir():
        return checksum_after_reading(source.open())
    with naming_errors(source.path):
        return _text(_hash(source.path))


def checksum_after_reading(reader: Reader) -> str:
    """Return the `checksum` of a reader's source, without reading again what it has just read."""
    with naming_errors(reader.path):
        if reader.path.is_dir():
            return _sum(map(_hash, reader.files()))
        return _text(reader._hash.finish(reader.path))


def compare_checksum(source: Source, stored: str) -> Change:
    """Say how a source differs from the one that gave the checksum ``stored``.

    A folder has grown if it has gained files and its others are as they were. The checksum does
    not list those others, so they are looked for among the first and the last by name, and among
    the oldest. If they are none of these, the folder counts as changed, which is the safe mistake.
    """
    if not source.path.is_dir():
        return "same" if checksum(source) == stored else "changed"
    with naming_errors(source.path):
        files = source.open().files()
        if match := _FOLDER_CHECKSUM.fullmatch(stored):
            candidates = _summed_candidates(files, int(match["n_files"]))
        else:
            candidates = _chained_candidates(source.path, files)
        for found, covered in candidates:
            if found == stored:
                return "same" if set(files) <= set(covered) else "grown"
    return "changed"


def _summed_candidates(files: list[Path], n_files: int) -> Iterator[tuple[str, list[Path]]]:
    """Yield the checksums of the sets of ``n_files`` that a folder may have held, and the sets."""
    hashes = {path: _hash(path) for path in files}
    for order in _orders_of_arrival(sorted(files, key=Path.as_posix)):
        yield _sum(hashes[path] for path in order[:n_files]), order[:n_files]


def _chained_candidates(folder: Path, files: list[Path]) -> Iterator[tuple[str, list[Path]]]:
    """The same for the checksum in older stores: one hash over all visible files, in order.

    That order ignored case on Windows only, and files that are not read may have come or gone.
    """
    visible = sorted(path for path in folder.rglob("[!.]*") if path.is_file())
    by_age = _orders_of_arrival(visible)[-1]
    last_read = max((by_age.index(path) for path in files if path in by_age), default=0)
    unread_since = set(by_age[last_read:]) - set(files)
    litter = {path for path in visible if path.name.lower() in ("thumbs.db", "desktop.ini")}
    tried = []
    for left_out in (set(), litter, unread_since, set(visible) - set(files)):
        kept = [path for path in visible if path not in left_out]
        for fold in (str, str.lower):
            order = sorted(kept, key=lambda path: [fold(part) for part in path.parts])
            if order in tried:
                continue
            tried.append(order)
            digest = xxhash.xxh3_128()
            for n_files, path in enumerate(order, 1):
                with path.open("rb") as file:
                    while data := file.read(CHUNK_BYTES):
                        digest.update(data)
                yield _text(digest.intdigest()), order[:n_files]


def _orders_of_arrival(files: list[Path]) -> list[list[Path]]:
    return [files, files[::-1], sorted(files, key=lambda path: path.stat().st_mtime_ns)]


def _hash(path: Path) -> int:
    return RunningHash().finish(path)


def _text(digest: int) -> str:
    return f"xxh3-128:{digest:032x}"


def _sum(hashes: Iterable[int]) -> str:
    terms = list(hashes)
    return f"xxh3-128-sum:{sum(terms) % 2**128:032x}/{len(terms)}"
