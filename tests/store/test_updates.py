"""Changed input: what is refused, what an update reads again, and that it equals a fresh run."""

import json
import os
import pickle
import shutil
import warnings
from dataclasses import fields

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import xxhash
from hypothesis import given, settings
from hypothesis import strategies as st

import xcadence as xc
from tests.store.helpers import (
    PATTERN,
    START,
    assert_holds_walk,
    assert_same_result,
    files_of,
    stamps_of,
    walk,
    write_csv,
)
from xcadence._model.provenance import SourceJson, SourceRecord, source_table
from xcadence._store import open_in_zone, write_result
from xcadence._store.recordings import adding, changes, parts

REFUSAL = r"--update \(update=True"


def ingest(folder, store, **options):
    return xc.ingest(folder, store, **{"pattern": PATTERN, **options})


def assert_as_fresh(folder, store, **options):
    ingest(folder, fresh := store.with_name("fresh.zarr"), **options)
    assert files_of(store) == files_of(fresh)
    shutil.rmtree(fresh)


@pytest.fixture
def cohort_files(folder, store):
    write_csv(folder / "a_hip.csv", first=2.02)
    write_csv(folder / "a_wrist.csv", first=5.01)
    write_csv(folder / "b_hip.csv", seconds=40)
    return ingest(folder, store)


@pytest.mark.usefixtures("cohort_files")
class TestRecordings:
    @pytest.mark.parametrize(
        ("name", "correction", "read"),
        [
            ("a_wrist.csv", {"first": 5.01, "cadence": 2}, ["a_wrist.csv"]),
            ("a_hip.csv", {"first": 9.03}, ["a_hip.csv", "a_wrist.csv"]),
            ("b_hip.csv", {"seconds": 10, "start": "2031-01-01"}, ["b_hip.csv"]),
        ],
        ids=["values", "later start", "shorter, in another year"],
    )
    def test_a_corrected_file(self, folder, store, files_read, name, correction, read):
        before = files_of(store)
        write_csv(folder / name, **correction)
        with pytest.raises(xc.InputError, match=rf"{name} .* has changed.*{REFUSAL}"):
            ingest(folder, store)
        assert files_of(store) == before
        files_read.clear()
        ingest(folder, store, update=True)
        assert sorted(files_read) == read
        assert_as_fresh(folder, store)

    def test_without_the_subjects_other_files_those_are_shifted(self, folder, store):
        expected = xc.open_store(store).sel(subject="a", location="wrist").dropna("time").compute()
        acc = ingest(write_csv(folder / "a_hip.csv", first=9.02), store, update=True)
        assert acc["start"][0] == START + pd.Timedelta("5.02s")
        np.testing.assert_array_equal(acc[0, 1, :, : expected.sizes["time"]], expected)
        assert_holds_walk(acc[0, 0], zero=5.02, first=9.02)
        ingest(folder, store, update=True)
        assert_as_fresh(folder, store)

    @pytest.mark.parametrize(
        ("options", "reason"),
        [({"timezone": "Asia/Tokyo"}, "no timezone, .* timezone='Asia"), ({"rate": 25}, "20 Hz")],
    )
    def test_another_option(self, folder, store, options, reason):
        with pytest.raises(xc.InputError, match=f"{reason}.*{REFUSAL}"):
            ingest(folder, store, **options)
        ingest(folder, store, update=True, **options)
        assert_as_fresh(folder, store, **options)

    def test_another_rate_needs_every_file(self, folder, store):
        before = files_of(store)
        with pytest.raises(xc.InputError, match="those of a are missing"):
            ingest(folder / "b_hip.csv", store, rate=25, update=True)
        assert files_of(store) == before

    def test_a_corrected_file_under_another_name(self, folder, store):
        fixed = write_csv(folder / "fixed.csv", first=5.01, cadence=2)
        with pytest.raises(xc.InputError, match=rf"covers time that a_wrist\.csv.*{REFUSAL}"):
            xc.ingest(fixed, store, subject="a", location="wrist")
        with pytest.warns(xc.DataWarning, match=r"replaces a_wrist\.csv"):
            acc = xc.ingest(fixed, store, subject="a", location="wrist", update=True)
        assert source_table(acc)["name"].tolist() == ["a_hip.csv", "fixed.csv", "b_hip.csv"]

    def test_a_corrected_location(self, folder, store):
        (folder / "a_wrist.csv").rename(folder / "a_knee.csv")
        ingest(folder, store, update=True)
        assert_as_fresh(folder, store)

    def test_a_correction_that_cannot_be_read_costs_nothing_stored(self, folder, store):
        before = files_of(store)
        (folder / "a_hip.csv").write_text("time,x,y,z\n2024-05-31T09:00:00,0,0,1\n")
        with pytest.warns(xc.DataWarning, match=r"a_hip\.csv"):
            ingest(folder, store, update=True)
        assert files_of(store) == before

    def test_with_nothing_changed_nothing_is_read_or_written(self, folder, store, files_read):
        before = stamps_of(store)
        ingest(folder, store, update=True)
        assert (files_read, stamps_of(store)) == ([], before)

    def test_a_table_without_times_joins_at_its_own_rate(self, folder, store):
        untimed = folder.with_name("c_hip.csv")
        pd.DataFrame(walk(np.arange(1500) / 50), columns=list("xyz")).to_csv(untimed, index=False)
        for _ in range(2):
            sensor = ingest(untimed, store, rate=50).sel(subject="c", location="hip")
        assert_holds_walk(sensor[:, 20:580], atol=0.003)
        with pytest.raises(xc.InputError, match="rate column of a manifest"):
            ingest([untimed, write_csv(folder / "d_hip.csv")], store, rate=50)


