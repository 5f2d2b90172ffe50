import gzip
import tracemalloc
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xcadence as xc
from tests.devices.reading import describe, rows_of, values_of, with_gap
from tests.devices.writers import (
    START,
    START_TIME,
    activity,
    battery,
    falls_asleep,
    pack_12_bit,
    parameters,
    random_counts,
    record,
    ticks,
    usb,
    wakes,
    write_gt3x,
)
from xcadence._readers.formats.actigraph import gt3x

COUNTS = random_counts(600, limit=2048)
G = COUNTS / 256
RECORDS = activity(COUNTS, 30)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "P01.gt3x"


@pytest.mark.parametrize("kind", [0, 26, 27])
@pytest.mark.parametrize("rate", [30, 32, 35, 100])
def test_each_record_type_gives_its_counts_and_times(path, kind, rate):
    write_gt3x(path, activity(COUNTS, rate, kind=kind), rate=rate, is_deflated=rate == 32)
    assert_array_equal(values_of(path), G)
    assert_allclose(rows_of(path)[0] - START, np.arange(600) / rate, atol=1e-6)


def test_other_records_padding_and_their_stamps_are_passed_over(path):
    others = [record(6, START - 900, b"\x1e" * 300), b"\0" * 37, record(3, START, b"\x08\x00")]
    parts = [part for each in RECORDS for part in (each, *others)]
    assert_array_equal(values_of(write_gt3x(path, [*parts, b"\0" * 5000])), G)


@pytest.mark.parametrize("n_samples", [599, 600])
def test_old_layout(path, n_samples):
    counts = np.r_[COUNTS[: n_samples - 100], np.zeros((100, 3), int)]
    info = {"Serial Number": "NEO1B1", "Acceleration Scale": None, "TimeZone": None}
    write_gt3x(path, [pack_12_bit(counts[:, [1, 0, 2]])], info=info, member="activity.bin")
    assert_allclose(values_of(path), with_gap(counts / 341, -100, None), rtol=1e-6)
    assert (describe(path)["start"], describe(path)["utc_offset_seconds"]) == (START_TIME, None)


def test_an_old_actisleep_has_the_scale_of_its_sibling(path):
    info = {"Serial Number": "MRA1B1", "Acceleration Scale": None}
    write_gt3x(path, [pack_12_bit(COUNTS[:, [1, 0, 2]])], info=info, member="activity.bin")
    assert_allclose(values_of(path), COUNTS / 341, rtol=1e-6)


def test_the_user_supplies_a_scale_that_the_archive_lacks(path):
    write_gt3x(path, RECORDS, info={"Serial Number": "NEW1", "Acceleration Scale": None})
    with pytest.raises(xc.InputError, match="counts_per_g"):
        xc.read(path)
    assert_array_equal(values_of(path, counts_per_g=512), G / 2)


@pytest.mark.parametrize("sign", ["serial", "member"])
@pytest.mark.parametrize(
    ("options", "hours"),
    [({}, -5), ({"timezone": "America/New_York"}, -5), ({"utc_offset": "+00:00"}, 0)],
)
def test_centrepoint_stamps_are_utc(path, sign, options, hours):
    info = {"TimeZone": "-05:00:00"} | ({"Serial Number": "CPW1C4"} if sign == "serial" else {})
    write_gt3x(path, [*RECORDS, falls_asleep(START + 20), battery(START + 30)], info=info)
    if sign == "member":
        with zipfile.ZipFile(path, "a") as archive:
            archive.writestr("info.json", "{}")
    recording = xc.read(path, **options)
    assert recording.utc_offset.values[0] == np.timedelta64(hours, "h")
    assert recording.start.values[0] - recording.utc_offset.values[0] == START_TIME
    assert_array_equal(recording[0, 0].T, np.r_[G, np.tile(G[-1], (300, 1))])


def test_old_layout_without_a_start_has_no_clock(path):
    write_gt3x(path, [pack_12_bit(COUNTS)], info={"Start Date": 0}, member="activity.bin")
    assert np.isnat(xc.read(path).start.values[0])


