import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xcadence as xc
from tests.devices.reading import describe, rows_of, values_of, with_gap
from tests.devices.writers import START, cwa_blocks, random_counts, sealed, walk_g, write_cwa
from xcadence._readers.formats.axivity import cwa

COUNTS = random_counts(2400)
G = COUNTS / 256


@pytest.fixture
def path(tmp_path):
    return tmp_path / "P01.cwa"


@pytest.mark.parametrize(
    ("layout", "scale_code"), [(0x30, 0), (0x32, 0), (0x32, 4), (0x62, 3), (0x92, 7)]
)
def test_each_layout_gives_its_acceleration(path, layout, scale_code):
    write_cwa(path, cwa_blocks(COUNTS[:-7], layout=layout, scale_code=scale_code))
    assert_array_equal(values_of(path), G[:-7] / 2**scale_code)


def test_packed_samples_have_an_exponent(path):
    counts = np.concatenate([COUNTS << exponent for exponent in range(4)])
    assert_array_equal(values_of(write_cwa(path, cwa_blocks(counts))), counts / 256)


def test_blocks_may_be_partly_filled_and_change_layout(path):
    first = cwa_blocks(COUNTS[:1000], capacity=50)
    second = cwa_blocks(COUNTS[1000:], layout=0x62, start=START + 10, sequence=len(first))
    assert_array_equal(values_of(write_cwa(path, first, second)), G)


@pytest.mark.parametrize("has_fraction", [True, False])
@pytest.mark.parametrize("layout", [0x30, 0x62])
@pytest.mark.parametrize(("rate", "true_rate"), [(12.5, 12.7), (100, 98.4), (100, 103), (800, 791)])
def test_stamps_time_the_samples(path, rate, true_rate, layout, has_fraction):
    counts = random_counts(12_000)
    timing = {"rate": rate, "true_rate": true_rate, "has_fraction": has_fraction}
    write_cwa(path, cwa_blocks(counts, layout=layout, start=START + 0.3, **timing))
    error = rows_of(path)[0] - START - 0.3 - np.arange(12_000) / true_rate
    assert np.abs(error).max() < (1e-4 if has_fraction else 0.6 / rate)
    found = describe(path)
    assert (found["nominal_rate"], found["n_gaps"], found["damage"]) == (rate, 0, [])
    assert found["measured_rate"] == pytest.approx(true_rate, rel=2e-4)


def test_a_rate_that_drifts_is_followed_across_chunks(path, monkeypatch):
    monkeypatch.setattr(cwa, "CHUNK_BYTES", 50 * 512)
    runs, start = [], START
    for number, true_rate in enumerate(np.linspace(98, 99.5, 12)):
        counts = np.rint(256 * walk_g(start - START + np.arange(6000) / true_rate))
        runs.append(cwa_blocks(counts, true_rate=true_rate, start=start, sequence=50 * number))
        start += 6000 / true_rate
    values = values_of(write_cwa(path, *runs), rate=100)
    assert len(values) == pytest.approx(100 * (start - START), abs=1)
    assert_allclose(values[:-1], walk_g(np.arange(len(values) - 1) / 100), atol=0.02)


@pytest.mark.parametrize("sequence", [0, 10, 500], ids=["restart", "time step", "numbers jump"])
def test_a_pause_is_a_gap(path, sequence):
    later = cwa_blocks(COUNTS[1200:], start=START + 14, sequence=sequence)
    write_cwa(path, cwa_blocks(COUNTS[:1200]), later)
    assert_array_equal(values_of(path), np.r_[G[:1200], np.full((200, 3), np.nan), G[1200:]])


@pytest.mark.parametrize(
    ("offset", "data"),
    [(0, b"UB"), (14, b"\xff\xff\xff\xff"), (14, b"\0\0\xbc\x60"), (25, b"\x31"), (28, b"\x79")],
    ids=["signature", "no date", "30 February", "layout", "count"],
)
def test_a_wrong_field_costs_its_block(path, offset, data):
    blocks = cwa_blocks(COUNTS)
    blocks[5, offset : offset + len(data)] = list(data)
    values = values_of(write_cwa(path, sealed(blocks)), warning="1 bad block of 20")
    assert_array_equal(values, with_gap(G, 600, 720))


def test_bad_first_and_last_blocks_move_the_ends(path):
    blocks = cwa_blocks(COUNTS)
    blocks[[0, -1], 99] ^= 1
    assert_array_equal(values_of(write_cwa(path, blocks), warning="2 bad blocks"), G[120:-120])


def test_a_block_from_another_decade_is_dropped(path):
    blocks = cwa_blocks(COUNTS)
    blocks[5] = cwa_blocks(COUNTS, start=START + 10**9)[5]
    values = values_of(write_cwa(path, blocks), warning="over a year away")
    assert_array_equal(values, with_gap(G, 600, 720))


def test_a_damaged_header_costs_no_samples(path):
    path.write_bytes(bytes(100) + write_cwa(path, cwa_blocks(COUNTS)).read_bytes()[100:])
    assert_array_equal(values_of(path, warning="header is damaged"), G)


def test_a_file_without_blocks_is_refused(path):
    with pytest.raises(xc.InputError, match="no sound block"):
        xc.read(write_cwa(path))


def test_a_rate_below_ten_is_refused(path):
    with pytest.raises(xc.InputError, match="10 Hz or more"):
        xc.read(write_cwa(path, cwa_blocks(COUNTS, rate=6.25)))


@pytest.mark.parametrize(
    ("days_before", "hours"),
    [(1, 1), (70, 0), (-200, 1), (3800, 1)],
    ids=["summer", "set in winter", "changed afterwards", "years off"],
)
def test_the_offset_is_the_one_in_force_when_the_clock_was_set(path, days_before, hours):
    write_cwa(path, cwa_blocks(COUNTS), configured=START - days_before * 86_400)
    assert describe(path)["utc_offset_seconds"] is None
    assert describe(path, timezone="Europe/London")["utc_offset_seconds"] == hours * 3600


def test_the_oldest_layout_is_named_as_the_cause_of_its_refusal(path):
    blocks = cwa_blocks(random_counts(800), layout=0x32, has_fraction=False)
    blocks[:, 24], blocks[:, 26:28], blocks[:, 510:] = 0, (100, 0), 0
    with pytest.raises(xc.InputError, match=r"oldest layout.*OmGui"):
        xc.read(write_cwa(path, blocks))
