"""Changing a store so that a kill at any moment loses nothing.

A `Transaction` first writes all that is new beside the store. It then writes a journal, which lists
nothing but files to remove and to move. From that moment the change is decided: every step of the
journal can be repeated, so whoever next takes the store completes it, without the source files.
"""

import errno
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import PurePosixPath

from xcadence._model.errors import InputError
from xcadence._store.folder import Folder
from xcadence._store.format1 import (
    ACCELERATION,
    CLAIMS,
    HEARTBEATS,
    IDLE,
    JOURNAL,
    LEDGER,
    LEDGER_FILE,
    METADATA,
    NEW,
    PARKED,
    WORK,
    JournalJson,
    StoreKind,
    SubjectCoordinates,
)
from xcadence._store.lock import Claim, lock
from xcadence._store.root import Root, encode_ledger, encode_root, mark, read_root

_OUT_OF_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Transaction:
    """A change to a claimed store, of which nothing happens before `commit`.

    What is removed or relocated is named by its key before the change.
    """

    def __init__(self, claim: Claim, kind: StoreKind) -> None:
        self.claim, self._kind = claim, kind
        self._removals: list[str] = []
        self._relocations: list[list[str]] = []
        self._additions: list[list[str]] = []
        # A writer that was killed before its commit may have left files here.
        claim.folder.remove(NEW)

    def remove(self, *keys: str) -> None:
        """Remove files or folders."""
        self._removals += keys

    def relocate(self, old: str, new: str) -> None:
        """Move a file or folder of the store to a key that is free, or that another one leaves."""
        if old != new:
            self._relocations.append([old, new])

    def adopt(self, staged: str, key: str) -> None:
        """Move a file or folder from the work in progress into the store."""
        self._additions.append([staged, key])

    def write(self, files: Mapping[str, bytes]) -> None:
        """Add files, in place of any with the same keys. Tasks may write under ``NEW`` too."""
        folder = self.claim.folder
        folder.for_each(lambda key: folder.write(f"{NEW}/{key}", files[key]), list(files))

    def commit(
        self,
        ledger: Mapping[str, object],
        root: Root | None,
        *,
        leaving: Mapping[str, SubjectCoordinates] | None = None,
    ) -> None:
        """Make the change. Without a new root, the store is left unfinished."""
        folder = self.claim.folder
        written = [[f"{NEW}/{name}", name] for name in folder.entries(NEW)]
        # Readers go by the ledger and the root, so those two arrive last.
        last = {LEDGER_FILE: encode_ledger(ledger)}
        if root:
            last[METADATA] = encode_root(root)
        for key, content in last.items():
            folder.write(f"{NEW}/{key}", content, durable=True)
        # A key can be both left and taken, so everything leaves before anything arrives.
        park, unpark = [], []
        for number, (old, new) in enumerate(self._relocations):
            park.append([old, f"{PARKED}/{number}"])
            unpark.append([f"{PARKED}/{number}", new])
        journal = JournalJson(
            kind=self._kind,
            remove=self._removals,
            park=park,
            place=[unpark + self._additions, written, *([[f"{NEW}/{key}", key]] for key in last)],
            leaving=dict(leaving or {}),
        )
        self.claim.check()
        folder.write_json(JOURNAL, journal, durable=True)
        _carry_out(self.claim, journal)


def _carry_out(claim: Claim, journal: JournalJson) -> None:
    """Do what a journal says, or what is left of it."""
    folder = claim.folder

    def remove(key: str) -> None:
        claim.check()
        folder.remove(key)

    def move(pair: list[str]) -> None:
        claim.check()
        folder.move(*pair)

    if "remove" in journal:
        mark(folder, journal["kind"], "unfinished")
        # A result that is open notices by the ledger that chunks may have moved.
        folder.remove(LEDGER_FILE)
        removals, park = journal.pop("remove"), journal.pop("park")
        folder.for_each(remove, removals)
        folder.for_each(move, park)
        _prune_parents(folder, [*removals, *(old for old, _ in park)])
        claim.check()
        # Once something has arrived, removing by the old keys again would destroy it.
        folder.write_json(JOURNAL, journal, durable=True)
    for step in journal["place"]:
        folder.for_each(move, step)
    for key in (NEW, PARKED, JOURNAL):
        folder.remove(key)