@pytest.mark.parametrize("member", ["log.bin", "activity.bin"])
def test_chunks_may_end_anywhere(path, monkeypatch, member):
    counts = random_counts(45_001)
    parts = (
        activity(counts, 30, kind=0) if member == "log.bin" else [pack_12_bit(counts[:, [1, 0, 2]])]
    )
    write_gt3x(path, parts, member=member)
    monkeypatch.setattr(gt3x, "CHUNK_BYTES", 4999)
    assert_array_equal(values_of(path), counts / 256)


@pytest.mark.parametrize(
    ("settings", "info", "scale"),
    [
        ({(0, 55): 0x09554000}, {}, 341),
        ({(0, 55): 0x09400000}, {"Acceleration Scale": 1}, 256),
        ({(0, 55): 0}, {"Acceleration Scale": "341,0"}, 341),
        ({}, {"Acceleration Scale": None, "Serial Number": "CLE1"}, 341),
        ({}, {"Acceleration Scale": 1, "Serial Number": "MOS2"}, 256),
    ],
)
def test_scale_comes_from_parameter_then_info_then_serial(path, settings, info, scale):
    write_gt3x(path, [parameters(settings), *RECORDS], info=info)
    assert_allclose(values_of(path), COUNTS / scale, rtol=1e-6)


def test_turned_axes_of_one_firmware(path):
    write_gt3x(path, RECORDS, info={"Serial Number": "MOS2", "Firmware": "1.6.0"})
    assert_array_equal(values_of(path), np.c_[G[:, 1], -G[:, 0], G[:, 2]])


COEFFICIENTS = {"isCalibrated": False, "calibrationMethod": 2} | {
    f"{name}_32": value
    for name, value in {
        **{"offsetX": 5, "offsetY": -3, "offsetZ": 11},
        **{"sensitivityXX": 25_000, "sensitivityYY": 26_000, "sensitivityZZ": 24_000},
        **{"sensitivityXY": 300, "sensitivityXZ": -200, "sensitivityYZ": 100},
    }.items()
}


def test_agdc_is_calibrated_by_its_coefficients(tmp_path):
    info = {"Serial Number": "CPW1", "Acceleration Scale": 1}
    parts = activity(COUNTS, 32, kind=27)
    path = write_gt3x(tmp_path / "a.agdc", parts, rate=32, info=info, calibration=COEFFICIENTS)
    xy, xz, yz = 1 / 253 - 1 / 250, 1 / 248 - 1 / 250, 1 / 251 - 1 / 250
    matrix = [[1 / 250, xy, xz], [xy, 1 / 260, yz], [xz, yz, 1 / 240]]
    assert_allclose(values_of(path), (COUNTS - [5, -3, 11]) @ matrix, atol=1e-5)


def test_coefficients_are_not_applied_twice(path):
    write_gt3x(path, RECORDS, calibration=COEFFICIENTS | {"isCalibrated": True})
    assert_array_equal(values_of(path), G)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ({"calibration": COEFFICIENTS | {"calibrationMethod": 1}}, "not the known one"),
        ({"calibration": COEFFICIENTS}, "no usable coefficients for 30 Hz"),
        ({"calibration": [1]}, "cannot be read"),
        ({"info": {"Serial Number": "XYZ", "Acceleration Scale": 1}}, "how many counts"),
    ],
)
def test_an_unknown_scale_is_refused(path, written, message):
    with pytest.raises(xc.InputError, match=f"P01.gt3x.*{message}"):
        xc.read(write_gt3x(path, RECORDS, **written))


@pytest.mark.parametrize("stated", [None, 100])
def test_the_records_outweigh_the_stated_rate(path, stated):
    assert_array_equal(values_of(write_gt3x(path, RECORDS, rate=stated)), G)


