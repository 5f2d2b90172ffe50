"""A kill at any moment: every state that a writer leaves on disk must resume to the same bytes.

A store changes only when a file is renamed into place or removed. Copying it just before each of
those gives every state that a kill can leave, without a race. test_kills.py sends real signals.
"""

import os
import shutil
from functools import partial
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr

import xcadence as xc
from tests.store.helpers import files_of, walk
from xcadence._store import lock, remove_subjects, save_recording, stored_subjects, write_result
from xcadence._store.recordings import publishing
from xcadence._store.results import contents

#: These are written and removed just as `start` and `cadence` are, so they add no new states.
_ALIKE = {"axis", "duration", "location", "subject", "timezone", "utc_offset", "idle"}


def recording(subject, location, first=0, cadence=1.8):
    start = np.datetime64("2024-05-31T09:00:00") + np.timedelta64(first, "s")
    values = walk(np.arange(100) / 10, cadence)
    return xc.from_array(values, 10, subject=subject, location=location, start=start)


def result(subjects, changed=""):
    seeds = [ord(name) + 99 * (name in changed) for name in subjects]
    values = np.array([np.random.default_rng(seed).random((1, 6)) for seed in seeds])
    time = np.arange(6) * np.timedelta64(500, "ms")
    coords = {"subject": list(subjects), "location": ["hip"], "time": time}
    return xr.DataArray(values, coords, name="cadence").to_dataset()


def states_of(action, store, monkeypatch):
    """Do something to a store, and return a copy of it from before each change."""
    copies = {}

    def copying(function):
        def copy_first(path, *arguments, **options):
            is_real = options or Path(path).exists()
            if is_real and store.exists() and not _ALIKE.intersection(Path(path).parts):
                # What a transaction writes before it is decided is removed unread by the next.
                files = whole_files(store)
                is_decided = "xcadence-work/journal" in files
                state = frozenset(
                    item for item in files.items() if is_decided or "/new/" not in item[0]
                )
                if state not in copies:
                    copies[state] = shutil.copytree(store, store.with_name(f"killed{len(copies)}"))
            return function(path, *arguments, **options)

        return copy_first

    with monkeypatch.context() as patched, dask.config.set(scheduler="synchronous"):
        patched.setattr(lock, "HEARTBEAT_SECONDS", 1e6)
        patched.setattr(os, "replace", copying(os.replace))
        patched.setattr(os, "unlink", copying(os.unlink))
        action(store)
    return list(copies.values())


def whole_files(store):
    files = files_of(store).items()
    return {
        name: data
        for name, data in files
        if "claims" not in name and "heartbeats" not in name and "partial" not in name
    }


def published(store):
    return {name: data for name, data in whole_files(store).items() if "-work" not in name}


def cohort(*subjects):
    return xr.concat(
        [recording(name, "hip", cadence=1 + ord(name) / 100) for name in subjects], "subject"
    )


def remove_a(_, store):
    remove_subjects(store, ["a"])


@pytest.mark.parametrize(
    ("save", "old", "change", "new"),
    [
        (save_recording, None, save_recording, recording("a", "hip")),
        (save_recording, recording("a", "hip"), save_recording, recording("a", "wrist", -86_400)),
        (save_recording, cohort("a"), partial(save_recording, overwrite=True), cohort("b")),
        (save_recording, cohort("a", "b", "c"), remove_a, None),
        (write_result, None, write_result, result("a")),
        (write_result, result("ab"), partial(write_result, update=True), result("ba", changed="a")),
        (write_result, result("abc"), remove_a, None),
    ],
    ids=["ingest", "shift", "overwrite", "remove", "write", "update-result", "remove-result"],
)
def test_every_state_resumes(tmp_path, monkeypatch, save, old, change, new):
    monkeypatch.setattr(contents, "_MAX_CHUNK_FRAMES", 3)
    # Nothing here can lose power, and a short time coordinate is written as a long one is.
    monkeypatch.setattr(os, "fsync", lambda _: None)
    monkeypatch.setattr(publishing, "COORDINATE_CHUNK", 2**16)
    store, finished = tmp_path / "store", []
    if old is not None:
        save(old, store)
        finished.append(files_of(store))
    states = states_of(partial(change, new), store, monkeypatch)
    finished.append(expected := files_of(store))
    assert len(states) > 10
    for state in states:
        if published(state) not in finished:
            with pytest.raises(xc.InputError, match=r"is unfinished|not an xcadence store"):
                xc.open_store(state)
            assert not (state / "zarr.json").exists() or not xr.open_zarr(state).variables
        if change is remove_a and published(state) != expected:
            assert "a" in stored_subjects(state)
        change(new, state)
        assert files_of(state) == expected
