"""Real servers, each started by a script beside this file and listening only on loopback."""

import os
import shutil
import socket
import subprocess
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.store.conftest import cohort, processes  # noqa: F401


@dataclass
class Service:
    script: str
    folder: Path
    port: int

    def start(self):
        self._call("start", self.folder, self.port)

    def stop(self):
        self._call("stop", self.folder)

    def _call(self, *arguments):
        script = Path(__file__).with_name(self.script)
        subprocess.run(["bash", script, *map(str, arguments)], check=True, timeout=180)


def free_ports(count):
    """Return the first of several free ports in a row, below those that the system hands out."""
    for first in range(26_000, 30_000, count):
        with ExitStack() as stack:
            try:
                for port in range(first, first + count):
                    stack.enter_context(socket.socket()).bind(("127.0.0.1", port))
            except OSError:
                continue
        return first
    raise OSError("No ports are free.")


def running(script, folder):
    service = Service(script, folder, free_ports(8))
    try:
        service.start()
        yield service
    finally:
        service.stop()


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    if not all(map(shutil.which, ["slurmctld", "slurmd", "sbatch", "munged"])) or os.geteuid():
        pytest.skip("needs root, and Debian's slurm-wlm and munge")
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        pytest.skip("SLURM binds to the machine's name, which does not resolve to loopback here")
    folder = tmp_path_factory.mktemp("slurm")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        yield from running("slurm.sh", folder)


@pytest.fixture(scope="module")
def s3_server(tmp_path_factory):
    if not shutil.which("weed"):
        pytest.skip("needs weed, from conda-forge's seaweedfs")
    yield from running("s3.sh", tmp_path_factory.mktemp("s3"))
