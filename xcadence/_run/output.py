"""The folder that a run writes to."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from xcadence._model import run_files
from xcadence._model.errors import InputError
from xcadence._store.folder import PathOrUrl, StorageOptions, open_folder

_OWN_NAMES = {run_files.RECORDINGS, run_files.RESULT, run_files.SETTINGS}


class OutputFolder:
    """A local or remote folder that is new, empty, or the output of an earlier run."""

    def __init__(self, place: PathOrUrl, storage_options: StorageOptions = None) -> None:
        self.folder = open_folder(place, storage_options)
        self.is_remote = "://" in self.folder.url
        #: The folder as the user named it, for messages.
        self.name = self.folder.shown if self.is_remote else str(place).rstrip("/") or "/"
        self.recordings = self.folder.child(run_files.RECORDINGS)
        self.result = self.folder.child(run_files.RESULT)
        self.cache = self.folder.child(run_files.CACHE)

    def is_run(self) -> bool:
        """Tell whether a run has written here, to its end or not."""
        return not _OWN_NAMES.isdisjoint(self.folder.entries())

    def check(self) -> None:
        """Refuse, before any work, a folder that holds other things or files that are in use."""
        if self.folder.has_file():
            raise InputError(f"{self.name} is a file, but the output is a folder. Name a new one.")
        entries = [name for name in self.folder.entries() if not run_files.is_litter(name)]
        if entries and _OWN_NAMES.isdisjoint(entries):
            raise InputError(
                f"{self.name} holds other things, such as {entries[0]}, so it is left alone. "
                "Name a new or empty folder as the output."
            )
        if not self.is_remote:
            for name in sorted(set(entries) & set(run_files.DERIVED)):
                _check_not_in_use(Path(self.folder.url, name))

    def remove_derived(self) -> None:
        """Remove the tables and the report, which must not outlive what they were made from."""
        for name in set(self.folder.entries()) & set(run_files.DERIVED):
            self.folder.remove(name)
        # A killed run leaves half-written tables, which hold the same rows.
        self.folder.sweep(deep=False)

    def remove_cache(self) -> None:
        """Remove the subjects' kept summaries, which hold their rows of the tables."""
        self.folder.remove(run_files.CACHE)

    @contextmanager
    def open_text(self, name: str) -> Iterator[TextIO]:
        """Write a text file that appears whole or not at all."""
        with self.folder.open_write(name) as binary:
            stream = io.TextIOWrapper(binary, "utf-8", newline="")
            try:
                yield stream
            finally:
                stream.detach()  # This flushes, and leaves the closing to the folder.


def _check_not_in_use(path: Path) -> None:
    """Windows lets no one replace a file while a spreadsheet has it open, nor open it to write."""
    try:
        path.open("r+b").close()
    except PermissionError:
        raise InputError(
            f"{path} cannot be replaced: another program has it open, or it is read-only. "
            f"Close {path.name}, and run the same again."
        ) from None
