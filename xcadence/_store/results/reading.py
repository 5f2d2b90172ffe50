"""Opening a store of a result, lazily."""

from dataclasses import dataclass
from typing import Any, cast

import dask.array as da
import numpy as np
import xarray as xr
import xxhash
from numpy.typing import DTypeLike, NDArray
from zarr.core.buffer import default_buffer_prototype
from zarr.storage import MemoryStore

from xcadence._model.errors import InputError
from xcadence._model.frame_time import frame_coordinates
from xcadence._model.lineage import is_made_from, make_token, with_lineage
from xcadence._model.result import DEFAULT_HOP_SECONDS
from xcadence._store.arrays import chunk_key, chunk_keys, decode_chunk, fill_value
from xcadence._store.folder import Folder
from xcadence._store.format1 import LEDGER_FILE, METADATA
from xcadence._store.results.ledger import UNKNOWN, Index, ResultLedger, RowKind
from xcadence._store.root import Root, encode_root, read_ledger


def open_result(folder: Folder, root: Root) -> xr.Dataset:
    """Return a finished store's result, with a Dask chunk for each sensor and day."""
    folder, version = folder.patient(), folder.file_version(LEDGER_FILE)
    ledger = ResultLedger.from_json(read_ledger(folder, root))
    labels, attrs = open_labels(folder, root, ledger)
    variables = {}
    for kind, rows in ledger.rows.items():
        stored = _StoredRows.open(folder, ledger, kind, version)
        # Release 1.0.0 could give the same token to other values.
        is_trusted = ledger.parameters.get("xcadence_version", "1.0.0") != "1.0.0"
        tokens = rows.tokens if is_trusted and UNKNOWN not in rows.tokens else None
        for name, dtype in rows.dtypes.items():
            metadata = root.arrays[name]
            values = _StoredVariable(stored, name, dtype, tuple(metadata["shape"])).lazy(tokens)
            variables[name] = xr.Variable(metadata["dimension_names"], values, attrs[name])
    others = {name: labels.variables[name] for name in labels.data_vars}
    return xr.Dataset({**variables, **others}, labels.coords, labels.attrs)


def open_labels(
    folder: Folder, root: Root, ledger: ResultLedger
) -> tuple[xr.Dataset, dict[str, dict[Any, Any]]]:
    """Load a result without its variables of rows, and return the attributes of those as well.

    The files are fetched here and decoded by xarray, since Zarr would fill in a lost one silently.
    """
    large = [name for rows in ledger.rows.values() for name in rows.dtypes]
    unlisted = [] if ledger.first_number is None else ["time"]
    files = {METADATA: encode_root(Root(root.kind, root.version, "finished", {}, root.arrays))}
    for name in root.arrays.keys() - {*large, *unlisted}:
        for key in chunk_keys(name, root.arrays[name]):
            if not (content := folder.read(key)):
                raise _damage(folder, key)
            files[key] = content
    buffer = default_buffer_prototype().buffer
    store = MemoryStore(
        {key: buffer.from_bytes(each) for key, each in files.items()}, read_only=True
    )
    try:
        plain = xr.open_zarr(store, chunks=None, zarr_format=3, drop_variables=unlisted)
        small = {name: _loaded(each) for name, each in plain.variables.items() if name not in large}
    except (ValueError, RuntimeError):
        raise _damage(folder, "one of the coordinates") from None
    coords = {name: small.pop(name) for name in plain.coords}
    labels = xr.Dataset(small, coords, root.attrs)
    if ledger.first_number is not None:
        numbers = range(ledger.first_number, ledger.first_number + root.arrays["time"]["shape"][0])
        hop = root.attrs.get("hop_seconds", DEFAULT_HOP_SECONDS)
        labels = labels.assign_coords(frame_coordinates(numbers, hop))
    return labels, {name: plain.variables[name].attrs for name in large}


def _loaded(variable: xr.Variable) -> xr.Variable:
    values = variable.to_numpy()
    values = values.astype(object) if values.dtype.kind == "T" else values
    return xr.Variable(variable.dims, values, variable.attrs)


def _damage(folder: Folder, what: str) -> InputError:
    return InputError(
        f"In {folder.shown}, {what} is lost or damaged. To mend the store, run the same command or "
        "xc.write call again."
    )


def read_chunk(folder: Folder, key: str, dtype: DTypeLike, length: int) -> NDArray[Any]:
    """Return a chunk's frames. Zarr would read a lost one as missing data: a day without steps."""
    try:
        return decode_chunk(folder.read(key) or b"", dtype, length)
    except ValueError:
        raise InputError(
            f"{folder.shown}/{key} is lost or damaged, or the store has been changed since it was "
            "opened. Open it again with xc.open_store; if that does not help, overwrite it."
        ) from None


def is_read_from(result: xr.Dataset, folder: Folder) -> bool:
    """Tell whether a lazy result needs what a store holds, as far as that can be seen."""
    source = str(result.encoding.get("source", "")).rstrip("/")
    lazy = [variable.data for variable in result.values() if variable.chunks]
    return any(source == folder.url or is_made_from(data, _prefix(folder)) for data in lazy)


