"""Many files: unlike subjects, adding, refusing, bad files, clocks, and several files a sensor."""

import os
import shutil
import sys
import threading

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xcadence as xc
from tests.real_data import FORMATS, needs_real_data
from tests.store.helpers import (
    PATTERN,
    START,
    assert_holds_walk,
    files_of,
    stamps_of,
    walk,
    write_csv,
)
from xcadence._model.provenance import source_table
from xcadence._readers.base import Idle
from xcadence._readers.regularise import Regulariser
from xcadence._readers.tables.reader import TableReader


def test_subjects_differ_in_length_start_rate_and_locations(folder, store):
    write_csv(folder / "a_hip.csv", rate=50)
    write_csv(folder / "a_wrist.csv", rate=50, first=4, seconds=10, cadence=1.5)
    write_csv(folder / "b_ankle.csv", rate=100, first=86_400, seconds=40)
    acc = xc.ingest(folder, store, pattern=PATTERN)
    assert acc.shape == (2, 3, 3, 2000)
    assert acc["start"].to_series().tolist() == [START, START + pd.Timedelta("1D")]
    assert_holds_walk(acc.sel(subject="a", location="hip"))
    assert_holds_walk(acc.sel(subject="a", location="wrist"), first=4, seconds=10, cadence=1.5)
    ankle = acc.sel(subject="b", location="ankle")[:, 25:-25]
    assert_holds_walk(ankle, zero=86_400, first=86_400, seconds=40, atol=0.003)
    assert acc.sel(subject="a", location="ankle").isnull().all()
    assert len(list(store.glob("acceleration/c/*/*/0/*"))) == 3, "padding takes no disk"


def test_files_are_ingested_in_parallel(folder, store, monkeypatch):
    both_reading, original = threading.Barrier(2), Regulariser.__iter__

    def meet(self):
        both_reading.wait(60)
        return original(self)

    monkeypatch.setattr(Regulariser, "__iter__", meet)
    paths = [write_csv(folder / name) for name in ("a.csv", "b.csv")]
    with dask.config.set(num_workers=2):
        assert xc.ingest(paths, store).sizes["subject"] == 2


def test_ingesting_again_changes_nothing(folder, store):
    xc.ingest(write_csv(folder / "a_hip.csv"), store, pattern=PATTERN)
    before = stamps_of(store)
    moved = shutil.copytree(folder, folder.with_name("moved"))
    xc.ingest(moved, store, pattern=PATTERN, rate=20)
    xc.ingest(
        shutil.copy(folder / "a_hip.csv", moved / "b.csv"), store, subject="a", location="hip"
    )
    assert stamps_of(store) == before


def test_adding_gives_the_same_store_as_all_at_once(tmp_path, folder, store):
    xc.ingest(write_csv(folder / "a_hip.csv"), store, pattern=PATTERN)
    before = stamps_of(store, "acceleration/c/**/*")
    write_csv(folder / "a_wrist.csv", first=3)
    write_csv(folder / "b_hip.csv", seconds=50)
    xc.ingest(folder, store, pattern=PATTERN)
    assert before.items() <= stamps_of(store).items()
    xc.ingest(folder, tmp_path / "at_once.zarr", pattern=PATTERN)
    assert files_of(store) == files_of(tmp_path / "at_once.zarr")


def test_a_sensor_that_began_earlier_moves_its_subjects_start(folder, store):
    hip = write_csv(folder / "a_hip.csv", first=10)
    xc.ingest([hip, write_csv(folder / "b_hip.csv")], store, pattern=PATTERN)
    hip.unlink()
    acc = xc.ingest(write_csv(folder / "a_wrist.csv", first=2), store, pattern=PATTERN)
    assert acc["start"].to_series().tolist() == [START + pd.Timedelta("2s"), START]
    assert_holds_walk(acc.sel(subject="a", location="hip"), zero=2, first=10)
    assert_holds_walk(acc.sel(subject="a", location="wrist"), zero=2, first=2)
    assert_holds_walk(acc.sel(subject="b", location="hip"))


