"""Opening and describing a store of either kind."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xcadence._model.errors import DataWarning, InputError
from xcadence._model.provenance import source_table
from xcadence._model.sampling import sampling_of
from xcadence._model.units import check_timezone
from xcadence._model.wording import some_of
from xcadence._store.folder import Folder, PathOrUrl, StorageOptions, open_folder
from xcadence._store.format1 import StoreKind
from xcadence._store.recordings.ledger import RecordingsLedger
from xcadence._store.recordings.reading import open_recordings
from xcadence._store.recordings.zones import clock_in_zone
from xcadence._store.results.reading import open_result
from xcadence._store.root import UPDATE, Root, read_ledger, read_root, require_root


def open_store(store: PathOrUrl | Folder, *, storage_options: StorageOptions = None) -> Any:
    """Open a store lazily. An unfinished one is refused.

    Parameters
    ----------
    store : path or URL
        A store made by `ingest` or `write`, on a disk or anywhere that fsspec reaches.
    storage_options : mapping, optional
        Passed to fsspec, such as the ``endpoint_url`` of S3-compatible storage.

    Returns
    -------
    xarray.DataArray, shape (subject, location, 3, time), or xarray.Dataset
        The recording or the result that it holds.

    Examples
    --------
    >>> import xcadence as xc
    >>> _ = xc.ingest(xc.simulate("1min", subjects=2)[0], "simulated.zarr")
    >>> dict(xc.open_store("simulated.zarr").sizes)
    {'subject': 2, 'location': 1, 'axis': 3, 'time': 6000}
    """
    folder = open_folder(store, storage_options)
    root = _finished_root(folder)
    if root.kind == "result":
        return open_result(folder, root)
    return open_recordings(folder, RecordingsLedger.from_json(read_ledger(folder, root)))


def _finished_root(folder: Folder) -> Root:
    root = require_root(folder)
    call = "xc.ingest" if root.kind == "recordings" else "xc.write"
    if root.state == "damaged":
        raise InputError(
            f"{folder.shown} is damaged: its zarr.json cannot be read, as after a power cut. To "
            f"rebuild it from the ledger, run the same command or {call} call again."
        )
    if not root.is_finished:
        raise InputError(
            f"{folder.shown} is unfinished: it is being written, or its writer was stopped. "
            f"To finish it, run the same command or {call} call again."
        )
    return root


def open_in_zone(store: PathOrUrl | Folder, timezone: str) -> xr.DataArray:
    """Open recordings as if they had been ingested with this zone. The store is not changed."""
    folder, timezone = open_folder(store), check_timezone(timezone)
    root = _finished_root(folder)
    if root.kind != "recordings":
        raise InputError(f"{folder.shown} holds a result, but recordings are needed.")
    ledger, doubtful = RecordingsLedger.from_json(read_ledger(folder, root)), []
    for subject, clock in ledger.clocks.items():
        spans = [span for sensor in ledger.sensors_of(subject) for span in sensor.spans]
        ledger.clocks[subject], is_exact = clock_in_zone(clock, spans, ledger.rate, timezone)
        if not is_exact:
            doubtful.append(subject)
    if doubtful:
        warnings.warn(
            f"The times of {some_of(doubtful)} are taken to be those that their devices showed, "
            f"now in {timezone}. The store cannot tell whether that holds for all their files. To "
            f"be sure, give the files with this zone and {UPDATE}.",
            DataWarning,
            stacklevel=2,
        )
    return open_recordings(folder, ledger)


def store_kind(store: PathOrUrl | Folder) -> StoreKind | None:
    """Return "recordings" or "result" for a store, finished or not, and otherwise ``None``."""
    root = read_root(open_folder(store))
    return root.kind if root else None


def is_finished_store(store: PathOrUrl | Folder) -> bool:
    """Tell whether a store is here that can be opened."""
    root = read_root(open_folder(store))
    return root is not None and root.is_finished


@dataclass(frozen=True, kw_only=True)
class StoreSummary:
    """A store's description. Of an unfinished one, only the first five fields are known."""

    url: str
    kind: StoreKind
    format_version: int
    is_finished: bool
    n_bytes: int
    #: Of recordings, in Hz.
    rate: float | None = None
    #: Of a result: its method, hop, parameters and version.
    parameters: dict[str, Any] = field(default_factory=dict)
    #: subject, location, start, utc_offset, timezone and duration, for each sensor that has data.
    sensors: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: A row for each file and sensor, with the keys of ``SourceJson``.
    sources: pd.DataFrame = field(default_factory=pd.DataFrame)


def describe_store(store: PathOrUrl | Folder) -> StoreSummary:
    """Describe a store without reading its samples."""
    folder = open_folder(store)
    root = require_root(folder)
    return StoreSummary(
        url=folder.shown,
        kind=root.kind,
        format_version=root.version,
        is_finished=root.is_finished,
        n_bytes=folder.n_bytes(),
        **(_describe_contents(folder, root.kind) if root.is_finished else {}),
    )


def _describe_contents(folder: Folder, kind: StoreKind) -> dict[str, Any]:
    opened = open_store(folder)
    labels = opened.coords.to_dataset().drop_dims(["time", "axis"], errors="ignore")
    if "duration" not in labels.coords:
        hop = pd.Timedelta(seconds=opened.attrs.get("hop_seconds", 0))
        labels = labels.assign_coords(duration=opened["time"][-1].to_numpy() + hop)
    sensors = labels.reset_coords().to_dataframe(["subject", "location"]).reset_index()
    sensors = sensors[["subject", "location", "start", "utc_offset", "timezone", "duration"]]
    found: dict[str, Any] = {
        "sensors": sensors[sensors["duration"] > np.timedelta64(0, "s")].reset_index(drop=True),
        "sources": source_table(opened),
    }
    if kind == "recordings":
        return found | {"rate": sampling_of(opened).rate}
    return found | {"parameters": {k: v for k, v in opened.attrs.items() if k != "sources"}}
