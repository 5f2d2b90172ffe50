"""Any table: its columns, its times and its unit are found, or asked for."""

import gzip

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

VALUES, TIMES, SECONDS = walk(), clock(), np.arange(300) / 50
UNIX_NS = TIMES.asi8
HOUR = pd.Timedelta("1h")


@pytest.fixture
def table(tmp_path):
    def write(header, *columns, **options):
        head = [] if header is None else [header]
        return save(tmp_path / "table.csv", head + lines(*columns, **options))

    return write


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("time,x,y,z", 1),
        ("t,ax,ay,az", G),
        ("Time (s),Accel-X (g),Accel-Y (g),Accel-Z (g)", 1),
        ("time,gFx,gFy,gFz", 1),
        ("seconds,accX,accY,accZ", 1000),
        ("elapsed,X-axis [mg],Y-axis [mg],Z-axis [mg]", 1000),
        ("TIME,ACC_X_MS2,ACC_Y_MS2,ACC_Z_MS2", G),
        ("time,acc_x (m/s²),acc_y (m/s²),acc_z (m/s²)", G),
        ("time,accelerometerAccelerationX(G),accelerometerAccelerationY(G),"
         "accelerometerAccelerationZ(G)", 1),
        ("HEADER_TIME_STAMP,X_ACCELERATION_METERS_PER_SECOND_SQUARED,"
         "Y_ACCELERATION_METERS_PER_SECOND_SQUARED,Z_ACCELERATION_METERS_PER_SECOND_SQUARED", 1),
        ("Time (s),AccV,AccML,AccAP", 1),
        ("time,acc[0],acc[1],acc[2]", 1),
        ("time,Axis1,Axis2,Axis3", 1),
        ("Zeit,vorn,hoch,quer", 1),
        ("时间,前,上,右", G),
        (None, 1),
    ],
)  # fmt: skip
def test_axes_and_unit_are_found(table, header, factor):
    rows = read_rows(table(header, SECONDS, VALUES * factor))
    assert_rows(rows, SECONDS, VALUES)
    assert rows.header.locations == ("",)


@pytest.mark.parametrize(
    "header",
    [
        "gyro_x,gyro_y,gyro_z,acc_z,acc_y,acc_x,time",
        "gx,gy,gz,az,ay,ax,time",
        "Magnetometer X (uT),Magnetometer Y (uT),Magnetometer Z (uT),Z,Y,X,time",
        "x (deg/s),y (deg/s),z (deg/s),z (g),y (g),x (g),time",
        "userAcceleration.x,userAcceleration.y,userAcceleration.z,acc.z,acc.y,acc.x,time",
    ],
)
def test_other_sensors_are_passed_over(table, header):
    rows = read_rows(table(header, walk(seed=1) / 3, VALUES[:, ::-1], SECONDS))
    assert_rows(rows, SECONDS, VALUES)


def test_sensors_side_by_side_each_have_a_unit(table):
    hip = walk(seed=1)
    path = table(
        "activity,time_s,lw_x,lw_y,lw_z,lh_x,lh_y,lh_z", [1] * 300, SECONDS, VALUES, hip * G
    )
    acc = xc.read(path)
    assert list(acc.location.values) == ["lw", "lh"]
    np.testing.assert_allclose(acc.values[0], [VALUES.T, hip.T], atol=1e-6)


@pytest.mark.parametrize(
    ("header", "locations"),
    [
        (",Wrist,,,Hip,,\ntime,x,y,z,x,y,z", ("wrist", "hip")),
        ("time,l_x,l_y,l_z,r_x,r_y,r_z", ("l", "r")),
        ("time,x1,y1,z1,x2,y2,z2", ("1", "2")),
        ("time,hip_acc_x,hip_acc_y,hip_acc_z,hip_gyr_x,hip_gyr_y,hip_gyr_z", ("hip",)),
        ("time,x,y,z,gx,gy,gz", ("",)),
    ],
)
def test_sensors_are_named_by_their_columns(table, header, locations):
    assert read_rows(table(header, SECONDS, VALUES, VALUES)).header.locations == locations


