"""A result as a store sees it: variables that are written row by row, and small ones."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
import xxhash
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.frame_time import MAX_LISTED_FRAMES
from xcadence._model.lineage import lineage_of, make_token, selection_tokens
from xcadence._model.padding import positions_at
from xcadence._model.provenance import SourceJson
from xcadence._model.result import DEFAULT_HOP_SECONDS
from xcadence._model.time_index import TimeIndex
from xcadence._model.variables import VARIABLES
from xcadence._store.arrays import (
    COORDINATE_CHUNK,
    GENERAL,
    ArrayFiles,
    Metadata,
    check_array_name,
    chunk_key,
    coordinates_attr,
    describe_array,
    plain_attrs,
    storable,
)
from xcadence._store.coordinates import further_coordinates
from xcadence._store.results.ledger import ROW_DIMS, UNKNOWN, Index, ResultLedger, RowKind, Rows
from xcadence._store.root import ROOT_ATTRS

#: A chunk is a day, or at short hops as much of one as fits in this.
_MAX_CHUNK_FRAMES = 2_160_000


@dataclass(frozen=True)
class ResultContents:
    """Everything that is to be written of a result."""

    #: Nothing in it counts as written yet.
    ledger: ResultLedger
    #: The variables that have rows, with one row to a chunk, and their metadata.
    data: dict[str, da.Array]
    metadata: dict[str, Metadata]
    #: All other variables, whole.
    small: ArrayFiles
    attrs: dict[str, Any]


def contents_of(result: xr.Dataset) -> ResultContents:
    """Take apart a result that `as_result` has checked. Only its small variables are computed."""
    if not result.sizes["time"]:
        raise InputError("The result has no frames. Select a span that holds some.")
    for name in result.variables:
        check_array_name(name)
    attrs = plain_attrs({key: each for key, each in result.attrs.items() if key not in ROOT_ATTRS})
    records = sources_of(result["subject"].to_numpy(), attrs)
    if "sources" in attrs:
        attrs["sources"] = json.dumps(records)
    ledger = _ledger_without_rows(result, attrs, records)
    data, metadata = {}, {}
    for kind, dims in ROW_DIMS.items():
        variables = {
            str(name): variable
            for name in result.data_vars
            if (variable := result.variables[name]).dims == dims and variable.dtype.kind in "biuf"
        }
        chunks = (*(1 for _ in dims[:-1]), ledger.chunk_frames)
        for name, variable in variables.items():
            own = variable.attrs | coordinates_attr(result.coords.variables, dims)
            sizes = dict(zip(dims, variable.shape, strict=True))
            metadata[name] = describe_array(sizes, variable.dtype, chunks, own)
            data[name] = _row_by_row(variable.data, chunks)
        if variables:
            ledger.rows[kind] = _rows(result, kind, variables, ledger)
    small = small_arrays(result.drop_vars(list(data)))
    return ResultContents(ledger, data, metadata, small, attrs)


def sources_of(subjects: Iterable[str], attrs: Mapping[str, Any]) -> list[SourceJson]:
    """Return the records of these subjects' files. A selection leaves the others' in ``attrs``."""
    records: list[SourceJson] = json.loads(attrs.get("sources", "[]"))
    wanted = set(subjects)
    return [record for record in records if record["subject"] in wanted]


def small_arrays(labels: xr.Dataset) -> ArrayFiles:
    """Return the files of a result's coordinates, and of any other variables without rows."""
    arrays = ArrayFiles()
    for name, variable in labels.variables.items():
        if name != "time":
            variable = variable.to_base_variable().compute()
            if name in labels.data_vars:
                own = variable.attrs | coordinates_attr(labels.coords.variables, variable.dims)
                variable = xr.Variable(variable.dims, variable.data, own)
            arrays.add(str(name), variable)
    # A long result's times are worked out a chunk at a time, since all would fill the memory.
    time, n_frames = labels.coords.to_dataset()[["time"]], labels.sizes["time"]
    length = min(n_frames, COORDINATE_CHUNK)
    metadata = describe_array({"time": n_frames}, time["time"].dtype, (length,), time["time"].attrs)
    arrays.describe("time", metadata)
    for number, start in enumerate(range(0, n_frames, length)):
        values = np.full(length, metadata["fill_value"], np.int64)
        stamps = _elapsed_ns(time, range(start, min(start + length, n_frames)))
        values[: len(stamps)] = stamps
        arrays.files[chunk_key("time", (number,))] = GENERAL.encode(values)
    return arrays


def _elapsed_ns(result: xr.Dataset, positions: range) -> NDArray[np.int64]:
    index = result.xindexes["time"]
    if isinstance(index, TimeIndex):
        return index.grid.elapsed_ns(np.arange(positions.start, positions.stop))
    return storable(result.variables["time"][positions.start : positions.stop].to_numpy())


