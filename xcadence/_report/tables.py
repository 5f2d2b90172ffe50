"""The report's tables, as text ready to be set."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xcadence._model.wording import UNKNOWN, duration, number
from xcadence._summaries.summary import Summary

#: Nobody reads more rows than this on a page, and a browser is slow to set them.
MAX_ROWS = 2000


@dataclass(frozen=True)
class PageTable:
    """Rows of text. The first `n_labels` columns are names, and a `has_remark` last is prose."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    n_labels: int = 1
    has_remark: bool = False
    n_left_out: int = 0


def locations_table(summary: Summary) -> PageTable:
    """The main findings at each location and visit. Means over days weigh each subject alike."""
    by_visit = "visit" in summary.sensors
    groups = summary.sensors.groupby(["location", *["visit"] * by_visit], sort=False, dropna=False)
    locations = list(summary.histograms)
    describe = _daily_means if summary.has_valid_days else _totals
    rows: list[dict[str, str]] = []
    for key, sensors in sorted(groups, key=lambda group: locations.index(str(group[0][0]))):
        names = dict(zip(("Location", "Visit"), map(str, key), strict=False))
        row = {**names, "Subjects": number(len(sensors)), **describe(sensors)}
        histogram = summary.histograms[names["Location"]]
        is_first = all(earlier["Location"] != names["Location"] for earlier in rows)
        quartiles = (histogram.quantile_spm(share) for share in (0.5, 0.25, 0.75))
        rows.append(row | {"Cadence (steps/min)": _with_range(quartiles, 1) if is_first else ""})
    headings = list(rows[0]) if rows else []
    return PageTable(headings, [list(row.values()) for row in rows], 1 + by_visit)


def sensors_table(summary: Summary) -> PageTable:
    """How complete and how sound each sensor's data are, with the doubtful sensors first."""
    table = summary.sensors
    shown = _remarks_first(table, table["concerns"] != "")
    has_signal_checks = bool(table["clipped_share"].notna().any())
    rows = [
        [
            one["subject"],
            one["location"],
            duration(one["total_recorded_hours"]),
            duration(one["total_missing_hours"]),
            duration(max(one["total_recorded_hours"] - one["total_wear_hours"], 0)),
            f"{one['valid_days']} of {one['days']}",
            number(one["overall_confidence"], 2),
            *([_calibration(one), _percent(one["clipped_share"])] if has_signal_checks else []),
            one["concerns"],
        ]
        for one in shown.to_dict("records")
    ]
    figures = ["Recorded", "Missing", "Not worn", "Valid days", "Confidence"]
    if has_signal_checks:
        figures += ["Calibration error (mg)", "Clipped"]
    headings = ["Subject", "Location", *figures, "Concerns"]
    return PageTable(headings, rows, 2, True, len(table) - len(shown))


def files_table(summary: Summary) -> PageTable:
    """What each file held, with the damaged files first."""
    sources = summary.sources
    shown = _remarks_first(sources, sources["damage"].map(len) > 0)
    rows = [
        [
            *(one["name"], one["subject"], one["location"], one["format"]),
            *(number(one[rate], 2) for rate in ("nominal_rate", "measured_rate")),
            f"{one['n_gaps']:,} ({duration(one['gap_seconds'] / 3600)})" if one["n_gaps"] else "0",
            duration(one["idle_seconds"] / 3600),
            " ".join(one["damage"]),
        ]
        for one in shown.to_dict("records")
    ]
    figures = ["Stated rate (Hz)", "Measured rate (Hz)", "Gaps", "Idle sleep"]
    headings = ["File", "Subject", "Location", "Format", *figures, "Damage"]
    return PageTable(headings, rows, 4, True, len(sources) - len(shown))


def failures_table(summary: Summary) -> PageTable:
    """The files that could not be read."""
    return PageTable(["File", "Why it was not read"], summary.failures, has_remark=True)


def activities_table(summary: Summary) -> PageTable:
    """Table 1 of Wu and Harezlak, turned so that any number of activities fit."""
    if summary.cadences is None:
        return PageTable([], [])
    cells = {
        (one["activity"], one["location"]): (
            f"{_mean_sd(one['mean_spm'], one['sd_spm'], 1)} "
            f"({duration(one['walking_minutes'] / 60)})"
        )
        for one in summary.cadences.table().to_dict("records")
    }
    locations = summary.cadences.locations
    rows = [
        [activity, *(cells.get((activity, location), UNKNOWN) for location in locations)]
        for activity in summary.cadences.activities
    ]
    return PageTable(["Activity", *locations], rows)


def agreement_table(summary: Summary) -> PageTable:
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
        for row in summary.agreement.to_dict("records")
    ]
    return PageTable(["Difference", "Activity", "Subjects", "Frames", *lines.values()], rows, 2)


def _daily_means(sensors: pd.DataFrame) -> dict[str, str]:
    figures = {
        "steps": "Steps a day",
        "walking_minutes": "Walking (min a day)",
        "peak_30_spm": "Peak-30 (steps/min)",
    }
    valid_days = f"{sensors['valid_days'].sum():,} of {sensors['days'].sum():,}"
    return {"Valid days": valid_days} | {
        heading: _mean_sd(sensors[name].mean(), sensors[name].std())
        for name, heading in figures.items()
    }


def _totals(sensors: pd.DataFrame) -> dict[str, str]:
    return {
        "Wear": duration(sensors["total_wear_hours"].sum()),
        "Walking": duration(sensors["total_walking_hours"].sum()),
        "Bouts": number(sensors["total_bouts"].sum()),
        "Steps": number(sensors["total_steps"].sum(min_count=1)),
    }


def _remarks_first(table: pd.DataFrame, has_remark: pd.Series) -> pd.DataFrame:
    return table.iloc[np.argsort(~has_remark.to_numpy(bool), kind="stable")[:MAX_ROWS]]


def _calibration(sensor: dict[Any, Any]) -> str:
    before, after = (
        number(sensor[f"calibration_error_{when}_mg"], 1) for when in ("before", "after")
    )
    return before if after in (before, UNKNOWN) else f"{before} → {after}"


def _percent(share: float) -> str:
    if np.isnan(share):
        return UNKNOWN
    if not share:
        return "0"
    return "< 0.01 %" if share < 1e-4 else f"{number(100 * share, 2)} %"


def _mean_sd(mean: float, sd: float, decimals: int = 0) -> str:
    return number(mean, decimals) + ("" if pd.isna(sd) else f" ± {number(sd, decimals)}")


def _with_range(values: Iterable[float], decimals: int) -> str:
    middle, low, high = (number(value, decimals) for value in values)
    return middle if low == UNKNOWN else f"{middle} ({low} to {high})"
