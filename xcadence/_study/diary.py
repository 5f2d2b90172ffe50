"""Applying a wear diary to a result."""

import os
import warnings
from collections import defaultdict
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.clock import Clock, subject_clocks
from xcadence._model.errors import DataWarning, InputError
from xcadence._model.lineage import lineage_of, make_token, subject_tokens, with_lineage
from xcadence._model.names import clean_name, fold_location
from xcadence._model.padding import positions_at
from xcadence._model.result import DIMS, as_result
from xcadence._model.variables import VARIABLES
from xcadence._model.wording import count_of, some_of
from xcadence._study.diary_file import read_diary

#: What an unworn frame has none of. Measures of the signal itself, such as ENMO, stay.
_CLEARED = ("worn", "walking", "cadence", "confidence", "phase")
#: An elapsed time beyond any recording (36 years), for a row that leaves a time empty.
_NEVER_NS = 2**60


def apply_diary(result: xr.Dataset, diary: pd.DataFrame | str | os.PathLike[str]) -> xr.Dataset:
    """Mark as unworn the time when, by a diary, a sensor was not worn.

    No cadence is computed again, and a lazy result stays lazy. Every table, figure and report that
    is made from the returned result leaves the unworn time out.

    Parameters
    ----------
    result : xarray.Dataset
        From `estimate`, `run` or `open_store`, with a known ``start``.
    diary : pandas.DataFrame or path
        A table with the columns ``subject``, ``start`` and ``end``, and perhaps ``location``,
        ``visit`` and ``worn`` (true unless given). Times are local wall-clock times. An empty
        time stands for the recording's own start or end, and a date alone as ``end`` for the end
        of that day. An empty ``location`` stands for all of a subject's sensors.

    Returns
    -------
    xarray.Dataset
        The result, with ``worn`` false and no steps or cadence wherever the sensor was off.

    Warns
    -----
    DataWarning
        For rows that name no sensor of the result, or lie outside its recording.

    Notes
    -----
    A sensor that has worn rows is unworn outside them, and it is always unworn in an unworn row.
    A diary never makes a frame worn that was found to be unworn. In a study with visits,
    ``subject`` may name a participant, and each row then goes to the visits that it overlaps. Of an
    hour that occurs twice, when the clocks go back, the first is meant.

    Examples
    --------
    >>> import pandas as pd
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("20min", rate=25, subjects=["P01"], start="2025-06-01 09:00")
    >>> diary = pd.DataFrame(
    ...     {"subject": ["P01"], "start": ["2025-06-01 09:05"], "end": ["2025-06-01 09:17"]}
    ... )
    >>> xc.daily(xc.apply_diary(xc.estimate(acc), diary))["wear_minutes"].tolist()
    [12.0]
    """
    restored, table = as_result(result), read_diary(diary)
    if "worn" not in restored:
        raise InputError("The result lacks 'worn'. Pass it with all that xc.estimate gave it.")
    rows = _rows_by_sensor(table, restored)
    edges = np.empty(restored["worn"].shape[:2], object)
    for sensor in np.ndindex(edges.shape):
        edges[sensor] = _unworn_edges(rows.get(sensor, []), restored.sizes["time"])
    is_off = _flag_frames(edges, restored["worn"].data)
    changed, tokens = {}, _tokens(restored, edges)
    for name, values in _cleared(restored, is_off).items():
        if isinstance(values, da.Array):
            lengths = lineage_of(restored[name].data).lengths
            values = with_lineage(values, tokens=tokens, lengths=lengths, variable=name)
        variable = xr.Variable(DIMS, values, restored[name].attrs)
        added = {dim: 0 for dim in DIMS if dim not in result[name].dims}
        changed[name] = variable.isel(added).transpose(*result[name].dims)
    n_subjects = len({subject for subject, _ in rows})
    described = f"{count_of(len(table), 'row')} for {count_of(n_subjects, 'subject')}"
    return result.assign(changed).assign_attrs(diary=described)


