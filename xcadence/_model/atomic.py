"""The one way in which a local file is written: it appears whole, or not at all."""

import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from xcadence._model.errors import InputError

#: The ending of a file that is being written. One that a killed process left may be deleted.
PARTIAL = ".partial"
#: Windows' "access denied" and "sharing violation": another program has the file open.
_IN_USE = (5, 32)
#: A virus scanner or a synchronising client lets go within about a second. These add up to two.
_WAITS_SECONDS = (0.01, 0.04, 0.15, 0.3, 0.5, 1.0)


@contextmanager
def write_atomically(path: Path, *, durable: bool = False) -> Iterator[BinaryIO]:
    """Write to a temporary file beside ``path``, which takes its place if the block succeeds.

    That protects against a killed process. With ``durable``, the content also reaches the disk
    before the name does, so that a power cut cannot leave an empty file.
    """
    # The name is short and does not depend on the file's, so it makes no path too long.
    partial = path.with_name(f"{uuid.uuid4().hex[:12]}{PARTIAL}")
    try:
        with partial.open("wb") as stream:
            yield stream
            if durable:
                stream.flush()
                os.fsync(stream.fileno())
        retry_while_in_use(lambda: partial.replace(path), path)
    finally:
        partial.unlink(missing_ok=True)


def retry_while_in_use(change: Callable[[], object], path: Path) -> None:
    """Replace, move or delete a file, waiting a little if Windows says that it is in use."""
    for wait_seconds in (*_WAITS_SECONDS, None):
        try:
            change()
        except OSError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
            if wait_seconds is None:
                raise InputError(
                    f"{path} cannot be changed: another program has it open, or it is read-only. "
                    f"Close {path.name}, and run the same again."
                ) from error
            time.sleep(wait_seconds)
        else:
            return
