"""Zarr arrays that plain xarray decodes correctly: their metadata, and their chunks as bytes.

Zarr itself describes every array and encodes the small ones. The chunks of large arrays go straight
through the two codecs that their metadata names. That spares Zarr's event loop and copies, which
cost more than a short recording does, and lets a sensor be written an hour at a time.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr
import zarr
from numcodecs import CRC32C, blosc
from numpy.typing import DTypeLike, NDArray
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.storage import MemoryStore

from xcadence._model.errors import InputError
from xcadence._model.run_files import is_litter
from xcadence._store.format1 import LEDGER, METADATA, WORK

#: The content of an array's zarr.json.
Metadata: TypeAlias = dict[str, Any]

#: The longest chunk of a coordinate: 8 MB of times.
COORDINATE_CHUNK = 2**20

_NOT_A_TIME = np.iinfo(np.int64).min
_TIME_ATTRS: Mapping[str, Mapping[str, str]] = {
    "M": {"units": "nanoseconds since 1970-01-01", "calendar": "proleptic_gregorian"},
    "m": {"units": "nanoseconds", "dtype": "timedelta64[ns]"},
}
#: On recordings, zstd's first level in large blocks compresses as well as its third in Blosc's own
#: choice of blocks, in little over half the time. A chunk says how it was made, so stores may mix.
_ZSTD_LEVEL = 1


@dataclass(frozen=True)
class Compression:
    """Blosc with zstd, followed by a checksum, without which damage could decode unnoticed."""

    shuffle: Literal["shuffle", "bitshuffle"]
    block_bytes: int

    def codecs(self) -> list[Any]:
        """Return the same as Zarr's codecs."""
        compressor = BloscCodec(
            cname="zstd", clevel=_ZSTD_LEVEL, shuffle=self.shuffle, blocksize=self.block_bytes
        )
        return [compressor, Crc32cCodec()]

    def encode(self, values: NDArray[Any]) -> bytes:
        """Return the file of a whole chunk."""
        values = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
        shuffle = blosc.SHUFFLE if self.shuffle == "shuffle" else blosc.BITSHUFFLE
        return with_checksum(
            blosc.compress(values, b"zstd", _ZSTD_LEVEL, shuffle, self.block_bytes, values.itemsize)
        )


#: For everything but samples. Times repeat their low bytes only after many thousands of values.
GENERAL = Compression("shuffle", 2**20)


def decode_chunk(content: bytes | memoryview, dtype: DTypeLike, size: int) -> NDArray[Any]:
    """Return the ``size`` values of a chunk. Raises ``ValueError`` if it is damaged."""
    try:
        decoded = blosc.decompress(without_checksum(content))
    except RuntimeError as error:
        raise ValueError(str(error)) from None
    return np.frombuffer(decoded, np.dtype(dtype).newbyteorder("<")).reshape(size)


def with_checksum(content: bytes) -> bytes:
    """Append a CRC-32C."""
    return bytes(CRC32C().encode(content))


def without_checksum(content: bytes | memoryview) -> NDArray[np.uint8]:
    """Check and remove a CRC-32C. Raises ``ValueError`` if it does not match."""
    try:
        return np.asarray(CRC32C().decode(content))
    except RuntimeError:
        raise ValueError("its checksum is wrong") from None


def fill_value(dtype: DTypeLike) -> Any:
    """Return what numbers of a type read as where nothing is stored."""
    return np.array(np.nan if np.dtype(dtype).kind == "f" else 0, dtype)[()]


def describe_array(
    sizes: Mapping[str, int],
    dtype: np.dtype[Any],
    chunks: tuple[int, ...],
    attrs: Mapping[Any, Any],
    **overrides: Any,
) -> Metadata:
    """Return the metadata of an array; ``overrides`` go to Zarr."""
    files: dict[str, Any] = {}
    _create_array(files, sizes, dtype, chunks, {}, **overrides)
    metadata: Metadata = json.loads(files[METADATA].to_bytes())
    # Added here, because Zarr is slow over an attribute that lists every file of a cohort.
    metadata["attributes"] = plain_attrs({**attrs, **_TIME_ATTRS.get(dtype.kind, {})})
    return metadata


