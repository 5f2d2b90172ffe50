"""The root of a store, which says what it is, in which format, and whether it is finished.

A store is a Zarr v3 group. Its root metadata is one file that is replaced in one step. Only a
finished root lists the arrays, as consolidated metadata, so an unfinished store shows plain xarray
no data at all.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from xcadence._model.errors import InputError
from xcadence._model.run_files import RECORDINGS, RESULT
from xcadence._store import format1
from xcadence._store.folder import Folder
from xcadence._store.format1 import (
    ACCELERATION,
    LEDGER,
    LEDGER_FILE,
    METADATA,
    RootAttrsJson,
    StoreKind,
    StoreState,
)

READABLE_FORMATS = (format1.VERSION,)
#: The attributes of the root that are the store's own, and not its content's.
ROOT_ATTRS = tuple(RootAttrsJson.__annotations__)

#: How messages name the two ways to change what a store holds.
OVERWRITE = "--overwrite (overwrite=True in Python)"
UPDATE = "--update (update=True in Python)"


@dataclass(frozen=True)
class Root:
    """What a store says of itself. It is "damaged" if its root is there but cannot be read."""

    kind: StoreKind
    version: int
    state: StoreState | Literal["damaged"]
    #: The attributes of its content, and the Zarr metadata of each array, if it is finished.
    attrs: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def is_finished(self) -> bool:
        """Whether the store can be read."""
        return self.state == "finished"


def read_root(folder: Folder) -> Root | None:
    """Return a store's root, or ``None`` where there is no xcadence store."""
    try:
        group = folder.read_json(METADATA)
    except InputError:
        return _damaged_root(folder)
    attrs = group.get("attributes") if isinstance(group, dict) else None
    if not isinstance(attrs, dict) or "xcadence_format" not in attrs:
        return None
    if attrs["xcadence_format"] not in READABLE_FORMATS:
        raise InputError(
            f"{folder.shown} has store format {attrs['xcadence_format']}, but this xcadence knows "
            f"none after format {max(READABLE_FORMATS)}. It was written by a newer release: "
            "upgrade xcadence."
        )
    if not set(ROOT_ATTRS) <= attrs.keys():
        return None
    return Root(
        kind=attrs["xcadence_kind"],
        version=attrs["xcadence_format"],
        state=attrs["xcadence_state"],
        attrs={name: value for name, value in attrs.items() if name not in ROOT_ATTRS},
        arrays=(group.get("consolidated_metadata") or {}).get("metadata", {}),
    )


def _damaged_root(folder: Folder) -> Root | None:
    """Recognise a store by its other files."""
    if not folder.has_file(LEDGER_FILE):
        return None
    if folder.has_file(f"{ACCELERATION}/{METADATA}"):
        return Root("recordings", format1.VERSION, "damaged")
    if folder.has_file(f"cadence/{METADATA}"):
        return Root("result", format1.VERSION, "damaged")
    return None


def require_root(folder: Folder) -> Root:
    """Return a store's root, refusing anything that is not a store."""
    if root := read_root(folder):
        return root
    entries = folder.entries()
    if inside := [folder.child(name).shown for name in (RESULT, RECORDINGS) if name in entries]:
        raise InputError(
            f"{folder.shown} is the output of a run, and not itself a store. Open "
            f"{' or '.join(inside)}."
        )
    found = "is not an xcadence store" if entries or folder.has_file() else "is not there"
    raise InputError(
        f"{folder.shown} {found}. A store is a folder made by xc.ingest or xc.write, such as the "
        f"{RECORDINGS} or {RESULT} of a run. To read a device's file, use xc.read."
    )


def mark(folder: Folder, kind: StoreKind, state: Literal["unfinished", "discarded"]) -> None:
    """Withdraw a store from its readers, before anything in it changes."""
    folder.write(METADATA, encode_root(Root(kind, format1.VERSION, state)), durable=True)


def encode_root(root: Root) -> bytes:
    """Return the content of a root's file."""
    assert root.state != "damaged"
    own = RootAttrsJson(
        xcadence_format=root.version, xcadence_kind=root.kind, xcadence_state=root.state
    )
    arrays = dict(sorted(root.arrays.items()))
    consolidated = {"kind": "inline", "must_understand": False, "metadata": arrays}
    group = _group({**root.attrs, **own}) | {"consolidated_metadata": consolidated}
    return json.dumps(group).encode()


def read_ledger(folder: Folder, root: Root) -> Any:
    """Return a store's ledger as JSON holds it, or ``None`` if nothing is on record yet."""
    if root.state == "discarded":
        return None
    if group := folder.read_json(LEDGER_FILE):
        return group["attributes"]
    if root.is_finished:
        raise InputError(
            f"{folder.shown} lacks its '{LEDGER}' folder, so it is a part of a store, or a copy "
            "saved by another program. Copy the whole store, or open this with xarray.open_zarr."
        )
    return None


def encode_ledger(ledger: Mapping[str, Any]) -> bytes:
    """Return a ledger as the attributes of a Zarr group, where any Zarr reader can find it."""
    return json.dumps(_group(ledger)).encode()


def _group(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": dict(attrs)}
