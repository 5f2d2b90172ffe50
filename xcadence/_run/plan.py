"""The order of a run's work: plan and check it, then ingest, estimate and write the tables."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from xcadence._model import run_files
from xcadence._model.annotations import check_annotations
from xcadence._model.errors import DataWarning, InputError
from xcadence._model.progress import Progress
from xcadence._model.provenance import source_table
from xcadence._model.wording import count_of
from xcadence._readers.labels.annotations import read_annotations
from xcadence._run import diaries, removed
from xcadence._run.estimation import Estimation
from xcadence._run.notices import gone_sensors, left_out_files
from xcadence._run.output import OutputFolder
from xcadence._run.settings import RunSettings
from xcadence._run.tables import WrittenTables, write_tables
from xcadence._store import (
    ingest_study,
    open_in_zone,
    open_store,
    store_kind,
    stored_sources,
    write_result,
)
from xcadence._store.folder import Folder, PathOrUrl, StorageOptions, open_folder
from xcadence._study import InputOptions, Study
from xcadence._study.study import BYTES_PER_VALUE, listed
from xcadence._summaries.rules import Rules

_TableOrPath: TypeAlias = pd.DataFrame | str | os.PathLike[str]


@dataclass(frozen=True)
class RunOutcome:
    """What a finished run has to tell."""

    tables: WrittenTables
    #: The files that could not be stored, each with the reason.
    failures: Sequence[tuple[Path, str]]


@dataclass(frozen=True, kw_only=True)
class Run:
    """A run that is planned and checked. Nothing is written until `execute` is called."""

    output: OutputFolder
    estimation: Estimation
    #: This run's options for the tables. What it finds out about its files is added later.
    settings: RunSettings
    #: The input is either a study or a store of recordings.
    study: Study = field(default_factory=Study)
    store: Folder | None = None
    input_options: InputOptions = field(default_factory=InputOptions)
    update: bool = False
    overwrite: bool = False

    @property
    def input_bytes(self) -> int:
        """The size of the input, from which a command chooses where to compute."""
        if self.store is None:
            return self.study.n_bytes()
        return int(self._open_recording().size) * BYTES_PER_VALUE

    def execute(self, progress: Progress, reference: xr.Dataset | None = None) -> RunOutcome:
        """Bring the output folder up to date. ``reference`` is a simulation's truth."""
        earlier = removed.finish_removal(self.output, progress)
        if self.overwrite:
            self.output.remove_cache()
        if self.store is None:
            recording, settings, failures = self._ingest(earlier, progress)
        else:
            (recording, settings), failures = self._take_store(self.store, earlier), []
        settings = _for_stored_people(settings, recording)
        estimation, absent = self.estimation.for_subjects(recording["subject"].to_numpy().tolist())
        if absent:
            settings = _with_unused_labels(settings, absent, self.estimation, estimation)
        write_result(
            estimation.estimate(recording),
            self.output.result,
            overwrite=self.overwrite,
            update=self.update,
            progress=progress,
            before_change=self.output.remove_derived,
        )
        _warn_of_dropped_options(earlier, settings)
        if settings != earlier:
            self.output.remove_derived()
        settings.write(self.output.folder)
        tables = write_tables(self.output, settings, recording, progress, reference)
        return RunOutcome(tables, failures)

    def _ingest(
        self, earlier: RunSettings, progress: Progress
    ) -> tuple[xr.DataArray, RunSettings, Sequence[tuple[Path, str]]]:
        """Store the study's files, and add to the settings what there is to say of them."""
        store = self.output.recordings
        study, remarks = removed.leave_out_files(self.study, earlier, self.output, self.overwrite)
        failures = ingest_study(
            study,
            store,
            rate=self.input_options.reading.rate,
            overwrite=self.overwrite,
            update=self.update,
            progress=progress,
        )
        recording = open_store(store)
        stored = source_table(recording)
        study = study.named_as(zip(stored["subject"], stored["location"], strict=True))
        given = {source.subject for source in study.sources}
        settings = replace(
            self.settings,
            # A subject who is stored, but not in this input, keeps what an earlier manifest said.
            wear_periods=(
                *(row for row in earlier.wear_periods if row["subject"] not in given),
                *(row for row in self.settings.wear_periods if row["subject"] in given),
            ),
            left_out=left_out_files(study, failures),
            gone=gone_sensors(study, stored),
            remarks=remarks,
            removed=() if self.overwrite else earlier.removed,
        )
        return recording, settings, failures

    def _take_store(self, store: Folder, earlier: RunSettings) -> tuple[xr.DataArray, RunSettings]:
        """Open stored recordings, with what the run that stored them found out about its files."""
        settings = replace(self.settings, removed=() if self.overwrite else earlier.removed)
        recording = self._open_recording()
        if store.url == self.output.recordings.url:
            origin = earlier
        else:
            recording, remarks = removed.leave_out_stored(recording, settings, self.output)
            settings = replace(settings, recordings_url=store.shown, remarks=remarks)
            parent, _, name = store.url.replace(os.sep, "/").rpartition("/")
            if name != run_files.RECORDINGS:
                return recording, settings
            origin = RunSettings.read(replace(store, url=parent))
        return recording, replace(
            settings, wear_periods=origin.wear_periods, left_out=origin.left_out, gone=origin.gone
        )

    def _open_recording(self) -> xr.DataArray:
        assert self.store is not None
        zone = self.input_options.reading.timezone
        recording: xr.DataArray = open_in_zone(self.store, zone) if zone else open_store(self.store)
        return recording


