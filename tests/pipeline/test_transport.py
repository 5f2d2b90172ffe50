"""Days in the post, and days of people who do not walk."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import xcadence as xc
from tests.pipeline.signals import real
from tests.real_data import needs_real_data
from xcadence._model.variables import Flag
from xcadence._summaries.transport import DayKind, judge_day

RATE = 12.5
MINUTE = 750
DAY = 14 * 60 * MINUTE


def kind_of(values, **replaced):
    result = xc.estimate(xc.from_array(values, RATE)).squeeze().compute()
    worn, flags = result.worn.values, result.flags.values
    shares = {
        "worn": worn,
        "shaken": worn & (flags & Flag.SHAKEN > 0),
        "turned": worn & (flags & Flag.TURNED > 0),
        "steps": result.steps.values * 120,
    }
    return judge_day(**{k: v.reshape(-1, 120).mean(axis=1) for k, v in shares.items()} | replaced)


def lying_still():
    return np.random.default_rng(0).normal([0, 0, 1], 0.004, (DAY, 3))


def turned_over(values, minutes):
    for minute in minutes:
        values[minute * MINUTE :] = Rotation.from_euler("x", 80, degrees=True).apply(
            values[minute * MINUTE :]
        )
    return values


def shaken(values, minutes, n_samples):
    random = np.random.default_rng(1)
    for minute in minutes:
        values[minute * MINUTE :][:n_samples] += random.normal(0, 0.08, (n_samples, 3))
    return values


def test_a_parcel_rides_and_is_sorted():
    values = turned_over(shaken(lying_still(), range(30, 800, 54), 10 * MINUTE), [20, 400, 450])
    assert kind_of(values) is DayKind.TRANSPORT
    assert kind_of(values, steps=np.full(840, np.nan)) is DayKind.TRANSPORT
    assert kind_of(values, steps=np.full(840, 1.0)) is DayKind.ORDINARY


def test_knocks_in_one_posture_are_a_parcel_but_with_turning_they_are_a_patient():
    values = shaken(lying_still(), range(10, 840, 40), 200)
    assert kind_of(values) is DayKind.TRANSPORT
    values = turned_over(values, range(100, 840, 180))
    assert kind_of(values) is DayKind.INACTIVE
    assert kind_of(values, steps=np.full(840, np.nan)) is DayKind.ORDINARY


def test_a_result_without_flags_never_shows_transport():
    none = np.zeros(1440)
    assert judge_day(steps=none, worn=none + 1, shaken=none, turned=none) is DayKind.INACTIVE


@needs_real_data
@pytest.mark.parametrize("journey", ["HughB-drive-29min-0", "0_HughB_train_journey_b31"])
def test_real_journeys_between_stillness_are_transport(journey):
    values, ride = lying_still(), real(f"data/banglejs/{journey}.npz")[0][: 10 * MINUTE]
    for minute in range(30, 800, 54):
        values[minute * MINUTE :][: len(ride)] = ride
    assert kind_of(values) is DayKind.TRANSPORT


@needs_real_data
@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("more-data/ichi14_sleep/p007.npz", slice(400_000, 1_400_000, 4)),
        ("data/banglejs/HughB-work-0.npz", slice(None)),
    ],
)
def test_real_sleep_and_desk_work_all_day_are_kept(name, part):
    values = np.resize(real(name)[0][part], (DAY, 3))
    assert kind_of(values, steps=np.zeros(840)) is DayKind.INACTIVE


@needs_real_data
def test_real_daily_life_is_ordinary():
    values = real("data/lendt_thigh/P01.npz")[0]
    assert kind_of(values[: len(values) // MINUTE * MINUTE]) is DayKind.ORDINARY


@needs_real_data
def test_a_busy_evening_and_the_sleep_after_it_are_not_transport():
    values = real("more-data/ichi14_sleep/p017.npz")[0][::4]
    for hours in (3, 4, 5):
        assert kind_of(values[: hours * 60 * MINUTE]) is not DayKind.TRANSPORT