_FILES = st.dictionaries(
    st.tuples(st.sampled_from("ab"), st.sampled_from(["hip", "wrist"]), st.integers(0, 1)),
    st.tuples(st.sampled_from([0, 0.03, 0.5, 2]), st.sampled_from([1.5, 2])),
    min_size=1,
    max_size=4,
)


@pytest.mark.filterwarnings("ignore:.*overlap the end")
@settings(max_examples=6)
@given(before=_FILES, changed=_FILES)
def test_any_update_gives_the_samples_of_a_fresh_ingest(tmp_path_factory, before, changed):
    root, pattern = tmp_path_factory.mktemp("any"), "{subject}_{location}_*.csv"
    for files in (before, changed):
        for (subject, location, part), (delay, cadence) in files.items():
            path = root / f"in/{subject}_{location}_{part}.csv"
            write_csv(path, first=6 * part + delay, seconds=6, cadence=cadence)
        updated = xc.ingest(root / "in", root / "store", pattern=pattern, update=True)
    fresh = xc.ingest(root / "in", root / "fresh", pattern=pattern)
    updated = updated.sel(subject=fresh["subject"], location=fresh["location"])
    xr.testing.assert_equal(updated.compute(), fresh.compute())


class TestLargeFiles:
    @pytest.fixture
    def hashed(self, monkeypatch):
        """Take every file for a large one, and collect those that are read just for a checksum."""
        monkeypatch.setattr(parts, "_TRUSTED_BYTES", 0)
        for module in (changes, adding):
            monkeypatch.setattr(module, "SMALL_FILE_BYTES", 0)
        names, original = [], parts.checksum
        monkeypatch.setattr(
            parts, "checksum", lambda each: names.append(each.name) or original(each)
        )
        return names

    def test_are_read_once_and_not_at_all_on_a_rerun(self, folder, store, hashed, files_read):
        path = write_csv(folder / "a_hip.csv")
        ingest(folder, store)
        write_csv(folder / "b_hip.csv")
        acc = ingest(folder, store)
        assert (hashed, files_read) == ([], ["a_hip.csv", "b_hip.csv"])
        expected = f"xxh3-128:{xxhash.xxh3_128_hexdigest(path.read_bytes())}"
        assert source_table(acc)["checksum"][0] == expected

    def test_are_hashed_once_more_after_a_move(self, folder, store, hashed):
        ingest(write_csv(folder / "a_hip.csv"), store)
        moved = shutil.copytree(folder, folder.with_name("moved"))
        for _ in range(2):
            ingest(moved, store)
        assert hashed == ["a_hip.csv"]

    @pytest.mark.skipif(os.name == "nt", reason="Windows keeps no time of change")
    def test_cannot_hide_a_change_behind_their_old_size_and_date(self, folder, store, hashed):
        ingest(path := write_csv(folder / "a_hip.csv"), store)
        status = path.stat()
        path.write_text(path.read_text().replace("0.15000", "0.14000"))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        with pytest.raises(xc.InputError, match="has changed"):
            ingest(folder, store)


