"""The lock, among threads and against claims from other machines."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import PurePosixPath

import pytest

import xcadence as xc
from tests.store.processes import wait_for
from xcadence._store import lock, open_folder

ELSEWHERE = {"host": "node7", "namespace": "", "pid": 4242, "started": 0.0}
NAME = "f" * 32
RIVAL, BEAT = f"{lock.CLAIMS}/{NAME}", f"{lock.HEARTBEATS}/{NAME}"


@pytest.fixture(params=["disk", "memory"])
def folder(request, tmp_path):
    return open_folder(tmp_path if request.param == "disk" else f"memory://{tmp_path.name}")


def test_of_writers_that_start_together_exactly_one_wins(folder):
    n_writers = 4
    start, settled = threading.Barrier(n_writers), threading.Barrier(n_writers)

    def contend(_):
        start.wait(60)
        try:
            with lock.lock(folder):
                settled.wait(60)
        except xc.InputError:
            settled.wait(60)
            return False
        return True

    with ThreadPoolExecutor(n_writers) as pool:
        assert sum(pool.map(contend, range(n_writers))) == 1
    assert folder.entries(lock.CLAIMS) == []


@pytest.mark.parametrize("is_of_first_release", [False, True])
def test_a_claim_that_another_machine_renews_is_respected(folder, monkeypatch, is_of_first_release):
    beats = iter(range(99))

    def beat(_):
        if is_of_first_release:
            folder.write_json(RIVAL, ELSEWHERE | {"beat": next(beats)})
        else:
            folder.write_json(BEAT, next(beats))

    folder.write_json(RIVAL, ELSEWHERE)
    monkeypatch.setattr(lock, "sleep", beat)
    with pytest.raises(xc.InputError, match="process 4242 on node7"), lock.lock(folder):
        pass
    assert folder.entries(lock.CLAIMS) == [NAME]


def test_one_that_it_no_longer_renews_lapses_and_stops_its_tasks(folder, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.3)
    folder.write_json(RIVAL, ELSEWHERE)
    folder.write_json(BEAT, 7)
    began = time.monotonic()
    with lock.lock(folder) as claim:
        assert time.monotonic() - began >= 0.3
        claim.check()
        with pytest.raises(xc.InputError, match="another run took over"):
            lock.Claim(folder, NAME).check()


def test_one_that_a_power_cut_left_empty_is_void(folder):
    folder.write(RIVAL, b"")
    with lock.lock(folder) as claim:
        assert folder.entries(lock.CLAIMS) == [claim.name]


@pytest.fixture
def _quick_beats(monkeypatch):
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.01)
    monkeypatch.setattr(lock, "REMOTE_HEARTBEAT_SECONDS", 0.01)


@pytest.mark.usefixtures("_quick_beats")
def test_the_heartbeat_goes_on_and_the_claim_is_written_only_once(folder):
    with lock.lock(folder) as claim:
        version = folder.file_version(claim.key)
        assert wait_for(lambda: folder.read_json(claim.heartbeat_key) > 1)
        assert folder.file_version(claim.key) == version


@pytest.mark.usefixtures("_quick_beats")
def test_a_stalled_heartbeat_cannot_revive_a_claim_that_was_taken_over(folder, monkeypatch):
    write, has_written = type(folder).write, threading.Event()
    with lock.lock(folder) as claim:

        def taken_over_meanwhile(self, key, content, **options):
            self.remove(claim.key)
            write(self, key, content, **options)
            has_written.set()

        monkeypatch.setattr(type(folder), "write", taken_over_meanwhile)
        assert has_written.wait(60)
        with pytest.raises(xc.InputError, match="another run took over"):
            claim.check()


def test_the_companions_that_macos_writes_on_fat_disks_are_no_rivals(tmp_path, monkeypatch):
    folder = open_folder(tmp_path)
    write = type(folder).write

    def with_companions(self, key, content, **options):
        write(self, key, content, **options)
        for each in (PurePosixPath(key), *PurePosixPath(key).parents[:-1]):
            write(self, str(each.with_name(f"._{each.name}")), b"resource fork")

    monkeypatch.setattr(type(folder), "write", with_companions)
    acc, _ = xc.simulate("10s", rate=10, subjects=2)
    xc.ingest(acc.isel(subject=[0]), tmp_path / "store")
    assert xc.ingest(acc.isel(subject=[1]), tmp_path / "store").notnull().all()


def test_a_claim_that_cannot_be_removed_is_named(folder, monkeypatch):
    folder.write(RIVAL, b"")
    monkeypatch.setattr(type(folder), "remove", lambda self, key: None)
    monkeypatch.setattr(lock, "sleep", lambda _: None)
    with pytest.raises(xc.InputError, match=f"{NAME} stays in the way"), lock.lock(folder):
        pass