def test_moving_by_days_takes_idle_sleep_along_and_leaves_nothing_behind(
    folder, store, monkeypatch
):
    path = write_csv(folder / "a_hip.csv", first=2 * 86_400, rate=10)
    original = TableReader.pieces

    def then_sleep(self):
        for piece in original(self):
            yield piece
        end_ns = int(piece.time_ns[-1]) + 10**8
        yield Idle(end_ns, end_ns + 5 * 10**9)

    with monkeypatch.context() as patched:
        patched.setattr(TableReader, "pieces", then_sleep)
        before = xc.ingest(path, store, pattern=PATTERN)[0, 0].to_numpy()
    acc = xc.ingest(write_csv(folder / "a_wrist.csv", rate=10), store, pattern=PATTERN)
    hip, shift = acc[0, 0].to_numpy(), 2 * 864_000
    assert np.isnan(hip[:, :shift]).all()
    np.testing.assert_array_equal(hip[:, shift:], before)
    idle = np.flatnonzero(xr.open_zarr(store)["idle"][0, 0])
    np.testing.assert_array_equal(idle, shift + np.arange(300, 350))


@settings(max_examples=6)
@given(order=st.permutations(range(4)), n_first=st.integers(1, 4))
def test_a_sensors_files_join_in_any_order(tmp_path_factory, order, n_first):
    root = tmp_path_factory.mktemp("parts")
    paths = [write_csv(root / f"{k}.csv", first=10 * k, seconds=10) for k in order]
    xc.ingest(paths[:n_first], root / "store", subject="a")
    acc = xc.ingest(paths, root / "store", subject="a")
    assert_holds_walk(acc[0, 0], seconds=40)
    assert source_table(acc)["name"].tolist() == ["0.csv", "1.csv", "2.csv", "3.csv"]


def test_a_seam_between_files_is_no_gap_but_a_pause_is(folder, store):
    for first in (0, 10, 25):
        write_csv(folder / f"{first}.csv", first=first, seconds=10)
    sensor = xc.ingest(folder, store, subject="a", rate=100)[0, 0]
    assert_holds_walk(sensor.sel(time=slice("1s", "19s")), atol=0.15)
    assert sensor.sel(time=slice("20.1s", "24.9s")).isnull().all()


def test_files_may_share_a_few_samples(folder, store):
    write_csv(folder / "1.csv", seconds=10.5)
    write_csv(folder / "2.csv", first=10, seconds=10)
    assert_holds_walk(xc.ingest(folder, store, subject="a")[0, 0], seconds=20)


def test_some_seconds_of_overlap_cost_only_the_overlap(folder, store):
    write_csv(folder / "1.csv", seconds=30)
    write_csv(folder / "2.csv", first=20, seconds=30, cadence=2)
    with pytest.warns(xc.DataWarning, match=r"2\.csv: Its first 10 s overlap the end of 1\.csv"):
        acc = xc.ingest(folder, store, subject="a")
    assert_holds_walk(acc[0, 0, :, :600])
    assert_holds_walk(acc[0, 0, :, 600:], first=30, seconds=20, cadence=2)
    assert "overlap" in source_table(acc)["damage"][1][0]


@needs_real_data
def test_so_do_those_of_a_reported_case(store):
    with pytest.warns(xc.DataWarning, match="first 10 s overlap"):
        acc = xc.ingest(FORMATS / "cases/overlap/P01", store, subject="P01")
    assert acc.notnull().sum() == 3 * 110 * 25
    assert float(xc.estimate(acc)["steps"].sum()) == pytest.approx(198, rel=0.03)


def test_files_that_are_refused_do_not_make_the_others_be_read_again(folder, store, files_read):
    write_csv(folder / "0.csv", seconds=10)
    write_csv(folder / "within.csv", first=8, seconds=1.5)
    for number in range(1, 4):
        write_csv(folder / f"{number}.csv", first=number / 2, seconds=10)
    with pytest.raises(
        xc.InputError, match=r"(?s)1\.csv covers.*3\.csv covers.*within\.csv covers"
    ):
        xc.ingest(folder, store, subject="a")
    assert len(files_read) == 5
    assert_holds_walk(xc.open_store(store)[0, 0], seconds=10)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow only valid names")
