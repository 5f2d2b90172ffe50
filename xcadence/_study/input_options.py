"""The options that say how to name and read a study's files, as one value."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from typing import Any, Self

import pandas as pd

from xcadence._model.errors import InputError
from xcadence._model.progress import Progress
from xcadence._model.recording import DEFAULT_LOCATION
from xcadence._readers.base import ReadOptions
from xcadence._study.plan import plan_study
from xcadence._study.study import Study

_NAMING = ("pattern", "subject", "location")


@dataclass(frozen=True)
class InputOptions:
    """What the user said about all the files. `xcadence.ingest` describes each option."""

    pattern: str | None = None
    subject: str | None = None
    location: str | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """Gather keyword arguments, and refuse any that is not one of these options."""
        known = [*_NAMING, *(option.name for option in fields(ReadOptions))]
        if unknown := [name for name in options if name not in known]:
            meant = get_close_matches(unknown[0], known, 1)
            hint = f"Did you mean {meant[0]}=?" if meant else "help() lists the options."
            raise InputError(f"Got {unknown[0]}=, but there is no such option. {hint}")
        reading = {name: value for name, value in options.items() if name not in _NAMING}
        pattern, subject, location = map(options.get, _NAMING)
        return cls(pattern, subject, location, ReadOptions(**reading))

    def given(self) -> list[str]:
        """Name the options that have a value."""
        values = {name: getattr(self, name) for name in _NAMING} | vars(self.reading)
        return [name for name, value in values.items() if value is not None]

    def plan(
        self,
        sources: Any,
        progress: Progress | None = None,
        stored: pd.DataFrame | None = None,
        *,
        update: bool = False,
    ) -> Study:
        """Find and name the recordings among files, folders, manifests or a catalog.

        ``stored`` is the table of sources of the store that they will be added to, if there is one.
        """
        known = (
            [] if stored is None else stored[["subject", "location", "name"]].to_numpy().tolist()
        )
        if update:
            # A corrected file may have a location in its header, where the stored one had none.
            known = [row for row in known if row[1] != DEFAULT_LOCATION]
        return plan_study(
            sources,
            pattern=self.pattern,
            subject=self.subject,
            location=self.location,
            options=self.reading,
            progress=progress,
            stored=known,
        )
