"""What a lazy array knows about its source, for as long as nobody has changed its values.

Three things make work on a cohort fast, and each needs a fact about an array that cannot be seen
without computing it:

- A task of ``estimate`` reads its own halo, if it knows the *source* of the samples.
- ``write``, ``ingest`` and a run's tables skip what is done already, if each row has a *token*.
- Padding is neither read nor computed, if each row's *length* is known.

Coordinates and attributes survive arithmetic, so they cannot vouch for an array's values. Its Dask
name can, since every operation gives a new one. The facts therefore travel in the array's own
graph, as a layer without tasks that is filed under the array's name. They survive copying and
pickling with the graph, and a derived array, having another name, does not find them. It is then
treated as any other Dask array: more slowly, but rightly.

Other modules build graphs, but only this one draws conclusions from the layers of one.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import dask.array as da
import numpy as np
import xxhash
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import Alias
from numpy.typing import ArrayLike, NDArray

#: How Dask names the operations that only cut and rearrange values. Should it rename one, arrays
#: lose their lineage there, which costs only time.
_SELECTING = ("getitem-", "transpose-", "broadcast_to-", "rechunk-")


class SampleSource(Protocol):
    """Random access to a cohort's samples. It travels with every task, so it must be small."""

    def read(self, subject: int, location: int, start: int, stop: int) -> NDArray[np.float32]:
        """Return one sensor's samples in g, with shape ``(3, stop - start)``; NaN if missing."""


@dataclass(frozen=True)
class Lineage:
    """The facts about an array's rows. A row is one sensor, or one subject; ``None`` is unknown."""

    #: For each row, a string that changes when its values do.
    tokens: NDArray[Any] | None = None
    #: For each row, the position along time from which it holds only padding.
    lengths: NDArray[np.int64] | None = None
    #: What the array's samples are read from, position for position.
    source: SampleSource | None = None
    #: The variables of a result share their tokens, so this tells which of them the array is.
    variable: str | None = None


class _LineageLayer(MaterializedLayer):
    """Carries a `Lineage` in a graph. It has no tasks, so no scheduler ever runs it."""

    def __init__(self, lineage: Lineage) -> None:
        super().__init__({})
        self.lineage = lineage


def make_token(*parts: object) -> str:
    """Digest plain values and arrays. Stores keep tokens, and Dask's change with its version."""
    text = json.dumps(parts, sort_keys=True, default=lambda array: array.tolist())
    return xxhash.xxh3_128_hexdigest(text.encode())


def with_lineage(
    data: da.Array,
    *,
    tokens: ArrayLike | None = None,
    lengths: ArrayLike | None = None,
    source: SampleSource | None = None,
    variable: str | None = None,
) -> da.Array:
    """Return the same array, knowing these facts about itself. See `Lineage` for their meaning."""
    graph = _layered_graph(data)
    if graph is None:
        return data
    lineage = Lineage(
        None if tokens is None else np.asarray(tokens, object),
        None if lengths is None else np.asarray(lengths, np.int64),
        source,
        variable,
    )
    name = _layer_name(data.name)
    graph = HighLevelGraph(
        {**graph.layers, name: _LineageLayer(lineage)}, {**graph.dependencies, name: set()}
    )
    return da.Array(graph, data.name, data.chunks, meta=data)


def lineage_of(data: object) -> Lineage:
    """Return what is known of an array: nothing, unless it is the very array that was described.

    A selection of everything in the same order, such as ``acc.sel(subject=acc.subject)``, counts as
    that array.

    Examples
    --------
    >>> data = with_lineage(da.zeros((2, 10), chunks=(1, 5)), lengths=[10, 4])
    >>> lineage_of(data[[0, 1]]).lengths
    array([10,  4])
    >>> lineage_of(data + 1).lengths is None
    True
    """
    return _nearest_lineage(data, _only_renames) or Lineage()


def origin_of(data: object) -> Lineage:
    """Return what is known of the array from which this one was only cut and rearranged."""
    return _nearest_lineage(data, _only_selects) or Lineage()


def selection_tokens(data: Any, shape: tuple[int, ...]) -> NDArray[Any] | None:
    """Return the tokens of an array's rows, also if it is a selection from an array with tokens.

    The Dask name of such a selection is a hash of its content. It also changes with rows that were
    not selected, which costs a store a comparison and nothing else.
    """
    if (tokens := lineage_of(data).tokens) is not None:
        return tokens.reshape(shape)
    if origin_of(data).tokens is None:
        return None
    return np.array([f"{data.name} {row}" for row in np.ndindex(shape)], object).reshape(shape)


def subject_tokens(variables: Mapping[str, Any]) -> list[str] | None:
    """Identify each subject's values in all of these named arrays, if every one has tokens."""
    lineages = {name: lineage_of(data) for name, data in variables.items()}
    known = [each.tokens for each in lineages.values() if each.tokens is not None]
    if len(known) < len(lineages):
        return None
    shared = make_token({name: each.variable for name, each in lineages.items()})
    rows = np.hstack([tokens.reshape(len(tokens), -1) for tokens in known])
    return [make_token(shared, row) for row in rows]


def is_made_from(data: object, name_prefix: str) -> bool:
    """Tell whether a lazy array needs another, whose Dask name begins with this text."""
    graph = _layered_graph(data)
    return graph is not None and any(str(name).startswith(name_prefix) for name in graph.layers)


def _nearest_lineage(data: Any, may_pass: Callable[[HighLevelGraph, str], bool]) -> Lineage | None:
    """Go back through the operations that ``may_pass`` allows, to an array with a lineage."""
    graph = _layered_graph(data)
    if graph is None:
        return None
    name = data.name
    while not isinstance(layer := graph.layers.get(_layer_name(name)), _LineageLayer):
        parents = graph.dependencies.get(name, ())
        if len(parents) != 1 or not may_pass(graph, name):
            return None
        (name,) = parents
    return layer.lineage


def _only_selects(graph: HighLevelGraph, name: str) -> bool:
    return name.startswith(_SELECTING)


def _only_renames(graph: HighLevelGraph, name: str) -> bool:
    """Tell whether an operation hands on every chunk of its input, untouched and in its place."""
    (parent,) = graph.dependencies[name]
    layer = graph.layers[name]
    return (
        layer.is_materialized()
        and all(
            isinstance(task, Alias) and isinstance(key, tuple) and task.target == (parent, *key[1:])
            for key, task in layer.items()
        )
        and len(layer) == len(graph.layers[parent].get_output_keys())
    )


def _layered_graph(data: object) -> HighLevelGraph | None:
    # With Dask's "array.query-planning" setting, arrays are expressions and have no layers.
    graph = getattr(data, "dask", None) if isinstance(data, da.Array) else None
    return graph if isinstance(graph, HighLevelGraph) else None


def _layer_name(array_name: str) -> str:
    return f"lineage-{array_name}"
