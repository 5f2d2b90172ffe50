"""A wear diary, applied to results whose every frame is worn and has one step."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xcadence as xc
from tests.lazy import nothing_computed
from xcadence._study.diary import apply_diary
from xcadence._study.diary_file import read_diary

HOUR = 360  # frames of 10 s


def make_result(starts=("2025-06-20",), subjects=("A",), hours=48, timezone="", **coords):
    dims, shape = ("subject", "location", "time"), (len(subjects), 2, hours * HOUR)
    values = {"cadence": 0.1, "steps": 1.0, "confidence": 0.9, "worn": True, "walking": True}
    coords |= {"start": pd.to_datetime(list(starts)), "timezone": [timezone] * len(subjects)}
    return xr.Dataset(
        {name: (dims, np.full(shape, value)) for name, value in values.items()},
        {
            "subject": list(subjects),
            "location": ["wrist", "Left Hip"],
            "time": np.arange(shape[-1]) * np.timedelta64(10, "s"),
            **{name: ("subject", np.array(each)) for name, each in coords.items()},
        },
    )


def worn_hours(result):
    assert (result["steps"] == result["worn"]).all()
    assert (result["cadence"].notnull() == result["worn"]).all()
    return (result["worn"].sum("time") / HOUR).values.tolist()


def diary(*rows, columns=("subject", "start", "end")):
    return pd.DataFrame(rows, columns=list(columns))


@given(st.lists(st.tuples(st.integers(0, 47), st.integers(1, 30), st.booleans()), min_size=1))
def test_the_rule_matches_a_plain_loop(rows):
    zero, expected = pd.Timestamp("2025-06-20"), np.full(48, not any(row[2] for row in rows))
    for first, length, worn in sorted(rows, key=lambda row: not row[2]):
        expected[first : first + length] = worn
    times = [
        (zero + pd.Timedelta(hours=a), zero + pd.Timedelta(hours=a + n), w) for a, n, w in rows
    ]
    lazy = make_result()
    lazy = lazy.assign({name: lazy[name].variable.chunk({"time": 7000}) for name in lazy})
    with nothing_computed():
        result = apply_diary(lazy, diary(*times, columns=["start", "end", "worn"]))
    np.testing.assert_array_equal(result["worn"][0, 1], expected.repeat(HOUR))


def test_times_are_on_the_wall_clock_after_the_clocks_change():
    result = make_result(["2025-10-25 12:00"], timezone="Europe/London")
    applied = apply_diary(result, diary(("A", "2025-10-26 10:00", "2025-10-26 11:00")))
    assert np.flatnonzero(applied["worn"][0, 0])[[0, -1]].tolist() == [23 * HOUR, 24 * HOUR - 1]
    whole_day = apply_diary(result, diary(("A", "2025-10-26", "2025-10-26")))
    assert worn_hours(whole_day) == [[25, 25]]
    in_utc = apply_diary(result, diary(("A", "2025-10-25T14:00Z", "2025-10-25T17:00+01:00")))
    assert np.flatnonzero(in_utc["worn"][0, 0])[[0, -1]].tolist() == [3 * HOUR, 5 * HOUR - 1]


def test_a_row_may_name_one_sensor_and_leave_a_time_open():
    rows = diary(
        ("A", "left_hip", "2025-06-21", None), columns=["subject", "location", "start", "end"]
    )
    assert worn_hours(apply_diary(make_result(), rows)) == [[48, 24]]


def test_a_participants_rows_go_to_the_visits_that_they_overlap():
    result = make_result(
        ["2025-06-20", "2025-09-01"], ["A_1", "A_2"], participant=["A", "A"], visit=["1", "2"]
    )
    assert worn_hours(apply_diary(result, diary(("A", "2025-09-02", "2025-09-02")))) == [
        [48, 48],
        [24, 24],
    ]
    rows = diary(("A", 1, "", "2025-06-20 06:00"), columns=["subject", "visit", "start", "end"])
    assert worn_hours(apply_diary(result, rows)) == [[6, 6], [48, 48]]


def test_a_row_for_a_visit_that_is_not_there_leaves_the_other_alone():
    result = make_result(subjects=["A_1"], participant=["A"], visit=["1"])
    with pytest.warns(xc.DataWarning, match="outside the recording"):
        applied = apply_diary(result, diary(("A", "2025-09-02", "2025-09-02")))
    assert worn_hours(applied) == [[48, 48]]


def test_the_result_keeps_its_form_and_missing_data_stay_missing():
    result = xc.with_clock(make_result().isel(subject=0)).transpose()
    result["steps"][:10], result["worn"][:10] = np.nan, False
    applied = apply_diary(result, diary(("A", "2025-06-21", "2025-06-21")))
    assert applied["steps"].dims == ("time", "location")
    assert applied["steps"].count() == result["steps"].count()
    assert applied["steps"].sum() == 2 * 24 * HOUR


@pytest.mark.parametrize(
    "text",
    [
        "subject,start,end,worn\nA,2025-06-20 22:00,2025-06-21 07:00,false\n",
        "Wear diary\n\nParticipant;Start;End;Worn\nA;20.06.2025 22:00;21.06.2025 07:00;No\n",
        "id,from,to,worn\nA,6/20/2025 10:00 PM,6/21/2025 7:00 AM,0\n",
        "subject,date,start,end,worn\nA,2025-06-20,22:00,7:00,FALSE\n",
        "id,start date,start time,end date,end time,worn\nA,20/06/2025,22:00,21/06/2025,07:00,n",
    ],
)
def test_a_file_gives_the_same_however_it_is_written(text, tmp_path):
    (path := tmp_path / "diary.csv").write_text(text)
    table = read_diary(path)
    assert table["start"].tolist() == [pd.Timestamp("2025-06-20 22:00")]
    assert worn_hours(apply_diary(make_result(), path)) == [[39, 39]]
    table.to_csv(path, index=False, date_format="%Y-%m-%d %H:%M:%S")
    assert read_diary(path).to_numpy().tolist() == table.to_numpy().tolist()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("A", "01/02/2025 09:00", "03/02/2025 09:00"), "such as 2025-06-01 09:00"),
        (("A", "2025-06-21 09:00", "2025-06-20 09:00"), "row 0 ends before it starts"),
        (("A", "2025-06-31 09:00", "2025-07-01 09:00"), "no date and time as its start"),
        (("A", "09:00", "17:00"), "without a date"),
        (("A", 45828.5, 45829), "the number"),
        (("B", "2025-06-20", "2025-06-20"), "names B, but the result has the subjects A"),
    ],
)
def test_a_faulty_row_is_refused(row, message):
    with pytest.raises(xc.InputError, match=message):
        apply_diary(make_result(), diary(row))


def test_a_result_without_a_start_is_refused():
    with pytest.raises(xc.InputError, match="start of 'A' is unknown"):
        apply_diary(make_result([None]), diary(("A", "2025-06-20", "2025-06-20")))


def test_nothing_is_left_unused_without_a_word():
    day = ("2025-06-20", "2025-06-20")
    with pytest.warns(xc.DataWarning, match="names Z"):
        assert worn_hours(apply_diary(make_result(), diary(("A", *day), ("Z", *day)))) == [[24, 24]]
    with pytest.warns(xc.DataWarning, match="1 row outside the recording"):
        apply_diary(make_result(), diary(("A", "2024-06-20", "2024-06-21")))
    with pytest.warns(xc.DataWarning, match="reason.*add a column worn"):
        read_diary(diary((*day, "swim"), columns=["start", "end", "reason"]))
