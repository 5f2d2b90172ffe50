"""Stores: versioned Zarr v3 groups that hold recordings or a result.

``format`` says what a store is, ``folder`` where it is, and ``writer`` and ``lock`` who may change
it. ``recordings`` and ``results`` each write and open one kind.
"""

from xcadence._store.folder import open_folder
from xcadence._store.intake import write_intake_catalog
from xcadence._store.opening import open_store, store_kind
from xcadence._store.recordings.ingest import ingest, ingest_study, save_recording
from xcadence._store.results.write import write, write_result
from xcadence._store.summary import StoreSummary, describe_store

__all__ = [
    "StoreSummary",
    "describe_store",
    "ingest",
    "ingest_study",
    "open_folder",
    "open_store",
    "save_recording",
    "store_kind",
    "write",
    "write_intake_catalog",
    "write_result",
]
