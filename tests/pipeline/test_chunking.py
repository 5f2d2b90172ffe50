"""A result depends on the samples and the parameters, and on nothing else."""

import pickle
from unittest import mock

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st

import xcadence as xc
from tests.lazy import n_tasks, nothing_computed
from tests.pipeline.signals import miscalibrated, postures
from xcadence._model.recording import make_recording
from xcadence._model.sample_source import lazy_samples
from xcadence._model.variables import Flag
from xcadence._pipeline import calibrate, estimate, frames

RATE = 12.5
WALK = xc.simulate("8min", rate=RATE, walking_share=0.6, noise_g=0.003, seed=2)[0].values[0, 0].T


@st.composite
def recordings(draw):
    n_samples = draw(st.one_of(st.integers(2, 200), st.integers(200, len(WALK))))
    values = WALK[:n_samples].copy()
    spans = st.tuples(st.integers(0, n_samples), st.sampled_from([1, 20, 300, 1500]))
    for start, length in draw(st.lists(spans, max_size=2)):
        values[start : start + length] = [0, 0, 1]
    for start, length in draw(st.lists(spans, max_size=3)):
        values[start : start + length] = np.nan
    return xc.from_array(values, RATE)


@settings(max_examples=40)
@given(
    acc=recordings(),
    method=st.sampled_from(["robust", "paper"]),
    hop=st.sampled_from([0.5, 0.3, 2.0]),
    tiles_per_block=st.integers(1, 3),
    data=st.data(),
)
def test_any_chunks_and_blocks_give_the_same_bits(acc, method, hop, tiles_per_block, data):
    n_samples = acc.sizes["time"]
    cuts = data.draw(st.lists(st.integers(0, n_samples), max_size=8))
    # Equal cuts make empty chunks, which slicing can leave behind.
    chunks = tuple(np.diff([0, *sorted(cuts), n_samples]).tolist())
    chunked = acc.chunk(time=chunks, axis=data.draw(st.integers(1, 3)))
    options = {"method": method, "hop": hop, "nonwear_minutes": 1}
    # Short tiles put many edges into a short recording.
    with mock.patch.object(frames, "TILE_SECONDS", 60.0):
        whole = xc.estimate(acc, **options).compute(scheduler="synchronous")
        with mock.patch.object(estimate, "block_hours", return_value=tiles_per_block / 60):
            parts = xc.estimate(chunked, **options).compute(scheduler="threads")
    xr.testing.assert_identical(whole, parts)


@pytest.mark.parametrize("method", ["robust", "paper"])
def test_tiles_leave_no_seam(method):
    acc = xc.from_array(WALK, RATE)
    whole = xc.estimate(acc, method=method).compute()
    with mock.patch.object(frames, "TILE_SECONDS", 45.0):
        tiled = xc.estimate(acc, method=method).compute()
    assert whole.walking.mean() > 0.3
    assert np.isclose(whole.cadence, tiled.cadence, rtol=0.01, equal_nan=True).mean() > 0.995


def test_a_source_that_reads_its_own_halo_gives_the_same_bits():
    acc, _ = xc.simulate("6.5h", rate=RATE, walking_share=0.1)
    result = xc.estimate(acc).compute()
    xr.testing.assert_identical(result, xc.estimate(acc.compute()).compute())
    xr.testing.assert_identical(result, xc.estimate(acc.chunk(time=70_001)).compute())


def test_every_route_to_the_calibration_gives_the_same_bits(tmp_path):
    """A long source is read hour by hour, a long Dask array twice, and numpy in blocks."""
    values = miscalibrated(postures(hours=3, rate=10))
    values[50_000:65_000] = np.nan
    acc = xc.ingest(xc.from_array(values, 10), tmp_path / "acc.zarr")
    with (
        mock.patch.object(estimate, "block_hours", return_value=0.5),
        mock.patch.object(calibrate, "_HOURS_PER_TRY", 1),
    ):
        result = xc.estimate(acc).compute()
        for other in (acc.compute(), acc.chunk(time=7001), acc.persist()):
            found = xc.estimate(other).compute()
            xr.testing.assert_identical(
                result.reset_coords(drop=True), found.reset_coords(drop=True)
            )
    assert (result.flags & Flag.CALIBRATED).any()


