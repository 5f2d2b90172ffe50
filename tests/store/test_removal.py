"""Removing subjects: what is left is, byte for byte, a store that never had them."""

import shutil

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xcadence as xc
from tests.store.helpers import PATTERN, files_of, write_csv
from xcadence._store import (
    is_finished_store,
    remove_subjects,
    stored_sources,
    stored_subjects,
    write_result,
)
from xcadence._store.results import contents

#: Zelda is the only one with an ankle, with jogging and a site, and her recording is the longest.
FILES = {"Zelda_ankle": 50, "Zelda_hip": 20, "a_hip": 20, "b_hip": 14, "b_wrist": 25}
LABELS = pd.DataFrame(
    [("Zelda", 0, 45, "jogging"), ("a", 2, 15, "walk"), ("b", 0, 10, "sit"), ("b", 10, 99, "walk")],
    columns=["subject", "start", "end", "activity"],
)
STORES = ("recordings.zarr", "cadence.zarr")

pytestmark = pytest.mark.filterwarnings("ignore:.*label")


@pytest.fixture(autouse=True, scope="module")
def _short_days():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(contents, "_MAX_CHUNK_FRAMES", 30)
        yield


def estimate(acc):
    return xc.estimate(acc, annotations=LABELS[LABELS["subject"].isin(acc["subject"].to_numpy())])


def run(root, subjects):
    out = root / "".join(subjects)
    rows = [(f"{name}.csv", *name.split("_"), "Oslo" * ("Zelda" in name)) for name in FILES]
    table = pd.DataFrame(rows, columns=["path", "subject", "location", "site"])
    table = table.set_index("subject").loc[subjects].reset_index()
    table.to_csv(root / "in/manifest.csv", index=False)
    xc.write(estimate(xc.ingest(root / "in/manifest.csv", out / STORES[0])), out / STORES[1])
    return out


@pytest.fixture(scope="module")
def runs(tmp_path_factory, _short_days):
    root = tmp_path_factory.mktemp("removal")
    for number, (name, seconds) in enumerate(FILES.items()):
        write_csv(root / f"in/{name}.csv", seconds=seconds, cadence=1.5 + number / 10)
    return run(root, ["Zelda", "a", "b"]), run(root, ["a", "b"])


@pytest.fixture
def out(runs, tmp_path):
    return shutil.copytree(runs[0], tmp_path / "out")


def assert_no_trace(folder):
    for name, content in files_of(folder).items():
        assert not any(word in content for word in (b"Zelda", b"jogging", b"ankle", b"Oslo")), name
    assert all(any(path.iterdir()) for path in folder.rglob("*") if path.is_dir())


def test_nothing_of_a_subject_stays(runs, out, reads):
    assert stored_subjects(out / STORES[1]) == {"Zelda": {"site": "Oslo"}, "a": {}, "b": {}}
    for name in STORES:
        assert remove_subjects(out / name, ["nobody", "Zelda"]) == ["Zelda"]
        assert stored_sources(out / name)["subject"].tolist() == ["a", "b", "b"]
    assert_no_trace(out)
    expected = files_of(runs[1])
    # Only the tokens of the activities, whose codes have changed, are left to the next write.
    assert {name for name, _ in files_of(out).items() ^ expected.items()} == {
        "cadence.zarr/ledger/zarr.json"
    }
    xc.write(estimate(xc.open_store(out / STORES[0])), out / STORES[1])
    assert (files_of(out), reads) == (expected, [])


@pytest.mark.parametrize("name", STORES)
def test_the_others_keep_their_values(out, name):
    before = xr.open_zarr(out / name).drop_vars("activity", errors="ignore").compute()
    remove_subjects(out / name, ["a"])
    after = xr.open_zarr(out / name).drop_vars("activity", errors="ignore")
    xr.testing.assert_equal(after, before.drop_sel(subject="a"))


@pytest.mark.parametrize("name", STORES)
def test_what_was_opened_before_is_not_read_as_someone_else(out, name):
    opened = xc.open_store(out / name)
    remove_subjects(out / name, ["a"])
    opened.sel(subject="Zelda").drop_vars("activity", errors="ignore").compute()
    with pytest.raises(xc.InputError, match="has been changed"):
        opened.sel(subject="a", location="hip").compute()


@pytest.mark.parametrize("name", STORES)
def test_with_the_last_subject_the_store_goes(out, name):
    assert remove_subjects(out / name, ["Zelda", "a", "b"]) == ["Zelda", "a", "b"]
    assert not (out / name).exists()
    assert (remove_subjects(out / name, ["a"]), stored_subjects(out / name)) == ([], {})


def test_a_result_that_stores_its_padding_loses_her_location_too(out, tmp_path):
    result = xc.open_store(out / STORES[1]).drop_vars("duration").compute()
    xc.write(result, tmp_path / "own")
    remove_subjects(tmp_path / "own", ["Zelda"])
    assert_no_trace(tmp_path / "own")
    expected = result["steps"].sel(subject=["a", "b"], location=["hip", "wrist"])
    np.testing.assert_array_equal(xc.open_store(tmp_path / "own")["steps"], expected)


def test_an_unfinished_result_keeps_the_work_done_for_others(runs, out, reads):
    shutil.rmtree(store := out / STORES[1])

    def stop_after_the_sensors(stage, done, total):
        if len(list(store.glob("steps/c/*/*/*"))) == 11:
            raise KeyboardInterrupt

    result = estimate(xc.open_store(out / STORES[0]))
    with dask.config.set(scheduler="synchronous"), pytest.raises(KeyboardInterrupt):
        write_result(result, store, progress=stop_after_the_sensors)
    for name in STORES:
        remove_subjects(out / name, ["Zelda"])
    assert_no_trace(out)
    assert not is_finished_store(store)
    reads.clear()
    xc.write(estimate(xc.open_store(out / STORES[0])), store)
    assert (files_of(out), reads) == (files_of(runs[1]), [])


def test_so_does_what_a_stopped_ingest_had_staged(runs, tmp_path, monkeypatch):
    store, raw = shutil.copytree(runs[1] / STORES[0], tmp_path / "store"), runs[0].with_name("in")
    with monkeypatch.context() as patched:
        patched.setattr("xcadence._store.recordings.adding.publish", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            xc.ingest(raw / "Zelda_hip.csv", store, pattern=PATTERN)
    assert remove_subjects(store, ["Zelda"]) == ["Zelda"]
    assert files_of(store) == files_of(runs[1] / STORES[0])
