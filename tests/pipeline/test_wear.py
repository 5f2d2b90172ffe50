"""The rule for non-wear."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xcadence as xc
from tests.pipeline.signals import real, unworn_minutes
from tests.real_data import needs_real_data

RATE = 10
SPREAD_G = {"still": (0.005,) * 3, "idle": (0,) * 3, "moving": (0, 0.04, 0), "gap": (np.nan,) * 3}


def recording(*stretches):
    """Join stretches, each given as its kind and its seconds."""
    random = np.random.default_rng(0)
    parts = [random.normal(size=(s * RATE, 3)) * SPREAD_G[kind] for kind, s in stretches]
    return xc.from_array(np.concatenate(parts) + np.array([0.6, 0, 0.8]), RATE)


def slow_worn(values, min_epochs):
    epochs = values.reshape(3, -1, 10 * RATE)
    is_still = (epochs.std(axis=-1) < 0.013).all(axis=0)
    is_worn = np.isfinite(epochs).all(axis=(0, 2))
    for first in range(len(is_still) - min_epochs + 1):
        if is_still[first : first + min_epochs].all():
            is_worn[first : first + min_epochs] = False
    return np.repeat(is_worn, 20)


@given(
    st.lists(
        st.tuples(st.sampled_from(list(SPREAD_G)), st.integers(1, 14).map(lambda n: 10 * n)),
        min_size=1,
        max_size=8,
    )
)
def test_wear_follows_the_rule(stretches):
    acc = recording(*stretches)
    worn = xc.estimate(acc, nonwear_minutes=2).worn.squeeze()
    np.testing.assert_array_equal(worn, slow_worn(acc.values.astype(float), 12))


@pytest.mark.parametrize(("minutes", "n_unworn"), [(59, 0), (60, 60)])
@pytest.mark.parametrize("before_seconds", [6 * 3600 - 10, 5 * 3600 + 10])
def test_an_hour_of_stillness_is_seen_across_blocks(before_seconds, minutes, n_unworn):
    acc = recording(("moving", before_seconds), ("idle", minutes * 60), ("moving", 600))
    result = xc.estimate(acc, method="paper")
    assert len(result.chunks["time"]) == 2
    assert int((~result.worn).sum()) == n_unworn * 120


@pytest.mark.parametrize(("noise_g", "levels_per_g"), [(0.005, 32), (0.012, 4096), (0.012, 32)])
def test_a_coarse_or_noisy_sensor_on_a_desk_is_unworn(noise_g, levels_per_g):
    # The first axis lies midway between two levels, where it flickers most.
    values = np.random.default_rng(0).normal([0.515625, 0.3, 0.8], noise_g, (90 * 60 * RATE, 3))
    assert unworn_minutes(np.round(values * levels_per_g) / levels_per_g, RATE) == 90


def test_breathing_keeps_a_sensor_worn():
    seconds = np.arange(90 * 60 * RATE) / RATE
    values = np.outer(0.022 * np.sin(2 * np.pi * 0.25 * seconds), [1, 0, 0]) + np.array([0, 0, 1])
    assert unworn_minutes(values, RATE) == 0


@needs_real_data
def test_real_nonwear_is_found_at_any_resolution():
    values, rate = real("data/lendt_thigh/P15.npz")
    values = values[round(9000 * rate) : round(24_000 * rate)]
    as_recorded = unworn_minutes(values, rate)
    assert as_recorded > 120
    assert unworn_minutes(np.round(values * 32) / 32, rate) == pytest.approx(as_recorded, abs=5)


@needs_real_data
@pytest.mark.parametrize("sleeper", ["p002", "p007", "p014"])
def test_real_sleep_is_worn(sleeper):
    values, rate = real(f"more-data/ichi14_sleep/{sleeper}.npz")
    assert unworn_minutes(values[::4], rate / 4) == 0
