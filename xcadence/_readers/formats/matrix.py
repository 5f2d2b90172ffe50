"""Parmay Matrix ``.bin``: a header, then checked packets that are stamped in whole seconds."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import InputError
from xcadence._readers.base import STATED_BY_DEVICES, Reader, ReadOptions, Samples
from xcadence._readers.files import split_stream

_SIGNATURE, _SIGNATURE_AT = b"MDTC", 512
#: After free remarks and the signature: the number of packets, and the range in g.
_HEADER = struct.Struct("<516xIH2x")
_MARKER = b"MDTCPACK"
#: After the marker: the CRC of all that follows it, the start and end, and four counts of samples.
_PACKET_HEAD = struct.Struct("<7I")
_CRC_BYTES = 4
#: The sizes of a sample of acceleration, rotation, temperature and pulse, which come in this order.
_SAMPLE_BYTES = (6, 6, 4, 4)
_FULL_SCALE = 32_768
_MAX_RANGE_G = 64
#: The sensor runs on between packets, but their stamps can be off by this much.
_SLIP_SECONDS = 2
#: Packets are timed together for this long, so that stamps in whole seconds give the rate to 0.1 %.
_RUN_SECONDS = 1000
#: The same at the highest rate, as a bound on memory should the clock stand still.
_MAX_RUN_SAMPLES = 1 << 20


class _Packet(NamedTuple):
    start_seconds: int
    end_seconds: int
    #: Shape ``(n, 3)``.
    counts: NDArray[np.int16]


class MatrixReader(Reader):
    """A Matrix recording. It states no rate, and its stamps are in UTC."""

    name = "Parmay Matrix"
    suffixes = (".bin",)
    _unused_options = STATED_BY_DEVICES

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell the signature that follows the remarks."""
        return head.startswith(_SIGNATURE, _SIGNATURE_AT) and b"\0" in head[: _HEADER.size]

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        with self.open() as stream:
            head = stream.read(_HEADER.size).ljust(_HEADER.size, b"\0")
        self._n_packets, self._range_g = _HEADER.unpack(head)
        if not 0 < self._range_g <= _MAX_RANGE_G:
            raise InputError(
                f"The Matrix header gives a range of {self._range_g} g, so it is damaged. Copy the "
                "file again."
            )
        self.describe(utc_offset_seconds=0, is_offset_certain=True)

    def pieces(self) -> Iterator[Samples]:
        """Yield the samples of the sound packets."""
        for packets, end_seconds in _runs(self._packets()):
            counts = np.concatenate([packet.counts for packet in packets])
            if end_seconds > packets[0].start_seconds:
                g = counts * np.float32(self._range_g / _FULL_SCALE)
                yield self.piece(_stamps(packets, end_seconds), g)
            else:
                self.damage.add("Samples in packets that last no time were left out", len(counts))

    def _packets(self) -> Iterator[_Packet]:
        n_sound = n_found = 0
        with self.open() as stream:
            stream.seek(_HEADER.size)
            parts = split_stream(stream, _MARKER)
            next(parts)
            for data in parts:
                n_found += 1
                if packet := _parse_packet(data):
                    n_sound += 1
                    if len(packet.counts):
                        yield packet
        n_lost = max(n_found, self._n_packets) - n_sound
        self.damage.add("Damaged or missing packets were left as gaps", n_lost)


def _parse_packet(data: bytes) -> _Packet | None:
    """Read what follows a marker, or return ``None`` if it is damaged."""
    if len(data) < _PACKET_HEAD.size:
        return None
    crc, start, end, *n_samples = _PACKET_HEAD.unpack_from(data)
    size = _PACKET_HEAD.size + sum(
        n * each for n, each in zip(n_samples, _SAMPLE_BYTES, strict=True)
    )
    if size > len(data) or crc not in (
        zlib.crc32(data[_CRC_BYTES:stop]) for stop in (size, len(data))
    ):
        return None
    counts = np.frombuffer(data, "<i2", 3 * n_samples[0], _PACKET_HEAD.size)
    return _Packet(start, end, counts.reshape(-1, 3))


def _runs(packets: Iterable[_Packet]) -> Iterator[tuple[list[_Packet], int]]:
    """Group packets that follow one another, and give the second at which each group ends."""
    run: list[_Packet] = []
    n_samples = 0
    for packet in packets:
        if run:
            follows = abs(packet.start_seconds - run[-1].end_seconds) <= _SLIP_SECONDS
            is_long = packet.start_seconds - run[0].start_seconds >= _RUN_SECONDS
            if not follows or is_long or n_samples >= _MAX_RUN_SAMPLES:
                yield run, packet.start_seconds if follows else run[-1].end_seconds
                run, n_samples = [], 0
        run.append(packet)
        n_samples += len(packet.counts)
    if run:
        yield run, run[-1].end_seconds


def _stamps(packets: list[_Packet], end_seconds: int) -> NDArray[np.datetime64]:
    """Space a run's samples evenly, or else each packet's if the pace was not steady."""
    start_seconds = packets[0].start_seconds
    edges = np.cumsum([0, *(len(packet.counts) for packet in packets)])
    seconds = np.array([*(packet.start_seconds for packet in packets), end_seconds]) - start_seconds
    if np.abs(seconds - edges / edges[-1] * seconds[-1]).max() <= _SLIP_SECONDS:
        edges, seconds = edges[[0, -1]], seconds[[0, -1]]
    elapsed_ns = np.rint(np.interp(np.arange(edges[-1]), edges, seconds) * SECOND_NS)
    time_ns: NDArray[np.int64] = start_seconds * SECOND_NS + elapsed_ns.astype(np.int64)
    return time_ns.view("datetime64[ns]")
