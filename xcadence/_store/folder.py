"""A folder on a local disk or on object storage, behind the few operations that stores need."""

import json
import os
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, Self, TypeAlias

import fsspec
from zarr.abc.store import Store
from zarr.storage import FsspecStore, LocalStore

from xcadence._model.errors import InputError

PathOrUrl: TypeAlias = str | os.PathLike[str]
StorageOptions: TypeAlias = Mapping[str, Any] | None

#: Ends the name of a local file until it is whole. Zarr names its own the same way.
PARTIAL = ".partial"


@dataclass(frozen=True)
class Folder(ABC):
    """A picklable handle on a folder that need not exist. Keys are relative, with slashes."""

    url: str

    def child(self, key: str) -> Self:
        """Return a folder inside this one."""
        return replace(self, url=f"{self.url}/{key}")

    def read_json(self, key: str) -> Any:
        """Return a JSON file's content, or ``None`` if there is no such file."""
        content = self.read(key)
        try:
            return None if content is None else json.loads(content)
        except ValueError:
            raise InputError(
                f"{self.url}/{key} is damaged. Restore the store from a copy, or remove it and "
                "make it again."
            ) from None

    def write_json(self, key: str, content: object) -> None:
        """Write a JSON file, whole or not at all."""
        self.write(key, json.dumps(content).encode())

    @abstractmethod
    def write(self, key: str, content: bytes) -> None:
        """Write a file, whole or not at all."""

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """Return a file's content, or ``None`` if there is no such file."""

    @abstractmethod
    def open_write(self, key: str) -> AbstractContextManager[BinaryIO]:
        """Return a stream whose file appears when the context is left without an error."""

    @abstractmethod
    def has_file(self, key: str = "") -> bool:
        """Tell whether a key, by default the folder's own place, is a file."""

    @abstractmethod
    def entries(self, key: str = "") -> list[str]:
        """Return the sorted names directly inside a folder; none if it does not exist."""

    @abstractmethod
    def move(self, old: str, new: str) -> None:
        """Move a file, replacing any other. Interrupted, it leaves ``old`` whole or ``new``."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """Remove a file or a whole folder, if it exists."""

    @abstractmethod
    def n_bytes(self) -> int:
        """Return the size of all the files."""

    @abstractmethod
    def zarr_store(self, *, read_only: bool = False) -> Store:
        """Return the folder as Zarr sees it."""

    def prune(self, key: str = "") -> None:  # noqa: B027
        """Remove a folder if it is empty. Object storage has no empty folders."""

    def sweep(self, *, deep: bool) -> None:  # noqa: B027
        """Remove the halves of files that a killed process left. Object storage has none."""


@dataclass(frozen=True)
class _LocalFolder(Folder):
    """Uses pathlib, because fsspec writes in place and reads ``[`` in a name as a pattern."""

    def read(self, key: str) -> bytes | None:
        try:
            return Path(self.url, key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, content: bytes) -> None:
        with _replacing(Path(self.url, key)) as stream:
            stream.write(content)

    @contextmanager
    def open_write(self, key: str) -> Iterator[BinaryIO]:
        path = Path(self.url, key)
        # Nothing sweeps outside a store. A half that lies untouched all the while is abandoned.
        halves = {half: _changed_ns(half) for half in path.parent.glob(f"{path.name}.*{PARTIAL}")}
        with _replacing(path) as stream:
            yield stream
        for half, changed_ns in halves.items():
            if _changed_ns(half) == changed_ns:
                half.unlink(missing_ok=True)

    def has_file(self, key: str = "") -> bool:
        return Path(self.url, key).is_file()

    def entries(self, key: str = "") -> list[str]:
        try:
            names = [path.name for path in Path(self.url, key).iterdir()]
        except (FileNotFoundError, NotADirectoryError):
            return []
        return sorted(name for name in names if not name.endswith(PARTIAL))

    def move(self, old: str, new: str) -> None:
        Path(self.url, new).parent.mkdir(parents=True, exist_ok=True)
        Path(self.url, old).replace(Path(self.url, new))

    def remove(self, key: str) -> None:
        path = Path(self.url, key)
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)

    def n_bytes(self) -> int:
        return sum(path.stat().st_size for path in Path(self.url).rglob("*") if path.is_file())

    def zarr_store(self, *, read_only: bool = False) -> Store:
        return LocalStore(self.url, read_only=read_only)

    def prune(self, key: str = "") -> None:
        with suppress(OSError):
            Path(self.url, key).rmdir()

    def sweep(self, *, deep: bool) -> None:
        for path in Path(self.url).glob("**/" * deep + "*" + PARTIAL):
            path.unlink(missing_ok=True)


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}{PARTIAL}")
    try:
        with partial.open("wb") as stream:
            yield stream
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _changed_ns(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return None


@dataclass(frozen=True)
class _RemoteFolder(Folder):
    options: Mapping[str, Any] = field(repr=False)

    @contextmanager
    def _at(self, key: str) -> Iterator[tuple[Any, str]]:
        """Give the file system and a key's path in it, and make any failure an ``OSError``."""
        filesystem, root = fsspec.url_to_fs(self.url, **self.options)
        try:
            yield filesystem, f"{root}/{key}".rstrip("/")
        except Exception as error:
            # Each service's client has errors of its own, and few of them name the place.
            raise OSError(
                f"{self.url} cannot be reached ({error}). Check the address, the endpoint and the "
                "credentials."
            ) from error

    def read(self, key: str) -> bytes | None:
        with self._at(key) as (filesystem, path), suppress(FileNotFoundError):
            return bytes(filesystem.cat_file(path))
        return None

    def write(self, key: str, content: bytes) -> None:
        with self._at(key) as (filesystem, path):
            filesystem.pipe_file(path, content)

    @contextmanager
    def open_write(self, key: str) -> Iterator[BinaryIO]:
        # fsspec's own streams upload what they have when they are closed, even after an error.
        with TemporaryDirectory() as scratch:
            with Path(scratch, "upload").open("wb") as stream:
                yield stream
            with self._at(key) as (filesystem, path):
                filesystem.put_file(stream.name, path)

    def has_file(self, key: str = "") -> bool:
        # isfile would take a dropped connection for a no.
        with self._at(key) as (filesystem, path), suppress(FileNotFoundError):
            return bool(filesystem.info(path)["type"] == "file")
        return False

    def entries(self, key: str = "") -> list[str]:
        with self._at(key) as (filesystem, path), suppress(FileNotFoundError):
            found = [entry.rstrip("/") for entry in filesystem.ls(path, detail=False)]
            return sorted(entry.rpartition("/")[2] for entry in found if entry != path)
        return []

    def move(self, old: str, new: str) -> None:
        with self._at("") as (filesystem, root):
            filesystem.cp_file(f"{root}/{old}", f"{root}/{new}")
            filesystem.rm_file(f"{root}/{old}")

    def remove(self, key: str) -> None:
        with self._at(key) as (filesystem, path), suppress(FileNotFoundError):
            found = filesystem.find(path)
            # rm takes a thousand files at a time, but reads their names as patterns.
            if any(mark in each for each in found for mark in "*?["):
                for each in found:
                    filesystem.rm_file(each)
            elif found:
                filesystem.rm(found)

    def n_bytes(self) -> int:
        with self._at("") as (filesystem, path):
            return sum(entry["size"] for entry in filesystem.find(path, detail=True).values())

    def zarr_store(self, *, read_only: bool = False) -> Store:
        return FsspecStore.from_url(self.url, dict(self.options), read_only=read_only)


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
    options = {**(storage_options or {}), "use_listings_cache": False}
    try:
        fsspec.url_to_fs(url, **options)
    except (ImportError, ValueError) as error:
        raise InputError(f"{url} cannot be opened: {error}.") from None
    return _RemoteFolder(url.rstrip("/"), options)
