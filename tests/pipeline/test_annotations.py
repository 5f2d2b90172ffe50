"""Labels on frames, and tracking within them."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xcadence as xc
from tests.lazy import nothing_computed

START = pd.Timestamp("2024-05-31 09:00")
ACC = xc.simulate("2min", rate=25, walking_share=1, cadence=1.8, locations=["ankle"])[0].compute()
ACC = xc.from_array(ACC.values[0, 0].T, 25, subject="ann", start="2024-05-31 09:00+01:00")
RESULT = xc.estimate(ACC).compute()
PAIR = xr.concat([ACC, ACC.assign_coords(subject=["bo"])], "subject")


def table(*rows, **columns):
    return pd.DataFrame(rows, columns=["start", "end", "activity"]).assign(**columns)


def labels_of(result):
    return np.array(result.activity.flag_meanings.split())[result.activity.values]


@given(st.lists(st.integers(0, 476), min_size=2, max_size=12, unique=True), st.randoms())
def test_a_frame_takes_the_label_of_the_half_open_interval_that_holds_it(quarters, random):
    edges = np.sort(quarters) / 4
    rows = [(a, b, f"n{k % 3}") for k, (a, b) in enumerate(pairwise(edges))]
    rows = random.sample(rows, random.randint(1, len(rows)))
    expected = [
        next((label for a, b, label in rows if a <= frame / 2 < b), "unlabelled")
        for frame in range(240)
    ]
    assert list(labels_of(xc.align(RESULT, table(*rows)))[0]) == expected


SECONDS = pd.to_timedelta([10, 20.5], unit="s")
SPELLINGS = {
    "timedeltas": SECONDS,
    "text": ["00:00:10", "00:00:20.5"],
    "the recording's clock": START + SECONDS,
    "clock text": ["2024-05-31 09:00:10", "2024-05-31T09:00:20.5"],
    "another zone": (START + SECONDS).tz_localize("Europe/London").tz_convert("Asia/Tokyo"),
    "UTC text": ["2024-05-31T08:00:10Z", "2024-05-31T08:00:20.5Z"],
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_times_may_be_elapsed_or_on_a_clock(spelling):
    found = xc.align(RESULT, table((*SPELLINGS[spelling], "a")))
    xr.testing.assert_identical(found, xc.align(RESULT, table((10, 20.5, "a"))))


def test_a_zone_stands_in_for_an_unknown_offset():
    acc = xc.from_array(ACC.values[0, 0].T, 25, start=START, timezone="Europe/London")
    found = xc.align(xc.estimate(acc), table((*SPELLINGS["UTC text"], "a")))
    assert np.flatnonzero(found.activity).tolist() == list(range(20, 41))


def test_align_changes_nothing_else_and_takes_slices():
    labels = table((10, 20, "going up"), (20, 30, 7))
    aligned = xc.align(RESULT, labels)
    xr.testing.assert_identical(aligned.drop_vars("activity"), RESULT)
    assert aligned.activity.dims == ("subject", "time")
    assert aligned.activity.flag_meanings == "unlabelled 7 going_up"
    assert aligned.activity.flag_values == [0, 1, 2]
    for cut in (lambda r: r.sel(time=slice("15s", "25s")), xr.Dataset.squeeze, xc.with_clock):
        xr.testing.assert_identical(xc.align(cut(RESULT), labels), cut(aligned))


@pytest.mark.parametrize("method", ["robust", "paper"])
@pytest.mark.parametrize("hop", [0.5, 0.2, 3])
def test_cadence_is_tracked_in_gait_and_nowhere_else(method, hop):
    labels = table((10.3, 40, "Brisk walk"), (40, 60, "driving"), (80, 103.1, "upstairs"))
    result = xc.estimate(ACC, method=method, hop=hop, annotations=labels).compute()
    assert result.gait == ["Brisk walk", "upstairs"]
    is_gait = np.isin(labels_of(result), ["Brisk_walk", "upstairs"])
    np.testing.assert_array_equal(result.walking[:, 0], is_gait)
    assert float(result.cadence.median()) == pytest.approx(1.8, abs=0.03)


def test_the_labels_of_gait_are_an_option_and_each_subject_has_their_own():
    labels = table((10, 40, 1), (40, 60, 2), (0, 5, 2), subject=["ann", "ann", "bo"])
    result = xc.estimate(PAIR, annotations=labels, gait=2)
    assert result.walking.sum(["location", "time"]).values.tolist() == [40, 10]


def test_labelled_gait_in_a_gap_has_no_steps():
    acc = ACC.where(ACC.time < pd.Timedelta("30s"))
    result = xc.estimate(acc, annotations=table((0, 60, "walk"))).compute()
    assert int(result.walking.sum()) == int(result.steps.notnull().sum()) == 60


def test_time_that_was_not_searched_has_unknown_steps():
    labels = table((10, 40, "walk"), (40, 60, "sit"))
    result = xc.estimate(ACC, annotations=labels).squeeze().compute()
    assert result.worn.all()
    assert np.flatnonzero(result.steps.notnull()).tolist() == list(range(20, 120))
    assert np.flatnonzero(result.steps == 0).tolist() == list(range(80, 120))


@pytest.mark.parametrize("method", ["robust", "paper"])
@pytest.mark.parametrize("noise_g", [0, 0.012])
def test_a_label_makes_no_steps_where_nothing_moves(method, noise_g):
    values = ACC.values[0, 0].T.copy()
    values[750:] = np.random.default_rng(0).normal([0, 0, 1], noise_g, (2250, 3))
    result = xc.estimate(
        xc.from_array(values, 25), annotations=table((0, 120, "walk")), method=method
    )
    with pytest.warns(xc.DataWarning, match="from 0 to 120 s .* is still for 89 s"):
        steps = result.steps.squeeze().values
    assert (steps[62:] == 0).all()
    assert steps[:60].sum() == pytest.approx(30 * 1.8, rel=0.03)


#: A phone keeps UTC, which is an hour behind the wall.
PHONE = xc.from_array(ACC.values[0, 0].T, 25, start="2025-06-01 09:00Z", timezone="Europe/London")


def test_annotations_may_be_in_local_time():
    on_wall = table(("2025-06-01 10:00:10", "2025-06-01 10:00:20", "walk"))
    on_phone = table(("2025-06-01 09:00:10", "2025-06-01 09:00:20", "walk"))
    expected = xc.estimate(PHONE, annotations=table((10, 20, "walk")))
    xr.testing.assert_identical(xc.estimate(PHONE, annotations=on_wall, local_time=True), expected)
    xr.testing.assert_identical(xc.align(expected, on_phone, local_time=False), expected)
    with pytest.warns(xc.DataWarning, match="1 h apart.*local_time=True"):
        xr.testing.assert_identical(xc.align(expected, on_phone), expected)


def test_local_time_follows_a_change_of_the_clocks():
    values = np.tile(np.float32([0, 0, 1]), (3 * 36_000, 1))
    acc = xc.from_array(values, 10, start="2025-10-26 00:30", timezone="Europe/London")
    labels = table(
        ("2025-10-26 00:40", "2025-10-26 00:41", "a"), ("2025-10-26 02:10", "2025-10-26 02:11", "b")
    )
    codes = xc.align(xc.estimate(acc), labels, local_time=True).activity.values[0]
    assert [np.argmax(codes == code) / 120 for code in (1, 2)] == [10, 160]


def test_local_time_that_cannot_apply_is_not_passed_over():
    with pytest.warns(xc.DataWarning, match="no effect"):
        xc.align(RESULT, table((0, 5, "a")), local_time=True)
    with pytest.warns(xc.DataWarning, match="time zone of 'ann' is unknown"):
        xc.align(RESULT, table((*(START + SECONDS), "a")), local_time=True)
    with pytest.raises(xc.InputError, match="no annotations"):
        xc.estimate(ACC, local_time=True)


def test_doubtful_annotations_warn():
    with pytest.warns(xc.DataWarning, match="1 of 2 annotations lie outside"):
        xc.align(RESULT, table((0, 5, "a"), (500, 600, "b")))
    with pytest.warns(xc.DataWarning, match="no annotations for 'bo'"):
        xc.estimate(PAIR, annotations=table((0, 5, "walk"), subject="ann"))


WALK = (0, 10, "walk")
NO_CLOCK = xc.from_array(ACC.values[0, 0].T, 25)
NO_ZONE = xc.from_array(ACC.values[0, 0].T, 25, start=START)


@pytest.mark.parametrize(
    ("acc", "labels", "gait", "message"),
    [
        (ACC, table(WALK, (9, 20, "run")), None, "overlap: row 0 .* row 1"),
        (ACC, table((50, 60, "run"), (0, 99, "walk")), None, "overlap: row 1 .* row 0"),
        (ACC, table(WALK, subject="cy"), None, "name 'cy', but the subjects are 'ann'"),
        (PAIR, table(WALK), None, "no 'subject' column"),
        (ACC, table((5000, 6000, "walk")), None, "Every annotation lies outside"),
        (ACC, table((10, 0, "walk")), None, "before it starts"),
        (ACC, table((0, None, "walk")), None, "has no end"),
        (ACC, table((0, START, "walk")), None, "different kinds of time"),
        (ACC, table(("31/05/2024", "01/06/2024", "walk")), None, "read_annotations"),
        (ACC, table(), None, "no interval"),
        (ACC, table(WALK).drop(columns="end"), None, r"lack \['end'\]"),
        (ACC, "labels.csv", None, "read_annotations"),
        (ACC, table((0, 10, "not walking")), None, "gait="),
        (ACC, table(WALK), ["wlak"], "'wlak'"),
        (NO_CLOCK, table((*(START + SECONDS), "walk")), None, "start of 'subject' is unknown"),
        (NO_ZONE, table((*SPELLINGS["UTC text"], "walk")), None, "time zone"),
    ],
)
def test_bad_annotations_are_refused(acc, labels, gait, message):
    with nothing_computed(), pytest.raises(xc.InputError, match=message):
        xc.estimate(acc, annotations=labels, gait=gait)
