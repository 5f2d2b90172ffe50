"""Listing a zip file, and reading a member as far as it can be read.

``zipfile`` reads the list. It does not read the members, because it throws away the data of the
read that meets a fault, and unpacks bzip2 and LZMA without any bound on memory.
"""

import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import BinaryIO

from xcadence._model.errors import InputError
from xcadence._readers.compression import (
    BZIP2,
    PACKED_BYTES,
    XZ,
    ZSTANDARD,
    CorruptStreamError,
    Decompressor,
    Inflater,
    unpack,
)
from xcadence._readers.damage import Damage
from xcadence._readers.limits import check_swelling

ZIP_SIGNATURE = b"PK\3\4"

#: What ``zipfile`` raises for a damaged list, depending on where the damage is.
_LIST_ERRORS = (
    zipfile.BadZipFile,
    struct.error,
    EOFError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)
#: The header before each member's data: its signature, and the lengths of the fields that follow.
_MEMBER_HEADER = struct.Struct("<4s22xHH")
_IS_ENCRYPTED = 0x01
_STORED_BYTES = 1 << 18
#: The decompressors, by the numbers that the zip format gives to their methods.
_DECOMPRESSORS: dict[int, Callable[[], Decompressor]] = {
    zipfile.ZIP_DEFLATED: lambda: Inflater(-zlib.MAX_WBITS),
    zipfile.ZIP_BZIP2: BZIP2.decompressor,
    zipfile.ZIP_LZMA: XZ.decompressor,
    93: ZSTANDARD.decompressor,
    95: XZ.decompressor,
}


def list_zip(file: BinaryIO) -> dict[str, zipfile.ZipInfo] | None:
    """Return the files in a zip by their paths, or ``None`` if its list is lost."""
    try:
        with zipfile.ZipFile(file) as archive:
            listed = archive.infolist()
    except InputError:
        raise
    except _LIST_ERRORS:
        return None
    # Some programs on Windows write backslashes, against the format's rules.
    named = {member.filename.replace("\\", "/"): member for member in listed}
    return {name: member for name, member in named.items() if not name.endswith("/")}


def check_member(member: zipfile.ZipInfo) -> None:
    """Refuse a member that cannot be unpacked, or that would swell past the limits."""
    name = f"The zipped {member.filename}"
    check_swelling(member.file_size, member.compress_size, name)
    if member.flag_bits & _IS_ENCRYPTED:
        raise InputError(f"{name} is locked with a password. Unzip it first.")
    if member.compress_type not in (zipfile.ZIP_STORED, *_DECOMPRESSORS):
        raise InputError(f"{name} is packed in an unusual way, such as Deflate64. Unzip it first.")


def unpack_member(file: BinaryIO, member: zipfile.ZipInfo, damage: Damage) -> Iterator[bytes]:
    """Yield a member's data up to any fault, which is noted in ``damage``."""
    crc = n_bytes = 0
    try:
        for data in _member_data(file, member):
            crc, n_bytes = zlib.crc32(data, crc), n_bytes + len(data)
            yield data
    except CorruptStreamError:
        pass
    corrupt = f"The zip file is corrupt: {member.filename}"
    if n_bytes < member.file_size:
        damage.note(f"{corrupt} breaks off, and the data before the fault were read.")
    elif crc != member.CRC:
        damage.note(f"{corrupt} fails its checksum, so some data may be wrong.")


def _member_data(file: BinaryIO, member: zipfile.ZipInfo) -> Iterator[bytes]:
    try:
        file.seek(member.header_offset)
        signature, *lengths = _MEMBER_HEADER.unpack(file.read(_MEMBER_HEADER.size))
    except InputError:
        raise
    except _LIST_ERRORS as error:
        raise CorruptStreamError from error
    if signature != ZIP_SIGNATURE:
        raise CorruptStreamError
    file.read(sum(lengths))
    n_left = member.compress_size

    def read(size: int = PACKED_BYTES) -> bytes:
        nonlocal n_left
        packed = file.read(min(size, n_left))
        n_left -= len(packed)
        return packed

    if member.compress_type == zipfile.ZIP_STORED:
        return iter(lambda: read(_STORED_BYTES), b"")
    first = read()
    if member.compress_type == zipfile.ZIP_LZMA:
        # A zip puts 4 bytes before the 5 of settings; a .lzma file puts its size after them.
        first = first[4:9] + struct.pack("<q", -1) + first[9:]
    return unpack(_DECOMPRESSORS[member.compress_type](), first, read)
