"""Writing results: what comes back, what is computed again, and what is refused."""

import shutil
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xcadence as xc
from tests.store.helpers import PATTERN, assert_same_result, files_of, stamps_of, write_csv
from xcadence._model.result import as_result
from xcadence._store import write_result
from xcadence._store.format1 import HEARTBEATS, MARKERS, WORK
from xcadence._store.results import contents

LABELS = pd.DataFrame(
    {"subject": ["a", "b"], "start": [5, 0], "end": [25, 500], "activity": ["slow walk", "run"]}
)


@pytest.fixture(autouse=True)
def _short_days(monkeypatch):
    """Make half a minute several units long."""
    monkeypatch.setattr(contents, "_MAX_CHUNK_FRAMES", 25)


@pytest.fixture
def add(tmp_path):
    def add(name, **options):
        path = write_csv(tmp_path / "in" / name, **options)
        return xc.ingest(path, tmp_path / "recordings.zarr", pattern=PATTERN)

    return add


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    root = tmp_path_factory.mktemp("original")
    write_csv(root / "in/a_hip.csv")
    write_csv(root / "in/b_wrist.csv", seconds=18, cadence=2.2)
    xc.ingest(root / "in", root / "recordings.zarr", pattern=PATTERN)
    return root / "recordings.zarr"


@pytest.fixture
def acc(original, tmp_path):
    return xc.open_store(shutil.copytree(original, tmp_path / "recordings.zarr"))


@pytest.fixture
def store(tmp_path):
    return tmp_path / "cadence.zarr"


@pytest.mark.filterwarnings("ignore::xcadence.DataWarning")
@pytest.mark.parametrize("options", [{}, {"annotations": LABELS}, {"method": "paper", "hop": 0.3}])
def test_a_result_comes_back_whole(acc, store, options):
    result = xc.estimate(acc, **options)
    stored = xc.write(result, store)
    assert stored["cadence"].chunks is not None
    assert list(stored) == list(result)
    assert_same_result(stored, result)
    assert {name: stored[name].dtype for name in result.variables} == {
        name: result[name].dtype for name in result.variables
    }
    for consolidated in (None, False):
        plain = xr.open_zarr(store, consolidated=consolidated)
        assert (set(plain), set(plain.coords)) == (set(result), set(result.coords))
        for name, variable in result.variables.items():
            np.testing.assert_equal(plain[name].to_numpy().tolist(), variable.to_numpy().tolist())
            assert plain[name].attrs == variable.attrs


@pytest.mark.parametrize(
    "change",
    [
        lambda result: result.compute(),
        lambda result: result.fillna(0),
        lambda result: result.sel(time=slice("7s", "21s"), subject=["b", "a"]),
        lambda result: result[["cadence"]].drop_vars("duration"),
        lambda result: result.assign(spm=60 * result["cadence"], mean=result["steps"].mean("time")),
        lambda result: result.assign_coords(age=("subject", [70, 81]), site="Århus"),
        lambda result: result.assign_attrs(weights=np.float32(2), note="ünï"),
    ],
)
def test_so_does_one_that_the_user_has_worked_on(acc, store, change):
    result = change(xc.estimate(acc))
    assert_same_result(xc.write(result, store), as_result(result))


def test_the_files_of_a_subject_who_was_dropped_are_not_named(acc, store):
    xc.write(xc.estimate(acc).drop_sel(subject="b"), store)
    content = b"".join(files_of(store).values())
    assert (b"a_hip.csv" in content, b"b_wrist.csv" in content) == (True, False)


def test_samples_moved_into_the_padding_are_not_lost(acc, store):
    result = xc.estimate(acc.roll(time=200))
    assert result["walking"].sel(subject="b", time=slice("20s", None)).any()
    assert_same_result(xc.write(result, store), result)


def test_squeezed_dimensions_are_restored(acc, store):
    result = xc.estimate(acc).isel(subject=0, location=0)
    stored = xc.write(xc.with_clock(result), store)
    np.testing.assert_array_equal(stored["cadence"], result["cadence"].to_numpy()[None, None])
    np.testing.assert_array_equal(stored["time"], result["time"])


