"""What holds for every binary format, and the faults from the field that concern a whole day."""

import gzip
import json
import os
import time
from contextlib import nullcontext

import numpy as np
import pytest
import xxhash
from numpy.testing import assert_array_equal

import xcadence as xc
from tests.devices import writers
from tests.devices.reading import describe, values_of
from tests.devices.writers import START, START_TIME
from xcadence._readers import limits, source
from xcadence._readers.base import NotARecordingError, ReadOptions
from xcadence._readers.checksums import checksum_after_reading
from xcadence._readers.registry import open_reader

COUNTS = writers.random_counts(6000)
SECRET = "Zebedee"


def write_gt3x(path):
    info = {"Subject Name": SECRET, "Limb": "Wrist", "Side": "Left", "Start Date": 0}
    return writers.write_gt3x(path, writers.activity(COUNTS, 100), rate=100, info=info)


def write_cwa(path):
    metadata = f"_sc={SECRET}&_p=left+wrist+of+{SECRET}"
    return writers.write_cwa(path, writers.cwa_blocks(COUNTS), metadata=metadata)


def write_bin(path):
    fields = {
        "Subject Code": SECRET,
        "Device Location Code": "left wrist",
        "Start Time": "0000-00-00 00:00:00:000",
    }
    return writers.write_geneactiv(path, writers.geneactiv_pages(COUNTS), fields=fields)


@pytest.fixture(params=[write_gt3x, write_cwa, write_bin])
def path(request, tmp_path):
    return request.param(tmp_path / f"P.01.{request.param.__name__.removeprefix('write_')}")


def test_names_and_provenance_come_without_personal_details(path):
    recording = xc.read(path)
    assert (recording.subject.item(), recording.location.item()) == ("P.01", "left_wrist")
    [record] = json.loads(recording.attrs["sources"])
    assert (record["name"], record["measured_rate"]) == (path.name, 100)
    assert record["checksum"] == f"xxh3-128:{xxhash.xxh3_128_hexdigest(path.read_bytes())}"
    assert SECRET.lower() not in f"{recording.to_dict(data='array')} {describe(path)}".lower()
    named = xc.read(path, subject="Ann", location="hip")
    assert (named.subject.item(), named.location.item()) == ("Ann", "hip")


def test_times_come_from_the_records_when_the_header_has_no_start(path):
    assert abs(xc.read(path).start.values[0] - START_TIME) < np.timedelta64(1, "ms")


@pytest.mark.parametrize("error_seconds", [-10 * 3600, -(10**8), 10**8])
def test_times_come_from_the_records_when_the_header_is_wrong(tmp_path, error_seconds):
    info = {"Start Date": writers.ticks(START + error_seconds)}
    path = writers.write_gt3x(tmp_path / "a.gt3x", writers.activity(COUNTS, 30), info=info)
    assert (describe(path)["start"], describe(path)["duration_seconds"]) == (START_TIME, 200)


