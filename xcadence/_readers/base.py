"""What every format's reader provides: a header, timed pieces and a list of damage."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from xcadence._model.errors import InputError

NS_PER_SECOND = 1_000_000_000


class NotARecordingError(InputError):
    """A file that holds no acceleration at all. In a folder, it is skipped and not a failure."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user said about a file. ``None`` leaves the matter to the file itself."""

    rate: float | None = None
    units: str | None = None
    timezone: str | None = None
    utc_offset: str | None = None
    time_column: str | int | None = None
    time_format: str | None = None
    axis_columns: Mapping[str, Sequence[str | int]] | Sequence[str | int] | None = None
    label_column: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True, kw_only=True)
class Header:
    """What a file says of itself, less any personal details."""

    format: str
    #: One name for each sensor in the file; empty where the file does not say.
    locations: tuple[str, ...] = ("",)
    nominal_rate: float | None = None
    #: Whether stamps count from 1970 on the recording's own clock, not from an arbitrary zero.
    has_clock: bool = True
    utc_offset_seconds: int | None = None
    timezone: str = ""
    #: When the clock was set, on that clock. With a zone's name, this decides its offset.
    configured_ns: int | None = None
    #: How far a stamp may lie from the moment at which its sample was taken.
    stamp_error_seconds: float = 0.001


@dataclass(frozen=True)
class Samples:
    """Consecutive rows of a file, each with its stamp. They may hold gaps and wrong stamps."""

    #: Shape ``(n,)``.
    time_ns: NDArray[np.int64]
    #: Shape ``(location, 3, n)``, in g; NaN where a value is missing.
    values: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.time_ns)

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> "Samples":
        if isinstance(rows, slice):
            return Samples(self.time_ns[rows], self.values[..., rows])
        return self if rows.all() else Samples(self.time_ns[rows], self.values.compress(rows, -1))

    @staticmethod
    def join(parts: Sequence["Samples"]) -> "Samples":
        """Put rows one after another."""
        return Samples(
            np.concatenate([part.time_ns for part in parts]),
            np.concatenate([part.values for part in parts], axis=-1),
        )


@dataclass(frozen=True)
class Idle:
    """A span of idle sleep: known stillness, which reads as the last value held."""

    start_ns: int
    end_ns: int


class Reader(ABC):
    """One source, opened. Opening reads only its beginning, and raises ``InputError`` early."""

    header: Header

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self.options = options
        #: One sentence for each kind of damage that ``pieces`` worked round.
        self.damage: list[str] = []

    @staticmethod
    @abstractmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell this format by content: its first 64 kB, unzipped, or nothing for a folder."""

    @abstractmethod
    def pieces(self) -> Iterator[Samples | Idle]:
        """Yield the source from its beginning, in file order, a few megabytes at a time."""
