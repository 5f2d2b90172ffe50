"""The paper's steps against their formulas, and against signals with known answers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xcadence as xc
from tests.lazy import nothing_computed
from tests.pipeline import slow_paper

STAGES = ["stft", "istct", "dsstft", "sst", "dssst"]


def signal_of(values, rate):
    time = pd.to_timedelta(np.arange(len(values)) / rate, unit="s")
    return xr.DataArray(np.asarray(values, np.float32), coords={"time": time})


def harmonics(amplitudes, stride_hz=0.9, rate=50, seconds=60):
    phase = 2 * np.pi * stride_hz * np.arange(seconds * rate) / rate
    noise = np.random.default_rng(0).normal(0, 0.02, len(phase))
    waves = sum(a * np.cos(k * phase + k * k) for k, a in enumerate(amplitudes, 1))
    return signal_of(waves + noise, rate)


def strength_at(tfr, hz):
    near = abs(tfr).sel(frequency=slice(hz - 0.06, hz + 0.06), time=slice("10s", "50s"))
    return float(near.sum())


def test_detrend_follows_the_formula():
    values = np.random.default_rng(0).normal(1, 0.3, 400).astype(np.float32)
    found = xc.detrend(signal_of(values, 20), median_seconds=3)
    np.testing.assert_allclose(found, slow_paper.detrend(values, 60), atol=1e-6)
    signed = xc.detrend(signal_of(values, 20), median_seconds=3, rectify=False)
    assert signed.min() < 0
    np.testing.assert_array_equal(abs(signed), found)


def test_detrend_does_not_reach_across_a_gap():
    values = np.r_[np.zeros(30), np.nan, np.full(300, 5.0)]
    found = xc.detrend(signal_of(values, 20)).values
    np.testing.assert_array_equal(found, np.where(np.isnan(values), np.nan, 0))


@pytest.mark.parametrize("squeeze", ["complex", "power"])
def test_transforms_follow_the_formulas(squeeze):
    signal = abs(harmonics([0.3, 1, 0.4], rate=25, seconds=20))
    window = {"window_seconds": 8, "sigma": 0.12, "resolution_hz": 0.05, "max_frequency_hz": 6}
    mask, squeezing = {"gamma": 0.25}, {"threshold": 0.5, "squeeze": squeeze}
    options = dict(zip(STAGES, [{}, mask, mask, squeezing, mask | squeezing], strict=True))
    found = {s: getattr(xc, s)(signal, hop=1 / 25, **window, **options[s]).values for s in STAGES}
    for n in (0, 37, 250, 499):
        expected = slow_paper.frame(
            signal.values.astype(float),
            n,
            **{"rate": 25, "half": 100, "sigma": 0.12, "n_fft": 500, "n_mask": 432, "max_hz": 6},
            **mask,
            **squeezing,
        )
        for stage in STAGES:
            scale = abs(expected[stage]).max()
            np.testing.assert_allclose(found[stage][:, n], expected[stage], atol=2e-3 * scale)


@given(seed=st.integers(0, 10_000), weight=st.sampled_from([0, 0.1, 0.5, 3]))
def test_ridge_is_the_best_of_all_paths(seed, weight):
    amplitude = np.random.default_rng(seed).lognormal(0, 2, (5, 4))
    hz = 0.6 + 0.1 * np.arange(4)
    time = pd.to_timedelta(np.arange(5) * 0.25, unit="s")
    tfr = xr.DataArray(amplitude, coords={"time": time, "frequency": hz})
    ridge_hz = xc.ridge(tfr, penalty=weight * 0.25**2 / 0.1**2).values
    path = np.rint((ridge_hz - 0.6) / 0.1).astype(int)
    assert slow_paper.ridge_objective(amplitude, path, weight) == pytest.approx(
        slow_paper.best_ridge_objective(amplitude, weight), abs=1e-4
    )


@pytest.mark.parametrize("amplitudes", [[1, 0.7, 0.6, 0.4, 0.3], [0.3, 1, 0.8, 0.6, 0.4]])
def test_deshaping_removes_the_harmonics_that_the_sst_keeps(amplitudes):
    signal = harmonics(amplitudes)
    plain, deshaped = xc.sst(signal).compute(), xc.dssst(signal).compute()
    for k in (2, 3):
        kept = strength_at(plain, 0.9 * k) / strength_at(plain, 0.9)
        assert kept == pytest.approx(amplitudes[k - 1] / amplitudes[0], rel=0.1)
        assert strength_at(deshaped, 0.9 * k) / strength_at(deshaped, 0.9) < 0.1 * kept
    assert np.median(xc.ridge(deshaped, band_hz=(0.5, 4)).values) == pytest.approx(0.9, abs=0.011)


@pytest.mark.parametrize(
    ("location", "is_weak"), [("wrist", False), ("hip", True), ("ankle", True)]
)
def test_deshaping_removes_the_harmonics_of_simulated_walking(location, is_weak):
    acc, _ = xc.simulate("1min", cadence=1.8, walking_share=1, locations=[location])
    signal = xc.detrend(xc.magnitude(acc))
    kept, left = (
        np.array([strength_at(tfr, 0.9 * k) for k in (2, 3, 4)]) / strength_at(tfr, 0.9)
        for tfr in (xc.sst(signal).compute(), xc.dssst(signal).compute())
    )
    assert (kept[0] > 1) == is_weak
    assert (kept[1:] > 0.7).all()
    assert (left[1:] < 0.25).all()
    # The second harmonic is the step, which is itself periodic where both steps look alike.
    assert left[0] < (0.7 if location == "hip" else 0.3) * kept[0]


def test_a_ridge_follows_a_chirp_at_a_hop_of_one_sample():
    seconds = np.arange(4000) / 100
    phase = 2 * np.pi * (0.7 * seconds + 0.005 * seconds**2)
    signal = signal_of(np.cos(phase) + np.cos(2 * phase) + 0.5 * np.cos(3 * phase), 100)
    tfr = xc.dssst(signal, hop=0.01, window_seconds=8, resolution_hz=0.02)
    ridge_hz = xc.ridge(tfr, penalty=0.1).values
    np.testing.assert_allclose(ridge_hz[400:-400], (0.7 + 0.01 * seconds)[400:-400], atol=0.025)


@pytest.mark.parametrize("rate", [20, 85.7, 400])
def test_the_transform_is_alike_at_any_rate(rate):
    def at(rate):
        seconds = np.arange(int(30 * rate)) / rate
        signal = signal_of(np.cos(2 * np.pi * 1.1 * seconds), rate)
        return xc.stft(signal, hop=0.3).sel(time="15s").values

    np.testing.assert_allclose(at(rate), at(25), atol=0.01 * abs(at(25)).max())


def test_estimate_fuses_the_same_steps():
    acc, _ = xc.simulate("33min", rate=30, walking_share=1, locations=["ankle"])
    table = pd.DataFrame({"start": [0], "end": [2000], "activity": ["walking"]})
    options = {"window_seconds": 10, "gamma": 0.2, "resolution_hz": 0.02}
    fused = xc.estimate(acc, method="paper", annotations=table, penalty=100, **options)
    stepwise = xc.ridge(xc.dssst(xc.detrend(xc.magnitude(acc)), **options), penalty=100)
    np.testing.assert_array_equal(fused.cadence, 2 * stepwise)


def test_steps_are_lazy_and_keep_their_labels():
    acc, _ = xc.simulate("7d", subjects=2, locations=["hip", "ankle"], start="2024-01-01")
    with nothing_computed():
        signal = xc.detrend(xc.magnitude(acc))
        arrays = [getattr(xc, stage)(signal) for stage in STAGES]
        ridge_hz = xc.ridge(arrays[-1])
    assert signal.dims == ridge_hz.dims == ("subject", "location", "time")
    assert signal.xindexes["time"].equals(acc.xindexes["time"])
    assert ridge_hz.units == "Hz"
    for array in arrays:
        assert array.dims == ("subject", "location", "frequency", "time")
        assert array.start.equals(acc.start)
        assert array.frequency.units == "Hz"
        assert max(array.chunksizes["time"]) == 3600


def test_gaps_are_nan_in_every_step():
    signal = harmonics([1, 1])
    signal[1000:1500] = np.nan
    ridge_hz = xc.ridge(xc.dssst(signal))
    seconds = ridge_hz.time.values / np.timedelta64(1, "s")
    np.testing.assert_array_equal(ridge_hz.isnull(), (seconds >= 20) & (seconds < 30))


def test_steps_do_not_depend_on_chunks():
    acc = xc.simulate("32min", rate=20)[0].compute()
    acc[..., 35_000:35_900] = np.nan

    def steps(acc):
        signal = xc.detrend(xc.magnitude(acc))
        tfr = xc.dssst(signal, hop=2, resolution_hz=0.04)
        return xr.Dataset({"tfr": tfr, "ridge": xc.ridge(tfr)}).compute()

    xr.testing.assert_identical(steps(acc), steps(acc.chunk(time=977, axis=1)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: xc.stft(s, hop=0.001), "one sample"),
        (lambda s: xc.stft(s, resolution_hz=0.5), "Lower resolution_hz"),
        (lambda s: xc.stft(s, resolution_hz=1e-9), "from 0.001"),
        (lambda s: xc.stft(s, max_frequency_hz=30), "to 12.5"),
        (lambda s: xc.istct(s, gamma=-1), "gamma"),
        (lambda s: xc.sst(s, squeeze="abs"), "'complex' or 'power'"),
        (lambda s: xc.stft(s.values), "DataArray"),
        (lambda s: xc.stft(s[::10]), "10 Hz or more"),
        (lambda s: xc.detrend(s, median_seconds=0), "median_seconds"),
        (lambda s: xc.detrend(s.drop_vars("time")), "'time' dimension"),
        (lambda s: xc.magnitude(s), "'axis'"),
        (lambda s: xc.ridge(s), "'frequency'"),
        (lambda s: xc.ridge(xc.sst(s), band_hz=(2, 1)), "low to high"),
        (lambda s: xc.ridge(xc.sst(s), band_hz=1), "a pair"),
    ],
)
def test_bad_input_is_refused(call, message):
    with nothing_computed(), pytest.raises(xc.InputError, match=message):
        call(harmonics([1]))
