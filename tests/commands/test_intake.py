"""Intake itself opens the file that a run writes."""

import shutil

import intake
import numpy as np
import pytest

import xcadence as xc
from tests.store.helpers import write_csv
from xcadence._cli import main
from xcadence._run.intake import read_recordings_url, write_intake_file
from xcadence._store import open_folder


def test_every_output_opens_after_the_folder_has_moved(tmp_path, quick):
    paths = [str(write_csv(tmp_path / name)) for name in ("007.csv", "NA.csv")]
    with pytest.raises(SystemExit, match="0"):
        main(["run", *paths, "-o", str(tmp_path / "out")])
    out = shutil.move(tmp_path / "out", tmp_path / "moved")
    catalog = intake.open_catalog(str(out / "catalog.yaml"))
    assert list(catalog) == ["recordings", "cadence", "bouts", "hourly", "daily", "subjects"]

    acceleration = catalog["recordings"].to_dask()["acceleration"]
    assert acceleration.chunks is not None
    np.testing.assert_array_equal(acceleration, xc.open_store(out / "recordings.zarr"))
    steps = catalog["cadence"].to_dask()["steps"]
    np.testing.assert_array_equal(steps, xc.open_store(out / "cadence.zarr")["steps"])
    for name in ("bouts", "hourly", "daily", "subjects"):
        assert catalog[name].read()["subject"].tolist() == ["007", "NA"]


def test_recordings_that_lie_elsewhere_are_found(tmp_path):
    acc = xc.ingest(xc.simulate("10s")[0], store := str(tmp_path / "the study's.zarr"))
    write_intake_file(out := open_folder(tmp_path / "out"), store)
    assert read_recordings_url(out) == store
    catalog = intake.open_catalog(str(tmp_path / "out/catalog.yaml"))
    np.testing.assert_array_equal(catalog["recordings"].to_dask()["acceleration"], acc)
