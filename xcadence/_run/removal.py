"""Taking people out of a run's output, so that nothing of them is left in it."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import xarray as xr

from xcadence._model import run_files
from xcadence._model.errors import DataWarning, InputError
from xcadence._model.names import clean_name
from xcadence._model.progress import Progress
from xcadence._run.diaries import split_by_people
from xcadence._run.output import OutputFolder
from xcadence._run.removed import finish_removal
from xcadence._run.settings import RunSettings, fingerprint
from xcadence._run.tables import WrittenTables, write_tables
from xcadence._store import (
    is_finished_store,
    open_store,
    remove_subjects,
    store_kind,
    stored_sources,
    stored_subjects,
)
from xcadence._store.folder import Folder, PathOrUrl, StorageOptions
from xcadence._study.study import listed


@dataclass(frozen=True)
class Removal:
    """The subjects that were removed, and the tables of the others if they could be made."""

    subjects: list[str]
    tables: WrittenTables | None = None


def remove(
    output: PathOrUrl, subjects: str | Iterable[str], *, storage_options: StorageOptions = None
) -> None:
    """Take people out of a study's output, and leave no trace of them in it.

    Their samples and results are deleted. The tables and the report are then made again for the
    others, with the options of the last run. If this is interrupted, call it again.

    Parameters
    ----------
    output : path or URL
        The output folder of `run`, or a single store.
    subjects : str or sequence of str
        Subjects, or participants, who stand for all their visits.
    storage_options : mapping, optional
        Passed to fsspec, for an output on object storage.

    Raises
    ------
    InputError
        Before anything is changed, if a name is not in the study.

    Notes
    -----
    Your device files, manifest and diary are never changed, so delete the person there too. Until
    you do, `run` leaves their files out with a warning. It knows them by a one-way hash of each,
    which says nothing to anyone who does not have the file.

    Examples
    --------
    >>> import xcadence as xc
    >>> _ = xc.ingest(xc.simulate("1min", rate=25, subjects=["P01", "P07"])[0], "two.zarr")
    >>> xc.remove("two.zarr", ["P07"])
    >>> xc.open_store("two.zarr").subject.values.tolist()
    ['P01']
    """
    remove_people(OutputFolder(output, storage_options), subjects, lambda stage, done, total: None)


def remove_people(output: OutputFolder, names: str | Iterable[str], progress: Progress) -> Removal:
    """Do what `remove` does, reporting progress."""
    given = [names] if isinstance(names, str) or not isinstance(names, Iterable) else names
    people = list(dict.fromkeys(map(clean_name, given)))
    if not people:
        raise InputError("Got nobody to remove. Give the names of subjects or participants.")
    if store_kind(output.folder):
        return _remove_from_store(output, people, progress)
    if not output.is_run():
        raise InputError(
            f"{output.name} is neither the output of a run nor a store. Give the folder that "
            "`xcadence run` wrote."
        )
    output.check()
    stores = [output.result, output.recordings]
    settings = RunSettings.read(output.folder)
    # Someone whose only file cannot be read has no recording, but is named in the report.
    unread: dict[str, list[str]] = {
        owner: [] for file in settings.left_out for owner in file.owners
    }
    found = _subjects_named(people, stores, output.name, {**unread, **settings.removing})
    subjects = {subject for each in found.values() for subject in each}
    marks = {
        fingerprint(row.subject, row.checksum)
        for store in stores
        for row in stored_sources(store).itertuples()
        if row.subject in subjects
    }
    everyone = {subject for store in stores for subject in stored_subjects(store)}
    # A participant's name goes with the last of their visits.
    leaving = {name for name, visits in _visits(stores).items() if subjects.issuperset(visits)}
    leaving |= subjects | {name for name in people if not found[name]}
    settings = replace(
        settings.without(leaving),
        removed=tuple(sorted({*settings.removed, *marks})),
        removing=settings.removing | found,
    )
    # From here on, any later run or removal completes this one.
    settings.write(output.folder)
    output.remove_derived()
    finish_removal(output, progress)

    tables = None
    if is_finished_store(output.result):
        # A participant who stays may have had rows for a visit that has gone.
        diary, _ = split_by_people(settings.diary, open_store(output.result))
        settings = replace(settings, diary=diary)
        tables = write_tables(output, settings, _recording(output, settings), progress)
    elif everyone - subjects:
        _warn("The last run did not finish, so there are no tables. Give that run again.")
    replace(settings, removing={}).write(output.folder)
    if settings.recordings_url is not None:
        _warn(
            f"The samples lie outside {output.name}, and are left alone. To delete them too, use "
            f"`xcadence remove {settings.recordings_url}` with the same names."
        )
    return Removal(sorted(subjects), tables)


def _remove_from_store(store: OutputFolder, people: list[str], progress: Progress) -> Removal:
    parent, _, name = store.folder.url.replace("\\", "/").rpartition("/")
    if name in (run_files.RECORDINGS, run_files.RESULT):
        beside = replace(store.folder, url=parent)
        if beside.has_file(run_files.SETTINGS) or beside.has_file(run_files.REPORT):
            raise InputError(
                f"{store.name} is a part of a run's output, whose other files would keep these "
                f"people. Give the whole folder, {beside.shown}."
            )
    found = _subjects_named(people, [store.folder], store.name, {})
    subjects = sorted({subject for each in found.values() for subject in each})
    remove_subjects(store.folder, subjects, progress=progress)
    return Removal(subjects)


def _subjects_named(
    people: Sequence[str], stores: Sequence[Folder], place: str, others: Mapping[str, list[str]]
) -> dict[str, list[str]]:
    """Return the subjects that each name stands for, and refuse a name that is not known."""
    subjects = {clean_name(name): name for store in stores for name in stored_subjects(store)}
    visits = _visits(stores)
    found = {}
    for name in people:
        if others.get(name):
            found[name] = others[name]
        elif name in subjects and subjects[name] not in visits.get(name, [subjects[name]]):
            # This was stored before the study had visits, and is now a duplicate of them.
            _warn(
                f"{name} is both a subject and the participant of {listed(visits[name])}. Only the "
                "subject is removed. To remove those visits too, give the same command again."
            )
            found[name] = [subjects[name]]
        elif name in visits or name in subjects or name in others:
            found[name] = visits.get(name) or ([subjects[name]] if name in subjects else [])
        else:
            known = sorted(subjects.keys() | visits.keys())
            meant = [each for each in known if each.casefold() == name.casefold()]
            meant = meant or get_close_matches(name, known, 3)
            hint = (
                f"The nearest names are {listed(meant)}." if meant else f"It has {listed(known)}."
            )
            raise InputError(
                f"{place} has no subject or participant {name!r}, so nothing was removed. "
                f"{hint if known else 'It has nobody at all.'}"
            )
    return found


def _visits(stores: Sequence[Folder]) -> dict[str, list[str]]:
    """List the subjects of each participant."""
    pairs = {
        (str(participant), subject)
        for store in stores
        for subject, coordinates in stored_subjects(store).items()
        if (participant := coordinates.get("participant"))
    }
    visits: dict[str, list[str]] = {}
    for participant, subject in sorted(pairs):
        visits.setdefault(participant, []).append(subject)
    return visits


def _recording(output: OutputFolder, settings: RunSettings) -> xr.DataArray | None:
    """Open the run's recordings, for the report's picture of a bout, if they can still be had."""
    try:
        recording: xr.DataArray = open_store(settings.recordings_url or output.recordings)
    except (InputError, OSError):
        return None
    return recording


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=4)
