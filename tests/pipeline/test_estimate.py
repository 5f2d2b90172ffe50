"""What estimate promises of its result, for any ordinary input."""

import json

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xcadence as xc
from tests.lazy import nothing_computed

ACC, TRUTH = (lazy.compute() for lazy in xc.simulate("5min", rate=50, locations=["ankle"], seed=1))
VALUES = ACC.values[0, 0].T


def seconds_of(array):
    return array.time.values / np.timedelta64(1, "s")


@pytest.mark.parametrize("method", ["robust", "paper"])
def test_the_result_follows_the_data_model(method):
    acc = xc.from_array(VALUES, 50, start="2024-05-31 09:00+01:00", timezone="Europe/London")
    result = xc.estimate(acc, method=method).compute()
    assert list(result)[:6] == ["cadence", "walking", "steps", "confidence", "worn", "phase"]
    assert list(result)[6:] == ["enmo", "flags", "gravity", "gravity_uncalibrated"]
    for variable in result.values():
        assert variable.dims == ("subject", "location", "time")
        assert {"units", "long_name"} <= set(variable.attrs)
    for name in ("start", "utc_offset", "timezone"):
        assert result[name].equals(acc[name])
    np.testing.assert_array_equal(seconds_of(result), np.arange(600) / 2)
    np.testing.assert_array_equal(result.walking, result.cadence.notnull())
    np.testing.assert_array_equal(result.steps, result.cadence.fillna(0) / 2)
    np.testing.assert_array_equal(result.confidence.notnull(), result.walking & (method != "paper"))
    attrs = json.loads(json.dumps(result.attrs))
    assert (attrs["method"], attrs["xcadence_version"]) == (method, xc.__version__)


def test_every_parameter_of_the_paper_is_recorded():
    options = {
        "median_seconds": 8,
        "window_seconds": 10,
        "sigma": 0.2,
        "resolution_hz": 0.02,
        "max_frequency_hz": 7,
        "gamma": 0.2,
        "threshold": 0,
        "squeeze": "power",
        "band_hz": [0.4, 1.6],
        "penalty": 200,
        "comb_threshold": 0.5,
        "nonwear_minutes": 90,
    }
    result = xc.estimate(ACC, method="paper", hop="250ms", **options).compute()
    others = {"method": "paper", "hop_seconds": 0.25, "xcadence_version": xc.__version__}
    assert result.attrs == options | others
    assert float(abs(result.cadence / TRUTH.cadence - 1).median()) < 0.02


@pytest.mark.parametrize("method", ["robust", "paper"])
@pytest.mark.parametrize("hop", [0.02, 0.3, 0.5, 2])
def test_cadence_and_steps_are_right_at_any_hop(method, hop):
    result = xc.estimate(ACC, method=method, hop=hop).squeeze().compute()
    np.testing.assert_allclose(seconds_of(result), np.arange(result.sizes["time"]) * hop)
    truth = TRUTH.squeeze().reindex(time=result.time, method="nearest")
    assert float(abs(result.cadence / truth.cadence - 1).median()) < 0.02
    assert float(result.steps.sum()) == pytest.approx(float(TRUTH.steps.sum()), rel=0.06)


@pytest.mark.parametrize("method", ["robust", "paper"])
def test_rest_has_no_steps(method):
    result = xc.estimate(xc.simulate("3min", walking_share=0)[0], method=method).compute()
    assert (result.steps == 0).all()
    assert result.worn.all()


def test_the_comb_filter_wants_ten_seconds_of_rhythm():
    seconds = np.arange(3000) / 25
    values = np.tile([0.0, 0.0, 1.0], (len(seconds), 1))
    for start, stop in ((10, 15), (30, 60)):
        is_on = (seconds >= start) & (seconds < stop)
        values[is_on, 2] += 0.3 * np.sin(2 * np.pi * 1.8 * seconds[is_on])
    values[2000:2750] += np.random.default_rng(0).normal(0, 0.3, (750, 3))
    result = xc.estimate(xc.from_array(values, 25), method="paper").squeeze()
    walking_seconds = seconds_of(result)[result.walking]
    assert walking_seconds.min() == pytest.approx(30, abs=1.5)
    assert walking_seconds.max() == pytest.approx(60, abs=1.5)


