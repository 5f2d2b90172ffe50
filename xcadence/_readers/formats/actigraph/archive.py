"""Reading the members of an ActiGraph archive, as far as they can be read."""

import struct
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from xcadence._model.errors import InputError
from xcadence._readers.files import CHUNK_BYTES, HEAD_BYTES, note, open_binary
from xcadence._readers.limits import check_size

#: What ``zipfile`` raises for a damaged archive, depending on where the damage is.
_ZIP_ERRORS = (
    *(zipfile.BadZipFile, zlib.error, struct.error),
    *(EOFError, OSError, OverflowError, RuntimeError, ValueError),
)
_REMEDY = "Copy it again, or download it from the device again."


def member_names(path: Path) -> set[str]:
    """Name an archive's members, without their folders."""
    with _open(path) as (_, members):
        return set(members)


def read_text(path: Path, name: str) -> str:
    """Read a small member that cannot be done without, and so must be sound."""
    damage: list[str] = []
    with closing(read_chunks(path, name, damage)) as chunks:
        data, more = next(chunks, b""), next(chunks, b"")
    if damage or more:
        raise InputError(f"The archive's {name} is damaged. {_REMEDY}")
    return data.decode("utf-8-sig", errors="replace")


def read_chunks(path: Path, name: str, damage: list[str]) -> Generator[bytes, None, None]:
    """Yield a member's content up to any fault, for which a sentence is added to ``damage``."""
    with _open(path) as (archive, members):
        member = members[name]
        check_size(member.file_size, f"The archive's {name}")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"The archive's {name} is packed in an unusual way. {_REMEDY}")
        # zipfile would throw away the last part of a member whose checksum is wrong.
        expected_crc, member.CRC = member.CRC, None  # type: ignore[assignment]
        crc, chunk = 0, bytearray()
        try:
            with archive.open(member) as stream:
                while part := stream.read(HEAD_BYTES):
                    crc = zlib.crc32(part, crc)
                    chunk += part
                    if len(chunk) >= CHUNK_BYTES:
                        yield bytes(chunk)
                        chunk.clear()
        except _ZIP_ERRORS:
            note(damage, f"The archive's {name} breaks off; the data before the fault were read.")
        else:
            if crc != expected_crc:
                note(damage, f"The archive's {name} fails its checksum; some data may be wrong.")
        if chunk:
            yield bytes(chunk)


@contextmanager
def _open(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]]:
    with open_binary(path) as stream:
        try:
            archive = zipfile.ZipFile(stream)
        except _ZIP_ERRORS:
            raise InputError(
                "This ActiGraph archive is cut short or damaged at its end, where the list of its "
                f"contents and usually its rate and scale are kept. {_REMEDY}"
            ) from None
        with archive:
            if sum(name.endswith("/info.txt") for name in archive.namelist()) > 1:
                raise InputError("This archive holds several recordings. Zip each one apart.")
            yield archive, {each.filename.rpartition("/")[2]: each for each in archive.infolist()}
