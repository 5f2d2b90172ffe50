"""Empatica EmbracePlus: an Avro file for each half hour, with one record of all its signals."""

import io
import json
import re
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import InputError
from xcadence._model.units import check_rate
from xcadence._readers.base import (
    STATED_BY_DEVICES,
    NotARecordingError,
    Reader,
    ReadOptions,
    Samples,
)
from xcadence._readers.damage import Damage
from xcadence._readers.files import Opener, is_notes, members, open_binary, read_whole
from xcadence._readers.formats.channels import even_stamps
from xcadence._readers.formats.fields import CLOCK_RANGE_NS, MAX_OFFSET_SECONDS
from xcadence._readers.zips import ZIP_SIGNATURE

_SIGNATURE = b"Obj\x01"
#: Empatica names each file for its study, site and participant, and for its start in Unix seconds.
_FILE_NAME = re.compile(r"(?:.*/)?(?P<participant>[^/]+)_(?P<start>\d{10})\.avro(\.\w+)?", re.I)
#: A day's files lie in ``DATE/PARTICIPANT-DEVICE/raw_data/v6``.
_DAY_FOLDER = re.compile(r"v\d+|\d{4}-\d\d-\d\d")
_DAY_FOLDER_DEPTH = 4
#: Half an hour of all the signals takes about 2 MB, unpacked.
_MAX_BYTES = 10**8
#: From this version of the schema on, the scale is stated as one factor.
_FACTOR_VERSION = (6, 5)
#: Consecutive files can share a few samples, because each has a start and a rate of its own.
_MAX_SHARED_NS = SECOND_NS
#: The envelope of every Avro file, in Avro's own terms.
_SYNC = {"type": "fixed", "name": "Sync", "size": 16}
_FILE_HEAD, _BLOCK = (
    {"type": "record", "name": "Part", "fields": [{"name": n, "type": t} for n, t in fields]}
    for fields in (
        [("metadata", {"type": "map", "values": "bytes"}), ("sync", _SYNC)],
        [("n_records", "long"), ("data", "bytes"), ("sync", _SYNC)],
    )
)


class _HalfHour(NamedTuple):
    start_utc_ns: int
    rate: float
    utc_offset_seconds: int
    #: Shape ``(n, 3)``, in g.
    values: NDArray[np.float32]


