"""What every run says of the files that are not where, or whose, they should be."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from xcadence._model.names import clean_name
from xcadence._model.wording import count_of
from xcadence._run.settings import LeftOutFile, RunSettings
from xcadence._study import Study
from xcadence._study.study import listed, unmatched_sentence


def left_out_files(study: Study, failures: Iterable[tuple[Path, str]]) -> tuple[LeftOutFile, ...]:
    """List the files that cannot be read, and those that missed the pattern."""
    files = []
    for path, reason in failures:
        for spelling in (str(path.absolute()), str(path)):
            reason = reason.removeprefix(f"{spelling}: ").replace(spelling, path.name)
        files.append(LeftOutFile(clean_name(path.name), clean_name(reason), study.owner_of(path)))
    return (*files, *(LeftOutFile(clean_name(path.name), "") for path in study.unmatched))


def gone_sensors(study: Study, stored: pd.DataFrame) -> tuple[tuple[str, str], ...]:
    """Name the sensors that have more files in the store than in the input.

    ``stored`` is the store's `source_table`. Files are counted, since one may have been renamed.
    """
    if study.recording is not None:
        return ()
    given = Counter(
        (source.subject, location) for source in study.sources for location in source.locations
    )
    held = Counter(zip(stored["subject"], stored["location"], strict=True))
    return tuple(sorted(held - given))


def notices(settings: RunSettings, stored: pd.DataFrame) -> list[str]:
    """Write the sentences on a run's files, for its summary and its report."""
    sentences = [
        unmatched_sentence([file.name for file in settings.left_out if not file.reason]),
        _gone_sentence(settings.gone),
        _duplicates_sentence(stored),
        *settings.remarks,
    ]
    return [sentence for sentence in sentences if sentence]


def _gone_sentence(sensors: Iterable[tuple[str, str]]) -> str:
    locations: dict[str, list[str]] = {}
    for subject, location in sensors:
        locations.setdefault(subject, []).append(location)
    if not locations:
        return ""
    names = [f"{subject} ({', '.join(each)})" for subject, each in locations.items()]
    return (
        f"Files of {count_of(len(names), 'subject')} are gone from the input, but their "
        f"recordings are still stored and in every table: {listed(names)}. If a location was "
        "corrected, add --update. To take someone out of the study, use 'xcadence remove'."
    )


def _duplicates_sentence(stored: pd.DataFrame) -> str:
    """Name each recording that is stored for two subjects, or from two files of one subject."""
    repeated = stored[stored["checksum"].duplicated(keep=False)]
    groups = []
    for _, rows in repeated.groupby("checksum", sort=False):
        # A file that holds several sensors has a row for each, under one subject and one name.
        files = rows.drop_duplicates(["subject", "name"])
        if len(files) > 1:
            groups.append(" = ".join(f"{row.subject} ({row.name})" for row in files.itertuples()))
    if not groups:
        return ""
    return (
        f"The same recording is stored under two names, and so counts twice: {listed(groups)}. "
        "If a file was mixed up, replace it and use --update. If a name was wrong, take it out of "
        "the study with 'xcadence remove'."
    )