def _prune_parents(folder: Folder, keys: list[str]) -> None:
    """Remove the folders that these keys leave empty, the deepest first."""
    parents = {str(parent) for key in keys for parent in PurePosixPath(key).parents[:-1]}
    for parent in sorted(parents, key=len, reverse=True):
        folder.prune(parent)


@contextmanager
def writing(folder: Folder, kind: StoreKind, *, overwrite: bool = False) -> Iterator[Claim]:
    """Take an empty place, or a store of this kind, and complete any change that was decided."""
    check_place(folder, kind)
    folder.check_writable(f"{WORK}/trial")
    try:
        with lock(folder) as claim:
            _recover(claim, check_place(claim.folder, kind), overwrite)
            yield claim
    except OSError as error:
        if error.errno not in _OUT_OF_ROOM:
            raise
        raise OSError(
            error.errno,
            f"The disk is full: there is no space left for {folder.shown} ({error.strerror}). "
            "Free some space and run the same again; finished work is kept.",
        ) from None
    finally:
        folder.prune()


def _recover(claim: Claim, root: Root | None, overwrite: bool) -> None:
    folder = claim.folder
    folder.sweep(deep=root is None or not root.is_finished)
    folder.child(WORK).sweep(deep=True)
    if root is None:
        return
    if root.state == "discarded":
        discard(folder, root.kind)
    try:
        journal = folder.read_json(JOURNAL)
    except InputError:
        if not overwrite:
            raise
        discard(folder, root.kind)
    else:
        if journal:
            _carry_out(claim, journal)


def check_place(folder: Folder, kind: StoreKind) -> Root | None:
    """Refuse a place that holds anything but a store of this kind, and return its root."""
    # Listed first, because a writer that starts meanwhile writes its root before any other file.
    entries = set(folder.entries()) - {WORK}
    root = read_root(folder)
    if root and root.kind != kind:
        held = {"recordings": "recordings", "result": "a result"}
        raise InputError(
            f"{folder.shown} holds {held[root.kind]}, which will not be replaced by {held[kind]}. "
            "Choose another path."
        )
    if not root and (entries or folder.has_file()):
        found = f"holds {min(entries)!r}" if entries else "is a file"
        raise InputError(
            f"{folder.shown} {found} and is not an xcadence store, so it is left alone. "
            "Choose a new or empty folder."
        )
    return root


def array_names(folder: Folder) -> list[str]:
    """Name a store's arrays, and none of the files that someone else has put beside them."""
    names = [name for name in folder.entries() if name not in (LEDGER, WORK)]
    # Release 1.0.0 could be stopped between moving these arrays' chunks in and describing them.
    own = (ACCELERATION, IDLE, "time")
    return [
        name
        for name in names
        if folder.has_file(f"{name}/{METADATA}") or (name in own and folder.entries(f"{name}/c"))
    ]


def discard(folder: Folder, kind: StoreKind) -> None:
    """Empty a store, and leave it unfinished."""
    mark(folder, kind, "discarded")
    clear_work(folder)
    for name in array_names(folder):
        # The chunks go first: without its metadata, an array would not be known again.
        folder.remove(f"{name}/c")
        folder.remove(name)
    folder.remove(LEDGER)
    mark(folder, kind, "unfinished")


def work_in_progress(folder: Folder) -> list[str]:
    """Return the keys of what writers have prepared, leaving out the lock and any transaction."""
    keys = [f"{WORK}/{name}" for name in folder.entries(WORK)]
    return [key for key in keys if key not in (CLAIMS, HEARTBEATS, JOURNAL, NEW, PARKED)]


def clear_work(folder: Folder) -> None:
    """Remove all work in progress, but not the lock."""
    # Receipts promise staged files, and come before them in the alphabet.
    for key in (JOURNAL, *work_in_progress(folder), NEW, PARKED):
        folder.remove(key)
