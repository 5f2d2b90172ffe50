"""Bouts, days and step counts, against known walks and a plain pandas reference."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xcadence as xc
from tests.summaries.results import make_result, random_life, walks, with_sources
from xcadence._summaries.days import BANDS

HOUR = np.timedelta64(1, "h")


def frames_of(result, local_time):
    frames = result.squeeze(drop=True).to_dataframe().astype({"cadence": float, "steps": float})
    return frames.assign(local=local_time, spm=frames["cadence"] * 60)


def plain_bouts(frames, hop):
    runs = frames[frames["walking"]].groupby((~frames["walking"]).cumsum()[frames["walking"]])
    return pd.DataFrame(
        {
            "start": runs["local"].first(),
            "duration_s": runs.size() * hop,
            "steps": runs["steps"].sum(),
            "cadence_spm": runs["spm"].mean(),
            "cadence_median_spm": runs["spm"].median(),
            "cadence_sd_spm": runs["spm"].std(),
            "confidence": runs["confidence"].mean(),
        }
    ).reset_index(drop=True)


def plain_day(day, bouts, hop):
    by_minute = day.groupby(day["minute"])
    worn_seconds = by_minute["worn"].sum() * hop
    counts = by_minute["steps"].sum()[worn_seconds > 0]
    whole = np.floor(counts[worn_seconds >= 30] + 0.5)
    edges = [*BANDS.values(), 1000]
    return {
        "steps": day["steps"].sum(),
        "walking_minutes": day["walking"].sum() * hop / 60,
        "wear_minutes": day["worn"].sum() * hop / 60,
        "recorded_minutes": day["steps"].count() * hop / 60,
        "peak_1_spm": counts.max(),
        "peak_30_spm": counts.nlargest(30).mean(),
        "cadence_median_spm": day["spm"].median(),
        "cadence_p95_spm": day["spm"].quantile(0.95),
        **dict(zip(BANDS, np.histogram(whole, edges)[0], strict=True)),
        "minutes_100_plus": (whole >= 100).sum(),
        "bouts": len(bouts),
        **{f"bouts_over_{s}s": (bouts["duration_s"] > s).sum() for s in (10, 30, 60)},
        "longest_bout_s": bouts["duration_s"].max(),
    }


@settings(max_examples=8)
@given(
    seed=st.integers(0, 1000),
    hop=st.sampled_from([1.0, 2.0, 5.0]),
    zone=st.sampled_from(["America/New_York", "Australia/Lord_Howe", "Asia/Kathmandu"]),
    start=st.sampled_from(["2024-03-09 07:12:31.4", "2024-11-02 19:00", "2024-10-05 03:40:07"]),
)
def test_tables_match_a_plain_reference(seed, hop, zone, start):
    result = random_life(
        int(40 * 3600 / hop), seed, hop=hop, start=start, utc_offset=0 * HOUR, timezone=zone
    )
    utc = (pd.Timestamp(start) + result.indexes["time"]).tz_localize("UTC")
    frames = frames_of(result, utc.tz_convert(zone).tz_localize(None))
    frames["minute"] = utc.floor("min")
    expected_bouts = plain_bouts(frames, hop)
    pd.testing.assert_frame_equal(
        xc.bouts(result)[expected_bouts.columns], expected_bouts, check_dtype=False, atol=1e-4
    )

    days = xc.daily(result).set_index("date")
    by_date = frames.groupby(frames["local"].dt.normalize())
    assert list(days.index) == list(by_date.groups)
    for date, day in by_date:
        expected = plain_day(
            day, expected_bouts[expected_bouts["start"].dt.normalize() == date], hop
        )
        if day["minute"][day["worn"]].nunique() >= 30:
            assert days.loc[date, list(expected)].to_dict() == pytest.approx(expected, abs=1e-5)

    minutes = xc.step_counts(result)
    by_minute = frames.groupby("minute")
    expected = by_minute["steps"].sum().where(by_minute["worn"].any())
    recorded = np.flatnonzero(by_minute["steps"].count())
    np.testing.assert_allclose(minutes["steps"], expected.iloc[recorded[0] : recorded[-1] + 1])


def test_a_day_worked_out_by_hand():
    cadence = walks("12h", ("1h", "1h10min", 100), ("2h", "2h5min", 130), ("3h", "3h30s", 120))
    day = xc.daily(make_result(cadence, start="2025-05-05 08:00")).iloc[0]
    assert day["date"] == pd.Timestamp("2025-05-05")
    assert day["steps"] == pytest.approx(1000 + 650 + 60)
    assert (day["walking_minutes"], day["wear_minutes"], day["valid"]) == (15.5, 720, True)
    assert day["peak_1_spm"] == pytest.approx(130)
    assert day["peak_30_spm"] == pytest.approx(1710 / 30)
    # Half a minute at 120 steps/min is a minute of 60 steps.
    assert day[list(BANDS)].tolist() == [704, 0, 0, 0, 1, 0, 10, 5]
    assert day["minutes_100_plus"] == 15
    assert day[["cadence_median_spm", "cadence_p95_spm"]].tolist() == pytest.approx([100, 130])
    assert day[["bouts", "bouts_over_10s", "bouts_over_30s", "longest_bout_s"]].tolist() == [
        3,
        3,
        2,
        600,
    ]


@pytest.mark.parametrize(
    ("start", "offset", "hours"),
    [
        ("2024-03-30", 1, [24, 23, 24, 1]),
        ("2024-10-26", 2, [24, 25, 23]),
        ("2024-03-30", None, [24, 23, 24, 1]),
        ("2024-10-26", None, [24, 25, 23]),
        ("2024-03-29 23:00", 0, [24, 23, 24, 1]),
        # Set up in winter and started in summer, so the device is an hour behind the wall.
        ("2024-04-02", 1, [23, 24, 24, 1]),
    ],
)
def test_days_follow_the_zone(start, offset, hours):
    offset = None if offset is None else offset * HOUR
    result = make_result(
        walks("72h", hop=5), hop=5, start=start, utc_offset=offset, timezone="Europe/Berlin"
    )
    assert (xc.daily(result)["wear_minutes"] / 60).tolist() == hours


@pytest.mark.parametrize("day", ["2024-03-26", "2024-03-30", "2024-03-31", "2024-07-01"])
def test_a_short_recording_has_local_times_near_a_change_and_far_from_one(day):
    clock = {"start": f"{day} 21:30", "utc_offset": 0 * HOUR, "timezone": "Europe/Berlin"}
    minutes = xc.step_counts(make_result(np.full(360, 2.0), hop=60, **clock))
    utc = pd.date_range(clock["start"], periods=360, freq="min", tz="UTC")
    local = utc.tz_convert("Europe/Berlin").tz_localize(None)
    assert minutes["start"].tolist() == local.tolist()
    assert minutes["day_number"].tolist() == ((local - pd.Timestamp(day)).days + 1).tolist()


def test_without_a_zone_days_follow_the_recordings_clock(monkeypatch):
    monkeypatch.setenv("TZ", "Pacific/Auckland")
    result = make_result(walks("48h", hop=5), hop=5, start="2024-03-31", utc_offset=HOUR)
    assert xc.daily(result)["wear_minutes"].tolist() == [1440, 1440]


def test_the_repeated_hour_is_two_rows_and_two_sets_of_minutes():
    cadence = walks("5h", ("2h", "4h", 100))
    result = make_result(cadence, start="2024-10-27", timezone="Europe/Berlin")
    hours = xc.step_counts(result, per="hour")
    assert hours["start"].dt.hour.tolist() == [0, 1, 2, 2, 3]
    assert hours["steps"].tolist() == pytest.approx([0, 0, 6000, 6000, 0])
    assert xc.daily(result)["peak_1_spm"].item() == pytest.approx(100)


def test_a_bout_across_midnight_is_one_bout_and_its_steps_are_shared():
    result = make_result(walks("1h", ("25min", "40min", 100)), start="2025-01-31 23:30")
    bout = xc.bouts(result).squeeze()
    assert (str(bout["start"]), str(bout["end"])) == ("2025-01-31 23:55:00", "2025-02-01 00:10:00")
    assert (bout["duration_s"], bout["elapsed_s"]) == (900, 1500)
    days = xc.daily(result)
    assert days["steps"].tolist() == pytest.approx([500, 1000])
    assert days["bouts"].tolist() == [1, 0]


def test_missing_and_unworn_time_are_never_zero_steps():
    hours = np.arange(4 * 1440) / 60
    cadence = walks("4D", ("1h", "2h", 100), ("73h", "74h", 60), hop=60)
    result = make_result(
        cadence,
        hop=60,
        missing=(hours >= 24) & (hours < 48),
        unworn=(hours >= 48) & (hours < 72) | (hours >= 81),
    )
    days = xc.daily(result)
    assert days["date"].tolist() == [1, 2, 3, 4]
    np.testing.assert_allclose(days["steps"], [6000, np.nan, np.nan, 3600], rtol=1e-6)
    assert days["recorded_minutes"].tolist() == [1440, 0, 1440, 1440]
    assert days["valid"].tolist() == [True, False, False, False]
    assert days.loc[1:2, ["peak_1_spm", "minutes_0", "bouts"]].isna().all(axis=None)
    assert xc.step_counts(result, per="hour")["steps"].count() == 24 + 9

    figures = ["days", "valid_days", "steps", "wear_minutes"]
    assert xc.by_subject(result)[figures].iloc[0].tolist() == pytest.approx([4, 1, 6000, 1440])
    lenient = xc.by_subject(result, min_wear_hours=9)
    assert lenient[figures].iloc[0].tolist() == pytest.approx([4, 2, 4800, 990])
    assert xc.by_subject(result, min_wear_hours=25)["steps"].isna().all()


def test_peak_30_needs_thirty_minutes():
    day = xc.daily(make_result(walks("29min", ("0min", "29min", 110)))).iloc[0]
    assert day["peak_1_spm"] == pytest.approx(110)
    assert np.isnan(day["peak_30_spm"])


@pytest.mark.parametrize("hop", [1 / 30, 0.7, 1, 7, 45, 150])
def test_any_hop_gives_the_same_day(hop):
    result = make_result(np.full(round(6300 / hop), 2.0), hop=hop, start="2025-01-01 00:00:20")
    day = xc.daily(result, min_wear_hours=1.75).squeeze()
    assert day[["steps", "peak_1_spm", "peak_30_spm"]].tolist() == pytest.approx([12600, 120, 120])
    assert (day["wear_minutes"], day["valid"], day["longest_bout_s"]) == (105, True, 6300)


def test_padding_has_no_rows_with_or_without_a_duration():
    missing = np.zeros((2, 2, 3 * 1440), bool)
    missing[0, 0, 600:] = missing[0, 1] = missing[1, 1, :1500] = True
    result = make_result(np.full(missing.shape, 1.0), hop=60, missing=missing)
    result.coords["duration"] = (("subject", "location"), np.array([[10, 0], [72, 72]], "m8[h]"))
    result = with_sources(result, [("P0", "wrist"), ("P1", "wrist"), ("P1", "hip")])
    for table in (xc.bouts, xc.daily, xc.by_subject, xc.step_counts):
        pd.testing.assert_frame_equal(table(result), table(result.drop_vars("duration")))
    assert xc.daily(result.sel(location="hip"))["subject"].tolist() == ["P1", "P1"]
    days = xc.daily(result)
    rows = [f"{row.subject} {row.location} {row.date}" for row in days.itertuples()]
    assert rows == ["P0 wrist 1", "P1 wrist 1", "P1 wrist 2", "P1 wrist 3", "P1 hip 2", "P1 hip 3"]


def test_a_sensor_that_recorded_nothing_has_a_row_with_unknown_steps():
    dead = make_result(np.full(3 * 1440, 2.0), hop=60, missing=True, start="2025-01-01 10:00")
    (day,) = xc.daily(dead).itertuples()
    assert (day.date, day.wear_minutes, day.valid) == (pd.Timestamp("2025-01-01"), 0, False)
    assert np.isnan([day.steps, day.peak_1_spm, day.bouts]).all()
    assert xc.by_subject(dead)["valid_days"].tolist() == [0]


def test_a_cohort_may_mix_known_and_unknown_starts():
    result = make_result(np.full((2, 1, 120), 2.0), start=["2025-01-01 10:00", None])
    assert xc.daily(result)["date"].tolist() == [pd.Timestamp("2025-01-01"), 1]
    assert xc.bouts(result)["end"].tolist() == [
        pd.Timestamp("2025-01-01 10:01"),
        pd.Timedelta("1min"),
    ]


@pytest.mark.parametrize("table", [xc.bouts, xc.daily, xc.step_counts, xc.by_subject])
def test_empty_tables_keep_their_columns(table):
    full = make_result(np.full(100, 2.0))
    cohort = make_result(np.full((2, 2, 100), 2.0), missing=True)
    cohort = with_sources(cohort, [("P0", "wrist"), ("P1", "hip")])
    padding = cohort.sel(subject="P0", location="hip")
    for empty in (padding, full.isel(time=slice(0))):
        assert table(empty).empty
        assert list(table(empty).columns) == list(table(full).columns)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: xc.daily(result, min_wear_hours=600), "hours from 0 to 25"),
        (lambda result: xc.daily(result, days=(0, 7)), "counted from 1"),
        (lambda result: xc.daily(result, days=(8, 2)), r"days=\(2, 8\)"),
        (lambda result: xc.daily(result, days="28"), "a first and a last day"),
        (lambda result: xc.bouts(result, min_confidence=80), "from 0 to 1"),
        (lambda result: xc.by_subject(result, min_valid_days=0), "1 or more"),
        (lambda r: xc.daily(r.assign_attrs(method="paper"), min_confidence=0.5), "no confidence"),
        (lambda result: xc.step_counts(result, per="day"), "xc.daily"),
        (lambda result: xc.bouts(result["cadence"]), "a result is needed"),
        (lambda result: xc.daily(result.drop_vars("worn")), r"lacks \['worn'\]"),
        (lambda result: xc.daily(result.isel(time=slice(None, None, 2))), "every frame"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(xc.InputError, match=message):
        call(make_result(np.full(100, 2.0)))
