"""Studies given as files, folders and patterns."""

from pathlib import Path

import pytest

import xcadence as xc
from tests.study.files import names, places, write_cwa, write_untimed_csv
from xcadence._readers.base import ReadOptions
from xcadence._readers.registry import open_reader
from xcadence._study import plan_study
from xcadence._study.pattern import PathPattern


@pytest.mark.parametrize(
    ("pattern", "path", "expected"),
    [
        ("{subject}_{location}.cwa", "a/P01_wrist.cwa", ("P01", "wrist")),
        ("{subject}_{location}.cwa", "a/P01_left_wrist.CWA.gz", ("P01", "left_wrist")),
        ("{subject}_{location}.cwa", "a/site_2_07_hip.cwa", ("site_2_07", "hip")),
        ("{subject}_{location}.cwa", "a/P01_sensor_b.cwa", ("P01", "sensor_b")),
        ("{subject}_{location}_{part}.cwa", "P01_left_hip_2.cwa", ("P01", "left_hip")),
        ("{ID}_{Location}.cwa", "P01_hip.cwa", ("P01", "hip")),
        ("{subject}_{id}.cwa", "P01_6011834.cwa", ("P01", None)),
        ("{subject}/{location}/*", "a/007/hip/x.y", ("007", "hip")),
        ("{subject}\\{subject}-{location}.*", "P-1/P-1-arm.bin", ("P-1", "arm")),
        ("raw/{subject}/**/{location}.bin", "raw/P1/a/b/hip.bin", ("P1", "hip")),
        ("{subject} (*)RAW.csv", "A (2020-03-26)RAW.csv", ("A", None)),
        ("{subject}_{location}.cwa", "a_b/P01.cwa", None),
        ("{subject}.cwa", "P01.cwa.txt", None),
        ("id{subject}.cwa", "void1.cwa", None),
    ],
)
def test_patterns(pattern, path, expected):
    match = PathPattern(pattern).match(Path(path))
    assert (match and (match["subject"], match.get("location"))) == expected


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("{subjects}.cwa", r"Write \{subject\}"),
        ("{subject}_{locaton}.cwa", r"Write \{location\}"),
        ("{visits}/{subject}.cwa", r"Write \{visit\}"),
        ("{subject.cwa", "unpaired brace"),
        ("{serial}.cwa", "neither"),
        ("", "text such as"),
    ],
)
def test_wrong_patterns_are_refused(pattern, message):
    with pytest.raises(xc.InputError, match=message):
        PathPattern(pattern)


def test_a_folder_gives_its_recordings_and_lists_the_rest(tmp_path):
    write_cwa(tmp_path / "P02.cwa", metadata="_p=right+ankle")
    write_cwa(tmp_path / "site" / "P01.CWA")
    for hidden in ("._P02.cwa", ".trash/P03.cwa", "old.zarr/P04.cwa"):
        write_cwa(tmp_path / hidden)
    (tmp_path / "old.zarr" / "zarr.json").write_text("{}")
    (tmp_path / "site" / "loop").symlink_to(tmp_path)
    (tmp_path / "README.txt").write_text("Each file holds one week.\n")
    (tmp_path / "ages.csv").write_text("subject,age\nP01,61\nP02,70\n")
    (tmp_path / "files.csv").write_text("file,subject\nP02.cwa,Ann\n")
    (tmp_path / "broken.cwa").write_text("not a recording")
    (tmp_path / "empty.csv").touch()
    write_untimed_csv(tmp_path / "no rate.csv")
    study = plan_study(tmp_path)
    assert places(study) == [("P01", "unknown"), ("P02", "right_ankle")]
    assert names(study.failures) == ["broken.cwa", "empty.csv", "no rate.csv"]
    assert names(study.skipped) == ["README.txt", "ages.csv", "files.csv"]
    assert study.annotations() is None


def test_an_earlier_run_hides_its_output_but_not_the_recordings_beside_it(tmp_path):
    write_cwa(tmp_path / "site" / "P01.cwa")
    (tmp_path / "site" / "cadence.zarr").mkdir()
    for name in ("cadence.zarr/zarr.json", "bouts.csv", "report.html"):
        (tmp_path / "site" / name).touch()
    study = plan_study(tmp_path)
    assert (places(study), study.failures, study.skipped) == ([("P01", "unknown")], (), ())


def test_a_pattern_names_and_selects(tmp_path):
    for name in ("P01_hip_1.cwa", "P01_hip_2.cwa", "P02_wrist_1.cwa", "trial.cwa"):
        write_cwa(tmp_path / name, metadata="_p=chest")
    study = plan_study(tmp_path, pattern="{subject}_{location}_*.cwa")
    assert places(study) == [("P01", "hip"), ("P01", "hip"), ("P02", "wrist")]
    assert (study.unmatched, study.skipped, study.failures) == ((tmp_path / "trial.cwa",), (), ())
    assert "did not fit the pattern" in study.ingest_warnings()[0]
    named = plan_study(sorted(tmp_path.iterdir()), pattern="{subject}_{location}_*.cwa")
    assert names(named.failures) == ["trial.cwa"]


