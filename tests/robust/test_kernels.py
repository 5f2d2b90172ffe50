"""Each fast stage against a plain, slow one."""

import itertools

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import xcadence as xc
from tests.robust import reference
from xcadence._core.resample import resample
from xcadence._core.robust import (
    elementary,
    evidence,
    features,
    harmonics,
    load_model,
    network,
    spectra,
)
from xcadence._core.robust.channels import EDGE, impacts, split, working_axes
from xcadence._core.robust.ridge import REST, best_path

FRAMES = np.array([0, 13, 30, 59])
seeds = st.integers(0, 2**32 - 1)


@pytest.fixture(scope="module")
def movement():
    acc = xc.simulate(30, rate=50, locations=["ankle"], walking_share=1)[0].values[0, 0]
    return split(working_axes(acc, 50, 0.0, 60)).movement


@given(st.floats(10, 500), st.sampled_from([16, 25, 32]), st.floats(-0.5, 0.5))
def test_resampling_keeps_a_slow_wave_in_place(rate, new_rate, first_seconds):
    wave = np.sin(2 * np.pi * 2.5 * np.arange(int(10 * rate)) / rate)[None].astype(np.float32)
    found = resample(wave, rate, new_rate, first_seconds, 10 * new_rate)[0]
    expected = np.sin(2 * np.pi * 2.5 * (first_seconds + np.arange(10 * new_rate) / new_rate))
    inner = slice(2 * new_rate, -2 * new_rate)
    np.testing.assert_allclose(found[inner], expected[inner], atol=0.01)


@pytest.mark.parametrize("rate", [30, 85.7, 400])
def test_resampling_stops_what_would_alias_and_holds_the_ends(rate):
    hum = 1 + np.sin(2 * np.pi * 14 * np.arange(int(10 * rate)) / rate)[None].astype(np.float32)
    found = resample(hum, rate, 16, -2.0, 224)[0]
    np.testing.assert_allclose(found[48:-48], 1, atol=0.01)
    np.testing.assert_allclose(found[[0, -1]], hum[0, [0, -1]], atol=1e-5)


@given(seeds, st.integers(1, 40))
def test_channels_are_the_signals_less_a_gaussian_trend(seed, n_frames):
    acc = np.random.default_rng(seed).standard_normal((3, 8 * n_frames), np.float32)
    signals = np.vstack([np.linalg.norm(acc, axis=0), acc])
    trend = ndimage.gaussian_filter1d(signals, 16, mode="mirror", radius=40)
    channels = split(acc)
    np.testing.assert_allclose(channels.movement[:, EDGE:-EDGE], signals - trend, atol=1e-5)
    np.testing.assert_allclose(channels.trend, trend[:, 4::8], atol=1e-5)


def test_impacts_are_the_size_of_the_jerk_less_its_trend():
    channels = split(np.random.default_rng(0).standard_normal((3, 400), np.float32))
    jerk = np.linalg.norm(np.diff(channels.movement[1:, EDGE - 1 : -EDGE]), axis=0)
    trend = ndimage.gaussian_filter1d(jerk, 8, mode="mirror", radius=20)
    movement, level = impacts(channels)
    np.testing.assert_allclose(movement[0, EDGE:-EDGE], jerk - trend, atol=1e-5)
    np.testing.assert_allclose(level, trend[4::8], atol=1e-5)


