"""Summarise a whole result in one pass: the tables of a run, and all that its report shows."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Protocol, TextIO

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.progress import Progress
from xcadence._model.provenance import source_table
from xcadence._model.result import as_result
from xcadence._summaries.activity import CadenceTally
from xcadence._summaries.agreement import DifferenceTally
from xcadence._summaries.cohort import CohortTally, SensorName
from xcadence._summaries.concerns import Concern, concerns_of_agreement, concerns_of_files
from xcadence._summaries.csv_writer import LINE_END, csv_text
from xcadence._summaries.histogram import CadenceHistogram
from xcadence._summaries.pieces import read_subjects
from xcadence._summaries.rules import Rules
from xcadence._summaries.sensor_concerns import FAULT_TAGS, concerns_of_sensors
from xcadence._summaries.sensor_table import TOTALS, with_subject_coordinates
from xcadence._summaries.subject import COMBINED, Subject, subjects_of
from xcadence._summaries.subject_summary import (
    LONG_TABLES,
    SUBJECT_VARIABLES,
    SensorDays,
    SubjectSummariser,
    SubjectSummary,
)
from xcadence._summaries.table import join_tags
from xcadence._summaries.typical_bout import TypicalBout, most_typical

UnreadFile = tuple[Path | str, str]
"""A file that could not be read, and why."""

#: The tables that `summarise` can write.
TABLES = (*LONG_TABLES, "subjects")
# What is wrong with a file or a signal is passed on to a combination that was made from it.
_INHERITED_TAGS = ("damage", "rate", *FAULT_TAGS)


class SummaryCache(Protocol):
    """Subjects' summaries from an earlier pass over a result."""

    def keys_for(
        self, result: xr.Dataset, rules: Rules, tables: Collection[str]
    ) -> list[str] | None:
        """Name each subject's summary by all that it depends on, if that is known."""

    def __contains__(self, key: str) -> bool: ...

    def read(self, key: str) -> SubjectSummary | None:
        """Return a summary, unless it is damaged."""

    def write(self, key: str, summary: SubjectSummary) -> None:
        """Keep a summary."""


@dataclass(frozen=True)
class Summary:
    """What one pass over a result found.

    The hours and bouts are those of people, not of sensors: each day is taken from whichever of a
    person's sensors has the most.
    """

    result: xr.Dataset
    rules: Rules
    sensors: pd.DataFrame
    """The table of `xcadence.by_subject`, with the further columns of `sensor_table.TOTALS`."""
    concerns: list[Concern]
    """The gravest come first."""
    recorded_hours: float
    wear_hours: float
    walking_hours: float
    n_bouts: int
    sources: pd.DataFrame
    failures: list[tuple[str, str]]
    """The name of each file that could not be read, and why."""
    days: Mapping[SensorName, SensorDays]
    """The days of as many sensors as a page can show."""
    histograms: Mapping[str, CadenceHistogram]
    """For each location, the cadence of the frames that count."""
    hourly_steps: Mapping[str, NDArray[np.float64]]
    """For each location, the mean steps in each hour of a valid day."""
    valid_day_steps: Mapping[str, list[float]]
    typical_bout: TypicalBout | None
    cadences: CadenceTally | None
    """Cadence by activity, if the result has labels."""
    differences: DifferenceTally | None
    agreement: pd.DataFrame
    """The table of `xcadence.agreement`, which is empty if there is nothing to compare."""
    uncombined: "Summary | None"
    """The summary of the sensors that were combined into the result, if they were given."""

    @property
    def of_sensors(self) -> "Summary":
        """The summary that knows the sensors themselves: their signals and their agreement."""
        return self.uncombined or self

    @property
    def by_subject(self) -> pd.DataFrame:
        """The table of `xcadence.by_subject`."""
        return self.sensors.drop(columns=list(TOTALS))

    @property
    def n_subjects(self) -> int:
        """The subjects that have a sensor. Each visit of a person is one."""
        return int(self.sensors["subject"].nunique())

    @property
    def n_participants(self) -> int:
        """The people that have a sensor."""
        subjects = self.sensors["subject"]
        people = self.sensors.get("participant", subjects)
        return int(people.where(people.notna() & (people != ""), subjects).nunique())

    @property
    def n_sensors(self) -> int:
        """The sensors. Their combination is not a further one, unless it stands alone."""
        locations = self.of_sensors.sensors["location"]
        return int((locations != COMBINED).sum()) or len(locations)

    @property
    def has_valid_days(self) -> bool:
        """Whether means over days can be given, as they cannot for a laboratory session."""
        return bool(self.sensors["valid_days"].any())

    @property
    def cadence_median_spm(self) -> float:
        """The median over all the walking that counts, at every location."""
        return CadenceHistogram.pooled(self.histograms.values()).quantile_spm(0.5)


