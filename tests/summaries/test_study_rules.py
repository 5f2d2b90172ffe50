"""Which days and frames count, and the columns that a study's analysis needs."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xcadence as xc
from tests.summaries.results import (
    hours,
    labelled_study,
    make_result,
    random_life,
    two_days,
    whole_days,
    with_signal,
)
from xcadence._model.result import activity_attrs
from xcadence._model.variables import Flag
from xcadence._summaries.rules import Rules
from xcadence._summaries.summary import summarise


def a_week(**options):
    """From Monday to Sunday, with 1,000 steps on the first day, 2,000 on the second, and so on."""
    intervals = [(f"{24 * k + 9}h", f"{24 * k + 9}h{10 * (k + 1)}min", 100) for k in range(7)]
    return whole_days(7, *intervals, **options)


@pytest.mark.parametrize(
    "table", [xc.bouts, xc.daily, xc.step_counts, xc.by_activity, xc.agreement]
)
def test_an_unworn_frame_counts_for_nothing(table):
    result = labelled_study(n_subjects=2)
    keep = xr.DataArray(np.arange(400) % 90 < 60, dims="time")
    cleared = result.assign(
        worn=result["worn"] & keep,
        walking=result["walking"] & keep,
        steps=result["steps"].where(keep, 0),
        cadence=result["cadence"].where(keep),
        confidence=result["confidence"].where(keep),
    )
    pd.testing.assert_frame_equal(table(result.assign(worn=cleared["worn"])), table(cleared))
    assert not table(cleared).equals(table(result))


@pytest.mark.parametrize("unlabelled_steps", [0, np.nan])
def test_time_that_was_not_searched_is_missing(unlabelled_steps):
    result = whole_days(2, ("9h", "9h6min", 100)).assign_attrs(gait=["walk"])
    is_labelled = hours(9, 9.1)
    result["activity"] = ("subject", "time"), is_labelled[None] * 1, activity_attrs(["walk"])
    result["steps"][..., ~is_labelled] = unlabelled_steps
    days = xc.daily(result, min_wear_hours=1)
    np.testing.assert_allclose(days["steps"], [600, np.nan], rtol=1e-6)
    np.testing.assert_allclose(days["minutes_0"], [0, np.nan])
    assert days["wear_minutes"].tolist() == days["recorded_minutes"].tolist() == [1440, 1440]
    assert not days["valid"].any()
    assert days["steps_imputed"].isna().all()
    assert days["concerns"].tolist() == ["not searched"] * 2
    assert xc.step_counts(result, per="hour")["steps"].count() == 1


def test_days_outside_the_range_keep_their_rows_but_are_not_valid():
    result = a_week(start="2025-06-02 10:00", timezone="Asia/Tokyo")
    days, everything = xc.daily(result, days=(2, 4)), xc.daily(result)
    assert days["day_number"].tolist() == list(range(1, 9))
    assert days["weekday"].tolist() == days["date"].dt.day_name().tolist()
    assert days["valid"].tolist() == [False, True, True, True, False, False, False, False]
    pd.testing.assert_series_equal(days["steps"], everything["steps"])
    assert xc.by_subject(result, days=(2, 4))["steps"].item() == pytest.approx(3000)
    assert xc.bouts(result, days=(2, 4)).query("valid")["day_number"].tolist() == [2, 3, 4]
    assert xc.step_counts(result, per="hour", days=(2, 4))["valid"].sum() == 72
    # The days keep their numbers in a selection.
    assert xc.daily(result.sel(time=slice("3D", None)))["day_number"].iloc[0] == 4
    labelled = result.assign(
        activity=(("subject", "time"), np.ones((1, 7 * 2880), int), activity_attrs(["life"]))
    )
    assert xc.by_activity(labelled, days=(2, 4))["walking_minutes"].item() == 90


def test_min_confidence_changes_cadence_and_nothing_else():
    result = two_days(("10h", "12h", 60))
    result["confidence"][..., hours(10, 12)] = 0.3
    days, trusted = xc.daily(result), xc.daily(result, min_confidence=0.9)
    assert days["cadence_median_spm"].tolist() == pytest.approx([60, 120])
    assert trusted["cadence_median_spm"].tolist() == pytest.approx([100, 120])
    assert trusted["confidence"].tolist() == pytest.approx([0.5, 0.9])
    pd.testing.assert_frame_equal(
        trusted.drop(columns="cadence_median_spm"), days.drop(columns="cadence_median_spm")
    )
    bout = xc.bouts(result, min_confidence=0.9).iloc[0]
    assert [bout["duration_s"], bout["steps"], bout["cadence_spm"]] == pytest.approx(
        [10800, 13200, 100]
    )

    study = labelled_study()
    masked = study.assign(cadence=study["cadence"].where(study["confidence"] >= 0.47))
    for table in (xc.by_activity, xc.agreement, xc.compare):
        pd.testing.assert_frame_equal(table(study, min_confidence=0.47), table(masked))


def test_weekdays_and_weekends_have_means_and_too_few_days_have_none():
    result = a_week(unworn=hours(24, 48, 7))
    row = xc.by_subject(result, min_valid_days=6).iloc[0]
    names = ["steps", "weekday_steps", "weekend_steps", "weekday_valid_days", "weekend_valid_days"]
    assert row[names].tolist() == pytest.approx([26_000 / 6, 3250, 6500, 4, 2])
    assert row["valid"]
    row = xc.by_subject(result, min_valid_days=7).iloc[0]
    assert (row["valid_days"], row["valid"], row["concerns"]) == (6, False, "few valid days")
    assert row[names[:3]].isna().all()
    assert xc.by_subject(a_week(start="NaT"))[names[1:]].isna().all(axis=None)


def test_enmo_is_the_mean_over_worn_time():
    enmo = np.where(hours(0, 12), 0.01, 0.05)
    result = with_signal(two_days(unworn=hours(18, 48)), enmo=enmo)
    np.testing.assert_allclose(xc.daily(result)["enmo_mg"], [420 / 18, np.nan], rtol=1e-6)
    hourly = xc.step_counts(result, per="hour")["enmo_mg"]
    np.testing.assert_allclose(hourly[[11, 12, 18]], [10, 50, np.nan], rtol=1e-6)
    assert xc.daily(two_days())["enmo_mg"].isna().all()


@settings(max_examples=5)
@given(seed=st.integers(0, 1000), start=st.sampled_from(["2025-03-28 14:07", "2025-10-24 03:30"]))
def test_imputed_steps_match_a_plain_reference(seed, start):
    result = random_life(4 * 2880, seed, hop=30, start=start, timezone="Europe/London")
    minutes = xc.step_counts(result).fillna({"steps": 0})
    date = minutes["start"].dt.normalize()
    clock = minutes["start"] - date
    days = xc.daily(result, days=(1, 4))
    for day in days.dropna(subset="steps").itertuples():
        others = minutes[(date != day.date) & (minutes["day_number"] <= 4)].groupby(clock)
        rate = (others["steps"].sum() / others["wear_minutes"].sum()).fillna(0)
        whole = pd.date_range(
            day.date, day.date + pd.Timedelta("1D"), freq="min", tz="Europe/London"
        )
        length = (whole[:-1].tz_localize(None) - day.date).value_counts()
        worn = minutes[date == day.date].groupby(clock)["wear_minutes"].sum()
        added = (length.sub(worn, fill_value=0) * rate).sum()
        assert day.steps_imputed == pytest.approx(day.steps + added)


def test_a_day_in_the_post_is_not_valid_and_lends_no_steps():
    rides = hours(0, 24, 7) & (np.arange(7 * 2880) % 120 < 20)
    flags = np.where(rides, Flag.SHAKEN, np.where(hours(0, 24, 7), Flag.STILL, Flag.TURNED))
    walks = [(f"{24 * k + 9}h", f"{24 * k + 10}h", 100) for k in range(1, 7)]
    result = with_signal(whole_days(7, *walks, unworn=hours(33, 34, 7)), flags=flags)
    days = xc.daily(result)
    assert days["valid"].tolist() == [False] + [True] * 6
    assert days["concerns"].tolist() == ["transport", "few steps"] + [""] * 5
    np.testing.assert_allclose(days["steps_imputed"], [np.nan] + [6000] * 6, rtol=1e-6)
    assert days["steps"][1] == 0


def test_visits_are_columns_and_other_coordinates_reach_the_subjects():
    result = labelled_study(n_subjects=4).assign_coords(
        participant=("subject", list("AABB")),
        visit=("subject", ["1", "2", "1", "2"]),
        arm=("subject", ["drug", "drug", "", "placebo"]),
        days=("subject", [1, 2, 3, 4]),
    )
    tables = [xc.bouts, xc.daily, xc.step_counts, xc.by_subject]
    for table in [*(make(result) for make in tables), xc.by_activity(result, per_subject=True)]:
        assert list(table)[:4] == ["subject", "location", "participant", "visit"]
        names = table[["subject", "participant", "visit"]].drop_duplicates().agg(" ".join, axis=1)
        assert names.tolist() == ["P0 A 1", "P1 A 2", "P2 B 1", "P3 B 2"]
    row = xc.by_subject(result.sel(subject="P3", location="hip")).iloc[0]
    assert row[["visit", "arm", "days", "subject_days"]].tolist() == ["2", "placebo", 1, 4]
    # Two visits of one person are not two people.
    assert (
        set(xc.by_activity(result)["n_subjects"]) == set(xc.agreement(result)["n_subjects"]) == {2}
    )


def test_a_persons_hours_count_once_however_many_sensors_they_wore():
    unworn = np.stack([hours(24, 48), hours(0, 12)])
    summary = summarise(two_days(n_sensors=2, unworn=unworn), Rules())
    totals = (summary.recorded_hours, summary.wear_hours, summary.walking_hours, summary.n_bouts)
    assert totals == (48, 48, 1.5, 2)


def test_strides_reach_bouts_and_days_and_a_combination_is_accepted():
    acc, _ = xc.simulate("2min", rate=25, cadence=2, walking_share=1, locations=["hip", "ankle"])
    result = xc.estimate(acc).compute()
    for table in (xc.bouts, xc.daily):
        assert table(result)["stride_time_s"].tolist() == pytest.approx([1, 1], abs=0.02)
        assert table(result)["stride_cv"].between(0, 0.05).all()
    combined = xc.combine(result).compute()
    for table in (xc.bouts, xc.daily, xc.step_counts, xc.by_subject):
        assert set(table(combined)["location"]) == {"combined"}
    assert xc.daily(combined)["steps"].item() == pytest.approx(240, abs=5)


def test_a_bout_is_numbered_within_its_sensor():
    cadence = np.tile([2, 2, np.nan], (1, 2, 3))
    assert xc.bouts(make_result(cadence))["bout"].tolist() == [0, 1, 2] * 2
