"""The ledger of a stored result: what each of its rows depends on, and how much of it is there."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xcadence._model.lineage import make_token
from xcadence._store.folder import Folder
from xcadence._store.format1 import (
    INTENT,
    FramesJson,
    ResultLedgerJson,
    RowsJson,
    SubjectCoordinates,
)
from xcadence._store.root import Root, read_ledger

#: A row is one sensor's frames, or one subject's. Its kind is its last dimension before time.
RowKind: TypeAlias = Literal["location", "subject"]
ROW_DIMS: dict[RowKind, tuple[str, ...]] = {
    "location": ("subject", "location", "time"),
    "subject": ("subject", "time"),
}
Index: TypeAlias = tuple[int, ...]
#: The token of a row whose lineage is unknown. It matches nothing, not even itself.
UNKNOWN = ""


@dataclass(frozen=True)
class Unit:
    """One chunk of one row, in every variable that has that row."""

    kind: RowKind
    index: Index
    #: They stop where the row's padding begins.
    frames: range
    #: The name of the file that says it is done; ``None`` if its lineage is unknown.
    marker: str | None = None


@dataclass(frozen=True)
class Rows:
    """The rows of one kind. Each array has an item for each row."""

    #: The type of each variable that has such rows.
    dtypes: dict[str, str]
    #: A hash of what the row's values depend on.
    tokens: NDArray[Any]
    #: The frame at which its padding begins.
    stops: NDArray[np.int64]
    #: How many of its frames are known to be in the store. Markers tell of any further ones.
    n_written: NDArray[np.int64]
    #: For the rows that have any, the chunks before the stop that are missing data, and not stored.
    empty: dict[Index, frozenset[int]] = field(default_factory=dict)

    def select(self, subjects: list[int], locations: list[int]) -> Self:
        """Return the rows at these positions."""
        positions = (subjects, locations)[: self.stops.ndim]
        renumbered = [{old: new for new, old in enumerate(each)} for each in positions]
        empty = {
            tuple(numbers[k] for numbers, k in zip(renumbered, index, strict=True)): chunks
            for index, chunks in self.empty.items()
            if all(k in numbers for numbers, k in zip(renumbered, index, strict=True))
        }
        at = np.ix_(*positions)
        return type(self)(self.dtypes, self.tokens[at], self.stops[at], self.n_written[at], empty)


@dataclass(frozen=True, kw_only=True, eq=False)
class ResultLedger:
    """What a store holds, or will hold once it is finished."""

    #: The result's attributes, less its sources.
    parameters: dict[str, Any]
    #: The times of the first two frames.
    first_ns: list[int]
    chunk_frames: int
    #: The number of the first frame, if the result has a lazy index.
    first_number: int | None = None
    subjects: list[str]
    locations: list[str]
    #: These three have an item for each subject.
    checksums: list[list[str]]
    clocks: list[str]
    coordinates: list[SubjectCoordinates]
    rows: dict[RowKind, Rows] = field(default_factory=dict)

    def names(self, index: Index) -> tuple[str, ...]:
        """Return a row's subject and, if it has one, its location."""
        return self.subjects[index[0]], *(self.locations[column] for column in index[1:])

    def indices(self, kind: RowKind) -> dict[tuple[str, ...], Index]:
        """Return the position of each row of a kind, by its names."""
        return {self.names(index): index for index in np.ndindex(self.rows[kind].stops.shape)}

    def units(self, kind: RowKind, index: Index, frames: range) -> list[Unit]:
        """Return the units that hold these frames of a row, less those in its long gaps."""
        length, token = self.chunk_frames, self.rows[kind].tokens[index]
        units = []
        for start in range(frames.start - frames.start % length, frames.stop, length):
            stop = min(start + length, frames.stop)
            if start // length not in self.rows[kind].empty.get(index, ()):
                marker = make_token(self.names(index), start, stop, token) if token else None
                units.append(Unit(kind, index, range(start, stop), marker))
        return units

    def unwritten_units(self) -> Iterator[list[Unit]]:
        """Yield, for each row that is not whole, the units that it lacks or that have markers."""
        for kind, rows in self.rows.items():
            for index in map(tuple, np.argwhere(rows.n_written < rows.stops).tolist()):
                frames = range(int(rows.n_written[index]), int(rows.stops[index]))
                yield self.units(kind, index, frames)

    def n_unwritten_units(self) -> int:
        """Count what `unwritten_units` yields, without making it."""
        total, length = 0, self.chunk_frames
        for rows in self.rows.values():
            firsts, is_due = rows.n_written // length, rows.n_written < rows.stops
            total += int((-(-rows.stops // length) - firsts)[is_due].sum())
            for index, numbers in rows.empty.items():
                total -= sum(number >= firsts[index] for number in numbers) if is_due[index] else 0
        return int(total)

    def finished(self) -> Self:
        """Return the same with every row whole."""
        whole = {kind: replace(rows, n_written=rows.stops) for kind, rows in self.rows.items()}
        return replace(self, rows=whole)

    def to_json(self) -> ResultLedgerJson:
        """Return the form that is stored."""
        frames = FramesJson(first_ns=self.first_ns, chunk=self.chunk_frames)
        if self.first_number is not None:
            frames["first_number"] = self.first_number
        content = ResultLedgerJson(
            parameters=self.parameters,
            variables={},
            frames=frames,
            subjects=self.subjects,
            locations=self.locations,
            checksums=self.checksums,
            rows={},
            clocks=self.clocks,
            coordinates=self.coordinates,
        )
        for kind, rows in self.rows.items():
            for name, dtype in rows.dtypes.items():
                content["variables"][name] = [dtype, *ROW_DIMS[kind]]
            content["rows"][kind] = RowsJson(tokens=rows.tokens.tolist(), stops=rows.stops.tolist())
            if not np.array_equal(rows.n_written, rows.stops):
                content["rows"][kind]["written"] = rows.n_written.tolist()
            if rows.empty:
                gaps = sorted(rows.empty.items())
                content["rows"][kind]["empty"] = [[list(at), sorted(each)] for at, each in gaps]
        return content

    @classmethod
    def from_json(cls, content: ResultLedgerJson) -> Self:
        """Undo `to_json`."""
        rows = {}
        for kind, dims in ROW_DIMS.items():
            if stored := content["rows"].get(kind):
                variables = content["variables"].items()
                rows[kind] = Rows(
                    dtypes={name: dtype for name, (dtype, *own) in variables if own == list(dims)},
                    tokens=np.array(stored["tokens"], object),
                    stops=np.array(stored["stops"], np.int64),
                    n_written=np.array(stored.get("written", stored["stops"]), np.int64),
                    empty={tuple(at): frozenset(each) for at, each in stored.get("empty", [])},
                )
        subjects = content["subjects"]
        return cls(
            parameters=content["parameters"],
            first_ns=content["frames"]["first_ns"],
            chunk_frames=content["frames"]["chunk"],
            first_number=content["frames"].get("first_number"),
            subjects=subjects,
            locations=content["locations"],
            checksums=content["checksums"],
            clocks=content.get("clocks", ["" for _ in subjects]),
            coordinates=content.get("coordinates") or [{} for _ in subjects],
            rows=rows,
        )


def read_result_ledger(folder: Folder, root: Root | None) -> ResultLedger | None:
    """Return what a store of a result holds, finished or not; ``None`` if nothing is on record."""
    if root is None:
        return None
    if not root.is_finished and (intent := folder.read_json(INTENT)):
        # Release 1.0.0 was stopped here. It may have changed any row, so none of them is trusted.
        ledger = ResultLedger.from_json(intent)
        for rows in ledger.rows.values():
            rows.tokens[...], rows.n_written[...] = UNKNOWN, 0
        return ledger
    content = read_ledger(folder, root)
    return None if content is None else ResultLedger.from_json(content)
