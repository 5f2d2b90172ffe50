"""One writer at a time, on a local disk, a network file system or object storage alike.

A writer leaves a claim with a name of its own, and then looks for others. Of two that start
together at least one sees the other, which is all that exclusion needs. The winner then keeps a
heartbeat going in a second file. It never writes its claim again, so a claim that another writer
has removed cannot come back.

A claim is void once its process is gone. That is seen at once on the same machine. From another it
shows as a heartbeat that has stopped, so no two clocks are ever compared.
"""

import os
import random
import re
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
from xcadence._store.format1 import CLAIMS, HEARTBEATS, WORK, ClaimJson

HEARTBEAT_SECONDS = 1.0
#: Google Cloud Storage lets an object be replaced once a second at most.
REMOTE_HEARTBEAT_SECONDS = 5.0
#: A claim whose heartbeat stands still for this long is void.
LEASE_SECONDS = 30.0
#: Writers that start together settle within a few attempts. After this many, something is wrong.
_MAX_ATTEMPTS = 50
_POLL_SECONDS = 0.2
_CLAIM_NAME = re.compile("[0-9a-f]{32}")


@dataclass(frozen=True)
class Claim:
    """The right to write to a store. Tasks carry it, and check it before each write."""

    folder: Folder
    name: str

    @property
    def key(self) -> str:
        """Where the claim is in the store."""
        return f"{CLAIMS}/{self.name}"

    @property
    def heartbeat_key(self) -> str:
        """Where its heartbeat is."""
        return f"{HEARTBEATS}/{self.name}"

    def check(self) -> None:
        """Stop a task that has outlived its run, or a run that another has taken over."""
        if not self.folder.has_file(self.key):
            raise InputError(
                f"This run's lock on {self.folder.shown} is not to be found. Either a worker does "
                "not share that file system, so the store must go where all can reach it; or "
                "another run took over while this one stalled, so it must be run again."
            )


class _Heartbeat(threading.Thread):
    """Shows other writers that a claim is held. It bears the claim's name, for those in here."""

    def __init__(self, claim: Claim) -> None:
        super().__init__(name=claim.name, daemon=True)
        self.has_won, self.is_released = threading.Event(), threading.Event()
        self._claim = claim

    def run(self) -> None:
        folder = self._claim.folder
        interval = REMOTE_HEARTBEAT_SECONDS if folder.is_remote else HEARTBEAT_SECONDS
        for beat in count(1):
            if self.is_released.wait(interval):
                return
            # A full disk or a dropped connection is for the run itself to report.
            with suppress(Exception):
                if self.has_won.is_set() and folder.has_file(self._claim.key):
                    folder.write_json(self._claim.heartbeat_key, beat)


@contextmanager
def lock(folder: Folder) -> Iterator[Claim]:
    """Hold a store against other writers, or refuse if one is at work."""
    claim = Claim(folder, uuid.uuid4().hex)
    heartbeat = _Heartbeat(claim)
    heartbeat.start()
    try:
        _acquire(claim)
        heartbeat.has_won.set()
        yield Claim(folder.patient(), claim.name)
    finally:
        heartbeat.is_released.set()
        heartbeat.join()
        # A claim that cannot be removed is void anyway, and must not hide another error.
        with suppress(Exception):
            _withdraw(claim)
        for key in (HEARTBEATS, CLAIMS, WORK):
            folder.prune(key)


def _acquire(claim: Claim) -> None:
    folder, this_process = claim.folder, _this_process()
    for _ in range(_MAX_ATTEMPTS):
        # A writer that is just leaving may prune the folder from under this one.
        with suppress(FileNotFoundError):
            folder.write_json(claim.key, this_process)
        names = {name for name in folder.entries(CLAIMS) if _CLAIM_NAME.fullmatch(name)}
        if names == {claim.name}:
            folder.remove(HEARTBEATS)
            with suppress(FileNotFoundError):
                folder.write_json(claim.heartbeat_key, 0)
            return
        # Step back before watching a rival, which may be doing the same.
        folder.remove(claim.key)
        rivals = names - {claim.name}
        for name in rivals:
            _wait_for_expiry(Claim(folder, name), this_process)
        sleep(random.uniform(0, 0.1))
    obstacle = f"{CLAIMS}/{min(rivals)} stays in the way" if rivals else "no claim shows in it"
    raise InputError(
        f"{folder.shown} cannot be locked for writing: {obstacle}. If no other run is writing "
        f"there, check that you may write and delete files in it, and delete {CLAIMS}."
    )


def _wait_for_expiry(rival: Claim, this_process: ClaimJson) -> None:
    """Return once a claim is withdrawn or void, and refuse if its writer is at work."""
    deadline, last_beat = monotonic() + LEASE_SECONDS, None
    while (holder := _read(rival.folder, rival.key)) is not None:
        is_alive = bool(holder) and _is_alive(rival, holder, this_process)
        if is_alive is False or monotonic() > deadline:
            _withdraw(rival)
            return
        # A rival without a heartbeat has not won. It is still asking, and may step back.
        beat = holder.get("beat", _read(rival.folder, rival.heartbeat_key))
        if beat is not None and (is_alive or last_beat not in (None, beat)):
            raise InputError(
                f"{rival.folder.shown} is being written by process {holder['pid']} on "
                f"{holder['host']}, and a store takes one writer at a time. Wait for that run to "
                "end, or stop it."
            )
        last_beat = beat
        sleep(_POLL_SECONDS)


def _withdraw(claim: Claim) -> None:
    claim.folder.remove(claim.key)
    claim.folder.remove(claim.heartbeat_key)


def _read(folder: Folder, key: str) -> Any:
    try:
        return folder.read_json(key)
    except InputError:
        return {}  # A power cut can leave a file empty.


def _is_alive(rival: Claim, holder: ClaimJson, this_process: ClaimJson) -> bool | None:
    """Tell whether a claim's writer still runs, or return ``None`` if that cannot be seen."""
    if (holder["host"], holder["namespace"]) != (this_process["host"], this_process["namespace"]):
        return None
    if holder["pid"] == this_process["pid"]:
        # A notebook outlives a claim that it failed to remove, but that claim's thread does not.
        return any(thread.name == rival.name for thread in threading.enumerate())
    try:
        process = psutil.Process(holder["pid"])
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        # Another start means that the number was used again, or that the clock was set.
        return True if process.create_time() == holder["started"] else None
    except psutil.NoSuchProcess:
        return False
    except psutil.Error:
        return None


def _this_process() -> ClaimJson:
    namespace = ""
    # Containers may share a host's name, but cannot see each other's processes.
    with suppress(OSError):
        namespace = str(Path("/proc/self/ns/pid").readlink())
    return ClaimJson(
        host=socket.gethostname(),
        namespace=namespace,
        pid=os.getpid(),
        started=psutil.Process().create_time(),
    )