def test_a_name_from_an_old_code_page_is_stored_as_text(folder, store):
    write_csv(folder / os.fsdecode(b"Jos\xe9.csv"), seconds=5)
    for _ in range(2):
        assert source_table(xc.ingest(folder, store))["name"].tolist() == ["José.csv"]


def test_files_with_no_clock_continue_each_others_count(folder, store):
    write_csv(folder / "1.csv", first=100, seconds=10, start=None)
    write_csv(folder / "2.csv", first=110, seconds=10, start=None)
    acc = xc.ingest(folder, store, subject="a")
    assert_holds_walk(acc[0, 0], zero=100, first=100, seconds=20)
    assert acc["start"].isnull().all()


def test_several_sensors_in_one_file_continue_in_files_of_their_own(folder, store):
    table = pd.read_csv(write_csv(folder / "both.csv", seconds=10))
    wide = {f"{place}_{axis}": table[axis] for place in ("hip", "wrist") for axis in "xyz"}
    pd.DataFrame({"time": table["time"], **wide}).to_csv(folder / "both.csv", index=False)
    xc.ingest(folder / "both.csv", store, subject="a")
    later = write_csv(folder / "later.csv", first=10, seconds=10)
    acc = xc.ingest(later, store, subject="a", location="wrist")
    assert_holds_walk(acc.sel(subject="a", location="hip"), seconds=10)
    assert_holds_walk(acc.sel(subject="a", location="wrist"), seconds=20)


class TestClocks:
    def test_a_phones_utc_meets_a_devices_local_time(self, folder, store):
        write_csv(folder / "a_phone.csv", start="2024-05-31 07:00", first=5, suffix="Z")
        write_csv(folder / "a_wrist.csv")
        acc = xc.ingest(folder, store, pattern=PATTERN, timezone="Europe/Berlin")
        assert acc["start"].to_numpy()[0] == START
        assert acc["utc_offset"].to_numpy()[0] == pd.Timedelta("2h")
        assert_holds_walk(acc.sel(subject="a", location="phone"), first=5)

    def test_without_a_zone_that_is_doubted(self, folder, store):
        write_csv(folder / "a_phone.csv", suffix="Z")
        write_csv(folder / "a_wrist.csv")
        with pytest.warns(xc.DataWarning, match="give the timezone"):
            xc.ingest(folder, store, pattern=PATTERN)

    def test_a_sensor_without_one_is_doubted(self, folder, store):
        write_csv(folder / "a_hip.csv", start=None)
        write_csv(folder / "a_wrist.csv")
        with pytest.warns(xc.DataWarning, match=r"a_hip\.csv: it has no clock"):
            assert_holds_walk(xc.ingest(folder, store, pattern=PATTERN)[0, 0])

    @pytest.mark.parametrize("wrong", ["2000-01-01", "2023-05-31", "2031-01-01"])
    def test_one_far_from_the_others_is_refused_and_not_padded(self, folder, store, wrong):
        write_csv(folder / "a_ankle.csv", start=wrong)
        write_csv(folder / "a_hip.csv")
        write_csv(folder / "a_wrist.csv")
        write_csv(folder / "b_hip.csv", start=wrong)
        with pytest.raises(xc.InputError, match=rf"a_ankle\.csv starts on {wrong}.*2024-05-31"):
            xc.ingest(folder, store, pattern=PATTERN)
        assert xc.open_store(store).shape == (2, 2, 3, 600)

    def test_the_stored_one_is_trusted(self, folder, store):
        xc.ingest(write_csv(folder / "a_ankle.csv", start="2020-01-01"), store, pattern=PATTERN)
        before = files_of(store)
        later = [write_csv(folder / name) for name in ("a_hip.csv", "a_wrist.csv")]
        with pytest.raises(xc.InputError, match=r"a_hip\.csv starts on 2024"):
            xc.ingest(later, store, pattern=PATTERN)
        assert files_of(store) == before


