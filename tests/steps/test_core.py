"""The phase against walks with known steps, and the times of steps against a plain loop."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.steps.walks import RATE, errors, walk
from xcadence._core.robust import working_axes
from xcadence._core.steps.phase import step_phase
from xcadence._core.steps.times import footfalls


def phase_of(acc, cadence, rate=RATE):
    cadence = np.asarray(cadence, np.float32)
    return step_phase(working_axes(acc.T, rate, 0.0, len(cadence)), 0.5, cadence)


def times_of(phase, cadence):
    found = footfalls(phase, cadence / 2, np.array([0]))
    return (found.frame + found.share) / 2


@pytest.mark.parametrize("rate", [10, 12.5, 50, 204.8])
@pytest.mark.parametrize("stride_s", [0.7, 1.1, 2.0])
def test_uneven_steps_are_found_from_an_even_cadence(rate, stride_s):
    acc, true = walk(60, stride_s=stride_s, variation=0.04, rate=rate)
    cadence = np.full(120, len(true) / 60)
    found = times_of(phase_of(acc, cadence, rate), cadence)
    evenly = np.arange(len(true)) * 60 / len(true)
    assert errors(evenly, true).std() > 0.03 * stride_s
    assert np.abs(errors(found, true[4:-4])).mean() < 0.012 * stride_s


def test_the_phase_does_not_depend_on_how_the_sensor_is_turned():
    acc, _ = walk(30)
    turned = Rotation.from_rotvec([1.0, -2.0, 0.5]).apply(acc).astype(np.float32)
    change = phase_of(turned, np.full(60, 1.8)) - phase_of(acc, np.full(60, 1.8))
    assert np.abs(change - np.rint(change)).max() <= 1 / 256


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.just(np.nan) | st.floats(0.3, 6), min_size=1, max_size=30),
    st.sampled_from([0, 1e-3, 1, 500]),
)
def test_any_signal_has_a_phase_exactly_where_it_has_a_cadence(cadence, size_g):
    acc = size_g * np.random.default_rng(0).standard_normal((25 * len(cadence), 3), np.float32)
    phase = phase_of(acc, cadence)
    np.testing.assert_array_equal(np.isnan(phase), np.isnan(cadence))
    assert set(phase[np.isfinite(phase)] * 256) <= set(range(256))


def test_steps_are_where_a_plain_loop_puts_them():
    random = np.random.default_rng(0)
    starts, expected, phases, counts = np.array([0, 40, 41, 70]), [], [], []
    for first, length in zip(starts, [40, 1, 29, 30], strict=True):
        steps = random.uniform(0.5, 2) + random.uniform(-0.1, 0.1, length)
        turns = random.random() + np.cumsum(steps) - steps / 2 + random.uniform(-0.1, 0.1, length)
        for frame, low in enumerate(turns):
            high = turns[frame + 1] if frame + 1 < length else low + steps[-1]
            wholes = [whole for whole in range(99) if low <= whole < high]
            expected += [first + frame + (whole - low) / (high - low) for whole in wholes]
        phases.append(turns % 1)
        counts.append(steps)
    found = footfalls(np.concatenate(phases), np.concatenate(counts), starts)
    np.testing.assert_allclose(found.frame + found.share, expected)
    np.testing.assert_array_equal(found.bout, np.searchsorted(starts, expected, "right") - 1)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(1, 80), min_size=1, max_size=4),
    st.sampled_from([0.02, 0.2, 1, 20]),
    st.sampled_from([0, 0.2, 1]),
    st.integers(0, 999),
)
def test_a_phase_at_odds_with_the_cadence_still_gives_ordered_steps_that_add_up(
    lengths, size, missing, seed
):
    random = np.random.default_rng(seed)
    starts, n_frames = np.cumsum([0, *lengths[:-1]]), sum(lengths)
    steps = size * random.uniform(0.5, 1.5, n_frames)
    phase = np.rint(256 * np.cumsum(steps * random.uniform(0.1, 2.5, n_frames))) % 256 / 256
    phase[random.random(n_frames) < missing] = np.nan
    found = footfalls(phase, steps, starts)
    assert ((found.share >= 0) & (found.share < 1)).all()
    assert (np.diff(found.frame + found.share) > 0).all()
    counts = np.bincount(found.bout, minlength=len(starts))
    assert np.abs(counts - np.add.reduceat(steps, starts)).max() <= 2


def test_a_slip_is_undone_where_it_happened_and_marked():
    gained = np.zeros(100)
    gained[[20, 21, 22, 50, 51, 52, 80, 81, 82]] = 1 / 3
    gained[50:53] = [0.4, 0.4, 0.4]
    found = footfalls((0.5 + np.cumsum(gained)) % 1, np.ones(100), np.array([0]))
    assert len(found.frame) == 101
    assert not found.is_measured[np.isin(found.frame, [50, 51])].any()
    assert found.is_measured[np.isin(found.frame, [10, 40, 60, 90])].all()
