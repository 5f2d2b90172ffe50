"""Any format reads the same when it is compressed or zipped."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from numpy.testing import assert_array_equal

import xcadence as xc
from tests.devices import writers
from tests.devices.damaging import check, edited, edits, fuzz
from tests.devices.reading import values_of
from xcadence._readers import files, limits
from xcadence._readers.damage import Damage

COUNTS = writers.random_counts(6000)
CWA = writers.cwa_header() + writers.cwa_blocks(COUNTS).tobytes()


def zipped(data, method=zipfile.ZIP_DEFLATED, name="P01/data", others=()):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for other in others:
            archive.writestr(other, b"" if other.endswith("/") else b"1,2,3")
        archive.writestr(name, data)
    return file.getvalue()


STREAMS = {
    "gz": lambda data: gzip.compress(data, mtime=0),
    "bz2": lambda data: bz2.compress(data, 1),
    "xz": lambda data: lzma.compress(data, preset=0),
    "zst": lambda data: pa.compress(data, "zstd", asbytes=True),
}
LITTER = ["P01/", "__MACOSX/P01/._data", "P01/.DS_Store", "Thumbs.db", "README.txt"]
PACKINGS = STREAMS | {
    "zip": zipped,
    "ZIP": lambda data: zipped(data, zipfile.ZIP_STORED, others=LITTER),
    "bz2.zip": lambda data: zipped(data, zipfile.ZIP_BZIP2),
    "xz.zip": lambda data: zipped(data, zipfile.ZIP_LZMA),
    "gz.zip": lambda data: zipped(gzip.compress(data)),
}


def write_csv(path):
    rows = np.c_[np.arange(500) / 50, writers.walk_g(np.arange(500) / 50)]
    np.savetxt(path, rows, "%.4f", ",", header="time,x,y,z", comments="")
    return path


WRITERS = {
    "csv": write_csv,
    "cwa": lambda path: writers.write_cwa(path, writers.cwa_blocks(COUNTS)),
    "gt3x": lambda path: writers.write_gt3x(path, writers.activity(COUNTS, 100), rate=100),
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("kind", WRITERS)
def test_a_packed_file_gives_the_same_recording(tmp_path, kind, packing):
    plain, packed = WRITERS[kind](tmp_path / f"P01.{kind}"), tmp_path / f"P01.{kind}.{packing}"
    packed.write_bytes(PACKINGS[packing](plain.read_bytes()))
    recording = xc.read(packed)
    assert recording.subject.item() == "P01"
    assert_array_equal(recording, xc.read(plain))


@pytest.mark.parametrize("packing", STREAMS)
def test_streams_may_follow_one_another(tmp_path, packing):
    parts = [STREAMS[packing](part) for part in (CWA[:9000], b"", CWA[9000:])]
    (path := tmp_path / "a").write_bytes(b"".join(parts) + bytes(8))
    assert_array_equal(values_of(path), COUNTS / 256)


@pytest.mark.parametrize("packing", STREAMS)
def test_a_cut_stream_gives_what_came_before_the_cut(tmp_path, packing):
    data = np.random.default_rng(0).integers(0, 16, 600_000, np.uint8).tobytes()
    packed = STREAMS[packing](data)
    (path := tmp_path / "a").write_bytes(packed[: len(packed) * 3 // 4])
    with files.open_binary(path, damage := Damage()) as stream:
        found = stream.read()
    assert len(found) >= len(data) / 2
    assert data.startswith(found)
    assert "cut short" in damage.sentences()[0]


@pytest.mark.parametrize("packing", PACKINGS)
def test_unpacked_data_can_seek(tmp_path, packing):
    (path := tmp_path / "a").write_bytes(PACKINGS[packing](CWA))
    with files.open_binary(path) as stream:
        assert stream.seek(-10, io.SEEK_END) == len(CWA) - 10
        assert stream.read() == CWA[-10:]
        stream.seek(1000)
        assert stream.read(100) == CWA[1000:1100]


@pytest.mark.parametrize("packing", ["bz2", "xz", "zst", "zip", "gz.zip"])
def test_a_file_that_swells_is_refused(tmp_path, monkeypatch, packing):
    monkeypatch.setattr(limits, "FREE_SWELLING_BYTES", 10**5)
    monkeypatch.setattr(limits, "MAX_SWELLING", 50)
    (path := tmp_path / "a").write_bytes(PACKINGS[packing](CWA + bytes(3 * 10**6)))
    with pytest.raises(xc.InputError, match=r"swells to over 50 times.*unpack it first"):
        xc.read(path)


def test_a_terabyte_of_zeros_is_refused_at_the_real_limit(tmp_path):
    frame = STREAMS["zst"](bytes(10**7))
    with (path := tmp_path / "a.csv.zst").open("wb") as file:
        file.writelines([frame] * 100_000)
    with files.open_binary(path) as stream, pytest.raises(xc.InputError, match="swells"):
        stream.seek(0, io.SEEK_END)


def with_byte(data, position, byte):
    return data[:position] + bytes([byte]) + data[position + 1 :]


def listing(data):
    return data.rindex(b"PK\1\2")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped(CWA, others=["P02.cwa"]), "zip of 2 files.*Unzip it"),
        (zipped(CWA)[:-100], "zip file that is cut short"),
        (with_byte(zipped(CWA), listing(zipped(CWA)) + 8, 1), "password"),
        (with_byte(zipped(CWA), listing(zipped(CWA)) + 10, 9), "Deflate64"),
        (gzip.compress(b""), "nothing can be unpacked"),
    ],
    ids=["several", "cut", "encrypted", "deflate64", "empty"],
)
def test_a_refusal_names_its_cause(tmp_path, data, message):
    (path := tmp_path / "a.zip").write_bytes(data)
    with pytest.raises(xc.InputError, match=message):
        xc.read(path)


def test_a_folder_and_its_zip_have_the_same_members(tmp_path):
    names = ["B.csv", "a.csv", "meta/time.csv"]
    for name in [*names, *LITTER[1:4]]:
        (tmp_path / "a" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "a" / name).write_bytes(b"1,2,3")
    (tmp_path / "a.zip").write_bytes(zipped(b"1,2,3", name=names[0], others=names[1:] + LITTER))
    for found in (files.members(tmp_path / "a", depth=2), files.members(tmp_path / "a.zip")):
        assert list(found) == names
        assert files.read_whole(found["meta/time.csv"], 5) == b"1,2,3"
        with pytest.raises(xc.InputError, match="limit"):
            files.read_whole(found["meta/time.csv"], 4)


@pytest.mark.parametrize("packing", ["bz2", "xz", "zst", "zip", "xz.zip"])
@fuzz
@given(changes=edits)
def test_damaged_packing(tmp_path_factory, packing, changes):
    path = tmp_path_factory.getbasetemp() / "packed"
    path.write_bytes(edited(PACKINGS[packing](CWA[:4096]), changes))
    check(path)