class TestRefusals:
    @pytest.fixture
    def stored(self, folder, store):
        xc.ingest(write_csv(folder / "a_hip.csv"), store, pattern=PATTERN)
        return files_of(store)

    @pytest.mark.parametrize("first", [0, 1000])
    def test_a_changed_file(self, folder, store, stored, first):
        write_csv(folder / "a_hip.csv", cadence=2, first=first)
        with pytest.raises(xc.InputError, match=r"a_hip\.csv .* has changed.*--overwrite"):
            xc.ingest(folder, store, pattern=PATTERN)
        assert files_of(store) == stored
        acc = xc.ingest(folder, store, pattern=PATTERN, overwrite=True)
        assert_holds_walk(acc[0, 0], cadence=2, zero=first, first=first)

    @pytest.mark.parametrize("options", [{"rate": 50}, {"timezone": "UTC"}, {"units": "g"}])
    def test_other_options(self, folder, store, stored, options):
        with pytest.raises(xc.InputError, match="--overwrite"):
            xc.ingest(folder, store, pattern=PATTERN, **options)
        assert files_of(store) == stored

    @pytest.mark.parametrize("first", [-10, 0, 10])
    def test_another_file_for_an_occupied_place(self, folder, store, stored, first):
        other = write_csv(folder / "other.csv", cadence=2, first=first)
        with pytest.raises(xc.InputError, match=r"other\.csv covers time that a_hip\.csv"):
            xc.ingest(other, store, subject="a", location="hip")
        assert files_of(store) == stored

    def test_an_overwrite_by_nothing_usable(self, folder, store, stored):
        (folder / "a_hip.csv").write_text("time,x,y,z\n")
        with pytest.raises(xc.InputError, match=r"a_hip\.csv"):
            xc.ingest(folder / "a_hip.csv", store, overwrite=True)
        assert files_of(store) == stored

    def test_an_overwrite_drops_old_subjects_but_no_other_files(self, folder, store, stored):
        (store / "notes.txt").write_text("mine")
        acc = xc.ingest(write_csv(folder / "b.csv", seconds=10), store, overwrite=True)
        assert (acc["subject"].item(), acc.sizes["time"]) == ("b", 200)
        assert (store / "notes.txt").read_text() == "mine"

    def test_options_that_make_no_sense(self, folder, store):
        with pytest.raises(xc.InputError, match="time_zone"):
            xc.ingest(write_csv(folder / "a.csv"), store, time_zone="UTC")
        with pytest.raises(xc.InputError, match="stored as it is"):
            xc.ingest(xc.from_array(walk(range(99)), 50), store, rate=20)
        assert not store.exists()


class TestBadFiles:
    def test_do_not_stop_the_rest(self, folder, store):
        good = write_csv(folder / "good.csv")
        (folder / "bad.cwa").write_bytes(b"MD" + bytes(50))
        with pytest.warns(xc.DataWarning, match=r"1 of the files.*\n.*bad\.cwa"):
            acc = xc.ingest([folder / "bad.cwa", good], store)
        assert acc["subject"].item() == "good"

    @pytest.mark.parametrize("error", [xc.InputError("a_ankle.csv is cut"), ZeroDivisionError()])
    def test_leave_no_trace_if_they_fail_midway(self, tmp_path, folder, store, monkeypatch, error):
        original = Regulariser.__iter__

        def fail_late(self):
            yield from original(self)
            if self.source.name == "a_ankle.csv":
                raise error

        monkeypatch.setattr(Regulariser, "__iter__", fail_late)
        bad = write_csv(folder / "a_ankle.csv")
        with pytest.raises(xc.InputError, match=r"a_ankle\.csv"):
            xc.ingest(bad, store)
        assert not store.exists()
        good = write_csv(folder / "a_hip.csv", first=5)
        with pytest.warns(xc.DataWarning, match=r"a_ankle\.csv"):
            xc.ingest(folder, store, pattern=PATTERN)
        xc.ingest(good, tmp_path / "clean.zarr", pattern=PATTERN)
        assert files_of(store) == files_of(tmp_path / "clean.zarr")
