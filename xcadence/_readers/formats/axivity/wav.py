"""The ``.wav`` files of Axivity's converter: calibrated, evenly sampled channels of 16 bits."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from xcadence._model.errors import InputError
from xcadence._readers.base import STATED_BY_DEVICES, Reader, ReadOptions, Samples
from xcadence._readers.files import HEAD_BYTES, read_records
from xcadence._readers.formats.axivity.cwa import metadata_location
from xcadence._readers.formats.channels import even_stamps, parse_start
from xcadence._readers.formats.fields import key_values, to_number

_CHUNK_HEAD = struct.Struct("<4sI")
#: Of the format chunk: the number of channels, the rate and the bits in a sample.
_FORMAT = struct.Struct("<2xHI6xH")
_FULL_SCALE = 32_768
#: A size that was never filled in, or that does not fit in 32 bits.
_UNKNOWN_SIZES = (0, 0xFFFF_FFFF)
_REMEDY = "Read the .cwa file that it was made from, or convert that again."


class AxivityWavReader(Reader):
    """A recording that OmGui or omconvert has resampled. Its comment gives the start and scale."""

    name = "Axivity wav"
    suffixes = (".wav",)
    _unused_options = STATED_BY_DEVICES

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell it from sound by the scale in its comment."""
        return head.startswith(b"RIFF") and head.startswith(b"WAVE", 8) and b"Scale-1:" in head

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        with self.open() as stream:
            chunks, self._data_at, self._n_bytes = _chunks_before_data(stream.read(HEAD_BYTES))
        layout = chunks.get(b"fmt ", b"").ljust(_FORMAT.size, b"\0")
        self._n_channels, self._rate, n_bits = _FORMAT.unpack_from(layout)
        if n_bits != 16 or self._n_channels < 3:
            raise InputError(
                f"It has {self._n_channels} channels of {n_bits} bits, but three or more of 16 "
                f"bits are needed. {_REMEDY}"
            )
        title, comment = (
            key_values(chunks.get(name, b"").decode("latin-1")) for name in (b"INAM", b"ICMT")
        )
        names = [comment.get(f"Channel-{k + 1}", "").lower() for k in range(self._n_channels)]
        axes = [f"accel-{axis}" for axis in "xyz"]
        self._columns = (
            [names.index(axis) for axis in axes] if set(axes) <= set(names) else [0, 1, 2]
        )
        ranges_g = [to_number(comment.get(f"Scale-{column + 1}")) or 0 for column in self._columns]
        if min(ranges_g) <= 0:
            raise InputError(f"Its comment does not give the scale of every axis. {_REMEDY}")
        self._g_per_count = np.array(ranges_g, np.float32) / _FULL_SCALE
        self._has_flags = self._n_channels > 3 and names[-1] in ("", "aux")
        self._start_ns, _ = parse_start(comment.get("Time", ""))
        self.describe(
            locations=[metadata_location(title.get("Metadata", ""))],
            nominal_rate=self._rate,
            has_clock=self._start_ns is not None,
        )

    def pieces(self) -> Iterator[Samples]:
        """Yield the samples, less those that the converter made up to fill a gap."""
        frame = np.dtype(("<i2", self._n_channels))
        n_due = None if self._n_bytes in _UNKNOWN_SIZES else self._n_bytes // frame.itemsize
        n_done = 0
        with self.open() as stream:
            stream.seek(self._data_at)
            for frames in read_records(stream, frame, n_due, self.damage):
                stamps = even_stamps(self._start_ns or 0, self._rate, n_done, n_done + len(frames))
                n_done += len(frames)
                piece = self.piece(stamps, frames[:, self._columns] * self._g_per_count)
                # The top bit of the auxiliary channel says that the device gave no data.
                yield piece[frames[:, -1] >= 0] if self._has_flags else piece


def _chunks_before_data(head: bytes) -> tuple[dict[bytes, bytes], int, int]:
    """Return the chunks that describe the file, by name, and the place and size of its samples."""
    chunks: dict[bytes, bytes] = {}
    position = 0
    while position + _CHUNK_HEAD.size <= len(head):
        name, size = _CHUNK_HEAD.unpack_from(head, position)
        position += _CHUNK_HEAD.size
        if name == b"data":
            return chunks, position, size
        if name in (b"RIFF", b"LIST"):
            # These hold further chunks, after four letters that give their kind.
            position += 4
        else:
            chunks[name] = head[position : position + size]
            position += size + size % 2
    raise InputError(f"No samples follow its header, which is cut short or damaged. {_REMEDY}")
