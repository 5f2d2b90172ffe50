"""The one list of formats, and finding the reader of a file in it."""

from pathlib import Path

from xcadence._model.errors import InputError
from xcadence._readers.base import (
    NotARecordingError,
    Reader,
    ReadOptions,
    check_options,
    naming_errors,
)
from xcadence._readers.files import HEAD_BYTES, members, open_binary, strip_packing
from xcadence._readers.formats.actigraph.gt3x import Gt3xReader
from xcadence._readers.formats.axivity.cwa import CwaReader
from xcadence._readers.formats.axivity.wav import AxivityWavReader
from xcadence._readers.formats.edf.reader import EdfReader
from xcadence._readers.formats.embraceplus import EmbracePlusReader
from xcadence._readers.formats.geneactiv.binary import GeneactivReader
from xcadence._readers.formats.matlab.reader import MatlabReader
from xcadence._readers.formats.matrix import MatrixReader
from xcadence._readers.formats.table_formats import TABLE_READERS
from xcadence._readers.formats.unisens import UnisensReader
from xcadence._readers.limits import check_size
from xcadence._readers.plugins import plugin_readers
from xcadence._readers.zips import ZIP_SIGNATURE

#: Formats that only wearable devices write. A file with one of their suffixes is meant to be a
#: recording, so if it cannot be read, that is a failure.
_DEVICE_READERS: tuple[type[Reader], ...] = (
    Gt3xReader,
    CwaReader,
    GeneactivReader,
    MatrixReader,
    EmbracePlusReader,
    EdfReader,
    UnisensReader,
)
#: Formats that hold other things more often than acceleration.
_GENERAL_READERS: tuple[type[Reader], ...] = (AxivityWavReader, MatlabReader)


def readers() -> tuple[type[Reader], ...]:
    """Return every reader, in the order in which they are tried.

    Plug-ins come before the tables, the last of which takes almost any text.
    """
    return (*_DEVICE_READERS, *plugin_readers(), *_GENERAL_READERS, *TABLE_READERS)


def known_suffixes() -> set[str]:
    """Return the suffixes of all formats, in lower case."""
    return {suffix for reader in readers() for suffix in reader.suffixes}


def open_reader(path: Path, options: ReadOptions) -> Reader:
    """Recognise a file, or a folder that is one recording, by its content, and open it."""
    check_options(options)
    with naming_errors(path):
        return _recognise(path)(path, options)


def is_recording_folder(path: Path) -> bool:
    """Tell a folder that is one recording, such as an unzipped export or a device's many files."""
    return path.is_dir() and any(reader.recognises(path, b"") for reader in readers())


def _recognise(path: Path) -> type[Reader]:
    head = b"" if path.is_dir() else _read_head(path)
    for reader in readers():
        if reader.recognises(path, head):
            return reader
    raise _refusal(path, _explain_unknown(path, head))


def _read_head(path: Path) -> bytes:
    if not path.exists():
        raise InputError(f"{path} does not exist. Check its spelling and the working folder.")
    if not path.is_file():
        raise NotARecordingError(f"{path} is not an ordinary file. Save its content to one first.")
    check_size(path.stat().st_size, str(path))
    with open_binary(path) as stream:
        head = stream.read(HEAD_BYTES)
    if head:
        return head
    if path.stat().st_size:
        raise _refusal(path, "is packed, but nothing can be unpacked from it. Copy it again.")
    raise _refusal(path, "is empty. Copy it again from the device.")


def _explain_unknown(path: Path, head: bytes) -> str:
    if path.is_dir():
        return (
            "is a folder, but not one that holds a single recording. Give one of its files, or "
            "read them all with xc.ingest."
        )
    if head.startswith(ZIP_SIGNATURE):
        if names := list(members(path)):
            return (
                f"is in no known format: it is a zip of {len(names):,} files, such as {names[0]}, "
                "that are not one recording. Unzip it, and give the folder."
            )
        return "is a zip file that is cut short, damaged or without data. Copy it again."
    if names := [reader.name for reader in _DEVICE_READERS if _suffix(path) in reader.suffixes]:
        return (
            f"is in no known format, though it is named like a file of {' or '.join(names)}. If it "
            "is one, its beginning is damaged: copy it again."
        )
    return (
        "is in no known format. Raw acceleration is needed, in one of these: "
        f"{', '.join(dict.fromkeys(reader.name for reader in readers() if reader.name))}. Export "
        "it as CSV, or install a plug-in that reads it."
    )


def _refusal(path: Path, reason: str) -> InputError:
    """Make the error for an unreadable file, by whether it may be skipped in a study's folder."""
    is_device_file = any(_suffix(path) in reader.suffixes for reader in _DEVICE_READERS)
    return (InputError if is_device_file else NotARecordingError)(f"{path} {reason}")


def _suffix(path: Path) -> str:
    return Path(strip_packing(path.name)).suffix.lower()
