"""A cohort through a real SLURM."""

import subprocess

import psutil
import pytest

from tests.store.helpers import files_of
from tests.store.processes import wait_for

pytestmark = pytest.mark.services

CLUSTER = """
system: slurm
jobs: 2
cores: 1
memory: 2GiB
walltime: "00:20:00"
log_directory: logs
scheduler_options: {host: 127.0.0.1}
worker_extra_args: [--host, 127.0.0.1]
"""


def jobs():
    return subprocess.check_output(["squeue", "--noheader", "--format=%i"], text=True).split()


def test_a_cancelled_job_is_replaced_and_the_output_is_that_of_a_local_run(
    slurm, tmp_path, cohort, processes
):
    (processes.folder / "slurm.yaml").write_text(CLUSTER)
    run = processes.held_command("done", *cohort.run(tmp_path, "--cluster", "slurm.yaml"))
    worker = psutil.Process(processes.held()[0])
    listening = {
        connection.laddr.ip
        for process in (psutil.Process(run.pid), worker, worker.parent())
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert listening == {"127.0.0.1"}

    cancelled, before = worker.environ()["SLURM_JOB_ID"], jobs()
    subprocess.run(["scancel", cancelled], check=True)
    wait_for(lambda: run.poll() is not None or set(jobs()) - set(before))
    processes.release()
    assert "1 job ended early" in run.ends_with(0)
    cohort.assert_made(files_of(tmp_path))
    wait_for(lambda: not jobs())


def test_a_job_that_slurm_refuses_gets_its_reason(slurm, tmp_path, cohort, processes):
    (processes.folder / "slurm.yaml").write_text(CLUSTER + "queue: absent\n")
    output = processes.command(*cohort.run(tmp_path, "--cluster", "slurm.yaml")).ends_with(1)
    assert "invalid partition" in output.lower()
    assert files_of(tmp_path) == {}