@pytest.mark.parametrize(
    ("zone", "parameter", "option", "hours"),
    [
        ("-05:00:00", 0, None, -5),
        ("05:30:00", 3600, None, 5.5),
        (None, -14_400, None, -4),
        (None, 0, None, None),
        ("-05:00:00", 0, "+00:00", 0),
    ],
)
def test_utc_offset(path, zone, parameter, option, hours):
    write_gt3x(path, [parameters({(1, 40): parameter}), *RECORDS], info={"TimeZone": zone})
    seconds = describe(path, utc_offset=option)["utc_offset_seconds"]
    assert seconds == (None if hours is None else hours * 3600)


def sleeper(path, between, after=(), seconds=100):
    """Ten seconds of samples, a gap, and ten more."""
    later = activity(COUNTS[300:], 30, START + 10 + seconds)
    return write_gt3x(path, [*RECORDS[:10], *between, later[0], *after, *later[1:]])


def damaged(part):
    return part[:-1] + bytes([part[-1] ^ 1])


GAP, END = START + 10, START + 110


@pytest.mark.parametrize(
    ("between", "after", "held"),
    [
        pytest.param([falls_asleep(GAP), wakes(END)], [], (0, 100), id="paired"),
        pytest.param([falls_asleep(GAP + 1), wakes(END - 1)], [], (0, 100), id="late"),
        pytest.param([falls_asleep(GAP)], [], (0, 100), id="never wakes"),
        pytest.param([wakes(END)], [], (0, 100), id="never sleeps"),
        pytest.param([], [wakes(END)], (0, 100), id="wakes after the samples"),
        pytest.param([falls_asleep(GAP), falls_asleep(GAP + 50)], [], (0, 100), id="twice"),
        pytest.param([], [], (0, 0), id="no events"),
        pytest.param([usb(GAP)], [], (0, 0), id="usb"),
        pytest.param([usb(GAP), wakes(END)], [], (0, 0), id="usb, then wakes"),
        pytest.param([falls_asleep(GAP), usb(GAP + 40)], [], (0, 40), id="usb ends sleep"),
        pytest.param([falls_asleep(GAP), wakes(GAP + 40)], [], (0, 40), id="wakes early"),
        pytest.param([usb(GAP), falls_asleep(GAP + 70)], [], (70, 100), id="sleeps after usb"),
    ],
)
def test_sleep_holds_the_last_value_and_other_gaps_are_missing(path, between, after, held):
    gap = np.full((3000, 3), np.nan)
    gap[30 * held[0] : 30 * held[1]] = G[299]
    assert_array_equal(values_of(sleeper(path, between, after)), np.r_[G[:300], gap, G[300:]])
    found, n_held = describe(path), held[1] - held[0]
    assert (found["idle_seconds"], found["gap_seconds"]) == (n_held, 100 - n_held)


@pytest.mark.parametrize(
    ("between", "idle_seconds"),
    [
        ([falls_asleep(GAP), damaged(battery(GAP + 30)), wakes(END)], 100),
        ([falls_asleep(GAP), battery(GAP + 30), damaged(wakes(GAP + 50))], 30),
        ([falls_asleep(GAP), wakes(END - 1), damaged(activity(COUNTS, 30, END - 1)[0])], 99),
        ([damaged(RECORDS[10]), falls_asleep(GAP + 1), wakes(END)], 99),
    ],
)
def test_damaged_time_does_not_pass_for_sleep(path, between, idle_seconds):
    assert describe(sleeper(path, between))["idle_seconds"] == idle_seconds


def test_sleep_events_without_a_gap_change_nothing(path):
    parts = [wakes(START), *RECORDS[:5], falls_asleep(START + 5), *RECORDS[5:]]
    assert_array_equal(values_of(write_gt3x(path, [*parts, falls_asleep(START + 20)])), G)


@pytest.mark.parametrize(
    ("last", "download", "seconds"), [(80, 0, 60), (10**7, START + 50, 30), (10**9, 0, 0)]
)
def test_a_file_may_end_asleep(path, last, download, seconds):
    parts = [*RECORDS, falls_asleep(START + 20), battery(START + last)]
    write_gt3x(path, parts, info={"Download Date": download and ticks(download)})
    assert_array_equal(values_of(path), np.r_[G, np.tile(G[-1], (30 * seconds, 1))])