def test_a_folder_that_has_only_gained_files_needs_no_update(tmp_path, store):
    def add_hour(hour, cadence=1.8):
        seconds = 3600 * hour + np.arange(200) / 10
        stamps = START + pd.to_timedelta(seconds, unit="s")
        table = pd.DataFrame({"timestamp": stamps.as_unit("ms").asi8})
        table["UTC time"], table["accuracy"] = stamps.strftime("%Y-%m-%dT%H:%M:%S.%f"), "unknown"
        table[list("xyz")] = walk(seconds, cadence)
        table.to_csv(phone / f"2024-05-31 {9 + hour:02}_00_00+00_00.csv", index=False)

    def run():
        return xc.write(xc.estimate(xc.ingest(phone, store, subject="a")), tmp_path / "result")

    (phone := tmp_path / "accelerometer").mkdir(parents=True)
    add_hour(0)
    steps = float(run()["steps"].sum())
    add_hour(1)
    (phone / "Thumbs.db").write_bytes(b"litter")
    assert float(run()["steps"].sum()) == pytest.approx(2 * steps, rel=0.1)
    add_hour(0, cadence=2)
    with pytest.raises(xc.InputError, match=f"has changed.*{REFUSAL}"):
        run()


class TestZones:
    @pytest.mark.parametrize("wrong", [None, "America/New_York"])
    @pytest.mark.parametrize("suffix", ["", "Z", "-04:00"])
    def test_a_store_in_another_zone_has_the_clock_of_a_fresh_one(
        self, folder, store, wrong, suffix
    ):
        ingest(write_csv(folder / "a_hip.csv", seconds=5, suffix=suffix), store, timezone=wrong)
        with warnings.catch_warnings():
            # A stated offset that is not the zone's is remarked on when the file is read.
            warnings.simplefilter("ignore", xc.DataWarning)
            fresh = ingest(folder, store.with_name("fresh"), timezone="Europe/London")
        xr.testing.assert_equal(open_in_zone(store, "Europe/London"), fresh)

    def test_wall_clock_stamps_near_a_change_of_the_clocks_are_doubted(self, folder, store):
        ingest(write_csv(folder / "a_hip.csv", start="2024-10-27 00:59", seconds=5), store)
        with pytest.warns(xc.DataWarning, match=f"times of a .*{REFUSAL}"):
            open_in_zone(store, "Europe/London")

    def test_sensors_that_would_move_against_each_other_are_doubted(self, folder, store):
        write_csv(folder / "a_phone.csv", start="2024-05-31 07:00", seconds=5, suffix="Z")
        write_csv(folder / "a_wrist.csv", seconds=5)
        ingest(folder, store, timezone="Europe/Berlin")
        with pytest.warns(xc.DataWarning, match=f"times of a .*{REFUSAL}"):
            open_in_zone(store, "Europe/London")
        ingest(folder, store, timezone="Europe/London", update=True)
        assert_as_fresh(folder, store, timezone="Europe/London")


class TestArraysOfUnknownLineage:
    """A Dask name stays the same when the file behind it is rewritten."""

    @pytest.fixture
    def own_array(self, tmp_path):
        def rewrite(cadence):
            values = walk(np.arange(600) / 20, cadence)
            da.from_array(values).to_zarr(tmp_path / "raw.zarr", mode="w")
            return xc.from_array(da.from_zarr(tmp_path / "raw.zarr"), 20)

        return rewrite

    @pytest.mark.parametrize(
        ("save", "read_cadence"),
        [
            (xc.ingest, xc.estimate),
            (lambda acc, *rest, **options: xc.write(xc.estimate(acc), *rest, **options), dict),
        ],
        ids=["ingest", "write"],
    )
    def test_are_compared_by_content(self, own_array, store, save, read_cadence):
        save(own_array(1.5), store)
        before = stamps_of(store)
        save(own_array(1.5), store)
        with pytest.raises(xc.InputError, match=f"has changed.*{REFUSAL}"):
            save(own_array(2.2), store)
        assert stamps_of(store) == before
        cadence = read_cadence(save(own_array(2.2), store, update=True))["cadence"]
        assert np.nanmedian(cadence) == pytest.approx(2.2, rel=0.02)

    @pytest.mark.parametrize("remake", [lambda acc: acc * 1.0, lambda acc: acc.compute()])
    def test_do_not_count_as_changed_for_being_made_another_way(self, tmp_path, store, remake):
        simulated, _ = xc.simulate("20s", rate=20, subjects=2, start=START, walking_share=1)
        acc = xc.ingest(simulated, store)
        expected, before = (
            xc.write(xc.estimate(acc), tmp_path / "result").compute(),
            stamps_of(store),
        )
        xc.ingest(remake(simulated), store)
        assert stamps_of(store) == before
        again = xc.write(xc.estimate(remake(acc)), tmp_path / "result")
        np.testing.assert_array_equal(again["cadence"], expected["cadence"])
        with pytest.raises(xc.InputError, match="has changed"):
            xc.ingest(simulated.assign_coords(start=simulated["start"] + pd.Timedelta("1s")), store)