def _ledger_without_rows(
    result: xr.Dataset, attrs: dict[str, Any], records: list[SourceJson]
) -> ResultLedger:
    hop, n_frames = attrs.get("hop_seconds", DEFAULT_HOP_SECONDS), result.sizes["time"]
    index, first_number = result.xindexes["time"], None
    is_long = n_frames > MAX_LISTED_FRAMES
    if (
        is_long
        and isinstance(index, TimeIndex)
        and (index.grid.rate, index.grid.step) == (1 / hop, 1)
    ):
        first_number = index.grid.first
    checksums: dict[str, list[str]] = {name: [] for name in result["subject"].to_numpy()}
    for record in records:
        checksums[record["subject"]].append(record["checksum"])
    clocks = (result[name].to_numpy() for name in ("start", "utc_offset", "timezone"))
    return ResultLedger(
        parameters={key: each for key, each in attrs.items() if key != "sources"},
        first_ns=_elapsed_ns(result, range(min(n_frames, 2))).tolist(),
        chunk_frames=int(np.clip(round(86_400 / hop), 1, _MAX_CHUNK_FRAMES)),
        first_number=first_number,
        subjects=list(checksums),
        locations=result["location"].to_numpy().tolist(),
        checksums=list(checksums.values()),
        clocks=list(map(_spell_clock, *clocks)),
        coordinates=list(further_coordinates(result).values()),
    )


def _spell_clock(start: np.datetime64, utc_offset: np.timedelta64, timezone: str) -> str:
    words = ["an unknown start" if np.isnat(start) else str(pd.Timestamp(start))]
    if not np.isnat(utc_offset):
        words.append(f"at UTC{utc_offset / np.timedelta64(1, 'h'):+g}")
    if timezone:
        words.append(f"in {timezone}")
    return " ".join(words)


def _row_by_row(data: Any, chunks: tuple[int, ...]) -> da.Array:
    if isinstance(data, da.Array):
        return data.rechunk(dict(enumerate(chunks[:-1])))  # type: ignore[no-any-return]
    return da.from_array(data, chunks=chunks, name=False)  # type: ignore[no-any-return]


def _rows(
    result: xr.Dataset, kind: RowKind, variables: dict[str, xr.Variable], ledger: ResultLedger
) -> Rows:
    shape = tuple(result.sizes[dim] for dim in ROW_DIMS[kind][:-1])
    stops = np.full(shape, result.sizes["time"], np.int64)
    # `as_result` has checked ``duration`` against xcadence's own variables, but not a user's.
    if kind == "location" and "duration" in result.coords and variables.keys() <= VARIABLES.keys():
        stops = positions_at(result, result["duration"].to_numpy())
    dtypes = {name: variable.dtype.name for name, variable in variables.items()}
    tokens = np.full(shape, UNKNOWN, object)
    known = [_row_tokens(variables[name].data, stops) for name in sorted(variables)]
    if all(each is not None for each in known):
        # Codes mean nothing without their labels. The model is named so that no store can ever
        # hold the rows of two, whatever the lineage says.
        labels = plain_attrs({name: each.attrs.get("labels") for name, each in variables.items()})
        origins = {name: lineage_of(each.data).variable for name, each in variables.items()}
        frames = ledger.first_ns[0], ledger.chunk_frames
        shared = make_token(dtypes, labels, origins, frames, ledger.parameters.get("model"))
        for index in np.ndindex(shape):
            tokens[index] = make_token(shared, [each[index] for each in known if each is not None])
    empty = _empty_chunks(variables, stops, ledger.chunk_frames) if kind == "location" else {}
    return Rows(dtypes, tokens, stops, np.zeros(shape, np.int64), empty)


def _empty_chunks(
    variables: dict[str, xr.Variable], stops: NDArray[np.int64], length: int
) -> dict[Index, frozenset[int]]:
    """Find the chunks that lie wholly in a sensor's gaps, if every variable knows of those."""
    sources: list[Any] = [lineage_of(variable.data).source for variable in variables.values()]
    if not all(hasattr(source, "spans") for source in sources):
        return {}
    distinct, empty = {id(source): source for source in sources}.values(), {}
    for index in map(tuple, np.argwhere(stops > length).tolist()):
        numbers = set(range(-(-int(stops[index]) // length)))
        for span in (span for source in distinct for span in source.spans(*index)):
            numbers.difference_update(range(span.start // length, -(-span.stop // length)))
        if numbers:
            empty[index] = frozenset(numbers)
    return empty


def _row_tokens(data: Any, stops: NDArray[np.int64]) -> NDArray[Any] | None:
    """Identify each row of an array: by its values if they are at hand, or else by its lineage.

    Not any Dask name will do. It stays the same when a file that the array reads is changed.
    """
    if not isinstance(data, np.ndarray):
        return selection_tokens(data, stops.shape)
    rows = (data[index][: stops[index]].tobytes() for index in np.ndindex(stops.shape))
    return np.array(list(map(xxhash.xxh3_128_hexdigest, rows)), object).reshape(stops.shape)
