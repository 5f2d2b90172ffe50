"""A source: one file, and whose recording it holds. This module finds its reader."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import xxhash

from xcadence._model.errors import InputError
from xcadence._model.recording import DEFAULT_LOCATION
from xcadence._model.units import check_rate, check_timezone, to_g_factor
from xcadence._readers.base import NotARecordingError, Reader, ReadOptions
from xcadence._readers.files import CHUNK_BYTES, HEAD_BYTES, open_binary
from xcadence._readers.formats.actigraph.actilife import ActiLifeReader
from xcadence._readers.formats.actigraph.gt3x import Gt3xReader
from xcadence._readers.formats.activpal import ActivpalReader
from xcadence._readers.formats.axivity.cwa import CwaReader
from xcadence._readers.formats.axivity.omgui import OmguiReader
from xcadence._readers.formats.beiwe import BeiweReader
from xcadence._readers.formats.fields import check_utc_offset
from xcadence._readers.formats.geneactiv.binary import GeneactivReader
from xcadence._readers.formats.geneactiv.export import GeneactivCsvReader
from xcadence._readers.formats.generic import GenericReader
from xcadence._readers.formats.phyphox import PhyphoxReader
from xcadence._readers.formats.sensor_logger import SensorLoggerReader
from xcadence._readers.limits import check_size

#: In the order in which they are tried; the last takes any table.
_READERS: tuple[type[Reader], ...] = (
    Gt3xReader,
    CwaReader,
    GeneactivReader,
    ActiLifeReader,
    GeneactivCsvReader,
    PhyphoxReader,
    SensorLoggerReader,
    BeiweReader,
    ActivpalReader,
    OmguiReader,
    GenericReader,
)
DEVICE_SUFFIXES = {".agdc", ".bin", ".cwa", ".gt3x"}
_SUFFIXES = DEVICE_SUFFIXES | {".csv", ".gz", ".parquet", ".tsv", ".txt", ".zip"}


@dataclass(frozen=True)
class Source:
    """A file, or a folder that is one recording, with a location for each sensor in it."""

    path: Path
    subject: str
    locations: tuple[str, ...]
    options: ReadOptions = field(default_factory=ReadOptions)

    @property
    def name(self) -> str:
        """The file's name, without the folders that lead to it."""
        return self.path.name

    def open(self) -> Reader:
        """Open the source at its beginning."""
        return open_reader(self.path, self.options)


def to_path(path: object) -> Path:
    """Return a local path that the user gave."""
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        got = repr(path) if isinstance(path, str) else f"a {type(path).__name__}"
        raise InputError(f"Got {got}, but a file's path is needed. For arrays, use xc.from_array.")
    if "://" in str(path):
        raise InputError(
            f"Got {path}, but device files must be local. Download it, or name its web folder as "
            "the url of a catalog."
        )
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for "~name.csv")


def check_options(options: ReadOptions) -> ReadOptions:
    """Refuse options that would be wrong for any file, before one is blamed for them."""
    for value, check in (
        (options.rate, check_rate),
        (options.units, to_g_factor),
        (options.timezone, check_timezone),
        (options.utc_offset, check_utc_offset),
    ):
        if value is not None:
            check(value)  # type: ignore[arg-type]
    return options


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Let every error in reading a file be an ``InputError`` that names it."""
    try:
        yield
    except InputError as error:
        if str(path) in str(error):
            raise
        raise type(error)(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror or error}). Check its permissions, or copy it "
            "again."
        ) from error


def open_reader(path: Path, options: ReadOptions) -> Reader:
    """Recognise a file by its content and open it."""
    check_options(options)
    with blaming(path):
        return _recognise(path)(path, options)


def _recognise(path: Path) -> type[Reader]:
    head = b""
    if not path.is_dir():
        _check_file(path)
        with open_binary(path) as stream:
            head = stream.read(HEAD_BYTES)
        if not head:
            raise NotARecordingError(f"{path} is empty. Copy it again from the device.")
    for reader in _READERS:
        if reader.recognises(path, head):
            return reader
    if path.is_dir():
        raise NotARecordingError(
            f"{path} is a folder, but not one that holds a single recording. Give one of its "
            "files, or read them all with xc.ingest."
        )
    raise NotARecordingError(
        f"{path} is in no known format. Raw acceleration is needed: an ActiGraph .gt3x or .agdc, "
        "an Axivity .cwa, a GENEActiv .bin, a phone app's export, or a CSV or Parquet table. If "
        "it is one of these, its beginning is damaged: copy it again."
    )


def is_recording_folder(path: Path) -> bool:
    """Tell a folder that is one recording: Beiwe's hourly files, or an unzipped phone export."""
    return path.is_dir() and any(reader.recognises(path, b"") for reader in _READERS)


def _check_file(path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path} does not exist. Check its spelling and the working folder.")
    if not path.is_file():
        raise NotARecordingError(f"{path} is not an ordinary file. Save its content to one first.")
    check_size(path.stat().st_size, str(path))


def name_source(
    path: Path,
    options: ReadOptions,
    *,
    subject: str | None = None,
    location: str | None = None,
) -> Source:
    """Open a file to name its sensors: by default after the file and by what its header says."""
    found = open_reader(path, options).header.locations
    if location is not None and len(found) > 1:
        raise InputError(
            f"{path} holds the sensors {', '.join(found)}, but was given the one location "
            f"{location!r}. Leave the location out, or choose one sensor with axis_columns."
        )
    locations = tuple(name or DEFAULT_LOCATION for name in found)
    return Source(
        path.absolute(),
        bare_name(path) if subject is None else str(subject),
        locations if location is None else (str(location),),
        options,
    )


def bare_name(path: Path) -> str:
    """Return a file's name without its extensions: ``P.01`` for ``P.01.csv.gz``."""
    path = path.resolve() if path.name in ("", "..") else path
    while path.suffix.lower() in _SUFFIXES:
        path = path.with_suffix("")
    return path.name


def checksum(source: Source) -> str:
    """Hash a source's content. A file's hash is the one that ``xxhsum -H2`` prints."""
    digest = xxhash.xxh3_128()
    files = sorted(source.path.rglob("[!.]*")) if source.path.is_dir() else [source.path]
    for path in filter(Path.is_file, files):
        with blaming(path), path.open("rb") as file:
            while data := file.read(CHUNK_BYTES):
                digest.update(data)
    return f"xxh3-128:{digest.hexdigest()}"
