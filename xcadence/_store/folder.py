"""A folder on a local disk or on object storage, behind the few operations that stores need."""

import json
import os
import re
import shutil
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic, sleep
from typing import Any, BinaryIO, ClassVar, Self, TypeAlias, TypeVar

import fsspec

from xcadence._model.atomic import PARTIAL, retry_while_in_use, write_atomically
from xcadence._model.errors import InputError
from xcadence._model.run_files import is_litter

PathOrUrl: TypeAlias = str | os.PathLike[str]
StorageOptions: TypeAlias = Mapping[str, Any] | None

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")

#: Long enough for a server to restart, and short enough that a dead one does not hold up a job.
PATIENCE_SECONDS = 120.0
_FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 0.25, 5.0
#: A request to object storage is mostly waiting, so many are sent at a time.
_REQUESTS_AT_ONCE = 16
#: These servers cannot replace a file in one step, which every guarantee of a store rests on.
_FILE_SERVERS = ("ftp", "sftp", "ssh", "smb", "dav", "webdav", "http", "https")
_PASSWORD = re.compile(r"(://[^/:@]*):([^/]*)@")
#: The name of a file that this release or an earlier one had not finished writing.
_UNFINISHED_FILE = re.compile(rf"(.*\.)?[0-9a-f]{{12,32}}{re.escape(PARTIAL)}")


@dataclass(frozen=True)
class Folder(ABC):
    """A picklable handle on a folder that need not exist. Keys are relative, with slashes."""

    url: str
    is_remote: ClassVar[bool]

    @property
    def shown(self) -> str:
        """The address for messages and catalogs, without any password."""
        return _PASSWORD.sub(r"\1@", self.url)

    def child(self, key: str) -> Self:
        """Return a folder inside this one."""
        return replace(self, url=f"{self.url}/{key}")

    def patient(self) -> Self:
        """Return a handle that waits out an outage. Ask for it once the place has answered."""
        return self

    def read_json(self, key: str) -> Any:
        """Return a JSON file's content, or ``None`` if there is no such file."""
        content = self.read(key)
        try:
            return None if content is None else json.loads(content)
        except ValueError:
            raise InputError(
                f"{self.shown}/{key} is damaged. Restore the store from a copy, or remove it and "
                "make it again."
            ) from None

    def write_json(self, key: str, content: object, *, durable: bool = False) -> None:
        """Write a JSON file, whole or not at all."""
        self.write(key, json.dumps(content).encode(), durable=durable)

    def for_each(self, action: Callable[[_Item], object], items: Sequence[_Item]) -> None:
        """Do something in this folder for each item, in any order."""
        for item in items:
            action(item)

    @abstractmethod
    def write(self, key: str, content: bytes, *, durable: bool = False) -> None:
        """Write a file, whole or not at all. A ``durable`` one also survives a power cut."""

    @abstractmethod
    def read(self, key: str, start: int = 0, stop: int | None = None) -> bytes | None:
        """Return a slice of a file's bytes, or ``None`` if there is no such file."""

    @abstractmethod
    def open_write(self, key: str) -> AbstractContextManager[BinaryIO]:
        """Return a stream whose file appears when the context is left without an error."""

    @abstractmethod
    def file_version(self, key: str) -> str | None:
        """Return a text that changes whenever a file is replaced; ``None`` if there is none."""

    def has_file(self, key: str = "") -> bool:
        """Tell whether a key, by default the folder's own place, is a file."""
        return self.file_version(key) is not None

    def entries(self, key: str = "") -> list[str]:
        """Return the sorted names inside a folder, less unfinished files and a file manager's."""
        names = self._names(key)
        return sorted(name for name in names if not name.endswith(PARTIAL) and not is_litter(name))

    @abstractmethod
    def _names(self, key: str) -> list[str]:
        """Return all the names directly inside a folder; none if it does not exist."""

    @abstractmethod
    def move(self, old: str, new: str) -> None:
        """Move a file, or all that a folder holds, replacing files of the same names.

        It does nothing if ``old`` is gone, so an interrupted move is finished by repeating it.
        """

    @abstractmethod
    def remove(self, key: str) -> None:
        """Remove a file or a whole folder, if it exists."""

    @abstractmethod
    def n_bytes(self) -> int:
        """Return the size of all the files."""

    def check_writable(self, scratch_key: str) -> None:  # noqa: B027
        """Refuse a place where a store could be begun, but not finished."""

    def prune(self, key: str = "") -> None:  # noqa: B027
        """Remove a folder if it is empty. Object storage has no empty folders."""

    def sweep(self, *, deep: bool) -> None:  # noqa: B027
        """Remove the unfinished files that a killed process left. Object storage has none."""


