"""MATLAB files, written by scipy and by mat-io."""

import gzip
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import xcadence as xc
from tests.devices.damaging import check_edited, edits, fuzz
from tests.devices.reading import describe, values_of, with_gap
from tests.devices.writers import START, START_TIME, walk_g
from xcadence._readers.base import NotARecordingError
from xcadence._readers.formats.matlab import loading

matio = pytest.importorskip("matio")

SECONDS = np.arange(600) / 50
G = walk_g(SECONDS)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "P01.mat"


def trial(start="2024-05-31T09:00:00.000+02:00", stamps=START + SECONDS, **sensors):
    units = {
        place: {"Acc": values, "Gyr": 90 * values, "Fs": {"Acc": 50.0}, "Timestamp": stamps}
        for place, values in (sensors or {"LowerBack": G}).items()
    }
    return {"StartDateTime": start, "SU": units, "Standards": {"INDIP": {"Fs": 100.0}}}


def write_trials(path, *trials, version="v7"):
    tests = {f"Test{k}": {"Trial1": each} for k, each in enumerate(trials, 1)}
    variables = {"data": {"TimeMeasure1": tests}, "name": "Zebedee"}
    if version == "v7.3":
        matio.save_to_mat(path, variables, version=version)
    else:
        scipy.io.savemat(path, variables, do_compression=version == "v7")
    return path


def timetable(values, index=None):
    index = START_TIME + pd.to_timedelta(SECONDS, unit="s") if index is None else index
    return pd.DataFrame(values, columns=list("XYZ"), index=pd.Index(index, name="Timestamp"))


@pytest.mark.parametrize("version", ["v6", "v7", "v7.3", "gzipped"])
def test_a_mobilised_trial(path, version):
    write_trials(path, trial(), version=version)
    if version == "gzipped":
        path.write_bytes(gzip.compress(path.read_bytes()))
    assert_allclose(values_of(path), G, atol=1e-6)
    found = describe(path)
    assert (found["start"], found["utc_offset_seconds"]) == (START_TIME, 7200)
    assert (found["locations"], found["measured_rate"]) == (("lower_back",), 50)
    assert "Zebedee" not in str(found)


def test_trials_are_placed_by_their_starts_and_sensors_by_their_names(path):
    later = trial("2024-05-31T08:00:20+01:00", LowerBack=-G, LeftFoot=G)
    recording = xc.read(write_trials(path, later, trial()))
    assert list(recording.location.values) == ["lower_back", "left_foot"]
    gap = np.full((400, 3), np.nan)
    assert_allclose(recording[0, 0].T, np.r_[G, gap, -G], atol=1e-6)
    assert_allclose(recording[0, 1].T, np.r_[G * np.nan, gap, G], atol=1e-6)


@pytest.mark.parametrize("per_second", [1, 1000])
def test_a_trials_stamps_show_its_gaps(path, per_second):
    kept = np.r_[0:200, 300:600]
    write_trials(path, trial(stamps=(START + SECONDS[kept]) * per_second, LowerBack=G[kept]))
    assert_allclose(values_of(path), with_gap(G, 200, 300), atol=1e-6)


def test_only_a_lone_trial_may_lack_its_start(path):
    assert describe(write_trials(path, trial("")))["start"] is None
    with pytest.raises(xc.InputError, match=r"Test2\.Trial1 has no StartDateTime"):
        xc.read(write_trials(path, trial(), trial("")))


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_matlab_mobile(path, version):
    variables = {"AngularVelocity": timetable(-G), "Acceleration": timetable(9.80665 * G)}
    matio.save_to_mat(path, variables, version=version)
    assert_allclose(values_of(path), G, atol=1e-6)
    assert (describe(path)["start"], describe(path)["format"]) == (START_TIME, "MATLAB")


def test_datetimes_with_a_zone_are_in_utc(path, monkeypatch):
    matio.save_to_mat(path, {"Acceleration": timetable(9.80665 * G)}, version="v7")
    # mat-io cannot write a zone, so one is put in as it reads.
    from matio.utils.matconvert import MAT_TO_PY

    convert = MAT_TO_PY["datetime"]
    zone = {"tz": np.array(["Europe/Berlin"])}
    monkeypatch.setitem(MAT_TO_PY, "datetime", lambda props, **more: convert(props | zone, **more))
    found = describe(path)
    assert found["timezone"] == "Europe/Berlin"
    assert found["start"] - np.timedelta64(found["utc_offset_seconds"], "s") == START_TIME


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"a": 9.80665 * G, "t": SECONDS}, {}),
        ({"imu": {"acc": G.T, "gyr": 90 * G.T, "time": SECONDS}, "age": 71}, {}),
        ({"time": SECONDS, "x": G[:, 0], "y": G[:, 1], "z": G[:, 2]}, {}),
        ({"walk": np.c_[SECONDS, G]}, {}),
        ({"acc": G, "emg": np.zeros((900, 4))}, {"rate": 50}),
    ],
    ids=["log", "struct", "vectors", "matrix", "untimed"],
)
def test_plain_arrays(path, variables, options):
    scipy.io.savemat(path, variables)
    assert_allclose(values_of(path, **options), G, atol=1e-6)
    assert describe(path, **options)["measured_rate"] == 50


def test_ambiguity_and_absence_are_refused(path):
    scipy.io.savemat(path, {"walk1": {"acc": G}, "walk2": {"acc": G}})
    with pytest.raises(xc.InputError, match=r"Several variables.*walk1\.acc, walk2\.acc"):
        xc.read(path, rate=50)
    matio.save_to_mat(path, {"AngularVelocity": timetable(G)})
    with pytest.raises(NotARecordingError, match="No variable is named as acceleration"):
        xc.read(path)


def test_without_mat_io_plain_files_are_read_and_others_name_the_extra(path, monkeypatch):
    table, newer = path.with_name("table.mat"), path.with_name("newer.mat")
    matio.save_to_mat(table, {"Acceleration": timetable(G)}, version="v7")
    write_trials(newer, trial(), version="v7.3")
    expected = values_of(write_trials(path, trial()))
    monkeypatch.setitem(sys.modules, "matio", None)
    assert_array_equal(values_of(path), expected)
    for each in (table, newer):
        with pytest.raises(xc.InputError, match=r"xcadence\[matlab\]"):
            xc.read(each)


@pytest.mark.parametrize("version", ["v6", "v7", "v7.3"])
def test_the_limit_on_size(path, monkeypatch, version):
    monkeypatch.setattr(loading, "MAX_MAT_BYTES", 20_000)
    with pytest.raises(xc.InputError, match="limit for a MATLAB file"):
        xc.read(write_trials(path, trial(), version=version))


@pytest.mark.parametrize("version", ["v6", "v7"])
@fuzz
@given(changes=edits)
def test_damage(tmp_path_factory, version, changes):
    short = trial(stamps=SECONDS[:30], LowerBack=G[:30])
    check_edited(
        write_trials(tmp_path_factory.getbasetemp() / "mat", short, version=version), changes
    )