@settings(max_examples=4)
@given(chunks=st.tuples(st.integers(1, 2), st.integers(1, 2), st.integers(1, 70)))
def test_chunks_do_not_matter(tmp_path_factory, chunks):
    values = np.random.default_rng(0).random((2, 2, 60))
    coords = {
        "subject": ["a", "b"],
        "location": ["c", "d"],
        "time": pd.to_timedelta(range(60), "s"),
    }
    result = xr.DataArray(values, coords, name="cadence").chunk(
        dict(zip(coords, chunks, strict=True))
    )
    stored = xc.write(result.to_dataset(), tmp_path_factory.mktemp("chunks"))
    np.testing.assert_array_equal(stored["cadence"], values)


def test_each_block_is_computed_once_and_padding_never(acc, store, reads):
    xc.write(xc.estimate(acc), store)
    assert sorted(reads) == [(0, 0), (1, 1)]
    assert sorted(files_of(store / "steps/c")) == ["0/0/0", "0/0/1", "0/0/2", "1/1/0", "1/1/1"]


def test_writing_again_computes_and_changes_nothing(tmp_path, acc, store, reads):
    xc.write(xc.estimate(acc), store)
    before, reads[:] = stamps_of(store), []
    xc.write(xc.estimate(xc.open_store(tmp_path / "recordings.zarr")), store)
    assert (stamps_of(store), reads) == (before, [])


@pytest.mark.parametrize(
    ("name", "options", "computed"),
    [
        ("c_hip.csv", {"seconds": 10}, [(2, 0)]),
        ("c_ankle.csv", {"seconds": 70}, [(2, 2)]),
        ("a_wrist.csv", {"first": 3}, [(0, 1)]),
        ("a_wrist.csv", {"first": -40}, [(0, 0), (0, 1)]),
    ],
)
def test_after_an_addition_only_that_is_computed(
    tmp_path, acc, add, store, reads, name, options, computed
):
    xc.write(xc.estimate(acc), store)
    result, reads[:] = xc.estimate(add(name, **options)), []
    stored = xc.write(result, store)
    assert sorted(reads) == computed
    assert_same_result(stored, result)
    xc.write(result, tmp_path / "at_once.zarr")
    assert files_of(store) == files_of(tmp_path / "at_once.zarr")


@pytest.mark.filterwarnings("ignore::xcadence.DataWarning")
def test_a_new_subject_may_bring_new_labels(acc, add, store, reads):
    xc.write(xc.estimate(acc, annotations=LABELS), store)
    labels = pd.concat([LABELS, LABELS[:1].assign(subject="c", activity="climbing stairs")])
    result, reads[:] = xc.estimate(add("c_hip.csv", seconds=70), annotations=labels), []
    stored = xc.write(result, store)
    assert reads == [(2, 0)]
    assert_same_result(stored, result)


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (lambda acc: xc.estimate(acc, hop=1), "hop_seconds=0.5, not 1"),
        (lambda acc: xc.estimate(acc, method="paper"), "made with"),
        (lambda acc: xc.estimate(acc * 1.1), "subject 'a' has changed"),
        (lambda acc: xc.estimate(acc.assign_coords(timezone="UTC")), "subject 'a' has changed"),
        (
            lambda acc: xc.estimate(acc).pipe(lambda own: own.assign(cadence=own.steps)),
            "subject 'a' has changed",
        ),
        (lambda acc: xc.estimate(acc).roll(time=1), "subject 'a' has changed"),
        (lambda acc: xc.estimate(acc).isel(subject=[1]), "its subjects"),
        (lambda acc: xc.estimate(acc).isel(time=slice(2, None)), "other times"),
        (lambda acc: xc.estimate(acc).drop_vars("worn"), "presence or type of worn"),
    ],
)
def test_another_result_is_refused_until_it_overwrites(tmp_path, acc, store, other, reason):
    xc.write(xc.estimate(acc), store)
    before = files_of(store)
    with pytest.raises(xc.InputError, match=f"{reason}.*--overwrite"):
        xc.write(other(acc), store)
    assert files_of(store) == before
    xc.write(other(acc), store, overwrite=True)
    xc.write(other(acc), tmp_path / "fresh.zarr")
    assert files_of(store) == files_of(tmp_path / "fresh.zarr")


