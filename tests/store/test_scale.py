"""The size of graphs, for 2,000 subjects with four sensors and seven days."""

import shutil

import dask
import numpy as np
import pytest
import zarr

import xcadence as xc
from tests.lazy import n_tasks, nothing_computed
from tests.store.helpers import files_of, write_csv
from tests.store.large import repeat_subject
from xcadence._model.time_index import TimeIndex
from xcadence._store import write_result

LOCATIONS = ("ankle", "hip", "thigh", "wrist")


class EnoughError(Exception):
    pass


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    """Return stores of one subject and of many. Only the wrist is worn for the whole week."""
    root = tmp_path_factory.mktemp("scale")
    for location in LOCATIONS:
        write_csv(root / f"in/a_{location}_1.csv", rate=10, seconds=10)
    write_csv(root / "in/a_wrist_2.csv", rate=10, seconds=10, first=7 * 86_400 - 10)
    xc.ingest(root / "in", root / "one", pattern="{subject}_{location}_*.csv")
    repeat_subject(shutil.copytree(root / "one", root / "many"), 2000)
    return root / "one", root / "many"


def test_one_subject_costs_what_it_does_in_a_store_of_one(stores):
    with nothing_computed():
        one, many = (xc.estimate(xc.open_store(store)) for store in stores)
    assert many["cadence"].shape == (2000, 4, 7 * 172_800)
    alone, among_many = one["cadence"][0], many["cadence"][1234]
    assert n_tasks(among_many) == n_tasks(alone) <= 3 * 4 * 28
    np.testing.assert_array_equal(among_many[3, -20:], alone[3, -20:])


def test_write_feeds_the_scheduler_in_bounded_batches_without_padding(stores, tmp_path):
    sizes, totals = [], set()

    def count_tasks(graph, keys):
        sizes.append((len(keys), len(graph)))
        if len(sizes) == 3:
            raise EnoughError
        return [None] * len(keys)

    result = xc.estimate(xc.open_store(stores[1]))
    with dask.config.set(scheduler=count_tasks, num_workers=2), pytest.raises(EnoughError):
        write_result(result, tmp_path, progress=lambda stage, done, total: totals.add(total))
    assert totals == {2000 * (2 + 3)}, "a unit for each day on which a sensor has data"
    assert all(64 <= n_units < 64 + 7 and n_all <= 64 * 100 for n_units, n_all in sizes), sizes


def test_time_and_disk_follow_the_data_and_not_the_clock(tmp_path, reads):
    for day in (0, 170):
        write_csv(tmp_path / f"in/{day}.csv", first=day * 86_400, seconds=20)
    acc = xc.ingest(tmp_path / "in", tmp_path / "recordings", subject="a")
    result = xc.write(xc.estimate(acc), tmp_path / "result")
    assert len(files_of(tmp_path / "recordings/time/c")) <= 3
    assert sorted(files_of(tmp_path / "result/steps/c"), key=len)[::2] == ["0/0/0", "0/0/170"]
    assert len(reads) < 10
    assert isinstance(result.xindexes["time"], TimeIndex)
    for day, steps in ((0, 36), (85, 0), (170, 36)):
        span = slice(day * 172_800, day * 172_800 + 100)
        assert float(result["steps"].isel(time=span).sum()) == pytest.approx(steps, abs=3)
        plain = zarr.open_group(tmp_path / "result", mode="r")
        np.testing.assert_array_equal(plain["steps"][..., span], result["steps"][..., span])
        np.testing.assert_array_equal(plain["time"][span], result["time"][span].astype(int))