@pytest.mark.parametrize("name", ["CWA-DATA.CWA", "A (2020-03-26)RAW.CSV", "no extension", "a.gz"])
def test_the_name_does_not_decide_the_format(path, name):
    data = path.read_bytes()
    path.with_name(name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    assert_array_equal(values_of(path.with_name(name)), values_of(path))


@pytest.mark.parametrize("write", [write_cwa, write_bin])
def test_a_cut_gzip_stream_keeps_its_beginning(tmp_path, write):
    path, cut = write(tmp_path / "whole"), tmp_path / "cut.gz"
    packed = gzip.compress(path.read_bytes())
    cut.write_bytes(packed[: len(packed) // 2])
    values = values_of(cut, warning="gzip stream is cut")
    assert 2500 < len(values) < 3100
    assert_array_equal(values, values_of(path)[: len(values)])


def test_options_that_a_format_has_no_use_for_are_named(path):
    plain = values_of(path, units="g")
    given = values_of(path, counts_per_g=64, separator=";", warning="has no use for")
    assert_array_equal(given, plain)
    assert "counts_per_g" in " ".join(describe(path, counts_per_g=64)["damage"])


def test_a_file_is_opened_once_and_read_once(path, monkeypatch):
    opened = []
    monkeypatch.setattr(source, "open_reader", lambda *how: opened.append(how) or open_reader(*how))
    xc.read(path)
    assert len(opened) == 1
    reader = open_reader(path, ReadOptions())
    expected = f"xxh3-128:{xxhash.xxh3_128_hexdigest(path.read_bytes())}"
    list(reader.pieces())
    with path.open("r+b") as file:
        file.write(bytes(20_000))
    assert checksum_after_reading(reader) == expected


def test_a_file_past_the_size_limit_is_refused(path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    with pytest.raises(xc.InputError, match="limit for one file"):
        xc.read(path)


def test_a_member_past_the_size_limit_is_refused(tmp_path, monkeypatch):
    path = writers.write_gt3x(tmp_path / "a.gt3x", [bytes(10**6)], is_deflated=True)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10**5)
    with pytest.raises(xc.InputError, match=r"log\.bin has .* limit for one file"):
        xc.read(path)


def test_a_recording_past_the_span_limit_is_refused(tmp_path):
    visits = [writers.activity(COUNTS, 30, START + days * 86_400) for days in (0, 250, 500)]
    path = writers.write_gt3x(tmp_path / "a.gt3x", [part for each in visits for part in each])
    with pytest.raises(xc.InputError, match="more than 400 days"):
        xc.read(path)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("absent.cwa", "does not exist"),
        ("empty.cwa", "is empty"),
        ("noise.bin", "no known format"),
        (".", "is a folder"),
        ("https://example.org/a.cwa", "must be local"),
        (np.zeros((9, 3)), "from_array"),
    ],
)
def test_what_is_not_a_recording_is_refused(tmp_path, monkeypatch, given, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty.cwa").touch()
    (tmp_path / "noise.bin").write_bytes(np.random.default_rng(0).bytes(5000))
    with pytest.raises(xc.InputError, match=message):
        xc.read(given)


@pytest.mark.parametrize(
    ("name", "is_bystander"),
    [("a.cwa", False), ("a.EDF.gz", False), ("a.avro", False), ("a.wav", True), ("a.dat", True)],
)
def test_an_unknown_file_is_a_failure_only_if_named_like_a_devices(tmp_path, name, is_bystander):
    (tmp_path / name).write_bytes(np.random.default_rng(0).bytes(5000))
    with pytest.raises(xc.InputError, match="no known format") as caught:
        xc.read(tmp_path / name)
    assert isinstance(caught.value, NotARecordingError) == is_bystander


@pytest.mark.parametrize(
    "option",
    [
        {"rate": 1},
        {"units": "km"},
        {"timezone": "London"},
        {"utc_offset": 1},
        {"counts_per_g": 0},
        {"counts_per_g": 64, "units": "g"},
    ],
)
def test_wrong_options_are_refused(tmp_path, option):
    with pytest.raises(xc.InputError, match=next(iter(option)).replace("timezone", "time zone")):
        xc.read(write_cwa(tmp_path / "a.cwa"), **option)


@pytest.fixture
def computer_zone(request):
    if not hasattr(time, "tzset"):
        pytest.skip("the computer's zone cannot be changed here")
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, "TZ", request.param)
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    ("computer_zone", "day", "hours", "offset"),
    [("UTC0", "2024-03-31", 23, 0), ("NZST-12NZDT,M9.5.0,M4.1.0/3", "2024-10-27", 25, 1)],
    indirect=["computer_zone"],
)
@pytest.mark.usefixtures("computer_zone")
def test_a_clock_that_runs_through_a_change_of_daylight_saving(tmp_path, day, hours, offset):
    start = int(np.datetime64(day, "s").astype(int)) - 1800
    # A sensor counts as worn only if it moves, so it is turned about every 4 minutes.
    n_samples = int(26 * 3600 * 12.5)
    gravity = 256 * np.eye(3, dtype=int)[np.arange(n_samples) // 3037 % 3]
    counts = writers.random_counts(n_samples, limit=2) + gravity
    blocks = writers.cwa_blocks(counts, rate=12.5, start=start)
    path = writers.write_cwa(tmp_path / "a.cwa", blocks, configured=start - 600)
    recording = xc.read(path, timezone="Europe/London")
    assert_array_equal(recording[0, 0].T, counts / 256)
    assert recording.utc_offset.values[0] == np.timedelta64(offset, "h")
    days = xc.daily(xc.estimate(recording))
    assert str(days["date"][1])[:10] == day
    assert list(days["wear_minutes"]) == pytest.approx([30, hours * 60, (25.5 - hours) * 60], abs=1)


def outcome(tmp_path, values):
    path = tmp_path / "a.csv"
    np.savetxt(path, values, fmt="%.4f", delimiter=",", header="x,y,z", comments="")
    is_empty = np.isnan(values).all()
    with pytest.warns(xc.DataWarning, match="treated as absent") if is_empty else nullcontext():
        recording = xc.read(path, rate=100)
    result = xc.estimate(recording).compute()
    return xc.bouts(result), xc.daily(result)["steps"].item()


def simulated(seconds, walking_share):
    return xc.simulate(seconds, cadence=1.8, walking_share=walking_share)[0].values[0, 0].T


def test_rest_a_moment_and_nothing_give_empty_bouts(tmp_path):
    usual, _ = outcome(tmp_path, simulated(30, 1))
    assert len(usual) == 1
    cases = simulated(60, 0), simulated(2, 1), np.full((6000, 3), np.nan)
    (rest, rest_steps), (moment, _), (nothing, no_steps) = (outcome(tmp_path, c) for c in cases)
    for bouts in (rest, moment, nothing):
        assert bouts.empty
        assert list(bouts.columns) == list(usual.columns)
    assert rest_steps == 0
    assert np.isnan(no_steps)
