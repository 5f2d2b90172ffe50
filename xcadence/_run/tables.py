"""Writing all that is made from a run's stored result: the tables, the report and Intake's file."""

import shutil
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import xarray as xr

from xcadence._model import run_files
from xcadence._model.progress import Progress
from xcadence._model.provenance import source_table
from xcadence._pipeline.combine import combine
from xcadence._report.page import render_page
from xcadence._run.diaries import apply_diaries
from xcadence._run.intake import write_intake_file
from xcadence._run.notices import notices
from xcadence._run.output import OutputFolder
from xcadence._run.settings import RunSettings
from xcadence._run.summary_cache import SummaryFolder
from xcadence._store import open_store
from xcadence._summaries.step_times import write_steps
from xcadence._summaries.summary import TABLES, Summary, summarise


@dataclass(frozen=True)
class WrittenTables:
    """The stored result, and what its tables found."""

    result: xr.Dataset
    summary: Summary
    #: The sentences on files and diaries. They are among the summary's concerns too.
    notices: list[str]
    #: Sentences on what the run chose by itself: the labels of gait, and the sensors to trust.
    choices: list[str]


def write_tables(
    output: OutputFolder,
    settings: RunSettings,
    recording: xr.DataArray | None,
    progress: Progress,
    reference: xr.Dataset | None = None,
) -> WrittenTables:
    """Write the derived files. The recording only gives the report its picture of a bout."""
    stored = open_store(output.result)
    result, doubts = apply_diaries(stored, settings)
    sentences = [*notices(settings, source_table(stored)), *doubts]
    # The report checks each real sensor, even where the tables show only their combination.
    uncombined = result if settings.combine else None
    if settings.combine:
        result = combine(result)
    cache = SummaryFolder(output.cache)
    with ExitStack() as stack:
        streams = {name: stack.enter_context(output.open_text(f"{name}.csv")) for name in TABLES}
        summary = summarise(
            result,
            settings.rules,
            uncombined=uncombined,
            streams=streams,
            reference=reference,
            failures=[(file.name, file.reason) for file in settings.left_out if file.reason],
            notices=sentences,
            cache=cache,
            progress=progress,
        )
    cache.remove_unused()
    if settings.steps:
        _write_steps(result, output, progress)
    progress("Drawing the report", 0, 1)
    output.folder.write(run_files.REPORT, render_page(summary, recording).encode())
    progress("Drawing the report", 1, 1)
    write_intake_file(output.folder, settings.recordings_url)
    return WrittenTables(stored, summary, sentences, _choices(result))


def _write_steps(result: xr.Dataset, output: OutputFolder, progress: Progress) -> None:
    if not output.is_remote:
        write_steps(result, Path(output.folder.url, run_files.STEPS), progress=progress)
        return
    with TemporaryDirectory() as scratch, output.folder.open_write(run_files.STEPS) as target:
        write_steps(result, path := Path(scratch, run_files.STEPS), progress=progress)
        with path.open("rb") as source:
            shutil.copyfileobj(source, target)


def _choices(result: xr.Dataset) -> list[str]:
    sentences = []
    if gait := result.attrs.get("gait"):
        sentences.append(f"Tracking cadence where the label is: {', '.join(gait)}.")
    if len(locations := result.attrs.get("combined_from", ())) > 1:
        sentences.append(
            f"Sensors were combined, and trusted in this order: {', '.join(locations)}."
        )
        if not len(result.attrs["overruling"]):
            sentences.append(
                "No location is named as a leg or the trunk, so none can overrule a busy wrist."
            )
    return sentences
