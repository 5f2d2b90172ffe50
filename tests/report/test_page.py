"""The files of a run, and what its page says."""

import re
from collections import Counter

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xcadence as xc
from tests.report.pages import rows, sections, write_to
from tests.summaries.results import (
    hours,
    labelled_study,
    random_life,
    two_days,
    whole_days,
    with_signal,
    with_sources,
)
from tests.summaries.test_pieces import lazy_result
from xcadence._summaries import cohort


def test_the_files_hold_the_public_tables(tmp_path):
    result = random_life(4000, 3, (3, 2), hop=30, start="2025-01-01 20:00")
    result["walking"][0, 0] = False
    summary, _ = write_to(tmp_path, result.chunk(subject=1, time=999), min_wear_hours=5)
    tables = {
        "bouts": xc.bouts(result, min_wear_hours=5),
        "daily": xc.daily(result, min_wear_hours=5),
        "hourly": xc.step_counts(result, per="hour", min_wear_hours=5),
        "subjects": xc.by_subject(result, min_wear_hours=5),
    }
    for name, table in tables.items():
        times = list(table.select_dtypes("datetime"))
        written = pd.read_csv(tmp_path / f"{name}.csv", parse_dates=times)
        for text in {"concerns", "dead_axes"} & set(written):
            written[text] = written[text].astype(object).fillna("")
        pd.testing.assert_frame_equal(written, table, check_dtype=False, atol=1e-4)
    pd.testing.assert_frame_equal(summary.agreement, xc.agreement(result))
    median_spm = float(result["cadence"].median()) * 60
    assert summary.cadence_median_spm == pytest.approx(median_spm, abs=0.1)


def test_a_lazy_result_is_computed_once(tmp_path):
    calls = Counter()
    write_to(tmp_path, lazy_result(3, 2, 1000, calls))
    assert list(calls.values()) == [1] * 6


def test_the_page_of_two_days_worked_out_by_hand(tmp_path):
    result = two_days(missing=hours(2, 3), unworn=hours(24, 30))
    summary, page = write_to(tmp_path, with_sources(result, n_gaps=1, gap_seconds=3600.0))
    found = sections(page)
    assert summary.concerns == []
    assert list(found) == ["concerns", "overview", "quality", "days", "methods"]
    assert rows(found["overview"]) == [
        ["wrist", "1", "2 of 2", "4,800", "45", "110", "100.0 (100.0 to 120.0)"]
    ]
    assert rows(found["quality"]) == [
        ["P0", "wrist", "47.0 h", "60 min", "6.0 h", "2 of 2", "0.90", ""],
        ["a.cwa", "P0", "wrist", "Axivity", "100.00", "98.76", "1 (60 min)", "0", ""],
    ]
    first, second = rows(found["days"])
    assert first[0] == "<small>1</small> Mon 2025-06-02"
    assert first[2:] == ["23.0", "6,000", "60", "100", "100", "–", ""]
    assert 'class="worn" d="M0 0H0V40H12V0H18V40H144V0z"' in first[1]
    assert 'class="unworn" d="M0 0H0V40H36V0H144V0z"' in second[1]
    assert 'class="walked" d="M0 22H0V22H54V0H57V22H144V22z"' in second[1]
    assert "No check raised a concern" in found["concerns"]


def test_a_concern_heads_the_page_with_its_advice(tmp_path):
    _, page = write_to(tmp_path, two_days(missing=hours(1, 5)), notices=["B.cwa is <gone>."])
    concerns = sections(page)["concerns"]
    assert "B.cwa is &lt;gone&gt;." in concerns
    assert "for 1 sensor: P0. <span" in concerns
    assert "name the visit" in concerns
    assert "No check raised" not in concerns


def test_strips_show_movement_in_unworn_time_too_and_empty_days_fold(tmp_path):
    result = whole_days(
        12,
        ("9h", "10h", 100),
        missing=hours(48, 120, 12),
        unworn=hours(24, 48, 12) | hours(144, 288, 12),
    )
    result = with_signal(
        result, enmo=np.where(hours(30, 31, 12), 0.5, 0), gravity=1.004, before=1.02
    )
    found = sections(write_to(tmp_path, result)[1])
    assert re.findall(r'class="moved" d="(.*?)"', found["days"]) == [
        "M0 22H0V22H36V40H42V22H144V22z"
    ]
    assert re.findall(r'colspan="\d+">(.*?)<', found["days"]) == [
        "Wed 2025-06-04 to Fri 2025-06-06: 3 days, no data",
        "Sun 2025-06-08 to Fri 2025-06-13: 6 days, not worn",
    ]
    assert len(rows(found["days"])) == 3
    assert rows(found["quality"])[0][7:9] == ["20.0 → 4.0", "0"]


def test_a_page_holds_a_bounded_number_of_days_and_has_room_for_the_doubtful(tmp_path, monkeypatch):
    monkeypatch.setattr(cohort, "MAX_STRIP_DAYS", 4)
    result = xr.concat([two_days(subject=[name]) for name in "ABCD"], "subject")
    result = xr.concat([result, whole_days(2, subject=["idle"])], "subject")
    days = sections(write_to(tmp_path, result)[1])["days"]
    assert re.findall(r'<summary class="line"><span>(\w+)', days) == ["A", "B", "idle"]
    assert "3 of the 5 sensors" in days


