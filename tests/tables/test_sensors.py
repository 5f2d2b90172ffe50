"""The right columns on the right scale: counts, gravity, empty cells and other sensors."""

import numpy as np
import pytest

import xcadence as xc
from tests.tables.support import NO_GRAVITY, G, assert_rows, clock, lines, read_rows, save, walk
from xcadence._readers.base import NotARecordingError

VALUES, TIMES, SECONDS = walk(), clock(), np.arange(300) / 50
GRAVITY = np.tile([0, -0.9, 0.4], (300, 1))


@pytest.fixture
def table(tmp_path):
    def write(header, *columns, name="table.csv"):
        return save(tmp_path / name, [header] * bool(header) + lines(*columns))

    return write


@pytest.mark.parametrize("per_g", [64, 256, 512, 2048, 8192])
@pytest.mark.parametrize("options", [{}, {"units": "mg"}, {"counts_per_g": 1000}], ids=str)
def test_counts_need_their_scale(table, per_g, options):
    path = table("time,x,y,z", SECONDS, np.rint(VALUES * per_g).astype(int))
    with pytest.raises(xc.InputError, match=f"counts_per_g.*probably {per_g}"):
        xc.read(path, **options)
    assert_rows(read_rows(path, counts_per_g=per_g), SECONDS, VALUES, atol=1 / per_g)


@pytest.mark.parametrize(("factor", "units"), [(1, "mg"), (1, "m/s2"), (G, "mg")])
def test_a_unit_that_gravity_contradicts_is_refused(table, factor, units):
    with pytest.raises(xc.InputError, match="Give their true unit"):
        xc.read(table("time,x,y,z", SECONDS, VALUES * factor), units=units)


def test_counts_near_a_thousand_to_the_g_are_mg_only_with_a_word(table):
    counts = np.rint(VALUES * 1100).astype(int)
    path = table("time,x,y,z", SECONDS, counts)
    assert_rows(read_rows(path), SECONDS, counts / 1000, notes=["give counts_per_g"])


def test_whole_mg_without_gravity_are_no_counts(table):
    in_mg = np.rint((VALUES - GRAVITY) * 1000).astype(int)
    rows = read_rows(table("time,x,y,z", SECONDS, in_mg), units="mg")
    assert_rows(rows, SECONDS, VALUES - GRAVITY, notes=NO_GRAVITY)


def test_a_stated_unit_is_believed_of_a_swinging_hand(table):
    # The pull of the swing is steady, and in m/s² it is as large as gravity is in g.
    swing = (VALUES - GRAVITY) * 1.5 + [0, 0.2, 0]
    rows = read_rows(table("time,x (m/s^2),y (m/s^2),z (m/s^2)", SECONDS, swing * G))
    assert_rows(rows, SECONDS, swing, notes=NO_GRAVITY)


@pytest.mark.parametrize(
    ("acceleration", "gravity"),
    [
        (VALUES - GRAVITY, GRAVITY),
        ((VALUES - GRAVITY) * G, GRAVITY * G),
        (VALUES, GRAVITY),
        (VALUES, GRAVITY * G),
    ],
    ids=["removed", "removed, in m/s2", "included", "included, beside m/s2"],
)
def test_gravity_is_added_only_where_it_is_lacking(table, acceleration, gravity):
    path = table("t,gravX,gravY,gravZ,accX,accY,accZ", SECONDS, gravity, acceleration)
    assert_rows(read_rows(path), SECONDS, VALUES)


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("time,X Axis (a.u.),Y Axis (a.u.),Z Axis (a.u.)", "a.csv"),
        ("time,x [uT],y [uT],z [uT]", "a.csv"),
        ("time,Bx,By,Bz", "a.csv"),
        ("time,x,y,z", "P01_Magnetometer.csv"),
        (None, "data_1600_gyro_phone.txt"),
    ],
)
def test_another_sensor_is_not_taken_for_acceleration(table, header, name):
    path = table(header, SECONDS, VALUES, name=name)
    with pytest.raises(NotARecordingError, match="axis_columns"):
        xc.read(path)
    assert_rows(read_rows(path, axis_columns=[1, 2, 3]), SECONDS, VALUES)


@pytest.mark.parametrize(
    "columns",
    [
        ([1600] * 300, ["A"] * 300, SECONDS, VALUES),
        ([7] * 300, [1] * 150 + [2] * 150, SECONDS, VALUES),
        (SECONDS, [1600] * 300, VALUES),
        (range(300), SECONDS, VALUES),
        (SECONDS, VALUES[:, :2], [f"{z};" for z in VALUES[:, 2]]),
    ],
    ids=["subject", "subject and activity", "after the time", "row numbers", "semicolons"],
)
def test_without_a_header_codes_are_no_axes(table, columns):
    assert_rows(read_rows(table(None, *columns)), SECONDS, VALUES)


def test_a_sensor_that_lacks_a_column_is_named(table):
    path = table("time,wrist_x,wrist_y,wrist_z,hip_x,hip_z", SECONDS, VALUES, VALUES[:, :2])
    assert_rows(read_rows(path), SECONDS, VALUES, notes=["'hip_x' and 'hip_z' have no y"])


@pytest.mark.parametrize("cells", ["hr,,,", "gyroscope,9,9,9"])
def test_another_sensors_rows_are_absent(tmp_path, cells):
    written = lines(SECONDS, ["accelerometer"] * 300, VALUES)
    for row in range(290, 0, -10):
        written.insert(row, f"{SECONDS[row] - 0.007:.3f},{cells}")
    path = save(tmp_path / "a.csv", ["time,sensor,x,y,z", *written])
    with pytest.warns(xc.DataWarning, match="treated as absent: 29|Only the rows of"):
        acc = xc.read(path)
    assert acc.time.values[1] == np.timedelta64(20, "ms")
    np.testing.assert_allclose(acc.values[0, 0].T, VALUES, atol=1e-6)