@pytest.mark.parametrize(
    ("files", "subjects"),
    [
        (["Ann/CWA-DATA.CWA"], ["Ann"]),
        (["Ann/wrist.cwa", "Bo/wrist.cwa", "Bo/spare.cwa"], ["Ann_wrist", "Bo_wrist", "spare"]),
        (["a/week/P1.cwa", "b/week/P1.cwa", "P1.cwa"], ["P1", "a_week_P1", "b_week_P1"]),
        (["1/2/x.cwa", "2/1/x.cwa", "1/1/x.cwa"], ["1_1_x", "1_2_x", "2_1_x"]),
    ],
)
def test_files_of_one_name_never_pass_for_one_person(tmp_path, files, subjects):
    for name in files:
        write_cwa(tmp_path / name)
    assert [each.subject for each in plan_study(tmp_path).sources] == subjects


def test_a_beiwe_folder_is_one_recording(tmp_path):
    (folder := tmp_path / "ab12cd" / "accelerometer").mkdir(parents=True)
    for hour in (18, 19):
        rows = [f"{(439_614 + hour) * 3_600_000 + 100 * k},,,0.1,0,-1" for k in range(50)]
        text = "\n".join(["timestamp,UTC time,accuracy,x,y,z", *rows])
        (folder / f"2020-02-25 {hour}_00_00+00_00.csv").write_text(text)
    for given in (tmp_path, folder):
        assert [(s.subject, s.path) for s in plan_study(given).sources] == [("ab12cd", folder)]


def test_wildcards_repeats_and_missing_files(tmp_path):
    first, _ = (write_cwa(tmp_path / name) for name in ("[a].cwa", "b.cwa"))
    given = [str(tmp_path / "*.cwa"), first, tmp_path / "x" / ".." / "b.cwa", tmp_path / "c.cwa"]
    study = plan_study(given, subject="Ann", location="hip")
    assert [each.name for each in study.sources] == ["[a].cwa", "b.cwa"]
    assert set(places(study)) == {("Ann", "hip")}
    assert names(study.failures) == ["c.cwa"]


def test_nothing_to_read_is_an_error_that_says_why(tmp_path):
    with pytest.raises(xc.InputError, match="No recording can be read"):
        plan_study(tmp_path)
    with pytest.raises(xc.InputError, match="No input"):
        plan_study([])
    write_cwa(tmp_path / "P01.cwa")
    with pytest.raises(xc.InputError, match=r"P01\.cwa does not fit the pattern"):
        plan_study(tmp_path, pattern="{subject}.bin")
    with pytest.raises(xc.InputError, match=r"^Got the time zone"):
        plan_study(tmp_path, options=ReadOptions(timezone="Mars"))
    with pytest.raises(xc.InputError, match="Got a DataArray"):
        plan_study(xc.simulate(10)[0])
    (tmp_path / "zarr.json").write_text("{}")
    with pytest.raises(xc.InputError, match="is a store"):
        plan_study(tmp_path)


def test_labels_of_one_sensor_in_two_files_keep_their_clock(tmp_path):
    for minute in (0, 5):
        rows = [f"2024-05-31 09:0{minute}:{k / 20:06.3f},0,0.1,1,walk" for k in range(200)]
        (tmp_path / f"{minute}.csv").write_text("\n".join(["time,x,y,z,task", *rows]))
    assert plan_study(tmp_path).annotations() is None
    table = plan_study(
        tmp_path, subject="A", options=ReadOptions(label_column="task")
    ).annotations()
    assert table.astype(str).values.tolist() == [
        ["A", "2024-05-31 09:00:00", "2024-05-31 09:00:10", "walk"],
        ["A", "2024-05-31 09:05:00", "2024-05-31 09:05:10", "walk"],
    ]


@pytest.mark.parametrize("given", [".", "**/*.cwa"])
def test_deleted_recordings_stay_deleted(tmp_path, given):
    drive = tmp_path / "Study [2024]"
    for name in ("P01.cwa", "$RECYCLE.BIN/S-1-5/$R4K2J9X.cwa", "#recycle/P07.cwa", "@eaDir/a.cwa"):
        write_cwa(drive / name)
    assert places(plan_study(drive / given)) == [("P01", "unknown")]


def test_a_folder_of_recordings_is_planned_with_one_look_at_each(tmp_path, monkeypatch):
    for name in ("P01.cwa", "P02.cwa"):
        write_cwa(tmp_path / name)
    opened = []
    monkeypatch.setattr("xcadence._study.sorting.is_manifest", pytest.fail)
    monkeypatch.setattr(
        "xcadence._readers.source.open_reader", lambda *how: opened.append(how) or open_reader(*how)
    )
    study = plan_study(tmp_path)
    assert len([each.open() for each in study.sources]) == len(opened) == 2
    # One that is stored already needs no look at all.
    assert plan_study(tmp_path, stored=[("P01", "unknown", "P01.cwa")]).sources == study.sources
    assert [path.name for path, _ in opened[2:]] == ["P02.cwa"]


def test_a_namesake_of_a_stored_file_is_still_opened(tmp_path):
    write_cwa(tmp_path / "a/x.cwa")
    write_cwa(tmp_path / "b/x.cwa", metadata="_p=chest")
    study = plan_study(tmp_path, stored=[("x", "unknown", "x.cwa")])
    assert places(study) == [("a_x", "unknown"), ("b_x", "chest")]
