"""Real device files, against the values that established readers give for them."""

import json
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xcadence as xc
from tests.devices.reading import describe, rows_of, values_of
from tests.devices.writers import write_gt3x
from tests.real_data import FORMATS, needs_real_data

pytestmark = needs_real_data

FILES = FORMATS / "files"
LISTING = FORMATS / "expected.json"
EXPECTED = json.loads(LISTING.read_text()) if LISTING.exists() else {}
BINARY = [name for name in EXPECTED if not name.endswith(".csv")]
DAMAGED = ("corrupt", "GENEActiv_testfile")


def seconds(text):
    return pd.Timestamp(text).value / 1e9


@pytest.mark.parametrize("name", BINARY)
def test_samples_as_listed(name):
    expected, (times, values) = EXPECTED[name], rows_of(FILES / name)
    tolerance = expected.get("time_tolerance_s", 0.001)
    assert len(values) == expected["n_samples"]
    assert np.isnan(values[:, 0]).sum() == expected.get("n_all_zero_samples", 0)
    assert_allclose(values[:3], expected["first3_g"], atol=1e-6)
    magnitude = np.linalg.norm(np.nan_to_num(values).astype(float), axis=1)
    assert magnitude.mean() == pytest.approx(expected["mean_vm_g"], abs=1e-6)
    ends = [seconds(expected["start"]), seconds(expected["last_sample"])]
    assert_allclose(times[[0, -1]], ends, rtol=0, atol=tolerance)
    missing = np.diff(times) - 1 / expected["observed_rate_hz"]
    gaps = np.flatnonzero(missing > 0.1)
    assert len(gaps) == expected["n_gaps"]
    assert missing[gaps].sum() == pytest.approx(expected["gap_seconds_total"], abs=tolerance)
    assert list(gaps[:3]) == [gap["after_index"] for gap in expected["first_gaps"]]


@pytest.mark.parametrize("name", BINARY)
def test_recording_as_listed(name):
    expected = EXPECTED[name]
    with warnings.catch_warnings(record=True, action="always", category=xc.DataWarning) as caught:
        recording = xc.read(FILES / name)
    assert bool(caught) == any(word in name for word in DAMAGED)
    [source] = json.loads(recording.attrs["sources"])
    assert source["nominal_rate"] == pytest.approx(expected["nominal_rate_hz"], abs=0.05)
    assert source["measured_rate"] == pytest.approx(expected["observed_rate_hz"], rel=6e-4)
    assert source["n_samples"] == expected["n_samples"]
    is_sleep = bool(expected.get("n_sleep_entries"))
    assert source["idle_seconds" if is_sleep else "gap_seconds"] == pytest.approx(
        expected["gap_seconds_total"], abs=0.025
    )
    assert source["n_gaps"] == (0 if is_sleep else expected["n_gaps"])
    clock = xc.with_clock(recording).time[[0, -1]].values.astype(int) / 1e9
    ends = [seconds(expected["start"]), seconds(expected["last_sample"])]
    assert_allclose(clock, ends, rtol=0, atol=0.025)
    offset = expected["utc_offset"] and pd.Timestamp(f"2020-01-01T00:00{expected['utc_offset']}")
    assert_array_equal(recording.utc_offset, [np.timedelta64(offset and offset.utcoffset(), "ns")])


@pytest.mark.parametrize("left_out", [(3, b"\x08"), (3, b"\x09"), (21, b"")])
def test_sleep_needs_only_one_of_its_events_and_no_parameters(tmp_path, left_out):
    whole = FILES / "gt3x/actigraph_testfile.gt3x"
    with zipfile.ZipFile(whole) as archive:
        log, parts = archive.read("log.bin"), []
    while log := log.lstrip(b"\0"):
        size = 9 + int.from_bytes(log[6:8], "little")
        parts.append(log[:size])
        log = log[size:]
    kind, payload = left_out
    kept = [part for part in parts if not (part[1] == kind and part[8:].startswith(payload))]
    assert len(kept) < len(parts)
    assert_array_equal(values_of(write_gt3x(tmp_path / "a.gt3x", kept)), values_of(whole))


def test_gt3x_agrees_with_the_makers_export():
    path = FILES / "actilife_csv/agread_exampleRAW.csv"
    exported = np.loadtxt(path, delimiter=",", skiprows=11, usecols=(0, 1, 2))
    values = values_of(FILES / "gt3x/agread_example.gt3x")
    assert_allclose(values[: len(exported)], exported, atol=0.00051)


def test_cwa_agrees_with_the_makers_export():
    exported = pd.read_csv(FILES / "omgui_csv/example-610-steps.cwa-convert.csv", header=None)
    times, values = rows_of(FILES / "cwa/example-610-steps.cwa")
    assert_allclose(values, exported[[1, 2, 3]], atol=1e-6)
    stamps = pd.to_datetime(exported[0]).dt.as_unit("ns").astype("int64")
    assert_allclose(times, stamps / 1e9, rtol=0, atol=0.025)


def test_cadence_follows_the_stamps_and_not_the_set_rate():
    path = FILES / "cwa/example-610-steps.cwa"
    assert describe(path)["measured_rate"] == pytest.approx(98.52, abs=0.005)
    assert describe(path)["duration_seconds"] == pytest.approx(724.7, abs=0.05)
    true_rate, resampled, set_rate = (
        float(xc.estimate(recording).cadence.compute().median())
        for recording in (
            xc.read(path),
            xc.read(path, rate=100),
            xc.from_array(rows_of(path)[1], 100),
        )
    )
    assert resampled == pytest.approx(true_rate, rel=0.003)
    assert true_rate == pytest.approx(0.9852 * set_rate, rel=0.004)


def test_bad_blocks_are_reported_and_never_zeros():
    path = FILES / "cwa/ax3_testfile_corrupt_blocks_0_13_14_142_143_144.cwa"
    values = values_of(path, warning="6 bad blocks")
    assert np.isfinite(values[:, 0]).sum() == 16_680
    assert values.any(axis=1).all()
    assert str(describe(path)["start"]).startswith("2019-02-26T10:55:07.2")


def test_a_cut_cwa_keeps_its_whole_blocks(tmp_path):
    path = tmp_path / "cut.cwa"
    path.write_bytes((FILES / "cwa/ax3_testfile.cwa").read_bytes()[:-200])
    assert len(values_of(path, warning="cut short")) == 17_280
