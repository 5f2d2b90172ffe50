"""The lock, among threads and against claims from other machines."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import xcadence as xc
from tests.store.processes import wait_for
from xcadence._store import lock, open_folder

ELSEWHERE = {"host": "node7", "namespace": "", "pid": 4242, "started": 0.0, "beat": 0}
RIVAL = f"{lock.CLAIMS}/rival"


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


def test_a_claim_that_another_machine_renews_is_respected(folder, monkeypatch):
    beats = iter(range(1, 99))
    folder.write_json(RIVAL, ELSEWHERE)
    monkeypatch.setattr(
        lock, "sleep", lambda _: folder.write_json(RIVAL, ELSEWHERE | {"beat": next(beats)})
    )
    with pytest.raises(xc.InputError, match="process 4242 on node7"), lock.lock(folder):
        pass
    assert folder.entries(lock.CLAIMS) == ["rival"]


def test_one_that_it_no_longer_renews_lapses_and_stops_its_tasks(folder, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.3)
    folder.write_json(RIVAL, ELSEWHERE)
    began = time.monotonic()
    with lock.lock(folder) as claim:
        assert time.monotonic() - began >= 0.3
        claim.check()
        with pytest.raises(xc.InputError, match="another run took over"):
            lock.Claim(folder, "rival").check()


def test_one_that_a_power_cut_left_empty_is_void(folder):
    folder.write(RIVAL, b"")
    with lock.lock(folder) as claim:
        assert folder.entries(lock.CLAIMS) == [claim.name]


def test_a_claim_is_renewed(folder, monkeypatch):
    monkeypatch.setattr(lock, "RENEWAL_SECONDS", 0.01)
    with lock.lock(folder) as claim:
        assert wait_for(lambda: folder.read_json(claim.key)["beat"] > 1)