@pytest.mark.filterwarnings("ignore::xcadence.DataWarning")
def test_changed_labels_are_refused(acc, store):
    xc.write(xc.align(xc.estimate(acc), LABELS[:1]), store)
    for labels in (LABELS[:1].assign(end=20), LABELS[:1].assign(activity="stroll")):
        with pytest.raises(xc.InputError, match="--overwrite"):
            xc.write(xc.align(xc.estimate(acc), labels), store)


@pytest.mark.parametrize("opener", [xc.open_store, xr.open_zarr])
def test_a_result_cannot_overwrite_its_own_source(acc, store, opener):
    xc.write(xc.estimate(acc), store)
    before, result = files_of(store), opener(store)
    result["cadence"] = result["cadence"] * 2
    with pytest.raises(xc.InputError, match="would destroy it"):
        xc.write(result, store, overwrite=True)
    assert files_of(store) == before
    expected = result["cadence"].to_numpy()
    np.testing.assert_array_equal(
        xc.write(result.compute(), store, overwrite=True).cadence, expected
    )


def test_what_cannot_be_stored_is_refused_before_anything_is_written(tmp_path, acc, store):
    result = xc.estimate(acc)
    for bad, message in [
        (acc, "xc.ingest"),
        (result["cadence"], "a result is needed"),
        (result.assign_attrs(table=LABELS), "'table' is a DataFrame"),
        (result.rename(steps="../steps"), "cannot name an array"),
        (result.isel(time=slice(0)), "no frames"),
    ]:
        with pytest.raises(xc.InputError, match=message):
            xc.write(bad, store)
    assert not store.exists()
    with pytest.raises(xc.InputError, match="holds recordings"):
        xc.write(result, tmp_path / "recordings.zarr", overwrite=True)


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"0" * 99)])
def test_a_lost_chunk_is_not_read_as_a_day_without_steps(acc, store, damage):
    stored = xc.write(xc.estimate(acc), store)
    damage(store / "steps/c/0/0/1")
    with pytest.raises(xc.InputError, match="lost or damaged"):
        stored.compute()


@pytest.mark.parametrize("key", ["start/c/0", "subject/c/0", "time/c/0", "zarr.json"])
def test_a_lost_coordinate_or_root_is_noticed_and_mended_without_computing(acc, store, reads, key):
    xc.write(xc.estimate(acc), store)
    whole = files_of(store)
    for damage in (Path.unlink, Path.touch, lambda path: path.write_bytes(b"0" * 99)):
        damage(store / key)
        if (store / "zarr.json").exists():
            with pytest.raises(xc.InputError, match=r"damaged.*run the same"):
                xc.open_store(store)
    reads.clear()
    xc.write(xc.estimate(acc), store)
    assert (files_of(store), reads) == (whole, [])


def test_the_write_of_a_selection_resumes(acc, store, reads):
    def stop(stage, done, total):
        if done == 3:
            raise KeyboardInterrupt

    selection = acc.sel(subject=["a"], location=["hip"])
    with dask.config.set(scheduler="synchronous"), pytest.raises(KeyboardInterrupt):
        write_result(xc.estimate(selection), store, progress=stop)
    reads.clear()
    xc.write(xc.estimate(selection), store)
    assert reads == []


def test_work_that_reaches_a_finished_store_late_does_no_harm(tmp_path, acc, store):
    def keep_work(stage, done, total):
        if done == total:
            shutil.copytree(
                store / WORK, tmp_path / "late", ignore=shutil.ignore_patterns("claims")
            )

    def stop(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt

    write_result(xc.estimate(acc), store, progress=keep_work)
    whole = files_of(store)
    shutil.copytree(tmp_path / "late", store / WORK)
    assert any((store / MARKERS).iterdir())
    assert any((store / HEARTBEATS).iterdir())
    assert_same_result(xc.open_store(store), xc.estimate(acc))
    # If the late markers stayed, they would vouch for chunks that this write replaces.
    with dask.config.set(scheduler="synchronous"), pytest.raises(KeyboardInterrupt):
        write_result(xc.estimate(acc * 1.1), store, update=True, progress=stop)
    xc.write(xc.estimate(acc), store, update=True)
    assert files_of(store) == whole


def test_the_synchronous_scheduler_is_obeyed(acc, store):
    with dask.config.set(scheduler="synchronous"):
        assert_same_result(xc.write(xc.estimate(acc), store), xc.estimate(acc))
