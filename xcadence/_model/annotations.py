"""Checking a table of labelled intervals."""

from datetime import timedelta

import numpy as np
import pandas as pd

from xcadence._model.errors import InputError


def check_annotations(table: object) -> pd.DataFrame:
    """Return a table of annotations with text names, and timedeltas or clock times.

    The columns are ``start``, ``end``, ``activity`` and, if it was there, ``subject``.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"Got a {type(table).__name__} as annotations, but a DataFrame is needed. "
            "Read a file with xc.read_annotations."
        )
    if missing := [name for name in ("start", "end", "activity") if name not in table]:
        raise InputError(
            f"The annotations have the columns {list(table.columns)}, but lack {missing}. "
            "They need start, end, activity and, for several subjects, subject."
        )
    columns = [name for name in ("subject", "start", "end", "activity") if name in table]
    checked = table[columns].reset_index(drop=True)
    for name in columns:
        if (is_empty := checked[name].isna() | (checked[name].astype(str).str.strip() == "")).any():
            raise InputError(
                f"Row {is_empty.argmax()} of the annotations has no {name}. Fill it in or drop it."
            )
        is_time = name in ("start", "end")
        checked[name] = _to_times(checked[name]) if is_time else checked[name].map(label_text)
    try:
        is_backward = checked["end"] < checked["start"]
    except TypeError:
        raise InputError(
            "The annotations' start and end are different kinds of time. Give both as seconds, "
            "both as timedeltas, or both as clock times with or both without a zone."
        ) from None
    if is_backward.any():
        row = checked.loc[is_backward.argmax()]
        raise InputError(
            f"Row {row.name} of the annotations ends ({row['end']}) before it starts "
            f"({row['start']}). Correct it or drop it."
        )
    return checked


def label_text(label: object) -> str:
    """Write a name as text. pandas turns the code 1 into 1.0 in a column that had blanks."""
    is_whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return str(int(label)) if is_whole else str(label)  # type: ignore[call-overload]


def _to_times(column: pd.Series) -> pd.Series:
    column = column.infer_objects()
    try:
        if column.empty or column.dtype.kind in "fiu":
            return pd.to_timedelta(column.astype(float), unit="s").dt.as_unit("ns")
        if column.dtype.kind in "mM":
            return column.dt.as_unit("ns")
        first = column.iloc[0]
        if isinstance(first, timedelta) or not str(first)[:8].count("-"):
            if pd.to_numeric(column, errors="coerce").notna().all():
                return _to_times(pd.to_numeric(column))
            return pd.to_timedelta(column).dt.as_unit("ns")
        has_zone = pd.Timestamp(first).tzinfo is not None
        return pd.to_datetime(column, format="ISO8601", utc=has_zone).dt.as_unit("ns")
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            f"The annotations' {column.name} holds values such as {column.iloc[0]!r}, but seconds, "
            "timedeltas or clock times such as '2024-05-31 09:00' are needed. Convert the column, "
            "or read the file with xc.read_annotations."
        ) from None
