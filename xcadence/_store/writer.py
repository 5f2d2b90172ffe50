"""What every writer of a store does first and last: check the place, lock it, tidy up."""

import errno
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from xcadence._model.errors import InputError
from xcadence._store.folder import Folder
from xcadence._store.format import LEDGER, METADATA, WORK, StoreKind, mark, read_root
from xcadence._store.lock import CLAIMS, Claim, lock

_OUT_OF_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
#: File managers leave these in any folder that they show.
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


@contextmanager
def writing(folder: Folder, kind: StoreKind) -> Iterator[Claim]:
    """Take an empty place, or a store of this kind, for writing."""
    check_place(folder, kind)
    try:
        with lock(folder) as claim:
            check_place(folder, kind)
            root = read_root(folder)
            folder.sweep(deep=root is None or root.state != "finished")
            folder.child(WORK).sweep(deep=True)
            if root and root.state == "discarded":
                discard(folder, kind)
            yield claim
    except OSError as error:
        if error.errno not in _OUT_OF_ROOM:
            raise
        raise OSError(
            error.errno,
            f"The disk is full: there is no space left for {folder.url} ({error.strerror}). "
            "Free some space and run the same again; finished work is kept.",
        ) from None
    finally:
        folder.prune()


def check_place(folder: Folder, kind: StoreKind) -> None:
    """Refuse a place that holds anything but a store of this kind, even for overwriting."""
    # Listed first, because a writer that starts meanwhile writes its root before any other file.
    entries = set(folder.entries()) - {WORK} - _LITTER
    root = read_root(folder)
    if root and root.kind != kind:
        held = {"recordings": "recordings", "result": "a result"}
        raise InputError(
            f"{folder.url} holds {held[root.kind]}, which will not be replaced by {held[kind]}. "
            "Choose another path."
        )
    if not root and (entries or folder.has_file()):
        found = f"holds {min(entries)!r}" if entries else "is a file"
        raise InputError(
            f"{folder.url} {found} and is not an xcadence store, so it is left alone. "
            "Choose a new or empty folder."
        )


def discard(folder: Folder, kind: StoreKind) -> None:
    """Remove a store's arrays and ledger."""
    mark(folder, kind, "discarded")
    remove_arrays(folder)
    folder.remove(LEDGER)
    mark(folder, kind, "unfinished")


def remove_arrays(folder: Folder, *, but: Collection[str] = ()) -> None:
    """Remove arrays, sparing any file that someone else has put in the store's folder."""
    for name in set(folder.entries()) - {LEDGER, *but}:
        if folder.has_file(f"{name}/{METADATA}"):
            # The chunks go first: without its metadata, an array would not be known again.
            folder.remove(f"{name}/c")
            folder.remove(name)


def clear_work(folder: Folder) -> None:
    """Remove the work in progress, but not the lock."""
    for name in folder.entries(WORK):
        if f"{WORK}/{name}" != CLAIMS:
            folder.remove(f"{WORK}/{name}")
