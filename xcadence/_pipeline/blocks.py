"""The only code that knows how blocks get their halos in a Dask graph."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, runtime_checkable

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.task_spec import Task
from numpy.typing import DTypeLike, NDArray

from xcadence._model.chunks import overlapping_chunks
from xcadence._model.lineage import SampleSource, lineage_of
from xcadence._pipeline.frames import overlap
from xcadence._pipeline.graph import Key, TaskGrid, grid_of, task_grid

#: For each block, the outputs that it owes and the positions that it needs, halo included.
BlockPlan = Sequence[tuple[range, range]]


@dataclass(frozen=True)
class Block:
    """What a task gets: the outputs that it owes, and one series' values round them."""

    outputs: range
    #: Time is last. The values may start late or stop early, where all the others are missing.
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


@runtime_checkable
class SparseSource(Protocol):
    """A source of samples that knows where it has none."""

    def spans(self, subject: int, location: int) -> list[range]:
        """Return the positions that may hold data, in order."""


@dataclass(frozen=True)
class SourceSensor:
    """One sensor of a source. A task that has this reads its own halo, so no samples travel."""

    source: SampleSource
    subject: int
    location: int
    #: Only padding follows this position.
    length: int

    def spans(self) -> list[range]:
        """Return the positions that may hold data, in order."""
        spans = [range(self.length)]
        if isinstance(self.source, SparseSource):
            spans = self.source.spans(self.subject, self.location)
        return [held for span in spans if (held := overlap(span, range(self.length)))]

    def read(self, outputs: range, span: range) -> Block:
        """Read as much of a span as may hold data."""
        parts = [part for held in self.spans() if (part := overlap(held, span))]
        if not parts:
            return Block(outputs, np.empty((3, 0), np.float32), span.start)
        start, stop = parts[0].start, parts[-1].stop
        return Block(outputs, self.source.read(self.subject, self.location, start, stop), start)


def lazy_blocks(
    data: Any,
    plan: BlockPlan,
    *,
    n_core_dims: int,
    token: str,
    lengths: NDArray[np.int64] | None = None,
) -> TaskGrid:
    """Cut every series of an array into overlapping `Block` objects, lazily.

    Parameters
    ----------
    data : numpy or Dask array, shape (*series, *core, time)
        Chunked in any way.
    plan : BlockPlan
        Its spans may reach beyond the array.
    n_core_dims : int
        The number of dimensions besides time that a block holds whole.
    token : str
        Identifies the data and the plan.
    lengths : ndarray, shape series, optional
        Where each series' padding begins. Nothing is read from there on.

    Returns
    -------
    TaskGrid, shape (*series, block)
    """
    series = data.shape[: data.ndim - 1 - n_core_dims]
    n_samples = data.shape[-1]
    lengths = np.full(series, n_samples) if lengths is None else lengths.clip(0, n_samples)
    name, shape = f"block-{token}", (*series, len(plan))
    if (source := lineage_of(data).source) is not None and n_core_dims == 1:
        return task_grid(name, shape, partial(_read_task, source, plan, lengths))
    if not isinstance(data, da.Array):
        return task_grid(name, shape, partial(_view_task, data, plan, lengths))
    data = data.rechunk({k: 1 if k < len(series) else -1 for k in range(data.ndim - 1)})
    chunks, edges = grid_of(data), np.cumsum((0, *data.chunks[-1]))
    return task_grid(name, shape, partial(_join_task, chunks, edges, plan, lengths), chunks)


def map_haloed(
    function: Callable[[Block], NDArray[Any]],
    data: Any,
    *,
    outputs: Sequence[range],
    spans: Sequence[range],
    n_core_dims: int,
    out_core_shape: tuple[int, ...] = (),
    dtype: DTypeLike,
    name: str,
) -> da.Array:
    """Apply a function to overlapping spans of every series in an array, lazily.

    The function takes a `Block`, and returns values of shape ``(*out_core_shape, outputs)``.
    ``outputs`` and ``spans`` are the two halves of a `BlockPlan`.
    """
    plan = tuple(zip(outputs, spans, strict=True))
    token = tokenize(data, [(o.start, o.stop, s.start, s.stop) for o, s in plan])
    blocks = lazy_blocks(data, plan, n_core_dims=n_core_dims, token=token)
    series = blocks.shape[:-1]
    chunks = (
        *((1,) * size for size in series),
        *((size,) for size in out_core_shape),
        tuple(map(len, outputs)),
    )
    applied = task_grid(
        f"{name}-{tokenize(token, function)}",
        tuple(map(len, chunks)),
        partial(_apply_task, function, blocks),
        blocks,
    )
    return applied.as_array(chunks, dtype)


def _needs(plan: BlockPlan, lengths: NDArray[np.int64], key: Key) -> tuple[range, range]:
    """Return a block's outputs, and the positions before the padding that it needs."""
    outputs, span = plan[key[-1]]
    start = max(span.start, 0)
    return outputs, range(start, max(start, min(span.stop, int(lengths[key[1:-1]]))))


def _read_task(source: SampleSource, plan: BlockPlan, lengths: NDArray[np.int64], key: Key) -> Task:
    _, subject, location, _ = key
    sensor = SourceSensor(source, subject, location, int(lengths[subject, location]))
    return Task(key, sensor.read, *_needs(plan, lengths, key))


def _view_task(data: NDArray[Any], plan: BlockPlan, lengths: NDArray[np.int64], key: Key) -> Task:
    outputs, span = _needs(plan, lengths, key)
    return Task(key, Block, outputs, data[key[1:-1]][..., span.start : span.stop], span.start)


def _join_task(
    chunks: TaskGrid,
    edges: NDArray[np.int64],
    plan: BlockPlan,
    lengths: NDArray[np.int64],
    key: Key,
) -> Task:
    """Make the task that joins the parts of the chunks that a block overlaps.

    ``dask.array.overlap`` takes seven tasks a block, and moves block edges without notice when a
    chunk is shorter than the halo.
    """
    outputs, span = _needs(plan, lengths, key)
    if not span:
        return Task(key, Block, outputs, np.empty(0, np.float32), span.start)
    series = key[1:-1]
    core = (0,) * (len(chunks.shape) - 1 - len(series))
    numbers, cuts = zip(*overlapping_chunks(edges, span), strict=True)
    parts = [chunks.ref(*series, *core, number) for number in numbers]
    return Task(key, _join, outputs, span.start, len(series), cuts, *parts)


def _join(
    outputs: range, start: int, n_series_dims: int, cuts: Sequence[slice], *chunks: NDArray[Any]
) -> Block:
    parts = [chunk[(0,) * n_series_dims][..., cut] for chunk, cut in zip(chunks, cuts, strict=True)]
    return Block(outputs, parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1), start)


def _apply_task(function: Callable[[Block], NDArray[Any]], blocks: TaskGrid, key: Key) -> Task:
    series = key[1 : len(blocks.shape)]
    return Task(key, _apply, function, blocks.ref(*series, key[-1]), len(series))


def _apply(function: Callable[[Block], NDArray[Any]], block: Block, n_series_dims: int) -> Any:
    return function(block)[(None,) * n_series_dims]
