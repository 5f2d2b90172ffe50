"""A result as a store sees it: variables that are written row by row, and small ones."""

from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
import xxhash
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.lineage import lineage_of, make_token
from xcadence._model.provenance import source_table
from xcadence._model.recording import UNKNOWN_CLOCK
from xcadence._model.result import DEFAULT_HOP_SECONDS, DIMS
from xcadence._model.variables import VARIABLES
from xcadence._store.arrays import (
    Metadata,
    coordinates_attr,
    describe_array,
    encode,
    plain_attrs,
)
from xcadence._store.format import LEDGER, METADATA, ROOT_ATTRS, WORK

SUBJECT_DIMS = ("subject", "time")
#: A chunk is a day, or at short hops as much of one as fits in this.
_MAX_CHUNK_FRAMES = 2_160_000


@dataclass(frozen=True)
class Rows:
    """The variables on one set of dimensions. A row is one sensor's, or subject's, in them all."""

    dims: tuple[str, ...]
    #: One row to a chunk.
    data: dict[str, da.Array]
    arrays: dict[str, Metadata]
    #: For each row, a hash of what its values depend on, and the frame where its padding begins.
    tokens: NDArray[Any]
    stops: NDArray[np.int64]


@dataclass(frozen=True)
class ResultContents:
    """Everything that is to be written of a result."""

    rows: list[Rows]
    small: dict[str, xr.Variable]
    attrs: dict[str, Any]
    chunk_frames: int
    #: The form in which the store records it.
    ledger: dict[str, Any]


def contents_of(result: xr.Dataset) -> ResultContents:
    """Take a result apart. Only its small variables are computed."""
    _check(result)
    attrs = plain_attrs({key: each for key, each in result.attrs.items() if key not in ROOT_ATTRS})
    hop = attrs.get("hop_seconds", DEFAULT_HOP_SECONDS)
    chunk_frames = int(np.clip(round(86_400 / hop), 1, _MAX_CHUNK_FRAMES))
    rows = [
        _rows(result, names, dims, chunk_frames)
        for dims in (DIMS, SUBJECT_DIMS)
        if (names := [str(name) for name in result if _is_in_rows(result[name], dims)])
    ]
    small = {
        str(name): variable.to_base_variable().compute()
        for name, variable in result.variables.items()
        if not any(name in each.data for each in rows)
    }
    for name, variable in small.items():
        variable.attrs = plain_attrs(variable.attrs)
        if name in result.data_vars:
            variable.attrs |= coordinates_attr(result.coords, variable.dims)
    files = source_table(result).groupby("subject")["checksum"].agg(list).to_dict()
    subjects, times = result["subject"].to_numpy().tolist(), encode(result["time"].to_numpy())
    ledger = {
        "parameters": {key: each for key, each in attrs.items() if key != "sources"},
        "variables": {
            name: [data.dtype.name, *each.dims] for each in rows for name, data in each.data.items()
        },
        "frames": {"first_ns": times[:2].tolist(), "chunk": chunk_frames},
        "subjects": subjects,
        "locations": result["location"].to_numpy().tolist(),
        "checksums": [files.get(subject, []) for subject in subjects],
        "rows": {
            each.dims[-2]: {"tokens": each.tokens.tolist(), "stops": each.stops.tolist()}
            for each in rows
        },
        "labels": make_token(
            attrs,
            [each.arrays for each in rows],
            {name: [each.attrs, _hash(each.to_numpy())] for name, each in small.items()},
        ),
    }
    return ResultContents(rows, small, attrs, chunk_frames, ledger)


def _check(result: xr.Dataset) -> None:
    if not result.sizes["time"]:
        raise InputError("The result has no frames. Select a span that holds some.")
    for name in result.variables:
        is_plain = isinstance(name, str) and name.strip(".") and not set(name) & set("/\\\0")
        if not is_plain or name in (LEDGER, METADATA, WORK):
            raise InputError(f"{name!r} cannot name an array in a store. Rename the variable.")


def _is_in_rows(variable: xr.DataArray, dims: tuple[str, ...]) -> bool:
    return variable.dims == dims and variable.dtype.kind in "biuf"


def _rows(result: xr.Dataset, names: list[str], dims: tuple[str, ...], chunk_frames: int) -> Rows:
    sizes = {dim: result.sizes[dim] for dim in dims}
    shape, n_frames = tuple(sizes.values())[:-1], sizes["time"]
    chunks = (*(1 for _ in shape), chunk_frames)
    data, arrays, tokens = {}, {}, []
    # Padding is left out only where nobody can have put anything into it.
    is_padded = dims == DIMS and "duration" in result.coords
    for name in names:
        variable = result.variables[name]
        attrs = variable.attrs | coordinates_attr(result.coords, dims)
        arrays[name] = describe_array(sizes, variable.dtype, chunks, attrs)
        known = lineage_of(variable.data).tokens
        is_padded &= known is not None and name in VARIABLES
        tokens.append(_tokens(variable.data, shape) if known is None else known.reshape(shape))
        if isinstance(variable.data, da.Array):
            data[name] = variable.data.rechunk(dict(enumerate(chunks[:-1])))
        else:
            data[name] = da.from_array(variable.data, chunks=chunks, name=False)
    stops = np.full(shape, n_frames)
    if is_padded:
        stops = np.searchsorted(result["time"].to_numpy(), result["duration"].to_numpy())
    # Codes mean nothing without their labels, nor frames without their clock.
    meanings = make_token(plain_attrs({name: result[name].attrs.get("labels") for name in names}))
    clocks = [result[name].to_numpy().astype(str) for name in UNKNOWN_CLOCK]
    combined = np.full(shape, "", object)
    for index in np.ndindex(shape):
        if stops[index]:
            row, clock = [each[index] for each in tokens], [each[index[0]] for each in clocks]
            combined[index] = make_token(dict(zip(names, row, strict=True)), clock, meanings)
    return Rows(dims, data, arrays, combined, stops)


def _tokens(data: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    """Identify the rows of an array whose lineage is unknown: by its graph, or by their values."""
    if isinstance(data, da.Array):
        return np.full(shape, data.name, object)
    return np.array([_hash(data[index]) for index in np.ndindex(shape)], object).reshape(shape)


def _hash(values: NDArray[Any]) -> str:
    if values.dtype.kind in "OUT":
        return make_token([str(each) for each in values.ravel().tolist()])
    return xxhash.xxh3_128_hexdigest(encode(values).tobytes())
