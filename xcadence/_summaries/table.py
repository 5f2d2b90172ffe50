"""Gather many small sets of rows into one table."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]

# Arrays hold steps per second and g. Tables hold steps per minute and mg.
PER_MINUTE = 60.0
MG_PER_G = 1000.0

# A DataFrame costs milliseconds whatever its size, and a set of rows some kilobytes. Batches of
# this size make the first cost small, and hold a few megabytes.
_BATCH_ROWS, _BATCH_PARTS = 20_000, 500


def join_columns(parts: Sequence[Columns]) -> Columns:
    """Stack one or more sets of rows that have the same columns."""
    # An empty set's types are no guide to those of the others.
    filled = [part for part in parts if _n_rows(part)] or parts[:1]
    if len(filled) == 1:
        return filled[0]
    return {name: _stack([part[name] for part in filled]) for name in filled[0]}


def make_table(parts: Iterable[Columns]) -> pd.DataFrame:
    """Make one DataFrame of all the sets of rows. A DataFrame for each would be far slower."""
    batches: list[Columns] = []
    batcher = RowBatcher(batches.append)
    for part in parts:
        batcher.add(part)
    batcher.flush()
    return pd.DataFrame(join_columns(batches) if batches else {})


class RowBatcher:
    """Takes small sets of rows, and passes them on to `receive` in large ones."""

    def __init__(self, receive: Callable[[Columns], None]) -> None:
        self._receive = receive
        self._parts: list[Columns] = []
        self._n_rows = 0

    def add(self, part: Columns) -> None:
        """Take further rows."""
        self._parts.append(part)
        self._n_rows += _n_rows(part)
        if self._n_rows >= _BATCH_ROWS or len(self._parts) >= _BATCH_PARTS:
            self.flush()

    def flush(self) -> None:
        """Pass on whatever is held."""
        if self._parts:
            self._receive(join_columns(self._parts))
        self._parts, self._n_rows = [], 0


def join_tags(tags: Iterable[str]) -> str:
    """Write a cell of the column ``concerns``."""
    return "; ".join(tags)


def split_tags(cell: str) -> list[str]:
    """Undo `join_tags`."""
    return cell.split("; ") if cell else []


def _n_rows(part: Columns) -> int:
    return len(next(iter(part.values())))


def _stack(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    # Subjects with a clock have dates where the others have numbers, and numpy would convert them.
    if len({array.dtype for array in arrays}) > 1:
        arrays = [np.asarray(pd.Index(array).astype(object)) for array in arrays]
    return np.concatenate(arrays)
