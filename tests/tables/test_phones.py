"""Exports of phyphox, Sensor Logger and Beiwe, written from their descriptions."""

import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

import xcadence as xc
from tests.tables.support import (
    NO_GRAVITY,
    START,
    G,
    assert_rows,
    clock,
    lines,
    read_rows,
    save,
    stamps,
    walk,
)
from xcadence._readers.base import NotARecordingError
from xcadence._readers.registry import is_recording_folder

VALUES, TIMES, SECONDS = walk(), clock(), np.arange(300) / 50
GRAVITY = np.tile([0, -0.9, 0.4], (300, 1))


@pytest.fixture(params=["folder", "zip", "zipped folder"])
def pack(request):
    def packed(folder):
        if request.param == "folder":
            return folder
        root, base = (folder, ".") if request.param == "zip" else (folder.parent, folder.name)
        shutil.make_archive(folder.parent / "export", "zip", root, base)
        return folder.parent / "export.zip"

    return packed


def phyphox_table(path, sensor, values, separator=",", mark="."):
    names = ["Time (s)", *(f"{sensor}{axis} (m/s^2)" for axis in ("xyz" if sensor else "XYZ"))]
    cells = np.char.replace(np.char.mod("%.9E", np.c_[SECONDS, values * G]), ".", mark)
    return save(path, [separator.join(f'"{n}"' for n in names), *lines(cells, separator=separator)])


def phyphox_events(folder, separator=",", mark="."):
    """Log a pause of a minute after three seconds, on a phone two hours ahead of UTC."""
    rows = ['"event","experiment time","system time","system time text"'.replace(",", separator)]
    for event, elapsed, late in [
        ("START", 0, 0),
        ("PAUSE", 3, 3),
        ("START", 3, 63),
        ("PAUSE", 6, 66),
    ]:
        numbers = [
            f"{n:.12E}".replace(".", mark) for n in (elapsed, START.timestamp() - 7200 + late)
        ]
        text = f'"{START + pd.Timedelta(seconds=late)}.000 UTC+02:00"'
        rows.append(separator.join([f'"{event}"', *numbers, text]))
    save(folder / "meta" / "time.csv", rows)


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ",")])
def test_phyphox_pauses_become_gaps(tmp_path, pack, separator, mark):
    phyphox_table(tmp_path / "a" / "Raw Data.csv", "Acceleration ", VALUES, separator, mark)
    phyphox_events(tmp_path / "a", separator, mark)
    rows = read_rows(pack(tmp_path / "a"))
    assert_rows(rows, TIMES + pd.to_timedelta(60 * (SECONDS >= 3), "s"), VALUES)
    assert (rows.header.format, rows.header.utc_offset_seconds) == ("phyphox", 7200)


@pytest.mark.parametrize("other", ["Gravity.csv", "Linear Accelerometer.csv"])
def test_phyphox_table_with_gravity_is_chosen(tmp_path, pack, other):
    phyphox_table(tmp_path / "a" / other, "", GRAVITY)
    phyphox_table(tmp_path / "a" / "Accelerometer.csv", "", VALUES)
    phyphox_events(tmp_path / "a")
    np.testing.assert_allclose(read_rows(pack(tmp_path / "a")).values, VALUES, atol=1e-6)


def test_phyphox_table_alone_and_without_gravity(tmp_path):
    path = phyphox_table(tmp_path / "Raw Data.csv", "Linear Acceleration ", VALUES - GRAVITY)
    assert_rows(read_rows(path), SECONDS, VALUES - GRAVITY, notes=NO_GRAVITY)


def test_phyphox_with_an_unreadable_log(tmp_path):
    phyphox_table(tmp_path / "Raw Data.csv", "Acceleration ", VALUES)
    save(tmp_path / "meta" / "time.csv", ["event,experiment time,system time", "START,0,####"])
    with pytest.warns(xc.DataWarning, match="a pause may have been missed"):
        assert xc.read(tmp_path).start.isnull()


def test_phyphox_without_acceleration(tmp_path, pack):
    save(tmp_path / "a" / "Raw Data.csv", ['"Time (s)","Pressure (hPa)"', "0,1000"])
    phyphox_events(tmp_path / "a")
    with pytest.raises(NotARecordingError, match="Acceleration with g"):
        xc.read(pack(tmp_path / "a"))


def sensor_logger(folder, **tables):
    metadata = "version,device name,recording epoch time,recording timezone,platform"
    save(folder / "Metadata.csv", [metadata, "3,Phone,1711272600000,Europe/Paris,ios"])
    for name, values in tables.items():
        rows = [] if values is None else lines(TIMES.asi8, SECONDS, values[:, ::-1])
        save(folder / f"{name}.csv", ["time,seconds_elapsed,z,y,x", *rows] if rows else [])
    return folder


