"""The lazy time index, against the ordinary one that pandas gives."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xcadence as xc

N_SAMPLES = 500
rates = st.sampled_from([10, 12.5, 30, 600 / 7, 98.731, 100])
times = st.integers(-2000, 60_000).map(lambda ms: pd.Timedelta(milliseconds=ms))
ends = st.none() | st.integers(-600, 600)
slices = st.builds(slice, ends, ends, st.sampled_from([None, 1, 2, 7, -1]))


def lazy_and_ordinary(rate):
    values = np.random.default_rng(0).normal(size=(N_SAMPLES, 3))
    lazy = xc.from_array(values, rate, start="2024-05-31 23:59:58")
    stamps = np.rint(np.arange(N_SAMPLES) * 1e9 / rate).astype("timedelta64[ns]")
    return lazy, lazy.drop_vars("time").assign_coords(time=stamps)


def assert_same(a, b):
    np.testing.assert_array_equal(a.values, b.values)
    np.testing.assert_allclose(a.time.values.astype(int), b.time.values.astype(int), atol=1, rtol=0)


@given(rates, slices, slices)
def test_positions_select_as_usual(rate, first, second):
    assert_same(*(a.isel(time=first).isel(time=second) for a in lazy_and_ordinary(rate)))


@given(rates, st.integers(0, 100), times, times)
def test_times_select_as_usual(rate, skipped, start, stop):
    pair = [a.isel(time=slice(skipped, None)) for a in lazy_and_ordinary(rate)]
    assert_same(*(a.sel(time=slice(start, stop)) for a in pair))
    near = pd.Timedelta(1, "us")  # Keeps clear of ties.
    assert_same(*(a.sel(time=start + near, method="nearest") for a in pair))
    assert_same(*(a.sel(time=[start + near, stop + near], method="nearest") for a in pair))


def halves(a):
    return a.isel(time=slice(0, 300)), a.isel(time=slice(200, None))


OPERATIONS = {
    "arithmetic on an overlap": lambda a: halves(a)[0] - 2 * halves(a)[1],
    "an outer join": lambda a: xr.align(*halves(a), join="outer")[1],
    "concat in order": lambda a: xr.concat([a[..., :9], a[..., 9:]], "time"),
    "concat with a hole": lambda a: xr.concat([a[..., :9], a[..., 30:]], "time"),
    "a mask": lambda a: a.isel(time=a.values[0, 0, 0] > 0),
    "where": lambda a: a.where(a.time > pd.Timedelta("1s"), drop=True),
    "resample": lambda a: a.resample(time="1s").mean(),
    "coarsen": lambda a: a.coarsen(time=5).mean(),
    "rolling": lambda a: a.rolling(time=5).mean(),
    "diff": lambda a: a.diff("time"),
    "a deep copy": lambda a: a.copy(deep=True),
    "pickling": lambda a: pickle.loads(pickle.dumps(a)),
    "through pandas": lambda a: a.to_series().to_xarray(),
    "Dask": lambda a: a.chunk(time=99).compute(),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_ordinary_work_gives_the_usual_answer(name):
    assert_same(*map(OPERATIONS[name], lazy_and_ordinary(50)))


def test_slices_that_are_close_in_a_long_recording_are_not_equal():
    acc, _ = xc.simulate("7d")
    a, b = acc[..., 50_000_000:50_000_100], acc[..., 50_000_001:50_000_101]
    assert (a - b).sizes["time"] == 99


def test_selecting_from_a_week_takes_no_memory():
    acc, _ = xc.simulate("7d", start="2024-05-31", walking_share=0)
    tracemalloc.start()
    hour = acc.sel(time=slice("1h", "2h"))
    day = xc.with_clock(acc).sel(time="2024-06-02")
    repr(acc)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (hour.sizes["time"], day.sizes["time"]) == (360_001, 8_640_000)
    assert peak < acc.sizes["time"] / 10


def test_a_bare_number_is_not_taken_for_nanoseconds():
    with pytest.raises(xc.InputError, match="with a unit"):
        lazy_and_ordinary(50)[0].sel(time=slice(1, 2))


def test_with_clock_adds_the_start():
    lazy, ordinary = lazy_and_ordinary(30)
    expected = np.datetime64("2024-05-31T23:59:58") + ordinary.time.values
    for array in (lazy, ordinary, lazy.squeeze()):
        assert abs(xc.with_clock(array).time.values - expected).max() <= np.timedelta64(1, "ns")
    assert xc.with_clock(lazy).sel(time="2024-05-31").sizes["time"] == 60


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, "start is unknown"), ({"subjects": 2, "start": "2024-01-01"}, "Select one")],
)
def test_with_clock_needs_one_known_start(options, message):
    with pytest.raises(xc.InputError, match=message):
        xc.with_clock(xc.simulate("1min", **options)[0])


@pytest.mark.parametrize("step", [None, 2, -1, -3])
@pytest.mark.parametrize("ends", [(5, 55), (55, 5), (0, 99), (99, 0), (None, 7), (7, None)])
def test_slices_between_stamps_match_an_ordinary_index(ends, step):
    lazy = xc.from_array(np.zeros((100, 3)), 10)
    ordinary = lazy.assign_coords(time=lazy.time.values)
    labels = slice(*(None if end is None else ordinary.time[end] for end in ends), step)
    np.testing.assert_array_equal(lazy.sel(time=labels).time, ordinary.sel(time=labels).time)


def test_a_result_is_put_on_a_recordings_times_by_reindexing_it():
    acc, _ = xc.simulate("20s", rate=10, walking_share=1)
    walking = xc.estimate(acc).walking.reindex(time=acc.time, method="nearest")
    assert acc.where(walking).count() == 3 * walking.sum() > 0