def test_visits_have_rows_of_their_own(tmp_path):
    result = xr.concat(
        [two_days(subject=["a"]), two_days(("12h", "13h", 100), subject=["b"])], "subject"
    )
    result = result.assign_coords(
        participant=("subject", ["P", "P"]), visit=("subject", ["v1", "v2"])
    )
    _, page = write_to(tmp_path, result)
    assert "in 1 participant<" in page
    overview = [row[:5] for row in rows(sections(page)["overview"])]
    assert overview == [
        ["wrist", "v1", "1", "2 of 2", "4,800"],
        ["wrist", "v2", "1", "2 of 2", "7,800"],
    ]


def test_the_methods_paragraph_states_the_rules_in_force(tmp_path):
    result = two_days().assign_attrs(diary="2 rows for 1 subject")
    options = {"days": (2, 8), "min_confidence": 0.8, "min_wear_hours": 16}
    methods = sections(xc.report(result, tmp_path / "a.html", **options).read_text("utf-8"))[
        "methods"
    ]
    stated = ("diary (2 rows for 1 subject)", "days 2 to 8", "under 0.8", "16 h", "1 valid day")
    assert all(words in methods for words in stated)
    assert "diary" not in sections(write_to(tmp_path, two_days())[1])["methods"]


def test_a_page_that_cannot_be_written_leaves_the_old_one(tmp_path, monkeypatch):
    class Unwritable(str):
        def encode(self):
            raise OSError("No space left on device")

    path = tmp_path / "report.html"
    path.write_text("old")
    monkeypatch.setattr("xcadence._report.page.render_page", lambda *_: Unwritable())
    with pytest.raises(OSError, match="No space"):
        xc.report(two_days(), path)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [(path.name, "old")]


def test_unread_files_are_listed_without_their_folders(tmp_path):
    paths = [tmp_path / "Jane Doe" / f"{number}\udcff.cwa" for number in range(6)]
    summary, page = write_to(tmp_path, two_days(), failures=[(p, f"{p} is empty.") for p in paths])
    assert summary.concerns[0].sentence.startswith("6 files could not be read: 0")
    assert summary.concerns[0].sentence.endswith("and 3 more.")
    assert rows(sections(page)["quality"])[-1] == ["5?.cwa", "5?.cwa is empty."]
    assert "Jane" not in page


def test_a_labelled_study_has_its_activities_and_agreement(tmp_path):
    result = labelled_study()
    found = sections(xc.report(result, tmp_path / "new" / "study.html").read_text("utf-8"))
    cell = xc.by_activity(result).query("location == 'hip' and activity == 'up'").iloc[0]
    assert rows(found["activities"])[1][2].startswith(f"{cell.mean_spm:.1f} ± {cell.sd_spm:.1f}")
    limits = [row[-1].split()[0] for row in rows(found["agreement"])]
    assert limits == [f"{limit:.2f}" for limit in xc.agreement(result)["upper_limit_spm"]]


@pytest.fixture(scope="module")
def simulated():
    return xc.simulate("3min", subjects=2, rate=25)


def test_the_methods_paragraph_tells_how_the_result_was_made(tmp_path, simulated):
    acc, truth = simulated

    def methods(**options):
        return sections(write_to(tmp_path, xc.estimate(acc, **options))[1])["methods"]

    paper = methods(method="paper", hop=1, nonwear_minutes=90)
    assert all(words in paper for words in ("every 1 s", "comb filter", "90 minutes", "gamma"))
    labelled = methods(annotations=truth.annotations)
    assert "annotated as gait" in labelled
    assert "detected" not in labelled
    assert "Urbanek" not in labelled


def test_the_bout_is_shown_only_where_the_recording_holds_it(tmp_path, simulated):
    acc, _ = simulated
    result = xc.estimate(acc).compute()
    assert "bout" in sections(write_to(tmp_path, result, recording=acc)[1])
    with pytest.warns(xc.DataWarning, match="lacks the typical bout"):
        _, page = write_to(tmp_path, result, recording=acc.assign_coords(subject=["a", "b"]))
    assert "bout" not in sections(page)


def test_the_page_is_the_same_whatever_the_users_settings(tmp_path):
    _, plain = write_to(tmp_path, two_days())
    with mpl.rc_context({"text.usetex": True, "font.size": 30}):
        _, page = write_to(tmp_path, two_days())
        assert mpl.rcParams["font.size"] == 30
    assert page == plain


@pytest.mark.parametrize("name", ["data.csv", "folder.html", "s3://bucket/report.html", None])
def test_a_path_that_is_no_page_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text("precious")
    (tmp_path / "folder.html").mkdir()
    with pytest.raises(xc.InputError, match="a local file"):
        xc.report(two_days(), name)
    assert (tmp_path / "data.csv").read_text() == "precious"
