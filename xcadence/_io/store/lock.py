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
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import psutil

from xcadence._io.store.folder import Folder
from xcadence._io.store.format import WORK
from xcadence._model.errors import InputError

CLAIMS = f"{WORK}/claims"
RENEWAL_SECONDS = 1.0
LEASE_SECONDS = 30.0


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
                f"This run no longer holds the lock on {self.folder.url}: it was stopped, or "
                "another run took over while it stalled. Run it again to finish what is missing."
            )


@contextmanager
def lock(folder: Folder) -> Iterator[Claim]:
    """Hold a store against other writers, or refuse if one is at work."""
    claim = Claim(folder, uuid.uuid4().hex)
    holder = {"host": socket.gethostname(), "namespace": _pid_namespace(), "pid": os.getpid()}
    is_released = threading.Event()
    renewer = threading.Thread(target=_renew, args=(claim, holder, is_released), daemon=True)
    try:
        _acquire(claim, holder)
        renewer.start()
        yield claim
    finally:
        is_released.set()
        if renewer.is_alive():
            renewer.join()
        # A claim that cannot be removed dies with this process, and must not hide another error.
        with suppress(OSError):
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
            return
        # Step back before watching a rival, which may be doing the same.
        folder.remove(claim.key)
        for name in set(names) - {claim.name}:
            _outlast(Claim(folder, name), holder)
        time.sleep(random.uniform(0, 0.1))


def _outlast(rival: Claim, holder: dict[str, Any]) -> None:
    """Return once a claim is withdrawn or void, and refuse if it is renewed."""
    seen = rival.folder.read_json(rival.key)
    deadline = time.monotonic() + LEASE_SECONDS
    while seen and not _is_known_dead(seen, holder) and time.monotonic() < deadline:
        time.sleep(RENEWAL_SECONDS / 5)
        latest = rival.folder.read_json(rival.key)
        if latest and latest != seen:
            raise InputError(
                f"{rival.folder.url} is being written by process {seen['pid']} on {seen['host']}, "
                "and a store takes one writer at a time. Wait for that run to end, or stop it."
            )
        seen = latest
    if seen:
        rival.folder.remove(rival.key)


def _is_known_dead(rival: dict[str, Any], holder: dict[str, Any]) -> bool:
    if any(rival[name] != holder[name] for name in ("host", "namespace")):
        return False
    try:
        return bool(psutil.Process(rival["pid"]).status() == psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _pid_namespace() -> str:
    """Tell apart containers that share a host's name, but cannot see each other's processes."""
    try:
        return str(Path("/proc/self/ns/pid").readlink())
    except OSError:
        return ""


def _renew(claim: Claim, holder: dict[str, Any], is_released: threading.Event) -> None:
    for beat in count():
        if is_released.wait(RENEWAL_SECONDS):
            return
        # A full disk or a dropped connection is for the run itself to report.
        with suppress(OSError):
            if claim.folder.has_file(claim.key):
                claim.folder.write_json(claim.key, holder | {"beat": beat})