def test_the_inlined_logarithm_and_exponential_are_numpys():
    log, exp = elementary.log, elementary.exp
    both = numba.njit(lambda x: (log(x), exp(log(x))))
    values = np.geomspace(1e-20, 1e20, 999, dtype=np.float32)
    logs, again = np.array([both(value) for value in values]).T
    np.testing.assert_allclose(logs, np.log(values), rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(again, values, rtol=1e-5)


def map_of(transform, logs):
    out = network.blank(2 * len(spectra.GRID_HZ), logs.shape[2])
    transform(logs, out)
    return network.unpadded(out, logs.shape[2]).reshape(2, len(spectra.GRID_HZ), -1)


def test_power_and_mask_follow_their_formulas(movement):
    logs = spectra.log_power(movement, FRAMES)
    masks = map_of(spectra.deshape_mask, logs)
    for column, frame in enumerate(FRAMES):
        power, mask = reference.power(movement, frame), reference.deshape_mask(movement, frame)
        np.testing.assert_allclose(np.exp(logs[:, 1:-1, column]), power, rtol=1e-3)
        np.testing.assert_allclose(masks[..., column], mask, atol=1e-3)


def test_squeezing_by_the_slope_of_the_power_is_squeezing_by_the_derivative_window(movement):
    frames = np.array([13, 30, 44])
    compressed = map_of(spectra.squeeze, spectra.log_power(movement, frames))
    for column, frame in enumerate(frames):
        found = np.expm1(compressed[..., column] / 0.27) / 40
        # The two agree on a peak, and differ a little where neighbouring peaks interfere.
        error = np.abs(found - reference.squeezed(movement, frame))
        assert error.max() < 0.15
        assert error.mean() < 0.01


def test_harmonics_follow_their_formula(movement):
    place = np.array([0, 10.25, 21.5, 39], np.float32)
    view = harmonics.view(movement, FRAMES, place)
    found = view.real + 1j * view.imaginary
    for column, order in itertools.product(range(4), range(1, 7)):
        stride_hz = evidence.CANDIDATES_HZ[0] * 2 ** (place[column] / 12)
        expected = reference.harmonic(movement, FRAMES[column], stride_hz, order)
        np.testing.assert_allclose(found[:, order - 1, column], expected, atol=1e-5)


@pytest.mark.parametrize("ahead", [-0.04, 0.0, 0.03])
def test_each_phase_advance_says_how_far_the_ridge_lags(ahead):
    stride_hz = evidence.stride_hz_at(np.full(10, 16, np.float32))
    phase = 2 * np.pi * stride_hz[0] * (1 + ahead) * np.arange(400) / 16
    wave = sum(np.cos(order * (phase + order)) for order in range(1, 7))
    movement = np.tile(wave, (4, 1)).astype(np.float32)
    view = harmonics.view(movement, np.arange(10), np.full(10, 16, np.float32))
    advances = harmonics.phase_advances(view, stride_hz)[0, :, :-1] / harmonics.ADVANCE_SCALE
    np.testing.assert_allclose(advances.mean(axis=1), ahead, atol=0.004)


def test_regularity_tells_a_stride_from_a_step():
    phase = 2 * np.pi * np.arange(400) / 16
    movement = np.float32([np.sin(2 * phase), np.sin(phase), np.cos(phase), 0 * phase])
    found = features._regularity(movement, np.arange(10), np.full(10, 16, np.float32))
    # The magnitude repeats every step, while the axes are reversed after one.
    np.testing.assert_allclose(found.mean(axis=1), [1, 1, 1, 1, 1, -1, 1, -1], atol=1e-3)


@pytest.mark.parametrize("stage", ["evidence", "refinement"])
@pytest.mark.parametrize("n_columns", [80, 101])
def test_networks_match_plain_sums(stage, n_columns):
    model = load_model()
    layers, weights = getattr(model.architecture, stage), getattr(model, stage)
    padded = network.blank(layers[0].rows.max() + 1, n_columns)
    values = network.unpadded(padded, n_columns)
    values[:] = np.random.default_rng(0).uniform(-1, 1, values.shape)
    inner = np.s_[:, network.reach(layers) : -network.reach(layers)]
    found = network.unpadded(network.run(layers, weights, padded), n_columns)
    expected = reference.network(layers, weights, values)
    np.testing.assert_allclose(found[inner], expected[inner], rtol=1e-3, atol=1e-3)


@given(seeds, st.integers(1, 4), st.sampled_from([1, 2, 7]))
def test_no_path_scores_more_than_the_best(seed, n_columns, n_candidates):
    rng = np.random.default_rng(seed)
    odds = 4 * rng.standard_normal((n_columns, n_candidates), np.float32)
    terms = odds, 4 * rng.standard_normal(n_columns, np.float32), 0.25, 5.0, 2.0
    paths = itertools.product([REST, *range(n_candidates)], repeat=n_columns)
    best = max(reference.path_score(path, *terms) for path in paths)
    assert reference.path_score(best_path(*terms), *terms) == pytest.approx(best, abs=1e-4)


def test_packing_puts_blanks_round_each_stretch():
    chosen = np.array([1, 1, 0, 0, 0, 1, 0], bool)
    assert network.pack(chosen, 2).tolist() == [-1, -1, 0, 1, -1, -1, 5, -1, -1]
    bridged = network.pack(chosen, 4, keep_short_gaps=True)
    assert bridged.tolist() == [*[-1] * 4, 0, 1, -1, -1, -1, 5, *[-1] * 4]
