"""A source: one file, or a folder that is one recording, and whose recording it holds."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from xcadence._model.errors import InputError
from xcadence._model.names import clean_name
from xcadence._model.recording import DEFAULT_LOCATION
from xcadence._readers.base import Reader, ReadOptions, fresh_copy
from xcadence._readers.files import strip_packing
from xcadence._readers.registry import known_suffixes, open_reader

#: Suffixes that are dropped wherever they stand, as in the export ``P01.cwa.csv``. The list is
#: fixed, because a new format must not rename a subject that is in a store already.
_INNER_SUFFIXES = {
    *(".agdc", ".bin", ".cwa", ".gt3x"),
    *(".csv", ".gz", ".parquet", ".tsv", ".txt", ".zip"),
}


@dataclass(frozen=True)
class Source:
    """A file, or a folder that is one recording, with a location for each sensor in it."""

    path: Path
    subject: str
    locations: tuple[str, ...]
    options: ReadOptions = field(default_factory=ReadOptions)
    #: Whether the format says whose it is, so that namesakes in other folders are the same person.
    is_subject_stated: bool = field(default=False, kw_only=True)
    #: Stands in for the last part of the path, where that would not tell it from its siblings.
    longer_name: str = field(default="", kw_only=True)
    #: The reader that named it, if that was kept to save opening the file again.
    opened: Reader | None = field(default=None, repr=False, compare=False, kw_only=True)

    @property
    def name(self) -> str:
        """The file's name, without the folders that lead to it."""
        return self.longer_name or self.path.name

    def open(self) -> Reader:
        """Open the source at its beginning."""
        if self.opened is not None and self.opened.options == self.options:
            return fresh_copy(self.opened)
        return open_reader(self.path, self.options)

    def __dask_tokenize__(self) -> tuple[object, ...]:
        """Identify the source to Dask, which would otherwise try to hash its reader."""
        return (str(self.path), self.subject, self.locations, repr(self.options))

    def __getstate__(self) -> dict[str, object]:
        """Leave the reader behind: another process opens the file for itself."""
        return {**vars(self), "opened": None}


def to_path(path: object) -> Path:
    """Return a local path that the user gave."""
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        got = repr(path) if isinstance(path, str) else f"a {type(path).__name__}"
        raise InputError(f"Got {got}, but a file's path is needed. For arrays, use xc.from_array.")
    if "://" in str(path):
        raise InputError(
            f"Got {path}, but device files must be local. Download it, or name its web folder as "
            "the url of a catalog."
        )
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for "~name.csv")


def name_source(
    path: Path,
    options: ReadOptions,
    *,
    subject: str | None = None,
    location: str | None = None,
    keep_open: bool = False,
) -> Source:
    """Open a file to name its sensors: by default after the file and by what its header says.

    With ``keep_open``, the source holds on to what was learnt of the file. That is never an open
    file, but it can be as large as the file, so it suits one file or a few small ones.
    """
    reader = open_reader(path, options)
    path, header = reader.path, reader.header
    if location is not None and len(header.locations) > 1:
        raise InputError(
            f"{path} holds the sensors {', '.join(header.locations)}, but was given the one "
            f"location {location!r}. Leave the location out, or choose one sensor with "
            "axis_columns."
        )
    locations = header.locations if location is None else (str(location),)
    return Source(
        path.absolute(),
        clean_name((header.subject or bare_name(path)) if subject is None else subject),
        tuple(clean_name(name or DEFAULT_LOCATION) for name in locations),
        reader.options,
        is_subject_stated=bool(header.subject),
        longer_name=header.source_name,
        opened=reader if keep_open else None,
    )


def bare_name(path: Path) -> str:
    """Return a file's name without its extensions.

    Examples
    --------
    >>> bare_name(Path("P.01.csv.gz")), bare_name(Path("P02.cwa.csv"))
    ('P.01', 'P02')
    """
    path = path.resolve() if path.name in ("", "..") else path
    name = Path(strip_packing(path.name) or path.name)
    if name.suffix.lower() in known_suffixes():
        name = name.with_suffix("")
    while name.suffix.lower() in _INNER_SUFFIXES:
        name = name.with_suffix("")
    return name.name
