"""What release 2b7b254 wrote stays usable. If a test here fails, mend the code."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xcadence as xc
from tests.release.archive import unpack_release
from tests.release.make_2b7b254 import SENSORS


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return unpack_release(tmp_path_factory.mktemp("release"))


@pytest.mark.parametrize("opener", [xc.open_store, lambda path: xr.open_zarr(path).acceleration])
def test_the_recordings_of_a_run_hold_its_files(release, opener):
    acc = opener(release / "run/recordings.zarr").compute()
    for subject, location in SENSORS:
        table = pd.read_csv(release / f"files/{subject}_{location}.csv.gz", index_col=0)
        np.testing.assert_allclose(acc.sel(subject=subject, location=location).T, table, atol=1e-3)


@pytest.mark.parametrize(
    ("table", "name"),
    [(xc.daily, "daily.csv"), (xc.by_subject, "subjects.csv"), (xc.bouts, "bouts.csv")],
)
def test_the_result_of_a_run_gives_its_tables(release, table, name):
    options = {} if table is xc.bouts else {"min_wear_hours": 0.02}
    found = table(xc.open_store(release / "run/cadence.zarr"), **options)
    written = pd.read_csv(release / "run" / name)
    assert set(written) <= set(found)
    for column in written.select_dtypes(["number", "bool"]):
        np.testing.assert_allclose(
            found[column].astype(float), written[column], atol=1e-4, err_msg=column
        )


def test_a_model_that_a_user_fitted_gives_its_results(release):
    result = xc.estimate(xc.read(release / "files/P01_hip.csv.gz"), model=release / "model.npz")
    result = result.compute()
    with np.load(release / "model-result.npz") as expected:
        assert expected["walking"].sum() > 100
        for name in expected:
            np.testing.assert_allclose(result[name], expected[name], atol=1e-4, err_msg=name)


@pytest.mark.parametrize(
    "store", ["killed-ingesting/recordings.zarr", "killed-estimating/cadence.zarr"]
)
def test_an_unfinished_store_is_not_taken_for_a_whole_one(release, store):
    with pytest.raises(xc.InputError, match="unfinished"):
        xc.open_store(release / store)
