"""The table with a row for each sensor, of which `xcadence.by_subject` is a part."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xcadence._model.recording import UNKNOWN_CLOCK
from xcadence._summaries.arrays import mean_of_known, ratio
from xcadence._summaries.days import WEEKEND
from xcadence._summaries.quality import SensorQuality
from xcadence._summaries.rules import Rules
from xcadence._summaries.sensor import SensorSummary
from xcadence._summaries.subject import VISIT_COORDINATES, subject_coordinates
from xcadence._summaries.table import Columns

_NOT_AVERAGED = ("date", "valid", "day_number", "weekday")
_BY_PART_OF_WEEK = ("steps", "steps_imputed", "walking_minutes", "peak_30_spm", "enmo_mg")
#: Figures over all of a sensor's time, valid or not. They serve the report and the console.
TOTALS = (
    "total_recorded_hours",
    "total_missing_hours",
    "total_wear_hours",
    "total_walking_hours",
    "total_steps",
    "total_bouts",
    "overall_confidence",
    "most_wear_hours",
)


def sensor_row(sensor: SensorSummary, quality: SensorQuality, rules: Rules) -> Columns:
    """One sensor's row, or no row if the subject had no sensor at this location."""
    figures = {
        **_means(sensor, rules),
        "calibration_error_before_mg": quality.calibration_error_before_mg,
        "calibration_error_after_mg": quality.calibration_error_after_mg,
        "clipped_share": quality.clipped_share,
        **dict(zip(TOTALS, _totals(sensor), strict=True)),
    }
    row = {name: np.array([value]) for name, value in figures.items()}
    row = sensor.labels(1) | row | {"dead_axes": np.array([quality.dead_axes], object)}
    return row if sensor.n_days else {name: values[:0] for name, values in row.items()}


def with_subject_coordinates(table: pd.DataFrame, result: xr.Dataset) -> pd.DataFrame:
    """Add a column for each further coordinate on ``subject``, such as a manifest's ``arm``."""
    rows = result.get_index("subject").get_indexer(table["subject"])
    columns: dict[str, Any] = {}
    for name, values in subject_coordinates(result).items():
        if name not in (*VISIT_COORDINATES, *UNKNOWN_CLOCK):
            heading = name
            while heading in table or heading in columns:
                heading = f"subject_{heading}"
            columns[heading] = values[rows]
    return pd.concat([table, pd.DataFrame(columns, index=table.index)], axis=1)


def _means(sensor: SensorSummary, rules: Rules) -> dict[str, Any]:
    days = sensor.days
    names = [name for name in days if name not in _NOT_AVERAGED]
    figures = np.array([days[name] for name in names], np.float64).T
    n_valid = np.count_nonzero(days["valid"])
    has_enough_days = n_valid >= rules.min_valid_days

    def means(chosen: np.ndarray) -> dict[str, float]:
        values = mean_of_known(figures[chosen & has_enough_days])
        return dict(zip(names, values.tolist(), strict=True))

    row = {"days": sensor.n_days, "valid_days": n_valid, **means(days["valid"])}
    row["valid"] = has_enough_days
    is_weekend = np.array([weekday in WEEKEND for weekday in days["weekday"]], bool)
    has_clock = sensor.subject.clock.zero_ns is not None
    for part, is_in_part in (("weekday", ~is_weekend), ("weekend", is_weekend)):
        chosen = days["valid"] & is_in_part & has_clock
        of_part = means(chosen)
        row[f"{part}_valid_days"] = float(np.count_nonzero(chosen)) if has_clock else np.nan
        row |= {f"{part}_{name}": of_part[name] for name in _BY_PART_OF_WEEK}
    return row


def _totals(sensor: SensorSummary) -> tuple[float, ...]:
    """The figures that `TOTALS` names."""
    minutes = sensor.minutes
    recorded_hours = minutes.recorded.sum() / 60
    was_searched = minutes.searched.any()
    return (
        recorded_hours,
        max(sensor.span_seconds / 3600 - recorded_hours, 0.0),
        minutes.worn.sum() / 60,
        minutes.walking.sum() / 60,
        minutes.steps.sum() if was_searched else np.nan,
        len(sensor.bouts["start_ns"]),
        float(ratio(minutes.confidence.sum(), minutes.has_confidence.sum())),
        sensor.days["wear_minutes"].max(initial=0) / 60,
    )
