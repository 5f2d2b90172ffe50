"""Read labelled intervals: from a table of them, or from a label in every row."""

from pathlib import Path

import pandas as pd

from xcadence._io.formats.base import ReadOptions
from xcadence._io.tables.generic import GenericReader
from xcadence._io.tables.labels import label_runs
from xcadence._io.tables.names import LABEL_KEYS, first_named, locate
from xcadence._io.tables.table import Faults
from xcadence._model.annotations import check_annotations


def label_intervals(path: Path, options: ReadOptions, *, origin_ns: int) -> pd.DataFrame:
    """Give the runs of a recording's label column, as elapsed time from ``origin_ns``."""
    contents = GenericReader(path, options).contents
    names = contents.table.names
    label = (
        first_named(names, LABEL_KEYS)
        if options.label_column is None
        else locate(names, options.label_column, "label_column")
    )
    runs = label_runs(contents.table, contents.timing, label, None, Faults())
    runs = runs.loc[runs["activity"] != "", ["start", "end", "activity"]]
    for name in ("start", "end"):
        runs[name] = pd.to_timedelta(runs[name] - origin_ns)
    return check_annotations(runs)