@pytest.mark.parametrize("missing", [np.nan, np.inf, -9999])
def test_missing_data_are_not_zero_steps(missing):
    values = VALUES.copy()
    values[3000:4000, 1] = values[4050:5000] = missing
    result = xc.estimate(xc.from_array(values, 50)).squeeze().compute()
    is_missing = (seconds_of(result) >= 60) & (seconds_of(result) < 100)
    np.testing.assert_array_equal(result.steps.isnull(), is_missing)
    np.testing.assert_array_equal(result.worn, ~is_missing)
    assert not result.walking[is_missing].any()


@pytest.mark.parametrize("method", ["robust", "paper"])
@pytest.mark.parametrize("every", [1, 4])
def test_samples_missing_at_random_leave_the_steps(method, every):
    values, rate = VALUES[::every], 50 / every
    holed = np.where(np.random.default_rng(0).random((len(values), 1)) < 0.01, np.nan, values)
    acc = xc.from_array(holed, rate)
    whole, result = (
        xc.estimate(a, method=method).compute() for a in (xc.from_array(values, rate), acc)
    )
    assert result.worn.all()
    assert float(result.steps.sum()) == pytest.approx(float(whole.steps.sum()), rel=0.01)
    np.testing.assert_array_equal(acc.values[0, 0].T, holed)


@pytest.mark.parametrize(("n_missing", "is_bridged"), [(12, True), (13, False)])
def test_a_hole_is_a_quarter_of_a_second_at_most(n_missing, is_bridged):
    values = VALUES.copy()
    values[4995 : 4995 + n_missing] = np.nan
    assert bool(xc.estimate(xc.from_array(values, 50)).worn.all()) == is_bridged


@pytest.mark.parametrize("method", ["robust", "paper"])
def test_nothing_is_tracked_across_a_gap(method):
    values = xc.simulate("5min", rate=50, walking_share=1)[0].values[0, 0].T
    other = values[::-1].copy()
    values[7000:7013] = np.nan
    other[7000:] = values[7000:]
    a, b = (xc.estimate(xc.from_array(v, 50), method=method) for v in (values, other))
    assert a.walking.sel(time=slice("141s", "150s")).any()
    later = (r[["cadence", "phase"]].sel(time=slice("141s", None)).compute() for r in (a, b))
    xr.testing.assert_identical(*later)


@pytest.mark.parametrize("method", ["robust", "paper"])
@pytest.mark.parametrize("n_samples", [1, 20, 110, 400])
def test_recordings_shorter_than_a_window(method, n_samples):
    result = xc.estimate(xc.from_array(VALUES[:n_samples], 50), method=method).compute()
    assert result.sizes["time"] == (n_samples - 1) // 25 + 1
    assert bool(result.worn.all()) == bool(result.steps.notnull().all()) == (n_samples >= 100)


def own_array(time):
    return xr.DataArray(VALUES.astype(float), dims=("time", "axis"), coords={"time": time})


