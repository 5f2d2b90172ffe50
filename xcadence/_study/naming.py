"""Settling the names of a study's subjects and locations, and what else is known of a subject."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile

from xcadence._model.errors import DataWarning, InputError
from xcadence._model.names import clean_name, fold_location
from xcadence._model.variables import VARIABLES
from xcadence._model.wording import some_of
from xcadence._readers.source import Source
from xcadence._study.study_file import StudyFile

#: Names that a device or an app gives to everyone's recording.
_FACTORY_NAMES = {"cwa-data", "raw data", "accelerometer", "totalacceleration"}
#: The names that recordings, results and their stores have a use for already.
_TAKEN_NAMES = {
    *("subject", "location", "axis", "time", "start", "utc_offset", "timezone", "duration"),
    *("acceleration", "activity", "idle", "ledger", "visit", *VARIABLES),
}


def name_sensors(opened: Sequence[tuple[StudyFile, Source]]) -> list[tuple[StudyFile, Source]]:
    """Give each source its final subject and locations.

    Each file comes back with the person who wore it as its ``subject``. Its source has the name of
    the subject, which with visits is that of the person and the visit together.
    """
    visits = usual_spellings(file.visit for file, _ in opened if file.visit)
    locations = usual_spellings(name for _, source in opened for name in source.locations)
    named = []
    for (file, source), person in zip(opened, _people(opened), strict=True):
        file = replace(file, subject=person, visit=visits.get(file.visit or ""))
        # Two sensors in one file stay two, however alike their names are.
        usual = tuple(locations[name] for name in source.locations)
        usual = usual if len(set(usual)) == len(usual) else source.locations
        named.append((file, replace(source, subject=subject_name(file), locations=usual)))
    _check_distinct([file for file, _ in named])
    return named


def subject_name(file: StudyFile) -> str:
    """Name the subject of a file whose wearer is known: "P01", or "P01_week2" with a visit."""
    person = clean_name(file.subject or "")
    # A manifest with a participant beside the subject has given each visit a name of its own.
    if not file.visit or _participant(file) != person:
        return person
    return f"{person}_{clean_name(file.visit)}"


def usual_spellings(names: Iterable[str]) -> dict[str, str]:
    """Map names that differ only in case, spacing or a full stop to the commonest of them.

    Examples
    --------
    >>> usual_spellings(["Wrist", "WRIST", "Wrist", "hip.", "hip"])
    {'Wrist': 'Wrist', 'WRIST': 'Wrist', 'hip.': 'hip', 'hip': 'hip'}
    """
    counts = Counter(names)
    ranked = sorted(counts, key=lambda name: (counts[name], name.islower(), -len(name), name))
    usual = {fold_location(name): clean_name(name) for name in ranked}
    return {name: usual[fold_location(name)] for name in counts}


def _people(opened: Sequence[tuple[StudyFile, Source]]) -> list[str]:
    """Name whoever wore each file. One who is named after the file gets folders where needed.

    Without the folders, ``A/wrist.csv`` and ``B/wrist.csv`` would pass for one person.
    """
    names, folders = [], defaultdict(set)
    for file, source in opened:
        name = source.subject
        if _is_named_after_file(file, source):
            if name.lower() in _FACTORY_NAMES:
                name = source.path.parent.name or name
            folders[name, file.visit].add(source.path.parent.parts)
        names.append(name)
    people = []
    for (file, source), name in zip(opened, names, strict=True):
        if _is_named_after_file(file, source):
            levels = zip(*folders[name, file.visit], strict=False)
            n_shared = len(list(takewhile(lambda parts: len(set(parts)) == 1, levels)))
            name = "_".join([*source.path.parent.parts[n_shared:], name])
        people.append(clean_name(name))
    return people


def _is_named_after_file(file: StudyFile, source: Source) -> bool:
    return file.subject is None and not source.is_subject_stated


def _participant(file: StudyFile) -> str:
    return clean_name(file.details.get("participant") or file.subject or "")


def _check_distinct(files: Sequence[StudyFile]) -> None:
    """Refuse two people or visits under one name, and question one person under two."""
    first: dict[str, StudyFile] = {}
    for file in files:
        other = first.setdefault(subject_name(file), file)
        if (_participant(other), other.visit) != (_participant(file), file.visit):
            raise InputError(
                f"{other.path.name} and {file.path.name} belong to different participants or "
                f"visits, but both would be the subject {subject_name(file)!r}. Rename one."
            )
    spellings = defaultdict(set)
    for file in files:
        spellings[_participant(file).casefold()].add(_participant(file))
    if alike := [" and ".join(sorted(names)) for names in spellings.values() if len(names) > 1]:
        warnings.warn(
            f"Subjects whose names differ only in case are kept apart: {some_of(alike)}. If they "
            "are one person, spell them alike.",
            DataWarning,
            stacklevel=2,
        )


def subject_coordinates(files: Sequence[StudyFile]) -> dict[str, dict[str, str]]:
    """Gather each subject's participant, visit and details, from files that `name_sensors` gave.

    A subject of whom no manifest or pattern says anything is left out, so that a store keeps what
    it was told before.
    """
    has_visits = any(file.visit or file.details.get("participant") for file in files)
    values: dict[str, dict[str, dict[str, None]]] = {}
    for file in sorted(files, key=lambda file: file.path):
        said = {_free_name(name): text for name, text in file.details.items()}
        if has_visits:
            said = {"participant": "", "visit": file.visit or ""} | said
            said["participant"] = _participant(file)
        if said or file.is_listed:
            known = values.setdefault(subject_name(file), {})
            for name, text in said.items():
                known.setdefault(name, {}).update({clean_name(text): None} if text else {})
    _warn_of_differences(values)
    return {
        subject: {name: "; ".join(texts) for name, texts in known.items()}
        for subject, known in values.items()
    }


def _free_name(name: str) -> str:
    return f"{name}_given" if name in _TAKEN_NAMES else name


def _warn_of_differences(values: Mapping[str, Mapping[str, Mapping[str, None]]]) -> None:
    differing = defaultdict(list)
    for subject, known in values.items():
        for name in [name for name, texts in known.items() if len(texts) > 1]:
            differing[name].append(subject)
    for name, subjects in differing.items():
        warnings.warn(
            f"{name!r} differs between the files of {some_of(subjects)}. Those files are still "
            "one subject's, which lists all the values. If it tells visits apart, call it 'visit'. "
            "If it does not matter, drop the column, or write * for it in the pattern.",
            DataWarning,
            stacklevel=3,
        )
