"""A run: from a study's files to the stores, tables and report in one output folder.

``plan`` holds the order of the work. ``estimation`` makes the result, and ``tables`` all that
follows from it and from the ``settings``, which are saved so that a ``removal`` can make it again.
"""

from xcadence._run.api import run
from xcadence._run.removal import remove

__all__ = ["remove", "run"]
