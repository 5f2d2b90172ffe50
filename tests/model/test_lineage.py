"""What a lazy array knows of its source, and results that were moved in time."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xcadence as xc
from xcadence._model import frame_time
from xcadence._model.lineage import Lineage, lineage_of, selection_tokens
from xcadence._model.result import as_result

LATER = np.timedelta64(90, "s")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A stored cohort in which ann walks for 1 minute, and is padded to bo's 2."""
    store = tmp_path_factory.mktemp("lineage") / "study.zarr"
    for subject, duration in (("ann", "1min"), ("bo", "2min")):
        acc, _ = xc.simulate(duration, rate=25, subjects=[subject], cadence=2, walking_share=1)
        stored = xc.ingest(acc, store)
    return stored


@pytest.mark.parametrize(
    "same",
    [
        lambda acc: pickle.loads(pickle.dumps(acc)),
        lambda acc: acc.sel(subject=["ann", "bo"]),
        lambda acc: acc.sel(subject=["ann", "bo"], time=slice(None)).sel(location=acc.location),
        copy.deepcopy,
    ],
)
def test_lineage_survives_what_changes_nothing(stored, same):
    lineage = lineage_of(same(stored).data)
    np.testing.assert_array_equal(lineage.tokens, lineage_of(stored.data).tokens)
    np.testing.assert_array_equal(lineage.lengths, [[1500], [3000]])
    np.testing.assert_array_equal(lineage.source.read(1, 0, 5, 50), stored[1, 0, :, 5:50])


def set_in_place(acc):
    acc = acc.copy()
    acc[0, 0, 0, 0] = 0
    return acc


@pytest.mark.parametrize(
    "other",
    [
        lambda acc: acc * 2,
        lambda acc: acc.sel(subject=["bo", "ann"]),
        lambda acc: acc.sel(subject=["ann"]),
        lambda acc: acc[:1],
        lambda acc: acc[..., ::-1],
        lambda acc: acc.sel(axis=["z", "y", "x"]),
        set_in_place,
    ],
)
def test_lineage_is_lost_with_any_change(stored, other):
    assert lineage_of(other(stored).data) == Lineage()


def test_a_selection_has_tokens_of_its_own_and_arithmetic_has_none(stored):
    def tokens(acc):
        return selection_tokens(acc.data, acc.shape[:2])

    first, again, later = (tokens(stored[1:, ..., start:]) for start in (5, 5, 6))
    assert first == again != later
    assert tokens((stored * 2)[1:]) is None


def shifted(result):
    return result.assign_coords(time=result.time + LATER)


def repeated(result):
    return xr.concat(
        [result, result.assign_coords(time=result.time + np.timedelta64(2, "m"))], "time"
    )


@pytest.mark.parametrize("form", ["lazy", "computed", "stored"])
@pytest.mark.parametrize(("move", "times"), [(shifted, 1), (repeated, 2)])
def test_a_result_that_was_moved_in_time_keeps_its_steps(stored, tmp_path, form, move, times):
    result = xc.estimate(stored)
    if form != "lazy":
        result = result.compute() if form == "computed" else xc.write(result, tmp_path / "a.zarr")
    assert "duration" in as_result(result).coords
    moved, expected = move(result), pytest.approx(times * 360, rel=0.03)
    assert xc.daily(moved)["steps"].sum() == expected
    assert xc.bouts(moved)["steps"].sum() == expected
    assert float(xc.write(moved, tmp_path / "b.zarr")["steps"].sum()) == expected


def test_a_very_long_result_keeps_its_steps_through_a_shift_and_a_diary(stored, monkeypatch):
    # Such a result has a recording's lazy index, which alone is no proof of its padding.
    monkeypatch.setattr(frame_time, "MAX_LISTED_FRAMES", 0)
    dated = stored.assign_coords(start=("subject", np.full(2, "2025-06-01", "datetime64[ns]")))
    moved = xc.estimate(dated).shift(time=120).sel(subject=["ann"])
    diary = pd.DataFrame({"start": ["2025-06-01"], "end": ["2025-06-01"]})
    kept = moved[["cadence", "walking", "steps", "worn"]]
    assert xc.daily(xc.apply_diary(kept, diary))["steps"].sum() == pytest.approx(120, rel=0.03)
