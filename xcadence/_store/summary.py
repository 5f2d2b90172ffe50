"""What a store holds, in brief."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from xcadence._model.provenance import source_table
from xcadence._model.sampling import sampling_of
from xcadence._store.folder import Folder, PathOrUrl, open_folder
from xcadence._store.format import StoreKind, require_root
from xcadence._store.opening import open_store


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
    #: A row for each file and sensor, with the fields of ``SourceRecord``.
    sources: pd.DataFrame = field(default_factory=pd.DataFrame)


def describe_store(store: PathOrUrl | Folder) -> StoreSummary:
    """Describe a store without reading its samples."""
    folder = open_folder(store)
    root = require_root(folder)
    is_finished = root.state == "finished"
    return StoreSummary(
        url=folder.url,
        kind=root.kind,
        format_version=root.version,
        is_finished=is_finished,
        n_bytes=folder.n_bytes(),
        **(_describe_contents(folder, root.kind) if is_finished else {}),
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
