"""A kill at any moment: every state that a writer leaves on disk must resume to the same bytes.

A store changes only when a file is renamed into place or removed. Copying it just before each of
those gives every state that a kill can leave, without a race. test_kills.py sends real signals.
"""

import os
import shutil
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr

import xcadence as xc
from tests.store.helpers import files_of, walk
from xcadence._store import lock, save_recording, write_result
from xcadence._store.results import contents

#: These are written and removed just as `start` and `cadence` are, so they add no new states.
_ALIKE = {"axis", "duration", "location", "subject", "timezone", "utc_offset", "idle"}


def recording(subject, location, first=0, cadence=1.8):
    start = np.datetime64("2024-05-31T09:00:00") + np.timedelta64(first, "s")
    values = walk(np.arange(100) / 10, cadence)
    return xc.from_array(values, 10, subject=subject, location=location, start=start)


def result(n_subjects, seed=0):
    values = np.random.default_rng(seed).random((n_subjects, 1, 6))
    time = np.arange(6) * np.timedelta64(500, "ms")
    coords = {"subject": list("ab")[:n_subjects], "location": ["hip"], "time": time}
    return xr.DataArray(values, coords, name="cadence").to_dataset()


def states_of(action, store, monkeypatch):
    """Do something to a store, and return a copy of it from before each change."""
    copies = []

    def copying(function):
        def copy_first(path, *arguments, **options):
            is_real = options or Path(path).exists()
            if is_real and store.exists() and not _ALIKE.intersection(Path(path).parts):
                copies.append(shutil.copytree(store, store.with_name(f"killed{len(copies)}")))
            return function(path, *arguments, **options)

        return copy_first

    with monkeypatch.context() as patched, dask.config.set(scheduler="synchronous"):
        patched.setattr(lock, "HEARTBEAT_SECONDS", 1e6)
        patched.setattr(os, "replace", copying(os.replace))
        patched.setattr(os, "unlink", copying(os.unlink))
        action(store)
    distinct = {frozenset(whole_files(copy).items()): copy for copy in copies}
    return list(distinct.values())


def whole_files(store):
    files = files_of(store).items()
    return {
        name: data
        for name, data in files
        if "claims" not in name and "heartbeats" not in name and "partial" not in name
    }


def published(store):
    return {name: data for name, data in whole_files(store).items() if "-work" not in name}


@pytest.mark.parametrize(
    ("save", "old", "new", "overwrite"),
    [
        (save_recording, None, recording("a", "hip"), False),
        (save_recording, recording("a", "hip"), recording("a", "wrist", -86_400), False),
        (save_recording, recording("a", "hip"), recording("a", "hip", cadence=2), True),
        (write_result, None, result(1), False),
        (write_result, result(1), result(2), False),
        (write_result, result(2), result(1, seed=1), True),
    ],
    ids=["ingest", "ingest-shift", "ingest-overwrite", "write", "write-add", "write-overwrite"],
)
def test_every_state_resumes(tmp_path, monkeypatch, save, old, new, overwrite):
    monkeypatch.setattr(contents, "_MAX_CHUNK_FRAMES", 3)
    store, finished = tmp_path / "store", []
    if old is not None:
        save(old, store)
        finished.append(files_of(store))
    states = states_of(lambda path: save(new, path, overwrite=overwrite), store, monkeypatch)
    finished.append(expected := files_of(store))
    assert len(states) > 10
    for state in states:
        if published(state) not in finished:
            with pytest.raises(xc.InputError, match=r"is unfinished|not an xcadence store"):
                xc.open_store(state)
            assert not (state / "zarr.json").exists() or not xr.open_zarr(state).variables
        save(new, state, overwrite=overwrite)
        assert files_of(state) == expected
