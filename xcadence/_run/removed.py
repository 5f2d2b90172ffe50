"""Keeping people out of a study once they have been removed.

Their files may well be still in the input, and the next run must not take them in again. The
output may hold no trace of them either, so it knows their files only by fingerprints.
"""

import warnings
from dataclasses import replace
from pathlib import Path

import xarray as xr

from xcadence._model.errors import DataWarning, InputError
from xcadence._model.progress import Progress
from xcadence._model.provenance import source_table
from xcadence._model.wording import count_of
from xcadence._readers.checksums import checksum
from xcadence._readers.source import Source
from xcadence._run.output import OutputFolder
from xcadence._run.settings import LeftOutFile, RunSettings, fingerprint
from xcadence._store import remove_subjects, stored_subjects
from xcadence._study import Study
from xcadence._study.study import listed


def finish_removal(output: OutputFolder, progress: Progress) -> RunSettings:
    """Take out of the stores whoever the settings say is being removed, and return the settings.

    Each step can be repeated, so this also completes a removal that was killed.
    """
    settings = RunSettings.read(output.folder)
    if subjects := {subject for each in settings.removing.values() for subject in each}:
        output.remove_derived()
        output.remove_cache()
        for store in (output.result, output.recordings):
            remove_subjects(store, subjects, progress=progress)
    return settings


def leave_out_files(
    study: Study, earlier: RunSettings, output: OutputFolder, overwrite: bool
) -> tuple[Study, tuple[str, ...]]:
    """Return a study without the people who were removed, and what its report should say."""
    if not earlier.removed:
        return study, ()
    stored, marks = set(stored_subjects(output.recordings)), set(earlier.removed)
    new = [source for source in study.sources if source.subject not in stored]
    subjects = {source.subject for source in new if _fingerprint_of(source) in marks}
    if not subjects:
        return study, ()
    if overwrite:
        _warn(
            f"{listed(sorted(subjects))} had been removed, but --overwrite starts afresh with all "
            "of the input. To keep them out, delete their files and remove them again."
        )
        return study, ()

    # Someone with no stored visit left has withdrawn altogether, so any later visit stays out too.
    staying = {study.owner_of(each.path)[-1] for each in study.sources if each.subject in stored}
    people = {study.owner_of(each.path)[-1] for each in new if each.subject in subjects} - staying
    names = subjects | people

    def is_kept(path: Path) -> bool:
        return not LeftOutFile(path.name, "", study.owner_of(path)).belongs_to(names)

    kept = tuple(source for source in study.sources if is_kept(source.path))
    if not kept:
        raise InputError(f"All the input is that of {_explanation(names, output)}")
    _warn(f"The input still has files of {_explanation(people or subjects, output)}")
    staying_subjects = {source.subject for source in kept}
    return replace(
        study,
        sources=kept,
        subjects={name: said for name, said in study.subjects.items() if name in staying_subjects},
        failures=tuple(failure for failure in study.failures if is_kept(failure[0])),
        unmatched=tuple(filter(is_kept, study.unmatched)),
    ), (_remark(len(study.sources) - len(kept), "file"),)


def leave_out_stored(
    recording: xr.DataArray, settings: RunSettings, output: OutputFolder
) -> tuple[xr.DataArray, tuple[str, ...]]:
    """Do the same for a store outside the output, which a removal does not touch."""
    marks, rows = set(settings.removed), source_table(recording).itertuples()
    subjects = sorted(
        {row.subject for row in rows if fingerprint(row.subject, row.checksum) in marks}
    )
    if not subjects:
        return recording, ()
    _warn(
        f"The store still has {listed(subjects)}, whom `xcadence remove` took out of "
        f"{output.name}. They stay out. Use the same command on the store too."
    )
    if len(subjects) == recording.sizes["subject"]:
        raise InputError("Everyone in the store was removed from this study. Name a new output.")
    kept = recording.drop_sel(subject=subjects)
    sources = source_table(kept).to_json(orient="records", double_precision=15)
    return kept.assign_attrs(sources=sources), (_remark(len(subjects), "recording"),)


def _fingerprint_of(source: Source) -> str:
    try:
        return fingerprint(source.subject, checksum(source))
    except InputError:
        # Ingesting it meets the same error, and lists it.
        return ""


def _explanation(names: set[str], output: OutputFolder) -> str:
    return (
        f"{listed(sorted(names))}, whom `xcadence remove` took out of this study. They stay out: "
        "delete their files and their rows in any manifest. To undo the removal, give their files "
        f"to `xcadence ingest -o {output.recordings.shown}`, named as in the run."
    )


def _remark(number: int, noun: str) -> str:
    return (
        f"The input still holds {count_of(number, noun)} of people who were removed from the "
        "study. Nothing of them was used."
    )


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=6)
