"""The figures of a result show the numbers of its tables."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from matplotlib import pyplot as plt

import xcadence as xc
from tests.summaries.results import labelled_study, make_result, random_life, walks


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_cadence_is_drawn_per_minute_with_labels_and_confidence():
    cadence = walks("3min", ("30s", "90s", 108))
    codes = (np.arange(360) >= 60) & (np.arange(360) < 200)
    result = make_result(cadence, activity=codes, labels=["corridor", "unused"])
    ax = xc.plot.cadence(result, reference=result["cadence"] + 0.1)
    estimate, reference = ax.lines
    np.testing.assert_allclose(estimate.get_xydata(), np.c_[np.arange(360) / 2, cadence * 60], 1e-6)
    np.testing.assert_allclose(reference.get_ydata(), cadence * 60 + 6, rtol=1e-6)
    (band,) = ax.collections[0].get_paths()
    assert band.get_extents().intervalx.tolist() == [30, 100]
    assert np.nanmax(ax.child_axes[0].lines[-1].get_ydata()) == pytest.approx(1.8 / 4)
    assert legend_of(ax) == ["wrist", "reference", "corridor"]
    assert ax.get_xlabel() == "Elapsed time (s)"


def test_a_week_is_drawn_as_days_and_hours():
    intervals = (
        ("1D", "1D 00:30:00", 100),
        ("1D 05:00:00", "1D 05:10:00", 130),
        ("5D", "5D 00:01:00", 190),
    )
    result = make_result(walks("7D", *intervals, hop=5), hop=5).chunk(time=43_200)
    ax = xc.plot.cadence(result)
    dots, medians, quartiles = ax.collections
    found = ~np.ma.getmaskarray(dots.get_offsets()).any(axis=1)
    np.testing.assert_allclose(dots.get_offsets()[found, 1], [100, 130, 190], rtol=1e-6)
    assert np.all(np.diff(dots.get_sizes()[found]) < 0)
    assert [bar[0, 1] for bar in medians.get_segments()] == pytest.approx([100])
    assert quartiles.get_segments()[0][:, 1] == pytest.approx([100, 107.5])
    assert ax.get_ylim()[1] > 190
    assert xc.plot.cadence(result, days=(2, 2)).get_xlim() == pytest.approx((24, 48), abs=0.01)
    assert len(xc.plot.day_by_hour(result, days=(2, 4)).get_yticks()) == 3
    with pytest.raises(xc.InputError, match="has days 1 to 7"):
        xc.plot.cadence(result, days=(8, 9))


def test_each_sensors_own_non_wear_is_hatched_and_has_no_cadence():
    result = make_result(np.full((1, 2, 100), 2.0))
    result["worn"][0, 1, 40:60] = False
    ax = xc.plot.cadence(result)
    assert legend_of(ax) == ["wrist", "hip", "hip not worn"]
    assert ax.collections[0].get_paths()[0].get_extents().intervalx.tolist() == [20, 30]
    assert np.isnan(ax.lines[1].get_ydata()).sum() == 20


def test_the_scale_holds_the_range_within_a_column():
    cadence = np.full(20_000, 1.5)
    cadence[777] = 3
    assert xc.plot.cadence(make_result(cadence)).get_ylim()[1] > 180


@pytest.mark.parametrize("n_frames", [50, 5000])
def test_rest_alone_has_the_scale_of_walking(n_frames):
    low, high = xc.plot.cadence(make_result(np.full(n_frames, np.nan))).get_ylim()
    assert 40 < low < 100 < high < 160


def test_clock_ticks_follow_the_zone_through_a_change():
    clock = {"start": "2025-03-30 00:00", "timezone": "Europe/London"}
    ax = xc.plot.cadence(make_result(np.full(240, 2.0), hop=60, **clock))
    ax.figure.canvas.draw()
    ticks = {label.get_text(): label.get_position()[0] for label in ax.get_xticklabels()}
    assert dates.num2date(ticks["03:00"]).strftime("%H:%M %Z") == "02:00 UTC"


def test_time_off_the_body_is_marked_and_no_confidence_has_no_scale():
    result = make_result(np.full(100, 2.0), unworn=np.arange(100) > 50).drop_vars("confidence")
    ax = xc.plot.cadence(result)
    assert legend_of(ax) == ["wrist", "not worn, or no data"]
    assert not ax.child_axes


def test_day_by_hour_tells_rest_from_non_wear_and_from_no_data():
    hours = np.arange(30 * 60) // 60
    cadence = walks("30h", ("1h", "70min", 100), hop=60)
    result = make_result(
        cadence, hop=60, unworn=hours == 2, missing=hours == 3, start="2025-06-01 08:00"
    )
    ax = xc.plot.day_by_hour(result)
    steps, unworn = (mesh.get_array().reshape(2, 24) for mesh in ax.collections)
    np.testing.assert_allclose(steps.filled(-1)[0, 7:13], [-1, 0, 1000, -1, -1, 0], rtol=1e-6)
    assert np.argwhere(~unworn.mask).tolist() == [[0, 10]]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Sun 01 Jun", "Mon 02 Jun"]


def test_subject_means_are_the_table_in_the_order_of_the_hip():
    result = labelled_study()
    table = xc.by_activity(result, per_subject=True).set_index(["location", "activity", "subject"])
    order = table["mean_spm"].xs(("hip", "walking"), level=(0, 1)).sort_values().index
    axes = xc.plot.subject_means(result)
    assert axes.shape == (3, 3)
    assert [label.get_text() for label in axes[-1, 0].get_xticklabels()] == order.tolist()
    dots, _, (bars,) = axes[0, 2].containers[0]
    by_rank = np.argsort(dots.get_xdata())
    expected = table.loc[[("wrist", "down", name) for name in order]]
    np.testing.assert_allclose(dots.get_xydata()[by_rank, 1], expected["mean_spm"])
    lengths = np.ptp(np.array(bars.get_segments())[by_rank, :, 1], axis=1)
    np.testing.assert_allclose(lengths, 2 * expected["sd_spm"])


def test_a_subject_without_the_sorting_sensor_comes_last():
    result = labelled_study()
    result["cadence"].loc["P0", "hip"] = np.nan
    ax = xc.plot.subject_means(result, activities=["down", "up"])[-1, 0]
    assert ax.get_title("left") == "ankle, down"
    assert ax.get_xticklabels()[-1].get_text() == "P0"


def test_bland_altman_draws_the_table():
    result = labelled_study()
    row = xc.agreement(result).query("location == 'wrist' and versus == 'ankle'").iloc[2]
    axes = xc.plot.bland_altman(result)
    ax = axes[1, 1]
    assert axes.shape == (3, 3)
    assert ax.get_title("left") == f"wrist − ankle\n{row['activity']}"
    lines = ("upper_limit", "bias", "lower_limit")
    for name, line, bar in zip(lines, ax.lines[::2], ax.lines[1::2], strict=True):
        assert line.get_ydata()[0] == row[f"{name}_spm"]
        assert list(bar.get_ydata()) == [row[f"{name}_ci_low_spm"], row[f"{name}_ci_high_spm"]]
    dots = np.vstack([each.get_offsets().data for each in ax.collections])
    assert len(dots) == row["n_frames"]
    wrist, _, ankle = result["cadence"].where(result["activity"] == 2).transpose("location", ...)
    assert np.median(dots[:, 1]) == pytest.approx(float((wrist - ankle).median()) * 60, abs=1e-4)


def test_bland_altman_keeps_outliers_in_view_and_allows_empty_panels():
    result = labelled_study()
    result["cadence"][0, :2, 90] = [3.8, 1.9]
    result["cadence"][:, 2, 160:240] = np.nan
    axes = xc.plot.bland_altman(result)
    (triangle,) = axes[0, 0].collections[1].get_offsets()
    assert triangle[0] == pytest.approx(171)
    assert triangle[1] < axes[0, 0].get_ylim()[1] < 114
    assert not axes[1, 1].lines


FIGURES = {
    xc.plot.cadence: (),
    xc.plot.day_by_hour: (),
    xc.plot.subject_means: (1, 1),
    lambda one, **options: xc.plot.bland_altman(one, reference=one, **options): (1, 1),
}


@pytest.mark.parametrize(("draw", "shape"), FIGURES.items())
def test_figures_use_the_axes_given_and_show_any_name_as_text(draw, shape):
    name = r"_$\nosuchcommand$"
    result = random_life(600, 0, subject=[name], activity=1, labels=[name])
    settings = dict(plt.rcParams)
    figure, ax = plt.subplots()
    drawn = draw(result.assign_coords(location=[name]).squeeze(), ax=ax)
    figure.canvas.draw()
    assert np.shape(drawn) == shape
    assert np.ravel(drawn)[0] is ax
    assert plt.get_fignums() == [figure.number]
    assert dict(plt.rcParams) == settings


NOTHING = make_result(np.full((1, 2, 50), np.nan))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (xc.plot.cadence, r"6 subjects.*\.sel\(subject='P0'\)"),
        (lambda r: xc.plot.day_by_hour(r.sel(subject="P1")), r"\.sel\(location='wrist'\)"),
        (lambda r: xc.plot.day_by_hour(make_result([2] * 9, missing=True)), "no data"),
        (lambda r: xc.plot.cadence(r.isel(subject=0, time=slice(0))), "no frames"),
        (lambda r: xc.plot.cadence(pd.DataFrame()), "a result is needed"),
        (lambda r: xc.plot.subject_means(r, ax=plt.gca()), r"plt.subplots\(3, 3\)"),
        (lambda r: xc.plot.subject_means(NOTHING), "no walking"),
        (lambda r: xc.plot.bland_altman(NOTHING), "nothing to compare"),
        (lambda r: xc.plot.bland_altman(r, activities=["flying"]), "a list from"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(xc.InputError, match=message):
        call(labelled_study())