def test_three_weeks_of_sleep_take_no_memory(path):
    seconds = 21 * 86_400
    sleeper(path, [falls_asleep(GAP), wakes(GAP + seconds)], seconds=seconds)
    xc.read(path)
    tracemalloc.start()
    recording = xc.read(path)[0, 0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6
    assert recording.sizes["time"] == 30 * (seconds + 20)
    assert_array_equal(recording[:, :400].T, np.r_[G[:300], np.tile(G[299], (100, 1))])
    assert_array_equal(recording[:, -301:].T, G[299:])


@pytest.mark.parametrize("byte", [0, 1, 3, 6, 7, 50, -1])
def test_one_bad_byte_costs_one_second(path, byte):
    bad = bytearray(RECORDS[7])
    bad[byte] ^= 0x44
    write_gt3x(path, [*RECORDS[:7], bad, *RECORDS[8:]])
    assert_array_equal(values_of(path, warning="in 1 place."), with_gap(G, 210, 240))


def test_a_byte_that_changed_after_zipping_costs_one_second(path):
    data = write_gt3x(path, RECORDS).read_bytes()
    path.write_bytes(data.replace(RECORDS[7], damaged(RECORDS[7])))
    assert_array_equal(values_of(path, warning="fails its checksum"), with_gap(G, 210, 240))


def test_a_wrong_stamp_before_a_fault_does_not_cost_the_rest(path):
    write_gt3x(path, [*RECORDS[:7], battery(4 * 10**9), damaged(RECORDS[7]), *RECORDS[8:]])
    assert_array_equal(values_of(path, warning="in 1 place."), with_gap(G, 210, 240))


def test_an_incomplete_last_record_is_dropped(path):
    write_gt3x(path, [*RECORDS[:-1], RECORDS[-1][:-20]])
    assert_array_equal(values_of(path, warning="incomplete"), G[:-30])


@pytest.mark.parametrize(
    ("extra", "warning"),
    [
        (activity(-COUNTS, 30, START + 4)[:1], "repeat the second before: 1"),
        (activity(-COUNTS, 30, START + 1)[:2], "out of order"),
        (activity(-COUNTS, 30, START + 10**9)[:1], "over a year away"),
        (activity(-COUNTS, 30, 0)[:1], "over a year away"),
        (activity(-COUNTS, 60, START + 5)[:1], "more than a second"),
    ],
)
def test_stray_records_are_dropped(path, extra, warning):
    write_gt3x(path, [*RECORDS[:5], *extra, *RECORDS[5:]])
    assert_array_equal(values_of(path, warning=warning), G)


def test_a_cut_archive_is_refused(path):
    path.write_bytes(write_gt3x(path, RECORDS).read_bytes()[:2000])
    with pytest.raises(xc.InputError, match="cut short"):
        xc.read(path)


def test_a_log_without_samples_is_refused(path):
    with pytest.raises(xc.InputError, match="holds no samples"):
        xc.read(write_gt3x(path, [battery(START), usb(START)]))


def test_archives_that_were_packed_again(path, tmp_path):
    write_gt3x(path, RECORDS)
    (tmp_path / "a.gz").write_bytes(gzip.compress(path.read_bytes()))
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "a.zip", "w") as new:
        new.writestr("P01/info.txt", b"\xef\xbb\xbf" + old.read("info.txt"))
        new.writestr("P01/log.bin", old.read("log.bin"))
    assert_array_equal(values_of(tmp_path / "a.gz"), G)
    assert_array_equal(values_of(tmp_path / "a.zip"), G)
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as new:
        new.writestr("P02/info.txt", "Sample Rate: 100")
    with pytest.raises(xc.InputError, match="several recordings"):
        xc.read(tmp_path / "a.zip")
