"""The figures of a signal put a known walk where it belongs."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import dates

import xcadence as xc

STRIDE_HZ = 0.9


@pytest.fixture(scope="module")
def walk():
    options = {"cadence": 2 * STRIDE_HZ, "walking_share": 1, "locations": ["ankle"], "rate": 50}
    return xc.simulate("2min", **options)[0].compute()


def darkest_hz(ax, below_hz):
    (image,) = ax.images
    values, (_, _, low, high) = image.get_array(), image.get_extent()
    hz = low + (np.arange(len(values)) + 0.5) * (high - low) / len(values)
    return hz[values[hz < below_hz].mean(axis=1).argmax()]


def test_transforms_show_the_stride_under_the_ridge(walk):
    labels = pd.DataFrame({"start": [40], "end": [70], "activity": ["corridor"]})
    part = walk.sel(time=slice("30s", "90s"))
    signal, *pictures = xc.plot.transforms(part, xc.align(xc.estimate(walk), labels))
    for ax in pictures:
        assert darkest_hz(ax, 1.4) == pytest.approx(STRIDE_HZ, abs=0.011)
        assert ax.get_xlim() == pytest.approx((30, 90), abs=1)
    assert np.nanmedian(pictures[-1].lines[0].get_ydata()) == pytest.approx(STRIDE_HZ, rel=0.01)
    assert signal.collections[0].get_paths()[0].get_extents().intervalx.tolist() == [40, 70]


def test_without_a_result_the_ridge_is_the_papers_and_gaps_stay_blank(walk):
    with_gap = walk.copy()
    with_gap[..., 2500:3000] = np.nan
    _, ax = xc.plot.transforms(with_gap.squeeze(), stages=["dssst"])
    seconds, hz = ax.lines[0].get_xydata().T
    assert np.nanmedian(hz) == pytest.approx(STRIDE_HZ, abs=0.011)
    assert np.isnan(hz[(seconds > 50) & (seconds < 60)]).all()
    assert ax.images[0].get_array().mask[:, 101:119].all()


def test_a_slice_on_clock_times_meets_its_own_part_of_the_result(walk):
    times = pd.date_range("2024-05-01", periods=6000, freq="20ms", tz="America/New_York")
    own = xr.DataArray(walk.values[0, 0], {"time": times}, ("axis", "time"))
    result = xc.estimate(own)
    result["cadence"] = result["cadence"].where(result["time"] >= pd.Timedelta("90s"))
    _, ax = xc.plot.transforms(own[:, 3000:], result, stages=["stft"])
    days, hz = ax.lines[0].get_xydata().T
    first = pd.Timestamp(dates.num2date(days[np.isfinite(hz)][0])).round("s")
    assert first == times[4500]


@pytest.mark.parametrize("quantile", [0.99, 0.9])
def test_a_picture_is_power_clipped_at_the_quantile(quantile):
    values = np.random.default_rng(0).random((50, 200)) * np.exp(2j)
    coords = {"frequency": np.linspace(1, 3, 50), "time": pd.to_timedelta(range(200), unit="s")}
    shown = xc.plot.time_frequency(xr.DataArray(values, coords).T, quantile=quantile).images[0]
    power = np.abs(values) ** 2
    np.testing.assert_allclose(shown.get_array(), (power / np.quantile(power, quantile)).clip(0, 1))


def test_perfect_stillness_is_a_white_picture():
    axes = xc.plot.transforms(xc.from_array(np.tile([0.0, 0.0, 1.0], (1000, 1)), rate=25))
    assert not axes[-1].images[0].get_array().any()


def test_the_method_finds_the_stride_of_a_lazy_week():
    week = xc.simulate("7d", cadence=2 * STRIDE_HZ, walking_share=1, locations=["ankle"], rate=20)[
        0
    ]
    axes = xc.plot.method(week, at="100h")
    hz, values = axes[-1, -1].lines[0].get_xydata().T
    assert hz[values[hz < 1.4].argmax()] == pytest.approx(STRIDE_HZ, abs=0.011)
    assert all("(" in ax.get_xlabel() and "(" in ax.get_ylabel() for ax in axes.flat)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: xc.plot.transforms(xc.simulate("7d")[0]), "168 h.*Select a span"),
        (lambda _: xc.plot.transforms(xc.simulate(subjects=2)[0]), "2 subjects"),
        (lambda acc: xc.plot.transforms(acc, stages="sst"), "a list from"),
        (lambda acc: xc.plot.transforms(acc, quantile=99), "a share"),
        (lambda acc: xc.plot.transforms(acc, range_hz=4), "a pair"),
        (lambda acc: xc.plot.transforms(acc, xc.estimate(xc.simulate()[0])), "has no"),
        (
            lambda acc: xc.plot.transforms(acc[..., :500], xc.estimate(acc[..., 3000:])),
            "same span",
        ),
        (lambda acc: xc.plot.time_frequency(acc), "'frequency', 'time'"),
        (lambda _: xc.plot.time_frequency(xc.stft(xc.magnitude(xc.simulate("1d")[0]))), "frames"),
        (lambda acc: xc.plot.method(acc, at="1h"), "runs from 0 s"),
        (lambda acc: xc.plot.method(acc * np.nan), "no signal"),
    ],
)
def test_bad_input_is_refused(walk, call, message):
    with pytest.raises(xc.InputError, match=message):
        call(walk)


@pytest.mark.parametrize("at", [0, "0s"])
def test_the_method_can_be_shown_at_the_first_sample_with_its_label_above_the_curve(at):
    acc, _ = xc.simulate("30s", rate=25, cadence=1.8, walking_share=1)
    ax = xc.plot.method(acc, at=at)[-1, -1]
    assert ax.texts[0].xy[1] > 1.1
