"""Opening a file however it is packed, and the files in a folder or a zip alike."""

import io
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._readers.compression import CODECS, SIGNATURE_BYTES, UnpackedStream, unpack_file
from xcadence._readers.damage import Damage
from xcadence._readers.hashing import RunningHash
from xcadence._readers.limits import check_swelling
from xcadence._readers.zips import ZIP_SIGNATURE, check_member, list_zip, unpack_member

#: A file is recognised by this much of its beginning, and decoded in chunks that fit a CPU's cache.
HEAD_BYTES = 1 << 16
CHUNK_BYTES = 1 << 20

PACKING_SUFFIXES = (*(codec.suffix for codec in CODECS), ".zip")

#: Opens the unpacked bytes of a file or of a zip's member, and notes any damage that they meet.
Opener = Callable[[Damage], AbstractContextManager[BinaryIO]]

#: A page or packet takes some kilobytes. A far longer one has lost the marker that ended it.
_MAX_PART_BYTES = 1 << 20
#: A gzipped file in a zip has two layers. A zip that holds itself would have no end of them.
_MAX_LAYERS = 3
#: What operating systems and office programs leave in folders and zips.
_LITTER = re.compile(r"(^|/)(\.(?!\.?/)|~\$|__MACOSX/|@eaDir/|(thumbs\.db|desktop\.ini)$)", re.I)
#: What people zip along with a recording, to explain it.
_NOTES = re.compile(r"(^|/)(read_?me|licen[cs]e)[^/]*$|\.(md|pdf|docx?|rtf|html?|png|jpe?g)$", re.I)


def open_binary(
    path: Path, damage: Damage | None = None, hashed: RunningHash | None = None
) -> BinaryIO:
    """Open a file for reading, unpacked if it is compressed or is a zip of one file.

    Packed data that are cut or corrupt end at the fault, which is noted in ``damage``. They can
    seek, but backwards only by starting again. What is read from the disk is shown to ``hashed``.
    """
    return _open(path, None, hashed, damage)


def members(path: Path, depth: int = 0, hashed: RunningHash | None = None) -> dict[str, Opener]:
    """Return the files in a folder or in a zip of several files, in the order of their paths.

    Paths have forward slashes. A folder's own folders are entered to the given ``depth``, and all
    of a zip's are. Hidden files and other litter are left out. Any other file has no members, and
    nor has a zip whose list is lost.
    """
    if path.is_dir():
        files = folder_files(path, depth)
        return {file.relative_to(path).as_posix(): partial(open_binary, file) for file in files}
    with open_binary(path) as stream:
        listed = _zipped_files(stream)
    return {name: partial(_open, path, listed[name], hashed) for name in sorted(listed)}


def folder_files(folder: Path, depth: int = 0) -> list[Path]:
    """List a folder's files, less litter, in an order that is the same on every system."""
    return sorted(_files_below(folder, depth), key=Path.as_posix)


def read_whole(source: Path | Opener, limit_bytes: int) -> bytes:
    """Read a file that cannot be streamed, and so must be sound and no larger than a limit."""
    damage, chunks, n_bytes = Damage(), [], 0
    with open_binary(source, damage) if isinstance(source, Path) else source(damage) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            chunks.append(chunk)
            n_bytes += len(chunk)
            if n_bytes > limit_bytes:
                raise InputError(
                    f"It holds over {limit_bytes / 1e6:,.0f} MB, which is the limit for a file of "
                    "its kind. Split it, or save a long recording as CSV or Parquet."
                )
    if damage:
        raise InputError(f"It is damaged, so copy it again. {damage.sentences()[0]}")
    return b"".join(chunks)


