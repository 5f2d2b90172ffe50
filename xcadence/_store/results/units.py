"""Computing and writing units, in batches whose size does not depend on the cohort's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, List, TaskRef
from numpy.typing import NDArray

from xcadence._model.lineage import make_token
from xcadence._store.arrays import Metadata, open_array, without_attrs
from xcadence._store.format import WORK
from xcadence._store.lock import Claim
from xcadence._store.results.rows import ResultContents
from xcadence._store.scheduling import TaskBatch, n_threads

#: Chunk files cannot tell what is done: a unit is several, and they may be an older result's.
MARKERS = f"{WORK}/done"
_MIN_UNITS_PER_BATCH = 64
_UNITS_PER_THREAD = 4


@dataclass(frozen=True)
class Unit:
    """One chunk of one row, in every variable that has that row."""

    #: Which of the contents' `Rows` it belongs to.
    kind: int
    index: tuple[int, ...]
    #: They stop where the row's padding begins.
    frames: range
    token: str

    @property
    def marker(self) -> str:
        """The name of the file that says it is done."""
        return make_token(self.index, self.frames.start, self.frames.stop, self.token)


def batches(claim: Claim, contents: ResultContents, units: Sequence[Unit]) -> Iterator[TaskBatch]:
    """Yield the graphs that write these units, each cut from the result's only when asked for."""
    graphs = [data.dask for rows in contents.rows for data in rows.data.values()]
    graph = HighLevelGraph.merge(*graphs)
    edges = [
        {name: np.cumsum((0, *data.chunks[-1])) for name, data in rows.data.items()}
        for rows in contents.rows
    ]
    arrays = [
        {name: without_attrs(metadata) for name, metadata in rows.arrays.items()}
        for rows in contents.rows
    ]
    first = 0
    while first < len(units):
        # Asked each time, because a cluster grows while it works.
        size = max(_MIN_UNITS_PER_BATCH, _UNITS_PER_THREAD * n_threads())
        batch, needed = TaskBatch(), []
        for unit in units[first : first + size]:
            pieces, cuts = [], []
            for name, data in contents.rows[unit.kind].data.items():
                overlaps = dict(_overlaps(edges[unit.kind][name], unit.frames))
                keys = [(data.name, *unit.index, number) for number in overlaps]
                needed += keys
                pieces.append(List(*map(TaskRef, keys)))
                cuts.append(list(overlaps.values()))
            job = DataNode(None, (claim, unit, arrays[unit.kind], cuts))
            batch.add("write", _write_unit, job, *pieces)
        # Optimised together, a block's variables still come from one task.
        batch.graph.update(da.optimize(graph, needed) if needed else {})
        yield batch
        first += size


def _overlaps(edges: NDArray[np.int64], frames: range) -> Iterator[tuple[int, slice]]:
    """Yield each block that holds some of these frames, and where it holds them."""
    if frames:
        first, last = np.searchsorted(edges, [frames[0], frames[-1]], side="right") - 1
        for number in range(first, last + 1):
            start = int(edges[number])
            yield number, slice(max(frames.start - start, 0), frames.stop - start)


def _write_unit(
    job: tuple[Claim, Unit, dict[str, Metadata], list[list[slice]]], *pieces: list[NDArray[Any]]
) -> None:
    claim, unit, arrays, cuts = job
    for (name, metadata), blocks, block_cuts in zip(arrays.items(), pieces, cuts, strict=True):
        array = open_array(claim.folder.child(name), metadata)
        # The whole chunk is written, so that nothing of an earlier one survives in its padding.
        start = unit.frames.start
        stop = min(start + array.chunks[-1], array.shape[-1])
        values = np.full(stop - start, array.fill_value, array.dtype)
        if blocks:
            parts = [block.ravel()[cut] for block, cut in zip(blocks, block_cuts, strict=True)]
            values[: len(unit.frames)] = np.concatenate(parts)
        claim.check()
        array.blocks[(*unit.index, start // array.chunks[-1])] = values.reshape(
            *array.chunks[:-1], -1
        )
    claim.folder.write(f"{MARKERS}/{unit.marker}", b"")
