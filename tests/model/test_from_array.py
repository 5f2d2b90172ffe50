"""Making a recording from numbers."""

from datetime import datetime
from zoneinfo import ZoneInfo

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import xcadence as xc
from tests.lazy import nothing_computed

VALUES = np.random.default_rng(0).normal([0, 0, 1], 0.1, (200, 3))


def test_the_recording_follows_the_data_model():
    acc = xc.from_array(VALUES, rate=12.5, subject="ann", location="left shoe")
    assert acc.dims == ("subject", "location", "axis", "time")
    assert (acc.subject.item(), acc.location.item(), acc.units) == ("ann", "left shoe", "g")
    assert list(acc.axis.values) == ["x", "y", "z"]
    assert acc.time.values[25] == np.timedelta64(2, "s")
    assert np.isnat(acc.start.values[0])
    assert np.isnat(acc.utc_offset.values[0])
    assert acc.timezone.item() == ""
    np.testing.assert_allclose(acc[0, 0].T, VALUES, rtol=1e-6)


@pytest.mark.parametrize(("units", "per_g"), [("mg", 1000), ("m/s2", 9.80665), ("m/s²", 9.80665)])
def test_units_are_converted(units, per_g):
    acc = xc.from_array(VALUES * per_g, 50, units=units)
    np.testing.assert_allclose(acc[0, 0].T, VALUES, rtol=1e-6)


def test_lists_tables_masks_and_dask_arrays_are_taken():
    masked = np.ma.masked_array(VALUES, VALUES > 1.1)
    with nothing_computed():
        lazy = xc.from_array(da.from_array(VALUES, chunks=70), 50)
    for acc in (lazy, xc.from_array(VALUES.tolist(), 50), xc.from_array(pd.DataFrame(VALUES), 50)):
        assert acc.equals(xc.from_array(VALUES, 50))
    np.testing.assert_array_equal(xc.from_array(masked, 50).isnull()[0, 0].T, masked.mask)


def test_a_start_keeps_its_own_clock_offset_and_zone():
    acc = xc.from_array(VALUES, 50, start=datetime(2024, 7, 1, 9, tzinfo=ZoneInfo("Europe/Paris")))
    assert acc.start.values[0] == np.datetime64("2024-07-01T09:00")
    assert acc.utc_offset.values[0] == np.timedelta64(2, "h")
    assert acc.timezone.item() == "Europe/Paris"


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (VALUES.T, {}, "values.T"),
        (VALUES[:, :2], {}, r"\(n, 3\)"),
        (VALUES[:0], {}, r"\(n, 3\)"),
        ([["a", "b", "c"]], {}, "real numbers"),
        (VALUES + 0j, {}, "real numbers"),
        (VALUES * 9.81, {}, "'m/s2'"),
        (VALUES * 1000, {}, "'mg'"),
        (VALUES * 256, {}, "counts_per_g"),
        (VALUES, {"units": "furlongs"}, "known units"),
        (VALUES, {"rate": 5}, "10 Hz or more"),
        (VALUES, {"rate": np.nan}, "above 0"),
        (VALUES, {"rate": "100"}, "above 0"),
        (VALUES, {"rate": 1e9}, "limit"),
        (VALUES, {"start": "01/02/2024"}, "clock time such as"),
        (VALUES, {"start": 1717146000}, "clock time such as"),
        (VALUES, {"timezone": "Mars/Olympus"}, "IANA"),
    ],
)
def test_bad_input_is_refused(values, options, message):
    with pytest.raises(xc.InputError, match=message):
        xc.from_array(values, **{"rate": 50} | options)


def test_a_tables_index_gives_the_start_and_checks_the_rate():
    times = pd.date_range("2025-03-01 09:00", periods=200, freq="80ms", tz="Europe/Berlin")
    table = pd.DataFrame(VALUES, times)
    acc = xc.from_array(table, 12.5)
    assert acc.start.values[0] == np.datetime64("2025-03-01T09:00")
    assert acc.timezone.item() == "Europe/Berlin"
    with pytest.raises(xc.InputError, match="rate=100, but the table's index has 200 times"):
        xc.from_array(table, 100)
    with pytest.raises(xc.InputError, match="gaps"):
        xc.from_array(table.drop(times[50:100]), 12.5)


def test_counts_need_their_scale():
    with pytest.raises(xc.InputError, match="counts_per_g, which is probably 64"):
        xc.from_array(VALUES * 64, 25)
    with pytest.raises(xc.InputError, match=r"gravity is 0\.06.* probably 64"):
        xc.from_array(VALUES * 64, 25, units="mg")
    with pytest.raises(xc.InputError, match="They look like g"):
        xc.from_array(VALUES, 25, units="m/s2")
    acc = xc.from_array(VALUES * 64, 25, counts_per_g=64)
    np.testing.assert_allclose(acc[0, 0].T, VALUES, rtol=1e-6)


def test_movement_without_gravity_is_taken_in_any_units():
    acc = xc.from_array((VALUES - [0, 0, 1]) * 1000, 25, units="mg")
    np.testing.assert_allclose(acc[0, 0].T, VALUES - [0, 0, 1], atol=1e-6)


def test_a_zone_gets_its_true_spelling_and_an_abbreviation_a_warning():
    assert xc.from_array(VALUES, 25, timezone="europe/london").timezone.item() == "Europe/London"
    with pytest.warns(xc.DataWarning, match="America/New_York"):
        xc.from_array(VALUES, 25, timezone="EST")
