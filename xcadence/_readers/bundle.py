"""The files of a phone's export, alike whether they are still zipped or have been unzipped."""

import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice, product
from pathlib import Path
from typing import IO

from xcadence._model.errors import InputError
from xcadence._readers.files import open_binary
from xcadence._readers.tables.delimited import Opener
from xcadence._readers.tables.layout import SEPARATORS, split_line
from xcadence._readers.tables.names import name_key
from xcadence._readers.tables.text import head_lines

_ZIP_MAGIC = b"PK"
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_SMALL_BYTES = 1 << 20
#: An export has a few dozen files, so a folder is not searched further than this.
_MAX_FILES = 1000


@dataclass(frozen=True)
class Bundle:
    """CSV files by their lower-case path within the export, less any ``.gz``."""

    members: dict[str, Opener]

    @classmethod
    def of(cls, path: Path, marker: str) -> "Bundle | None":
        """Open a zip or a folder that has the file ``marker``, or give None."""
        if path.is_dir():
            files = [*islice(path.iterdir(), _MAX_FILES), path / marker]
            found: dict[str, Opener] = {
                file.relative_to(path).as_posix(): partial(open_binary, file)
                for file in files
                if file.is_file()
            }
        else:
            found = {name: partial(_open_member, path, name) for name in _zipped_names(path)}
        members = {
            key: opener
            for name, opener in found.items()
            if (key := name.lower().removesuffix(".gz")).endswith(".csv")
            and not key.rpartition("/")[2].startswith(".")
        }
        # An export that was unzipped and zipped again has gained a folder round it.
        roots = [key.removesuffix(marker) for key in members if f"/{key}".endswith(f"/{marker}")]
        if len(roots) != 1:
            return None
        inside = [key for key in members if key.startswith(roots[0])]
        return cls({key.removeprefix(roots[0]): members[key] for key in inside})

    def head(self, name: str) -> bytes:
        """Give the beginning of a member; nothing if it is absent."""
        if name not in self.members:
            return b""
        with self.members[name]([]) as stream:
            return stream.read(_SMALL_BYTES if name.startswith("meta") else 4096)

    def has_rows(self, name: str) -> bool:
        """Tell a member that holds more than a header. Sensors that were off leave empty ones."""
        return sum(map(bool, head_lines(self.head(name), 3))) > 1

    def records(self, name: str, needed: Collection[str]) -> list[dict[str, str]]:
        """Read a member that describes the export; nothing unless it has the ``needed`` keys."""
        lines = head_lines(self.head(name), _SMALL_BYTES)
        for (number, header), separator in product(enumerate(lines[:10], 1), SEPARATORS):
            keys = [name_key(cell) for cell in split_line(header, separator)]
            if set(needed) <= set(keys):
                rows = [split_line(line, separator) for line in lines[number:]]
                return [
                    dict(zip(keys, row + [""] * len(keys), strict=False))
                    for row in rows
                    if any(row)
                ]
        return []


def is_container(path: Path, head: bytes) -> bool:
    """Tell a folder or a zip from a lone table."""
    return head.startswith(_ZIP_MAGIC) or (not head and path.is_dir())


def _zipped_names(path: Path) -> list[str]:
    try:
        with open_binary(path) as stream:
            if stream.read(len(_ZIP_MAGIC)) != _ZIP_MAGIC:
                return []
            with zipfile.ZipFile(stream) as archive:
                return archive.namelist()
    except _ZIP_ERRORS:
        return []


class _Member:
    """A zipped file that ends at a fault, instead of losing what came before it."""

    def __init__(self, stream: IO[bytes], damage: list[str]) -> None:
        self._stream: IO[bytes] | None = stream
        self._damage = damage

    def read(self, size: int, /) -> bytes:
        chunks: list[bytes] = []
        try:
            while size > 0 and self._stream and (chunk := self._stream.read(min(size, 4096))):
                chunks.append(chunk)
                size -= len(chunk)
        except _ZIP_ERRORS:
            self._damage.append("The zip file is corrupt; data may be wrong or lost.")
            self._stream = None
        return b"".join(chunks)


@contextmanager
def _open_member(path: Path, name: str, damage: list[str]) -> Iterator[_Member]:
    with ExitStack() as stack:
        try:
            archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(open_binary(path))))
            stream = stack.enter_context(archive.open(name))
        except _ZIP_ERRORS as error:
            raise InputError(f"{name} cannot be unzipped ({error}). Export it again.") from error
        yield _Member(stream, damage)
