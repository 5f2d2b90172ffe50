"""Tables do not depend on how a result is held, and reading one is bounded and frugal."""

import tracemalloc
from collections import Counter
from itertools import chain

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xcadence as xc
from tests.summaries.results import labelled_study, make_result, random_life
from xcadence._model.lineage import with_lineage
from xcadence._model.result import as_result
from xcadence._model.time_grid import TimeGrid
from xcadence._model.time_index import TimeIndex, time_coordinates
from xcadence._summaries import pieces
from xcadence._summaries.rules import Rules
from xcadence._summaries.sensor import SENSOR_VARIABLES, SubjectTally


@settings(max_examples=10)
@given(
    budget=st.integers(300, 12_000),
    subjects=st.integers(1, 3),
    frames=st.none() | st.integers(250, 2000),
    hop=st.sampled_from([30.0, 45.0]),
)
def test_tables_do_not_depend_on_chunks_or_pieces(budget, subjects, frames, hop):
    labels = {"activity": np.arange(2000) // 700, "labels": ["a", "b"]}
    result = random_life(2000, 1, (3, 2), hop=hop, start="2025-01-01 20:00:10", **labels)
    held = result if frames is None else result.chunk(subject=subjects, time=frames)
    for table in (xc.bouts, xc.daily, xc.by_activity, xc.agreement):
        expected = table(result)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(pieces, "FRAMES_PER_READ", budget)
            pd.testing.assert_frame_equal(table(held), expected, rtol=1e-9, atol=1e-9)


def test_selections_give_their_own_rows():
    result = random_life(3000, 2, (2, 2), start=["2025-01-01 10:00", "2025-02-01 23:50"])
    one = result.sel(subject="P1", location="hip")
    for table in (xc.bouts, xc.daily):
        expected = table(result).query("subject == 'P1' and location == 'hip'")
        if table is xc.daily:
            expected = expected.assign(concerns="")  # Alone, it has no sensor to disagree with.
        for selection in (one, xc.with_clock(one), one.chunk(time=700)):
            pd.testing.assert_frame_equal(table(selection), expected.reset_index(drop=True))
        pd.testing.assert_frame_equal(table(result.transpose("time", ...)), table(result))
    late = xc.daily(one.isel(time=slice(1200, None)))
    pd.testing.assert_series_equal(late["steps"], xc.daily(one)["steps"][1:].reset_index(drop=True))
    assert late["date"].item() == pd.Timestamp("2025-02-02")


@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_shifted_or_joined_result_keeps_all_its_steps(is_lazy):
    result = random_life(2400, 5, start="2025-01-01 23:45")
    result.coords["duration"] = (("subject", "location"), np.array([[20]], "m8[m]"))
    result = result.chunk(time=1000) if is_lazy else result
    late = result.assign_coords(time=result["time"] + np.timedelta64(20, "m"))
    for moved in (late, xr.concat([result, late], "time")):
        for table in (xc.bouts, xc.daily, xc.step_counts):
            assert table(moved)["steps"].sum() == pytest.approx(float(moved["steps"].sum()))


def test_masked_frames_count_as_missing():
    result = labelled_study()
    masked = result.where(result["activity"] == 1)
    assert (xc.daily(masked)["wear_minutes"] == round(40 / 60, 6)).all()
    expected = xc.by_activity(result).query("activity == 'walking'").reset_index(drop=True)
    pd.testing.assert_frame_equal(xc.by_activity(masked), expected)


def lazy_result(n_subjects, n_blocks, block, calls):
    """A result whose variables all come from one task for each block, as an estimate's do."""

    def estimate(block_id):
        calls[block_id] += 1
        return np.where(np.arange(block) % 100 < 50, np.float32(2), np.nan)[None, None]

    chunks = ((1,) * n_subjects, (1,), (block,) * n_blocks)
    cadence = da.map_blocks(estimate, chunks=chunks, meta=np.empty((0, 0, 0), np.float32))
    variables = {
        "cadence": cadence,
        "walking": cadence > 0,
        "steps": da.nan_to_num(cadence) / 2,
        "confidence": cadence / 4,
        "worn": cadence != 0,
    }
    time = pd.timedelta_range(0, periods=n_blocks * block, freq="500ms", unit="ns")
    dims = ("subject", "location", "time")
    return xr.Dataset({name: (dims, data) for name, data in variables.items()}, {"time": time})


def test_each_block_is_computed_once_and_padding_never(monkeypatch):
    monkeypatch.setattr(pieces, "FRAMES_PER_READ", 2500)
    calls = Counter()
    result = lazy_result(2, 6, 1000, calls)
    result.coords["duration"] = (("subject", "location"), np.array([[3000], [900]], "m8[s]"))
    for variable in result.data_vars.values():
        variable.data = with_lineage(variable.data, lengths=np.array([[6000], [1800]]))
    assert len(xc.bouts(result)) == 60 + 19
    assert calls == Counter([(0, 0, k) for k in range(6)] + [(1, 0, 0), (1, 0, 1)])


def test_a_variable_with_a_source_is_read_without_dask_and_its_gaps_are_skipped(monkeypatch):
    class Source:
        def __init__(self, values):
            self.read_frames = lambda subjects, frames: values[subjects, ..., frames]

    monkeypatch.setattr(pieces, "FRAMES_PER_READ", 150)
    result = labelled_study(n_subjects=2)
    result["steps"][0, :, 100:300] = np.nan
    result["worn"][:, :, 100:300] = False
    stored = result.copy()
    for name, variable in result.data_vars.items():
        unreadable = da.zeros_like(da.from_array(variable.values, chunks=50).rechunk({0: 1}))
        stored[name].data = with_lineage(unreadable, source=Source(variable.values))
    for table in (xc.bouts, xc.step_counts, xc.by_activity):
        pd.testing.assert_frame_equal(table(stored), table(result))
    read = pieces.read_subjects(as_result(stored), SENSOR_VARIABLES)
    assert [len(list(own)) for _, own in read] == [4, 8]


def test_memory_does_not_grow_with_the_recording(monkeypatch):
    monkeypatch.setattr(pieces, "FRAMES_PER_READ", 50_000)

    def peak_bytes(n_blocks):
        result = as_result(lazy_result(1, n_blocks, 43_200, Counter()))
        stream = pieces.read_pieces(result, SENSOR_VARIABLES)
        first = next(stream)
        tracemalloc.start()
        try:
            tally = SubjectTally(first.subject, Rules(), None)
            for piece in chain([first], stream):
                tally.add(piece)
            (sensor,) = tally.finish()
            assert sensor.minutes.steps.sum() == result.sizes["time"] / 2
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(32) < 1.5 * peak_bytes(8)


def test_a_result_without_confidence_still_has_bouts():
    result = make_result(np.full(100, 2.0)).drop_vars("confidence")
    assert xc.bouts(result)["confidence"].isna().all()


def test_a_lazy_time_index_is_never_expanded(monkeypatch):
    result = labelled_study(n_subjects=2).assign_coords(arm=("subject", ["a", "b"]))
    result = result.drop_vars("time").assign_coords(time_coordinates(TimeGrid(2.0, 400)))
    monkeypatch.setattr(TimeIndex, "to_pandas_index", lambda _: pytest.fail("It was expanded."))
    assert len(xc.by_subject(result)) == 6
    assert len(xc.by_activity(result, per_subject=True)) == 18
