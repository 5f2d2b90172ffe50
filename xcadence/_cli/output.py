"""The folder that ``run`` and ``demo`` write to."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from xcadence._model.errors import InputError
from xcadence._store import open_folder

RECORDINGS = "recordings.zarr"
RESULT = "cadence.zarr"
#: The files that are made from the result, afresh in every run.
DERIVED = ("bouts.csv", "daily.csv", "subjects.csv", "report.html", "catalog.yaml")


class Output:
    """A local or remote folder that is new, empty, or the output of an earlier run."""

    def __init__(self, place: str) -> None:
        self.name = place.rstrip("/") or place
        self.folder = open_folder(place)
        self.recordings = self.folder.child(RECORDINGS).url
        self.result = self.folder.child(RESULT).url
        if self.folder.has_file():
            raise InputError(f"{place} is a file, but the output is a folder. Name a new one.")
        # File managers leave hidden files in any folder that is looked at.
        entries = [name for name in self.folder.entries() if not name.startswith(".")]
        if entries and RECORDINGS not in entries and RESULT not in entries:
            raise InputError(
                f"{place} holds other things, such as {entries[0]}, so it is left alone. "
                "Name a new or empty folder as the output."
            )

    def remove_derived(self) -> None:
        """Remove the tables and the report, which must not outlive the result they came from."""
        for name in DERIVED:
            self.folder.remove(name)

    @contextmanager
    def open_text(self, name: str) -> Iterator[TextIO]:
        """Write a text file that appears whole or not at all."""
        with self.folder.open_write(name) as binary:
            stream = io.TextIOWrapper(binary, "utf-8", newline="")
            yield stream
            stream.detach()  # This flushes, and leaves the closing to the folder.
