"""Each sensor's days, as rows with a strip that shows the course of the day."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xcadence._model.wording import duration, number
from xcadence._summaries.arrays import run_starts, zero_for_nan
from xcadence._summaries.minutes import MINUTES_PER_DAY
from xcadence._summaries.subject_summary import STRIP_MINUTES, SensorDays
from xcadence._summaries.summary import Summary
from xcadence._summaries.table import Columns, split_tags
from xcadence._summaries.time_of_day import TimeOfDay

# A strip, in its own units. Steps rise from a baseline, and movement hangs below it.
_WIDTH, _HEIGHT, _BASELINE = MINUTES_PER_DAY // STRIP_MINUTES, 40, 22
STRIP_VIEW_BOX = f"0 0 {_WIDTH} {_HEIGHT}"
#: Brisk walking throughout fills the height. The scale is a square root, so that a few steps show.
FULL_STEPS = 120 * STRIP_MINUTES
#: From turning over in bed to running, on a logarithmic scale.
MOVEMENT_RANGE_MG = (1, 500)
# The shortest run of empty days that is folded into one row. A few unworn days stay in view, as
# their strips show whether a diary has cut the right ones.
_MIN_FOLDED_DAYS = {"no data": 2, "not worn": 4}

#: The figures beside a strip: each column of `daily`, with its heading and its decimals.
DAY_COLUMNS = {
    "steps": ("Steps", 0),
    "walking_minutes": ("Walk (min)", 0),
    "peak_30_spm": ("Peak-30", 0),
    "cadence_median_spm": ("Cadence", 0),
    "enmo_mg": ("ENMO", 1),
}


@dataclass(frozen=True)
class DayRow:
    """One day in a sensor's table. `paths` holds an SVG path for each layer of its strip."""

    number: int
    date: str
    is_valid: bool
    paths: dict[str, str]
    figures: list[str]
    tags: list[str]


@dataclass(frozen=True)
class FoldedDays:
    """One row that stands for a run of empty days."""

    text: str


@dataclass(frozen=True)
class SensorSection:
    """One sensor: a line that sums it up, and the rows that the line opens to."""

    subject: str
    location: str
    figures: list[str]
    tags: list[str]
    rows: list[DayRow | FoldedDays]


def sensor_sections(summary: Summary) -> Iterator[SensorSection]:
    """Yield each sensor whose days the summary has kept."""
    table, has_valid_days = summary.sensors, summary.has_valid_days
    names = zip(table["subject"].tolist(), table["location"].tolist(), strict=True)
    for row in table[np.array([name in summary.days for name in names], bool)].to_dict("records"):
        if has_valid_days:
            means = (row["steps"], row["peak_30_spm"], row["cadence_median_spm"])
            figures = [f"{row['valid_days']} of {row['days']}", *map(number, means)]
        else:
            times = map(duration, (row["total_wear_hours"], row["total_walking_hours"]))
            figures = [*times, number(row["total_bouts"]), number(row["total_steps"])]
        subject, location = row["subject"], row["location"]
        rows = list(_rows(summary.days[subject, location]))
        yield SensorSection(subject, location, figures, split_tags(row["concerns"]), rows)


def _rows(days: SensorDays) -> Iterator[DayRow | FoldedDays]:
    table = days.rows

    def emptiness(row: int) -> str:
        if not table["recorded_minutes"][row]:
            return "no data"
        return "" if table["wear_minutes"][row] or table["concerns"][row] else "not worn"

    for reason, group in groupby(range(len(table["date"])), key=emptiness):
        rows = list(group)
        if reason and len(rows) >= _MIN_FOLDED_DAYS[reason]:
            first, last = (_date(table, row) for row in (rows[0], rows[-1]))
            yield FoldedDays(f"{first} to {last}: {len(rows)} days, {reason}")
        else:
            yield from (_day_row(days, row) for row in rows)


def _day_row(days: SensorDays, row: int) -> DayRow:
    table = days.rows
    figures = [number(table[name][row], decimals) for name, (_, decimals) in DAY_COLUMNS.items()]
    return DayRow(
        number=table["day_number"][row],
        date=_date(table, row),
        is_valid=table["valid"][row],
        paths=_strip(days.course, row),
        figures=[number(table["wear_minutes"][row] / 60, 1), *figures],
        tags=split_tags(table["concerns"][row]),
    )


def _date(table: Columns, row: int) -> str:
    if (weekday := table["weekday"][row]) is None:
        return f"Day {table['day_number'][row]}"
    return f"{weekday[:3]} {table['date'][row].astype('datetime64[D]')}"


def _strip(course: TimeOfDay, row: int) -> dict[str, str]:
    """The layers of one day's strip, from the back to the front."""
    recorded, steps = course.recorded_minutes[row], course.steps[row]
    is_unworn = course.wear_minutes[row] < recorded / 2
    is_worn = (recorded > 0) & ~is_unworn
    low_mg, high_mg = MOVEMENT_RANGE_MG
    movement_mg = zero_for_nan(course.movement_mg[row]).clip(low_mg)
    movement = (np.log(movement_mg / low_mg) / np.log(high_mg / low_mg)).clip(0, 1)
    walked = np.sqrt((zero_for_nan(steps) / FULL_STEPS).clip(0, 1))
    layers = {
        "worn": (0, (is_worn & ~np.isnan(steps)) * _HEIGHT),
        "unsearched": (0, (is_worn & np.isnan(steps)) * _HEIGHT),
        "unworn": (0, is_unworn * _HEIGHT),
        "moved": (_BASELINE, np.ceil(movement * (_HEIGHT - _BASELINE))),
        "walked": (_BASELINE, -np.ceil(walked * _BASELINE)),
    }
    return {name: _bars(base, lengths) for name, (base, lengths) in layers.items() if lengths.any()}


def _bars(base: int, lengths: NDArray[Any]) -> str:
    """One SVG path round a row of bars that reach down from `base`, or up if they are negative.

    A shape for each bar would make a large page slow.
    """
    starts = run_starts(lengths)
    ends = (base + lengths[starts]).astype(int)
    moves = (f"H{x}V{y}" for x, y in zip(starts.tolist(), ends.tolist(), strict=True))
    return f"M0 {base}{''.join(moves)}H{_WIDTH}V{base}z"
