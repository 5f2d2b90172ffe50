"""Turn a column with a label in every row into intervals."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import InputError
from xcadence._readers.base import NotARecordingError, ReadOptions
from xcadence._readers.damage import Damage
from xcadence._readers.labels.cleaning import cell_text, one_spelling
from xcadence._readers.labels.intervals import LabelledSpans, check_elapsed
from xcadence._readers.tables.axes import axis_columns
from xcadence._readers.tables.cells import CellKind, kind_of
from xcadence._readers.tables.columns import find_sensors
from xcadence._readers.tables.containers import open_table
from xcadence._readers.tables.contents import TableContents
from xcadence._readers.tables.names import LABEL_KEYS, SUBJECT_KEYS, describe, find_column, name_key
from xcadence._readers.tables.table import Table
from xcadence._readers.tables.text import plain
from xcadence._readers.tables.time_columns import find_timing
from xcadence._readers.tables.timing import Counted, Stamped, Timing

#: Rows further apart than a second and than this many usual steps have a gap between them.
_GAP_STEPS = 2.5
#: Rows further apart than this are not samples, but epochs or changes of activity.
_SLOW_NS = SECOND_NS // 2
#: Rows are epochs if this share of their steps lie within a clock's jitter of the usual one.
_EVEN_SHARE, _JITTER = 0.7, 0.02
#: A lone row is a stray only in a table whose runs are this long on average.
_LONG_RUN_ROWS = 10
_WHO_AND_WHAT = ["subject", "activity"]


@dataclass(frozen=True)
class LabelColumn:
    """A table whose rows are samples, epochs or changes of activity, each with a label."""

    table: Table
    timing: Timing
    label: int
    subject: int | None
    #: Whether elapsed time counts from each subject's first row, rather than being as written.
    starts_at_first_row: bool

    @classmethod
    def of(cls, path: Path, options: ReadOptions, chosen: Mapping[str, str | int]) -> "LabelColumn":
        """Open any table. ``chosen`` holds the user's columns for ``label`` and ``subject``."""
        keys = {*LABEL_KEYS, *(name_key(name) for name in chosen.values() if isinstance(name, str))}
        table = open_table(path, options, partial(_names_labels, keys))
        label = find_column(table.names, chosen.get("label"), LABEL_KEYS, "label_column")
        if label is None:
            raise InputError(
                f"Neither intervals nor labels were found among {describe(table.names)}. Name "
                "start_column, end_column and label_column, or time_column and label_column."
            )
        subject = find_column(table.names, chosen.get("subject"), SUBJECT_KEYS, "subject_column")
        taken = [label] if subject is None else [label, subject]
        axes = _axes(table, replace(options, label_column=label))
        timing = find_timing(table, taken + axes, options, is_sampled=bool(axes))
        column = cls(table, timing, label, subject, bool(axes) or isinstance(timing, Counted))
        if isinstance(timing, Stamped) and not axes:
            if options.time_format is None:
                check_elapsed(table.sample[timing.columns[-1]], timing.scale)
            if options.time_column is None and (column._step_ns() or SECOND_NS) > _SLOW_NS:
                _check_no_ends(table, [*taken, *timing.columns])
        return column

    @classmethod
    def of_recording(
        cls, contents: TableContents, chosen: str | int | None
    ) -> "LabelColumn | None":
        """Find the labels beside a recording's axes, if it has any."""
        label = find_column(contents.table.names, chosen, LABEL_KEYS, "label_column")
        return None if label is None else cls(contents.table, contents.timing, label, None, True)

    def intervals(self, damage: Damage) -> LabelledSpans:
        """Give each run of one label. It lasts until the next row, or one step if a gap follows."""
        # A recording's own reader says what is doubtful in its times.
        for doubt in () if self.starts_at_first_row else self.timing.doubts:
            damage.note(doubt)
        step_ns = self._step_ns()
        longest_ns = np.inf if step_ns is None else max(SECOND_NS, _GAP_STEPS * step_ns)
        # Joining again mends the runs that a batch's end, or one stray stamp, has split.
        parts = [_joined(rows, longest_ns) for rows in self._rows(damage)]
        if not parts:
            raise InputError("No row has a readable time. Check time_column and time_format.")
        runs = _joined(_without_strays(pd.concat(parts), longest_ns), longest_ns)
        if self.subject is not None:
            runs = runs[runs["subject"] != ""].sort_values("subject", kind="stable")
        following = runs["start"].shift(-1, fill_value=0)
        is_met = runs["subject"].eq(runs["subject"].shift(-1))
        is_met &= (following - runs["end"]).between(0, longest_ns)
        runs["end"] = following.where(is_met, runs["end"] + (step_ns or 0))
        if step_ns is None and len(endless := runs[~is_met & (runs["activity"] != "")]):
            what = "Labels with no later row to end them were cut short"
            damage.add(what, len(endless), repr(endless["activity"].iloc[0]))
        if self.starts_at_first_row and not self.timing.has_clock:
            origin_ns = runs.groupby("subject")["start"].transform("first")
            runs = runs.assign(start=runs["start"] - origin_ns, end=runs["end"] - origin_ns)
        runs["activity"] = one_spelling(list(runs["activity"]), runs["n_rows"])
        runs = _without_overlaps(_joined(runs, 0))
        columns = ["subject"] * (self.subject is not None) + ["start", "end", "activity"]
        rows = runs.loc[runs["activity"] != "", columns]
        return LabelledSpans(rows, self.timing.has_clock, self.timing.utc_offset_seconds)

    def _step_ns(self) -> int | None:
        """Give the step of samples or epochs, or None for rows that only mark changes."""
        if isinstance(self.timing, Stamped):
            steps = np.diff(self.timing.first_times(self.table))
            if not steps.any():
                return None
            if (usual := np.median(steps)) > _SLOW_NS / SECOND_NS:
                is_alike = np.abs(steps - usual) <= _JITTER * usual
                is_even = len(steps) > 1 and is_alike.mean() > _EVEN_SHARE
                return round(usual * 1e6) * 1000 if is_even else None
        rate = self.timing.rough_rate(self.table)
        return None if np.isnan(rate) else round(1e6 / rate) * 1000

    def _rows(self, damage: Damage) -> Iterator[pd.DataFrame]:
        """Yield each row as a run of its own, which ends at its last row's stamp."""
        columns = [self.label] if self.subject is None else [self.label, self.subject]
        for time_ns, batch in self.timing.batches(self.table, columns, damage):
            subjects = "" if self.subject is None else _texts(batch[self.subject], damage)
            labels = _texts(batch[self.label], damage)
            yield pd.DataFrame(
                {"subject": subjects, "activity": labels, "start": time_ns, "end": time_ns}
            ).assign(n_rows=1)


