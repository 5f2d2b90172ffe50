"""Every release must open the stores of format 1. If a test here fails, mend the code."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xcadence as xc
from tests.store.helpers import START, TOLERANCE, write_csv
from tests.store.make_format_1 import FILES, PATTERN
from xcadence._store import describe_store


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format_1.zip"), tmp_path)
    return tmp_path


def assert_has_the_labels(array):
    assert array["subject"].to_numpy().tolist() == ["007", "Zoë"]
    assert array["location"].to_numpy().tolist() == ["wrist", "hip"]
    assert (array["start"] == START.to_datetime64()).all()
    assert (array["utc_offset"] == np.timedelta64(2, "h")).all()
    assert array["timezone"].to_numpy().tolist() == ["Europe/Berlin"] * 2
    np.testing.assert_array_equal(array["duration"] / np.timedelta64(1, "s"), [[15, 0], [20, 20]])


@pytest.mark.parametrize("opener", [xc.open_store, lambda path: xr.open_zarr(path).acceleration])
def test_recordings_hold_their_files(folder, opener):
    acc = opener(folder / "recordings.zarr").compute()
    assert_has_the_labels(acc)
    np.testing.assert_array_equal(acc["time"], np.arange(400) * np.timedelta64(50, "ms"))
    for subject, location, first, stop in FILES:
        table = pd.read_csv(folder / f"files/{subject}_{location}_{first}.csv", index_col=0)
        part = acc.sel(subject=subject, location=location)[:, first:stop]
        np.testing.assert_allclose(part.T, table, atol=TOLERANCE)
    assert acc.count() == 3 * sum(stop - first for *_, first, stop in FILES)


@pytest.mark.parametrize("opener", [xc.open_store, xr.open_zarr])
def test_the_result_holds_what_was_estimated(folder, opener):
    result = opener(folder / "cadence.zarr")
    assert_has_the_labels(result)
    np.testing.assert_array_equal(result["time"], np.arange(40) * np.timedelta64(500, "ms"))
    assert result["activity"].attrs["flag_meanings"] == "unlabelled slow_walk stairs"
    with np.load(folder / "result.npz") as expected:
        assert set(result) == set(expected)
        for name in expected:
            np.testing.assert_array_equal(result[name], expected[name], strict=True)
        assert xc.daily(result)["steps"].sum() == pytest.approx(np.nansum(expected["steps"]), abs=2)


def test_both_describe_their_sources(folder):
    for name in ("recordings.zarr", "cadence.zarr"):
        summary = describe_store(folder / name)
        assert (summary.format_version, len(summary.sources)) == (1, len(FILES))


def test_recordings_can_be_added_to(folder):
    before = xc.open_store(folder / "recordings.zarr").compute()
    write_csv(folder / "files/Zoë_hip_600.csv", first=30, seconds=10)
    after = xc.ingest(
        folder / "files", folder / "recordings.zarr", pattern=PATTERN, timezone="Europe/Berlin"
    )
    np.testing.assert_array_equal(after[..., :400], before)
    assert after.count() == before.count() + 3 * 200
