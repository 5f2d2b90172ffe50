"""One writer at a time, on a local disk, a network file system or object storage alike.

A writer leaves a claim with a name of its own, and then looks for others. Of two that start
together at least one sees the other, which is all that exclusion needs. A claim is void once its
process is gone. That is seen at once on the same machine; from another, it shows as a claim that
is no longer renewed, so no two clocks are ever compared.
"""

import os
import random
import socket
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from time import monotonic, sleep
from typing import Any

import psutil

from xcadence._model.errors import InputError
from xcadence._store.folder import Folder
from xcadence._store.format import WORK

CLAIMS = f"{WORK}/claims"
RENEWAL_SECONDS = 1.0
LEASE_SECONDS = 30.0

#: The claims in use in this process. A notebook outlives one that it failed to remove.
_OWN_CLAIMS: set[str] = set()


@dataclass(frozen=True)
class Claim:
    """The right to write to a store. Tasks carry it, and check it before each write."""

    folder: Folder
    name: str

    @property
    def key(self) -> str:
        """Where the claim is in the store."""
        return f"{CLAIMS}/{self.name}"

    def check(self) -> None:
        """Stop a task that has outlived its run, or a run that another has taken over."""
        if not self.folder.has_file(self.key):
            raise InputError(
                f"This run's lock on {self.folder.url} is not to be found. Either a worker does "
                "not share that file system, so the store must go where all can reach it; or "
                "another run took over while this one stalled, so it must be run again."
            )


@contextmanager
def lock(folder: Folder) -> Iterator[Claim]:
    """Hold a store against other writers, or refuse if one is at work."""
    claim, holder = Claim(folder, uuid.uuid4().hex), _this_process()
    is_released = threading.Event()
    renewer = threading.Thread(target=_renew, args=(claim, holder, is_released), daemon=True)
    _OWN_CLAIMS.add(claim.name)
    try:
        _acquire(claim, holder)
        renewer.start()
        yield claim
    finally:
        _OWN_CLAIMS.remove(claim.name)
        is_released.set()
        if renewer.is_alive():
            renewer.join()
        # A claim that cannot be removed is void anyway, and must not hide another error.
        with suppress(Exception):
            folder.remove(claim.key)
        folder.prune(CLAIMS)
        folder.prune(WORK)


def _acquire(claim: Claim, holder: dict[str, Any]) -> None:
    folder = claim.folder
    while True:
        try:
            folder.write_json(claim.key, holder)
        except FileNotFoundError:
            # A writer that is just leaving may have pruned the folder from under this one.
            folder.write_json(claim.key, holder)
        names = folder.entries(CLAIMS)
        if names == [claim.name]:
            # Only a claim that has won has a beat.
            folder.write_json(claim.key, holder | {"beat": 0})
            return
        # Step back before watching a rival, which may be doing the same.
        folder.remove(claim.key)
        for name in set(names) - {claim.name}:
            _outlast(Claim(folder, name), holder)
        sleep(random.uniform(0, 0.1))


def _outlast(rival: Claim, holder: dict[str, Any]) -> None:
    """Return once a claim is withdrawn or void, and refuse if its writer is at work."""
    deadline, last_beat = monotonic() + LEASE_SECONDS, None
    while (seen := _read(rival)) is not None:
        is_alive, beat = bool(seen) and _is_alive(rival, seen, holder), seen.get("beat")
        if is_alive is False or monotonic() > deadline:
            rival.folder.remove(rival.key)
            return
        if beat is not None and (is_alive or last_beat not in (None, beat)):
            raise InputError(
                f"{rival.folder.url} is being written by process {seen['pid']} on {seen['host']}, "
                "and a store takes one writer at a time. Wait for that run to end, or stop it."
            )
        last_beat = beat
        sleep(RENEWAL_SECONDS / 5)


def _read(claim: Claim) -> Any:
    try:
        return claim.folder.read_json(claim.key)
    except InputError:
        return {}  # A power cut can leave a file empty.


def _is_alive(rival: Claim, seen: dict[str, Any], holder: dict[str, Any]) -> bool | None:
    """Tell whether a claim's process still runs, or return ``None`` if that cannot be seen."""
    if any(seen[name] != holder[name] for name in ("host", "namespace")):
        return None
    if seen["pid"] == holder["pid"]:
        return rival.name in _OWN_CLAIMS
    try:
        process = psutil.Process(seen["pid"])
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        # Another start means that the number was used again, or that the clock was set.
        return process.create_time() == seen["started"] or None
    except psutil.Error as error:
        return False if isinstance(error, psutil.NoSuchProcess) else None


def _this_process() -> dict[str, Any]:
    namespace = ""
    # Containers may share a host's name, but cannot see each other's processes.
    with suppress(OSError):
        namespace = str(Path("/proc/self/ns/pid").readlink())
    return {
        "host": socket.gethostname(),
        "namespace": namespace,
        "pid": os.getpid(),
        "started": psutil.Process().create_time(),
    }


def _renew(claim: Claim, holder: dict[str, Any], is_released: threading.Event) -> None:
    for beat in count(1):
        if is_released.wait(RENEWAL_SECONDS):
            return
        # A full disk or a dropped connection is for the run itself to report.
        with suppress(Exception):
            if claim.folder.has_file(claim.key):
                claim.folder.write_json(claim.key, holder | {"beat": beat})
