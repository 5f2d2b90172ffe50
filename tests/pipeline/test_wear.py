"""The rule for non-wear."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xcadence as xc

RATE = 10
SPREAD_G = {"still": (0.005,) * 3, "idle": (0,) * 3, "moving": (0, 0.03, 0), "gap": (np.nan,) * 3}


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


@pytest.mark.parametrize(("minutes", "unworn_minutes"), [(59, 0), (60, 60)])
@pytest.mark.parametrize("before_seconds", [6 * 3600 - 10, 5 * 3600 + 10])
def test_an_hour_of_stillness_is_seen_across_blocks(before_seconds, minutes, unworn_minutes):
    acc = recording(("moving", before_seconds), ("idle", minutes * 60), ("moving", 600))
    result = xc.estimate(acc, method="paper")
    assert len(result.chunks["time"]) == 2
    assert int((~result.worn).sum()) == unworn_minutes * 120
