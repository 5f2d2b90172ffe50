"""Ingesting files and recordings into a store."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import xarray as xr

from xcadence._model.errors import DataWarning, InputError
from xcadence._model.lineage import lineage_of
from xcadence._model.progress import Progress
from xcadence._model.sampling import as_recording
from xcadence._model.units import check_rate
from xcadence._store.coordinates import check_coordinates, further_coordinates
from xcadence._store.folder import Folder, PathOrUrl, StorageOptions, open_folder
from xcadence._store.opening import open_store
from xcadence._store.recordings.adding import IngestOutcome, IngestSettings, add_parts
from xcadence._store.recordings.parts import (
    Failure,
    FilePart,
    Part,
    Refusal,
    array_parts,
    failure_of,
)
from xcadence._store.recordings.publishing import current_ledger
from xcadence._store.subjects import stored_sources
from xcadence._store.transaction import check_place, writing
from xcadence._study import InputOptions, Study

_MAX_LISTED = 20


def ingest(
    sources: PathOrUrl | Sequence[PathOrUrl] | xr.DataArray,
    store: PathOrUrl,
    *,
    pattern: str | None = None,
    subject: str | None = None,
    location: str | None = None,
    rate: float | None = None,
    units: str | None = None,
    timezone: str | None = None,
    counts_per_g: float | None = None,
    update: bool = False,
    overwrite: bool = False,
    storage_options: StorageOptions = None,
    **options: Any,
) -> xr.DataArray:
    """Stream files into a store of recordings, in parallel on the active Dask scheduler.

    What the store holds already is skipped and what is new is added, so the same call also
    finishes an interrupted one.

    Parameters
    ----------
    sources : path, sequence of paths or xarray.DataArray
        Files, folders, a manifest or a catalog; or a recording, such as `simulate` makes.
    store : path or URL
        A new or empty folder, or a store of recordings to add to.
    pattern : str, optional
        Where a file's path names its sensor, such as ``"{subject}_{location}.cwa"``.
    subject, location : str, optional
        One name for all the files. By default they come from each file's name and header.
    rate : float, optional
        The store's rate in Hz; by default the median of the files' rates. It also times the rows
        of a table that has no time column. If all the files are such tables, it may differ from
        the rate of the store that they join.
    units, timezone, counts_per_g : optional
        As in `read`.
    update : bool
        Replace what the store holds of a file that has changed, that comes with other options, or
        that an earlier release read. Nothing else is read again, and no subject is removed.
    overwrite : bool
        Replace the store. The old one stays whole until the new samples are ready.
    storage_options : mapping, optional
        Passed to fsspec, for a store on object storage.
    **options
        The other options of `read`, for every file.

    Returns
    -------
    xarray.DataArray, shape (subject, location, 3, time)
        The whole store, as `open_store` gives it.

    Raises
    ------
    InputError
        Before anything is written, if a stored file or its options have changed and ``update`` is
        off, or if no file can be read. After the others are stored, if a file covers time that
        another fills, or if its clock is far from its subject's other files.

    Warns
    -----
    DataWarning
        For files that cannot be read, which are left out, and for damage that was worked round.

    Examples
    --------
    >>> import numpy as np
    >>> import xcadence as xc
    >>> rows = np.c_[np.arange(3000) / 50, np.tile([0.0, 0.0, 1.0], (3000, 1))]
    >>> np.savetxt("P01_hip.csv", rows, "%.2f", ",", header="time,x,y,z", comments="")
    >>> acc = xc.ingest("P01_hip.csv", "study.zarr", pattern="{subject}_{location}.csv")
    >>> acc.subject.item(), acc.location.item(), acc.sizes["time"]
    ('P01', 'hip', 3000)
    """
    folder = open_folder(store, storage_options)
    check_place(folder, "recordings")
    options |= {"pattern": pattern, "subject": subject, "location": location, "rate": rate}
    options |= {"units": units, "timezone": timezone, "counts_per_g": counts_per_g}
    how = InputOptions.of(options)
    if isinstance(sources, xr.DataArray | xr.Dataset):
        if how.given():
            raise InputError(
                "Got options for reading files, but a recording is stored as it is. Leave them "
                "out, and give them to xc.read or xc.from_array instead."
            )
        save_recording(sources, folder, overwrite=overwrite, update=update)
    else:
        stored = None if overwrite else stored_sources(folder)
        study = how.plan(sources, None, stored, update=update)
        failures = ingest_study(study, folder, rate=rate, overwrite=overwrite, update=update)
        for warning in study.ingest_warnings():
            warnings.warn(warning, DataWarning, stacklevel=2)
        _report(failures, folder)
    return cast(xr.DataArray, open_store(folder))


def _report(failures: Sequence[Failure], folder: Folder) -> None:
    """Warn of files that cannot be read, but raise for a conflict, which the user must settle."""
    if any(isinstance(failure, Refusal) for failure in failures):
        raise InputError(f"{_listing(failures)}\nAll other files are in {folder.shown}.")
    if failures:
        message = f"{len(failures)} of the files were left out.\n{_listing(failures)}"
        warnings.warn(message, DataWarning, stacklevel=3)


def ingest_study(
    study: Study,
    store: PathOrUrl | Folder,
    *,
    rate: float | None = None,
    overwrite: bool = False,
    update: bool = False,
    progress: Progress | None = None,
) -> list[Failure]:
    """Ingest a study, and return every file that was left out, the study's own failures included.

    Raises ``InputError`` if none of its files ends up in the store.
    """
    if study.recording is not None:
        save_recording(
            study.recording, store, overwrite=overwrite, update=update, progress=progress
        )
        return []
    rate = None if rate is None else check_rate(rate)
    failures = [Failure(Path(path), reason) for path, reason in study.failures]
    with writing(open_folder(store), "recordings", overwrite=overwrite) as claim:
        old = None if overwrite else current_ledger(claim, progress)
        study = study.named_as(list(old.sensors) if old else [])
        parts: list[Part] = []
        for source in study.sources:
            try:
                parts.append(FilePart.of(source))
            except InputError as error:
                failures.append(failure_of(source.path, error))
        coordinates = check_coordinates(study.subjects)
        settings = IngestSettings(
            rate=rate, update=update, coordinates=coordinates, progress=progress
        )
        outcome = add_parts(claim, old, parts, settings)
    failures += outcome.failures
    if not outcome.n_stored:
        raise InputError(_listing(failures))
    _warn(outcome)
    return failures


def save_recording(
    recording: object,
    store: PathOrUrl | Folder,
    *,
    overwrite: bool = False,
    update: bool = False,
    progress: Progress | None = None,
) -> None:
    """Ingest a recording that is lazy or in memory."""
    checked = as_recording(recording)
    parts, known = array_parts(checked), further_coordinates(checked)
    settings = IngestSettings(
        rate=parts[0].rate,
        update=update,
        coordinates=check_coordinates(known) if any(known.values()) else {},
        progress=progress,
        # Any other array is too large to send with a task, or must itself be computed.
        in_parallel=lineage_of(checked.data).source is not None,
    )
    with writing(open_folder(store), "recordings", overwrite=overwrite) as claim:
        old = None if overwrite else current_ledger(claim, progress)
        outcome = add_parts(claim, old, parts, settings)
    if outcome.failures:
        raise InputError(_listing(outcome.failures))
    _warn(outcome)


def _warn(outcome: IngestOutcome) -> None:
    # Only now, so that a user who makes warnings errors loses no work.
    for warning in dict.fromkeys(outcome.warnings):
        warnings.warn(warning, DataWarning, stacklevel=4)


def _listing(failures: Sequence[Failure]) -> str:
    lines = [reason for _, reason in failures[:_MAX_LISTED]]
    if len(failures) > _MAX_LISTED:
        lines.append(f"... and {len(failures) - _MAX_LISTED} more.")
    return "\n".join(lines)