def plan_run(
    sources: PathOrUrl | Iterable[PathOrUrl],
    output: PathOrUrl,
    progress: Progress,
    *,
    annotations: _TableOrPath | None = None,
    gait: str | Iterable[str] | None = None,
    diary: _TableOrPath | None = None,
    steps: bool = False,
    combine: bool = False,
    update: bool = False,
    overwrite: bool = False,
    storage_options: StorageOptions = None,
    **options: Any,
) -> Run:
    """Find a run's files and refuse its mistakes. The options are those of `xcadence.run`."""
    if update and overwrite:
        raise InputError(
            "Got --update, which redoes only what has changed, and --overwrite, which redoes "
            "everything. Give one of them."
        )
    folder = OutputFolder(output, storage_options)
    folder.check()
    if isinstance(annotations, pd.DataFrame):
        annotations = check_annotations(annotations)
    elif annotations is not None:
        annotations = read_annotations(annotations)
    labels = [gait] if isinstance(gait, str) else list(gait or ())
    estimation = Estimation(
        annotations=annotations, gait=labels or None, **_take(options, Estimation)
    )
    rules = Rules(**_take(options, Rules))
    if rules.min_confidence is not None and estimation.method == "paper":
        raise InputError("The paper's method gives no confidence. Drop --min-confidence.")
    input_options = InputOptions.of(options)

    inputs = list(sources) if isinstance(sources, Iterable) and not _is_one(sources) else [sources]
    store = _only_store(inputs, input_options, storage_options)
    study = Study()
    if store is None:
        stored = None if overwrite else stored_sources(folder.recordings)
        study = input_options.plan(inputs, progress, stored, update=update)
    estimation = estimation.with_labels_of(study)
    estimation.check()
    settings = RunSettings(
        rules=rules,
        steps=bool(steps),
        combine=bool(combine),
        diary=diaries.diary_rows(study.catalog.diary if diary is None else diary),
        wear_periods=diaries.wear_period_rows(study),
    )
    return Run(
        output=folder,
        estimation=estimation,
        settings=settings,
        study=study,
        store=store,
        input_options=input_options,
        update=update,
        overwrite=overwrite,
    )


def _is_one(sources: object) -> bool:
    return isinstance(sources, str | xr.DataArray | xr.Dataset)


def _take(options: dict[str, Any], group: type) -> dict[str, Any]:
    """Take out of the options those that are the fields of a dataclass."""
    return {name: options.pop(name) for name in group.__annotations__ if name in options}