CLOCK = pd.date_range("2024-05-31 09:00", periods=len(VALUES), freq="20ms")
ORDINARY = {
    "squeezed": lambda: ACC.squeeze(),
    "squeezed and dropped": lambda: ACC.squeeze(drop=True),
    "transposed": lambda: ACC.transpose("time", "axis", "location", "subject"),
    "a dataset": lambda: ACC.to_dataset(),
    "datetimes": lambda: own_array(CLOCK),
    "datetimes with a zone": lambda: own_array(CLOCK.tz_localize("Asia/Tokyo")),
    "datetimes in Dask": lambda: own_array(CLOCK.as_unit("ms")).chunk(time=999, axis=2),
    "timedeltas": lambda: own_array(CLOCK - CLOCK[0]),
    "on the clock": lambda: xc.with_clock(xc.from_array(VALUES, 50, start=CLOCK[0])),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_what_ordinary_xarray_work_leaves_is_taken(form):
    result = xc.estimate(ORDINARY[form]())
    np.testing.assert_array_equal(result.cadence, xc.estimate(ACC).cadence)
    if "datetimes" in form or "clock" in form:
        assert result.start.values[0] == CLOCK[0]


def test_a_units_attribute_is_heeded():
    result = xc.estimate((ACC * 9.80665).assign_attrs(units="m/s^2"))
    np.testing.assert_allclose(result.cadence, xc.estimate(ACC).cadence, rtol=1e-3)


@pytest.mark.parametrize(
    ("recording", "options", "message"),
    [
        (VALUES, {}, "xc.from_array"),
        ((ACC, TRUTH), {}, "acc, truth = "),
        (ACC.isel(axis=[0, 1]), {}, "length 3"),
        (ACC.isel(time=slice(None, None, 10)), {}, "10 Hz or more"),
        (ACC.isel(time=np.r_[0:100, 200:400]), {}, "even and rising"),
        (ACC.isel(time=slice(None, None, -1)), {}, "even and rising"),
        (ACC.isel(time=slice(0, 0)), {}, "too few"),
        (ACC.isel(time=slice(1, 5)), {}, "no whole multiple"),
        (ACC.isel(subject=[0, 0]), {}, "twice"),
        (ACC * 9.81, {}, "m/s²"),
        (ACC, {"method": "best"}, "'robust' and 'paper'"),
        (ACC, {"hop": 0}, "above 0"),
        (ACC, {"hop": 60}, "xc.step_counts"),
        (ACC, {"hop": "soon"}, "span of time"),
        (ACC, {"gamma": 0.3}, "method='paper'"),
        (ACC, {"method": "paper", "gama": 0.3}, "'gama'.*gamma"),
        (ACC, {"method": "paper", "band_hz": (9, 10)}, "end at 8 Hz"),
        (ACC, {"method": "paper", "model": "mine.npz"}, "no fitted part"),
        (ACC, {"model": "absent.npz"}, "xcadence fit"),
        (ACC, {"gait": "walk"}, "no annotations"),
        (ACC, {"nonwear_minutes": 1e6}, "from 1 to 360"),
    ],
)
def test_bad_input_is_refused_before_computing(recording, options, message):
    with nothing_computed(), pytest.raises(xc.InputError, match=message):
        xc.estimate(recording, **options)


def test_lazy_values_that_are_not_in_g_are_refused_when_first_seen():
    result = xc.estimate(ACC.chunk() * 1000)
    with pytest.raises(xc.InputError, match="'mg'"):
        result.compute()


@pytest.fixture(scope="module")
def padded(tmp_path_factory):
    """A stored cohort in which ann walks for 1 minute, and is padded to bo's 3."""
    store = tmp_path_factory.mktemp("padded") / "study.zarr"
    for subject, duration in (("ann", "1min"), ("bo", "3min")):
        acc, _ = xc.simulate(duration, rate=25, subjects=[subject], cadence=2, walking_share=1)
        stored = xc.ingest(acc, store)
    return stored


LATER = pd.Timedelta("1min")


@pytest.mark.parametrize(
    ("change", "is_still_padded"),
    [
        (lambda acc: acc, True),
        (lambda acc: acc.sel(subject="ann", time=slice("0s", "150s")).squeeze().T, True),
        (lambda acc: acc.sel(subject=["bo", "ann"]).chunk(time=1000), True),
        (lambda acc: acc.compute(), True),
        (lambda acc: acc.shift(time=1500), False),
        (lambda acc: acc.shift(time=1500).compute(), False),
        (lambda acc: acc.roll(time=1500), False),
        (lambda acc: acc.assign_coords(time=acc.time.values + LATER), False),
    ],
)
def test_samples_that_were_moved_into_the_padding_still_count(padded, change, is_still_padded):
    result = xc.estimate(change(padded))
    assert ("duration" in result.coords) == is_still_padded
    assert xc.daily(result.sel(subject="ann")).steps.sum() == pytest.approx(120, rel=0.03)


def test_dasks_experimental_arrays_are_refused_by_name():
    recording = xc.from_array(np.ones((100, 3)), 25)
    refusal = pytest.raises(xc.InputError, match="query-planning is on")
    with dask.config.set({"array.query-planning": True}), refusal:
        xc.estimate(recording)
