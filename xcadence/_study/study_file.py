"""A file that belongs to a study, before it has been opened."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from xcadence._readers.base import ReadOptions


@dataclass(frozen=True)
class StudyFile:
    """A file with what is known of it so far. ``None`` leaves a name to the file itself."""

    path: Path
    options: ReadOptions
    #: Who wore the sensor. With a visit, the two together name the subject.
    subject: str | None = None
    location: str | None = None
    visit: str | None = None
    #: A manifest's further columns and a pattern's further fields, such as the arm of a trial.
    details: Mapping[str, str] = field(default_factory=dict)
    #: When the sensor was put on and taken off, as a manifest spells it. Either may be empty.
    wear_period: tuple[str, str] | None = None
    #: Whether it merely lay in a folder, and so may be something other than a recording.
    is_found: bool = False
    #: Whether a manifest lists it.
    is_listed: bool = False

    @property
    def key(self) -> str:
        """The same for all spellings of one path. Links are not followed: each has its own name."""
        return os.path.normpath(self.path.absolute())
