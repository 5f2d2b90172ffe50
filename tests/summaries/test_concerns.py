"""Each concern is raised where it applies, and only there."""

import numpy as np
import pytest
import xarray as xr

import xcadence as xc
from tests.summaries.results import (
    hours,
    make_result,
    two_days,
    whole_days,
    with_signal,
    with_sources,
)
from xcadence._model.result import activity_attrs
from xcadence._model.variables import Flag
from xcadence._summaries.rules import Rules
from xcadence._summaries.summary import summarise

HOUR = np.timedelta64(1, "h")


def sentences(result, **rules):
    return [concern.sentence for concern in summarise(result, Rules(**rules)).concerns]


def with_walks_labelled(result, is_walk):
    """As if cadence had been tracked in these frames, with all the others labelled as rest."""
    codes = np.where(is_walk, 1, 2)[None]
    activity = (("subject", "time"), codes, activity_attrs(["walk", "rest"]))
    return result.assign(activity=activity).assign_attrs(gait=["walk"])


def with_fewer_steps(result, location, share):
    return result.assign(steps=result["steps"] * xr.where(result["location"] == location, share, 1))


@pytest.mark.parametrize(
    ("result", "concern"),
    [
        (two_days(), None),
        (two_days(missing=hours(1, 5)), "Gaps take over 5 % of the time for 1 sensor: P0."),
        (two_days(unworn=hours(11, 45)), "Most of the time is non-wear"),
        (two_days(("12h", "20h", 110)), "A day has over 50,000 steps"),
        (whole_days(2, ("9h", "10h", 100), ("33h", "33h4min", 100)), "than 500 steps, on 1 day,"),
        (two_days().isel(time=slice(1800, 3900)), "No walking was found"),
        (two_days().isel(time=slice(1000, 2000)), None),
        (two_days(missing=hours(9.5, 30) | hours(34, 48)), "No day has 10 h of wear"),
        (two_days(missing=True), "Every sample is missing for 1 sensor: P0."),
        (two_days().isel(time=slice(0)), "There are no data for 1 subject: P0."),
        (two_days(start="NaT"), "No start is known"),
        (two_days(utc_offset=0), "days begin at midnight UTC"),
        (two_days(utc_offset=0, timezone="Europe/London"), None),
        (two_days(utc_offset=2 * HOUR, timezone="America/New_York"), "stated offset from UTC"),
        (two_days(utc_offset=HOUR, timezone="Europe/Berlin", start="2025-04-02"), None),
        (make_result([1.5] * 99), "Mean confidence is under 0.5"),
        (make_result([[[2.1, 2.2], [4.2, 4.4]]]), "±36 steps/min for wrist against hip"),
        (
            with_fewer_steps(two_days(n_sensors=2), "hip", 0.89),
            "2 sensors: P0 (wrist) and P0 (hip)",
        ),
        (
            with_fewer_steps(two_days(n_sensors=3), "ankle", 0.89),
            "2 days, for 1 sensor: P0 (ankle)",
        ),
        (with_fewer_steps(two_days(n_sensors=2), "hip", 0.96), None),
        (two_days(n_sensors=2, unworn=np.stack([hours(9, 9.5), hours(0, 0)])), None),
        (with_walks_labelled(two_days(), hours(9, 10)), None),
        (with_walks_labelled(two_days(), hours(9, 10) | hours(12, 12.1)), "labelled walk is still"),
        (with_signal(two_days(), gravity=1.004), None),
        (with_signal(two_days(), enmo=np.nan), "holds no gravity"),
        (with_signal(two_days(), gravity=2), "far from 1 g"),
        (with_signal(two_days(), gravity=1.05), "Calibration to gravity is poor"),
        (with_signal(two_days(), flags=Flag.TURNED | Flag.CLIPPED), "limit of its range"),
        (with_signal(two_days(), flags=Flag.TURNED | Flag.DEAD_Y), "An axis does not move"),
        (with_sources(two_days(), damage=("It ends early.",)), "worked round in 1 file: a.cwa."),
        (with_sources(two_days(), measured_rate=80.0), "over 5 % from the stated one"),
        (with_sources(two_days(), nominal_rate=None), None),
    ],
)
def test_each_concern_is_raised_where_it_applies(result, concern):
    if concern is None:
        assert sentences(result) == []
    else:
        assert concern in " ".join(sentences(result))


def test_days_that_were_left_out_raise_no_concern():
    result = whole_days(2, ("9h", "10h", 100), ("24h", "34h", 120))
    assert len(sentences(result)) == 1
    assert sentences(result, days=(1, 1)) == []
    assert sentences(result, days=(3, 9)) == ["No day is valid for 1 sensor: P0."]


def test_low_confidence_throughout_a_location_flags_only_the_worst():
    result = make_result(np.full((6, 2, 100), 2.0))
    result["confidence"][:, 0] = np.array([0.45, 0.4, 0.38, 0.35, 0.55, 0.1])[:, None]
    result["confidence"][:, 1] = np.array([0.9, 0.9, 0.4, 0.9, 0.9, 0.9])[:, None]
    general, named = summarise(result, Rules()).concerns
    assert "most sensors at the location wrist" in general.sentence
    assert "min_confidence" in general.advice
    assert named.sensors == [("P2", "hip"), ("P5", "wrist")]
    assert (xc.by_subject(result)["concerns"] == "low confidence").sum() == 2


def test_a_combination_does_not_hide_the_faults_of_its_sensors():
    flags = np.array([Flag.TURNED, Flag.TURNED | Flag.CLIPPED])[:, None]
    result = with_sources(with_signal(two_days(n_sensors=2), flags=flags), damage=("Cut short.",))
    summary = summarise(xc.combine(result), Rules(), uncombined=result)
    assert [concern.tag for concern in summary.concerns] == ["damage", "clipping"]
    assert "P0 (hip)" in summary.concerns[1].sentence
    (row,) = summary.by_subject.itertuples()
    assert (row.location, row.concerns, summary.n_sensors) == ("combined", "damage; clipping", 2)
    assert np.isnan(row.clipped_share)