def test_gravity_in_columns_of_its_own_is_added_back(table):
    header = "t,gravity.x,gravity.y,gravity.z,userAcc.x,userAcc.y,userAcc.z"
    gravity = np.tile([0, -0.9, 0.4], (300, 1))
    assert_rows(read_rows(table(header, SECONDS, gravity, VALUES - gravity)), SECONDS, VALUES)


@pytest.mark.parametrize(
    ("header", "separator"),
    [
        ("# time x y z", " "),
        ("  time   x   y   z", "   "),
        (";Title,logger\n;Headers, time,Ax,Ay,Az", ","),
        ("Axis,x,y,z\nGain,1,1,1\n\ntime,x,y,z", ","),
        ("sep=|\ntime|x|y|z\nCAL|CAL|CAL|CAL\ns|g|g|g", "|"),
    ],
)
def test_what_stands_above_the_rows(table, header, separator):
    assert_rows(read_rows(table(header, SECONDS, VALUES, separator=separator)), SECONDS, VALUES)


@pytest.mark.parametrize("cell", ["1.71127E+12", "2024-03-24"])
def test_a_time_that_stands_still_gives_way_to_the_rate(table, cell):
    path = table("timestamp,x,y,z", [cell] * 300, VALUES)
    with pytest.raises(xc.InputError, match="same in all the first rows"):
        xc.read(path)
    assert_rows(read_rows(path, rate=50), SECONDS, VALUES)


def test_thousands_marks_are_asked_about(table):
    in_mg = np.char.replace([[f"{v:,.0f}" for v in row] for row in VALUES * 1000], ",", ".")
    path = table("x;y;z", in_mg, separator=";")
    with pytest.raises(xc.InputError, match="decimals or thousands"):
        xc.read(path, rate=50)
    assert_rows(read_rows(path, rate=50, decimal=","), SECONDS, VALUES)


def test_an_axis_without_numbers_is_refused(table):
    with pytest.raises(xc.InputError, match=r"No row has three numbers.*'0.5 g'"):
        xc.read(table("time,x,y,z", SECONDS, VALUES[:, :2], ["0.5 g"] * 300))


def test_options_override_each_guess(table):
    path = table("time,x,y,z,tick,a,b,c", SECONDS * 2, walk(seed=1), SECONDS * 1000, VALUES * G)
    options = {"time_column": "tick", "time_format": "ms", "units": "m/s2"}
    rows = read_rows(path, axis_columns={"hip": ["a", "b", 7]}, **options)
    assert_rows(rows, SECONDS, VALUES)
    assert rows.header.locations == ("hip",)


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y-%m-%d %H:%M:%S:{ms}",
        '"%Y-%m-%d %H:%M:%S,{ms}"',
        "%Y/%m/%d %H:%M:%S.{ms}",
        "%d/%m/%Y %H:%M:%S.{ms}",
        "%m/%d/%y %I:%M:%S.{ms} %p",
        "%d.%m.%Y %H:%M:%S.{ms}",
        "%d-%b-%Y %H:%M:%S.{ms}",
        '"%a, %B %d, %Y %H:%M:%S.{ms}"',
        "%Y%m%dT%H%M%S.{ms}",
        "%Y%m%d%H%M%S.{ms}",
        "%Y-%m-%d_%H-%M-%S.{ms}",
    ],
)
def test_spellings_of_a_stamp(table, pattern, small_blocks):
    rows = read_rows(table("when,x,y,z", stamps(TIMES, pattern), VALUES))
    assert_rows(rows, TIMES, VALUES)
    assert rows.header.utc_offset_seconds is None


