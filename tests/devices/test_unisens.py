import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import xcadence as xc
from tests.devices.damaging import check_edited, edits, fuzz
from tests.devices.reading import describe, values_of, with_gap
from tests.devices.writers import START_TIME, walk_g
from xcadence._readers.base import NotARecordingError

COUNTS = np.rint(2048 * walk_g(np.arange(640) / 64)).astype(int)
G = COUNTS / 2048
BINARY = '<binFileFormat endianess="LITTLE"/>'  # codespell:ignore
TEXT = '<csvFileFormat separator=";" decimalSeparator="."/>'


def write_unisens(folder, data=None, layout=BINARY, **changes):
    name = "acc.csv" if "csv" in layout else "acc.bin"
    entry = {"contentClass": "acc", "dataType": "int16", "id": name, "sampleRate": 64}
    entry |= {"lsbValue": 1 / 2048, "unit": "g"} | changes
    attributes = " ".join(f'{key}="{value}"' for key, value in entry.items())
    channels = "".join(f'<channel name="acc{axis}"/>' for axis in "XYZ")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(COUNTS.astype("<i2").tobytes() if data is None else data)
    (folder / "ecg.bin").write_bytes(bytes(100))
    (folder / "unisens.xml").write_text(
        '<unisens xmlns="http://www.unisens.org/unisens2.0" timestampStart="2024-05-31T09:00:00.5">'
        '<customAttributes><customAttribute key="personId" value="Zebedee"/>'
        '<customAttribute key="sensorLocation" value="right_side_hip"/></customAttributes>'
        '<signalEntry id="ecg.bin" contentClass="ecg"><channel name="I"/></signalEntry>'
        f"<signalEntry {attributes}>{layout}{channels}</signalEntry></unisens>",
        encoding="utf-8-sig",
    )
    return folder


def lines(counts=COUNTS):
    return [f"{x};{y};{z}".encode() for x, y, z in counts]


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "P01"


@pytest.mark.parametrize("given_as", [".", "unisens.xml", "acc.bin", "zip"])
def test_the_folder_its_zip_and_its_files_are_the_same_recording(folder, given_as):
    path = write_unisens(folder) / given_as
    if given_as == "zip":
        path = shutil.make_archive(folder, "zip", folder.parent, "P01")
    recording = xc.read(path)
    assert_array_equal(recording[0, 0].T, G)
    assert (recording.subject.item(), recording.location.item()) == ("P01", "right_hip")
    assert recording.start.values[0] == START_TIME + np.timedelta64(500, "ms")
    assert "Zebedee" not in str(recording.to_dict(data=False))


@pytest.mark.parametrize(
    "how",
    [
        {"data": (COUNTS + 4096).astype("<u2").tobytes(), "dataType": "uint16", "baseline": 4096},
        {
            "data": COUNTS.astype(">i4").tobytes(),
            "dataType": "int32",
            "layout": BINARY.replace("LITTLE", "BIG"),
        },
        {"data": (1000 * G).tobytes(), "dataType": "double", "lsbValue": 1, "unit": "mg"},
        {"data": b"\r\n".join(lines()), "layout": TEXT},
        {"data": b"\n".join(lines()).replace(b";", b","), "layout": TEXT.replace(";", ",")},
        {
            "data": b"\n".join(lines(G)).replace(b".", b","),
            "layout": TEXT.replace(".", ","),
            "lsbValue": 1,
        },
    ],
    ids=["baseline", "big-endian", "mg", "text", "commas", "decimal commas"],
)
def test_ways_of_storing_the_values(folder, how):
    assert_array_equal(values_of(write_unisens(folder, **how)), G)


def test_bad_lines_leave_the_later_ones_their_times(folder):
    write_unisens(folder, b"\n".join(lines()[:100] + [b"12;?"] * 64 + lines()[164:]), TEXT)
    assert_array_equal(values_of(folder, warning="missing: 64"), with_gap(G, 100, 164))


def test_what_analysis_adds_to_the_folder_leaves_the_checksum(folder):
    before = xc.read(write_unisens(folder)).attrs["sources"]
    (folder / "stepcount.csv").write_text("1\n")
    assert xc.read(folder).attrs["sources"] == before


def test_refusals_name_their_cause(folder):
    with pytest.raises(NotARecordingError, match="no signal of acceleration"):
        describe(write_unisens(folder, contentClass="gyro", id="angularrate.bin"))
    with pytest.raises(xc.InputError, match="no number for sampleRate"):
        describe(write_unisens(folder, sampleRate=""))
    with pytest.raises(xc.InputError, match="counts_per_g, which is probably 2048"):
        describe(write_unisens(folder, lsbValue=1).joinpath("acc.bin"))
    assert_array_equal(values_of(folder, counts_per_g=2048), G)
    (folder / "acc.bin").unlink()
    with pytest.raises(xc.InputError, match=r"acc\.bin, is missing"):
        describe(folder)


@fuzz
@given(edits, st.sampled_from(["unisens.xml", "acc.bin", "acc.csv"]))
def test_damage(tmp_path_factory, changes, member):
    how = (b"\n".join(lines()), TEXT) if member == "acc.csv" else ()
    check_edited(write_unisens(tmp_path_factory.getbasetemp() / "unisens", *how), changes, member)
