"""Hashing a file while it is read, so that it need not be read again for its checksum."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import xxhash

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

#: Small enough to stay in a CPU's cache between being read and being hashed.
_STEP_BYTES = 1 << 18


class RunningHash:
    """The hash of one file's beginning, which grows as its readers get further."""

    def __init__(self) -> None:
        self._digest = xxhash.xxh3_128()
        self._n_bytes = 0

    def open(self, path: Path) -> BinaryIO:
        """Open the file so that reading it feeds this hash."""
        return io.BufferedReader(_WatchedFile(path, self))

    def feed(self, position: int, data: memoryview) -> None:
        """Take the bytes at a position in the file, as far as they continue the hashed ones."""
        if position <= self._n_bytes < position + len(data):
            self._digest.update(data[self._n_bytes - position :])
            self._n_bytes = position + len(data)

    def finish(self, path: Path) -> int:
        """Read whatever no reader has reached, and return the hash of the whole file."""
        buffer = bytearray(_STEP_BYTES)
        with _WatchedFile(path, self) as file:
            file.seek(self._n_bytes)
            while file.readinto(buffer):
                pass
        return self._digest.intdigest()


class _WatchedFile(io.FileIO):
    def __init__(self, path: Path, hashed: RunningHash) -> None:
        super().__init__(path)
        self._hashed = hashed

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        position = self.tell()
        n_bytes = super().readinto(buffer)
        self._hashed.feed(position, memoryview(buffer).cast("B")[:n_bytes])
        return n_bytes
