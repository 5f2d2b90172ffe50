"""EDF and BDF files, written by the library edfio."""

import datetime

import edfio
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import xcadence as xc
from tests.devices.damaging import check_edited, edits, fuzz
from tests.devices.reading import describe, values_of, with_gap
from tests.devices.writers import START_TIME, walk_g
from xcadence._readers import files
from xcadence._readers.base import NotARecordingError

G = walk_g(np.arange(500) / 50)
LABELS = ("Accelerometer_X", "Accelerometer_Y", "Accelerometer_Z")


def axes(labels=LABELS, unit="mg", factor=1000, values=G, rate=50):
    return [
        (label, unit, column * factor, rate) for label, column in zip(labels, values.T, strict=True)
    ]


def write_edf(path, signals=None, *, is_bdf=False, is_plus=False, note="X", has_date=True):
    file_type, signal_type = (
        (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    )
    signals = axes() if signals is None else signals
    seconds = len(signals[0][2]) // signals[0][3]
    file_type(
        [
            signal_type(values, rate, label=label, physical_dimension=unit)
            for label, unit, values, rate in [("ECG", "uV", np.arange(7.0 * seconds), 7), *signals]
        ],
        patient=edfio.Patient(name="Zebedee"),
        recording=edfio.Recording(
            startdate=datetime.date(2024, 5, 31) if has_date else None, equipment_code=note
        ),
        starttime=datetime.time(9, 0, 0, 250_000 * is_plus),
        annotations=[] if is_plus else None,
    ).write(path)
    return path


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "CHUNK_BYTES", 2600)
    return tmp_path / "P01.edf"


@pytest.mark.parametrize("is_plus", [False, True])
@pytest.mark.parametrize(("is_bdf", "tolerance"), [(False, 1e-5), (True, 2e-7)])
def test_samples_and_start(path, is_bdf, is_plus, tolerance):
    write_edf(path, is_bdf=is_bdf, is_plus=is_plus, note="Faros180_TZ=+0100")
    assert_allclose(values_of(path), G, atol=tolerance, rtol=0)
    found = describe(path)
    assert found["start"] == START_TIME + np.timedelta64(250 * is_plus, "ms")
    assert (found["measured_rate"], found["utc_offset_seconds"]) == (50, 3600)
    assert "Zebedee" not in str(found)


@pytest.mark.parametrize(
    ("label", "unit", "factor"),
    [
        ("ACC{}", "g", 1),
        ("Acc{}", "m/s^2", 9.80665),
        ("{}-axis", "G", 1),
        ("Accel {}", "mG", 1000),
        ("{}", "g", 1),
    ],
)
def test_usual_labels_and_units_beside_other_sensors(path, label, unit, factor):
    others = axes(["GyroX", "GyroY", "GyroZ"], "dps") + axes(["Mag X", "Mag Y", "Mag Z"], "mG")
    wanted = axes([label.format(axis) for axis in "XYZ"], unit, factor)
    assert_allclose(values_of(write_edf(path, others + wanted[::-1])), G, atol=1e-5)


def test_each_sensor_is_a_location(path):
    hip, wrist = ([f"Acc{axis} {place}" for axis in "XYZ"] for place in ("hip", "left wrist"))
    recording = xc.read(write_edf(path, axes(hip) + axes(wrist, values=-G)))
    assert list(recording.location.values) == ["hip", "left_wrist"]
    assert_allclose(recording[0, 1].T, -G, atol=1e-5)


def test_the_user_can_name_the_signals_and_their_scale(path):
    write_edf(path, axes(["Ch1", "Ch2", "Ch3"], "adu", 256))
    with pytest.raises(NotARecordingError, match=r"'ECG', 'Ch1'.*axis_columns"):
        xc.read(path)
    with pytest.raises(xc.InputError, match=r"unknown unit 'adu'.*counts_per_g"):
        xc.read(path, axis_columns=[1, 2, 3])
    with pytest.raises(xc.InputError, match="three of the signals"):
        xc.read(path, axis_columns=["Ch1", "Ch2", "Ch9"])
    assert_allclose(values_of(path, axis_columns=["ch1", 2, "Ch3"], counts_per_g=256), G, atol=1e-5)


def test_a_unit_that_cannot_be_right_is_refused(path):
    write_edf(path, axes(unit="g"))
    with pytest.raises(xc.InputError, match="look like mg"):
        xc.read(path)
    assert_allclose(values_of(path, units="mg"), G, atol=1e-5)


def test_an_erased_date_gives_no_clock(path):
    assert describe(write_edf(path, has_date=False))["start"] is None


def test_discontinuous_records_keep_their_own_times(path):
    data = write_edf(path, is_plus=True).read_bytes().replace(b"EDF+C", b"EDF+D")
    whole = values_of(path)
    n_header_bytes = 256 * 6
    size = (len(data) - n_header_bytes) // 10
    kept = data[: n_header_bytes + 4 * size] + data[n_header_bytes + 6 * size :]
    path.write_bytes(kept[:236] + b"8       " + kept[244:])
    assert_array_equal(values_of(path), with_gap(whole, 200, 300))


def test_a_cut_file_and_one_that_was_never_closed_are_read(path):
    data, whole = write_edf(path).read_bytes(), values_of(path)
    path.write_bytes(data[:-10])
    assert_array_equal(values_of(path, warning="cut short"), whole[:450])
    path.write_bytes(data[:236] + b"-1      " + data[244:])
    assert_array_equal(values_of(path), whole)
    path.write_bytes(data[:236] + b"9       " + data[244:])
    assert_array_equal(values_of(path, warning="More follows"), whole[:450])


@fuzz
@given(edits)
def test_damage(tmp_path_factory, changes):
    path = tmp_path_factory.getbasetemp() / "edf"
    check_edited(write_edf(path, axes(values=G[:100]), is_plus=True), changes)