@pytest.mark.parametrize(
    "tables",
    [
        {"TotalAcceleration": VALUES * G, "Accelerometer": (VALUES - GRAVITY) * G},
        {
            "Accelerometer": (VALUES - GRAVITY) * G,
            "Gravity": GRAVITY * G,
            "TotalAcceleration": None,
        },
        {"Accelerometer": (VALUES - GRAVITY) * G, "AccelerometerUncalibrated": VALUES},
        {"AccelerometerUncalibrated": VALUES * G, "Gyroscope": GRAVITY},
    ],
    ids=["Android", "iOS", "iOS in g", "standardised"],
)
def test_sensor_logger_includes_gravity(tmp_path, pack, tables, small_blocks):
    rows = read_rows(pack(sensor_logger(tmp_path / "a", **tables)))
    assert_rows(rows, TIMES, VALUES, late_ns=0)
    assert (rows.header.timezone, rows.header.utc_offset_seconds) == ("Europe/Paris", 0)


@pytest.mark.parametrize("name", ["Accelerometer", "P01_walk"])
def test_sensor_logger_table_alone_and_without_gravity(tmp_path, name):
    sensor_logger(tmp_path, **{name: (VALUES - GRAVITY) * G})
    assert_rows(read_rows(tmp_path / f"{name}.csv"), TIMES, VALUES - GRAVITY, notes=NO_GRAVITY)


def test_sensor_logger_without_acceleration(tmp_path):
    sensor_logger(tmp_path, Accelerometer=None, Gyroscope=VALUES)
    with pytest.raises(xc.InputError, match="no acceleration"):
        xc.read(tmp_path)
    with pytest.raises(NotARecordingError, match="gyroscope"):
        xc.read(tmp_path / "Gyroscope.csv")


def test_a_corrupt_zip_is_reported(tmp_path):
    sensor_logger(tmp_path / "a", TotalAcceleration=VALUES * G)
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        for file in (tmp_path / "a").iterdir():
            archive.write(file, file.name)
    path.write_bytes(path.read_bytes().replace(b",5.98,", b",5.99,"))
    rows = read_rows(path)
    np.testing.assert_allclose(rows.values[:200], VALUES[:200], atol=1e-6)
    assert any("zip file is corrupt" in sentence for sentence in rows.damage)


def beiwe(folder, factor=1.0):
    """Write three hours, in each of which the sensor was on for 30 s."""
    hours = [clock(rate=10, start=START + pd.Timedelta(hours=i)) for i in range(3)]
    for times in hours:
        rows = lines(
            times.asi8 // 10**6, stamps(times, "%Y-%m-%dT%H:%M:%S.{ms},unknown"), VALUES * factor
        )
        name = times[0].strftime("%Y-%m-%d %H_00_00+00_00.csv")
        save(folder / name, ["timestamp,UTC time,accuracy,x,y,z", *rows])
    return hours[0].append(hours[1:])


@pytest.mark.parametrize("factor", [1.0, G], ids=["iOS", "Android"])
def test_beiwe_folder_is_one_recording(tmp_path, factor):
    times = beiwe(tmp_path, factor)
    rows = read_rows(tmp_path)
    assert_rows(rows, times, np.tile(VALUES, (3, 1)))
    assert rows.header.utc_offset_seconds == 0
    assert xc.read(tmp_path).isel(axis=0).count() == 900


def test_a_bad_beiwe_file_costs_only_its_hour(tmp_path):
    times = beiwe(tmp_path)
    min(tmp_path.iterdir()).write_bytes(b"")
    rows = read_rows(tmp_path)
    np.testing.assert_array_equal(rows.time_ns, times.asi8[300:])
    assert "2024-03-24 09_00_00" in rows.damage[0]


def test_beiwe_gyroscope_is_not_taken_for_acceleration(tmp_path):
    beiwe(tmp_path / "gyro")
    with pytest.raises(NotARecordingError, match="accelerometer folder"):
        xc.read(tmp_path / "gyro")


def test_a_study_folder_is_not_one_recording(tmp_path):
    beiwe(tmp_path / "accelerometer")
    sensor_logger(tmp_path / "export", TotalAcceleration=VALUES * G)
    save(tmp_path / "metadata.csv", ["subject,age", "P01,50"])
    assert is_recording_folder(tmp_path / "accelerometer")
    assert is_recording_folder(tmp_path / "export")
    assert not is_recording_folder(tmp_path)
