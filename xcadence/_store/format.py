"""The root of a store, which says what it is, in which version, and whether it is finished.

A store is a Zarr v3 group. Its root metadata is one file that is replaced in one step, so it
serves as the commit: only a finished root lists the arrays, as consolidated metadata, and an
unfinished store shows plain xarray no data at all. docs/stores.md specifies the format.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from xcadence._model.errors import InputError
from xcadence._store.folder import Folder

StoreKind: TypeAlias = Literal["recordings", "result"]
#: "discarded" marks a store that is being emptied: none of its arrays counts any more.
State: TypeAlias = Literal["finished", "unfinished", "discarded"]

FORMAT_VERSION = 1
METADATA = "zarr.json"
#: The subgroup whose attributes record what the store was made from.
LEDGER = "ledger"
#: The lock and the work in progress. A store at rest has no such folder.
WORK = "xcadence-work"

_VERSION, _KIND, _STATE = ROOT_ATTRS = ("xcadence_format", "xcadence_kind", "xcadence_state")
OVERWRITE = "--overwrite (overwrite=True in Python)"


@dataclass(frozen=True)
class Root:
    """What a store says of itself."""

    kind: StoreKind
    version: int
    state: State
    #: The Zarr metadata of each array; empty unless the store is finished.
    arrays: dict[str, dict[str, Any]]


def read_root(folder: Folder) -> Root | None:
    """Return a store's root, or ``None`` where there is no xcadence store."""
    try:
        group = folder.read_json(METADATA)
        attrs = group["attributes"]
        if attrs[_VERSION] == FORMAT_VERSION:
            arrays = (group.get("consolidated_metadata") or {}).get("metadata", {})
            return Root(attrs[_KIND], attrs[_VERSION], attrs[_STATE], arrays)
    except (KeyError, TypeError, InputError):
        return None
    raise InputError(
        f"{folder.url} has store format {attrs[_VERSION]}, but this xcadence knows only format "
        f"{FORMAT_VERSION}. It was written by a newer release: upgrade xcadence."
    )


def require_root(folder: Folder) -> Root:
    """Return a store's root, refusing anything that is not a store."""
    if root := read_root(folder):
        return root
    found = "is not an xcadence store" if folder.entries() or folder.has_file() else "is not there"
    raise InputError(
        f"{folder.url} {found}. A store is a folder made by xc.ingest or xc.write, such as the "
        "recordings.zarr or cadence.zarr of a run. To read a device's file, use xc.read."
    )


def is_finished(folder: Folder) -> bool:
    """Tell whether a finished store is here."""
    root = read_root(folder)
    return root is not None and root.state == "finished"


def mark(folder: Folder, kind: StoreKind, state: Literal["unfinished", "discarded"]) -> None:
    """Withdraw a store from its readers, before anything in it changes."""
    folder.write_json(METADATA, _root(kind, state, {}, {}))


def mark_finished(
    folder: Folder, kind: StoreKind, arrays: Iterable[str], attrs: Mapping[str, Any]
) -> None:
    """Publish a store's arrays, as the last step of writing."""
    members = {name: folder.read_json(f"{name}/{METADATA}") for name in sorted(arrays)}
    folder.write_json(METADATA, _root(kind, "finished", attrs, members))


def read_ledger(folder: Folder) -> dict[str, Any]:
    """Return a store's ledger; empty if nothing is on record yet."""
    if group := folder.read_json(f"{LEDGER}/{METADATA}"):
        return dict(group["attributes"])
    if is_finished(folder):
        raise InputError(
            f"{folder.url} lacks its '{LEDGER}' folder, so it is a part of a store, or a copy "
            "saved by another program. Copy the whole store, or open this with xarray.open_zarr."
        )
    return {}


def write_ledger(folder: Folder, ledger: Mapping[str, Any]) -> None:
    """Write the ledger as the attributes of a Zarr group, where any Zarr reader can find it."""
    folder.write_json(f"{LEDGER}/{METADATA}", _group(ledger))


def _group(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": dict(attrs)}


def _root(
    kind: StoreKind, state: State, attrs: Mapping[str, Any], members: Mapping[str, Any]
) -> dict[str, Any]:
    own = {_VERSION: FORMAT_VERSION, _KIND: kind, _STATE: state}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": members}
    return _group({**attrs, **own}) | {"consolidated_metadata": consolidated}