@pytest.mark.parametrize(
    ("counts", "offset"),
    [
        (UNIX_NS / 1e9, 0),
        (UNIX_NS // 10**6, 0),
        (UNIX_NS // 10**3, 0),
        (UNIX_NS, 0),
        (UNIX_NS / 86400e9 + 25569, None),
        (UNIX_NS / 86400e9 + 719529, None),
    ],
    ids=["s", "ms", "us", "ns", "excel", "matlab"],
)
def test_counts_that_are_dates(table, counts, offset):
    rows = read_rows(table("timestamp,x,y,z", counts, VALUES))
    assert_rows(rows, TIMES, VALUES, late_ns=10_000)
    assert rows.header.utc_offset_seconds == offset


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("time", SECONDS + 500),
        ("time_ms", SECONDS * 1e3),
        ("time", SECONDS * 1e6),
        ("timestamp", np.arange(300) * 20_000_000 + 49105962326000),
        ("timestamp", np.arange(300) * 20_000_000 + 1_500_000_000_000),
        ("SampleTimeFine", np.arange(300) * 20_000 + 1_500_000_000),
        ("time (min)", SECONDS / 60),
        ("time", [str(time - START) for time in TIMES]),
        ("time", stamps(clock(start="2024-03-24 23:59:57"), "%H:%M:%S.{ms}")),
        ("time", stamps(clock(start="2024-03-24 09:59:57"), "%M:%S.{ms}")),
    ],
)
def test_elapsed_times(table, name, cells):
    assert_rows(read_rows(table(f"{name},x,y,z", cells, VALUES)), SECONDS, VALUES)


def test_date_and_time_in_two_columns(table):
    times = clock(start="2024-03-24 23:59:57")
    path = table("Date,Time,x,y,z", stamps(times, "%d/%m/%Y,%H:%M:%S.{ms}"), VALUES)
    assert_rows(read_rows(path), times, VALUES)


def test_the_finest_column_of_times_wins(table):
    path = table("date,time_ms,x,y,z", stamps(TIMES, "%Y-%m-%d %H:%M"), SECONDS * 1000, VALUES)
    assert_rows(read_rows(path), SECONDS, VALUES)


@pytest.mark.parametrize("pattern", ["%Y-%m-%d %H:%M:%S.%f%z", "%d.%m.%Y %H:%M:%S.{ms} %z"])
def test_a_change_of_offset_leaves_no_gap(table, pattern):
    utc = clock(start="2024-03-31 00:59:57")
    local = utc.tz_localize("UTC").tz_convert("Europe/Berlin")
    rows = read_rows(table("time,x,y,z", stamps(local, pattern), VALUES))
    assert_rows(rows, utc + HOUR, VALUES)
    assert rows.header.utc_offset_seconds == 3600


@pytest.mark.parametrize(
    ("time_format", "start"),
    [
        ("day-first", "2024-04-03"),
        ("month-first", "2024-03-04"),
        ("%d/%m/%Y %H:%M:%S.%f", "2024-04-03"),
    ],
)
def test_day_or_month_first_is_asked_for(table, time_format, start):
    path = table("time,x,y,z", stamps(TIMES, "03/04/2024 00:00:%S.{ms}"), VALUES)
    with pytest.raises(xc.InputError, match=r"table.csv.*'03/04/2024'.*day-first"):
        xc.read(path)
    assert_rows(read_rows(path, time_format=time_format), clock(start=start), VALUES)


