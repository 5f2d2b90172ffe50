"""Axivity ``.cwa`` (AX3 and AX6): a header of 1024 bytes, then stamped blocks of 512."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from urllib.parse import parse_qs

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import InputError
from xcadence._readers.base import STATED_BY_DEVICES, Reader, ReadOptions, Samples, fresh_copy
from xcadence._readers.files import CHUNK_BYTES, HEAD_BYTES
from xcadence._readers.formats.axivity.timing import block_times, nominal_rate, unpack_time
from xcadence._readers.formats.fields import to_location

_HEADER_BYTES = 1024
_HEADER_SIGNATURE = b"MD\xfc\x03"
_BLOCK_SIGNATURE = b"AX\xfc\x01"
#: In the header: when the device was last configured, and the user's notes on the recording.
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
#: A block is timed with this many of its neighbours on each side in view: over a minute at 100 Hz,
#: which is enough to extend the stamps to the edge of a break at the sensor's true rate.
_CONTEXT_BLOCKS = 64
#: A stamp is tied to a whole sample, so it can be this many periods off, or this many seconds.
_STAMP_ERROR_PERIODS = 2.5
_STAMP_ERROR_SECONDS = 0.015


class CwaReader(Reader):
    """An Axivity recording. Its sensor runs 1 to 2 % off the set rate, so the stamps time it."""

    name = "Axivity cwa"
    suffixes = (".cwa",)
    _unused_options = STATED_BY_DEVICES

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell the header's signature, or the first block's if the header is damaged."""
        return head.startswith(_HEADER_SIGNATURE) or head.startswith(
            _BLOCK_SIGNATURE, _HEADER_BYTES
        )

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        with self.open() as stream:
            head = stream.read(HEAD_BYTES)
        _refuse_oldest_layout(head)
        with closing(fresh_copy(self)._valid_blocks(HEAD_BYTES)) as chunks:
            first = next(chunks, None)
        if first is None:
            raise InputError(
                "This Axivity file has no sound block of data. Check that the device recorded, and "
                "copy the file again."
            )
        if not head.startswith(_HEADER_SIGNATURE):
            self.damage.note("The header is damaged; the samples do not depend on it.")
            head = bytes(_HEADER_BYTES)
        seconds, is_date = unpack_time(np.frombuffer(head[_CONFIGURED], "<u4"))
        metadata = head[_METADATA].strip(b" \0\xff").decode("latin-1")
        rate = float(nominal_rate(first)[0])
        self.describe(
            locations=[metadata_location(metadata)],
            nominal_rate=rate,
            stamp_error_seconds=max(_STAMP_ERROR_PERIODS / rate, _STAMP_ERROR_SECONDS),
        )
        if is_date[0]:
            self.header = replace(self.header, configured_ns=int(seconds[0]) * SECOND_NS)

    def pieces(self) -> Iterator[Samples]:
        """Yield the samples of the sound blocks."""
        # The blocks in view, of which the first ``n_done`` have been yielded and serve as context.
        blocks, n_done = np.empty(0, _BLOCK), 0
        for chunk in self._valid_blocks(CHUNK_BYTES):
            # numpy would copy the blocks field by field, which is many times slower.
            blocks = np.concatenate([blocks.view(np.uint8), chunk.view(np.uint8)]).view(_BLOCK)
            if (stop := len(blocks) - _CONTEXT_BLOCKS) >= n_done + _CONTEXT_BLOCKS:
                yield from _samples(blocks, n_done, stop)
                blocks, n_done = blocks[stop - _CONTEXT_BLOCKS :], _CONTEXT_BLOCKS
        if len(blocks):
            yield from _samples(blocks, n_done, len(blocks))

    def _valid_blocks(self, chunk_bytes: int) -> Generator[NDArray[np.void], None, None]:
        n_bad = n_blocks = 0
        with self.open() as stream:
            stream.read(_HEADER_BYTES)
            while data := stream.read(chunk_bytes):
                if len(data) % _BLOCK.itemsize:
                    self.damage.note("The file is cut short; its last, partial block was left out.")
                blocks = np.frombuffer(data, _BLOCK, len(data) // _BLOCK.itemsize)
                is_valid = _is_valid(blocks)
                n_bad, n_blocks = n_bad + int((~is_valid).sum()), n_blocks + len(blocks)
                if (is_used := is_valid & (blocks["n_samples"] > 0)).any():
                    yield blocks if is_used.all() else blocks[is_used]
        if n_bad:
            self.damage.note(f"Left out {n_bad:,} bad block{'s' * (n_bad > 1)} of {n_blocks:,}.")


def metadata_location(metadata: str) -> str:
    """Return the wear position in a device's metadata, whose other fields may be personal."""
    return to_location(parse_qs(metadata).get("_p", [""])[0])


def _refuse_oldest_layout(head: bytes) -> None:
    """Refuse the blocks of the first firmware, which have no rate code and no checksum."""
    data = head[_HEADER_BYTES:]
    blocks = np.frombuffer(data, _BLOCK, len(data) // _BLOCK.itemsize)
    rate_codes = blocks["rate_code"][blocks["signature"] == _BLOCK_SIGNATURE]
    if len(rate_codes) and not rate_codes.any():
        raise InputError(
            "This Axivity file has the oldest layout, whose blocks have no checksum and no exact "
            "times. Export it as resampled WAV or as raw CSV with OmGui, and read that."
        )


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
    from xcadence._readers.formats.kernels import spread_stamps

    starts_ns, periods_ns = block_times(blocks)
    changes = first + 1 + np.flatnonzero(np.diff(blocks["layout"][first:stop]))
    for run in (slice(*ends) for ends in pairwise([first, *changes, stop])):
        values = _decode(blocks[run])
        capacity, n_samples = values.shape[-1], blocks["n_samples"][run, None]
        time_ns = spread_stamps(starts_ns[run], periods_ns[run], capacity)
        samples = Samples(time_ns, values.reshape(1, 3, -1))
        is_full = (n_samples == capacity).all()
        yield samples if is_full else samples[(np.arange(capacity) < n_samples).ravel()]


def _decode(blocks: NDArray[np.void]) -> NDArray[np.float32]:
    """Return the acceleration in blocks of one layout, in g, with shape ``(3, block, sample)``."""
    from xcadence._readers.formats.kernels import unpack_10_bit

    layout = int(blocks["layout"][0])
    # One g is 256 counts, doubled as often as the top three bits of this field say.
    g_per_count = 1 / (256 << (blocks["scales"] >> 13).astype(np.int32)).astype(np.float32)
    if layout == _PACKED:
        return unpack_10_bit(blocks["samples"].copy().view("<i4"), g_per_count)
    capacity, n_axes = int(_CAPACITY[layout]), layout >> 4
    counts = blocks["samples"].view("<i2")[:, : capacity * n_axes]
    values = np.empty((3, len(blocks), capacity), np.float32)
    # Where there is a gyroscope, it comes first.
    for axis, column in enumerate(range(3) if n_axes == 3 else range(3, 6)):
        values[axis] = counts[:, column::n_axes]
    values *= g_per_count[:, None]
    return values
