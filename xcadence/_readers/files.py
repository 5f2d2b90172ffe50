"""Open a file as a stream of bytes, gzipped or not."""

import io
import zlib
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from xcadence._model.errors import InputError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

#: A file is recognised by this much of its beginning, and decoded in chunks that fit a CPU's cache.
HEAD_BYTES = 1 << 16
CHUNK_BYTES = 1 << 20

_GZIP_MAGIC = b"\x1f\x8b"
_GZIP_WINDOW = zlib.MAX_WBITS | 16
_PACKED_BYTES = 1 << 16


def open_binary(path: Path, damage: list[str] | None = None) -> BinaryIO:
    """Open ``path`` for reading, unwrapping gzip if its content says so.

    A gzip stream that is cut or corrupt gives the data before the fault and then ends; a sentence
    that says so is added to ``damage``. It can seek, but backwards only by starting again.
    """
    try:
        file = path.open("rb")
        if file.peek(2)[:2] != _GZIP_MAGIC:
            return file
    except OSError as error:
        raise InputError(
            f"{path} cannot be opened ({error.strerror}). Check its path and its permissions."
        ) from error
    return io.BufferedReader(_Gunzipped(file, [] if damage is None else damage), _PACKED_BYTES)


def note(damage: list[str], sentence: str) -> None:
    """Record a kind of damage once, however often it is met."""
    if sentence not in damage:
        damage.append(sentence)


class _Gunzipped(io.RawIOBase):
    """Unlike ``gzip.GzipFile``, this keeps the data of the read that meets a cut."""

    def __init__(self, file: BinaryIO, damage: list[str]) -> None:
        self._file = file
        self._damage = damage
        self._rewind()

    def _rewind(self) -> None:
        self._file.seek(0)
        self._inflater = zlib.decompressobj(_GZIP_WINDOW)
        self._position = 0
        self._ended = False

    def _inflate(self, size: int) -> bytes:
        while not self._ended:
            if self._inflater.eof:
                packed = self._inflater.unused_data + self._file.read(len(_GZIP_MAGIC))
                if not packed.startswith(_GZIP_MAGIC):
                    break
                self._inflater = zlib.decompressobj(_GZIP_WINDOW)
            else:
                packed = self._inflater.unconsumed_tail or self._file.read(_PACKED_BYTES)
            try:
                data = self._inflater.decompress(packed, size)
            except zlib.error:
                note(self._damage, "The gzip stream is corrupt; data may be wrong or lost.")
                break
            if data:
                self._position += len(data)
                return data
            if not packed and not self._inflater.eof:
                note(
                    self._damage, "The gzip stream is cut short; the data before the cut were read."
                )
                break
        self._ended = True
        return b""

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        view = memoryview(buffer).cast("B")
        data = self._inflate(len(view)) if len(view) else b""
        view[: len(data)] = data
        return len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence == io.SEEK_END:
            while self._inflate(_PACKED_BYTES):
                pass
        target = offset if whence == io.SEEK_SET else self._position + offset
        if target < self._position:
            self._rewind()
        while self._position < target and self._inflate(
            min(target - self._position, _PACKED_BYTES)
        ):
            pass
        return self._position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        self._file.close()
        super().close()
