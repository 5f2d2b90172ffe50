"""What every format's reader provides: a header, timed pieces and a tally of damage."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xcadence._model.errors import InputError
from xcadence._model.units import check_positive, check_rate, check_timezone, to_g_factor
from xcadence._readers.damage import Damage
from xcadence._readers.files import folder_files, open_binary
from xcadence._readers.formats.fields import check_utc_offset
from xcadence._readers.hashing import RunningHash

#: The options that say how a table is written, and those that a device's own file settles too.
TABLE_LAYOUT = ("time_column", "time_format", "separator", "decimal", "encoding")
STATED_BY_DEVICES = (*TABLE_LAYOUT, "axis_columns", "units", "counts_per_g")

#: How many levels of folders are searched for the files of a recording that is a folder.
_FOLDER_DEPTH = 4


class NotARecordingError(InputError):
    """A file that holds no acceleration at all. In a folder, it is skipped and not a failure."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user said about a file. ``None`` leaves the matter to the file itself."""

    rate: float | None = None
    units: str | None = None
    counts_per_g: float | None = None
    timezone: str | None = None
    utc_offset: str | None = None
    time_column: str | int | None = None
    time_format: str | None = None
    axis_columns: Mapping[str, Sequence[str | int]] | Sequence[str | int] | None = None
    label_column: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None


def check_options(options: ReadOptions) -> ReadOptions:
    """Refuse options that would be wrong for any file, before one is blamed for them."""
    if options.rate is not None:
        check_rate(options.rate)
    if options.units is not None:
        to_g_factor(options.units)
    if options.timezone is not None:
        check_timezone(options.timezone)
    if options.utc_offset is not None:
        check_utc_offset(options.utc_offset)
    if options.counts_per_g is not None:
        check_positive("counts_per_g", options.counts_per_g)
        if options.units is not None:
            raise InputError(
                f"Got both units={options.units!r} and counts_per_g={options.counts_per_g!r}, but "
                "values have one scale. Give counts_per_g for raw counts, and units otherwise."
            )
    return options


