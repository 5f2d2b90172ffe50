"""The simulation's signal agrees with its truth, by means that do not use the estimators."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal

import xcadence as xc
from tests.lazy import nothing_computed


def test_the_true_cadence_is_twice_the_rate_of_the_stride_phase():
    acc, truth = xc.simulate("3min", rate=50, walking_share=1, noise_g=0, locations=["ankle"])
    stride_hz = float(truth.cadence.mean()) / 2
    band = signal.butter(4, [0.7 * stride_hz, 1.3 * stride_hz], "bandpass", fs=50, output="sos")
    axes = signal.sosfiltfilt(band, acc.values[0, 0])
    phase = np.unwrap(np.angle(signal.hilbert(axes[axes.std(axis=1).argmax()])))
    cadence = 2 * np.gradient(phase[::25], 0.5) / (2 * np.pi)
    assert truth.cadence.std() > 0.01
    np.testing.assert_allclose(cadence[40:-40], truth.cadence[0, 40:-40], rtol=0.01)


def test_movement_truth_and_annotations_agree():
    acc, truth = xc.simulate("40min", rate=20, subjects=2, noise_g=0, activities=["walk", "run"])
    is_moving = acc.diff("time").values[:, 0].any(axis=1)[:, ::10]
    assert (is_moving == truth.walking.values).mean() > 0.995
    assert 0.3 < truth.walking.mean() < 0.7
    assert set(truth.annotations.activity) == {"walk", "run"}
    np.testing.assert_array_equal(xc.align(truth, truth.annotations).activity > 0, truth.walking)


def test_at_rest_there_is_gravity_and_noise():
    acc, _ = xc.simulate("2min", walking_share=0, noise_g=0.03)
    assert float(xc.magnitude(acc).mean()) == pytest.approx(1, abs=0.01)
    np.testing.assert_allclose(acc.std("time"), 0.03, rtol=0.05)


def test_nobody_sets_out_at_night():
    _, truth = xc.simulate("3d", rest_at_night=True, start="2024-01-01 15:00")
    starts = pd.Timestamp("2024-01-01 15:00") + pd.to_timedelta(truth.annotations.start, unit="s")
    assert set(starts.dt.hour) == set(range(7, 23))


def test_the_seed_decides_everything():
    a, b, c = (xc.simulate("1min", seed=seed)[0].compute() for seed in (1, 1, 2))
    xr.testing.assert_identical(a, b)
    assert not a.equals(c)


def test_weeks_are_lazy():
    with nothing_computed():
        acc, truth = xc.simulate("21d", subjects=3, locations=["wrist", "hip"])
    assert acc.shape == (3, 2, 3, 21 * 8_640_000)
    assert truth.cadence.shape == (3, 21 * 172_800)


@pytest.mark.parametrize(
    "options",
    [
        {"duration": "1000d"},
        {"duration": "long"},
        {"rate": 1},
        {"subjects": 0},
        {"locations": ["hip", "hip"]},
        {"walking_share": 2},
        {"seed": -1},
        {"cadence": -1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(xc.InputError, match=next(iter(options))):
        xc.simulate(**options)