@dataclass(frozen=True)
class _LocalFolder(Folder):
    """Uses pathlib, because fsspec writes in place and reads ``[`` in a name as a pattern."""

    is_remote = False

    def _path(self, key: str) -> Path:
        return Path(extended_path(self.url) if sys.platform == "win32" else self.url, key)

    def read(self, key: str, start: int = 0, stop: int | None = None) -> bytes | None:
        try:
            with self._path(key).open("rb") as file:
                start, stop, _ = slice(start, stop).indices(os.fstat(file.fileno()).st_size)
                file.seek(start)
                return file.read(max(stop - start, 0))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, content: bytes, *, durable: bool = False) -> None:
        with self.open_write(key, durable=durable) as stream:
            stream.write(content)

    def open_write(self, key: str, *, durable: bool = False) -> AbstractContextManager[BinaryIO]:
        path = self._path(key)
        path.parent.mkdir(parents=True, exist_ok=True)
        return write_atomically(path, durable=durable)

    def has_file(self, key: str = "") -> bool:
        return self._path(key).is_file()

    def file_version(self, key: str) -> str | None:
        try:
            status = self._path(key).stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        return f"{status.st_ino} {status.st_size} {status.st_mtime_ns}"

    def _names(self, key: str) -> list[str]:
        try:
            return [path.name for path in self._path(key).iterdir()]
        except (FileNotFoundError, NotADirectoryError):
            return []

    def move(self, old: str, new: str) -> None:
        source, target = self._path(old), self._path(new)
        if source.is_dir() and target.is_dir():
            for name in self.entries(old):
                self.move(f"{old}/{name}", f"{new}/{name}")
        elif os.path.lexists(source):
            target.parent.mkdir(parents=True, exist_ok=True)
            retry_while_in_use(lambda: source.replace(target), target)

    def remove(self, key: str) -> None:
        path = self._path(key)

        def remove_once() -> None:
            if path.is_symlink() or not path.is_dir():
                path.unlink(missing_ok=True)
            # macOS removes a file's "._" companion along with it, behind the back of rmtree.
            while path.is_dir():
                with suppress(FileNotFoundError):
                    shutil.rmtree(path)

        retry_while_in_use(remove_once, path)

    def n_bytes(self) -> int:
        return sum(path.stat().st_size for path in self._path("").rglob("*") if path.is_file())

    def prune(self, key: str = "") -> None:
        with suppress(OSError):
            self._path(key).rmdir()

    def sweep(self, *, deep: bool) -> None:
        for path in self._path("").glob(f"**/*{PARTIAL}" if deep else f"*{PARTIAL}"):
            if _UNFINISHED_FILE.fullmatch(path.name):
                path.unlink(missing_ok=True)


def extended_path(path: str) -> str:
    r"""Return the form of an absolute path that Windows allows to pass 260 characters.

    Examples
    --------
    >>> print(extended_path(r"C:\study/out"), extended_path(r"\\server\share\out"))
    \\?\C:\study\out \\?\UNC\server\share\out
    """
    path = path.replace("/", "\\")
    if path.startswith("\\\\?\\"):
        return path
    return "\\\\?\\UNC" + path[1:] if path.startswith("\\\\") else "\\\\?\\" + path


