"""``xcadence run``."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
import xarray as xr

from xcadence._cli import console
from xcadence._cli.analysis import Analysis
from xcadence._cli.cluster import Computing
from xcadence._cli.ingest import store_study
from xcadence._cli.output import Output
from xcadence._cli.reading import Reading, exit_on_failures, input_bytes
from xcadence._cli.summary import print_outputs, print_summary
from xcadence._model.errors import InputError
from xcadence._model.units import check_timezone
from xcadence._store import open_store, store_kind
from xcadence._study import Study


def run_study(
    inputs: Sequence[str],
    place: str,
    reading: Reading,
    analysis: Analysis,
    computing: Computing,
    *,
    overwrite: bool,
) -> None:
    """Write every output for the inputs, and print a summary."""
    output = Output(place)
    if stores := [name for name in inputs if store_kind(name)]:
        recording = _open_only(stores[0], inputs, reading)
        analysis.check()
        with computing.start(recording.size * 2):
            findings = analysis.run(
                recording, output, overwrite=overwrite, recordings_url=stores[0]
            )
        print_summary(findings)
        print_outputs(output)
        return

    study = reading.plan(inputs)
    if analysis.annotations is None:
        analysis = _with_own_labels(analysis, study)
    analysis.check()
    with computing.start(input_bytes(study)):
        failures = store_study(study, output.recordings, reading, overwrite=overwrite)
        recording = open_store(output.recordings)
        if failures and analysis.annotations is not None:
            labels = _without_absent_subjects(analysis.annotations, recording)
            analysis = replace(analysis, annotations=labels)
        findings = analysis.run(recording, output, overwrite=overwrite, failures=failures)
    print_summary(findings)
    print_outputs(output)
    exit_on_failures(failures)


def _open_only(store: str, inputs: Sequence[str], reading: Reading) -> xr.DataArray:
    if len(inputs) > 1:
        raise InputError(
            f"{store} is a store, which must be the only input. Add files to it first, with "
            f"`xcadence ingest FILES -o {store}`."
        )
    reading.refuse_for_store()
    recording = open_store(store)
    if not isinstance(recording, xr.DataArray):
        raise InputError(f"{store} holds a result, but recordings are needed. Give their store.")
    if zone := reading.options.timezone:
        zones = xr.full_like(recording["timezone"].variable, check_timezone(zone), dtype=object)
        recording = recording.assign_coords(timezone=zones)
    return recording


def _with_own_labels(analysis: Analysis, study: Study) -> Analysis:
    """Add a study's labels. They steer the tracking only if it is said which of them are gait."""
    if (labels := study.annotations()) is None:
        return analysis
    gait = analysis.gait or (None if analysis.detect else study.gait)
    return replace(analysis, annotations=labels, gait=gait, detect=analysis.detect or not gait)


def _without_absent_subjects(labels: pd.DataFrame, recording: xr.DataArray) -> pd.DataFrame:
    """Let the run go on without the people whose files could not be read."""
    if "subject" not in labels:
        return labels
    is_stored = labels["subject"].isin(recording["subject"].to_numpy())
    if absent := sorted(set(labels["subject"][~is_stored])):
        console.warn(f"No recording was read for {', '.join(absent)}, so their labels are unused.")
    return labels[is_stored]