@contextmanager
def naming_errors(path: Path) -> Iterator[None]:
    """Let every error in reading a file be an ``InputError`` that names it."""
    try:
        yield
    except InputError as error:
        if str(path) in str(error):
            raise
        raise type(error)(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror or error}). Check its permissions, or copy it "
            "again."
        ) from error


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
    #: Whether the stamps were made from UTC with that offset, so that no zone can contradict it.
    is_offset_certain: bool = False
    timezone: str = ""
    #: Whether the stamps are wall-clock times, whose jumps at a change of the clocks a zone undoes.
    follows_clock_changes: bool = False
    #: When the clock was set, on that clock. With a zone's name, this decides its offset.
    configured_ns: int | None = None
    #: How far a stamp may lie from the moment at which its sample was taken.
    stamp_error_seconds: float = 0.001
    #: For a device that writes many files for one person: whose this one is, by the name of it.
    subject: str = ""
    #: What to call the source, where the last part of its path is the same as that of its siblings.
    source_name: str = ""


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
    r"""The reader of one format. Another package adds a format with a subclass.

    A subclass sets `name` and `suffixes`, and defines `recognises` and `pieces`. It only decodes:
    xcadence unpacks compressed files, drops wrong stamps, measures the rate, finds the gaps and
    puts the samples on an even grid. Name the subclass in the entry-point group
    ``xcadence.readers``, and `read`, `ingest` and the commands will use it.

    Parameters
    ----------
    path : pathlib.Path
        The file, or a folder that is one recording.
    options
        What the user said. Its attributes, such as ``rate`` and ``counts_per_g``, are the options
        of `read`, and are ``None`` unless they were given.

    Attributes
    ----------
    name : str
        The format's name, for messages and for the record of each file.
    suffixes : tuple of str
        The usual endings of its files' names, in lower case, such as ``(".cwa",)``. They are left
        out of subjects' names, and never decide the format.
    damage
        What was wrong with the file. Call ``damage.note(sentence)``, or ``damage.add(what, count)``
        with a phrase in the plural. Each kind becomes one `DataWarning`.

    Notes
    -----
    A reader that overrides ``__init__`` should read only the file's beginning there, and call
    `describe`. For a file that cannot be used, raise `InputError` with the cause and the remedy.

    Examples
    --------
    >>> import numpy as np
    >>> import xcadence as xc
    >>> class Logger(xc.Reader):
    ...     name, suffixes = "Logger", (".log",)
    ...
    ...     @staticmethod
    ...     def recognises(path, head):
    ...         return head.startswith(b"LOGGER\n")
    ...
    ...     def pieces(self):
    ...         record = np.dtype([("time", "<M8[ms]"), ("counts", "<i2", 3)])
    ...         with self.open() as file:
    ...             file.readline()
    ...             while data := file.read(100_000 * record.itemsize):
    ...                 rows = np.frombuffer(data, record, len(data) // record.itemsize)
    ...                 yield self.piece(rows["time"], rows["counts"] / 256)
    """

    name: ClassVar[str] = ""
    suffixes: ClassVar[tuple[str, ...]] = ()
    #: The options that mean nothing to this format. A user who gives one is told so.
    _unused_options: ClassVar[tuple[str, ...]] = ()

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self.options = options
        self.header = Header(format=self.name)
        self.damage = Damage()
        self._hash = RunningHash()
        self._note_unused(self._unused_options)

    @staticmethod
    @abstractmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell this format by its content, quickly.

        Parameters
        ----------
        path : pathlib.Path
            Any file or folder that the user gave, or that lies in a folder that they gave.
        head : bytes
            The file's first 64 kB, unpacked. It is empty for a folder.
        """

    @abstractmethod
    def pieces(self) -> Iterator[Samples | Idle]:
        """Yield the recording from its beginning, a few megabytes at a time, made by `piece`."""

    def open(self) -> BinaryIO:
        """Open the file at its beginning, unpacked if it is compressed or zipped."""
        return open_binary(self.path, self.damage, self._hash)

    def files(self) -> list[Path]:
        """List the files that are read. A change in any other file changes no result."""
        return folder_files(self.path, _FOLDER_DEPTH) if self.path.is_dir() else [self.path]

    def _note_unused(self, names: Sequence[str]) -> None:
        """Tell the user of any of these options that they gave."""
        unused = [name for name in names if getattr(self.options, name) is not None]
        # Every reader gives g, so that unit is no news.
        if "units" in unused and to_g_factor(str(self.options.units)) == 1:
            unused.remove("units")
        if unused:
            self.damage.note(
                f"The format {self.name} has no use for {' or '.join(unused)}, so the file was "
                "read as it describes itself."
            )

    def describe(
        self,
        *,
        locations: Sequence[str] = ("",),
        nominal_rate: float | None = None,
        has_clock: bool = True,
        utc_offset_seconds: int | None = None,
        is_offset_certain: bool = False,
        stamp_error_seconds: float = Header.stamp_error_seconds,
    ) -> None:
        """Say what the file states of itself. Never pass on a wearer's personal details.

        Parameters
        ----------
        locations : sequence of str
            Where each sensor in the file was worn; empty where the file does not say.
        nominal_rate : float, optional
            The rate that the device was set to, in Hz. The true one is measured from the stamps.
        has_clock : bool
            False if the stamps count from an arbitrary zero, and so give no date.
        utc_offset_seconds : int, optional
            How far the stamps' clock is ahead of UTC.
        is_offset_certain : bool
            True if the stamps were made from UTC. Otherwise the offset is only what the device was
            told, and is checked against the user's time zone.
        stamp_error_seconds : float
            How far a stamp may lie from the moment at which its sample was taken.
        """
        self.header = replace(
            self.header,
            locations=tuple(locations),
            nominal_rate=None if nominal_rate is None else check_rate(nominal_rate),
            has_clock=has_clock,
            utc_offset_seconds=utc_offset_seconds,
            is_offset_certain=is_offset_certain,
            stamp_error_seconds=stamp_error_seconds,
        )

    def piece(self, time: ArrayLike, values: ArrayLike) -> Samples:
        """Make a piece of the recording from consecutive samples.

        Parameters
        ----------
        time : array of datetime64 or timedelta64, shape (n,)
            Each sample's stamp, on the device's clock; timedelta64 if that has no date. Samples
            stamped NaT are left out.
        values : array, shape (n, 3) or (n, location, 3)
            Acceleration along x, y and z, in g; NaN where it is missing.
        """
        stamps, rows = np.asarray(time), np.asarray(values)
        if stamps.dtype.kind not in "mM" or stamps.ndim != 1:
            raise TypeError(
                f"Got times of type {stamps.dtype} and shape {stamps.shape}, but a row of "
                "datetime64 or timedelta64 is needed, so that their unit is known."
            )
        shape = (len(stamps), len(self.header.locations), 3)
        if rows.shape != shape and (rows.shape, shape[1]) != ((len(stamps), 3), 1):
            needed = (len(stamps), 3) if shape[1] == 1 else shape
            raise TypeError(f"Got values of shape {rows.shape}, but {needed} is needed.")
        with np.errstate(over="ignore", invalid="ignore"):
            by_axis = rows.reshape(shape).transpose(1, 2, 0).astype(np.float32, order="C")
        if (is_infinite := np.isinf(by_axis)).any():
            by_axis[is_infinite] = np.nan
        if stamps.dtype.kind == "m":
            self.header = replace(self.header, has_clock=False)
        has_stamp = ~np.isnat(stamps)
        self.damage.add("Samples without a time were left out", int((~has_stamp).sum()))
        time_ns = stamps.astype(f"{stamps.dtype.kind}8[ns]", copy=False).view(np.int64)
        return Samples(time_ns, by_axis)[has_stamp]


AnyReader = TypeVar("AnyReader", bound=Reader)


def fresh_copy(reader: AnyReader) -> AnyReader:
    """Copy an opened reader for a pass over its file, with a tally of damage of its own."""
    copied = copy(reader)
    copied.damage = deepcopy(reader.damage)
    return copied