class EmbracePlusReader(Reader):
    """One file, or a folder or zip with one participant's files."""

    name = "Empatica EmbracePlus"
    suffixes = (".avro",)
    _unused_options = STATED_BY_DEVICES

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell a file by its schema, and a folder or zip by the names of its files."""
        if head.startswith(_SIGNATURE):
            return b'"imuParams"' in head
        if path.is_dir():
            # Anything else in the folder would go unread, so its files are then taken one by one.
            names = (each.name for each in path.iterdir() if not is_notes(each.name))
            return all(map(_FILE_NAME.fullmatch, names)) and bool(_one_participants_files(path))
        return head.startswith(ZIP_SIGNATURE) and bool(_one_participants_files(path))

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        self._openers = _one_participants_files(path) or {path.name: partial(open_binary, path)}
        first = next(self._half_hours(Damage()), None)
        if first is None:
            raise NotARecordingError(
                "This EmbracePlus data holds no acceleration. Give the files of a time when the "
                "watch was recording."
            )
        self._offset_seconds = first.utc_offset_seconds
        self.describe(
            nominal_rate=round(first.rate),
            utc_offset_seconds=self._offset_seconds,
            is_offset_certain=True,
        )
        # A participant's many files and folders make one subject, whatever the folders are called.
        match = _FILE_NAME.fullmatch(next(iter(self._openers)))
        if match and _DAY_FOLDER.fullmatch(path.name):
            file_name = "/".join(path.absolute().parts[1:][-_DAY_FOLDER_DEPTH:])
            self.header = replace(self.header, subject=match["participant"], source_name=file_name)
        elif match and path.name in self._openers:
            self.header = replace(self.header, subject=match["participant"])

    def files(self) -> list[Path]:
        """List the Avro files."""
        return [self.path / name for name in self._openers] if self.path.is_dir() else [self.path]

    def pieces(self) -> Iterator[Samples]:
        """Yield each half hour, on the clock of the first."""
        due_ns = 0
        for part in self._half_hours(self.damage):
            start_ns = part.start_utc_ns + self._offset_seconds * SECOND_NS
            piece = self.piece(even_stamps(start_ns, part.rate, 0, len(part.values)), part.values)
            if 0 < due_ns - start_ns <= _MAX_SHARED_NS:
                piece = piece[int(np.searchsorted(piece.time_ns, due_ns)) :]
            if piece:
                due_ns = int(piece.time_ns[-1]) + round(SECOND_NS / part.rate / 2)
                yield piece

    def _half_hours(self, damage: Damage) -> Iterator[_HalfHour]:
        """Yield the records that hold acceleration. A bad file costs only its own half hour."""
        error = None
        has_yielded = False
        for name, opener in self._openers.items():
            try:
                parts = _read_file(opener)
            except InputError as found:
                error = found
                damage.add("Files that are damaged were left out", 1, name)
                continue
            has_yielded |= bool(parts)
            yield from parts
        if error and not has_yielded:
            raise error


def _one_participants_files(path: Path) -> dict[str, Opener]:
    """Return the Avro files in a folder or zip, oldest first, if they are all of one person."""
    listed = members(path)
    matches = [match for name in listed if (match := _FILE_NAME.fullmatch(name))]
    if len({match["participant"] for match in matches}) != 1:
        return {}
    return {match[0]: listed[match[0]] for match in sorted(matches, key=lambda m: m["start"])}


def _read_file(opener: Opener) -> list[_HalfHour]:
    data = read_whole(opener, _MAX_BYTES)
    try:
        return [
            _half_hour(record)
            for record in _records(data)
            if record["rawData"]["accelerometer"]["x"]
        ]
    except InputError:
        raise
    # fastavro has no error of its own for damaged data, and raises whatever the damage leads to.
    except Exception as error:
        raise InputError(
            f"This EmbracePlus file is cut short or damaged ({type(error).__name__}). Download it "
            "again."
        ) from error


def _records(data: bytes) -> Iterator[Any]:
    """Decode an Avro file. Its blocks are unpacked here, because fastavro sets no bound on that."""
    import fastavro

    file = io.BytesIO(data)
    file.seek(len(_SIGNATURE))
    head: Any = fastavro.schemaless_reader(file, _FILE_HEAD)
    codec = head["metadata"].get("avro.codec", b"null")
    if codec not in (b"null", b"deflate"):
        raise InputError("Its data are not packed as Empatica packs them. Download it again.")
    schema = fastavro.parse_schema(json.loads(head["metadata"]["avro.schema"]))
    n_bytes_left = _MAX_BYTES
    if file.tell() == len(data):
        raise EOFError
    while file.tell() < len(data):
        block: Any = fastavro.schemaless_reader(file, _BLOCK)
        unpacked = block["data"]
        if codec == b"deflate":
            unpacked = zlib.decompressobj(-zlib.MAX_WBITS).decompress(unpacked, n_bytes_left)
        if (n_bytes_left := n_bytes_left - len(unpacked)) <= 0:
            raise InputError(
                f"It swells to over {_MAX_BYTES / 1e6:.0f} MB, which is the limit for an "
                "EmbracePlus file. Download it again."
            )
        records = io.BytesIO(unpacked)
        for _ in range(block["n_records"]):
            yield fastavro.schemaless_reader(records, schema)
        # The format has no checksum, but damage seldom leaves the records their exact length.
        if block["sync"] != head["sync"] or records.read(1):
            raise ValueError("a block does not end where it should")


def _half_hour(record: Any) -> _HalfHour:
    sensor, version = record["rawData"]["accelerometer"], record["schemaVersion"]
    scale = sensor["imuParams"]
    if (version["major"], version["minor"]) >= _FACTOR_VERSION and scale.get("conversionFactor"):
        g_per_count = scale["conversionFactor"]
    else:
        physical_span = scale["physicalMax"] - scale["physicalMin"]
        g_per_count = physical_span / (scale["digitalMax"] - scale["digitalMin"])
    start_ns, offset = 1000 * sensor["timestampStart"], record.get("timezone", 0)
    if not 0 < g_per_count <= 1 or start_ns not in CLOCK_RANGE_NS:
        raise ValueError("the scale or the start is absurd")
    counts = np.array([sensor[axis] for axis in "xyz"], np.float32)
    return _HalfHour(
        start_ns,
        check_rate(sensor["samplingFrequency"]),
        offset if abs(offset) <= MAX_OFFSET_SECONDS else 0,
        counts.T * np.float32(g_per_count),
    )
