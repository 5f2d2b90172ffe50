"""The shipped model on real recordings.

It was fitted to these, so this guards against breakage and does not measure accuracy.
"""

import numpy as np
import pytest
from scipy import stats

import xcadence as xc
from benchmarks import accuracy, scores
from tests.real_data import FORMATS, RECORDINGS, needs_real_data
from xcadence._fit.recordings import read_folder

pytestmark = needs_real_data


@pytest.fixture(scope="module")
def recordings():
    return read_folder(RECORDINGS)


def test_the_figures_hold(recordings):
    seconds = scores.each_second(recordings[::5], scores.with_xcadence())
    table = scores.by_group(seconds)
    mean = table.loc["mean"]
    assert mean["within_5"] >= 86.5
    assert mean["gross"] <= 1.5
    assert mean["found"] >= 98.5
    assert mean["false"] <= 1.5
    assert mean["step_error"] <= 2
    assert (table.filter(like="clemson_regular", axis=0).within_5 >= 93).all()
    assert scores.calibration_error(seconds) <= 0.05


def test_other_speeds_and_devices_are_tracked(recordings):
    steady = [recording for recording in recordings if recording.group in accuracy.SPEEDS]
    trials = [(scores.with_xcadence(), steady[::20])]
    within_5 = accuracy.at_other_speeds(trials)
    assert within_5.loc[:, 0.7:].min(axis=None) >= 85
    # An ankle at half speed and full strength is more violent than any real walk.
    assert within_5.min(axis=None) >= 70
    assert accuracy.out_of_range(trials).filter(regex=r"0\.2|2\.6").max(axis=None) < 2
    devices = accuracy.on_other_devices(trials)
    assert devices.within_5.min() >= 85
    assert devices.filter(like="Hz", axis=0)["agrees within 2 %"].min() >= 97


def test_poor_signals_keep_their_steps(recordings):
    steady = [recording for recording in recordings if recording.group in accuracy.STEADY_GROUPS]
    changes = accuracy.with_poor_signals([(scores.with_xcadence(), steady[::20])])
    assert changes.shape[1] == len(accuracy.FAULTS)
    assert changes.abs().max(axis=None) < 3


@pytest.mark.filterwarnings("ignore::xcadence.DataWarning")
@pytest.mark.parametrize("name", ["hand_walk_missed", "stated_unit_doubted"])
def test_a_phone_that_swings_in_the_hand_needs_no_gravity(name):
    result = xc.estimate(xc.read(FORMATS / f"cases/no_gravity/physics_toolbox_{name}.csv.gz"))
    assert float(result.walking.mean()) > 0.8
    assert 60 * float(result.cadence.mean()) == pytest.approx(106, abs=3)


def test_turning_or_mirroring_the_sensor_changes_only_rounding(recordings):
    estimate = scores.with_xcadence()
    mirror = -stats.special_ortho_group.rvs(3, random_state=0).astype(np.float32)
    recording = next(r for r in recordings if r.group == "clemson_stop_and_go")
    seconds = np.arange(2 * len(recording.gait)) / 2
    for acc in recording.acc:
        before, after = (estimate(a, recording.rate, seconds).cadence for a in (acc, acc @ mirror))
        np.testing.assert_allclose(after, before, rtol=1e-3)
