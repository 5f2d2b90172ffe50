"""Folders where things go wrong: a server that is away or refuses, and a file that is in use."""

from pathlib import Path

import pytest
from fsspec.implementations.memory import MemoryFileSystem

import xcadence as xc
from xcadence._store import folder as folders
from xcadence._store import open_folder


@pytest.fixture
def acc():
    return xc.simulate("10s", rate=10, subjects=2)[0]


@pytest.fixture
def url(tmp_path):
    return f"memory://{tmp_path.name}/store"


def test_an_outage_in_mid_run_is_waited_out(acc, url, monkeypatch):
    pipe_file, failed = MemoryFileSystem.pipe_file, set()

    def fail_once(self, path, *arguments):
        if "/staged/" in path and path not in failed:
            failed.add(path)
            raise ConnectionError("connection refused")
        pipe_file(self, path, *arguments)

    monkeypatch.setattr(MemoryFileSystem, "pipe_file", fail_once)
    monkeypatch.setattr(folders, "sleep", lambda _: None)
    assert xc.ingest(acc, url).notnull().all()
    assert failed


def test_a_place_that_has_never_answered_is_not_waited_for(acc, url, monkeypatch):
    def refuse(*_, **__):
        raise ConnectionError("no route to memory://me:secret@host")

    monkeypatch.setattr(MemoryFileSystem, "ls", refuse)
    monkeypatch.setattr(folders, "sleep", pytest.fail)
    with pytest.raises(OSError, match="Check the address") as caught:
        xc.ingest(acc, "memory://me:secret@host/store")
    assert "secret" not in str(caught.value)


def test_without_the_right_to_delete_a_store_is_left_whole(acc, url, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError("Access Denied")

    xc.ingest(acc.isel(subject=[0]), url)
    monkeypatch.setattr(MemoryFileSystem, "rm_file", refuse)
    # As s3fs does, which reports no error for single keys.
    monkeypatch.setattr(MemoryFileSystem, "rm", lambda *_, **__: None)
    for _ in range(2):
        with pytest.raises(OSError, match="allowed to list, read, write and delete"):
            xc.ingest(acc, url)
    assert xc.open_store(url).notnull().all()
    with pytest.raises(OSError, match="Access Denied"):
        open_folder(url).remove("acceleration")


def test_a_file_server_is_refused_without_its_password():
    folder = folders._RemoteFolder("ftp://me:secret@host/out", {})
    with pytest.raises(xc.InputError, match=r"ftp://me@host/out is reached by ftp.*Mount it"):
        folder.check_writable("trial")


@pytest.mark.parametrize("operation", ["replace", "unlink"])
def test_a_file_that_a_virus_scanner_holds_is_tried_again(acc, store, monkeypatch, operation):
    original, held = getattr(Path, operation), set()

    def held_at_first(path, *arguments, **options):
        if path.is_file() and path not in held and not path.name.endswith(".partial"):
            held.add(path)
            error = PermissionError("in use")
            error.winerror = 32
            raise error
        return original(path, *arguments, **options)

    monkeypatch.setattr(Path, operation, held_at_first)
    assert xc.ingest(acc, store).notnull().all()
    assert held