def _prefix(folder: Folder) -> str:
    return f"stored-{make_token(folder.url)}"


@dataclass(frozen=True, eq=False)
class _StoredRows:
    """The rows of one kind, as they were when the store was opened."""

    folder: Folder
    kind: RowKind
    chunk_frames: int
    stops: NDArray[np.uint32]
    empty: dict[Index, frozenset[int]]
    #: For each row a hash of its names and token, by which it is known in a later ledger.
    identities: NDArray[np.uint32]
    ledger_version: str | None

    @classmethod
    def open(
        cls, folder: Folder, ledger: ResultLedger, kind: RowKind, version: str | None
    ) -> "_StoredRows":
        stops = ledger.rows[kind].stops.astype(np.uint32)
        identities = [_identity(ledger, kind, index) for index in np.ndindex(stops.shape)]
        known = np.array(identities, np.uint32).reshape(stops.shape)
        return cls(
            folder, kind, ledger.chunk_frames, stops, ledger.rows[kind].empty, known, version
        )

    def check(self, indices: list[Index]) -> None:
        """Refuse positions that other rows have taken, as when a subject has been removed.

        Call it after reading, since a writer removes the ledger before it moves any chunk.
        """
        if not indices or self.folder.file_version(LEDGER_FILE) == self.ledger_version:
            return
        if group := self.folder.read_json(LEDGER_FILE):
            ledger = ResultLedger.from_json(group["attributes"])
            if all(self._is_unchanged(ledger, index) for index in indices):
                return
        raise InputError(
            f"{self.folder.shown} has been changed since it was opened. Open it again with "
            "xc.open_store."
        )

    def _is_unchanged(self, ledger: ResultLedger, index: Index) -> bool:
        rows = ledger.rows.get(self.kind)
        return bool(
            rows is not None
            and np.less(index, rows.stops.shape).all()
            and rows.n_written[index] >= self.stops[index]
            and _identity(ledger, self.kind, index) == self.identities[index]
        )


@dataclass(frozen=True, eq=False)
class _StoredVariable:
    """Random access to one variable. Summaries read many short rows through it, without Dask."""

    rows: _StoredRows
    name: str
    dtype: str
    shape: tuple[int, ...]

    def lazy(self, tokens: NDArray[Any] | None) -> da.Array:
        """Wrap it. Unlike xarray's, this graph costs nothing for chunks that are not read."""
        chunks = (*(1 for _ in self.shape[:-1]), self.rows.chunk_frames)
        version = make_token(self.name, self.rows.ledger_version)
        values = da.map_blocks(
            _read_block,
            variable=self,
            chunks=da.core.normalize_chunks(chunks, self.shape),
            meta=np.empty((0,) * len(self.shape), self.dtype),
            name=f"{_prefix(self.rows.folder)}-{version}",
        )
        return with_lineage(
            values,
            tokens=tokens,
            lengths=self.rows.stops,
            source=cast(Any, self),
            variable=self.name,
        )

    def read_frames(self, subjects: slice, frames: slice) -> NDArray[Any]:
        """Return some frames of some subjects, at all their locations."""
        ranges = [range(self.shape[0])[subjects], *map(range, self.shape[1:-1])]
        return self.read_rows(ranges, range(self.shape[-1])[frames])

    def read_rows(self, ranges: list[range], frames: range) -> NDArray[Any]:
        """Return the frames of the rows within a range along each dimension."""
        length, folder = self.rows.chunk_frames, self.rows.folder
        values = np.full((*map(len, ranges), len(frames)), fill_value(self.dtype))
        # Each is a row's position in the store, its place in the values, and a chunk's first frame.
        chunks = []
        for place in np.ndindex(values.shape[:-1]):
            index = tuple(each[k] for each, k in zip(ranges, place, strict=True))
            stop = min(frames.stop, int(self.rows.stops[index]))
            starts = range(frames.start - frames.start % length, stop, length)
            empty = self.rows.empty.get(index, ())
            chunks += [(index, place, start) for start in starts if start // length not in empty]

        def read(chunk: tuple[Index, Index, int]) -> None:
            index, place, start = chunk
            key = chunk_key(self.name, (*index, start // length))
            first, stop = max(start, frames.start), min(start + length, frames.stop)
            stored = read_chunk(folder, key, self.dtype, length)[first - start : stop - start]
            values[place][first - frames.start : stop - frames.start] = stored

        folder.for_each(read, chunks)
        self.rows.check([index for index, _, _ in chunks])
        return values


def _read_block(*, variable: _StoredVariable, block_id: tuple[int, ...]) -> NDArray[Any]:
    length = variable.rows.chunk_frames
    frames = range(variable.shape[-1])[block_id[-1] * length : (block_id[-1] + 1) * length]
    return variable.read_rows([range(k, k + 1) for k in block_id[:-1]], frames)


def _identity(ledger: ResultLedger, kind: RowKind, index: Index) -> int:
    return xxhash.xxh32_intdigest(
        ascii((ledger.names(index), ledger.rows[kind].tokens[index])).encode()
    )
