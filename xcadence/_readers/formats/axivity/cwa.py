"""Axivity ``.cwa`` (AX3 and AX6): a header of 1024 bytes, then stamped blocks of 512."""

from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from urllib.parse import parse_qs

import numpy as np
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._readers.base import NS_PER_SECOND, Header, Reader, ReadOptions, Samples
from xcadence._readers.damage import Damage
from xcadence._readers.files import CHUNK_BYTES, open_binary
from xcadence._readers.formats.axivity.timing import block_times, nominal_rate, unpack_time
from xcadence._readers.formats.fields import to_location

_HEADER_BYTES = 1024
_HEADER_SIGNATURE = b"MD\xfc\x03"
_BLOCK_SIGNATURE = b"AX\xfc\x01"
_CONFIGURED = slice(37, 41)
_METADATA = slice(64, 512)
_BLOCK = np.dtype(
    [
        ("signature", "S4"),
        ("fraction", "<u2"),
        ("recording", "<u4"),
        ("sequence", "<u4"),
        ("stamp", "<u4"),
        ("scales", "<u2"),
        ("temperature", "<u2"),
        ("events", "u1"),
        ("battery", "u1"),
        ("rate_code", "u1"),
        ("layout", "u1"),
        ("stamped_sample", "<i2"),
        ("n_samples", "<u2"),
        ("samples", "u1", 480),
        ("checksum", "<u2"),
    ]
)
_PACKED = 0x30
#: The samples that fit in a block, by its layout: packed, or 3, 6 or 9 axes of 16 bits.
_CAPACITY = np.zeros(256, np.uint16)
_CAPACITY[[_PACKED, 0x32, 0x62, 0x92]] = 120, 80, 40, 26
#: A block is timed with this many of its neighbours on each side in view.
_CONTEXT_BLOCKS = 64
#: A stamp is tied to a whole sample, so it can be this many periods off, or this many seconds.
_STAMP_ERROR_PERIODS = 2.5
_STAMP_ERROR_SECONDS = 0.015


class CwaReader(Reader):
    """An Axivity recording. Its sensor runs 1 to 2 % off the set rate, so the stamps time it."""

    name = "Axivity cwa"
    suffixes = (".cwa",)

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell the header's signature, or the first block's if the header is damaged."""
        return head.startswith(_HEADER_SIGNATURE) or head.startswith(
            _BLOCK_SIGNATURE, _HEADER_BYTES
        )

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        with closing(self._valid_blocks(Damage())) as chunks:
            first = next(chunks, None)
        if first is None:
            raise InputError(
                "This Axivity file has no sound block of data. Check that the device recorded, and "
                "copy the file again."
            )
        with open_binary(path) as stream:
            head = stream.read(_HEADER_BYTES)
        if not head.startswith(_HEADER_SIGNATURE):
            self.damage.note("The header is damaged; the samples do not depend on it.")
            head = bytes(_HEADER_BYTES)
        seconds, is_date = unpack_time(np.frombuffer(head[_CONFIGURED], "<u4"))
        metadata = head[_METADATA].strip(b" \0\xff").decode("latin-1")
        rate = float(nominal_rate(first)[0])
        self.header = Header(
            format=self.name,
            locations=(metadata_location(metadata),),
            nominal_rate=rate,
            configured_ns=int(seconds[0]) * NS_PER_SECOND if is_date[0] else None,
            stamp_error_seconds=max(_STAMP_ERROR_PERIODS / rate, _STAMP_ERROR_SECONDS),
        )

    def pieces(self) -> Iterator[Samples]:
        """Yield the samples of the sound blocks."""
        blocks, n_done = np.empty(0, _BLOCK), 0
        for chunk in self._valid_blocks(self.damage):
            blocks = np.frombuffer(blocks.tobytes() + chunk.tobytes(), _BLOCK)
            if (stop := len(blocks) - _CONTEXT_BLOCKS) >= n_done + _CONTEXT_BLOCKS:
                yield from _samples(blocks, n_done, stop)
                blocks, n_done = blocks[stop - _CONTEXT_BLOCKS :], _CONTEXT_BLOCKS
        if len(blocks):
            yield from _samples(blocks, n_done, len(blocks))

    def _valid_blocks(self, damage: Damage) -> Generator[NDArray[np.void], None, None]:
        n_bad = n_blocks = 0
        with open_binary(self.path, damage) as stream:
            stream.seek(_HEADER_BYTES)
            while data := stream.read(CHUNK_BYTES):
                if len(data) % _BLOCK.itemsize:
                    damage.note("The file is cut short; its last, partial block was left out.")
                blocks = np.frombuffer(data, _BLOCK, len(data) // _BLOCK.itemsize)
                is_valid = _is_valid(blocks)
                n_bad, n_blocks = n_bad + int((~is_valid).sum()), n_blocks + len(blocks)
                if (is_used := is_valid & (blocks["n_samples"] > 0)).any():
                    yield blocks if is_used.all() else blocks[is_used]
        if n_bad:
            damage.note(f"Left out {n_bad:,} bad block{'s' * (n_bad > 1)} of {n_blocks:,}.")


def metadata_location(metadata: str) -> str:
    """Return the wear position in a device's metadata, whose other fields may be personal."""
    return to_location(parse_qs(metadata).get("_p", [""])[0])


def _is_valid(blocks: NDArray[np.void]) -> NDArray[np.bool_]:
    words = blocks.view("<u2").reshape(-1, _BLOCK.itemsize // 2)
    capacity = _CAPACITY[blocks["layout"]]
    is_valid: NDArray[np.bool_] = (
        (blocks["signature"] == _BLOCK_SIGNATURE)
        & (words.sum(axis=1, dtype=np.uint16) == 0)
        & (capacity > 0)
        & (blocks["n_samples"] <= capacity)
        & unpack_time(blocks["stamp"])[1]
    )
    return is_valid


def _samples(blocks: NDArray[np.void], first: int, stop: int) -> Iterator[Samples]:
    """Decode ``blocks[first:stop]``, timing them by all of ``blocks``."""
    starts_ns, periods_ns = block_times(blocks)
    changes = first + 1 + np.flatnonzero(np.diff(blocks["layout"][first:stop]))
    for run in (slice(*ends) for ends in pairwise([first, *changes, stop])):
        values = _decode(blocks[run])
        within = np.arange(values.shape[-1])
        time_ns = starts_ns[run, None] + within * periods_ns[run, None]
        is_filled = within < blocks["n_samples"][run, None]
        yield Samples(time_ns.ravel(), values.reshape(1, 3, -1))[is_filled.ravel()]


def _decode(blocks: NDArray[np.void]) -> NDArray[np.float32]:
    """Return the acceleration in blocks of one layout, in g, with shape ``(3, block, sample)``."""
    layout = int(blocks["layout"][0])
    capacity, n_axes = int(_CAPACITY[layout]), layout >> 4
    values = np.empty((3, len(blocks), capacity), np.float32)
    if layout == _PACKED:
        words = np.ascontiguousarray(blocks["samples"]).view("<i4")
        exponent = words >> 30 & 3
        for axis in range(3):
            # With the value in a word's top 10 bits, shifting it down extends its sign.
            values[axis] = words << (22 - 10 * axis) >> 22 << exponent
    else:
        counts = blocks["samples"].view("<i2")[:, : capacity * n_axes]
        # Where there is a gyroscope, it comes first.
        for axis, column in enumerate(range(3) if n_axes == 3 else range(3, 6)):
            values[axis] = counts[:, column::n_axes]
    values /= (256 << (blocks["scales"][:, None] >> 13).astype(np.int32)).astype(np.float32)
    return values