def _create_array(
    files: dict[str, Any],
    sizes: Mapping[str, int],
    dtype: np.dtype[Any],
    chunks: tuple[int, ...],
    attrs: Mapping[Any, Any],
    **overrides: Any,
) -> Any:
    stored_type: Any = {"M": np.int64, "m": np.int64, "O": str, "T": str, "U": str}
    fill = {"f": np.nan, "M": _NOT_A_TIME, "m": _NOT_A_TIME}
    settings: dict[str, Any] = {"fill_value": fill.get(dtype.kind), "compressors": GENERAL.codecs()}
    return zarr.create_array(
        MemoryStore(files),
        shape=tuple(sizes.values()),
        dimension_names=tuple(sizes),
        dtype=stored_type.get(dtype.kind, dtype),
        chunks=chunks,
        attributes=plain_attrs({**attrs, **_TIME_ATTRS.get(dtype.kind, {})}),
        zarr_format=3,
        # Every chunk gets a file, so that a lost one can be told from an empty one.
        config={"write_empty_chunks": True},
        **settings | overrides,
    )


class ArrayFiles:
    """The files of some arrays, by their keys in a store, and the metadata of each array."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.metadata: dict[str, Metadata] = {}

    def describe(self, name: str, metadata: Metadata) -> None:
        """Add an array without its chunks."""
        self.metadata[name] = metadata
        self.files[f"{name}/{METADATA}"] = json.dumps(metadata).encode()

    def add(self, name: str, variable: xr.Variable) -> None:
        """Add a small variable whole."""
        values = variable.to_numpy()
        chunks = tuple(min(max(size, 1), COORDINATE_CHUNK) for size in values.shape)
        sizes = {str(dim): size for dim, size in variable.sizes.items()}
        files: dict[str, Any] = {}
        _create_array(files, sizes, values.dtype, chunks, variable.attrs)[...] = storable(values)
        self.describe(name, json.loads(files.pop(METADATA).to_bytes()))
        self.files |= {f"{name}/{key}": content.to_bytes() for key, content in files.items()}


def chunk_key(name: str, index: tuple[int, ...]) -> str:
    """Return the key of a chunk, or with fewer numbers that of a folder of chunks."""
    return "/".join((name, "c", *map(str, index)))


def chunk_keys(name: str, metadata: Metadata) -> list[str]:
    """Return the keys of all an array's chunks."""
    chunks = metadata["chunk_grid"]["configuration"]["chunk_shape"]
    counts = [-(-size // chunk) for size, chunk in zip(metadata["shape"], chunks, strict=True)]
    return [chunk_key(name, index) for index in np.ndindex(*counts)]


def storable(values: NDArray[Any]) -> NDArray[Any]:
    """Turn times into nanoseconds and objects into text, which Zarr v3 specifies."""
    if values.dtype.kind in "Mm":
        return values.astype(f"{values.dtype.kind}8[ns]", copy=False).view(np.int64)
    if values.dtype.kind in "OU":
        return values.astype(np.dtypes.StringDType())
    return values


def check_array_name(name: object) -> None:
    """Refuse a name that cannot be a folder in a store."""
    is_plain = (
        isinstance(name, str) and name and not is_litter(name) and not set(name) & set("/\\\0")
    )
    if not is_plain or name in (LEDGER, METADATA, WORK):
        raise InputError(f"{name!r} cannot name an array in a store. Rename it.")


def coordinates_attr(coords: Mapping[Any, Any], dims: Any) -> dict[str, str]:
    """Return the CF attribute by which xarray tells a variable's coordinates from data."""
    names = [name for name, coord in coords.items() if name not in coord.dims]
    names = sorted(name for name in names if set(coords[name].dims) <= set(dims))
    return {"coordinates": " ".join(names)} if names else {}


def plain_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Return attributes as JSON will hold them."""
    return {str(name): _plain(name, value) for name, value in attrs.items()}


def _plain(name: object, value: object) -> Any:
    if type(value) is str:
        return value
    try:
        return json.loads(json.dumps(value, default=lambda numbers: numbers.tolist()))
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"The attribute {name!r} is a {type(value).__name__}, but a store holds only text, "
            "numbers and lists of them. Convert it or remove it."
        ) from None
