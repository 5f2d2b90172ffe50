"""Vendors' tables written from their descriptions, and tables in other containers than text."""

import io
import json
import shutil
import unicodedata
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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
from tests.tables.test_saved_forms import EDITS, spoiled
from tests.tables.workbooks import save_workbook
from xcadence._readers.base import NotARecordingError
from xcadence._readers.registry import is_recording_folder
from xcadence._readers.tables.small_table import read_records

VALUES, TIMES, SECONDS, ROWS = walk(), clock(), np.arange(300) / 50, np.arange(300)
MOVING = VALUES - [0, -0.9, 0.4]
IN_M_S2, COUNTS = (VALUES * G).round(6), np.rint(VALUES * 64).astype(int)
FRAME = pd.DataFrame(VALUES, columns=list("xyz")).assign(time=TIMES)


def tabbed(*columns):
    return lines(*columns, separator="\t")


def e4(start):
    return [", ".join([start] * 3), "50.000000, 50.000000, 50.000000", *lines(COUNTS)]


def dot(start):
    title = ["sep=,", "DeviceTag:,Ann", "OutputRate:,50Hz", f"StartTime: ,{start}", "© Movella", ""]
    ticks = (ROWS - 100) * 20_000 % 2**32
    return [*title, "PacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z", *lines(ROWS, ticks, IN_M_S2)]