def _rows_by_sensor(
    table: pd.DataFrame, result: xr.Dataset
) -> dict[tuple[int, ...], list[tuple[int, int, bool]]]:
    """Give each sensor its rows: their first frame, the frame after their last, and ``worn``."""
    clocks, entries = subject_clocks(result), _entries_by_name(result)
    names = result["subject"].to_numpy()
    locations = [fold_location(name) for name in result["location"].to_numpy()]
    lengths = np.full(result["worn"].shape[:2], result.sizes["time"])
    if "duration" in result.coords:
        lengths = positions_at(result, result["duration"].to_numpy())
    if len(clocks) > 1 and (table["subject"] == "").any():
        raise InputError(
            f"The diary has no subject column, but there are {len(clocks)} subjects. Add it."
        )
    rows: dict[tuple[int, ...], list[tuple[int, int, bool]]] = defaultdict(list)
    unknown: list[str] = []
    outside: list[Any] = []
    for row in table.itertuples():
        subjects = entries.get((row.subject, row.visit), [])
        wanted = fold_location(row.location) if row.location else None
        columns = [i for i, name in enumerate(locations) if wanted in (None, name)]
        if not subjects or not columns:
            unknown.append(" ".join(filter(None, (row.subject, row.visit, row.location))))
            continue
        spans = {
            subject: positions_at(result, _elapsed(row, clocks[subject], result, subject))
            for subject in subjects
        }
        inside = [s for s, (first, stop) in spans.items() if first < min(stop, lengths[s].max())]
        if not inside and row.start != row.end:
            outside.append(row)
        # A participant's row says nothing of a visit on other dates.
        names_a_visit = row.visit or row.subject in ("", clean_name(names[subjects[0]]))
        for subject in subjects if names_a_visit and len(subjects) == 1 else inside:
            for column in columns:
                rows[subject, column].append((*spans[subject], row.worn))
    _report_unused(list(dict.fromkeys(unknown)), outside, result, has_rows=bool(rows))
    return rows


def _entries_by_name(result: xr.Dataset) -> dict[tuple[str, str], list[int]]:
    """Map what a row may give as its subject and visit to the positions along ``subject``."""
    names = {
        key: [clean_name(name) for name in result[key].to_numpy().ravel()]
        for key in ("subject", "participant", "visit")
        if key in result.coords
    }
    entries = defaultdict(list)
    for position, subject in enumerate(names["subject"]):
        participant = names.get("participant", names["subject"])[position]
        visit = names["visit"][position] if "visit" in names else ""
        for name in {"", subject, participant}:
            for key in {(name, ""), (name, visit)}:
                entries[key].append(position)
    return entries


def _elapsed(row: Any, clock: Clock, result: xr.Dataset, subject: int) -> NDArray[np.timedelta64]:
    """Return a row's start and end in a subject's elapsed time."""
    name = result["subject"].to_numpy()[subject]
    if clock.zero_ns is None:
        raise InputError(
            f"The diary has clock times, but the start of {name!r} is unknown. Give the recording "
            "a start, or drop that subject's rows."
        )
    elapsed_ns = [-_NEVER_NS, _NEVER_NS]
    for side, time in enumerate((row.start, row.end)):
        if pd.isna(time):
            continue
        if time.tz is None:
            elapsed_ns[side] = int(clock.elapsed_ns(np.array([time.value]))[0])
        elif clock.zone is not None:
            elapsed_ns[side] = time.value - clock.zero_ns
        elif not pd.isna(offset := pd.Timedelta(result["utc_offset"].to_numpy()[subject])):
            elapsed_ns[side] = time.value + offset.value - clock.zero_ns
        else:
            raise InputError(
                f"The diary's times have an offset from UTC, but the clock of {name!r} has none. "
                "Give the recording's time zone, or write the times as they stood on the wall."
            )
    return np.array(elapsed_ns, "timedelta64[ns]")


