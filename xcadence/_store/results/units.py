"""Computing units, to write them or to compare them, in batches of a bounded size."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, List, TaskRef
from numpy.typing import NDArray

from xcadence._model.chunks import overlapping_chunks
from xcadence._store.arrays import GENERAL, chunk_key, fill_value
from xcadence._store.folder import Folder
from xcadence._store.format1 import MARKERS
from xcadence._store.lock import Claim
from xcadence._store.results.contents import ResultContents
from xcadence._store.results.ledger import Index, Unit
from xcadence._store.results.reading import read_chunk
from xcadence._store.scheduling import TaskBatch, n_threads

#: A batch this large hides the pause between batches, and its graph is still built in a moment.
_MIN_UNITS_PER_BATCH = 64
_UNITS_PER_THREAD = 4

#: What to do with a unit, given a whole chunk of each of its variables.
UnitAction: TypeAlias = Callable[[Unit, dict[str, NDArray[Any]]], Any]


def batches(
    contents: ResultContents, rows: Iterable[tuple[list[Unit], UnitAction]]
) -> Iterator[TaskBatch]:
    """Yield the graphs that compute these units, each cut from the result's only when asked for.

    A row's units share a batch, so that what all of them need, such as their sensor's calibration,
    is computed once.
    """
    graph = HighLevelGraph.merge(*(data.dask for data in contents.data.values()))
    edges = {name: np.cumsum((0, *data.chunks[-1])) for name, data in contents.data.items()}
    batch, needed, size = TaskBatch(), [], 0
    for units, action in rows:
        if not batch.keys:
            # Asked each time, because a cluster grows while it works.
            size = max(_MIN_UNITS_PER_BATCH, _UNITS_PER_THREAD * n_threads())
        for unit in units:
            dtypes, blocks, cuts = contents.ledger.rows[unit.kind].dtypes, [], []
            for name in dtypes:
                overlaps = dict(overlapping_chunks(edges[name], unit.frames))
                keys = [(contents.data[name].name, *unit.index, number) for number in overlaps]
                needed += keys
                blocks.append(List(*map(TaskRef, keys)))
                cuts.append(list(overlaps.values()))
            recipe = _Recipe(unit, action, dtypes, contents.ledger.chunk_frames, cuts)
            batch.add("write", _assemble, DataNode(None, recipe), *blocks)
        if len(batch.keys) >= size:
            yield _with_tasks(batch, graph, needed)
            batch, needed = TaskBatch(), []
    if batch.keys:
        yield _with_tasks(batch, graph, needed)


def _with_tasks(batch: TaskBatch, graph: HighLevelGraph, keys: list[Any]) -> TaskBatch:
    # Optimised together, a block's variables still come from one task.
    batch.graph.update(da.optimize(graph, keys) if keys else {})
    return batch


@dataclass(frozen=True)
class _Recipe:
    unit: Unit
    action: UnitAction
    dtypes: dict[str, str]
    chunk_frames: int
    #: For each variable, the part of each of its blocks that belongs to the unit.
    cuts: list[list[slice]]


def _assemble(recipe: _Recipe, *blocks: list[NDArray[Any]]) -> Any:
    """Join the blocks of each variable into a whole chunk, and act on the chunks."""
    chunks = {}
    for (name, dtype), own, cuts in zip(recipe.dtypes.items(), blocks, recipe.cuts, strict=True):
        chunks[name] = np.full(recipe.chunk_frames, fill_value(dtype))
        if parts := [block.ravel()[cut] for block, cut in zip(own, cuts, strict=True)]:
            chunks[name][: len(recipe.unit.frames)] = np.concatenate(parts)
    return recipe.action(recipe.unit, chunks)


@dataclass(frozen=True)
class UnitWriter:
    """Writes a unit's chunks, and then its marker."""

    claim: Claim

    def __call__(self, unit: Unit, chunks: dict[str, NDArray[Any]]) -> None:
        """Write one unit."""
        files = {
            chunk_key(name, (*unit.index, unit.frames.start // len(values))): GENERAL.encode(values)
            for name, values in chunks.items()
        }
        self.claim.check()
        for key, content in files.items():
            self.claim.folder.write(key, content)
        # Chunk files cannot tell what is done, since a unit is several of them.
        if unit.marker:
            self.claim.folder.write(f"{MARKERS}/{unit.marker}", b"")


@dataclass(frozen=True)
class UnitComparer:
    """Compares units with the first ``n_frames`` of the stored row at ``index``."""

    folder: Folder
    index: Index
    n_frames: int
    #: The chunks of that row that are not stored.
    empty: frozenset[int]
    #: For each variable of codes whose labels have changed, the new code of each stored one.
    new_codes: dict[str, NDArray[np.int64]]

    def __call__(self, unit: Unit, chunks: dict[str, NDArray[Any]]) -> Unit | None:
        """Return the unit if it differs."""
        start = unit.frames.start
        for name, values in chunks.items():
            stored = np.full_like(values, fill_value(values.dtype))
            if (number := start // len(values)) not in self.empty:
                key = chunk_key(name, (*self.index, number))
                stored = read_chunk(self.folder, key, values.dtype, len(values))
            if name in self.new_codes:
                stored = self.new_codes[name][stored]
            compared = slice(self.n_frames - start)
            if not np.array_equal(stored[compared], values[compared], equal_nan=True):
                return unit
        return None
