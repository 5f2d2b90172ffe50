"""Write a run's tables and its report, reading the result once."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TextIO

import pandas as pd
import xarray as xr

from xcadence._model.progress import Progress
from xcadence._model.sampling import as_recording
from xcadence._report.page import render_page
from xcadence._summaries.bouts import bout_rows
from xcadence._summaries.concerns import find_concerns
from xcadence._summaries.daily import MIN_WEAR_HOURS
from xcadence._summaries.survey import Survey, UnreadFile
from xcadence._summaries.table import make_table, write_csv
from xcadence._summaries.totals import Totals


@dataclass(frozen=True)
class Findings:
    """What a command may want to print. ``agreement`` is empty if nothing could be compared."""

    daily: pd.DataFrame
    by_subject: pd.DataFrame
    agreement: pd.DataFrame
    concerns: list[str]
    totals: Totals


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
    """Write bouts.csv, daily.csv, subjects.csv and report.html, one after the other.

    ``open_text(name)`` opens one of them for writing, as UTF-8 and with ``newline=""``. A cohort
    has millions of bouts, so they are written as each sensor is finished.
    """
    recording = None if recording is None else as_recording(recording)
    survey = Survey(result, reference=reference, failures=failures, min_wear_hours=min_wear_hours)
    with open_text("bouts.csv") as stream:
        for number, sensor in enumerate(survey.read(progress)):
            write_csv(make_table([bout_rows(sensor)]), stream, header=number == 0)
    for name, table in (("daily.csv", survey.daily), ("subjects.csv", survey.by_subject)):
        with open_text(name) as stream:
            write_csv(table, stream)
    progress("Drawing the report", 0, 1)
    page = render_page(survey, recording)
    with open_text("report.html") as stream:
        stream.write(page)
    progress("Drawing the report", 1, 1)
    concerns = [concern.sentence for concern in find_concerns(survey)]
    return Findings(survey.daily, survey.by_subject, survey.agreement, concerns, Totals.of(survey))
