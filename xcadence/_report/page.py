"""The HTML page."""

from os import PathLike
from pathlib import Path

import jinja2
import xarray as xr

from xcadence._model import wording
from xcadence._model.atomic import write_atomically
from xcadence._model.errors import InputError
from xcadence._model.sampling import as_recording
from xcadence._report import days as day_rows
from xcadence._report import methods, tables
from xcadence._report.charts import MAX_PAIRS, draw_charts
from xcadence._summaries.rules import MIN_WEAR_HOURS, Rules
from xcadence._summaries.summary import Summary, summarise


def report(
    result: xr.Dataset,
    path: str | PathLike[str],
    *,
    recording: xr.DataArray | None = None,
    reference: str | xr.DataArray | xr.Dataset | None = None,
    min_wear_hours: float = MIN_WEAR_HOURS,
    days: tuple[int, int] | None = None,
    min_confidence: float | None = None,
    min_valid_days: int = 1,
) -> Path:
    """Write one self-contained HTML page on whether to trust a run, and what it found.

    The page opens with its concerns. Then come the cohort's figures, data quality, each subject's
    days, cadence by activity and agreement where they apply, and a methods paragraph to cite.

    Parameters
    ----------
    result : xarray.Dataset
        From `estimate` or `open_store`. It is read once, a piece at a time.
    path : str or path-like
        A local file whose name ends in ``.html``. An earlier one is replaced, but only once the
        new one is whole.
    recording : xarray.DataArray, optional
        What the result was estimated from. It adds a picture of a typical bout, and only that
        bout is read.
    reference : str or xarray.DataArray or xarray.Dataset, optional
        As in `agreement`.
    min_wear_hours, days, min_confidence, min_valid_days
        As in `by_subject`. The methods paragraph states them.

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
    rules = Rules(min_wear_hours, days, min_confidence, min_valid_days)
    page = render_page(summarise(result, rules, reference=reference), recording)
    target.parent.mkdir(parents=True, exist_ok=True)
    with write_atomically(target) as file:
        file.write(page.encode())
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


def render_page(summary: Summary, recording: xr.DataArray | None = None) -> str:
    """Set a summary as HTML. With the recording, the page shows a typical bout."""
    recording = None if recording is None else as_recording(recording)
    paragraph = methods.methods_paragraph(summary)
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
        summary=summary,
        has_days=summary.has_valid_days,
        has_movement="enmo" in summary.result,
        locations=tables.locations_table(summary),
        quality=tables.sensors_table(summary.of_sensors),
        files=tables.files_table(summary),
        failures=tables.failures_table(summary),
        activities=tables.activities_table(summary),
        agreement=tables.agreement_table(summary),
        sensors=day_rows.sensor_sections(summary),
        days=day_rows,
        bout=summary.of_sensors.typical_bout,
        charts=draw_charts(summary, recording),
        max_pairs=MAX_PAIRS,
        paragraph=paragraph,
        references=methods.references(paragraph),
        parameters=methods.parameters(summary),
        versions=methods.versions(),
    )
    # The name of a file may hold bytes that are not text, which UTF-8 cannot write.
    return page.encode(errors="replace").decode()
