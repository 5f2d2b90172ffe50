"""Sorting a study's files into recordings, failures, misfits and files that were never meant."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from xcadence._model.errors import InputError
from xcadence._model.names import clean_name, fold_location
from xcadence._model.recording import DEFAULT_LOCATION
from xcadence._readers.source import Source, bare_name, name_source
from xcadence._study.catalog import Catalog
from xcadence._study.folders import is_bystander
from xcadence._study.manifest import is_manifest
from xcadence._study.naming import name_sensors, subject_coordinates, subject_name
from xcadence._study.pattern import PathPattern
from xcadence._study.study import Study
from xcadence._study.study_file import StudyFile

#: The subject, the location and the name of a file that a store holds.
StoredFile = tuple[str, str, str]

#: Working out the layout of a small file takes longer than reading it, so its reader is kept for
#: ingest. A reader can be as large as its file, and all of them together stay within the limit.
_SMALL_FILE_BYTES, _MAX_KEPT_BYTES = 1 << 20, 1 << 27


@dataclass
class FileSorter:
    """Opens each file once, and sorts it into recordings, failures and files never meant."""

    pattern: PathPattern | None
    #: The names for files that neither a manifest nor the pattern names.
    subject: str | None
    location: str | None
    #: What to add to the reason why a file cannot be read.
    remedy: str = ""
    defaults_used: set[str] = field(default_factory=set)
    opened: dict[str, tuple[StudyFile, Source]] = field(default_factory=dict)
    failed: list[StudyFile] = field(default_factory=list)
    failures: list[tuple[Path, str]] = field(default_factory=list)
    unmatched: list[tuple[Path, str]] = field(default_factory=list)
    skipped: list[tuple[Path, str]] = field(default_factory=list)
    _stored: set[StoredFile] = field(default_factory=set)
    _kept_bytes: int = 0

    def trust(self, stored: Iterable[StoredFile], files: Iterable[StudyFile]) -> None:
        """Take these files for recordings without opening them, which spares a large study's rerun.

        The store still compares their content. Where files share a name, only a header can say
        which of them is the one without a location.
        """
        counts = Counter(file.path.name for file in files)
        self._stored = {
            (subject, fold_location(location), name)
            for subject, location, name in stored
            if location != DEFAULT_LOCATION or counts[name] == 1
        }

    def add(self, file: StudyFile) -> None:
        """Name a file, and put it with its kind."""
        path, misfit = file.path, None
        fields = self.pattern.match(path) if self.pattern else {}
        if self.pattern and fields is None and file.subject is None:
            misfit = (
                f"{path} does not fit the pattern {self.pattern.text!r}. Rename the file, or "
                "change the pattern."
            )
        else:
            file = self._with_names(file, fields or {})
        try:
            source = self._source(file)
        except InputError as error:
            if file.is_found and path.is_file() and is_manifest(path):
                reason = f"{path} is a manifest. To use it, give it as the input."
                self.skipped.append((path, reason))
                return
            if file.is_found and is_bystander(path, error):
                self.skipped.append((path, str(error)))
                return
            if misfit is None:
                self.failed.append(file)
                self.failures.append((path, f"{error}{self.remedy}"))
        else:
            if misfit is None:
                # Several files can lead to one recording, as those in a movisens folder do.
                file = replace(file, path=source.path)
                self.opened.setdefault(file.key, (file, source))
        if misfit is not None:
            # A pattern may be meant to choose among a folder's files, but not among those named.
            (self.unmatched if file.is_found else self.failures).append((path, misfit))

    def _source(self, file: StudyFile) -> Source:
        path = file.path
        n_bytes = path.stat().st_size if os.path.isfile(path) else None  # noqa: PTH113
        person = clean_name(bare_name(path) if file.subject is None else file.subject)
        location = clean_name(file.location or DEFAULT_LOCATION)
        key = (subject_name(replace(file, subject=person)), fold_location(location), path.name)
        if n_bytes and key in self._stored:
            return Source(path.absolute(), person, (location,), file.options)
        is_kept = n_bytes is not None and n_bytes <= min(
            _SMALL_FILE_BYTES, _MAX_KEPT_BYTES - self._kept_bytes
        )
        self._kept_bytes += n_bytes if n_bytes and is_kept else 0
        return name_source(
            path, file.options, subject=file.subject, location=file.location, keep_open=is_kept
        )

    def _with_names(self, file: StudyFile, fields: dict[str, str]) -> StudyFile:
        """Take each name from the manifest, or else from the pattern, or else from the options."""
        names = {name: fields.pop(name, None) for name in ("subject", "location", "visit")}
        names = {name: getattr(file, name) or value for name, value in names.items()}
        for name, default in (("subject", self.subject), ("location", self.location)):
            if names[name] is None and default is not None:
                names[name] = str(default)
                self.defaults_used.add(name)
        return replace(
            file,
            subject=names["subject"],
            location=names["location"],
            visit=names["visit"],
            details={**fields, **file.details},
        )

    def study(self, catalog: Catalog) -> Study:
        """Return the study of all the files that were added."""
        named = name_sensors(list(self.opened.values()))
        named.sort(key=lambda pair: (pair[1].subject, pair[1].path))
        files = [file for file, _ in named]
        owned = [file for file in (*files, *self.failed) if file.subject is not None]
        return Study(
            sources=tuple(source for _, source in named),
            subjects=subject_coordinates(files),
            wear_periods={
                source.path: file.wear_period for file, source in named if file.wear_period
            },
            owners={file.key: (subject_name(file), str(file.subject)) for file in owned},
            failures=tuple(self.failures),
            unmatched=tuple(path for path, _ in self.unmatched),
            skipped=tuple(self.skipped),
            catalog=catalog,
        )
