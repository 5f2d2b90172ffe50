"""Starting real processes, and ending every one of them afterwards."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

PATIENCE_SECONDS = 300


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return outcome


class Process(subprocess.Popen):
    """A Python process in a group of its own, whose output goes to a file."""

    def __init__(self, arguments, log, **options):
        self.log = log
        with log.open("w") as stream:
            super().__init__(
                [sys.executable, *map(str, arguments)],
                stdout=stream,
                stderr=stream,
                start_new_session=True,
                **options,
            )

    @property
    def output(self):
        return self.log.read_text()

    def ends_with(self, status):
        assert self.wait(PATIENCE_SECONDS) == status, self.output
        assert "Traceback" not in self.output, self.output
        return self.output

    def kill_group(self):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)
        self.wait()


class Processes:
    """Starts processes that obey one gate."""

    def __init__(self, folder):
        self.folder, self.started = folder, []

    def python(self, *arguments, **options):
        paths = [
            str(Path(__file__).parents[2]),
            *os.environ.get("PYTHONPATH", "").split(os.pathsep),
        ]
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
            "XCADENCE_TEST_GATE": str(self.folder),
            "DASK_DISTRIBUTED__WORKER__PRELOAD": "['tests.store.gate']",
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
        }
        log = self.folder / f"{len(self.started)}.log"
        self.started.append(Process(arguments, log, env=environment, cwd=self.folder, **options))
        return self.started[-1]

    def command(self, *arguments, **options):
        return self.python("-m", "tests.store.gate", *arguments, **options)

    def held_command(self, records, *arguments):
        """Start a command, and return once it is held at writing its "receipts" or "done" marks."""
        (self.folder / f"hold-{records}").touch()
        process = self.command(*arguments)
        wait_for(lambda: self.held() or process.poll() is not None)
        assert process.poll() is None, process.output
        return process

    def held(self):
        return [int(path.name.removeprefix("held-")) for path in self.folder.glob("held-*")]

    def release(self):
        for path in self.folder.glob("h[oe]ld-*"):
            path.unlink()
