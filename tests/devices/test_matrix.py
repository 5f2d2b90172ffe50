import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xcadence as xc
from tests.devices.damaging import check, check_edited, edits, fuzz
from tests.devices.reading import describe, rows_of, values_of, with_gap
from tests.devices.writers import START, START_TIME, random_counts

COUNTS = random_counts(1500, limit=9000)
G = COUNTS / 4096


def packet(counts, start, end):
    others = struct.pack("<3I", 2, 1, 1), bytes(range(2 * 6 + 4 + 4))
    body = struct.pack("<3I", start, end, len(counts)) + others[0]
    body += counts.astype("<i2").tobytes() + others[1]
    return b"MDTCPACK" + struct.pack("<I", zlib.crc32(body)) + body


PACKETS = [packet(COUNTS[500 * k :][:500], START + 20 * k, START + 20 * k + 20) for k in range(3)]


def write_matrix(path, packets, n_stated=None):
    head = struct.pack("<512s4sIHH", b"Zebedee", b"MDTC", n_stated or len(packets), 8, 2000)
    path.write_bytes(head + b"".join(packets))
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "P01.BIN"


def test_samples_and_times(path):
    assert_array_equal(values_of(write_matrix(path, PACKETS)), G)
    found = describe(path)
    assert (found["start"], found["utc_offset_seconds"]) == (START_TIME, 0)
    assert found["measured_rate"] == 25
    assert "Zebedee" not in str(found)


def test_stamps_in_whole_seconds_do_not_shake_the_rate(path):
    rate, firsts = 51.3, np.arange(150) * 800
    starts = (START + firsts / rate).astype(int)
    # The device stamps a packet's last sample, so that the next packet can start a second later.
    ends = (START + (firsts + 799) / rate).astype(int)
    write_matrix(path, [packet(COUNTS[:800], *times) for times in zip(starts, ends, strict=True)])
    assert_allclose(1 / np.diff(rows_of(path)[0]), rate, rtol=0.003)
    assert describe(path)["n_gaps"] == 0


@pytest.mark.parametrize("byte", [2, 9, 14, 21, 500])
def test_a_damaged_packet_is_a_gap(path, byte):
    damaged = bytearray(PACKETS[1])
    damaged[byte] ^= 0x10
    write_matrix(path, [PACKETS[0], damaged, PACKETS[2]])
    assert_array_equal(values_of(path, warning="left as gaps: 1"), with_gap(G, 500, 1000))


def test_a_cut_file_keeps_its_whole_packets(path):
    write_matrix(path, [*PACKETS[:2], PACKETS[2][:-99]], n_stated=5)
    assert_array_equal(values_of(path, warning="left as gaps: 3"), G[:1000])


def test_a_header_without_a_range_is_refused(path):
    path.write_bytes(write_matrix(path, PACKETS).read_bytes().replace(b"\x08\0\xd0\x07", bytes(4)))
    with pytest.raises(xc.InputError, match="range of 0 g"):
        xc.read(path)


@fuzz
@given(edits)
def test_damage(tmp_path_factory, changes):
    check_edited(write_matrix(tmp_path_factory.getbasetemp() / "matrix", PACKETS), changes)


times = st.integers(START - 3, START + 20) | st.integers(0, 2**32 - 1)


@fuzz
@given(st.lists(st.tuples(st.integers(0, 200), times, times), max_size=5))
def test_any_stamps_in_sound_packets(tmp_path_factory, fields):
    packets = [packet(COUNTS[:n], start, end) for n, start, end in fields]
    check(write_matrix(tmp_path_factory.getbasetemp() / "matrix", packets))
