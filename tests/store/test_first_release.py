"""A study that release 2b7b254 began, finished or killed, can go on."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

import xcadence as xc
from tests.release.archive import unpack_release
from tests.store.helpers import files_of, write_csv
from xcadence._store import open_in_zone, remove_subjects, stored_subjects

OPTIONS = {"pattern": "{subject}_{location}.csv.gz", "timezone": "Europe/London"}


def go_on(files, out, **options):
    acc = xc.ingest(files, out / "recordings.zarr", **OPTIONS, **options)
    return xc.write(xc.estimate(acc), out / "cadence.zarr", **options)


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    root = unpack_release(tmp_path_factory.mktemp("release"))
    go_on(root / "files", root / "fresh")
    return root


@pytest.fixture
def copy(release, tmp_path):
    def copy(name):
        out = shutil.copytree(release / name, tmp_path / name)
        # The claim is of another machine, so it would take its whole lease to lapse.
        for claims in out.glob("*/xcadence-work/claims"):
            shutil.rmtree(claims)
        return out

    return copy


def assert_as_fresh(release, out):
    for name in ("recordings.zarr", "cadence.zarr"):
        xr.testing.assert_identical(
            xr.open_zarr(out / name), xr.open_zarr(release / "fresh" / name)
        )
        assert not (out / name / "xcadence-work").exists()


@pytest.mark.parametrize("name", ["killed-ingesting", "killed-estimating"])
def test_a_killed_run_is_finished_by_the_same_call(release, copy, name, files_read):
    go_on(release / "files", out := copy(name))
    assert files_read == []
    assert_as_fresh(release, out)


def test_a_finished_result_is_not_mixed_with_this_releases(release, copy):
    before = files_of(out := copy("run"))
    with pytest.raises(xc.InputError, match=r"made by xcadence 1\.0\.0.*--update"):
        go_on(release / "files", out)
    assert files_of(out) == before
    go_on(release / "files", out, update=True)
    assert_as_fresh(release, out)


def test_a_result_is_remade_without_the_files(release, copy):
    out = copy("run")
    xc.write(xc.estimate(xc.open_store(out / "recordings.zarr")), out / "cadence.zarr", update=True)
    assert_as_fresh(release, out)


def test_a_longer_recording_can_join(copy, tmp_path):
    store = copy("run") / "recordings.zarr"
    before = xc.open_store(store).compute()
    xc.ingest(write_csv(tmp_path / "P03.csv", seconds=400, rate=12.5), store, location="hip")
    plain = xr.open_zarr(store)["acceleration"]
    np.testing.assert_array_equal(plain[:2, ..., : before.sizes["time"]], before)
    np.testing.assert_array_equal(plain["time"], np.arange(5000) * np.timedelta64(80, "ms"))


@pytest.mark.parametrize("name", ["run-labelled", "killed-ingesting", "killed-estimating"])
def test_a_subject_can_be_removed(release, copy, name):
    for store in copy(name).glob("*.zarr"):
        assert list(stored_subjects(store)) == ["P01", "P02"]
        remove_subjects(store, ["P01"])
        for key, content in files_of(store).items():
            assert not any(word in content for word in (b"P01", b'"hip"', b'"sit"')), key
        if name == "run-labelled" or store.name == "recordings.zarr":
            expected = xc.open_store(release / "run-labelled" / store.name)
            expected = expected.sel(subject=["P02"], location=["wrist"])
            xr.testing.assert_equal(xc.open_store(store).compute(), expected.compute())


def test_a_wrong_zone_is_corrected_with_a_word(release):
    with pytest.warns(xc.DataWarning, match="P01 and P02"):
        acc = open_in_zone(release / "run/recordings.zarr", "America/New_York")
    assert (acc["start"] == np.datetime64("2025-06-01T23:58")).all()
    assert (acc["utc_offset"] == np.timedelta64(-4, "h")).all()


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_name_that_stopped_its_last_step_stops_nothing_now(release, copy, overwrite):
    store = copy("killed-ingesting") / "recordings.zarr"
    plan = store / "xcadence-work/publication"
    plan.write_text(plan.read_text().replace("P02", json.dumps("Jos\udce9")[1:-1]))
    acc = xc.ingest(release / "files/P01_hip.csv.gz", store, overwrite=overwrite, **OPTIONS)
    assert acc["subject"].to_numpy().tolist() == (["P01"] if overwrite else ["P01", "José"])
