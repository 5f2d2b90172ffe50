"""Steps and strides through the public functions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xcadence as xc
from tests.real_data import RECORDINGS, needs_real_data
from tests.release.archive import unpack_release
from tests.steps.walks import errors, estimate, made_up_result, walk
from xcadence._summaries import pieces
from xcadence._summaries.step_times import write_steps


@pytest.fixture(scope="module")
def cohort():
    acc, _ = xc.simulate("6min", subjects=2, locations=["wrist", "ankle"], rate=25, seed=1)
    # The clocks in London go forward three minutes into the first recording.
    starts = np.array(["2024-03-31T00:57", "NaT"], "datetime64[ns]")
    zones = np.array(["Europe/London", ""], object)
    result = xc.estimate(acc).compute()
    return result.assign_coords(start=("subject", starts), timezone=("subject", zones))


@pytest.mark.parametrize(
    ("method", "hop"), [("robust", 0.5), ("robust", 0.07), ("robust", 1), ("paper", 0.5)]
)
def test_every_step_of_a_walk_is_timed(method, hop):
    acc, true = walk(60, rest_s=10)
    found = xc.step_times(estimate(acc, method=method, hop=hop)).elapsed_s.to_numpy()
    inner = true[6:-6]
    assert np.abs(errors(found, inner)).max() < 0.05
    assert ((found > inner[0] - 0.1) & (found < inner[-1] + 0.1)).sum() == len(inner)


def test_the_edge_of_a_tile_leaves_no_mark():
    acc, true = walk(120, rate=20)
    recording = xc.from_array(acc, rate=20)
    elapsed = recording.time.to_numpy()
    across = recording.drop_vars("time").assign_coords(time=elapsed + np.timedelta64(1740, "s"))
    within, found = (xc.step_times(xc.estimate(each)).elapsed_s for each in (recording, across))
    assert abs(len(found) - len(true)) <= 2
    np.testing.assert_allclose(found - 1740, within, atol=0.01)


def test_steps_lie_in_their_bouts_and_add_up_to_them(cohort):
    for name in cohort.subject.to_numpy():
        steps, bouts = xc.step_times(cohort.sel(subject=name)), xc.bouts(cohort.sel(subject=name))
        keys = ["location", "bout"]
        both = steps.merge(bouts, on=keys, validate="many_to_one")
        assert len(both) == len(steps) > 100
        assert ((both.start <= both.time) & (both.time < both.end)).all()
        assert (steps.groupby(keys).size() - bouts.set_index(keys).steps).abs().max() < 2


def test_times_follow_the_wall_clock(cohort):
    steps = xc.step_times(cohort.isel(subject=0))
    utc = pd.Timestamp("2024-03-31T00:57", tz="UTC") + pd.to_timedelta(steps.elapsed_s, "s")
    local = utc.dt.tz_convert("Europe/London").dt.tz_localize(None)
    assert set(steps.time.dt.hour) == {0, 2}
    assert (steps.time - local).abs().max() < pd.Timedelta("1us")


def test_steps_do_not_depend_on_how_a_result_is_read(cohort, tmp_path, monkeypatch):
    whole = xc.step_times(cohort)
    assert whole.groupby(["subject", "location"]).elapsed_s.is_monotonic_increasing.all()
    xc.write(cohort, tmp_path / "cadence.zarr")
    pd.testing.assert_frame_equal(xc.step_times(xc.open_store(tmp_path / "cadence.zarr")), whole)
    monkeypatch.setattr(pieces, "FRAMES_PER_READ", 74)
    pd.testing.assert_frame_equal(xc.step_times(cohort), whole)


def test_unworn_frames_have_no_steps(cohort):
    worn = cohort.worn & (cohort.time >= np.timedelta64(200, "s"))
    assert xc.step_times(cohort).elapsed_s.min() < 200
    assert xc.step_times(cohort.assign(worn=worn)).elapsed_s.min() >= 200


def test_the_parquet_file_holds_the_table(cohort, tmp_path):
    cohort = cohort.assign_coords(participant=("subject", ["P", "P"]), visit=("subject", [1, 2]))
    table = xc.step_times(cohort)
    assert write_steps(cohort, tmp_path / "steps.parquet") == len(table)
    read = pd.read_parquet(tmp_path / "steps.parquet")
    assert list(read) == list(table)
    for name in ("subject", "location", "participant", "bout", "elapsed_s"):
        assert read[name].tolist() == table[name].tolist()
    has_clock = table.visit == 1
    assert read.time[has_clock].tolist() == table.time[has_clock].tolist()
    assert read.time[~has_clock].isna().all()


def test_rest_gives_a_table_without_rows(tmp_path):
    result = made_up_result({"hip": [np.nan] * 9})
    assert write_steps(result, tmp_path / "steps.parquet") == 0
    for table in (xc.step_times(result), pd.read_parquet(tmp_path / "steps.parquet")):
        assert (len(table), list(table)) == (
            0,
            ["subject", "location", "bout", "elapsed_s", "time"],
        )


def test_a_result_without_a_phase_is_refused_with_the_remedy(cohort, tmp_path):
    for old in (cohort.drop_vars("phase"), cohort.assign(phase=cohort.phase * np.nan)):
        with pytest.raises(xc.InputError, match=r"no phase.*--update"):
            write_steps(old, tmp_path / "steps.parquet")
        assert xc.bouts(old).stride_time_s.isna().all()
    assert not list(tmp_path.iterdir())


def test_a_long_hop_is_warned_of():
    with pytest.warns(xc.DataWarning, match="5 s apart"):
        xc.step_times(estimate(walk(30)[0], hop=5))


@pytest.mark.parametrize("variation", [0.01, 0.03, 0.06])
def test_stride_time_and_variation_match_the_true_strides(variation):
    acc, true = walk(90, variation=variation, rest_s=5)
    bout = xc.bouts(estimate(acc)).squeeze()
    strides = true[2:] - true[:-2]
    assert bout.stride_time_s == pytest.approx(strides.mean(), rel=0.005)
    assert bout.stride_cv == pytest.approx(strides.std() / strides.mean(), rel=0.15, abs=0.002)


def test_stride_figures_are_missing_where_they_cannot_be_trusted():
    cadences = {"sure": [2] * 60, "doubtful": [2] * 60, "paper": [2] * 60}
    result = made_up_result(cadences | {"short": [2] * 15 + [np.nan] * 45}, [0.9, 0.5, np.nan, 0.9])
    bouts = xc.bouts(result)
    np.testing.assert_allclose(bouts.stride_time_s, [1, np.nan, np.nan, np.nan])
    np.testing.assert_allclose(bouts.stride_cv, [0, np.nan, np.nan, np.nan], atol=1e-6)
    coarse = xc.bouts(estimate(walk(40)[0], hop=1)).squeeze()
    assert coarse.stride_time_s == pytest.approx(1.1, rel=0.02)
    assert np.isnan(coarse.stride_cv)


def test_a_pause_within_a_bout_does_not_count_as_variation():
    result = made_up_result({"hip": [2] * 40 + [1] * 4 + [2] * 40})
    near_pause = xr.DataArray(np.abs(np.arange(84) - 41.5) < 4, dims="time")
    assert xc.bouts(result).stride_cv.item() > 0.05
    doubted = result.assign(confidence=result.confidence.where(~near_pause, 0.3))
    assert xc.bouts(doubted).stride_cv.item() < 1e-6


def test_a_result_of_the_earlier_release_can_be_combined_but_has_no_steps(tmp_path):
    old = xc.open_store(unpack_release(tmp_path) / "run/cadence.zarr")
    assert xc.bouts(xc.combine(old)).steps.sum() > 50
    for result in (old, xc.combine(old)):
        with pytest.raises(xc.InputError, match="no phase"):
            xc.step_times(result)


@needs_real_data
def test_real_steps_at_the_lower_back_and_the_foot_are_hit():
    hits = []
    for path in sorted(RECORDINGS.glob("ipol_voisard/*_t1.npz"))[:6]:
        with np.load(path) as file:
            for acc in file["acc"]:
                found = xc.step_times(estimate(acc, rate=float(file["rate"]))).elapsed_s.to_numpy()
                true = file["step_times"]
                late = errors(found, true[file["gait"].take(true.astype(int), mode="clip") == 1])
                hits.extend(np.abs(late - np.median(late)) < 0.1)
    assert len(hits) > 200
    assert np.mean(hits) > 0.95
