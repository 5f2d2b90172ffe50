"""Stores: versioned Zarr v3 groups that hold recordings or a result.

``format1`` spells out what is on disk, and ``root`` says whether a store can be read. ``folder``
reaches it, ``lock`` decides who may change it, and ``transaction`` how. ``recordings`` and
``results`` each write and open one kind. docs/store-protocol.md explains how they work together.
"""

from xcadence._store.folder import open_folder
from xcadence._store.opening import (
    StoreSummary,
    describe_store,
    is_finished_store,
    open_in_zone,
    open_store,
    store_kind,
)
from xcadence._store.recordings.ingest import ingest, ingest_study, save_recording
from xcadence._store.results.write import write, write_result
from xcadence._store.subjects import remove_subjects, stored_sources, stored_subjects

__all__ = [
    "StoreSummary",
    "describe_store",
    "ingest",
    "ingest_study",
    "is_finished_store",
    "open_folder",
    "open_in_zone",
    "open_store",
    "remove_subjects",
    "save_recording",
    "store_kind",
    "stored_sources",
    "stored_subjects",
    "write",
    "write_result",
]
