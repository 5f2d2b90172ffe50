"""Read labelled intervals: from a table of them, or from a label in every row."""

import warnings
from os import PathLike
from pathlib import Path

import pandas as pd

from xcadence._model.annotations import check_annotations
from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import DataWarning, InputError
from xcadence._model.units import check_positive
from xcadence._readers.base import ReadOptions, naming_errors
from xcadence._readers.damage import Damage
from xcadence._readers.labels.intervals import IntervalTable
from xcadence._readers.labels.runs import LabelColumn
from xcadence._readers.registry import open_reader
from xcadence._readers.source import to_path
from xcadence._readers.tables.reader import TableReader


def read_annotations(
    path: str | PathLike[str],
    *,
    subject: str | None = None,
    start_column: str | int | None = None,
    end_column: str | int | None = None,
    duration_column: str | int | None = None,
    label_column: str | int | None = None,
    subject_column: str | int | None = None,
    time_column: str | int | None = None,
    time_format: str | None = None,
    rate: float | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    r"""Read labelled intervals from a CSV file, a workbook, or a Parquet or Feather table.

    The table has either a row for each interval (a start, an end or a duration, and a label), or
    a row for each sample or change of activity (a time and a label). Columns are found by their
    usual names, and the options override each guess.

    Parameters
    ----------
    path : str or path
        The file, compressed or not. It may be a recording with a column of labels.
    subject : str, optional
        Whose labels they are. If the table has a column of subjects, only these rows are kept.
    start_column, end_column, duration_column, label_column, subject_column : str or int, optional
        A column's name, or its position from 0.
    time_column : str or int, optional
        The same, for a table with one time in each row.
    time_format : str, optional
        A unit such as ``"ms"``, ``"samples"``, ``"day-first"``, ``"month-first"``, or a
        ``strptime`` pattern. Plain numbers are seconds unless their header says otherwise.
    rate : float, optional
        In Hz, for sample numbers or for a column of labels with no times.
    separator, decimal, encoding : str, optional
        How the text was saved.

    Returns
    -------
    DataFrame
        ``start``, ``end``, ``activity`` and, if it is known, ``subject``. Intervals are half-open.
        Times are timedeltas or clock times; those with a stated offset, and Unix times, are in UTC.

    Raises
    ------
    InputError
        If an interval cannot be read, or the file is ambiguous. The message names the option that
        settles it.

    Notes
    -----
    In a table that also holds acceleration, elapsed time counts from the first row, as it does in
    the recording that :func:`read` gives. In any other table it is taken as written.

    Examples
    --------
    >>> from pathlib import Path
    >>> import xcadence as xc
    >>> _ = Path("labels.csv").write_text("Start (s);End (s);Activity\n0;12,5;walking\n")
    >>> xc.read_annotations("labels.csv", subject="P01")
      subject  start                    end activity
    0     P01 0 days 0 days 00:00:12.500000  walking
    """
    path = to_path(path)
    options = ReadOptions(
        rate=None if rate is None else check_positive("rate", rate),
        time_column=time_column,
        time_format=time_format,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
    )
    roles = {
        "start": start_column,
        "end": end_column,
        "duration": duration_column,
        "label": label_column,
        "subject": subject_column,
    }
    chosen = {role: column for role, column in roles.items() if column is not None}
    damage = Damage()
    with naming_errors(path):
        table = IntervalTable.of(path, options, chosen, damage) if time_column is None else None
        found = (table or LabelColumn.of(path, options, chosen)).intervals(damage)
        if found.rows.empty:
            raise InputError("No row has a label. Fill them in, or name another label_column.")
        rows = _of_subject(found.rows, None if subject is None else str(subject))
    for sentence in damage.sentences():
        warnings.warn(f"{path}: {sentence}", DataWarning, stacklevel=2)
    return _with_times(rows, found.has_clock, found.utc_offset_seconds)


def label_intervals(path: Path, options: ReadOptions) -> pd.DataFrame | None:
    """Give the runs of a recording's label column, or None if it has none.

    Times are on the file's own clock if it has one, and else count from its first row.
    """
    reader = open_reader(path, options)
    if not isinstance(reader, TableReader):
        return None
    with naming_errors(path):
        column = LabelColumn.of_recording(reader.contents, options.label_column)
        if column is None:
            return None
        found = column.intervals(Damage())
    return None if found.rows.empty else _with_times(found.rows, found.has_clock, None)


def _of_subject(rows: pd.DataFrame, subject: str | None) -> pd.DataFrame:
    if subject is None or "subject" not in rows:
        return rows if subject is None else rows.assign(subject=subject)
    if subject not in (present := list(rows["subject"].unique())):
        raise InputError(
            f"No rows are of the subject {subject!r}; the first subjects are {present[:10]}. Give "
            "one of them, or leave subject out."
        )
    return rows[rows["subject"] == subject]


def _with_times(
    rows: pd.DataFrame, has_clock: bool, utc_offset_seconds: int | None
) -> pd.DataFrame:
    """Turn nanoseconds into timedeltas, clock times or, given the clock's offset, UTC."""
    for name in ("start", "end"):
        time_ns = rows[name].astype("int64") - (utc_offset_seconds or 0) * SECOND_NS
        times = time_ns.astype("datetime64[ns]" if has_clock else "timedelta64[ns]")
        is_utc = utc_offset_seconds is not None
        rows = rows.assign(**{name: times.dt.tz_localize("UTC") if is_utc else times})
    return check_annotations(rows)
