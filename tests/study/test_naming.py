"""Visits, further columns and the spelling of names."""

import os
import sys

import pytest

import xcadence as xc
from tests.study.files import places, write_cwa
from xcadence._readers.base import ReadOptions
from xcadence._study import plan_study


@pytest.fixture
def plan(tmp_path):
    """Plan a study from a manifest's text, whose files are a.cwa, b.cwa and c.cwa."""
    for name in "abc":
        write_cwa(tmp_path / f"{name}.cwa")

    def planned(text, **options):
        (tmp_path / "manifest.csv").write_text(text, encoding="utf-8")
        return plan_study(tmp_path / "manifest.csv", **options)

    return planned


@pytest.mark.parametrize("pattern", ["{site}/{visit}/{subject}.cwa", "{site}/{visit}/*.cwa"])
def test_each_visit_of_a_pattern_is_a_subject(tmp_path, pattern):
    for name in ("Leeds/baseline/P01.cwa", "Leeds/week2/P01.cwa", "York/Baseline/P02.cwa"):
        write_cwa(tmp_path / name)
    study = plan_study(tmp_path, pattern=pattern)
    assert study.subjects == {
        "P01_baseline": {"participant": "P01", "visit": "baseline", "site": "Leeds"},
        "P01_week2": {"participant": "P01", "visit": "week2", "site": "Leeds"},
        "P02_baseline": {"participant": "P02", "visit": "baseline", "site": "York"},
    }
    assert [source.subject for source in study.sources] == list(study.subjects)


def test_a_manifest_gives_visits_details_and_wear_periods(plan):
    study = plan(
        "file,id,visit,location,Arm,Steps,wear start,wear end\n"
        "a.cwa,P01,1,hip,control,9000,2025-03-01 09:00,\n"
        "b.cwa,P01,1.0,wrist,,,NA,NA\n"
        "c.cwa,P02,,hip,exercise,,,2025-03-08\n"
    )
    assert places(study) == [("P01_1", "hip"), ("P01_1", "wrist"), ("P02", "hip")]
    assert study.subjects == {
        "P01_1": {"participant": "P01", "visit": "1", "arm": "control", "steps_given": "9000"},
        "P02": {"participant": "P02", "visit": "", "arm": "exercise", "steps_given": ""},
    }
    periods = {path.name: period for path, period in study.wear_periods.items()}
    assert periods == {"a.cwa": ("2025-03-01 09:00", ""), "c.cwa": ("", "2025-03-08")}


def test_a_manifest_may_name_each_visit_itself(plan):
    study = plan("file,subject,participant,visit\na.cwa,R17,P01,1\nb.cwa,R18,P01,2\n")
    assert study.subjects["R18"] == {"participant": "P01", "visit": "2"}


def test_a_column_that_differs_within_a_subject_gets_a_word(plan):
    with pytest.warns(xc.DataWarning, match="'wave' differs between the files of P01.*'visit'"):
        study = plan("file,subject,wave\na.cwa,P01,1\nb.cwa,P01,2\n")
    assert study.subjects == {"P01": {"wave": "1; 2"}}


def test_two_people_never_share_a_name(plan):
    with pytest.raises(xc.InputError, match="both would be the subject 'P_1_2'"):
        plan("file,subject,visit\na.cwa,P_1,2\nb.cwa,P,1_2\n")


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("a.cwa,P01\nb.cwa,p01", {}, "differ only in case.*P01 and p01"),
        ("a.cwa,P01", {"subject": "Ann"}, "subject 'Ann' is not used"),
        ("a.cwa,P01", {"options": ReadOptions(timezone="EST")}, "without summer time"),
    ],
)
def test_what_may_be_a_slip_gets_a_word(plan, rows, options, message):
    with pytest.warns(xc.DataWarning, match=message):
        plan(f"file,subject\n{rows}\n", **options)


def test_a_location_has_one_spelling_and_a_store_keeps_its_own(plan):
    study = plan(
        "file,subject,location\na.cwa,José,LEFT WRIST\nb.cwa,B,left_wrist\nc.cwa,C,left wrist.\n"
    )
    assert {location for _, location in places(study)} == {"left_wrist"}
    stored = study.named_as([("Jose\u0301", "Left Wrist"), ("B", "LEFT_WRIST")])
    assert places(stored) == [
        ("B", "LEFT_WRIST"),
        ("C", "Left Wrist"),
        ("Jose\u0301", "Left Wrist"),
    ]
    assert "Jose\u0301" in stored.subjects


@pytest.mark.skipif(sys.platform != "linux", reason="others refuse or rewrite such names")
@pytest.mark.parametrize("name", [b"Jos\xe9", "Jose\u0301".encode()])
@pytest.mark.parametrize("pattern", [None, "{subject}.cwa"])
def test_a_name_on_disk_is_the_name_that_people_type(tmp_path, name, pattern):
    write_cwa(tmp_path / os.fsdecode(name + b".cwa"))
    assert places(plan_study(tmp_path, pattern=pattern)) == [("José", "unknown")]


def test_a_manifest_finds_a_file_whose_accents_are_decomposed(plan, tmp_path):
    write_cwa(tmp_path / "Jose\u0301.cwa")
    assert places(plan("file,location\nJosé.cwa,hip\n")) == [("José", "hip")]


def test_a_manifest_of_numbers_in_a_folder_is_no_recording(plan, tmp_path):
    rows = [f"{number}.cwa,{number},0.{number},0.1,0.9" for number in range(60)]
    (tmp_path / "ages.csv").write_text("\n".join(["file,age,score,share,ratio", *rows]))
    study = plan_study(tmp_path, options=ReadOptions(rate=50))
    assert [source.subject for source in study.sources] == ["a", "b", "c"]
