"""A file that belongs to a study, before it has been opened."""

import os
from dataclasses import dataclass
from pathlib import Path

from xcadence._readers.base import ReadOptions


@dataclass(frozen=True)
class StudyFile:
    """A file with what is known of it so far. ``None`` leaves a name to the file itself."""

    path: Path
    options: ReadOptions
    subject: str | None = None
    location: str | None = None
    #: Whether it merely lay in a folder, and so may be something other than a recording.
    is_found: bool = False

    @property
    def key(self) -> str:
        """The same for all spellings of one path. Links are not followed: each has its own name."""
        return os.path.normpath(self.path.absolute())