@pytest.mark.parametrize("date", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("start", ["2024-04-03 23:59:57", "2024-04-04 23:59:57"])
def test_midnight_shows_day_from_month(table, date, start, small_blocks):
    times = clock(start=start)
    path = table("time,x,y,z", stamps(times, date + " %H:%M:%S.{ms}"), VALUES)
    assert_rows(read_rows(path), times, VALUES)


@pytest.mark.parametrize("header", ["x,y,z", None, "sample,x,y,z", ",x,y,z", ",0,1,2"])
def test_without_times_the_rate_is_needed(table, header):
    numbers = [range(300)] if header and header.count(",") == 3 else []
    path = table(header, *numbers, VALUES)
    with pytest.raises(xc.InputError, match="rate"):
        xc.read(path)
    assert_rows(read_rows(path, rate=50), SECONDS, VALUES)


def test_without_gravity_the_unit_is_needed(table):
    # In m/s², this has the magnitude that gravity has in g.
    moving = (VALUES - VALUES.mean(axis=0)) * 0.4
    path = table("time,x,y,z", SECONDS, moving * G)
    with pytest.raises(xc.InputError, match="If gravity was removed, give units"):
        xc.read(path)
    assert_rows(read_rows(path, units="m/s2"), SECONDS, moving, notes=NO_GRAVITY)


@pytest.mark.parametrize(
    ("header", "factor", "options", "message"),
    [
        ("time,x (g),y (g),z (g)", G, {}, "states a unit in which gravity is 1,"),
        ("time,x,y,z", 256, {}, "counts"),
        ("time,x,y,z", G, {"units": "g"}, "look like m/s²"),
        ("time,x,y,z", 1, {"units": "furlongs"}, "known units"),
        ("time,x,y,z", 1, {"time_column": "when"}, "'when', but the table has the columns 'time'"),
        ("time,x,y,z", 1, {"axis_columns": ["x", "y"]}, "three different columns"),
        ("time,x,y,z", 1, {"time_format": "weeks"}, "time_format='weeks' is unknown"),
        ("time,x,y,z", 1, {"time_format": "%Y-%m-%d"}, "does not fit"),
        ("time,x,y,z", 1, {"separator": "ab"}, "one character"),
        ("time,x,y,z", 1, {"decimal": ";"}, "not a decimal mark"),
        ("time,x,y,z", 1, {"encoding": "klingon"}, "unknown"),
    ],
)
def test_errors_name_the_cause(table, header, factor, options, message):
    with pytest.raises(xc.InputError, match=message):
        read_rows(table(header, SECONDS, VALUES * factor), **options)


@pytest.mark.parametrize(
    "text",
    [
        "subject,age,height,weight\n" + "".join(f"P{i},{30 + i},1.7{i},70\n" for i in range(9)),
        "subject,start,end,activity\nP1,0,10,walk\nP1,10,20,sit\nP2,0,15,walk\n",
        "file,subject,location\na.cwa,P1,wrist\n",
        "\n".join(["time,gyro_x,gyro_y,gyro_z", *lines(SECONDS, VALUES)]),
        "\n".join(["time,x,y,temperature", *lines(SECONDS, VALUES)]),
        pytest.param("\n".join([",".join(["1.5"] * 3000)] * 3), id="a row for each axis"),
        "Notes\n\nThe sensor of P01 fell off on day 2.\n",
        "<html><body>1,2,3</body></html>",
    ],
)
def test_other_files_are_no_recordings(tmp_path, text):
    with pytest.raises(NotARecordingError):
        read_rows(save(tmp_path / "other.csv", [text]))


def test_rows_of_several_subjects_are_refused(table):
    path = table("subject,time,x,y,z", ["A"] * 150 + ["B"] * 150, SECONDS, VALUES)
    with pytest.raises(xc.InputError, match="'subject' holds both 'A' and 'B'"):
        xc.read(path)


@pytest.mark.parametrize("as_index", [False, True])
@pytest.mark.parametrize(
    "times", [TIMES, TIMES.as_unit("ms"), TIMES - START, SECONDS, stamps(TIMES)], ids=type
)
def test_parquet(tmp_path, times, as_index):
    frame = pd.DataFrame(VALUES.astype("float32"), columns=list("xyz")).assign(time=times)
    frame = frame.set_index("time").rename_axis(None) if as_index else frame
    frame.to_parquet(tmp_path / "a.parquet", row_group_size=120)
    rows = read_rows(tmp_path / "a.parquet")
    has_clock = isinstance(times, pd.DatetimeIndex | list)
    assert_rows(rows, TIMES if has_clock else SECONDS, VALUES)
    assert rows.header.format == "Parquet"


def test_parquet_keeps_its_zone_even_gzipped(tmp_path):
    frame = pd.DataFrame(VALUES, TIMES.tz_localize("Asia/Kolkata"), list("xyz"))
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(frame.to_parquet()))
    rows = read_rows(path)
    assert_rows(rows, TIMES, VALUES)
    assert (rows.header.timezone, rows.header.utc_offset_seconds) == ("Asia/Kolkata", 19800)
