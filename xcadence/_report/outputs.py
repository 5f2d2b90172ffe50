"""Write a run's tables and its report, reading the result once."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from typing import TextIO

import pandas as pd
import xarray as xr

from xcadence._model.progress import Progress
from xcadence._report.page import render_page
from xcadence._summaries.rules import MIN_WEAR_HOURS, Rules
from xcadence._summaries.summary import TABLES, Summary, UnreadFile, summarise
from xcadence._summaries.table import make_table


@dataclass(frozen=True)
class Findings:
    """What a command prints."""

    daily: pd.DataFrame
    concerns: list[str]
    totals: Summary


def write_outputs(
    result: xr.Dataset,
    open_text: Callable[[str], AbstractContextManager[TextIO]],
    *,
    recording: xr.DataArray | None = None,
    reference: object = None,
    failures: Iterable[UnreadFile] = (),
    min_wear_hours: float = MIN_WEAR_HOURS,
    progress: Progress = lambda stage, done, total: None,
) -> Findings:
    """Write the tables and the report. ``open_text(name)`` opens one of them for writing."""
    with ExitStack() as stack:
        summary = summarise(
            result,
            Rules(min_wear_hours),
            streams={name: stack.enter_context(open_text(f"{name}.csv")) for name in TABLES},
            reference=reference,
            failures=failures,
            progress=progress,
        )
    progress("Drawing the report", 0, 1)
    page = render_page(summary, recording)
    with open_text("report.html") as stream:
        stream.write(page)
    progress("Drawing the report", 1, 1)
    daily = make_table(days.rows for days in summary.days.values())
    return Findings(daily, [concern.sentence for concern in summary.concerns], summary)
