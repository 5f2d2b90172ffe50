"""What is known of where a lazy array came from, for as long as nobody has changed it.

Coordinates and attributes survive arithmetic, so they cannot vouch for an array's values. A Dask
array's last graph layer can: any operation adds a new one. Facts are therefore tied to that
layer, and forgotten with it.
"""

import json
import weakref
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xxhash
from numpy.typing import NDArray


@dataclass(frozen=True)
class _Lineage:
    tokens: NDArray[Any]
    source: Any


_BY_LAYER: dict[int, _Lineage] = {}
_SELECTING = ("getitem-", "transpose-", "broadcast_to-", "rechunk-")


def make_token(*parts: object) -> str:
    """Digest plain values and arrays. Stores keep tokens, and Dask's change with its version."""
    text = json.dumps(parts, sort_keys=True, default=lambda array: array.tolist())
    return xxhash.xxh3_128_hexdigest(text.encode())


def record_lineage(data: da.Array, tokens: NDArray[Any], source: Any = None) -> da.Array:
    """Note a token for each row of an array, and the source that it reads, if there is one."""
    layer = data.dask.layers[data.name]
    _BY_LAYER[id(layer)] = _Lineage(np.asarray(tokens, dtype=object), source)
    weakref.finalize(layer, _BY_LAYER.pop, id(layer), None)
    return data


def row_tokens(data: object) -> NDArray[Any] | None:
    """Return a string for each sensor (or subject) that changes only when its values do."""
    lineage = _lineage_of(data)
    return lineage.tokens if lineage else None


def source_of(data: object) -> Any:
    """Return the ``SampleSource`` whose samples these are, or ``None``."""
    lineage = _lineage_of(data)
    return lineage.source if lineage else None


def is_selection(data: object) -> bool:
    """Tell whether an array was only cut and rearranged from a source's samples."""
    if not isinstance(data, da.Array):
        return False
    name = data.name
    while id(data.dask.layers[name]) not in _BY_LAYER:
        parents = data.dask.dependencies[name]
        # Should Dask rename an operation, the answer is "no", which costs only time.
        if len(parents) != 1 or not name.startswith(_SELECTING):
            return False
        (name,) = parents
    return True


def _lineage_of(data: object) -> _Lineage | None:
    if not isinstance(data, da.Array):
        return None
    return _BY_LAYER.get(id(data.dask.layers.get(data.name)))
