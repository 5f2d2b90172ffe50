"""A study: its sources and subjects, the files that cannot be used, and its labels."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from xcadence._model.annotations import check_annotations
from xcadence._model.errors import InputError
from xcadence._model.names import clean_name, fold_location
from xcadence._model.wording import count_of
from xcadence._readers.labels.annotations import label_intervals, read_annotations
from xcadence._readers.regularise import probe
from xcadence._readers.source import Source
from xcadence._study.catalog import Catalog

#: What one axis of one sample takes in a device's file, for comparing arrays with files.
BYTES_PER_VALUE = 2
_MAX_LISTED = 30


@dataclass(frozen=True, kw_only=True)
class Study:
    """What there is to ingest. Sources that share a subject and a location are one sensor's."""

    sources: tuple[Source, ...] = ()
    #: Each subject's further coordinates, as text: its participant, visit, arm and so on. A store
    #: replaces those of a subject that is listed here, and keeps those of any other.
    subjects: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    #: A manifest's wear start and end, as text, by the path of the source.
    wear_periods: Mapping[Path, tuple[str, str]] = field(default_factory=dict)
    #: The subject and the person of each file, readable or not, by its normalised absolute path.
    owners: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    #: Files that should be recordings but cannot be used, each with the reason.
    failures: tuple[tuple[Path, str], ...] = ()
    #: Recordings that lay in a folder, but do not fit the pattern.
    unmatched: tuple[Path, ...] = ()
    #: Other files that merely lay in a folder, each with the reason.
    skipped: tuple[tuple[Path, str], ...] = ()
    catalog: Catalog = field(default_factory=Catalog)
    #: A simulated study has these two in place of sources.
    recording: xr.DataArray | None = None
    truth: xr.Dataset | None = None

    def named_as(self, sensors: Iterable[tuple[str, str]]) -> Self:
        """Spell subjects and locations as a store does, given its pairs of the two.

        A file named ``WRIST`` then joins the store's ``Wrist``, and a stored sensor never gets a
        twin because the commonest spelling has changed.
        """
        stored = sorted(sensors)
        subjects = {clean_name(subject): subject for subject, _ in stored}
        anyones = {fold_location(location): location for _, location in stored}
        own = {(subject, fold_location(location)): location for subject, location in stored}
        exact = set(stored)

        def renamed(source: Source) -> Source:
            subject = subjects.get(source.subject, source.subject)
            locations = tuple(
                name
                if (subject, name) in exact
                else own.get((subject, fold_location(name)), anyones.get(fold_location(name), name))
                for name in source.locations
            )
            is_distinct = len(set(locations)) == len(locations)
            return replace(
                source, subject=subject, locations=locations if is_distinct else source.locations
            )

        sources = tuple(map(renamed, self.sources))
        if sources == self.sources:
            return self
        coordinates = {subjects.get(name, name): said for name, said in self.subjects.items()}
        return replace(self, sources=sources, subjects=coordinates)

    def n_bytes(self) -> int:
        """Return the size of the input, from which a command chooses where to compute."""
        if self.recording is not None:
            return int(self.recording.size) * BYTES_PER_VALUE
        paths = [source.path for source in self.sources]
        files = (file for path in paths for file in (path.rglob("*") if path.is_dir() else [path]))
        return sum(file.stat().st_size for file in files if file.is_file())

    def owner_of(self, path: Path) -> tuple[str, ...]:
        """Return the subject and the person of one of the files, or nothing if they are unknown."""
        return self.owners.get(os.path.normpath(path.absolute()), ())

    def ingest_warnings(self) -> list[str]:
        """Say what ingest alone leaves unused. A run has its own ways to tell or use these."""
        sentences = [unmatched_sentence([path.name for path in self.unmatched])]
        if self.wear_periods:
            sentences.append(
                "A store does not keep the manifest's wear start and end. Give the manifest to "
                "`xcadence run`, or give the times as a diary."
            )
        return [sentence for sentence in sentences if sentence]

    @property
    def gait(self) -> tuple[str, ...] | None:
        """The labels under which to track cadence, if the catalog names them.

        Those that nobody has are left out, so that a part of a study runs like the whole.
        """
        if self.catalog.gait is None or (table := self.annotations()) is None:
            return self.catalog.gait
        present = set(table["activity"])
        return tuple(name for name in self.catalog.gait if name in present) or self.catalog.gait

    def annotations(self) -> pd.DataFrame | None:
        """Read the labelled intervals that the catalog or ``label_column`` points to, if any."""
        return self._annotations

    @cached_property
    def _annotations(self) -> pd.DataFrame | None:
        if self.truth is not None:
            return check_annotations(self.truth.attrs["annotations"])
        if self.catalog.annotations is not None:
            table = read_annotations(**self.catalog.annotations)
        else:
            labelled = [each for each in self.sources if each.options.label_column is not None]
            table = _label_columns(labelled)
        if table is None:
            return None
        names = self.catalog.labels
        return table.assign(activity=table["activity"].map(lambda code: names.get(code, code)))


def unmatched_sentence(names: list[str]) -> str:
    """Name the recordings that missed the pattern, if there are any."""
    if not names:
        return ""
    return (
        f"{count_of(len(names), 'recording')} did not fit the pattern, and so had no part in the "
        f"study: {listed(names)}. Rename such files, or change the pattern."
    )


def listed(names: list[str]) -> str:
    """Name everything that a user may have to act on, up to what a paragraph can hold."""
    if len(names) <= _MAX_LISTED:
        return ", ".join(names)
    return f"{', '.join(names[:_MAX_LISTED])} and {len(names) - _MAX_LISTED:,} more"


def _label_columns(sources: list[Source]) -> pd.DataFrame | None:
    """Gather the runs of each file's labels: in clock time, unless a file has no clock."""
    tables = []
    starts: dict[str, np.datetime64] = {}
    for source in sources:
        try:
            start = probe(source).start
        except InputError:
            # Ingesting it meets the same error, and lists it.
            continue
        if start is not None:
            starts[source.subject] = min(start, starts.get(source.subject, start))
        if (table := label_intervals(source.path, source.options)) is not None:
            tables.append((source.subject, table))
    is_mixed = len({table["start"].dtype.kind for _, table in tables}) > 1
    for subject, table in tables:
        table["subject"] = subject
        if is_mixed and table["start"].dtype.kind == "M":
            table[["start", "end"]] = table[["start", "end"]] - starts[subject]
    if not tables:
        return None
    # A subject's sensors may each carry the same labels.
    return check_annotations(pd.concat(table for _, table in tables).drop_duplicates())