def summarise(
    result: xr.Dataset,
    rules: Rules,
    *,
    streams: Mapping[str, TextIO] | None = None,
    uncombined: xr.Dataset | None = None,
    reference: object = None,
    failures: Iterable[UnreadFile] = (),
    notices: Iterable[str] = (),
    cache: SummaryCache | None = None,
    progress: Progress | None = None,
) -> Summary:
    """Read a result once, write its tables as CSV, and return its summary.

    Parameters
    ----------
    result : xarray.Dataset
    rules : Rules
    streams : mapping, optional
        For any of the `TABLES`, where to write it: as UTF-8, and with ``newline=""``.
    uncombined : xarray.Dataset, optional
        If `result` comes from `xcadence.combine`, what it was made of. That is read too, since a
        combination hides the faults of its sensors.
    reference : optional
        As in `xcadence.agreement`.
    failures : iterable of (path, str)
        The files that could not be read, and why.
    notices : iterable of str
        Further sentences about the files, each of which becomes a concern.
    cache : SummaryCache, optional
        Where to look for each subject's summary before reading their frames, and to keep it.
    progress : callable, optional
    """
    result = as_result(result)
    rules.check_result(result)
    streams = streams or {}
    tables = [name for name in LONG_TABLES if name in streams]
    locations = [str(name) for name in result["location"].to_numpy()]
    summariser = SubjectSummariser(result, rules, tables, reference)
    cadences, differences = summariser.cadences, summariser.differences
    cohort = CohortTally(locations, rules)
    # Nothing vouches for the values of a reference.
    own_cache = cache if reference is None else None
    for row, (subject, own) in enumerate(_each_subject(result, summariser, own_cache)):
        cohort.add(subject.name, own)
        if cadences is not None:
            cadences.add_parts(subject.person, own.cadences)
        if differences is not None:
            differences.add_parts(subject.person, own.differences)
        for name, text in own.tables.items():
            streams[name].write(text.partition(LINE_END)[2] if row else text)
        if progress is not None:
            progress("Summarising", row + 1, result.sizes["subject"])

    parts = None
    if uncombined is not None:
        parts = summarise(uncombined, rules, cache=cache, progress=progress)
    # A combination is made of the files of every location.
    sources = source_table(result.drop_vars("location") if COMBINED in locations else result)
    table = cohort.sensor_table()
    unread = [_without_folder(PurePath(path), reason) for path, reason in failures]
    agreement = pd.DataFrame() if differences is None else differences.table()
    concerns = [
        *concerns_of_files(sources, [name for name, _ in unread], notices),
        *(concern for concern in (parts.concerns if parts else ()) if concern.tag in FAULT_TAGS),
        *concerns_of_sensors(result, table, cohort.flagged, rules),
        *concerns_of_agreement(agreement),
    ]
    summary = Summary(
        result=result,
        rules=rules,
        sensors=with_subject_coordinates(_with_tags(table, concerns), result),
        concerns=concerns,
        recorded_hours=cohort.totals["recorded_minutes"] / 60,
        wear_hours=cohort.totals["wear_minutes"] / 60,
        walking_hours=cohort.totals["walking_minutes"] / 60,
        n_bouts=round(cohort.totals["bouts"]),
        sources=sources,
        failures=unread,
        days=cohort.days,
        histograms=cohort.histograms,
        hourly_steps=cohort.hourly_steps(),
        valid_day_steps=dict(cohort.valid_day_steps),
        typical_bout=most_typical(cohort.typical_bouts),
        cadences=cadences,
        differences=differences,
        agreement=agreement,
        uncombined=parts,
    )
    if "subjects" in streams:
        streams["subjects"].write(csv_text(summary.by_subject))
    return summary


def _each_subject(
    result: xr.Dataset, summariser: SubjectSummariser, cache: SummaryCache | None
) -> Iterator[tuple[Subject, SubjectSummary]]:
    """Yield each subject's summary, reading the frames only of those that the cache lacks."""

    def from_frames(chosen: NDArray[np.bool_] | None) -> Iterator[tuple[Subject, SubjectSummary]]:
        for subject, pieces in read_subjects(result, SUBJECT_VARIABLES, chosen=chosen):
            yield subject, summariser.summarise(subject, pieces)

    keys = cache and cache.keys_for(result, summariser.rules, summariser.tables)
    if cache is None or not keys:
        yield from from_frames(None)
        return
    is_new = np.array([key not in cache for key in keys])
    new = from_frames(is_new)
    for row, (subject, key) in enumerate(zip(subjects_of(result), keys, strict=True)):
        if (summary := None if is_new[row] else cache.read(key)) is None:
            # A subject whose file turns out to be damaged is read alone.
            _, summary = next(new if is_new[row] else from_frames(np.arange(len(keys)) == row))
            cache.write(key, summary)
        yield subject, summary


def _with_tags(table: pd.DataFrame, concerns: Iterable[Concern]) -> pd.DataFrame:
    """Add the column ``concerns``: the tags of those that name each sensor."""
    tags: dict[SensorName, list[str]] = defaultdict(list)
    for concern in concerns:
        named = set(concern.sensors)
        if concern.tag in _INHERITED_TAGS:
            named |= {(subject, COMBINED) for subject, _ in named}
        for sensor in named:
            tags[sensor].append(concern.tag)
    sensors = zip(table["subject"].tolist(), table["location"].tolist(), strict=True)
    return table.assign(
        concerns=[join_tags(dict.fromkeys(tags.get(sensor, ()))) for sensor in sensors]
    )


def _without_folder(path: PurePath, reason: str) -> tuple[str, str]:
    """Reports get passed on, and the names of folders may say who someone is."""
    return path.name, str(reason).removeprefix(f"{path}: ").replace(str(path), path.name)
