"""``--cluster``, with a batch system whose commands are small scripts, and all on loopback."""

import os
import re
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import dask_jobqueue
import pytest
from distributed import get_client

import xcadence as xc
from xcadence._cli import job_queue

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the batch system is in shell")
LOCAL = 'scheduler_options: {host: "127.0.0.1"}\n'
SMALL = f"system: slurm\ncores: 1\nmemory: 2GB\nnanny: false\n{LOCAL}"
#: A job's id is that of its process group.
COMMANDS = {
    "sbatch": 'cp "$1" "job-$$"; setsid bash "job-$$" >> log 2>&1 & echo $! >> jobs; echo $!',
    "scancel": 'kill -KILL -- "-$1" 2> /dev/null; true',
    "squeue": 'grep -qs "^State:.[^Z]" "/proc/$4/status" && echo RUNNING; true',
}


@pytest.fixture
def batch_system(tmp_path, monkeypatch):
    """Put the commands on the path, and return a function that reads a cluster's description."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(job_queue, "_TICK_SECONDS", 0.05)
    monkeypatch.setattr(job_queue, "_FIRST_QUERY_SECONDS", 0.1)

    def described(text=SMALL, **commands):
        for name, script in (COMMANDS | commands).items():
            Path(name).write_text(f"#!/bin/bash\n{script}\n")
            Path(name).chmod(0o755)
        Path("cluster.yaml").write_text(text)
        return job_queue.read_job_queue(Path("cluster.yaml"))

    Path("jobs").touch()
    yield described
    for job in submitted():
        with suppress(ProcessLookupError):
            os.killpg(job, signal.SIGKILL)


def submitted():
    return [int(line) for line in Path("jobs").read_text().split()]


def test_a_cancelled_job_is_replaced_and_the_rest_end_with_the_run(batch_system):
    with job_queue.submitted_cluster(batch_system()):
        (first,) = submitted()
        assert get_client().submit(os.getpgid, 0, pure=False).result(60) == first
        os.killpg(first, signal.SIGKILL)
        second = get_client().submit(os.getpgid, 0, pure=False).result(60)
    assert submitted() == [first, second]
    status, deadline = Path(f"/proc/{second}/status"), time.monotonic() + 10
    with suppress(FileNotFoundError, ProcessLookupError):
        while "zombie" not in status.read_text():
            assert time.monotonic() < deadline


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sbatch": "echo invalid partition >&2; exit 1"}, "not be submitted.*invalid partition"),
        ({"text": SMALL + "python: /bin/false"}, "3 jobs in a row ended before a worker"),
    ],
)
def test_jobs_that_cannot_run_are_not_awaited_for_ever(batch_system, changes, message):
    queue = batch_system(**changes)
    with pytest.raises(xc.InputError, match=message), job_queue.submitted_cluster(queue):
        pass


@pytest.mark.parametrize(
    ("system", "request_for_cores"),
    [("slurm", "--cpus-per-task=16"), ("pbs", "ncpus=16"), ("lsf", "-n 16"), ("sge", "h_rt=")],
)
def test_the_documented_file_asks_for_the_right_job(batch_system, system, request_for_cores):
    page = (Path(__file__).parents[2] / "docs/clusters.md").read_text(encoding="utf-8")
    text = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[0].replace("slurm", system)
    queue = batch_system(text + ("use-stdin: true" if system == "lsf" else ""))
    arguments = {key: value for key, value in queue.arguments.items() if "scheduler" not in key}
    job_class = getattr(dask_jobqueue, f"{system.upper()}Cluster").job_cls
    script = job_class("tcp://127.0.0.1:1", name="job", **arguments).job_script()
    for part in (request_for_cores, "--nworkers 16", "--nthreads 1 ", "02:00", "MALLOC_TRIM"):
        assert part in script


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cores: 1", "'system' must be one of slurm, pbs, sge, lsf"),
        ("system: slurm\ncores: 4", "needs its size"),
        ("system: slurm\ncores: 4\nmemory: 2GB", "each needs 1 GB"),
        ("system: slurm\ncores: 4\nmemory: lots", "a size such as"),
        (SMALL + "jobs: 0", "whole number above 0"),
        (SMALL + "walltime: 2:00:00", "walltime in quotes"),
        (SMALL + "wall_time: '2:00:00'", "Did you mean 'walltime'"),
        (SMALL + "job_script_prologue: module load python", "must be a list"),
    ],
)
def test_a_wrong_description_is_refused(batch_system, text, message):
    with pytest.raises(xc.InputError, match=f"cluster.yaml: .*{message}"):
        batch_system(text)
