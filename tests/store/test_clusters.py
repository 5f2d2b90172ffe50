"""Clusters of real processes, all on loopback."""

import json
import os
import signal
import socket
import sys
from importlib.util import find_spec

import dask
import psutil
import pytest

from tests.store.helpers import files_of
from tests.store.processes import wait_for
from xcadence._cli import cluster, main

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
LOOPBACK = "127.0.0.1"


def family(process):
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_local_cluster_survives_a_killed_worker(tmp_path, cohort, processes):
    run = processes.held_command("done", *cohort.run(tmp_path, "--workers", "2"))
    members = family(run)
    listening = [
        connection.laddr.ip
        for member in members
        for connection in member.net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
    assert set(listening) == {LOOPBACK}
    worker = processes.held()[0]
    assert worker in [member.pid for member in members[1:]]
    os.kill(worker, signal.SIGKILL)
    processes.release()
    output = run.ends_with(0)
    assert (f"Dashboard: http://{LOOPBACK}:" in output) == (find_spec("bokeh") is not None)
    cohort.assert_made(files_of(tmp_path))
    wait_for(lambda: all(map(has_ended, members)))


def test_ctrl_c_stops_a_local_cluster(tmp_path, cohort, processes):
    run = processes.held_command("receipts", *cohort.run(tmp_path, "--workers", "1"))
    members = family(run)
    os.killpg(run.pid, signal.SIGINT)  # A terminal sends it to the workers too.
    wait_for(lambda: not list(tmp_path.glob("*/xcadence-work/claims/*")))
    processes.release()
    assert "The same command carries on" in run.ends_with(130)
    wait_for(lambda: all(map(has_ended, members)))
    cohort.assert_resumes(tmp_path)


def test_a_separate_cluster_outlives_a_killed_client(tmp_path, cohort, processes):
    contact = processes.folder / "scheduler.json"
    local = ["--host", LOOPBACK, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    local += ["--scheduler-file", contact]
    scheduler = processes.python("-m", "dask", "scheduler", *local, "--port", 0)
    worker = processes.python("-m", "dask", "worker", *local, "--nthreads", 1, "--no-nanny")
    wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
    command = cohort.run(tmp_path, "--scheduler", json.loads(contact.read_text())["address"])

    killed = processes.held_command("done", *command)
    assert processes.held() == [worker.pid]
    killed.kill_group()
    processes.release()
    processes.command(*command).ends_with(0)
    cohort.assert_made(files_of(tmp_path))
    assert (scheduler.poll(), worker.poll()) == (None, None)


def test_a_scheduler_that_is_not_there_gets_one_message(tmp_path, cohort, capsys):
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{silent.getsockname()[1]}"
        with pytest.raises(SystemExit, match="1"):
            main(cohort.run(tmp_path, "--scheduler", address))
    assert f"No Dask scheduler answers at {address}" in capsys.readouterr().err
    assert files_of(tmp_path) == {}


def test_workers_and_a_scheduler_exclude_each_other(tmp_path, cohort, capsys):
    with pytest.raises(SystemExit, match="1"):
        main(cohort.run(tmp_path, "--workers", "2", "--scheduler", "unused"))
    assert "Give one of them" in capsys.readouterr().err


def test_the_default_suits_the_input(monkeypatch):
    memory = psutil.virtual_memory()._replace(available=12.5e9)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
    monkeypatch.setattr(cluster, "CPU_COUNT", 16)
    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", 64e9)
    assert [cluster.default_workers(n_bytes) for n_bytes in (1e6, 4e9, 1e12)] == [0, 10, 12]
    # A container or a batch job may allow far less than the machine has.
    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", 6e9)
    assert cluster.default_workers(1e12) == 6
