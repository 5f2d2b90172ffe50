"""Holds a real process at a known point of its work, so that a test can kill or race it there.

Run as a module, this is the xcadence command. Workers import it as a preload.
"""

import itertools
import os
import time
from pathlib import Path

from xcadence._store.folder import Folder

#: How many receipts or markers each process may write before it is held.
N_PASSED = 2


def _gated(write, gate):
    passed = itertools.count()

    def gated(self, key, content, **options):
        for order in gate.glob("hold-*"):
            if f"/{order.name.removeprefix('hold-')}/" in key and next(passed) >= N_PASSED:
                (gate / f"held-{os.getpid()}").touch()
                while order.exists():
                    time.sleep(0.01)
        write(self, key, content, **options)

    return gated


if "XCADENCE_TEST_GATE" in os.environ:
    for kind in Folder.__subclasses__():
        kind.write = _gated(kind.write, Path(os.environ["XCADENCE_TEST_GATE"]))

if __name__ == "__main__":
    import signal

    from xcadence._cli import main

    # A shell ignores Ctrl-C for the jobs that it puts in the background, a test run included.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    main()
