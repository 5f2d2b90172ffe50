"""Labels, as intervals or in every row."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import xcadence as xc
from tests.tables.support import START, clock, lines, save, stamps, walk
from xcadence._readers.base import ReadOptions
from xcadence._readers.labels.annotations import label_intervals

ZERO, SECOND = pd.Timedelta(0), pd.Timedelta("1s")
RIGHT = [(0, 90, "walking"), (90, 150, "stairs up")]
LABELS = ["walk"] * 100 + [""] * 50 + ["sit"] * 150
RUNS = [(0, 2, "walk"), (3, 6, "sit")]


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: xc.read_annotations(save(tmp_path / "a.csv", [text]), **options)


def triples(table, origin=ZERO):
    start, end = ((table[name] - origin) / SECOND for name in ("start", "end"))
    return list(zip(start.round(6), end.round(6), table.activity, strict=True))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("start,end,activity\n0,90,walking\n90,150,stairs up", {}),
        ("Lab\n\nLabel;Start Time (s);Stop (s)\nwalking;0;90,0\n;;\nstairs up;90,0;150", {}),
        ("onset\tduration\ttrial_type\n0\t90\twalking\n90\t60\tstairs up", {}),
        ("0.000\t90.000\twalking\n90.000\t150.000\tstairs up", {}),
        ("start_ms,end_ms,label\n0,90000,walking\n90000,150000,stairs up", {}),
        ("start,end,label\nmin,min,\n0,1.5,walking\n1.5,2.5,stairs up", {}),
        ("start (min),duration (s),label\n0,90,walking\n1.5,60,stairs up", {}),
        ("start (min),duration,label\n0,1.5,walking\n1.5,1,stairs up", {}),
        ("start_sample,end_sample,label\n0,4500,walking\n4500,7500,stairs up", {"rate": 50}),
        ("start,end,label\n0:00:00,0:01:30,walking\n0:01:30,0:02:30,stairs up", {}),
        ("start,end,label\n0:00,1:30,walking\n1:30,2:30,stairs up", {"time_format": "%M:%S"}),
        ("start,duration,label\n0:00,1:30,walking\n1:30,1:00,stairs up", {"time_format": "%M:%S"}),
        ("id,from,to,task\n1,0,90,walking\n2,90,150,stairs up\nTotal,90,240,", {}),
        ("von,bis,was\n0,90,walking\n90,150,stairs up",
         {"start_column": "von", "end_column": "bis", "label_column": "was"}),
        ("walking,0,90\nstairs up,90,150", {"start_column": 1, "end_column": 2, "label_column": 0}),
        ("time,duration,label\n0,90,walking\n90,60,stairs up", {}),
        ("at,n,label\n0,1,walking\n90,2,stairs up\n150,3,", {"time_column": "at"}),
        ("time,activity\n0,walking\n90,stairs up\n150,", {}),
        ("time,label\n0,walking\n30,walking\n60,walking\n90,stairs up\n120,stairs up", {}),
        ("activity\nwalking\nwalking\nwalking\nstairs up\nstairs up", {"rate": 1 / 30}),
    ],
)  # fmt: skip
def test_forms_of_elapsed_time(read, text, options):
    table = read(text, **options)
    assert list(table.columns) == ["start", "end", "activity"]
    assert triples(table) == RIGHT


@pytest.mark.parametrize(
    ("header", "row", "zone"),
    [
        ("start,end", "{0},{1}", None),
        ("start,end", "{0:%d/%m/%Y %H:%M:%S},{1:%d/%m/%Y %H:%M:%S}", None),
        ("date,start,end", "{0:%d %b %Y},{0:%I:%M:%S %p},{1:%I:%M:%S %p}", None),
        ("Start Date,Start Time,End Date,End Time", "{0:%F,%T},{1:%F,%T}", None),
        ("start,duration", "{0},{2}", None),
        ("start,end", "{0:%FT%T}+01:00,{1:%FT%T}+01:00", "Etc/GMT-1"),
        ("start,end", "{3},{4}", "UTC"),
    ],
)
def test_forms_of_clock_time(read, header, row, zone):
    origin = pd.Timestamp("2024-03-24 23:59:00")
    rows = [header + ",activity"]
    for start, end, label in RIGHT:
        times = [origin + start * SECOND, origin + end * SECOND]
        rows.append(row.format(*times, end - start, *(t.timestamp() for t in times)) + f",{label}")
    assert triples(read("\n".join(rows)), origin.tz_localize(zone)) == RIGHT


@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet])
@pytest.mark.parametrize("origin", [pd.Timedelta("2h"), START, START.tz_localize("UTC")])
def test_what_pandas_saved_comes_back(tmp_path, write, origin):
    starts = (origin + pd.to_timedelta(["0s", "1.5s", "50h"])).as_unit("ns")
    table = pd.DataFrame({"subject": ["007", "007", "8"], "start": starts, "end": starts + SECOND})
    table["activity"] = ["walk, fast", "None", "Gehen über Kies"]
    write(table, tmp_path / "a")
    pd.testing.assert_frame_equal(xc.read_annotations(tmp_path / "a"), table)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end,label\n03/04/2024 09:00,03/04/2024 10:00,walk", "day-first"),
        ("start,end,label\n1:30,2:30,walk", "minutes and seconds, or hours and minutes"),
        ("start,end,label\n09:30:00,09:35:00,walk", "time of day or elapsed time"),
        ("time,label\n09:30:00,walk\n09:35:00,", "time of day or elapsed time"),
        ('start,end,label\n"1,500","2,500",walk', "decimals or thousands"),
        ("start,end,label\n0,1,walk\n\n5,2,sit", "Line 4 ends before it starts"),
        ("start,end,label\n0,1,walk\n1,soon,sit\n3,4,sit", "Line 3 has 'soon' as its end"),
        ("start,end,label\n0,1,walk\n1,,sit", "Line 3 has '' as its end"),
        ("start,end,label\n0,1,walk, fast", "Line 2 has more cells"),
        ("subject,start,end,label\nA,0,1,walk\n,1,2,sit", "Line 3 has no subject"),
        ("start,end,colour\n0,1,red", "label_column"),
        ("start_frame,end_frame,label\n0,10,walk", "Give rate"),
        ("activity\nwalk\nwalk", "rate"),
        ("a,b\n1,2", "Neither intervals nor labels"),
        ("start,end,label", "no rows"),
        ("von,bis,label\n0:00:00,0:00:10,walk\n0:00:20,0:00:25,sit", "whether 'bis' ends"),
        ("start,end,label\n23:00:00,23:10:00,walk\n00:10:00,00:20:00,sit", "time of day"),
        ("start,end,label\n0,1,", "No row has a label"),
        ("start,end,label\n45375.375,45375.38,walk", "time_format='excel'"),
        ("start;end;label\n0;900;walk\n900;1.500;sit", "decimals or thousands"),
        ("", "empty"),
    ],
)
def test_errors_name_the_cause(read, text, message):
    with pytest.raises(xc.InputError, match=f"a.csv.*{message}"):
        read(text)


def test_a_missing_file(tmp_path):
    with pytest.raises(xc.InputError, match="cannot be opened"):
        xc.read_annotations(tmp_path / "none.csv")


def test_late_times_can_be_called_elapsed(read):
    table = read("start,end,label\n02:00:00,02:01:00,walk", time_format="elapsed")
    assert triples(table) == [(7200, 7260, "walk")]


def test_subject_selects_or_names(read):
    text = "participant,start,end,label\n01,0,1,walk\n02,2,3,sit"
    assert triples(read(text, subject="02")) == [(2, 3, "sit")]
    assert list(read("start,end,label\n0,1,walk", subject="P1").subject) == ["P1"]
    with pytest.raises(xc.InputError, match=r"'3'.*\['01', '02'\]"):
        read(text, subject="3")


def test_slips_of_spelling_make_no_new_activity(read):
    table = read("start,end,label\n0,1,walk\n1,2, Walk.\n2,3,walk\n3,4,12.0\n4,5,1.2E+01")
    assert list(table.activity) == ["walk", "walk", "walk", "12", "12"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end,label\n0,1,walk\n1,2,", "no activity.*line 3"),
        ("time,label\n0,walk\n1,sit", "no later row.*'sit'"),
    ],
)
def test_what_is_left_out_is_reported(read, text, message):
    with pytest.warns(xc.DataWarning, match=message):
        assert triples(read(text)) == [(0, 1, "walk")]


def test_a_code_page_is_never_guessed_silently(tmp_path):
    path = save(tmp_path / "a.csv", ["start,end,label", "0,1,ходьба"], encoding="cp1251")
    with pytest.raises(xc.InputError, match="not UTF-8"):
        xc.read_annotations(path)
    assert xc.read_annotations(path, encoding="cp1251").activity[0] == "ходьба"
    save(path, ["start,end,label", "0,1,montée"], encoding="cp1252")
    with pytest.warns(xc.DataWarning, match="Western European"):
        assert xc.read_annotations(path).activity[0] == "montée"


@pytest.mark.parametrize(
    ("times", "origin"),
    [
        (np.arange(300) / 50 + 7, ZERO),
        (np.arange(300) * 20, ZERO),
        (stamps(clock()), START),
    ],
    ids=["seconds", "milliseconds", "clock"],
)
def test_labels_of_a_recording_are_on_its_time(tmp_path, times, origin, small_blocks):
    path = save(tmp_path / "a.csv", ["time,x,y,z,activity", *lines(times, walk(), LABELS)])
    assert triples(xc.read_annotations(path), origin) == RUNS
    assert triples(label_intervals(path, ReadOptions()), origin) == RUNS


def test_a_recording_without_labels(tmp_path):
    path = save(tmp_path / "a.csv", ["x,y,z,doing", *lines(walk(), LABELS)])
    assert label_intervals(path, ReadOptions(rate=50)) is None
    assert triples(label_intervals(path, ReadOptions(rate=50, label_column="doing"))) == RUNS


def test_labels_of_a_recording_without_a_header(read):
    table = read("\n".join(lines(np.arange(300) * 20 + 500, walk(), LABELS)), label_column=4)
    assert triples(table) == RUNS


def test_a_label_does_not_bridge_a_gap(read):
    seconds = np.arange(300) / 50 + 60 * (np.arange(300) >= 200)
    table = read("\n".join(["time,label", *lines(seconds + 5, LABELS)]))
    assert triples(table) == [(5, 7, "walk"), (8, 9, "sit"), (69, 71, "sit")]


def test_each_subject_counts_its_own_rows(read):
    table = read("\n".join(["subject,label", *lines(["B"] * 150 + ["A"] * 150, LABELS)]), rate=50)
    assert sorted(zip(table.subject, triples(table), strict=True)) == [
        ("A", (0, 3, "sit")),
        ("B", (0, 2, "walk")),
    ]


@given(
    st.lists(st.tuples(st.sampled_from(["walk", "sit", "7", ""]), st.integers(1, 40)), min_size=2),
    st.booleans(),
)
def test_each_row_lies_in_the_interval_of_its_label(tmp_path_factory, runs, has_times):
    labels = [label for label, count in runs for _ in range(count)]
    seconds = np.arange(len(labels)) / 20
    assume(any(labels))
    rows = ["time,label", *lines(seconds, labels)] if has_times else ["label", *labels]
    path = save(tmp_path_factory.getbasetemp() / "labels.csv", rows)
    found = np.full(len(labels), "", object)
    for start, end, label in triples(xc.read_annotations(path, rate=20)):
        found[(seconds >= start) & (seconds < end)] = label
    assert list(found) == labels