@dataclass(frozen=True)
class _RemoteFolder(Folder):
    options: Mapping[str, Any] = field(repr=False)
    patience_seconds: float = 0.0
    is_remote = True

    def patient(self) -> Self:
        return replace(self, patience_seconds=PATIENCE_SECONDS)

    def _request(self, key: str, request: Callable[[Any, str], _Answer]) -> _Answer:
        """Call a function with the file system and a key's path. Any failure is an ``OSError``.

        Every request in this class can safely be repeated.
        """
        filesystem, root = fsspec.url_to_fs(self.url, **self.options)
        deadline, wait_seconds = monotonic() + self.patience_seconds, _FIRST_WAIT_SECONDS
        while True:
            try:
                return request(filesystem, f"{root}/{key}".rstrip("/"))
            except Exception as error:
                is_final = isinstance(error, FileNotFoundError | PermissionError)
                if is_final or monotonic() >= deadline:
                    raise self._failure(error) from error
            sleep(wait_seconds)
            wait_seconds = min(2 * wait_seconds, _LONGEST_WAIT_SECONDS)

    def _look(self, key: str, request: Callable[[Any, str], _Answer]) -> _Answer | None:
        """Make a request about something that may not be there."""

        def if_there(filesystem: Any, path: str) -> _Answer | None:
            with suppress(FileNotFoundError):
                return request(filesystem, path)
            return None

        return self._request(key, if_there)

    def _failure(self, error: Exception) -> OSError:
        # Each service's client has errors of its own, and few of them name the place.
        reason = _PASSWORD.sub(r"\1@", str(error))
        if isinstance(error, PermissionError):
            remedy = (
                "Check the credentials. A writer must be allowed to list, read, write and delete."
            )
        elif self.patience_seconds:
            remedy = "When it is back, run the same again; finished work is kept."
        else:
            remedy = "Check the address, the endpoint and the credentials."
        return OSError(f"{self.shown} cannot be reached ({reason}). {remedy}")

    def for_each(self, action: Callable[[_Item], object], items: Sequence[_Item]) -> None:
        if len(items) < 2:
            super().for_each(action, items)
            return
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
            list(pool.map(action, items))

    def read(self, key: str, start: int = 0, stop: int | None = None) -> bytes | None:
        return self._look(
            key, lambda fs, path: bytes(fs.cat_file(path, start=start or None, end=stop))
        )

    def write(self, key: str, content: bytes, *, durable: bool = False) -> None:
        self._request(key, lambda fs, path: fs.pipe_file(path, content))

    @contextmanager
    def open_write(self, key: str) -> Iterator[BinaryIO]:
        # fsspec's own streams upload what they have when they are closed, even after an error.
        with TemporaryDirectory() as scratch:
            with Path(scratch, "upload").open("wb") as stream:
                yield stream
            self._request(key, lambda fs, path: fs.put_file(stream.name, path))

    def file_version(self, key: str) -> str | None:
        # isfile would take a dropped connection for a no.
        info = self._look(key, lambda fs, path: fs.info(path))
        return str(sorted(info.items())) if info and info["type"] == "file" else None

    def _names(self, key: str) -> list[str]:
        def names(filesystem: Any, path: str) -> list[str]:
            found = [entry.rstrip("/") for entry in filesystem.ls(path, detail=False)]
            return [entry.rpartition("/")[2] for entry in found if entry != path]

        return self._look(key, names) or []

    def move(self, old: str, new: str) -> None:
        def move_files(filesystem: Any, root: str) -> None:
            for path in filesystem.find(f"{root}/{old}"):
                filesystem.cp_file(path, f"{root}/{new}{path.removeprefix(f'{root}/{old}')}")
                filesystem.rm_file(path)

        self._request("", move_files)

    def remove(self, key: str) -> None:
        def remove_files(filesystem: Any, path: str) -> None:
            found = filesystem.find(path)
            # rm takes a thousand files at a time, but reads their names as patterns, and keeps
            # quiet about those that it may not delete. rm_file sees to what it leaves.
            if len(found) > 1 and not any(mark in each for each in found for mark in "*?["):
                filesystem.rm(found)
                found = filesystem.find(path)
            for each in found:
                with suppress(FileNotFoundError):
                    filesystem.rm_file(each)

        self._look(key, remove_files)

    def n_bytes(self) -> int:
        found = self._request("", lambda fs, path: fs.find(path, detail=True))
        return sum(entry["size"] for entry in found.values())

    def check_writable(self, scratch_key: str) -> None:
        if (protocol := self.url.partition("://")[0]) in _FILE_SERVERS:
            raise InputError(
                f"{self.shown} is reached by {protocol}, but a store can be written only on a disk "
                "or on object storage. Mount it as a disk, or write the store here and copy it."
            )
        self.write(scratch_key, b"")
        self.remove(scratch_key)


def open_folder(place: PathOrUrl | Folder, storage_options: StorageOptions = None) -> Folder:
    """Return the folder at a path or an fsspec URL, without touching it."""
    if isinstance(place, Folder):
        return place
    if not isinstance(place, str | os.PathLike) or not os.fspath(place):
        raise InputError(f"Got {place!r:.80} as a store, but a path or a URL is needed.")
    url = os.fspath(place)
    if url.startswith(("file://", "local://")):
        url = fsspec.url_to_fs(url)[1]
    if "://" not in url:
        # Workers may have another working directory.
        return _LocalFolder(str(Path(url).expanduser().resolve()))
    # Other processes write here too, so a remembered listing may be out of date.
    folder = _RemoteFolder(
        url.rstrip("/"), {**(storage_options or {}), "use_listings_cache": False}
    )
    try:
        fsspec.url_to_fs(url, **folder.options)
    except (ImportError, ValueError) as error:
        raise InputError(f"{folder.shown} cannot be opened: {error}.") from None
    return folder
