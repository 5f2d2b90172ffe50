"""Real processes: killed, interrupted, racing each other, and out of disk."""

import signal
import sys

import pytest

import xcadence as xc
from tests.store.gate import N_PASSED
from tests.store.helpers import PATTERN, files_of, stamps_of
from tests.store.processes import wait_for
from xcadence._store import describe_store

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def wait_for_records(folder):
    """Let the writes that passed the gate land."""
    wait_for(lambda: sum("." not in path.name for path in folder.glob("*")) == N_PASSED)


def test_a_run_killed_twice_does_only_what_is_missing(
    tmp_path, cohort, processes, files_read, reads
):
    out = tmp_path / "out"
    first = processes.held_command("receipts", *cohort.run(out))
    wait_for_records(out / "recordings.zarr/xcadence-work/receipts")
    first.kill_group()
    processes.release()
    with pytest.raises(xc.InputError, match="is unfinished"):
        xc.open_store(out / "recordings.zarr")
    assert not describe_store(out / "recordings.zarr").is_finished

    acc = xc.ingest(cohort.folder, out / "recordings.zarr", pattern=PATTERN)
    assert len(files_read) == 6 - N_PASSED

    second = processes.held_command("done", *cohort.run(out))
    wait_for_records(out / "cadence.zarr/xcadence-work/done")
    second.kill_group()
    with pytest.raises(xc.InputError, match="is unfinished"):
        xc.open_store(out / "cadence.zarr")
    with pytest.raises(xc.InputError, match="--overwrite"):
        xc.write(xc.estimate(acc, hop=1), out / "cadence.zarr")
    xc.write(xc.estimate(acc), out / "cadence.zarr")
    assert len(reads) == 6 - N_PASSED

    cohort.assert_resumes(out)


def test_a_second_writer_is_refused_even_if_the_first_is_suspended(tmp_path, cohort, processes):
    out = tmp_path / "out"
    first = processes.held_command("done", *cohort.run(out))
    first.send_signal(signal.SIGSTOP)
    before = stamps_of(out / "cadence.zarr", "zarr.json")
    result = xc.estimate(xc.open_store(out / "recordings.zarr"), hop=1)
    with pytest.raises(xc.InputError, match=f"being written by process {first.pid}"):
        xc.write(result, out / "cadence.zarr", overwrite=True)
    assert stamps_of(out / "cadence.zarr", "zarr.json") == before
    first.send_signal(signal.SIGCONT)
    processes.release()
    first.ends_with(0)
    cohort.assert_made(files_of(out))


@pytest.mark.parametrize(
    ("stop", "records"), [(signal.SIGINT, "receipts"), (signal.SIGTERM, "done")]
)
def test_ctrl_c_and_a_batch_systems_signal_stop_cleanly(tmp_path, cohort, processes, stop, records):
    out = tmp_path / "out"
    process = processes.held_command(records, *cohort.run(out))
    process.send_signal(stop)
    wait_for(lambda: "Stopped" in process.output or process.poll() is not None)
    processes.release()
    assert "The same command carries on" in process.ends_with(130)
    assert not list(out.glob("*/xcadence-work/claims"))
    cohort.assert_resumes(out)


def test_a_full_disk_is_named_and_the_run_resumes(tmp_path, cohort, monkeypatch):
    import resource

    # Python would keep a module's bytecode cut short.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    out, before = tmp_path / "out", resource.getrlimit(resource.RLIMIT_FSIZE)
    recordings, result = out / "recordings.zarr", out / "cadence.zarr"
    for store, save in (
        (recordings, lambda: xc.ingest(cohort.folder, recordings, pattern=PATTERN)),
        (result, lambda: xc.write(xc.estimate(xc.open_store(recordings)), result)),
    ):
        # The kernel refuses to grow any file past this size, as it does for want of space or quota.
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, before[1]))
        try:
            with pytest.raises(OSError, match=f"no space left for {store}"):
                save()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
        with pytest.raises(xc.InputError, match="is unfinished"):
            xc.open_store(store)
        save()
    cohort.assert_resumes(out)