XSENS = "PacketCounter\tSampleTimeFine\tAcc_X\tAcc_Y\tAcc_Z"
COUNTED = tabbed((ROWS - 100) % 2**16, [""] * 300, IN_M_S2)
#: Each vendor's lines, with the times, the offset in hours and the options that they need.
VENDORS = {
    "Empatica E4: Unix": (e4(f"{START.timestamp():.6f}"), TIMES, 0, {}),
    "Empatica E4: dated": (e4(str(START)), TIMES, 0, {}),
    "Empatica E4: saved again": (
        ["sep=;", *['"1,7112726000E+09";' * 3, "", '"50";' * 3], *lines(COUNTS, separator=";")],
        TIMES, 0, {},
    ),
    "Movella DOT: iOS": (dot("2024-03-24 09:30:00.000 +0100"), TIMES, 1, {}),
    "Movella DOT: Android": (dot("2024-03-24_09:30:00_000 GMT+8"), TIMES, 8, {}),
    "Movella DOT: abbreviation": (dot("2024-03-24_09:30:00_000 WEST"), TIMES, None, {}),
    "Xsens: stated": (["// Update Rate: 50.0Hz", XSENS, *COUNTED], SECONDS, None, {"rate": 25}),
    "Xsens: worded rate": (["Recorded at 50 Hz", XSENS, *COUNTED], SECONDS, None, {}),
    "Xsens: other order": (
        ["ACC_X\tACC_Y\tACC_Z\tSAMPLETIMEFINE", *tabbed(IN_M_S2, ROWS * 200)], SECONDS, None, {},
    ),
    "Xsens: ticks": (["// MTw", XSENS, *tabbed(ROWS, ROWS * 200, IN_M_S2)], SECONDS, None, {}),
    "x-IMU": (
        ["Packet number,Accelerometer X (g),Accelerometer Y (g),Accelerometer Z (g)",
         *lines(ROWS * 3 // 2, VALUES)], SECONDS, None, {"rate": 50},
    ),
    "MetaWear": (
        ["epoc (ms),timestamp (-0700),elapsed (s),x-axis (g),y-axis (g),z-axis (g)",
         *lines(TIMES.asi8 // 10**6 + 25_200_000, stamps(TIMES, "%Y-%m-%dT%H.%M.%S.{ms}"), SECONDS,
                VALUES)], TIMES, -7, {},
    ),
    "GCDC": (
        [";Title, http://www.gcdataconcepts.com, X16", ";Start_time, 2024-03-24, 09:29:59.500",
         ";SampleRate, 50,Hz", ";Time, Ax, Ay, Az", *lines(SECONDS + 0.5, COUNTS * 16),
         "; 6 stopping logging"], TIMES, None, {"counts_per_g": 1024},
    ),
    "WISDM": (
        [f"1600,A,{row};" for row in lines(12 * 10**14 + ROWS * 20_000_000, IN_M_S2)],
        SECONDS, None, {},
    ),
    "Physics Toolbox": (
        ["time,ax,ay,az,gFx,gFy,gFz", *lines(SECONDS, MOVING * G, VALUES)], SECONDS, None, {},
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", VENDORS)
def test_a_vendors_table(tmp_path, name):
    written, times, hours, options = VENDORS[name]
    rows = read_rows(save(tmp_path / "a.csv", written, newline="\r\n"), **options)
    assert_rows(rows, times, VALUES, atol=1 / 64)
    assert rows.header.format == name.partition(":")[0]
    assert rows.header.utc_offset_seconds == (hours and hours * 3600)


@pytest.mark.parametrize("header", ["time,ax,ay,az", "time,ax,ay,az,atotal"])
def test_physics_toolbox_without_gravity_needs_no_unit(tmp_path, header):
    total = [np.linalg.norm(MOVING, axis=1)] * ("atotal" in header)
    rows = read_rows(save(tmp_path / "a.csv", [header, *lines(SECONDS, MOVING * G, *total)]))
    assert_rows(rows, SECONDS, MOVING, notes=NO_GRAVITY)


def test_gcdc_counts_are_not_taken_for_mg(tmp_path):
    with pytest.raises(xc.InputError, match="probably 1024"):
        xc.read(save(tmp_path / "a.csv", VENDORS["GCDC"][0]))


def test_an_e4_session_is_one_recording_but_a_study_is_not(tmp_path):
    session = save(tmp_path / "P01" / "ACC.csv", e4(str(START))).parent
    save(session / "EDA.csv", ["1711272600.0", "4.0", "0.1"])
    for path in (session, tmp_path / shutil.make_archive(session, "zip", session)):
        assert_rows(read_rows(path), TIMES, COUNTS / 64)
    save(session / "P02_ACC.csv", e4(str(START)))
    assert not is_recording_folder(session)


def test_sensor_loggers_watch_is_read_if_the_phone_was_not(tmp_path):
    save(tmp_path / "Metadata.csv", ["device name,platform", "Phone,ios"])
    names = ["time,seconds_elapsed", *(s + a for s in ("gravity", "acceleration") for a in "XYZ")]
    written = lines(TIMES.asi8, SECONDS, VALUES - MOVING, MOVING)
    save(tmp_path / "WristMotion.csv", [",".join(names), *written])
    assert_rows(read_rows(tmp_path), TIMES, VALUES)


def as_npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def as_feather(frame):
    frame.to_feather(stream := io.BytesIO(), chunksize=120, compression="uncompressed")
    return stream.getvalue()


def xyz(values):
    return dict(zip("xyz", values.tolist(), strict=True))


RECORDS = [{"timestamp": t, **xyz(row)} for t, row in zip(SECONDS.tolist(), VALUES, strict=True)]
MOTION = [
    {"t": t, "userAcceleration": xyz(row), "gravity": xyz(np.array([0, -0.9, 0.4]))}
    for t, row in zip(SECONDS.tolist(), MOVING, strict=True)
]
PACKETS = [
    {"ArrayAcc": [xyz(row) for row in IN_M_S2[k : k + 4]], "Timestamp": 5000 + 20 * k}
    for k in range(0, 300, 4)
]
CONTAINERS = {
    "feather": as_feather(FRAME),
    "npy of records": as_npy(np.rec.fromarrays([TIMES.values, *VALUES.T], names="time,x,y,z")),
    "npy with a vendor's names": as_npy(
        np.rec.fromarrays([ROWS * 20_000, *VALUES.T], names="SampleTimeFine,Acc_X,Acc_Y,Acc_Z")
    ),
    "npy of rows": as_npy(np.c_[SECONDS, VALUES].astype(">f8")),
    "npy of columns": as_npy(np.ascontiguousarray(np.c_[SECONDS, VALUES].T)),
    "JSON list": json.dumps(RECORDS).encode(),
    "JSON of text": json.dumps(
        [{k: str(v) for k, v in r.items()} for r in RECORDS], indent=1
    ).encode("utf-16"),
    "JSON lines": "\n".join(map(json.dumps, RECORDS)).encode(),
    "JSON after a gyroscope": json.dumps(
        {"gyro": RECORDS[::-1], "rate": np.nan, "accel": RECORDS}
    ).encode(),
    "JSON with gravity": json.dumps(MOTION).encode(),
    "JSON packets": json.dumps({"Meas": {"Acc": PACKETS}}).encode(),
    "JSON packets by line": "\n".join(json.dumps({"Body": each}) for each in PACKETS).encode(),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_container(tmp_path, name):
    (path := tmp_path / "a").write_bytes(CONTAINERS[name])
    acc = xc.read(path)
    assert acc.time.values[1] == np.timedelta64(20, "ms")
    np.testing.assert_allclose(acc.values[0, 0].T, VALUES, atol=1e-6)


@pytest.mark.parametrize("name", ["npy of records", "JSON list", "JSON packets"])
def test_a_cut_container_gives_what_came_before(tmp_path, name):
    (path := tmp_path / "a").write_bytes(CONTAINERS[name][:-1000])
    with pytest.warns(xc.DataWarning, match="cut short"):
        values = xc.read(path).values[0, 0].T
    assert 250 < len(values) < 300
    np.testing.assert_allclose(values, VALUES[: len(values)], atol=1e-6)


@pytest.mark.parametrize(
    "content",
    [
        b'{"name": "study", "gain": {"x": 1, "y": 1, "z": 1}}',
        as_npy(ROWS),
        as_npy(np.array([{}], object)),
    ],
    ids=["settings", "one column", "pickle"],
)
def test_other_containers_are_no_recordings(tmp_path, content):
    (path := tmp_path / "a").write_bytes(content)
    with pytest.raises(NotARecordingError):
        xc.read(path)


SHEET = [["Walk of P01"], [], ["x", "y", "z", "time"], *FRAME.itertuples(index=False)]


def test_a_workbook_gives_its_first_recording_and_names_the_others(tmp_path):
    sheets = {"Notes": [["age", 50], ["height", 170]], "Hip": SHEET, "Wrist": SHEET}
    rows = read_rows(save_workbook(tmp_path / "a.xlsx", sheets))
    assert_rows(rows, TIMES, VALUES, notes=["'Hip' was read, and not 'Wrist'"])


def test_a_workbook_with_a_far_cell_is_refused_before_it_is_loaded(tmp_path):
    with pytest.raises(xc.InputError, match="XFD1048576"):
        xc.read(save_workbook(tmp_path / "a.xlsx", {"Hip": SHEET}, dimension="A1:XFD1048576"))


def test_phyphox_workbook(tmp_path):
    names = ["Time (s)", *(f"Acceleration {axis} (m/s^2)" for axis in "xyz")]
    events = [["event", "experiment time", "system time"], ["START", 0, START.timestamp()]]
    sheets = {"Raw Data": [names, *np.c_[SECONDS, IN_M_S2]], "Metadata Time": events}
    assert_rows(read_rows(save_workbook(tmp_path / "a.xlsx", sheets)), TIMES, VALUES)


def test_a_workbook_serves_as_annotations_and_as_a_manifest(tmp_path):
    decomposed = unicodedata.normalize("NFD", "José")
    labels = [["Subject", "Start", "End", "Activity"], [7, TIMES[0], TIMES[50], "walk"]]
    files = [["file", "subject", "arm"], [f"{decomposed}.cwa", decomposed, 1]]
    path = save_workbook(tmp_path / "a.xlsx", {"Files": files, "Labels": labels})
    assert xc.read_annotations(path).to_numpy().tolist() == [["7", TIMES[0], TIMES[50], "walk"]]
    records = read_records(path, ["file", "subject"])
    assert records.to_numpy().tolist() == [[f"{decomposed}.cwa", "José", "1"]]


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    book = save_workbook(tmp_path_factory.mktemp("spoiled") / "a", {"Hip": SHEET[:40]})
    texts = ["\n".join(written[:40]).encode() for written, *_ in VENDORS.values()]
    return book, [book.read_bytes(), *texts, *CONTAINERS.values()]


@settings(max_examples=100)
@given(st.data(), EDITS)
def test_any_damage_gives_data_or_an_input_error(sound_files, data, edits):
    path, contents = sound_files
    path.write_bytes(spoiled(contents[data.draw(st.integers(0, len(contents) - 1))], edits))
    with suppress(xc.InputError):
        assert not np.isinf(read_rows(path).sensors).any()
