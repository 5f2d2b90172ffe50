"""Each sensor's days, with a small chart of their hours."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xcadence._model.wording import duration, number
from xcadence._summaries.digest import Digest
from xcadence._summaries.survey import Survey

#: The height of a day's chart, in its own units. It is 24 wide.
CHART_HEIGHT = 40

DAY_COLUMNS = {
    "steps": "Steps",
    "walking_minutes": "Walking (min)",
    "bouts": "Bouts",
    "peak_1_spm": "Peak-1",
    "peak_30_spm": "Peak-30",
    "cadence_median_spm": "Cadence",
}


@dataclass(frozen=True)
class Day:
    """A row of a sensor's table. `paths` outlines the hours that are worn, unworn and walked."""

    date: str
    is_valid: bool
    paths: dict[str, str]
    figures: list[str]


@dataclass(frozen=True)
class Diary:
    """One sensor: a line that sums it up, and its days."""

    subject: str
    location: str
    figures: list[str]
    days: list[Day]


def busiest_hour_steps(survey: Survey) -> int:
    """The steps that fill a chart. A few busier hours are cut off, lest the rest be too small."""
    hours = np.concatenate([[1.0], *(one.hourly_steps.compressed() for one in survey.sensors)])
    return int(np.ceil(np.quantile(hours[hours > 0], 0.99) / 100) * 100)


def diaries(survey: Survey, full_steps: int) -> Iterator[Diary]:
    """Yield each sensor."""
    has_days = survey.daily["valid"].any()
    # Both hold the sensors that have days, in the result's order.
    for one, means in zip(survey.sensors, survey.by_subject.itertuples(), strict=True):
        if has_days:
            figures = [
                f"{one.n_valid_days} of {means.days}",
                *map(number, (means.steps, means.peak_30_spm, means.cadence_median_spm)),
            ]
        else:
            times = map(duration, (one.wear_hours, one.walking_hours))
            figures = [*times, number(one.n_bouts), number(one.steps)]
        yield Diary(one.subject, one.location, figures, list(_days(one, full_steps)))


def _days(digest: Digest, full_steps: int) -> Iterator[Day]:
    table = digest.days
    has_data, steps = ~np.ma.getmaskarray(digest.hourly_steps), digest.hourly_steps.filled(0)
    is_unworn = np.isnan(steps)
    heights = {
        "worn": (has_data & ~is_unworn) * CHART_HEIGHT,
        "unworn": is_unworn * CHART_HEIGHT,
        "walked": np.ceil(np.nan_to_num(steps / full_steps).clip(0, 1) * CHART_HEIGHT).astype(int),
    }
    for row, date in enumerate(table["date"]):
        has_clock = digest.clock.zero_ns is not None
        yield Day(
            date=f"{date.astype('datetime64[D]').item():%a %Y-%m-%d}"
            if has_clock
            else f"Day {date}",
            is_valid=table["valid"][row],
            paths={
                name: _skyline(hours[row]) for name, hours in heights.items() if hours[row].any()
            },
            figures=[
                number(table["wear_minutes"][row] / 60, 1),
                *(number(table[name][row]) for name in DAY_COLUMNS),
            ],
        )


def _skyline(heights: np.ndarray) -> str:
    """An SVG path round a bar for each hour. One path, and not 24, keeps a large page quick."""
    tops = (CHART_HEIGHT - heights).tolist()
    moves = [f"H{hour}V{top}" for hour, top in enumerate(tops) if not hour or top != tops[hour - 1]]
    return f"M0 {CHART_HEIGHT}{''.join(moves)}H24V{CHART_HEIGHT}z"