def _report_unused(
    unknown: list[str], outside: list[Any], result: xr.Dataset, *, has_rows: bool
) -> None:
    if unknown:
        subjects, locations = (some_of(list(result[dim].to_numpy())) for dim in DIMS[:2])
        message = (
            f"The diary names {some_of(unknown)}, but the result has the subjects {subjects}, at "
            f"the locations {locations}."
        )
        if not has_rows and not outside:
            raise InputError(f"{message} Correct the names.")
        warnings.warn(f"{message} Those rows are not used.", DataWarning, stacklevel=4)
    if outside:
        row = outside[0]
        warnings.warn(
            f"The diary has {count_of(len(outside), 'row')} outside the recording, such as "
            f"{row.start} to {row.end} for {row.subject!r}. Check the dates, since a sensor is "
            "unworn outside its worn rows.",
            DataWarning,
            stacklevel=4,
        )


def _unworn_edges(rows: list[tuple[int, int, bool]], n_frames: int) -> NDArray[np.int64]:
    """Return the frames at which a sensor is taken off and put on, in turn."""
    if not rows:
        return np.empty(0, np.int64)
    firsts, stops, is_worn_row = map(np.array, zip(*rows, strict=True))
    # Between two neighbouring cuts, every row either holds throughout or not at all.
    cuts = np.unique([0, *firsts, *stops, n_frames])
    holds = (firsts[:, None] <= cuts) & (cuts < stops[:, None])
    is_off = holds[~is_worn_row].any(axis=0)
    if is_worn_row.any():
        is_off |= ~holds[is_worn_row].any(axis=0)
    return np.asarray(cuts[np.diff(is_off, prepend=False)], np.int64)


def _tokens(result: xr.Dataset, edges: NDArray[Any]) -> list[list[str]] | None:
    """Identify each sensor's new values by its old ones and its unworn time, if those are known."""
    names = [name for name in (*_CLEARED, "steps") if name in result]
    tokens = subject_tokens({name: result[name].data for name in names})
    if tokens is None:
        return None
    # An edge at the very end changes no frame, and would move when a longer recording joins.
    end = result.sizes["time"]
    return [
        [make_token("diary", token, column, own[own < end]) for column, own in enumerate(sensors)]
        for token, sensors in zip(tokens, edges, strict=True)
    ]


def _flag_frames(edges: NDArray[Any], like: Any) -> Any:
    """Flag each sensor's unworn frames, lazily and in the same chunks if ``like`` is lazy."""
    if not isinstance(like, da.Array):
        return _is_off(edges, np.arange(like.shape[-1]))
    name = f"diary-{make_token(edges.tolist(), like.chunks[:2])}"
    boxed = da.from_array(edges, chunks=like.chunks[:2], name=name)
    frames = da.arange(like.shape[-1], chunks=like.chunks[-1:])
    return da.blockwise(_is_off, "slt", boxed, "sl", frames, "t", meta=np.empty((0, 0, 0), bool))


def _is_off(edges: NDArray[Any], frames: NDArray[np.int64]) -> NDArray[np.bool_]:
    is_off = np.zeros((*edges.shape, len(frames)), bool)
    for sensor in np.ndindex(edges.shape):
        if len(edges[sensor]):
            is_off[sensor] = np.searchsorted(edges[sensor], frames, side="right") % 2
    return is_off


def _cleared(result: xr.Dataset, is_off: Any) -> dict[str, Any]:
    """Return the values of the variables that change."""
    cleared = {
        name: np.where(is_off, result[name].dtype.type(VARIABLES[name].fill), result[name].data)
        for name in _CLEARED
        if name in result
    }
    if "steps" in result:
        # As in any unworn frame, there are 0 steps if there are data, and NaN if there are none.
        steps = result["steps"].data
        has_data = (result["worn"].data == 1) | np.isfinite(steps)
        cleared["steps"] = np.where(is_off & has_data, steps.dtype.type(0), steps)
    return cleared
