"""The statistics, against pandas and SciPy given every frame at once."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import xcadence as xc
from tests.summaries.results import labelled_study, make_result

ORDER = ["up", "walking", "down"]


@pytest.fixture(scope="module")
def result():
    return labelled_study(n_subjects=9)


@pytest.fixture(scope="module")
def frames(result):
    table = result[["cadence", "activity"]].to_dataframe().dropna().reset_index()
    names = ["unlabelled", "walking", "up", "down", "sitting"]
    return table.assign(
        spm=table["cadence"].astype(float) * 60, activity=np.take(names, table["activity"])
    )


def sample(frames, unit, location, activity):
    chosen = frames[(frames["location"] == location) & (frames["activity"] == activity)]
    return chosen["spm"] if unit == "frame" else chosen.groupby("subject")["spm"].mean()


@pytest.mark.parametrize("keys", [["location", "activity"], ["subject", "location", "activity"]])
def test_by_activity_matches_pandas(result, frames, keys):
    table = xc.by_activity(result, per_subject="subject" in keys).set_index(keys).sort_index()
    expected = (
        frames.query("activity != 'unlabelled'").groupby(keys)["spm"].agg(["size", "mean", "std"])
    )
    assert table.index.equals(expected.index)
    np.testing.assert_allclose(table[["n_frames", "mean_spm", "sd_spm"]], expected)
    np.testing.assert_allclose(table["walking_minutes"], expected["size"] / 120)


def plain_test(row, frames):
    if row.test == "anova":
        places = frames["location"].unique()
        return stats.f_oneway(*(sample(frames, row.unit, at, row.activity) for at in places))
    first = sample(frames, row.unit, row.location, row.activity)
    if row.test == "trend":
        ranks = sample(frames, "subject", "hip", "walking").rank()
        r, p_value = stats.pearsonr(ranks, first)
        assert row.effect_spm == pytest.approx(np.polyfit(ranks, first, 1)[0])
        return r * np.sqrt((len(ranks) - 2) / (1 - r**2)), p_value
    other = (row.versus, row.activity) if row.test == "f_locations" else (row.location, row.versus)
    second = sample(frames, row.unit, *other)
    if row.test == "rank_sum":
        assert row.effect_spm == pytest.approx(first.mean() - second.mean())
        return stats.mannwhitneyu(first, second, alternative="less")
    if row.test == "signed_rank":
        return stats.wilcoxon(first, second, alternative="less")
    ratio, f = first.var() / second.var(), stats.f(len(first) - 1, len(second) - 1)
    return ratio, 2 * min(f.cdf(ratio), f.sf(ratio))


def test_compare_matches_scipy(result, frames):
    table = xc.compare(result, activities=ORDER)
    counts = {"rank_sum": 9, "f_activities": 9, "f_locations": 9, "anova": 3}
    assert table.query("unit == 'frame'")["test"].value_counts().to_dict() == counts
    counts |= {"signed_rank": 9, "trend": 8}
    assert table.query("unit == 'subject'")["test"].value_counts().to_dict() == counts
    for row in table.itertuples():
        statistic, p_value = plain_test(row, frames)
        # Frames are ranked in narrow bins.
        tolerance = 1e-3 if (row.unit, row.test) == ("frame", "rank_sum") else 1e-7
        assert row.statistic == pytest.approx(statistic, rel=tolerance), row
        assert np.log(row.p_value) == pytest.approx(np.log(p_value), rel=tolerance, abs=1e-9), row
        assert row.p_adjusted == pytest.approx(min(1, row.p_value * counts[row.test]))
        assert row.significant == (row.p_adjusted < 0.005)


def test_without_an_order_both_directions_are_tested_and_paid_for(result):
    tests = xc.compare(result).query("unit == 'frame' and test == 'rank_sum'")
    assert set(tests["n_tests"]) == {18}
    found = {(row.activity, row.versus) for row in tests.itertuples() if row.significant}
    assert found == {("up", "walking"), ("up", "down"), ("walking", "down")}


def test_tests_that_the_data_do_not_allow_are_left_out(result):
    assert set(xc.compare(result.isel(subject=0))["unit"]) == {"frame"}
    assert xc.compare(make_result(np.full((3, 2, 50), 2.0))).empty
    assert xc.compare(make_result(np.full((3, 2, 50), np.nan))).empty


def differences_of(frames, row):
    chosen = frames if row.activity == "all" else frames[frames["activity"] == row.activity]
    wide = chosen.pivot(index=["subject", "time"], columns="location", values="spm")
    return (wide[row.location] - wide[row.versus]).dropna()


def lines(differences):
    return differences.mean() + np.array([0, -1.96, 1.96]) * differences.std()


def figures(row, part):
    return np.array(
        [getattr(row, f"{line}{part}_spm") for line in ("bias", "lower_limit", "upper_limit")]
    )


def test_agreement_of_frames_follows_bland_and_altman(result, frames):
    table = xc.agreement(result, unit="frame")
    assert len(table) == 3 * 4
    for row in table.itertuples():
        differences = differences_of(frames, row)
        n = len(differences)
        assert (row.n_frames, row.n_subjects) == (n, 9)
        np.testing.assert_allclose(figures(row, ""), lines(differences))
        bias = stats.ttest_1samp(differences, 0).confidence_interval()
        assert (row.bias_ci_low_spm, row.bias_ci_high_spm) == pytest.approx(bias)
        margin = stats.t.ppf(0.975, n - 1) * 1.71 * differences.std() / np.sqrt(n)
        assert row.upper_limit_ci_high_spm - row.upper_limit_spm == pytest.approx(margin, rel=2e-3)


def test_intervals_by_subject_are_a_jackknife(result, frames):
    row = next(xc.agreement(result).itertuples())
    by_frame = next(xc.agreement(result, unit="frame").itertuples())
    differences = differences_of(frames, row)
    left_out = np.array([lines(differences.drop(name)) for name in result["subject"].values])
    error = np.sqrt(8 / 9 * ((left_out - left_out.mean(axis=0)) ** 2).sum(axis=0))
    np.testing.assert_allclose(figures(row, "_ci_high"), lines(differences) + 2.306 * error, 1e-5)
    assert (figures(row, "_ci_low") < figures(by_frame, "_ci_low")).all()
    assert (row.unit, xc.agreement(result.isel(subject=0))["unit"][0]) == ("subject", "frame")


def test_intervals_by_subject_cover_the_true_bias_and_those_by_frame_do_not():
    covered = pd.DataFrame(
        {
            unit: xc.agreement(labelled_study(10, 2, 200, seed).drop_vars("activity"), unit=unit)
            .eval("bias_ci_low_spm < 0 < bias_ci_high_spm")
            .item()
            for unit in ("subject", "frame")
        }
        for seed in range(40)
    )
    assert covered["subject"].mean() >= 0.85
    assert covered["frame"].mean() <= 0.7


def test_a_reference_may_be_a_location_an_array_or_a_result(result):
    by_name = xc.agreement(result, reference="hip")
    assert set(by_name["versus"]) == {"hip"}
    shuffled = result["cadence"].sel(location="hip", drop=True).isel(subject=slice(None, None, -1))
    by_array = xc.agreement(result, reference=shuffled.fillna(0).T.chunk()).query(
        "location != 'hip'"
    )
    np.testing.assert_allclose(by_array.select_dtypes("number"), by_name.select_dtypes("number"))
    other = result.assign(cadence=result["cadence"] + 0.1).isel(location=[2, 0])
    by_result = xc.agreement(result, reference=other)
    assert set(by_result["location"]) == {"wrist", "ankle"}
    np.testing.assert_allclose(by_result["bias_spm"], -6, atol=1e-4)


def test_a_reference_may_have_times_of_its_own():
    result = make_result(np.repeat(np.linspace(1, 2, 50), 2), start="2025-01-01")
    elapsed = pd.to_timedelta(np.arange(10, 20) + 0.25, unit="s")
    for time in (elapsed, pd.Timestamp("2025-01-01") + elapsed):
        reference = xr.DataArray(np.linspace(1, 2, 50)[10:20], {"time": time})
        row = xc.agreement(result, reference=reference).squeeze()
        assert row[["n_frames", "bias_spm", "sd_spm"]].tolist() == pytest.approx(
            [20, 0, 0], abs=1e-5
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: xc.by_activity(r.drop_vars("activity")), "xc.align"),
        (lambda r: xc.compare(r.drop_vars("activity").isel(location=0)), "two locations"),
        (lambda r: xc.compare(r, activities=["up", "skipping"]), "labels from"),
        (lambda r: xc.compare(r, activities="up"), "labels from"),
        (lambda r: xc.compare(r, sort_by=("hip", "sitting")), "sort_by"),
        (lambda r: xc.compare(r, alpha=5), "between 0 and 1"),
        (lambda r: xc.agreement(r.isel(location=0)), "reference="),
        (lambda r: xc.agreement(r, unit="day"), "'subject' or 'frame'"),
        (lambda r: xc.agreement(r, reference="knee"), "the locations are"),
        (lambda r: xc.agreement(r, reference=[2.0]), "Got a list"),
        (lambda r: xc.agreement(r, reference=r["cadence"] * 60), "steps per second"),
        (lambda r: xc.agreement(r, reference=r.assign_coords(subject=range(9))), "same names"),
    ],
)
def test_bad_input_is_refused(result, call, message):
    with pytest.raises(xc.InputError, match=message):
        call(result)
