import shutil

import fastavro
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xcadence as xc
from tests.devices.damaging import check_edited, edits, fuzz
from tests.devices.reading import describe, rows_of, values_of, with_gap
from tests.devices.writers import START, START_TIME, random_counts
from xcadence._readers.base import NotARecordingError
from xcadence._readers.formats import embraceplus

COUNTS = random_counts(1920, limit=3000)
G = COUNTS / 2048


def schema_of(value, name="Session"):
    if isinstance(value, dict):
        fields = [{"name": key, "type": schema_of(each, key)} for key, each in value.items()]
        return {"type": "record", "name": name, "fields": fields}
    if isinstance(value, list):
        return {"type": "array", "items": "int"}
    return {int: "long", float: "float", str: "string"}[type(value)]


def write_avro(folder, counts, start=START, *, who="1-1-P01", factor=None, codec="deflate"):
    scale = {"physicalMin": -16, "physicalMax": 16, "digitalMin": -32768, "digitalMax": 32768}
    record = {
        "schemaVersion": {"major": 6, "minor": 5 if factor else 3, "patch": 0},
        "timezone": -21_600,
        "enrollment": {"participantID": "Zebedee"},
        "rawData": {
            "accelerometer": {
                "timestampStart": round(start * 10**6) if len(counts) else 0,
                "samplingFrequency": 64.0 if len(counts) else 0.0,
                "imuParams": scale | ({"conversionFactor": factor} if factor else {}),
                **dict(zip("xyz", counts.T.tolist(), strict=True)),
            },
            "steps": {"values": [1, 2]},
        },
    }
    folder.mkdir(parents=True, exist_ok=True)
    with (path := folder / f"{who}_{int(start)}.avro").open("wb") as file:
        fastavro.writer(file, schema_of(record), [record], codec, sync_marker=b"0123456789abcdef")
    return path


def write_thirds(folder):
    return [write_avro(folder, COUNTS[640 * k : 640 * k + 640], START + 10 * k) for k in range(3)]


@pytest.mark.parametrize(("factor", "codec"), [(None, "deflate"), (1 / 4096, "null")])
def test_a_file_is_scaled_and_put_on_the_wearers_clock(tmp_path, factor, codec):
    recording = xc.read(write_avro(tmp_path, COUNTS, factor=factor, codec=codec))
    assert_array_equal(recording[0, 0].T, COUNTS * (factor or 1 / 2048))
    assert recording.utc_offset.values[0] == np.timedelta64(-6, "h")
    assert recording.start.values[0] == START_TIME - np.timedelta64(6, "h")
    assert recording.subject.item() == "1-1-P01"
    assert "Zebedee" not in str(recording.to_dict(data=False))


def test_a_folder_or_its_zip_is_one_recording(tmp_path):
    write_thirds(tmp_path / "Ann")
    write_avro(tmp_path / "Ann", COUNTS[:0], START - 10)
    for path in (tmp_path / "Ann", shutil.make_archive(tmp_path / "Ann", "zip", tmp_path, "Ann")):
        assert_array_equal(values_of(path), G)
        assert xc.read(path).subject.item() == "Ann"


def test_a_damaged_file_costs_only_its_own_time(tmp_path):
    _, second, _ = write_thirds(tmp_path)
    second.write_bytes(second.read_bytes()[:-30])
    assert_array_equal(values_of(tmp_path, warning=second.name), with_gap(G, 640, 1280))
    with pytest.raises(xc.InputError, match="cut short or damaged"):
        xc.read(second)


def test_samples_that_two_files_share_are_taken_once(tmp_path):
    write_avro(tmp_path, COUNTS[:650])
    write_avro(tmp_path, COUNTS[640:], START + 10)
    assert_array_equal(values_of(tmp_path), G)
    assert_allclose(np.diff(rows_of(tmp_path)[0]), 1 / 64, atol=1e-6)


@pytest.mark.parametrize("layout", ["by date", "flat"])
def test_a_participants_many_files_make_one_subject(tmp_path, layout):
    for who in ("1-1-P01", "1-1-P02"):
        for day in range(3):
            folder = tmp_path / "raw"
            if layout == "by date":
                folder /= f"2024-06-0{day + 1}/{who[4:]}-3YK3/raw_data/v6"
            write_avro(folder, COUNTS[640 * day : 640 * day + 640], START + 10 * day, who=who)
    stored = xc.ingest(tmp_path / "raw", tmp_path / "a.zarr")
    assert list(stored.subject.values) == ["1-1-P01", "1-1-P02"]
    assert_allclose(stored[1, 0].T, G, atol=1e-3)


def test_a_file_without_acceleration_is_no_recording(tmp_path):
    with pytest.raises(NotARecordingError, match="no acceleration"):
        describe(write_avro(tmp_path, COUNTS[:0]))


def test_a_file_that_swells_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(embraceplus, "_MAX_BYTES", 5000)
    with pytest.raises(xc.InputError, match="swells"):
        xc.read(write_avro(tmp_path, np.ones((5000, 3), int)))


@fuzz
@given(edits, st.sampled_from(["null", "deflate"]))
def test_damage(tmp_path_factory, changes, codec):
    folder = tmp_path_factory.getbasetemp() / "avro"
    check_edited(write_avro(folder, COUNTS[:200], codec=codec), changes)