def _axes(table: Table, options: ReadOptions) -> list[int]:
    """List the columns of acceleration, if the table is also a recording."""
    try:
        sensors = find_sensors(table, options)
    except NotARecordingError:
        return []
    return [] if sensors[0].is_guessed else axis_columns(sensors)


def _check_no_ends(table: Table, taken: Sequence[int]) -> None:
    """Refuse what may be intervals under names that are not known, lest their ends be ignored."""
    for column, name in enumerate(table.names):
        is_valued = table.kinds[column] in (CellKind.NUMBER, CellKind.STAMP)
        if name and is_valued and column not in taken:
            raise InputError(
                f"It is unclear whether {plain(name)!r} ends each row's label. For intervals, give "
                "start_column and end_column; if each label lasts until the next, give time_column."
            )


def _names_labels(keys: set[str], row: Sequence[str]) -> bool:
    """Tell the header from a row whose label is itself a word such as "task"."""
    is_named = not keys.isdisjoint(map(name_key, row))
    return is_named and all(kind_of(cell) in (CellKind.TEXT, CellKind.MISSING) for cell in row)


def _texts(cells: pa.Array, damage: Damage) -> pd.Categorical:
    coded = cells.dictionary_encode(null_encoding="encode")
    texts = pd.Categorical([cell_text(cell, damage) for cell in coded.dictionary.to_pylist()])
    return texts.take(coded.indices.to_numpy())


def _steps_ns(runs: pd.DataFrame) -> NDArray[np.int64]:
    return np.asarray(np.abs(runs["start"].to_numpy()[1:] - runs["end"].to_numpy()[:-1]))


def _joined(runs: pd.DataFrame, longest_ns: float) -> pd.DataFrame:
    """Join the neighbours that have the same subject and label, with no gap between them."""
    is_first = np.ones(len(runs), bool)
    is_first[1:] = _steps_ns(runs) > longest_ns
    for name in _WHO_AND_WHAT:
        is_first |= (runs[name] != runs[name].shift()).to_numpy()
    firsts = np.flatnonzero(is_first)
    joined = runs.iloc[firsts].astype(dict.fromkeys(_WHO_AND_WHAT, object)).reset_index(drop=True)
    joined["end"] = np.maximum.reduceat(runs["end"].to_numpy(), firsts)
    joined["n_rows"] = np.add.reduceat(runs["n_rows"].to_numpy(), firsts)
    return joined


def _without_strays(runs: pd.DataFrame, longest_ns: float) -> pd.DataFrame:
    """Drop a lone row whose stamp is far from both its neighbours', in a table of long runs."""
    if runs["n_rows"].sum() < _LONG_RUN_ROWS * len(runs):
        return runs
    is_far = np.r_[True, _steps_ns(runs) > longest_ns, True]
    return runs[~(is_far[:-1] & is_far[1:] & (runs["n_rows"].to_numpy() == 1))]


def _without_overlaps(runs: pd.DataFrame) -> pd.DataFrame:
    """Let the earlier run keep any time that a clock has repeated, as the earlier samples do."""
    reached = runs.groupby("subject")["end"].cummax()
    reached = reached.groupby(runs["subject"]).shift(fill_value=np.iinfo(np.int64).min)
    runs = runs.assign(start=np.maximum(runs["start"], reached))
    return runs[runs["end"] > runs["start"]]
