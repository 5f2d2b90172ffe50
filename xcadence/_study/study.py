"""A study: its sources, the files that cannot be used, and its labels."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xcadence._model.annotations import check_annotations
from xcadence._model.errors import InputError
from xcadence._readers.labels.annotations import label_intervals, read_annotations
from xcadence._readers.registry import Source
from xcadence._readers.regularise import probe
from xcadence._study.catalog import Catalog


@dataclass(frozen=True, kw_only=True)
class Study:
    """What there is to ingest. Sources that share a subject and a location are one sensor's."""

    sources: tuple[Source, ...] = ()
    #: Files that should be recordings but cannot be used, each with the reason.
    failures: tuple[tuple[Path, str], ...] = ()
    #: The same for files that merely lay in a folder.
    skipped: tuple[tuple[Path, str], ...] = ()
    catalog: Catalog = field(default_factory=Catalog)
    #: A simulated study has these two in place of sources.
    recording: xr.DataArray | None = None
    truth: xr.Dataset | None = None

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
