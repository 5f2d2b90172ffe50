"""Writing a file whole or not at all, with Windows' refusals imitated."""

from pathlib import Path

import pytest

import xcadence as xc
from xcadence._model import atomic


def write(path, content):
    with atomic.write_atomically(path, durable=True) as stream:
        stream.write(content)


def hold_open(monkeypatch, n_refusals):
    replace, refusals = Path.replace, iter(range(n_refusals))

    def refuse_at_first(self, target):
        if next(refusals, None) is None:
            return replace(self, target)
        error = PermissionError("in use")
        error.winerror = 32
        raise error

    monkeypatch.setattr(Path, "replace", refuse_at_first)
    monkeypatch.setattr(atomic.time, "sleep", lambda seconds: None)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write(tmp_path / "daily.csv", b"old")
    with pytest.raises(TypeError):
        write(tmp_path / "daily.csv", "not bytes")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, monkeypatch):
    hold_open(monkeypatch, 3)
    write(tmp_path / "daily.csv", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


def test_a_file_that_stays_open_is_named(tmp_path, monkeypatch):
    hold_open(monkeypatch, 100)
    with pytest.raises(xc.InputError, match=r"Close daily\.csv"):
        write(tmp_path / "daily.csv", b"new")
    assert not list(tmp_path.iterdir())
