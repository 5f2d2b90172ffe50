"""The HTML page."""

from collections import defaultdict, deque
from os import PathLike
from pathlib import Path

import jinja2
import xarray as xr

from xcadence._model import wording
from xcadence._model.errors import InputError
from xcadence._model.sampling import as_recording
from xcadence._report import days, methods, tables
from xcadence._report.charts import MAX_PAIRS, draw_charts
from xcadence._summaries.concerns import find_concerns
from xcadence._summaries.daily import MIN_WEAR_HOURS
from xcadence._summaries.digest import most_typical
from xcadence._summaries.survey import Survey
from xcadence._summaries.totals import Totals


def report(
    result: xr.Dataset,
    path: str | PathLike[str],
    *,
    recording: xr.DataArray | None = None,
    reference: str | xr.DataArray | xr.Dataset | None = None,
    min_wear_hours: float = MIN_WEAR_HOURS,
) -> Path:
    """Write one self-contained HTML page on whether to trust a run, and what it found.

    The page opens with its concerns. Then come the cohort's figures, data quality, each subject's
    days, cadence by activity and agreement where they apply, and a methods paragraph to cite.

    Parameters
    ----------
    result : xarray.Dataset
        From `estimate` or `open_store`. It is read once, a piece at a time.
    path : str or path-like
        A local file whose name ends in ``.html``. An earlier one is replaced.
    recording : xarray.DataArray, optional
        What the result was estimated from. It adds a picture of a typical bout, and only that
        bout is read.
    reference : str or xarray.DataArray or xarray.Dataset, optional
        As in `agreement`.
    min_wear_hours : float, default 10
        The wear that makes a day valid.

    Returns
    -------
    pathlib.Path
        The page. It loads nothing from the network, and holds subjects' names and dates.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("5min")
    >>> xc.report(xc.estimate(acc), "report.html", recording=acc).name
    'report.html'
    """
    target = _check_path(path)
    recording = None if recording is None else as_recording(recording)
    survey = Survey(result, reference=reference, min_wear_hours=min_wear_hours)
    deque(survey.read(), maxlen=0)
    page = render_page(survey, recording)
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(page, encoding="utf-8")
    return target


def _check_path(path: object) -> Path:
    """Refuse, before the long work, a name that could be that of the user's data."""
    if isinstance(path, str | PathLike) and "://" not in str(path):
        target = Path(path).expanduser()
        if target.suffix.lower() in (".html", ".htm") and not target.is_dir():
            return target
    raise InputError(
        f"Got {str(path)[:200]!r} as the path, but a local file such as 'report.html' is needed."
    )


def render_page(survey: Survey, recording: xr.DataArray | None) -> str:
    """Set a finished survey as HTML."""
    concerns = find_concerns(survey)
    tags: dict[tuple[str, str], list[str]] = defaultdict(list)
    for concern in concerns:
        for sensor in set(concern.sensors):
            tags[sensor].append(concern.tag)
    full_steps = days.busiest_hour_steps(survey)
    bout = most_typical(survey.sensors)
    paragraph = methods.methods_paragraph(survey)

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("xcadence._report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        write.__name__: write
        for write in (wording.number, wording.duration, wording.count_of, wording.some_of)
    }
    page = environment.get_template("report.html").render(
        survey=survey,
        has_days=survey.daily["valid"].any(),
        totals=Totals.of(survey),
        concerns=concerns,
        tags=tags,
        locations=tables.locations_table(survey),
        sensors=tables.sensors_table(survey, tags),
        files=tables.files_table(survey),
        failures=tables.PageTable(
            ["File", "Why it was not read"], survey.failures, has_remark=True
        ),
        activities=tables.activities_table(survey),
        agreement=tables.agreement_table(survey),
        diaries=days.diaries(survey, full_steps),
        day_headings=days.DAY_COLUMNS.values(),
        chart_height=days.CHART_HEIGHT,
        full_steps=full_steps,
        bout=bout,
        charts=draw_charts(survey, recording, bout),
        max_pairs=MAX_PAIRS,
        paragraph=paragraph,
        references=methods.references(paragraph),
        parameters=methods.parameters(survey),
        versions=methods.versions(),
    )
    # The name of a file may hold bytes that are not text, which UTF-8 cannot write.
    return page.encode(errors="replace").decode()