class TestResults:
    @pytest.fixture
    def result_store(self, tmp_path, cohort_files, reads):
        xc.write(xc.estimate(cohort_files), tmp_path / "cadence.zarr")
        reads.clear()
        return tmp_path / "cadence.zarr"

    def assert_fresh(self, result, store):
        xc.write(result, fresh := store.with_name("fresh_result.zarr"))
        assert files_of(store) == files_of(fresh)

    def test_only_the_changed_sensor_is_computed(self, folder, store, result_store, reads):
        write_csv(folder / "b_hip.csv", seconds=12, cadence=2.2)
        result, calls = xc.estimate(ingest(folder, store, update=True)), []
        with pytest.raises(xc.InputError, match=f"subject 'b' has changed.*{REFUSAL}"):
            write_result(result, result_store, before_change=lambda: calls.append("refused"))
        reads.clear()
        for _ in range(2):
            write_result(result, result_store, update=True, before_change=lambda: calls.append(1))
        assert (set(reads), calls) == ({(1, 0)}, [1])
        self.assert_fresh(result, result_store)

    def test_subjects_and_locations_are_matched_by_name(self, folder, store, result_store, reads):
        write_csv(folder / "c_ankle.csv", seconds=10)
        ingest(folder / "c_ankle.csv", other := store.with_name("other.zarr"))
        ingest(folder / "b_hip.csv", other)
        result = xc.estimate(ingest(folder, other))
        xc.write(result, result_store)
        assert set(reads) == {(0, 0)}
        self.assert_fresh(result, result_store)

    @pytest.mark.parametrize(
        "remake",
        [lambda acc: acc.sel(subject=["a", "b"]), lambda acc: pickle.loads(pickle.dumps(acc))],
    )
    def test_the_same_input_is_known_again(self, cohort_files, result_store, reads, remake):
        xc.write(xc.estimate(remake(cohort_files)), result_store)
        assert reads == []

    def test_a_new_zone_computes_nothing(self, store, result_store, reads):
        result = xc.estimate(open_in_zone(store, "Asia/Tokyo"))
        with pytest.raises(xc.InputError, match=rf"UTC\+9 in Asia/Tokyo.*{REFUSAL}"):
            xc.write(result, result_store)
        xc.write(result, result_store, update=True)
        assert reads == []
        self.assert_fresh(result, result_store)

    def test_coordinates_change_freely(self, folder, store, result_store, reads, files_read):
        manifest = folder.with_name("manifest.csv")
        for arms in (["x", "x", ""], ["y", "y", "z"]):
            names = ["a_hip", "a_wrist", "b_hip"]
            rows = [
                [f"in/{name}.csv", *name.split("_"), arm]
                for name, arm in zip(names, arms, strict=True)
            ]
            table = pd.DataFrame(rows, columns=["path", "subject", "location", "arm"])
            table.to_csv(manifest, index=False)
            xc.write(xc.estimate(xc.ingest(manifest, store)), result_store)
            for opened in (xc.open_store(store), xr.open_zarr(store), xc.open_store(result_store)):
                assert opened.coords["arm"].to_numpy().tolist() == arms[1:]
        assert (reads, files_read) == ([], [])
        table.drop(columns="arm").to_csv(manifest, index=False)
        xc.ingest(manifest, store)
        assert_as_fresh(folder, store)

    def test_a_shifted_result_keeps_all_its_steps(self, cohort_files, tmp_path):
        result = xc.estimate(cohort_files)
        late = result.assign_coords(time=result["time"] + np.timedelta64(20, "s"))
        stored = xc.write(late, tmp_path / "late")
        np.testing.assert_array_equal(stored["steps"], result["steps"])
        assert stored["steps"].sum() > 100

    def test_a_stopped_update_can_be_undone(self, store, result_store):
        acc, expected = xc.open_store(store), files_of(result_store)

        def stop(stage, done, total):
            if done == 2:
                raise KeyboardInterrupt

        with dask.config.set(scheduler="synchronous"), pytest.raises(KeyboardInterrupt):
            write_result(xc.estimate(acc, method="paper"), result_store, update=True, progress=stop)
        assert_same_result(xc.write(xc.estimate(acc), result_store, update=True), xc.estimate(acc))
        assert files_of(result_store) == expected


def test_every_field_of_a_files_record_has_a_key_in_the_format(folder, store):
    assert [field.name for field in fields(SourceRecord)] == list(SourceJson.__annotations__)
    path = write_csv(folder / "a.csv", seconds=5)
    stored, read = xc.ingest(path, store), xc.read(path)
    assert json.loads(stored.attrs["sources"]) == json.loads(read.attrs["sources"])
