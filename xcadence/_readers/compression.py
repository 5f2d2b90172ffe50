"""Unpacking gzip, bzip2, xz and Zstandard, keeping whatever comes before a cut or a fault."""

import bz2
import io
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, BinaryIO, NamedTuple, Protocol

from xcadence._readers.damage import Damage

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

#: Packed data are read in small steps, so that a file that swells is noticed early.
PACKED_BYTES = 1 << 15
#: Data are unpacked in steps of this size, and a fault loses at most the step that meets it.
_UNPACKED_BYTES = 1 << 17
#: The strongest setting of xz needs 65 MB. A damaged header could ask for 4 GB.
_MAX_XZ_MEMORY_BYTES = 1 << 29


class Decompressor(Protocol):
    """The interface that the standard library gives to all its decompressors but zlib's."""

    @property
    def eof(self) -> bool:
        """Whether the end of the stream has been reached."""

    @property
    def needs_input(self) -> bool:
        """Whether all that was given has been unpacked."""

    @property
    def unused_data(self) -> bytes:
        """What was given beyond the end of the stream."""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        """Take packed data, and return at most ``max_length`` unpacked bytes."""


class Inflater:
    """Gives zlib the interface of the other decompressors."""

    def __init__(self, window_bits: int) -> None:
        self._zlib = zlib.decompressobj(window_bits)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        """Take packed data, and return at most ``max_length`` unpacked bytes."""
        unpacked = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        self.needs_input = len(unpacked) < max_length
        return unpacked


class Codec(NamedTuple):
    """A way of compressing one file."""

    name: str
    suffix: str
    signature: re.Pattern[bytes]
    decompressor: Callable[[], Decompressor]


GZIP = Codec("gzip", ".gz", re.compile(rb"\x1f\x8b"), lambda: Inflater(zlib.MAX_WBITS | 16))
BZIP2 = Codec("bzip2", ".bz2", re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)"), bz2.BZ2Decompressor)
XZ = Codec(
    "xz",
    ".xz",
    re.compile(rb"\xfd7zXZ\0"),
    lambda: lzma.LZMADecompressor(memlimit=_MAX_XZ_MEMORY_BYTES),
)
# The parallel compressor pzstd puts a frame that is to be skipped before each frame of data.
ZSTANDARD = Codec(
    "Zstandard", ".zst", re.compile(rb"\x28\xb5\x2f\xfd|[P-_]\*M\x18"), zstd.ZstdDecompressor
)
CODECS = (GZIP, BZIP2, XZ, ZSTANDARD)
#: Enough bytes for any of the signatures.
SIGNATURE_BYTES = 10


class CorruptStreamError(Exception):
    """Compressed data that cannot be unpacked any further."""


def unpack(decompressor: Decompressor, packed: bytes, read: Callable[[], bytes]) -> Iterator[bytes]:
    """Yield one stream's data, from ``packed`` and then from ``read``, until either one ends."""
    while True:
        try:
            data = decompressor.decompress(packed, _UNPACKED_BYTES)
        except (zlib.error, lzma.LZMAError, zstd.ZstdError, OSError) as error:
            raise CorruptStreamError from error
        if data:
            yield data
        if decompressor.eof:
            return
        packed = read() if decompressor.needs_input else b""
        if not data and not packed and decompressor.needs_input:
            return


def unpack_file(codec: Codec, file: BinaryIO, damage: Damage) -> Iterator[bytes]:
    """Yield the data of a compressed file, which may be several streams one after another."""
    file.seek(0)
    packed = file.read(PACKED_BYTES)
    while codec.signature.match(packed):
        decompressor = codec.decompressor()
        try:
            yield from unpack(decompressor, packed, lambda: file.read(PACKED_BYTES))
        except CorruptStreamError:
            damage.note(f"The {codec.name} stream is corrupt; data may be wrong or lost.")
            return
        if not decompressor.eof:
            damage.note(f"The {codec.name} stream is cut short; the data before the cut were read.")
            return
        # Zeros may pad a stream.
        packed = decompressor.unused_data.lstrip(b"\0")
        while len(packed) < SIGNATURE_BYTES and (more := file.read(PACKED_BYTES)):
            packed = (packed + more).lstrip(b"\0")
    if packed:
        damage.note(f"Bytes of an unknown kind follow the {codec.name} stream, and were left out.")


class UnpackedStream(io.RawIOBase):
    """Unpacked data as a file. It can seek, but backwards only by starting again.

    Parameters
    ----------
    file
        The packed file, which is closed with this one.
    start
        Yields the unpacked data from their beginning.
    check
        Is given the number of bytes that have come out so far, and may refuse them.
    """

    def __init__(
        self, file: BinaryIO, start: Callable[[], Iterator[bytes]], check: Callable[[int], None]
    ) -> None:
        self._file, self._start, self._check = file, start, check
        self._rewind()

    def _rewind(self) -> None:
        self._chunks = self._start()
        self._waiting = memoryview(b"")
        self._position = 0

    def _take(self, size: int) -> memoryview:
        if not self._waiting:
            self._waiting = memoryview(next(self._chunks, b""))
            self._check(self._position + len(self._waiting))
        taken, self._waiting = self._waiting[:size], self._waiting[size:]
        self._position += len(taken)
        return taken

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        """Fill the beginning of ``buffer``, and return how many bytes that took."""
        view = memoryview(buffer).cast("B")
        taken = self._take(len(view))
        view[: len(taken)] = taken
        return len(taken)

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        """Go to a position, or to the end if that comes first."""
        if whence == io.SEEK_END:
            while self._take(sys.maxsize):
                pass
        target = offset if whence == io.SEEK_SET else self._position + offset
        if target < self._position:
            self._rewind()
        while self._position < target and self._take(target - self._position):
            pass
        return self._position

    def readable(self) -> bool:
        """Say that it can be read."""
        return True

    def seekable(self) -> bool:
        """Say that it can seek."""
        return True

    def close(self) -> None:
        """Close the packed file too."""
        self._file.close()
        super().close()
