"""One result from several sensors."""

import numpy as np
import pytest
import xarray as xr

import xcadence as xc
from tests.lazy import nothing_computed
from tests.steps.walks import made_up_result
from tests.summaries.results import whole_days, with_signal
from xcadence._model.variables import Flag


def stop_and_go(n_frames=3000, seed=0):
    """Bouts and rests of 5 to 30 s, at a cadence that wanders."""
    random = np.random.default_rng(seed)
    lengths = random.integers(10, 60, n_frames // 10)
    walking = np.repeat(np.arange(len(lengths)) % 2, lengths)[:n_frames] == 1
    return np.where(walking, 1.8 + 0.2 * np.sin(np.arange(n_frames) / 3), np.nan)


def cadence_of(result):
    return xc.combine(result).cadence.to_numpy()[0, 0]


def test_one_sensor_is_left_as_it_is():
    result = made_up_result({"wrist": stop_and_go()})
    combined = xc.combine(result)
    assert combined.location.item() == "combined"
    assert list(combined) == list(result)
    for name in result:
        np.testing.assert_allclose(combined[name], result[name], rtol=1e-6)


@pytest.mark.parametrize("name", ["ankle", "Left Thigh", "RShank", "lower_back", "hip2", "feet"])
def test_a_still_leg_or_trunk_overrules_a_busy_wrist(name):
    combined = xc.combine(made_up_result({"wrist": [2] * 50, name: [np.nan] * 50}))
    assert combined.attrs["overruling"] == [name]
    assert not combined.walking.any()
    assert (combined.steps == 0).all()


@pytest.mark.parametrize("name", ["right_wrist", "backpack", "back_pocket", "chip", "B"])
def test_other_sensors_overrule_nothing(name):
    assert (cadence_of(made_up_result({name: [np.nan] * 50, "wrist": [2] * 50})) == 2).all()


def test_cadence_is_weighed_by_confidence_and_a_gross_error_has_no_vote():
    cadences = {"hip": [2.0], "ankle": [2.1], "thigh": [1.0]}
    combined = xc.combine(made_up_result(cadences, [0.9, 0.3, 0.8])).compute()
    assert combined.cadence.item() == pytest.approx((0.81 * 2 + 0.09 * 2.1) / 0.9, rel=1e-5)
    assert combined.confidence.item() == pytest.approx(0.9)
    without = made_up_result(cadences, [np.nan] * 3).drop_sel(location="thigh")
    assert cadence_of(without.drop_vars("phase")) == pytest.approx(2.05)


def test_whichever_sensor_is_worn_counts():
    true, part = stop_and_go(), np.arange(3000) // 700
    worn = [np.isin(part, [0, 1]), np.isin(part, [1, 2, 4])]
    result = made_up_result({"wrist": true, "ankle": true}, worn=worn)
    result["enmo"] = result.steps * 0 + xr.DataArray([0.1, 0.3], dims="location")
    result["steps"] = result.steps.where(result.worn)
    combined = xc.combine(result).compute().squeeze()
    np.testing.assert_array_equal(combined.worn, part != 3)
    np.testing.assert_allclose(combined.cadence, np.where(part != 3, true, np.nan), rtol=1e-6)
    np.testing.assert_array_equal(combined.steps.isnull(), part == 3)
    np.testing.assert_allclose(combined.enmo[part != 3], np.where(part == 0, 0.1, 0.3)[part != 3])


@pytest.mark.parametrize("lag_frames", [-15, -4, 2, 4])
def test_clocks_that_are_apart_neither_blur_cadence_nor_lengthen_bouts(lag_frames):
    true = stop_and_go()
    true[:20] = true[-20:] = np.nan
    cadence = cadence_of(made_up_result({"hip": np.roll(true, lag_frames), "ankle": true}))
    # At the edges of a window, the shifted sensor has a few frames too few.
    assert np.isclose(cadence, true, rtol=1e-5, equal_nan=True).mean() > 0.99
    assert abs(np.nansum(cadence) / np.nansum(true) - 1) < 0.005


def test_the_trunk_supplies_a_bout_that_the_leg_missed():
    true = np.tile([np.nan] * 20 + [2.0] * 20, 3)
    missed = np.where(np.arange(120) // 40 == 1, np.nan, true)
    np.testing.assert_array_equal(cadence_of(made_up_result({"hip": true, "foot": missed})), true)


def test_a_change_of_sensor_is_not_taken_for_an_uneven_stride():
    worn = [np.ones(200, bool), np.arange(200) < 100]
    result = made_up_result({"wrist": [1.8] * 200, "ankle": [1.8] * 200}, worn=worn)
    result["phase"] = (result.phase + xr.DataArray([0.4, 0.0], dims="location")) % 1
    assert xc.bouts(xc.combine(result)).stride_cv.item() < 1e-4


def test_it_is_lazy_and_does_not_depend_on_chunks():
    cadences = {"wrist": stop_and_go(seed=1), "hip": np.roll(stop_and_go(), 3) * 1.02}
    one = made_up_result(cadences | {"ankle": stop_and_go()})
    other = one.roll(time=500).assign_coords(subject=["bob"])
    result = xr.concat([one, other], "subject").isel(time=slice(77, None))
    with nothing_computed():
        chunked = xc.combine(result.chunk(subject=1, location=1, time=333))
    xr.testing.assert_identical(chunked.compute(), xc.combine(result).compute())


def test_a_combined_cohort_is_stored_and_fills_every_table(tmp_path):
    acc, truth = xc.simulate("4min", subjects=2, locations=["wrist", "ankle"], rate=25)
    xc.write(xc.combine(xc.estimate(acc)), tmp_path / "combined.zarr")
    combined = xc.open_store(tmp_path / "combined.zarr")
    for table in (xc.bouts, xc.daily, xc.by_subject, xc.step_times):
        assert set(table(combined).location) == {"combined"}
    np.testing.assert_allclose(xc.daily(combined).steps, truth.steps.sum("time"), rtol=0.05)


def test_a_day_in_the_post_is_still_recognised_but_no_fault_is_inherited():
    frames = np.arange(3 * 2880)
    in_post = np.where(frames % 120 < 20, Flag.SHAKEN, Flag.STILL)
    kinds = np.where(frames < 2880, in_post, Flag.TURNED)
    days = whole_days(3, ("33h", "34h", 100), ("57h", "58h", 100), n_sensors=2)
    combined = xc.combine(with_signal(days, flags=kinds | Flag.DEAD_X))
    np.testing.assert_array_equal(combined.flags.squeeze(), kinds)
    assert xc.daily(combined).valid.tolist() == [False, True, True]


def test_what_cannot_be_combined_is_refused():
    result = made_up_result({"wrist": [2] * 9, "combined": [2] * 9})
    with pytest.raises(xc.InputError, match="count twice"):
        xc.combine(result)
    with pytest.raises(xc.InputError, match=r"lacks \['worn'\]"):
        xc.combine(result.drop_vars("worn"))
    with pytest.raises(xc.InputError, match="no frames"):
        xc.combine(result.isel(time=slice(0)))
