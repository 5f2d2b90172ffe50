"""Opening a store of a result, lazily."""

from contextlib import suppress
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.lineage import is_made_from, make_token, with_lineage
from xcadence._store.arrays import Metadata, open_array, without_attrs
from xcadence._store.folder import Folder
from xcadence._store.format import ROOT_ATTRS, Root


def open_result(folder: Folder, root: Root, ledger: dict[str, Any]) -> xr.Dataset:
    """Return a finished store's result, with a Dask chunk for each sensor and day."""
    plain = xr.open_zarr(folder.zarr_store(read_only=True), chunks=None, zarr_format=3)
    variables, version = {}, make_token(ledger)
    for name, variable in plain.variables.items():
        if name in ledger["variables"]:
            stops = np.array(ledger["rows"][variable.dims[-2]]["stops"], np.uint32)
            values = _lazy(folder, str(name), root.arrays[str(name)], stops, version)
        else:
            values = variable.to_numpy()
            values = values.astype(object) if values.dtype.kind == "T" else values
        variables[name] = xr.Variable(variable.dims, values, variable.attrs)
    return xr.Dataset(
        {name: variables[name] for name in dict.fromkeys([*ledger["variables"], *plain])},
        {name: variables[name] for name in plain.coords},
        {key: value for key, value in plain.attrs.items() if key not in ROOT_ATTRS},
    )


def is_read_from(result: xr.Dataset, folder: Folder) -> bool:
    """Tell whether a lazy result needs what a store holds, as far as that can be seen."""
    source = str(result.encoding.get("source", "")).rstrip("/")
    lazy = [variable.data for variable in result.values() if variable.chunks]
    return any(source == folder.url or is_made_from(data, _prefix(folder)) for data in lazy)


def _prefix(folder: Folder) -> str:
    return f"stored-{make_token(folder.url)}"


def _lazy(
    folder: Folder, name: str, metadata: Metadata, stops: NDArray[Any], version: str
) -> da.Array:
    """Wrap an array. Unlike xarray's, this graph costs nothing for chunks that are not computed."""
    array = open_array(folder.child(name), metadata, read_only=True)
    values = da.map_blocks(
        _read_chunk,
        folder=folder.child(name),
        metadata=without_attrs(metadata),
        stops=stops,
        chunks=da.core.normalize_chunks(array.chunks, array.shape),
        meta=np.empty((0,) * array.ndim, array.dtype),
        name=f"{_prefix(folder)}-{make_token(name, version)}",
    )
    return with_lineage(values, lengths=stops)


def _read_chunk(
    *, folder: Folder, metadata: Metadata, stops: NDArray[Any], block_id: tuple[int, ...]
) -> NDArray[Any]:
    array, key = open_array(folder, metadata, read_only=True), "/".join(map(str, ("c", *block_id)))
    start = block_id[-1] * array.chunks[-1]
    if start >= stops[block_id[:-1]]:
        length = min(array.chunks[-1], array.shape[-1] - start)
        return np.full((*array.chunks[:-1], length), array.fill_value, array.dtype)
    # Zarr would read a lost chunk as missing data, and so as a day without steps.
    with suppress(ValueError, RuntimeError):
        if folder.has_file(key):
            return np.asarray(array.blocks[block_id])
    raise InputError(
        f"{folder.url}/{key} is lost or damaged, or the store has been changed since it was "
        "opened. Open it again with xc.open_store; if that does not help, overwrite it."
    )
