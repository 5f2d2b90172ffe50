"""Zarr arrays that plain xarray decodes correctly."""

import json
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias, cast

import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.storage import MemoryStore, StorePath

from xcadence._model.errors import InputError
from xcadence._store.folder import Folder
from xcadence._store.format import METADATA

#: The content of an array's zarr.json. Tasks carry it, so that they need not read it.
Metadata: TypeAlias = dict[str, Any]

_NOT_A_TIME = np.iinfo(np.int64).min
_TIME_ATTRS: Mapping[str, Mapping[str, str]] = {
    "M": {"units": "nanoseconds since 1970-01-01", "calendar": "proleptic_gregorian"},
    "m": {"units": "nanoseconds", "dtype": "timedelta64[ns]"},
}
_MAX_CHUNK_LENGTH = 2**20


def compressors(shuffle: Literal["shuffle", "bitshuffle"]) -> list[Any]:
    """Return the codecs of a chunk. Without the checksum, a damaged one can decode unnoticed."""
    return [BloscCodec(cname="zstd", clevel=3, shuffle=shuffle), Crc32cCodec()]


def describe_array(
    sizes: Mapping[str, int],
    dtype: np.dtype[Any],
    chunks: tuple[int, ...],
    attrs: Mapping[Any, Any],
    **overrides: Any,
) -> Metadata:
    """Return the metadata of an array of ``encode``'s values; ``overrides`` go to Zarr."""
    stored_type: Any = {"M": np.int64, "m": np.int64, "O": str, "T": str, "U": str}
    fill = {"f": np.nan, "M": _NOT_A_TIME, "m": _NOT_A_TIME}
    settings: dict[str, Any] = {
        "fill_value": fill.get(dtype.kind),
        "compressors": compressors("shuffle"),
    }
    files: dict[str, Any] = {}
    zarr.create_array(
        MemoryStore(files),
        shape=tuple(sizes.values()),
        dimension_names=tuple(sizes),
        dtype=stored_type.get(dtype.kind, dtype),
        chunks=chunks,
        attributes=plain_attrs({**attrs, **_TIME_ATTRS.get(dtype.kind, {})}),
        zarr_format=3,
        **settings | overrides,
    )
    return dict(json.loads(files[METADATA].to_bytes()))


def open_array(folder: Folder, metadata: Metadata, *, read_only: bool = False) -> Any:
    """Open the array in a folder by the given metadata, whatever its zarr.json says.

    Every chunk that is written gets a file, so that a lost one can be told from an empty one.
    """
    place = StorePath(folder.zarr_store(read_only=read_only))
    config: Any = {"write_empty_chunks": True}
    return zarr.Array(zarr.AsyncArray(cast(Any, metadata), place, config))


def encode(values: NDArray[Any]) -> NDArray[Any]:
    """Turn times into nanoseconds and objects into text, which Zarr v3 specifies."""
    if values.dtype.kind in "Mm":
        return values.astype(f"{values.dtype.kind}8[ns]").view(np.int64)
    if values.dtype.kind in "OU":
        return values.astype(np.dtypes.StringDType())
    return values


def write_whole(folder: Folder, name: str, variable: xr.Variable) -> None:
    """Write a small variable in place of any of that name."""
    values = variable.to_numpy()
    chunks = tuple(min(max(size, 1), _MAX_CHUNK_LENGTH) for size in values.shape)
    sizes = {str(dim): size for dim, size in variable.sizes.items()}
    metadata = describe_array(sizes, values.dtype, chunks, variable.attrs)
    folder.remove(f"{name}/c")
    write_metadata(folder, name, metadata)
    open_array(folder.child(name), metadata)[...] = encode(values)


def write_metadata(folder: Folder, name: str, metadata: Metadata) -> None:
    """Create an array, or give it a new shape. Its chunks stay as they are."""
    folder.write_json(f"{name}/{METADATA}", metadata)


def without_attrs(metadata: Metadata) -> Metadata:
    """Return only what a task needs. Attributes may list every file of a cohort."""
    return metadata | {"attributes": {}}


def coordinates_attr(coords: Mapping[Any, Any], dims: Any) -> dict[str, str]:
    """Return the CF attribute by which xarray tells a variable's coordinates from data."""
    names = [name for name, coord in coords.items() if name not in coord.dims]
    names = sorted(name for name in names if set(coords[name].dims) <= set(dims))
    return {"coordinates": " ".join(names)} if names else {}


def plain_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Return attributes as JSON will hold them."""
    return {str(name): _plain(name, value) for name, value in attrs.items()}


def _plain(name: object, value: object) -> Any:
    try:
        return json.loads(json.dumps(value, default=lambda numbers: numbers.tolist()))
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"The attribute {name!r} is a {type(value).__name__}, but a store holds only text, "
            "numbers and lists of them. Convert it or remove it."
        ) from None
