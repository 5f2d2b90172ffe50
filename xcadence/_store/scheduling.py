"""Running batches of tasks on whichever Dask client or scheduler is active."""

import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import dask.callbacks
import dask.threaded
from dask.base import get_scheduler
from dask.system import CPU_COUNT
from dask.task_spec import DataNode, Task

from xcadence._model.progress import Progress

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")
#: Enough to keep a large cluster busy, and few enough for its scheduler to take in at once.
_TASKS_PER_BATCH = 1024
_QUICK_ITEMS_PER_TASK = 32


@dataclass
class TaskBatch:
    """A small graph, and the keys in it that are wanted."""

    graph: dict[Any, Any] = field(default_factory=dict)
    keys: list[str] = field(default_factory=list)

    def add(self, stage: str, function: Callable[..., Any], *arguments: Any) -> str:
        """Add a wanted task and return its key, a fresh one that no earlier run can answer for."""
        key = f"{stage.lower().replace(' ', '_')}-{uuid.uuid4().hex}"
        self.graph[key] = Task(key, function, *arguments)
        self.keys.append(key)
        return key


def n_threads() -> int:
    """Return how many tasks can run at once, at present."""
    if client := _active_client():
        return int(sum(client.nthreads().values()))
    return int(dask.config.get("num_workers", None) or CPU_COUNT)


def run_batches(batches: Iterable[TaskBatch], on_done: Callable[[str, Any], None]) -> None:
    """Run batches that are built as they are needed, passing on each wanted key and its value."""
    if client := _active_client():
        _run_on_cluster(client, batches, on_done)
        return
    get = get_scheduler() or dask.threaded.get
    for batch in batches:
        waiting = set(batch.keys)

        def report(key: Any, value: Any, *_: Any, waiting: set[str] = waiting) -> None:
            if key in waiting:
                waiting.remove(key)
                on_done(key, value)

        with dask.callbacks.Callback(posttask=report):
            values = get(batch.graph, batch.keys)
        # Not every scheduler calls back.
        for key, value in zip(batch.keys, values, strict=True):
            report(key, value)


def run_each(
    function: Callable[[_Item], _Outcome],
    items: Sequence[_Item],
    stage: str,
    progress: Progress | None,
    *,
    in_parallel: bool = True,
    are_quick: bool = False,
) -> list[_Outcome]:
    """Call a function on each item, and return the outcomes in order.

    Items that ``are_quick`` share tasks, since a task of its own would cost more than one of them.
    """
    size = 1
    if are_quick and items:
        size = max(1, min(len(items) // (4 * max(n_threads(), 1)), _QUICK_ITEMS_PER_TASK))
    groups = [items[first : first + size] for first in range(0, len(items), size)]
    batches = [TaskBatch() for _ in range(0, len(groups), _TASKS_PER_BATCH)]
    for number, group in enumerate(groups):
        batch = batches[number // _TASKS_PER_BATCH]
        batch.add(stage, _call_each, DataNode(None, function), DataNode(None, group))
    outcomes: dict[str, list[_Outcome]] = {}

    def collect(key: str, of_group: list[_Outcome]) -> None:
        outcomes[key] = of_group
        if progress:
            progress(stage, min(len(outcomes) * size, len(items)), len(items))

    if progress and items:
        progress(stage, 0, len(items))
    keys = [key for batch in batches for key in batch.keys]
    if in_parallel:
        run_batches(batches, collect)
    else:
        for key, group in zip(keys, groups, strict=True):
            collect(key, _call_each(function, group))
    return [outcome for key in keys for outcome in outcomes[key]]


def _call_each(function: Callable[[_Item], _Outcome], items: Sequence[_Item]) -> list[_Outcome]:
    return [function(item) for item in items]


def _active_client() -> Any:
    """Return the ``distributed`` client that Dask would use, if any."""
    owner = getattr(get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "nthreads") else None


def _run_on_cluster(
    client: Any, batches: Iterable[TaskBatch], on_done: Callable[[str, Any], None]
) -> None:
    """Keep up to two batches submitted, so that workers do not idle at the end of each."""
    from distributed import KilledWorker, as_completed

    finished = as_completed(loop=client.loop)
    running: dict[str, Any] = {}

    def wait_until(n_running: int) -> None:
        while len(running) > n_running:
            future = next(finished)
            on_done(future.key, future.result())
            running.pop(future.key).release()

    try:
        for batch in batches:
            wait_until(len(batch.keys))
            futures = client.get(batch.graph, batch.keys, sync=False)
            running.update(zip(batch.keys, futures, strict=True))
            finished.update(futures)
        wait_until(0)
    except KilledWorker as error:
        raise OSError(
            f"Workers died {error.allowed_failures + 1} times over the same task, most likely for "
            "lack of memory. Give each 1 GB or more and run the same again; finished work is kept."
        ) from None
    finally:
        for future in running.values():
            future.release()