def test_a_slice_keeps_the_frames_and_values_of_the_whole():
    acc, _ = xc.simulate("95min", rate=RATE, walking_share=0.2)
    part = xc.estimate(acc.sel(time=slice("1234.56s", "65min"))).compute()
    assert part.time[0] == np.timedelta64(1235, "s")
    inner = {"time": slice("1800s", "3599s")}
    xr.testing.assert_allclose(part.sel(inner), xc.estimate(acc).sel(inner), rtol=1e-4, atol=1e-4)


def test_sensors_are_estimated_apart():
    acc, _ = xc.simulate("3min", rate=RATE, subjects=2, locations=["hip", "wrist"])
    together = xc.estimate(acc).compute()
    assert not together.cadence[0, 0].equals(together.cadence[1, 0])
    for sensor in ({"subject": [0], "location": [1]}, {"subject": [1], "location": [0]}):
        xr.testing.assert_identical(together.isel(sensor), xc.estimate(acc.isel(sensor)).compute())


def test_a_cluster_of_processes_gives_the_same_bits():
    acc, truth = xc.simulate("35min", rate=RATE, subjects=2, walking_share=0.2)
    results = [
        xc.estimate(acc),
        xc.estimate(acc.chunk(time=5000), method="paper", annotations=truth.annotations),
        xc.ridge(xc.dssst(xc.detrend(xc.magnitude(acc)), hop=5)),
    ]
    expected = dask.compute(*results, scheduler="threads")
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        Client(cluster),
    ):
        for result, other in zip(dask.compute(*results), expected, strict=True):
            xr.testing.assert_identical(result, other)
        # Chunks that the cluster holds cannot be computed a second time for the calibration.
        held = acc.persist()
        with mock.patch.object(calibrate, "_MAX_WAITING_BLOCKS", 0):
            for recording in (held, held * 1):
                xr.testing.assert_equal(xc.estimate(recording).compute(), expected[0])


@pytest.mark.parametrize("method", ["robust", "paper"])
def test_building_a_result_computes_nothing(method):
    acc, truth = xc.simulate("7d", subjects=2, locations=["hip", "wrist"], walking_share=0.05)
    with nothing_computed():
        xc.estimate(acc.sel(time=slice("1h", "3d")) * 1, method=method)
        result = xc.estimate(acc, method=method, annotations=truth.annotations)
        result = xc.align(result, truth.annotations)
    assert all(variable.chunks for variable in result.data_vars.values())


def test_one_subject_of_a_cohort_takes_the_tasks_of_one_subject():
    def tasks(n_subjects):
        acc, _ = xc.simulate("7d", subjects=n_subjects, walking_share=0)
        return n_tasks(xc.estimate(acc).steps.isel(subject=0).data)

    n_blocks = 7 * 4
    assert tasks(50) == tasks(3) == tasks(2) == tasks(1) <= 3 * n_blocks


def test_a_long_dask_array_is_not_held_while_it_is_calibrated():
    """Each chunk is made twice, since one that both passes shared would have to wait in memory."""
    made = []

    def make(block_id):
        made.append(block_id[0])
        return np.tile(np.float32([0, 0, 1]), (36_000, 1))

    values = da.map_blocks(make, chunks=((36_000,) * 30, (3,)), meta=np.empty((0, 0), np.float32))
    xc.estimate(xc.from_array(values, 10)).worn.compute(scheduler="synchronous")
    assert sorted(made) == sorted(2 * list(range(30)))


class TwoVisits:
    """A source with a minute of walking at the start, and another 300 days later."""

    visits = (range(750), range(300 * 1_080_000, 300 * 1_080_000 + 750))

    def __init__(self):
        self.n_read = 0

    def spans(self, subject, location):
        return list(self.visits)

    def read(self, subject, location, start, stop):
        self.n_read += stop - start
        visit = self.visits[start > 750]
        return WALK[start - visit.start : stop - visit.start].T


def test_the_work_follows_the_data_and_not_the_span_of_the_clock():
    source = TwoVisits()
    data = lazy_samples(source, (1, 1, 3, source.visits[1].stop), RATE, np.array([["a"]]))
    result = xc.estimate(make_recording(data, rate=RATE, subjects=["a"], locations=["hip"]))
    assert len(pickle.dumps(result.xindexes["time"])) < 10_000
    assert int(result.worn.sum().compute(scheduler="synchronous")) == 240
    # Once to calibrate, once to estimate, and once as the halo of the block before.
    assert source.n_read <= 3 * 1500