def _only_store(
    inputs: Sequence[Any], input_options: InputOptions, storage_options: StorageOptions
) -> Folder | None:
    """Return the store of recordings that is the input, if one is. A run's folder stands for it."""
    for name in inputs:
        if not isinstance(name, str | os.PathLike) or str(name).startswith(("http:", "https:")):
            continue
        store = open_folder(name, storage_options)
        if store.has_file():
            continue
        if _holds_only_a_run(store):
            store = store.child(run_files.RECORDINGS)
        if (kind := store_kind(store)) is None:
            continue
        if len(inputs) > 1:
            raise InputError(
                f"{store.shown} is a store, which must be the only input. Add files to it first, "
                f"with `xcadence ingest FILES -o {store.shown}`."
            )
        if kind != "recordings":
            raise InputError(
                f"{store.shown} holds a result, but recordings are needed. Give their store."
            )
        if unused := [name for name in input_options.given() if name != "timezone"]:
            raise InputError(
                f"Got --{unused[0].replace('_', '-')}, but the input is a store, whose files are "
                "already read. Drop it, or give it to `xcadence ingest` with the files."
            )
        return store
    return None


def _holds_only_a_run(folder: Folder) -> bool:
    """Tell a run's output from a folder that also holds device files, which are then the input."""
    entries = {name for name in folder.entries() if not run_files.is_litter(name)}
    own = {run_files.RECORDINGS, run_files.RESULT, run_files.SETTINGS, *run_files.DERIVED}
    return run_files.RECORDINGS in entries and entries <= own


def _for_stored_people(settings: RunSettings, recording: xr.DataArray) -> RunSettings:
    """Drop what is said of people who have no recording. One of them may have withdrawn.

    For that reason they are named only in a warning, and the report merely counts them.
    """
    subjects = set(recording["subject"].to_numpy())
    diary, strangers = diaries.split_by_people(settings.diary, recording)
    remarks = settings.remarks
    if strangers:
        names = f"The diary names {listed(strangers)}"
        if not diary and not settings.removed and not settings.left_out:
            raise InputError(
                f"{names}, but the subjects are {listed(sorted(subjects))}. Correct it."
            )
        _warn(f"{names}, who the study has no recording of. Those rows are not used.")
        remarks += (
            f"The diary has rows for {count_of(len(strangers), 'subject')} with no recording in "
            "the study. Check the spelling of its names, or delete those rows.",
        )
    return replace(
        settings,
        diary=diary,
        wear_periods=diaries.split_by_people(settings.wear_periods, recording)[0],
        gone=tuple(sensor for sensor in settings.gone if sensor[0] in subjects),
        remarks=remarks,
    )


def _with_unused_labels(
    settings: RunSettings, absent: list[str], asked: Estimation, possible: Estimation
) -> RunSettings:
    if possible.annotations is None and not settings.removed and not settings.left_out:
        raise InputError(
            f"The annotations name {listed(absent)}, but none of them is a subject of the study. "
            "Correct the names. With visits, a subject is named as in P01_baseline."
        )
    _warn(f"No recording was read for {listed(absent)}, so their labels are unused.")
    remark = f"The annotations name {count_of(len(absent), 'subject')} with no recording."
    if asked.is_tracking_labels and not possible.is_tracking_labels:
        remark += " Nobody else has a label of gait, so walking was detected instead."
    return replace(settings, remarks=(*settings.remarks, remark))


def _warn_of_dropped_options(earlier: RunSettings, settings: RunSettings) -> None:
    """Each command says everything, so one that forgets its diary would change numbers unseen."""
    for option, before, now in (
        ("--diary", earlier.diary, settings.diary),
        ("--days", earlier.rules.days, settings.rules.days),
        ("--min-confidence", earlier.rules.min_confidence, settings.rules.min_confidence),
    ):
        if before and not now:
            _warn(f"The last run had {option}, but this one makes the tables without it.")


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=5)