def read_records(
    stream: BinaryIO, record: np.dtype[Any], n_due: int | None, damage: Damage
) -> Iterator[NDArray[Any]]:
    """Yield records of one size, about a megabyte at a time: ``n_due`` of them, or else all."""
    n_left = sys.maxsize if n_due is None else n_due
    n_at_once = max(1, CHUNK_BYTES // record.itemsize)
    is_cut = False
    while n_left and (data := stream.read(min(n_left, n_at_once) * record.itemsize)):
        n_whole, n_spare_bytes = divmod(len(data), record.itemsize)
        n_left, is_cut = n_left - n_whole, n_spare_bytes > 0
        if n_whole:
            yield np.frombuffer(data, record, n_whole)
    if is_cut or (n_due is not None and n_left):
        damage.note("The file is cut short; the samples before the cut were read.")


def split_stream(stream: BinaryIO, marker: bytes) -> Iterator[bytes]:
    """Yield what ``bytes.split`` would, keeping only the beginning of a part of over a megabyte."""
    rest = b""
    while chunk := stream.read(CHUNK_BYTES):
        *parts, rest = (rest + chunk).split(marker)
        yield from parts
        if len(rest) > _MAX_PART_BYTES + len(marker):
            # Its very end may be the beginning of the next marker.
            rest = rest[:_MAX_PART_BYTES] + rest[-len(marker) :]
    yield rest


def is_notes(name: str) -> bool:
    """Tell by its name a file that is litter, or that only explains a recording."""
    return bool(_LITTER.search(name) or _NOTES.search(name))


def strip_packing(name: str) -> str:
    """Return a file's name without the suffixes of its packing.

    Examples
    --------
    >>> strip_packing("P01.csv.GZ"), strip_packing("P01.cwa")
    ('P01.csv', 'P01.cwa')
    """
    while name.lower().endswith(PACKING_SUFFIXES):
        name = name.rpartition(".")[0]
    return name


def _files_below(folder: Path, depth: int) -> Iterator[Path]:
    for path in folder.iterdir():
        if path.is_file():
            if not _LITTER.search(path.name):
                yield path
        elif depth and path.is_dir() and not _LITTER.search(f"{path.name}/"):
            yield from _files_below(path, depth - 1)


def _open(
    path: Path, member: zipfile.ZipInfo | None, hashed: RunningHash | None, damage: Damage | None
) -> BinaryIO:
    """Open a file, or one member of it, and take off its layers of packing."""
    try:
        file = path.open("rb") if hashed is None else hashed.open(path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be opened ({error.strerror}). Check its path and its permissions."
        ) from error
    damage = Damage() if damage is None else damage

    def check(n_bytes: int) -> None:
        check_swelling(n_bytes, file.tell(), "Its content")

    with ExitStack() as on_error:
        on_error.callback(file.close)
        stream = _unpacked(file, damage, check)
        if member is not None:
            stream = _unpacked(_unzipped(stream, member, damage, check), damage, check)
        on_error.pop_all()
    return stream


def _unpacked(stream: BinaryIO, damage: Damage, check: Callable[[int], None]) -> BinaryIO:
    for _ in range(_MAX_LAYERS):
        signature = stream.read(SIGNATURE_BYTES)
        stream.seek(0)
        if codec := next((each for each in CODECS if each.signature.match(signature)), None):
            start = partial(unpack_file, codec, stream, damage)
            stream = io.BufferedReader(UnpackedStream(stream, start, check))
        elif len(listed := _zipped_files(stream)) == 1:
            [member] = listed.values()
            stream = _unzipped(stream, member, damage, check)
        else:
            break
    return stream


def _unzipped(
    stream: BinaryIO, member: zipfile.ZipInfo, damage: Damage, check: Callable[[int], None]
) -> BinaryIO:
    check_member(member)
    start = partial(unpack_member, stream, member, damage)
    return io.BufferedReader(UnpackedStream(stream, start, check))


def _zipped_files(stream: BinaryIO) -> dict[str, zipfile.ZipInfo]:
    """List the data in a stream if it is a zip, and leave the stream at its beginning."""
    listed = list_zip(stream) if stream.read(len(ZIP_SIGNATURE)) == ZIP_SIGNATURE else None
    stream.seek(0)
    return {name: member for name, member in (listed or {}).items() if not is_notes(name)}
