"""Dask graphs whose tasks are made only when they are to be run.

A cohort has millions of blocks, and a short walk has one. Dask's own ``map_blocks`` is lazy too,
but it costs a millisecond to call, and hands every task the arguments of all the others.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Set
from dataclasses import dataclass
from itertools import product
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph, Layer, MaterializedLayer
from dask.task_spec import Alias, DataNode, Task, TaskRef
from numpy.typing import DTypeLike

from xcadence._model.errors import InputError

#: A grid's name, and then a task's index in it.
Key = tuple[Any, ...]


@dataclass(frozen=True)
class TaskGrid:
    """One task for each index of a shape, in a graph that also holds all that they need."""

    name: str
    shape: tuple[int, ...]
    graph: HighLevelGraph

    def ref(self, *index: int) -> TaskRef:
        """Stand for a task's result among the arguments of another."""
        return TaskRef((self.name, *index))

    def task(self, *index: int) -> Task:
        """Return a task itself. As an argument of another, it runs as a part of that one."""
        task: Task = self.graph.layers[self.name][(self.name, *index)]
        return task

    def as_array(self, chunks: tuple[tuple[int, ...], ...], dtype: DTypeLike) -> da.Array:
        """Present the tasks' results as the chunks of an array."""
        if dask.config.get("array.query-planning", None):
            raise InputError(
                "Dask's experimental setting array.query-planning is on, but xcadence needs "
                "ordinary Dask arrays. Take it out of Dask's configuration, and start Python again."
            )
        return da.Array(self.graph, self.name, chunks, meta=np.empty((0,) * len(chunks), dtype))


def task_grid(
    name: str, shape: tuple[int, ...], make_task: Callable[[Key], Task], *inputs: TaskGrid
) -> TaskGrid:
    """Describe tasks that may refer to those of ``inputs``. ``make_task`` must be picklable."""
    layers: dict[str, Any] = {}
    dependencies: dict[str, Any] = {}
    for grid in inputs:
        layers |= grid.graph.layers
        dependencies |= grid.graph.dependencies
    layers[name] = _GridLayer(name, shape, make_task)
    dependencies[name] = {grid.name for grid in inputs}
    return TaskGrid(name, shape, HighLevelGraph(layers, dependencies))


def grid_of(data: da.Array) -> TaskGrid:
    """Return the tasks that make an array's chunks."""
    graph = data.__dask_graph__()
    if not isinstance(graph, HighLevelGraph):
        graph = HighLevelGraph.from_collections(data.name, graph)
    return TaskGrid(data.name, data.numblocks, graph)


def computed_afresh(data: da.Array) -> da.Array:
    """Return an equal array that shares no task with the given one.

    Where two passes read the same chunks and one waits for the other, Dask keeps every chunk in
    memory in between. With this, it computes them twice instead. ``dask.graph_manipulation.clone``
    has the same aim, but does not follow the references inside `Task` objects.
    """
    tasks = dict(da.optimize(data.__dask_graph__(), data.__dask_keys__()))
    if not _is_self_contained(tasks, data):
        # Chunks that a cluster holds cost nothing to share, and its shuffles depend on their keys.
        return data
    keys: dict[Any, Any] = {
        key: (f"again-{key[0]}", *key[1:]) if isinstance(key, tuple) else f"again-{key}"
        for key in tasks
    }
    copies = {keys[key]: task.substitute(keys, key=keys[key]) for key, task in tasks.items()}
    return da.Array(copies, f"again-{data.name}", data.chunks, meta=data)


def _is_self_contained(tasks: dict[Any, Any], data: da.Array) -> bool:
    """Tell whether plain tasks make all of an array's chunks, with nothing from outside."""
    return all(key in tasks for key in flatten(data.__dask_keys__())) and all(
        type(task) in (Task, Alias, DataNode)
        and all(needed != key and needed in tasks for needed in task.dependencies)
        for key, task in tasks.items()
    )


class _GridLayer(Layer):
    """A mapping from keys to tasks that holds none of them."""

    # Dask would otherwise make every task, to see whether it is of the old kind, a tuple.
    has_legacy_tasks = False

    def __init__(self, name: str, shape: tuple[int, ...], make_task: Callable[[Key], Task]) -> None:
        super().__init__()
        self._name, self._shape, self._make_task = name, shape, make_task

    def __contains__(self, key: object) -> bool:
        return (
            isinstance(key, tuple)
            and len(key) == len(self._shape) + 1
            and key[0] == self._name
            and all(0 <= at < size for at, size in zip(key[1:], self._shape, strict=True))
        )

    def __getitem__(self, key: Any) -> Task:
        if key not in self:
            raise KeyError(key)
        return self._make_task(key)

    def __iter__(self) -> Iterator[Any]:
        return product([self._name], *map(range, self._shape))

    def __len__(self) -> int:
        return math.prod(self._shape)

    def is_materialized(self) -> bool:
        return False

    def get_output_keys(self) -> Set[Any]:
        return self.keys()

    def cull(
        self, keys: set[Any], all_hlg_keys: Collection[Any]
    ) -> tuple[Layer, Mapping[Any, Any]]:
        tasks = {key: self._make_task(key) for key in keys if key in self}
        # Once no key is left to look for, Dask keeps all the remaining layers whole, which for a
        # cohort is millions of tasks. A key that no layer holds makes it go on culling.
        needs = {key: {*task.dependencies, "no-such-task"} for key, task in tasks.items()}
        return MaterializedLayer(tasks, annotations=self.annotations), needs
