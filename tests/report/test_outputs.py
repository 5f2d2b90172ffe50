"""The files of a run, and what its page says."""

from collections import Counter

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

import xcadence as xc
from tests.report.pages import rows, sections, with_source, write_to
from tests.summaries.results import labelled_study, make_result, random_life, walks
from tests.summaries.test_pieces import lazy_result


def two_days(*more_walks, **options):
    """An hour at 100 steps/min, and half an hour at 120 on the next day."""
    cadence = walks("2D", ("9h", "10h", 100), ("33h", "33.5h", 120), *more_walks, hop=30)
    result = make_result(cadence, hop=30, **{"start": "2025-06-02"} | options)
    return result.assign(confidence=result["confidence"] * 0 + 0.9)


def hours(low, high):
    return (np.arange(5760) >= low * 120) & (np.arange(5760) < high * 120)


def test_the_files_hold_the_public_tables(tmp_path):
    result = random_life(4000, 3, (3, 2), hop=30, start="2025-01-01 20:00")
    result["walking"][0, 0] = False
    findings, _ = write_to(tmp_path, result.chunk(subject=1, time=999), min_wear_hours=5)
    tables = {
        "bouts": xc.bouts(result),
        "daily": xc.daily(result, min_wear_hours=5),
        "subjects": xc.by_subject(result, min_wear_hours=5),
    }
    for name, table in tables.items():
        times = list(table.select_dtypes("datetime"))
        written = pd.read_csv(tmp_path / f"{name}.csv", parse_dates=times)
        pd.testing.assert_frame_equal(written, table, check_dtype=False, atol=1e-4)
    pd.testing.assert_frame_equal(findings.agreement, xc.agreement(result))
    assert findings.totals.n_bouts == len(tables["bouts"])
    assert findings.totals.steps == pytest.approx(float(result["steps"].sum()))
    median_spm = float(result["cadence"].median()) * 60
    assert findings.totals.cadence_median_spm == pytest.approx(median_spm, abs=0.1)


def test_a_lazy_result_is_computed_once(tmp_path):
    calls = Counter()
    write_to(tmp_path, lazy_result(3, 2, 1000, calls))
    assert list(calls.values()) == [1] * 6


def test_the_page_of_two_days_worked_out_by_hand(tmp_path):
    result = two_days(missing=hours(2, 3), unworn=hours(24, 30))
    findings, page = write_to(tmp_path, with_source(result, n_gaps=1, gap_seconds=3600.0))
    found = sections(page)
    assert findings.concerns == []
    assert list(found) == ["concerns", "overview", "quality", "days", "methods"]
    assert rows(found["overview"]) == [
        ["wrist", "1", "2 of 2", "4,800", "45", "110", "100.0 (100.0 to 120.0)"]
    ]
    assert rows(found["quality"]) == [
        ["P0", "wrist", "47.0 h", "60 min", "6.0 h", "2 of 2", "0.90", ""],
        ["a.cwa", "P0", "wrist", "Axivity", "100.00", "98.76", "1 (60 min)", "0", ""],
    ]
    first, second = rows(found["days"])
    assert first[:1] + first[2:] == ["Mon 2025-06-02", "23.0", "6,000", "60", "1", *["100"] * 3]
    assert 'class="worn" d="M0 40H0V0H2V40H3V0H24V40z"' in first[1]
    assert 'class="unworn" d="M0 40H0V0H6V40H24V40z"' in second[1]
    assert 'class="walked" d="M0 40H0V40H9V16H10V40H24V40z"' in second[1]


@pytest.mark.parametrize(
    ("result", "concern"),
    [
        (two_days(missing=hours(1, 5)), "Gaps take over 5 % of the time for 1 sensor: P0."),
        (two_days(unworn=hours(11, 45)), "Most of the time is non-wear"),
        (two_days(("12h", "20h", 110)), "A day has over 50,000 steps"),
        (two_days().isel(time=slice(1800, 3900)), "No walking was found"),
        (two_days().isel(time=slice(1000, 2000)), None),
        (two_days(missing=hours(9.5, 30) | hours(34, 48)), "No day has 10 h of wear"),
        (two_days(missing=True), "Every sample is missing for 1 sensor: P0."),
        (two_days().isel(time=slice(0)), "There are no data for 1 subject: P0."),
        (two_days(start="NaT"), "No start is known"),
        (two_days(utc_offset=0), "days begin at midnight UTC"),
        (two_days(utc_offset=0, timezone="Europe/London"), None),
        (make_result([1.5] * 99), "Mean confidence is under 0.5"),
        (make_result([[[2.1, 2.2], [4.2, 4.4]]]), "±36 steps/min for wrist against hip"),
        (with_source(two_days(), damage=("It ends early.",)), "worked round in 1 file: a.cwa."),
        (with_source(two_days(), measured_rate=80.0), "over 5 % from the stated one"),
        (with_source(two_days(), nominal_rate=None), None),
    ],
)
def test_each_concern_is_raised_where_it_applies(tmp_path, result, concern):
    findings, page = write_to(tmp_path, result)
    if concern is None:
        assert findings.concerns == []
    else:
        assert concern in " ".join(findings.concerns)
    assert (concern or "No check raised a concern") in sections(page)["concerns"]


def test_unread_files_are_listed_without_their_folders(tmp_path):
    paths = [tmp_path / "Jane Doe" / f"{number}\udcff.cwa" for number in range(6)]
    findings, page = write_to(tmp_path, two_days(), failures=[(p, f"{p} is empty.") for p in paths])
    assert findings.concerns[0].startswith("6 files could not be read: 0")
    assert findings.concerns[0].endswith("and 3 more.")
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
