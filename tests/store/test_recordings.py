"""What a store of recordings holds, as xcadence and as plain xarray and Zarr see it."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import xcadence as xc
from tests.real_data import FORMATS, needs_real_data
from tests.store.helpers import START, TOLERANCE, assert_holds_walk, files_of, walk, write_csv
from xcadence._model.provenance import source_table
from xcadence._store import describe_store, store_kind
from xcadence._store.recordings import shards


def test_a_file_comes_back_with_its_values_and_clock(tmp_path, store):
    acc = xc.ingest(write_csv(tmp_path / "P01.csv"), store, timezone="Europe/Berlin")
    assert acc.dims == ("subject", "location", "axis", "time")
    assert acc.dtype == np.float32
    assert acc.chunks is not None
    assert_holds_walk(acc[0, 0])
    assert acc["start"].to_numpy()[0] == START
    assert acc["utc_offset"].to_numpy()[0] == pd.Timedelta("2h")
    assert acc["timezone"].item() == "Europe/Berlin"
    (source,) = source_table(acc).itertuples()
    assert (source.name, source.measured_rate) == ("P01.csv", pytest.approx(20))
    assert source.checksum.startswith("xxh3-128:")


@pytest.mark.parametrize("consolidated", [None, False])
@pytest.mark.parametrize("rate", [25, 600 / 7])
def test_plain_xarray_sees_the_same(tmp_path, store, rate, consolidated):
    write_csv(tmp_path / "in/007.csv", seconds=20, rate=50)
    write_csv(tmp_path / "in/Zoë.csv", seconds=10, rate=50, start=None)
    acc = xc.ingest(tmp_path / "in", store, rate=rate)
    plain = xr.open_zarr(store, consolidated=consolidated)["acceleration"]
    np.testing.assert_array_equal(plain, acc)
    assert set(plain.coords) == set(acc.coords)
    for name in acc.coords:
        np.testing.assert_array_equal(plain[name].to_numpy().tolist(), acc[name].values.tolist())
    assert plain.attrs == acc.attrs
    assert plain.sel(subject="Zoë", time=slice("11s", None)).isnull().all()
    span = slice(pd.Timedelta("2s"), pd.Timedelta("4s"))
    assert plain.sel(time=span).sizes == acc.sel(time=span).sizes


def test_samples_are_compressed_shards_of_int16(store):
    xc.ingest(xc.simulate("10min")[0], store)
    array = zarr.open_group(store, mode="r")["acceleration"]
    assert (array.metadata.zarr_format, array.dtype) == (3, np.int16)
    assert (array.chunks, array.shards) == ((1, 1, 3, 360_000), (1, 1, 3, 8_640_000))
    assert array.nbytes_stored() < 0.7 * array.nbytes


def test_values_out_of_range_are_reported_and_never_wrapped(store):
    values = walk(np.arange(500) / 50)
    values[100] = [40, -1e30, 31.9]
    with pytest.warns(xc.DataWarning, match="2 values lay beyond the store's range of ±32 g"):
        acc = xc.ingest(xc.from_array(values, 50), store)
    np.testing.assert_allclose(acc[0, 0, :, 100], [32, -32, 31.9], atol=1e-3)


def test_clipping_stays_on_record(tmp_path, store):
    path = write_csv(tmp_path / "P01.csv")
    table = pd.read_csv(path)
    table.loc[100, "x"] = 33
    table.to_csv(path, index=False)
    with pytest.warns(xc.DataWarning, match=r"P01\.csv: .* clipped"):
        xc.ingest(path, store)
    assert "clipped" in describe_store(store).sources["damage"][0][-1]


@given(arrays(np.float32, (3, 20), elements=st.floats(width=32)))
def test_packing_rounds_or_clips(values):
    counts = np.empty(values.shape, np.int16)
    n_clipped = shards.pack(values, counts)
    limit = 32_767 / 1024
    shards.unpack(counts, unpacked := np.empty_like(values))
    np.testing.assert_allclose(unpacked, values.clip(-limit, limit), atol=0.5 / 1024)
    assert n_clipped == np.sum(np.abs(values) >= 32_767.5 / 1024)


def test_days_and_gaps_longer_than_a_shard(store):
    day = 864_000
    values = np.full((3 * day + 50, 3), np.nan, np.float32)
    for span in (slice(5, 100), slice(day - 40, day + 40), slice(3 * day - 1, None)):
        values[span] = walk(np.arange(len(values))[span] / 10)
    acc = xc.ingest(xc.from_array(values, 10), store)
    np.testing.assert_allclose(acc[0, 0].T, values, atol=TOLERANCE)
    assert sorted(files_of(store / "acceleration/c/0/0/0")) == ["0", "1", "2", "3"]
    plain_time = xr.open_zarr(store)["time"].to_numpy()
    np.testing.assert_array_equal(plain_time, np.arange(len(values)) * np.timedelta64(100, "ms"))


@pytest.mark.parametrize(
    "change",
    [
        lambda acc: acc,
        lambda acc: acc.compute(),
        lambda acc: acc.chunk(time=333) * 0.5,
        lambda acc: acc.sel(time=slice("10s", None)),
        lambda acc: acc.isel(subject=1, location=0).T,
    ],
)
def test_a_recording_is_stored_in_any_form(store, change):
    acc, _ = xc.simulate("30s", subjects=2, locations=["wrist", "hip"], start="2024-05-31 09:00Z")
    given = change(acc)
    stored = xc.ingest(given, store)
    stored = stored.sel({name: given[name].to_numpy() for name in ("subject", "location", "time")})
    np.testing.assert_allclose(stored.transpose(*given.dims), given, atol=TOLERANCE)
    for name in ("start", "utc_offset"):
        np.testing.assert_array_equal(stored[name], given[name])


def test_a_store_is_copied_with_its_padding_and_sources(tmp_path, store):
    write_csv(tmp_path / "in/a.csv", seconds=20)
    write_csv(tmp_path / "in/b.csv", seconds=10)
    acc = xc.ingest(tmp_path / "in", store)
    xr.testing.assert_identical(xc.ingest(acc, tmp_path / "copy.zarr"), acc)


def test_a_store_can_be_overwritten_from_itself(store):
    acc = xc.ingest(xc.simulate("30s", subjects=2)[0], store)
    expected = acc.isel(subject=[1]).to_numpy()
    np.testing.assert_array_equal(xc.ingest(acc.isel(subject=[1]), store, overwrite=True), expected)


def test_a_recording_opened_before_an_overwrite_is_not_mistaken_for_the_new(store):
    before = xc.ingest(xc.simulate("30s", seed=0)[0], store)
    xc.ingest(xc.simulate("30s", seed=1)[0], store, overwrite=True)
    with pytest.raises(xc.InputError, match="has been changed"):
        before.compute()


@pytest.mark.parametrize("name", ["with [brackets] and spaces", "ünï*cöde?", "a{b}%20#c"])
def test_any_folder_name_will_do(tmp_path, name):
    acc = xc.ingest(xc.simulate("10s")[0], tmp_path / name / "new" / "store")
    assert xc.write(xc.estimate(acc), tmp_path / name / "result")["steps"].notnull().all()
    assert [path.name for path in tmp_path.iterdir()] == [name]


class TestWhatIsNotAStore:
    @pytest.mark.parametrize("overwrite", [False, True])
    def test_is_never_written_to(self, tmp_path, overwrite):
        acc, _ = xc.simulate("10s")
        (tmp_path / "thesis.docx").write_text("years of work")
        xr.Dataset({"a": ("x", [1])}).to_zarr(tmp_path / "other.zarr", consolidated=False)
        xc.write(xc.estimate(acc), tmp_path / "result.zarr")
        before = files_of(tmp_path)
        for name in ("", "thesis.docx", "other.zarr", "result.zarr"):
            with pytest.raises(xc.InputError, match="Choose"):
                xc.ingest(acc, tmp_path / name, overwrite=overwrite)
        assert files_of(tmp_path) == before

    def test_is_not_opened(self, tmp_path):
        with pytest.raises(xc.InputError, match="is not there"):
            xc.open_store(tmp_path / "nothing")
        with pytest.raises(xc.InputError, match=r"not an xcadence store.*xc\.read"):
            xc.open_store(write_csv(tmp_path / "P01.csv"))
        with pytest.raises(xc.InputError, match="a path or a URL"):
            xc.open_store(3)
        with pytest.raises(xc.InputError, match="cannot be opened"):
            xc.open_store("nonsense://store")
        assert store_kind(tmp_path) is None
        (tmp_path / "cadence.zarr").mkdir()
        with pytest.raises(xc.InputError, match=r"output of a run.*cadence\.zarr"):
            xc.open_store(tmp_path)

    def test_a_newer_format_asks_for_an_upgrade(self, store):
        xc.ingest(xc.simulate("10s")[0], store)
        root = json.loads((store / "zarr.json").read_text())
        root["attributes"]["xcadence_format"] = 2
        (store / "zarr.json").write_text(json.dumps(root))
        with pytest.raises(xc.InputError, match="upgrade xcadence"):
            xc.open_store(store)
        with pytest.raises(xc.InputError, match="upgrade xcadence"):
            xc.ingest(xc.simulate("10s")[0], store, overwrite=True)


def flip_a_bit(store):
    shard = store / "acceleration/c/0/0/0/0"
    content = bytearray(shard.read_bytes())
    content[len(content) // 3] ^= 1
    shard.write_bytes(content)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (flip_a_bit, "is damaged"),
        (lambda store: shutil.rmtree(store / "ledger"), "lacks its 'ledger'"),
        (lambda store: (store / "ledger/zarr.json").write_text("{"), "is damaged"),
        (lambda store: shutil.rmtree(store / "acceleration/c"), "lost files"),
        (lambda store: (store / "acceleration/c/0/0/0/0").write_bytes(b"0" * 999), "is damaged"),
        (lambda store: (store / "acceleration/c/0/0/0/0").write_bytes(b""), "is damaged"),
        (lambda store: (store / "acceleration/c/0/0/0/0").unlink(), "lost files"),
    ],
)
def test_a_damaged_store_is_not_read_as_missing_data(store, damage, message):
    xc.ingest(xc.simulate("10s")[0], store)
    damage(store)
    with pytest.raises(xc.InputError, match=message):
        xc.open_store(store).compute()


def test_a_root_that_a_power_cut_emptied_is_rebuilt_from_the_ledger(store):
    xc.ingest(acc := xc.simulate("10s")[0], store)
    whole = files_of(store)
    (store / "zarr.json").write_bytes(b"")
    with pytest.raises(xc.InputError, match="is damaged"):
        xc.open_store(store)
    xc.ingest(acc, store)
    assert files_of(store) == whole


def test_shards_that_zarr_wrote_are_read_like_our_own(store):
    values = np.random.default_rng(0).integers(-2000, 2000, (3, 900_000)) / 1024 + 0.5
    values[:, 30_000:80_000] = np.nan
    acc = xc.ingest(xc.from_array(values.T / 2, 10), store)
    array = zarr.open_group(store)["acceleration"]
    counts = array[:]
    np.testing.assert_array_equal(counts[0, 0] == -32_768, np.isnan(values))
    array[:] = counts = np.where(counts == -32_768, counts, -counts)
    np.testing.assert_array_equal(acc, np.where(counts == -32_768, np.nan, counts / 1024))


def test_a_store_describes_itself(tmp_path, store):
    write_csv(tmp_path / "in/a_hip.csv", seconds=20)
    write_csv(tmp_path / "in/b_wrist.csv", seconds=10)
    acc = xc.ingest(tmp_path / "in", store, pattern="{subject}_{location}.csv")
    xc.write(xc.estimate(acc), tmp_path / "result.zarr")
    recordings, result = describe_store(store), describe_store(tmp_path / "result.zarr")
    assert (recordings.kind, recordings.rate, recordings.is_finished) == ("recordings", 20, True)
    assert recordings.n_bytes == sum(map(len, files_of(store).values()))
    assert (result.kind, result.parameters["method"]) == ("result", "robust")
    for summary in (recordings, result):
        assert summary.sensors["location"].tolist() == ["hip", "wrist"]
        assert summary.sensors["duration"].dt.total_seconds().tolist() == [20, 10]
        assert summary.sources["name"].tolist() == ["a_hip.csv", "b_wrist.csv"]


@needs_real_data
@pytest.mark.filterwarnings("ignore::xcadence.DataWarning")
def test_a_devices_idle_sleep_stays_on_record(tmp_path):
    n_sleepers = 0
    for path in sorted(FORMATS.glob("files/**/*.gt3x"), key=lambda path: path.stat().st_size)[:6]:
        try:
            read = xc.read(path)
        except xc.InputError:
            continue
        acc = xc.ingest(path, tmp_path / path.name)
        np.testing.assert_allclose(acc, read, atol=TOLERANCE)
        idle = xr.open_zarr(tmp_path / path.name)["idle"][0, 0].to_numpy()
        seconds = idle.sum() / describe_store(tmp_path / path.name).rate
        assert seconds == pytest.approx(source_table(read)["idle_seconds"][0])
        assert not np.diff(acc[0, 0].to_numpy())[:, idle[1:] & idle[:-1]].any()
        n_sleepers += idle.any()
    assert n_sleepers
