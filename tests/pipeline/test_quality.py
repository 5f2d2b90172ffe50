"""Calibration, ENMO, clipping and dead axes, against signals whose truth is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

import xcadence as xc
from tests.pipeline.signals import miscalibrated, postures, quality_of, real
from tests.real_data import needs_real_data
from xcadence._core.calibration import fit_calibration
from xcadence._model.variables import Flag

RATE = 10
TRUE = postures(hours=1, rate=RATE)
SHAKING = np.random.default_rng(0).normal([0, 0, 1], 0.7, (3000, 3))


def estimated(values, **options):
    return xc.estimate(xc.from_array(values, RATE), **options).compute()


def plain_enmo(values):
    return np.maximum(np.linalg.norm(values, axis=1) - 1, 0)


@settings(max_examples=25)
@given(
    gain=st.tuples(*[st.floats(0.85, 1.15)] * 3),
    offset_g=st.tuples(*[st.floats(-0.15, 0.15)] * 3),
    scale=st.sampled_from([0.5, 1, 4]),
)
def test_the_fit_undoes_any_gain_and_offset_despite_outliers(gain, offset_g, scale):
    at_rest = TRUE.reshape(-1, 100, 3).mean(axis=1)[3::6].copy()
    at_rest[:3] *= 1.15  # A lift.
    at_rest[3:6] = -np.divide(offset_g, gain)  # Zeros from a sleeping device.
    fitted = fit_calibration(np.round((at_rest * gain + offset_g) * scale, 6).T)
    np.testing.assert_allclose(np.multiply(fitted.gain, gain) * scale, 1, atol=0.003)
    np.testing.assert_allclose(fitted.offset_g, -np.divide(offset_g, gain), atol=0.003)


def test_a_calibrated_sensor_gives_the_enmo_of_a_perfect_one():
    recorded = miscalibrated(TRUE)
    acc = xc.from_array(recorded, RATE)
    result = xc.estimate(acc).compute()
    assert float(result.enmo.mean()) == pytest.approx(plain_enmo(TRUE).mean(), abs=0.0002)
    assert plain_enmo(recorded).mean() > plain_enmo(TRUE).mean() + 0.01
    np.testing.assert_array_equal(acc.values[0, 0].T, recorded.astype(np.float32))

    at_rest = recorded.reshape(-1, 6, 100, 3)[:, 1:].mean(axis=2)
    before_mg = 1000 * np.abs(np.linalg.norm(at_rest, axis=2) - 1).mean()
    quality = quality_of(result)
    assert (quality.calibrated, quality.faults()) == (True, [])
    assert quality.calibration_error_before_mg == pytest.approx(before_mg, abs=0.2)
    assert quality.calibration_error_after_mg < 1


def test_a_sensor_that_never_lies_on_its_back_is_left_as_it_is():
    values = miscalibrated(TRUE[np.repeat(TRUE[300::600, 2] > 0, 600)])
    result = estimated(values)
    quality = quality_of(result)
    assert not quality.calibrated
    assert quality.calibration_error_after_mg == quality.calibration_error_before_mg
    assert quality.faults() == ["calibration"]
    assert float(result.enmo.mean()) == pytest.approx(plain_enmo(values).mean(), abs=0.0002)


@pytest.mark.parametrize("hop", [0.1, 0.5, 2.3])
def test_a_frames_enmo_is_the_mean_of_its_nearest_samples(hop):
    values = SHAKING.copy()
    values[1000:1100] = np.nan
    result = estimated(values, hop=hop).squeeze()
    nearest = np.floor(np.arange(len(values)) / RATE / hop + 0.5 + 1e-9)
    enmo = plain_enmo(values)
    for frame in np.flatnonzero(result.worn)[::7]:
        expected = np.nanmean(enmo[nearest == frame])
        assert result.enmo.values[frame] == pytest.approx(expected, abs=1 / 8000)
    np.testing.assert_array_equal(result.enmo.notnull(), result.worn)
    np.testing.assert_array_equal(result.flags != 0, result.worn)


@pytest.mark.parametrize("scale", [0.5, 2, 4])
def test_a_wrong_scale_gets_a_warning(scale):
    with pytest.warns(xc.DataWarning, match=f"'subject' at 'unknown' reads {scale:.2f} g"):
        result = estimated(TRUE[:12_000] * scale)
    assert "gain" in quality_of(result).faults()


def test_without_gravity_there_is_no_enmo():
    result = estimated((SHAKING - np.array([0, 0, 1])) / 3)
    assert result.enmo.isnull().all()
    assert quality_of(result).faults() == ["no gravity"]


def test_clipped_frames_are_flagged():
    values = np.clip(SHAKING, -2, 2)
    nearest = np.floor(np.flatnonzero(values[:, 2] == 2) / 5 + 0.5).astype(int)
    result = estimated(values)
    is_flagged = result.flags.values[0, 0] & Flag.CLIPPED > 0
    assert is_flagged[nearest[nearest < 600]].all()
    assert quality_of(result).clipped_share == pytest.approx(len(set(nearest)) / 600, abs=0.04)
    assert quality_of(result).faults() == ["clipping"]
    assert quality_of(estimated(SHAKING)).clipped_share == 0


@needs_real_data
def test_clipping_is_seen_after_resampling():
    values, rate = real("data/adept_running/karas.npz")
    values = values[30_000:60_000]
    shares = [
        quality_of(xc.estimate(xc.from_array(each, rate))).clipped_share
        for each in (values, np.clip(values, -2, 2), resample_poly(np.clip(values, -2, 2), 50, 51))
    ]
    assert shares[0] == 0
    assert shares[2] == pytest.approx(shares[1], rel=0.2)
    assert shares[1] > 0.3


@pytest.mark.parametrize("dead", ["", "y", "xy"])
def test_dead_axes_are_named(dead):
    values = np.where([axis in dead for axis in "xyz"], 0.02, SHAKING)
    assert quality_of(estimated(values)).dead_axes == dead


@needs_real_data
def test_a_real_night_agrees_with_wristpy():
    """wristpy 0.2.10 gives 23.20 mg as recorded, and 11.22 and 11.46 mg with its calibrations."""
    values, rate = real("more-data/ichi14_sleep/p005.npz")
    result = xc.estimate(xc.from_array(values[::2], rate / 2), method="paper").compute()
    assert 1000 * float(result.enmo.mean()) == pytest.approx(11.34, abs=0.3)
    quality = quality_of(result)
    assert quality.calibration_error_after_mg < 10 < 70 < quality.calibration_error_before_mg
