"""Summarise a whole result in one pass: the tables of a run, and all that its report shows."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from typing import TextIO

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.progress import Progress
from xcadence._model.provenance import source_table
from xcadence._model.result import as_result
from xcadence._summaries.activity import CadenceTally, labelled_activities
from xcadence._summaries.agreement import DifferenceTally
from xcadence._summaries.bouts import bout_rows
from xcadence._summaries.cohort import CohortTally, SensorDays, SensorName
from xcadence._summaries.concerns import Concern, concerns_of_agreement, concerns_of_files
from xcadence._summaries.csv_writer import CsvWriter
from xcadence._summaries.histogram import CadenceHistogram
from xcadence._summaries.pieces import gait_codes, read_subjects
from xcadence._summaries.quality import QUALITY_VARIABLES, QualityTally
from xcadence._summaries.rules import Rules
from xcadence._summaries.sensor import SENSOR_VARIABLES, SensorSummary, SubjectTally, day_rows
from xcadence._summaries.sensor_concerns import FAULT_TAGS, concerns_of_sensors
from xcadence._summaries.sensor_table import TOTALS, with_subject_coordinates
from xcadence._summaries.step_counts import period_rows
from xcadence._summaries.subject import COMBINED
from xcadence._summaries.table import Columns, RowBatcher, join_tags
from xcadence._summaries.typical_bout import TypicalBout, most_typical

UnreadFile = tuple[Path | str, str]
"""A file that could not be read, and why."""

# A cohort has millions of these rows, so they are written as each subject is finished.
_LONG_TABLES: Mapping[str, Callable[[SensorSummary], Columns]] = {
    "bouts": bout_rows,
    "hourly": partial(period_rows, per="hour"),
    "daily": day_rows,
}
#: The tables that `summarise` can write.
TABLES = (*_LONG_TABLES, "subjects")
# What is wrong with a file or a signal is passed on to a combination that was made from it.
_INHERITED_TAGS = ("damage", "rate", *FAULT_TAGS)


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
    progress : callable, optional
    """
    result = as_result(result)
    rules.check_result(result)
    writers = {name: CsvWriter(stream) for name, stream in (streams or {}).items()}
    batchers = {name: RowBatcher(writers[name].write) for name in _LONG_TABLES if name in writers}
    locations = result["location"].to_numpy().tolist()
    histograms = {location: CadenceHistogram() for location in locations}
    cadences = CadenceTally(result) if labelled_activities(result) else None
    can_compare = reference is not None or len(set(locations) - {COMBINED}) > 1
    differences = DifferenceTally(result, reference) if can_compare else None
    cohort, gait = CohortTally(rules), gait_codes(result)

    # Flags without ENMO would read as a signal without gravity.
    has_quality = "flags" in result and "enmo" in result
    names = (*SENSOR_VARIABLES, *QUALITY_VARIABLES, "activity")
    for subject, pieces in read_subjects(result, names, progress):
        tally = SubjectTally(subject, rules, gait)
        qualities = [QualityTally() for _ in locations]
        for piece in pieces:
            tally.add(piece)
            counted = piece.under(rules)
            for row, location in enumerate(locations):
                if has_quality and location != COMBINED:
                    qualities[row].add(piece.of_location(row))
                histograms[location].add(counted.values["cadence"][row])
            if cadences is not None:
                cadences.add(counted)
            if differences is not None:
                differences.add(counted)
        sensors = tally.finish()
        cohort.add(sensors, [quality.finish() for quality in qualities])
        for name, batcher in batchers.items():
            for sensor in sensors:
                batcher.add(_LONG_TABLES[name](sensor))
    for batcher in batchers.values():
        batcher.flush()

    parts = None if uncombined is None else summarise(uncombined, rules, progress=progress)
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
        histograms=histograms,
        hourly_steps=cohort.hourly_steps(),
        valid_day_steps=dict(cohort.valid_day_steps),
        typical_bout=most_typical(cohort.typical_bouts),
        cadences=cadences,
        differences=differences,
        agreement=agreement,
        uncombined=parts,
    )
    if "subjects" in writers:
        writers["subjects"].write(summary.by_subject)
    return summary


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
