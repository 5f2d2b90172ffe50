"""A run's diary and its manifests' wear periods, as rows of text that can be saved."""

import os
import warnings
from collections.abc import Collection, Sequence

import pandas as pd
import xarray as xr

from xcadence._model.errors import DataWarning, InputError
from xcadence._model.names import clean_name
from xcadence._run.settings import DiaryRow, RunSettings
from xcadence._study import Study
from xcadence._study.diary import apply_diary
from xcadence._study.diary_file import read_diary


def diary_rows(diary: pd.DataFrame | str | os.PathLike[str] | None) -> tuple[DiaryRow, ...]:
    """Read and check a diary."""
    if diary is None:
        return ()
    table = read_diary(diary)
    if table.empty:
        raise InputError("The diary has no rows. Add some below its header, or leave it out.")
    for name in ("start", "end"):
        table[name] = ["" if pd.isna(time) else time.isoformat(" ") for time in table[name]]
    return tuple(table.astype(str).to_dict("records"))


def wear_period_rows(study: Study) -> tuple[DiaryRow, ...]:
    """Read and check the wear starts and ends of a study's manifests."""
    sensors = [
        (source, location)
        for source in study.sources
        if source.path in study.wear_periods
        for location in source.locations
    ]
    rows = [(each.subject, location, *study.wear_periods[each.path]) for each, location in sensors]
    if not rows:
        return ()
    try:
        return diary_rows(pd.DataFrame(rows, columns=["subject", "location", "start", "end"]))
    except InputError as error:
        reason = str(error).removeprefix("The diary: ").replace("The diary has", "It has")
        number, _, fault = reason.removeprefix("row ").partition(" ")
        if number.isdecimal():
            reason = f"that of {sensors[int(number)][0].name} {fault}"
        raise InputError(f"The manifest's wear periods cannot be used: {reason}") from None


def split_by_people(
    rows: Sequence[DiaryRow], stored: xr.DataArray | xr.Dataset
) -> tuple[tuple[DiaryRow, ...], list[str]]:
    """Return the rows that name someone in a store, and the names in the other rows."""
    known = _names_in(stored)
    kept = tuple(row for row in rows if (row["subject"], row["visit"]) in known)
    others = (row for row in rows if (row["subject"], row["visit"]) not in known)
    return kept, sorted({f"{row['subject']} {row['visit']}".strip() for row in others})


def _names_in(stored: xr.DataArray | xr.Dataset) -> Collection[tuple[str, str]]:
    """List each pair of a subject and a visit that a diary's row may have."""
    subjects = stored["subject"].to_numpy()
    participants = stored.coords.get("participant", stored["subject"]).to_numpy()
    visits = stored["visit"].to_numpy() if "visit" in stored.coords else [""] * len(subjects)
    return {
        (clean_name(name), visit)
        for subject, participant, own in zip(subjects, participants, visits, strict=True)
        for name in ("", subject, participant)
        for visit in ("", own)
    }


def apply_diaries(result: xr.Dataset, settings: RunSettings) -> tuple[xr.Dataset, list[str]]:
    """Apply the wear periods and then the diary, and return the doubts that they raised.

    Each can only take wear away, so a sensor is worn where both allow it.
    """
    described = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        for rows in (settings.wear_periods, settings.diary):
            if kept := split_by_people(rows, result)[0]:
                result = apply_diary(result, pd.DataFrame(kept))
                described.append(result.attrs["diary"])
    if len(described) > 1:
        result = result.assign_attrs(diary=", and ".join(described))
    return result, [str(each.message) for each in caught if each.category is DataWarning]
