"""The only code that knows how blocks get their halos in a Dask graph."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef
from numpy.typing import DTypeLike, NDArray

from xcadence._model.lineage import SampleSource, lineage_of

#: For each block, the outputs that it owes and the positions that it needs.
_Plan = tuple[tuple[range, range], ...]


@dataclass(frozen=True)
class Block:
    """What a task gets: the outputs that it owes, and one series' values round them."""

    outputs: range
    #: Time is last. The values stop early where only padding follows.
    values: NDArray[Any]
    #: Position of the first value in the whole series.
    start: int

    def cut(self, span: range) -> tuple[NDArray[Any], int]:
        """Return the values held at these positions, and the position of the first."""
        low, high = max(span.start - self.start, 0), max(span.stop - self.start, 0)
        return self.values[..., low:high], self.start + low

    def __sizeof__(self) -> int:
        # Workers ask this to decide when to spill.
        return self.values.nbytes


def map_haloed(
    function: Callable[..., NDArray[Any]],
    data: Any,
    *others: da.Array,
    outputs: Sequence[range],
    spans: Sequence[range],
    n_core_dims: int,
    out_core_shape: tuple[int, ...] = (),
    dtype: DTypeLike,
    name: str,
    n_samples: NDArray[np.int64] | None = None,
) -> da.Array:
    """Apply a function to overlapping spans of every series in an array, lazily.

    Parameters
    ----------
    function : callable
        Takes a `Block` and a chunk of each of ``others``. Returns ``(*out_core_shape, outputs)``.
    data : numpy or Dask array, shape (*series, *core, time)
        Chunked in any way.
    outputs, spans : sequence of range
        For each block, the outputs that it owes and the positions that it needs, halo included.
    n_samples : ndarray, shape series, optional
        Where each series' padding begins. A source is not asked for it.
    """
    n_series_dims = data.ndim - 1 - n_core_dims
    spans = [range(max(span.start, 0), min(span.stop, data.shape[-1])) for span in spans]
    plan = tuple(zip(outputs, spans, strict=True))
    token = tokenize(data, [(o.start, o.stop, s.start, s.stop) for o, s in plan])
    chunks = [(1,) * size for size in (*data.shape[:n_series_dims], len(plan))]
    meta = np.empty((0,) * len(chunks), object)
    if (source := lineage_of(data).source) is not None and n_core_dims == 1:
        reader = _SourceReader(source, plan, n_samples)
        blocks = da.map_blocks(reader.read, chunks=chunks, meta=meta, name=f"read-{token}")
    else:
        gather = _joins if isinstance(data, da.Array) else _views
        graph = gather(data, plan, data.shape[:n_series_dims], f"gather-{token}")
        blocks = da.Array(graph, f"gather-{token}", chunks, meta=meta)
    return da.map_blocks(  # type: ignore[no-any-return]
        _apply,
        blocks,
        *others,
        function=function,
        n_series_dims=n_series_dims,
        chunks=(*chunks[:-1], *((size,) for size in out_core_shape), tuple(map(len, outputs))),
        new_axis=[n_series_dims + axis for axis in range(len(out_core_shape))] or None,
        meta=np.empty((0,) * (len(chunks) + len(out_core_shape)), dtype),
        name=f"{name}-{tokenize(token, function, others)}",
    )


def _apply(block: Block, *others: Any, function: Any, n_series_dims: int) -> Any:
    return function(block, *others)[(None,) * n_series_dims]


@dataclass(frozen=True)
class _SourceReader:
    """Lets each task read its own halo, so that no samples travel between workers."""

    source: SampleSource
    plan: _Plan
    n_samples: NDArray[np.int64] | None

    def read(self, block_id: tuple[int, int, int]) -> Block:
        subject, location, number = block_id
        outputs, span = self.plan[number]
        stop = span.stop
        if self.n_samples is not None:
            stop = min(stop, int(self.n_samples[subject, location]))
        if stop <= span.start:
            return Block(outputs, np.empty((3, 0), np.float32), span.start)
        return Block(outputs, self.source.read(subject, location, span.start, stop), span.start)


def _views(data: NDArray[Any], plan: _Plan, series: tuple[int, ...], name: str) -> HighLevelGraph:
    """Build one task for each block of an array in memory, without copying it."""
    graph: dict[Any, Any] = {}
    for number, (outputs, span) in enumerate(plan):
        for index in np.ndindex(series):
            key = (name, *index, number)
            view = data[index][..., span.start : span.stop]
            graph[key] = Task(key, Block, outputs, view, span.start)
    return HighLevelGraph.from_collections(name, graph)


def _joins(data: da.Array, plan: _Plan, series: tuple[int, ...], name: str) -> HighLevelGraph:
    """Build one task for each block, which joins the parts of the chunks that it overlaps.

    ``dask.array.overlap`` takes seven tasks a block, and moves block edges without notice when a
    chunk is shorter than the halo.
    """
    data = data.rechunk({k: 1 if k < len(series) else -1 for k in range(data.ndim - 1)})
    edges = np.cumsum((0, *data.chunks[-1]))
    core = (0,) * (data.ndim - 1 - len(series))
    graph: dict[Any, Any] = {}
    for number, (outputs, span) in enumerate(plan):
        sources, cuts = zip(*_overlaps(edges, span), strict=True)
        for index in np.ndindex(series):
            key = (name, *index, number)
            parts = [TaskRef((data.name, *index, *core, source)) for source in sources]
            graph[key] = Task(key, _join, outputs, span.start, len(series), cuts, *parts)
    return HighLevelGraph.from_collections(name, graph, [data])  # type: ignore[list-item]


def _overlaps(edges: NDArray[np.int64], span: range) -> Iterator[tuple[int, slice]]:
    """Yield each chunk that a span overlaps, with the part of it that is needed."""
    first = int(np.searchsorted(edges, span.start, side="right")) - 1
    for chunk in range(first, int(np.searchsorted(edges, span.stop))):
        yield chunk, slice(max(span.start - int(edges[chunk]), 0), span.stop - int(edges[chunk]))


def _join(
    outputs: range, start: int, n_series_dims: int, cuts: Sequence[slice], *chunks: NDArray[Any]
) -> Block:
    parts = [chunk[(0,) * n_series_dims][..., cut] for chunk, cut in zip(chunks, cuts, strict=True)]
    return Block(outputs, parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1), start)
