"""A table as batches of Arrow columns, whatever holds it, and a tally of its faults."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

import pyarrow as pa

from xcadence._model.errors import InputError

#: Columns by position. A row that was damaged is null in all of them.
RowBatch = dict[int, pa.Array]


class Faults:
    """Counts each kind of fault, so that a million bad rows make one sentence."""

    def __init__(self) -> None:
        #: Faults that need no count.
        self.notes: list[str] = []
        self._counted: dict[str, tuple[int, str]] = {}

    def add(self, what: str, count: int, example: str) -> None:
        """Count ``what``, a plural phrase, and keep its first example."""
        if count:
            before, first = self._counted.get(what, (0, example))
            self._counted[what] = before + count, first

    def sentences(self) -> list[str]:
        """Say what was found."""
        counted = self._counted.items()
        return [f"{what}: {n:,} (first: {first})." for what, (n, first) in counted] + self.notes


class Table(ABC):
    """Columns that can be read from their beginning any number of times."""

    #: One for each column; all empty if the table has no header.
    names: list[str]

    @abstractmethod
    def batches(self, columns: Sequence[int], faults: Faults) -> Iterator[RowBatch]:
        """Yield the given columns, a few megabytes at a time, and never an empty batch."""

    @cached_property
    def sample(self) -> RowBatch:
        """The first rows of every column."""
        for batch in self.batches(range(len(self.names)), Faults()):
            return batch
        raise InputError("The table has no rows. Export the recording again.")
