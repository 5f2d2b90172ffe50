"""A whole run as one function."""

import os
import warnings
from collections.abc import Iterable
from datetime import timedelta
from typing import Any, Literal

import pandas as pd
import xarray as xr

from xcadence._model.errors import DataWarning, InputError
from xcadence._model.result import DEFAULT_HOP_SECONDS
from xcadence._model.wording import count_of
from xcadence._run.plan import plan_run
from xcadence._store.folder import PathOrUrl, StorageOptions
from xcadence._summaries.rules import MIN_WEAR_HOURS


def run(
    sources: PathOrUrl | Iterable[PathOrUrl],
    output: PathOrUrl,
    *,
    update: bool = False,
    overwrite: bool = False,
    method: Literal["robust", "paper"] = "robust",
    hop: float | str | timedelta = DEFAULT_HOP_SECONDS,
    model: str | os.PathLike[str] | None = None,
    nonwear_minutes: float = 60.0,
    annotations: pd.DataFrame | str | os.PathLike[str] | None = None,
    gait: str | Iterable[str] | None = None,
    detect: bool = False,
    local_time: bool | None = None,
    diary: pd.DataFrame | str | os.PathLike[str] | None = None,
    days: tuple[int, int] | None = None,
    min_wear_hours: float = MIN_WEAR_HOURS,
    min_valid_days: int = 1,
    min_confidence: float | None = None,
    steps: bool = False,
    combine: bool = False,
    storage_options: StorageOptions = None,
    **options: Any,
) -> xr.Dataset:
    """Go from a study's files to its stores, tables and report, as ``xcadence run`` does.

    Only what the output lacks is computed, on the active Dask client or scheduler. The same call
    therefore finishes an interrupted one and takes in new files, and other options for the tables
    compute no cadence again.

    Parameters
    ----------
    sources : path or sequence of paths
        Files, folders, a manifest or a catalog; or one store of recordings, or an earlier output.
    output : path or URL
        A folder that is new, empty or the output of an earlier run.
    update : bool
        Redo what a changed file, option or release touches. Without it, such a change is refused.
    overwrite : bool
        Start afresh, as if the folder were empty.
    method, hop, model, nonwear_minutes, gait, local_time
        As in `estimate`.
    annotations : pandas.DataFrame or path, optional
        Labelled intervals. Cadence is tracked in those of gait, and nowhere else.
    detect : bool
        Search all the time for walking, and only attach the annotations.
    diary : pandas.DataFrame or path, optional
        When the sensors were worn, as in `apply_diary`.
    days, min_wear_hours, min_valid_days, min_confidence
        As in `daily` and `by_subject`.
    steps : bool
        Also write ``steps.parquet``, the table of `step_times`.
    combine : bool
        Make the tables from one estimate for all of a subject's sensors, as `combine` gives it.
    storage_options : mapping, optional
        Passed to fsspec, for an output or a store on object storage.
    **options
        How to name and read the files, as in `ingest`: ``pattern``, ``timezone`` and so on.

    Returns
    -------
    xarray.Dataset
        The stored result. The diary and ``combine`` shape the tables, but not this.

    Warns
    -----
    DataWarning
        For files that cannot be used or that miss the pattern, subjects whose files are gone from
        the input, and a recording that is stored under two names. The report lists them too.

    Examples
    --------
    >>> import pandas as pd
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("1min", rate=25, cadence=1.8, walking_share=1)
    >>> pd.DataFrame(acc.values[0, 0].T, columns=list("xyz")).to_csv("P01.csv", index=False)
    >>> result = xc.run("P01.csv", "out", rate=25)
    >>> round(float(pd.read_csv("out/bouts.csv").cadence_spm[0]))
    108
    """
    # Every argument goes on under its own name, so the signature above is the one list of them.
    arguments = dict(locals())
    arguments |= arguments.pop("options")
    if given := options.keys() & {"workers", "scheduler", "cluster"}:
        raise InputError(
            f"Got {min(given)}=, but only the command starts or joins a cluster. In Python, make "
            "a dask.distributed.Client first, and the run uses it."
        )
    outcome = plan_run(progress=_quietly, **arguments).execute(_quietly)
    messages = list(outcome.tables.notices)
    if reasons := [reason for _, reason in outcome.failures]:
        messages.append(
            "\n".join([f"{count_of(len(reasons), 'file')} could not be used:", *reasons])
        )
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=2)
    return outcome.tables.result


def _quietly(stage: str, done: int, total: int) -> None:
    """The library shows no progress."""
