"""Placing annotations on each subject's elapsed time."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.annotations import check_annotations
from xcadence._model.clock import subject_clocks, zone_offset_seconds
from xcadence._model.errors import DataWarning, InputError
from xcadence._model.lineage import make_token
from xcadence._model.result import UNLABELLED
from xcadence._model.wording import some_of

#: A frame that falls on an interval's edge must not be moved across it by rounding.
_ALLOWANCE_SECONDS = 1e-6
_MAX_LABELS = 10_000


@dataclass(frozen=True)
class Intervals:
    """One subject's half-open intervals in elapsed seconds, sorted and without overlap."""

    starts: NDArray[np.float64]
    ends: NDArray[np.float64]
    codes: NDArray[np.int16]

    def codes_at(self, seconds: NDArray[np.float64]) -> NDArray[np.int16]:
        """Return the code of the activity at each time, and 0 where there is none."""
        seconds = seconds + _ALLOWANCE_SECONDS
        n_started = np.searchsorted(self.starts, seconds, side="right")
        n_ended = np.searchsorted(self.ends, seconds, side="right")
        # Intervals do not overlap, so one that has started and not ended is the last to start.
        return np.where(n_started > n_ended, np.r_[0, self.codes][n_started], 0).astype(np.int16)

    def holds(self, seconds: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Flag the times that lie in an interval."""
        return self.codes_at(seconds) > 0

    def where(self, kept: NDArray[np.bool_]) -> "Intervals":
        """Keep some of the intervals."""
        return Intervals(self.starts[kept], self.ends[kept], self.codes[kept])


@dataclass(frozen=True)
class GaitIntervals:
    """One subject's annotations as ``estimate`` uses them: all of them, and those of gait."""

    labelled: Intervals
    gait: Intervals

    @property
    def token(self) -> str:
        """Identifies their times. The codes are left out, as other subjects' labels shift them."""
        return make_token([(each.starts, each.ends) for each in (self.labelled, self.gait)])


def place(
    annotations: object,
    array: xr.DataArray | xr.Dataset,
    span_seconds: tuple[float, float],
    local_time: bool | None = None,
) -> tuple[list[str], list[Intervals]]:
    """Return the labels, whose codes count from 1, and the intervals of each subject."""
    if local_time not in (None, False, True):
        raise InputError(f"Got local_time={local_time!r}, but it must be True or False.")
    subjects = list(array["subject"].to_numpy())
    table = _with_subjects(check_annotations(annotations), subjects)
    # The table's own "unlabelled" means what code 0 means.
    table = table[(table["end"] > table["start"]) & (table["activity"] != UNLABELLED)]
    if table.empty:
        raise InputError("The annotations hold no interval. Add one, or leave them out.")
    labels = sorted(table["activity"].unique())
    if len(labels) > _MAX_LABELS:
        raise InputError(
            f"The annotations have {len(labels)} different activities, but the limit is "
            f"{_MAX_LABELS}. Check that the right column is called 'activity'."
        )
    table = table.assign(row=pd.Index(subjects).get_indexer(table["subject"]))
    table = _in_elapsed_seconds(table, array, local_time).sort_values(["row", "start"])
    _check_overlap(table)
    _check_coverage(table, array, span_seconds)
    starts, ends = (table[name].to_numpy(np.float64) for name in ("start", "end"))
    codes = (pd.Index(labels).get_indexer(table["activity"]) + 1).astype(np.int16)
    cuts = np.searchsorted(table["row"].to_numpy(), np.arange(1, len(subjects)))
    parts = (np.split(values, cuts) for values in (starts, ends, codes))
    return labels, [Intervals(*part) for part in zip(*parts, strict=True)]


def _with_subjects(table: pd.DataFrame, subjects: list[str]) -> pd.DataFrame:
    if "subject" not in table:
        if len(subjects) > 1:
            raise InputError(
                f"The annotations have no 'subject' column, but there are {len(subjects)} "
                "subjects. Add the column, or select one subject."
            )
        return table.assign(subject=subjects[0])
    if unknown := sorted(set(table["subject"]) - set(subjects)):
        raise InputError(
            f"The annotations name {_some(unknown)}, but the subjects are {_some(subjects)}. "
            "Correct the names, or drop those rows."
        )
    return table


def _in_elapsed_seconds(
    table: pd.DataFrame, array: xr.DataArray | xr.Dataset, local_time: bool | None
) -> pd.DataFrame:
    times = table[["start", "end"]]
    is_clock_time = table["start"].dtype.kind == "M"
    if is_clock_time:
        zero = array["start"].to_numpy()[table["row"]]
        _refuse_unknown(table, zero, "the start of {} is unknown. Give them as seconds from it")
        if table["start"].dt.tz is not None:
            zero = _start_in_utc(array)[table["row"]]
            lack = "they have a zone and the clock of {} has none. Give the recording's time zone"
            _refuse_unknown(table, zero, lack)
            times = times.apply(lambda column: column.dt.tz_convert(None) - zero)
        else:
            on_own_clock = times.apply(lambda column: column - zero)
            times = _choose_clock(table, array, on_own_clock, local_time)
    elif local_time:
        warnings.warn(
            "Got local_time=True, but the annotations' times count from the start of the "
            "recording, so it has no effect. Leave it out, or give clock times.",
            DataWarning,
            stacklevel=4,
        )
    return table.assign(**{name: times[name] / pd.Timedelta(seconds=1) for name in times})


def _refuse_unknown(table: pd.DataFrame, zero: NDArray[Any], lack: str) -> None:
    if np.isnat(zero).any():
        names = _some(table["subject"][np.isnat(zero)].unique())
        raise InputError(f"The annotations are clock times, but {lack.format(names)}.")


def _choose_clock(
    table: pd.DataFrame,
    array: xr.DataArray | xr.Dataset,
    on_own_clock: pd.DataFrame,
    local_time: bool | None,
) -> pd.DataFrame:
    """Read clock times without a zone as local times, or on the recording's own clock."""
    if local_time is not None and not local_time:
        return on_own_clock
    clocks = subject_clocks(array)
    stamps_ns = table[["start", "end"]].to_numpy("datetime64[ns]").view(np.int64).copy()
    for row, lines in table.groupby("row").indices.items():
        stamps_ns[lines] = clocks[row].elapsed_ns(stamps_ns[lines].ravel()).reshape(-1, 2)
    on_wall = pd.DataFrame(stamps_ns.view("timedelta64[ns]"), table.index, on_own_clock.columns)
    if local_time:
        if zoneless := sorted(set(table["subject"][[not clocks[r].zone for r in table["row"]]])):
            warnings.warn(
                f"Got local_time=True, but the time zone of {_some(zoneless)} is unknown, so the "
                "recording's own clock is taken to be local. Give the recording's time zone.",
                DataWarning,
                stacklevel=5,
            )
        return on_wall
    shift = (on_own_clock - on_wall).abs().max(axis=1)
    if (differs := shift > pd.Timedelta(0)).any():
        row = table[differs].iloc[0]
        warnings.warn(
            f"The annotations are read on the recording's own clock, but for {differs.sum()} of "
            f"{len(table)} that is not the local time: at row {row.name} ({row['subject']!r}, "
            f"{row['start']}) the two are {shift[row.name] / pd.Timedelta(hours=1):g} h apart. If "
            "they were written by the clock on the wall, pass local_time=True (--local-time on "
            "the command line). If not, local_time=False ends this warning.",
            DataWarning,
            stacklevel=5,
        )
    return on_own_clock


def _start_in_utc(array: xr.DataArray | xr.Dataset) -> Any:
    """Use the clock's own offset, or else take it to have been set to its zone's time."""
    starts = array["start"].to_numpy()
    in_utc = starts - array["utc_offset"].to_numpy()
    for row, zone in enumerate(array["timezone"].to_numpy()):
        if np.isnat(in_utc[row]) and not np.isnat(starts[row]) and zone:
            offset = zone_offset_seconds(zone, pd.Timestamp(starts[row]).value)
            in_utc[row] = starts[row] - np.timedelta64(offset, "s")
    return in_utc


def _check_overlap(table: pd.DataFrame) -> None:
    before = table.shift()
    overlaps = (table["row"] == before["row"]) & (
        table["start"] < before["end"] - _ALLOWANCE_SECONDS
    )
    if overlaps.any():
        a, b = table.iloc[overlaps.argmax() - 1], table.iloc[overlaps.argmax()]
        raise InputError(
            f"Annotations of {a['subject']!r} overlap: row {a.name} ({a['activity']!r}) ends at "
            f"{a['end']:.10g} s, but row {b.name} ({b['activity']!r}) starts at "
            f"{b['start']:.10g} s. A moment has one activity: shorten or drop one of them."
        )


def _check_coverage(
    table: pd.DataFrame, array: xr.DataArray | xr.Dataset, span_seconds: tuple[float, float]
) -> None:
    first, last = span_seconds
    lasts = np.full(array.sizes["subject"], last)
    if "duration" in array.coords:
        longest = array["duration"].max("location").to_numpy()
        lasts = np.fmin(lasts, longest / np.timedelta64(1, "s"))
    is_outside = (table["end"] <= first) | (table["start"] > lasts[table["row"]])
    if is_outside.any():
        row = table[is_outside].iloc[0]
        example = (
            f"row {row.name} covers {row['start']:.10g} to {row['end']:.10g} s, and the data of "
            f"{row['subject']!r} cover {first:.10g} to {lasts[row['row']]:.10g} s. Times must be "
            "seconds from the subject's start, or on the recording's own clock."
        )
        if is_outside.all():
            raise InputError(f"Every annotation lies outside the recording: {example}")
        count = f"{is_outside.sum()} of {len(table)} annotations lie outside the recording"
        warnings.warn(f"{count}: {example}", DataWarning, stacklevel=4)
    if bare := sorted(set(array["subject"].to_numpy()) - set(table["subject"])):
        message = f"There are no annotations for {_some(bare)}, whose time is all unlabelled."
        warnings.warn(message, DataWarning, stacklevel=4)


def _some(names: Any) -> str:
    return some_of([repr(str(name)) for name in names])
