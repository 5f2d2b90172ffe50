"""The default estimator on signals whose cadence is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import xcadence as xc
from benchmarks import response
from xcadence._core.robust import load_model, track, working_axes

RATE = 50
LOCATIONS = ["wrist", "hip", "ankle"]
GRAVITY = np.array([[0.0], [0.0], [1.0]])


def run(acc, rate=RATE, **options):
    n_frames = int(2 * acc.shape[1] / rate)
    return track(working_axes(acc.astype(np.float32), rate, 0.0, n_frames), load_model(), **options)


def walk(location, seconds=60, rate=RATE, **options):
    options = {"walking_share": 1} | options
    return xc.simulate(seconds, rate=rate, locations=[location], **options)[0].values[0, 0]


def share_within(tolerance, cadence, truth):
    return np.mean(np.abs(cadence / truth - 1) <= tolerance)


@pytest.mark.parametrize("location", LOCATIONS)
@pytest.mark.parametrize("truth", [0.8, 1.2, 1.8, 2.7, 3.6])
def test_the_whole_range_is_tracked_without_bias(location, truth):
    cadence, _ = run(walk(location, cadence=truth))
    assert share_within(0.02, cadence, truth) > 0.9
    assert np.nanmedian(cadence) == pytest.approx(truth, rel=0.005)


@pytest.mark.parametrize("truth", [1.4, 1.8, 2.2, 2.8])
def test_a_bare_sinusoid_is_taken_for_steps(truth):
    bounce = 0.3 * np.sin(2 * np.pi * truth * np.arange(60 * RATE) / RATE)
    cadence, _ = run(GRAVITY * (1 + bounce))
    assert share_within(0.01, cadence, truth) > 0.9


@pytest.mark.parametrize("variation", [0, 0.03, 0.06])
def test_unequal_strides_without_impacts_are_walking(variation):
    rng = np.random.default_rng(0)
    ends = np.cumsum(1.1 * rng.normal(1, variation, 70)) - 1.1
    phase = 2 * np.pi * np.interp(np.arange(60 * RATE) / RATE, ends, np.arange(70))
    sizes = np.array([[0.1, 0.02, 0.06, 0], [0.05, 0.15, 0.05, 0.08], [0.05, 0.3, 0.05, 0.1]])
    movement = sizes @ np.cos(np.arange(1, 5)[:, None] * phase)
    cadence, _ = run(GRAVITY + movement + rng.normal(0, 0.02, movement.shape))
    assert np.nansum(cadence) / 2 == pytest.approx(phase[-1] / np.pi, rel=0.03)


def test_nearly_all_wave_shapes_drawn_at_random_keep_their_steps():
    walks = (walk("ankle", 30, rate=25, cadence=1.8, seed=seed) for seed in range(40))
    is_kept = [share_within(0.05, run(acc, 25)[0], 1.8) > 0.9 for acc in walks]
    # Random phases now and then give one jolt a stride and nothing between, much like a jump.
    assert sum(is_kept) >= 39


@pytest.mark.parametrize("location", LOCATIONS)
@pytest.mark.parametrize("speed", [0.2, 0.28, 2.6, 3.0])
def test_out_of_range_gives_nothing_and_not_double_or_half(location, speed):
    cadence, _ = run(walk(location, rate=100, cadence=1.8), 100 * speed)
    assert np.isfinite(cadence).mean() < 0.05


@pytest.mark.parametrize("noise_g", [0, 0.01, 0.1, 0.5])
def test_rest_and_noise_are_not_walking(noise_g):
    noise = np.random.default_rng(0).normal(0, noise_g, (3, 600 * RATE))
    assert np.isnan(run(GRAVITY + noise)).all()


@pytest.mark.parametrize("location", LOCATIONS)
def test_turning_or_mirroring_the_sensor_changes_only_rounding(location):
    acc = walk(location, 300, walking_share=0.5)
    original = run(acc)
    assert np.isfinite(original[0]).mean() > 0.2
    turn = stats.special_ortho_group.rvs(3, random_state=0)
    for matrix in (turn, -turn):
        np.testing.assert_allclose(run(matrix @ acc), original, atol=1e-3)


@pytest.mark.parametrize("location", LOCATIONS)
def test_the_device_hardly_matters(location):
    acc = walk(location, 120, rate=400)
    original, _ = run(acc, 400)
    devices = [(acc.clip(-2, 2), 400), (acc - acc.mean(axis=1, keepdims=True), 400)]
    for rate in (12.5, 30, 85.7, 100):
        devices.append((signal.resample_poly(acc, round(10 * rate), 4000, 1, padtype="edge"), rate))
    for device in devices:
        assert share_within(0.02, run(*device)[0][:239], original[:239]) >= 0.97


@pytest.mark.parametrize("location", LOCATIONS)
def test_changes_and_edges_are_followed_closely(location):
    change = response.follow("robust", location, 0, 1.6, 2.0)
    assert change["from 10 % to 90 % of a change"] < 2.5
    assert abs(change["delay of its midpoint"]) < 0.3
    edges = response.place("robust", location, 0, 20)
    assert edges["error of a bout's start"] < 0.6
    assert edges["error of a bout's end"] < 0.6


@given(st.lists(st.booleans(), min_size=4, max_size=60), st.sampled_from([0.0, 1.0]))
def test_given_gait_has_a_cadence_in_exactly_its_frames(flags, strength):
    gait = np.array(flags)
    acc = strength * walk("hip", 30)[:, : len(gait) * RATE // 2]
    cadence, confidence = run(acc, gait=gait)
    np.testing.assert_array_equal(np.isfinite(cadence), gait)
    assert (cadence[gait] > 0).all()
    assert ((confidence[gait] >= 0) & (confidence[gait] <= 1)).all()


def test_confidence_is_high_in_a_walk_and_low_where_gait_is_wrongly_given():
    gait = np.ones(120, bool)
    noise = np.random.default_rng(0).normal(0, 0.1, (3, 60 * RATE))
    assert np.median(run(walk("hip"), gait=gait)[1]) > 0.9
    assert np.median(run(GRAVITY + noise, gait=gait)[1]) < 0.2


def test_the_layout_of_the_input_changes_no_bit():
    acc = walk("wrist")
    strided = np.asfortranarray(acc)
    strided.flags.writeable = False
    found = track(working_axes(strided, RATE, 0.0, 120), load_model())
    np.testing.assert_array_equal(found, run(acc))


@pytest.mark.parametrize("size_g", [1e-20, 900])
def test_extreme_values_raise_no_warning_and_give_no_infinity(size_g):
    assert not np.isinf(run(size_g * walk("hip") / 2, gait=np.ones(120, bool))).any()
