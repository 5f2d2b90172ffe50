"""The report's tables, as text ready to be set."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from xcadence._model.wording import UNKNOWN, duration, number
from xcadence._summaries.survey import Survey, quantile_spm
from xcadence._summaries.totals import Totals

Tags = Mapping[tuple[str, str], Sequence[str]]
"""What is doubtful about each ``(subject, location)``."""


@dataclass(frozen=True)
class PageTable:
    """Rows of text. The first `n_labels` columns are names, and a `has_remark` last is prose."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    n_labels: int = 1
    has_remark: bool = False


def locations_table(survey: Survey) -> PageTable:
    """The main findings at each location. Means over days weigh each subject alike."""
    has_days = survey.daily["valid"].any()
    rows = []
    for location, counts in survey.histograms.items():
        totals = Totals.of(survey, location)
        quartiles = [quantile_spm(counts, share) for share in (0.5, 0.25, 0.75)]
        subjects = survey.by_subject[survey.by_subject["location"] == location]
        if has_days:
            names = ("steps", "walking_minutes", "peak_30_spm")
            figures = [f"{totals.n_valid_days:,} of {totals.n_days:,}"]
            figures += [_mean_sd(subjects[name].mean(), subjects[name].std()) for name in names]
        else:
            figures = [duration(totals.wear_hours), duration(totals.walking_hours)]
            figures += [number(totals.n_bouts), number(totals.steps)]
        rows.append([location, number(totals.n_subjects), *figures, _with_range(quartiles, 1)])
    of_days = ["Valid days", "Steps a day", "Walking (min a day)", "Peak-30 (steps/min)"]
    headings = of_days if has_days else ["Wear", "Walking", "Bouts", "Steps"]
    return PageTable(["Location", "Subjects", *headings, "Cadence (steps/min)"], rows)


def sensors_table(survey: Survey, tags: Tags) -> PageTable:
    """How complete each sensor's data are, with the doubtful sensors first."""
    rows = [
        [
            one.subject,
            one.location,
            *map(duration, (one.recorded_hours, one.missing_hours, one.unworn_hours)),
            f"{one.n_valid_days} of {len(one.days['date'])}",
            number(one.confidence, 2),
            ", ".join(tags.get((one.subject, one.location), ())),
        ]
        for one in survey.sensors
    ]
    figures = ["Recorded", "Missing", "Not worn", "Valid days", "Confidence"]
    return PageTable(["Subject", "Location", *figures, "Concerns"], _remarks_first(rows), 2, True)


def files_table(survey: Survey) -> PageTable:
    """What each file held, with the damaged files first."""
    rows = [
        [
            *(one.name, one.subject, one.location, one.format),
            *(number(rate, 2) for rate in (one.nominal_rate, one.measured_rate)),
            f"{one.n_gaps:,} ({duration(one.gap_seconds / 3600)})" if one.n_gaps else "0",
            duration(one.idle_seconds / 3600),
            " ".join(one.damage),
        ]
        for one in survey.sources.itertuples()
    ]
    figures = ["Stated rate (Hz)", "Measured rate (Hz)", "Gaps", "Idle sleep"]
    headings = ["File", "Subject", "Location", "Format", *figures, "Damage"]
    return PageTable(headings, _remarks_first(rows), 4, True)


def activities_table(survey: Survey) -> PageTable:
    """Table 1 of Wu and Harezlak, turned so that any number of activities fit."""
    if survey.cadences is None:
        return PageTable([], [])
    cells = {
        (one.activity, one.location): (
            f"{_mean_sd(one.mean_spm, one.sd_spm, 1)} ({duration(one.walking_minutes / 60)})"
        )
        for one in survey.cadences.table().itertuples()
    }
    locations = survey.cadences.locations
    rows = [
        [activity, *(cells.get((activity, location), UNKNOWN) for location in locations)]
        for activity in survey.cadences.activities
    ]
    return PageTable(["Activity", *locations], rows)


def agreement_table(survey: Survey) -> PageTable:
    """The bias and the limits of agreement, each with its interval."""
    lines = {"bias": "Bias", "lower_limit": "Lower limit", "upper_limit": "Upper limit"}
    parts = ("", "_ci_low", "_ci_high")
    rows = [
        [
            f"{row['location']} − {row['versus']}",
            row["activity"],
            *(number(row[name]) for name in ("n_subjects", "n_frames")),
            *(_with_range((row[f"{line}{part}_spm"] for part in parts), 2) for line in lines),
        ]
        for row in survey.agreement.to_dict("records")
    ]
    return PageTable(["Difference", "Activity", "Subjects", "Frames", *lines.values()], rows, 2)


def _remarks_first(rows: list[list[str]]) -> list[list[str]]:
    return sorted(rows, key=lambda row: not row[-1])


def _mean_sd(mean: float, sd: float, decimals: int = 0) -> str:
    return number(mean, decimals) + ("" if pd.isna(sd) else f" ± {number(sd, decimals)}")


def _with_range(values: Iterable[float], decimals: int) -> str:
    middle, low, high = (number(value, decimals) for value in values)
    return middle if low == UNKNOWN else f"{middle} ({low} to {high})"
