import numpy as np
import pytest
from numpy.testing import assert_allclose

import xcadence as xc
from tests.devices.reading import describe, rows_of, values_of, with_gap
from tests.devices.writers import (
    GAINS,
    OFFSETS,
    START,
    geneactiv_pages,
    random_counts,
    write_geneactiv,
)
from xcadence._readers import files
from xcadence._readers.formats.geneactiv import binary as geneactiv

COUNTS = random_counts(3000, limit=2048)
G = (COUNTS * 100 - OFFSETS) / GAINS
PAGES = geneactiv_pages(COUNTS)


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(geneactiv, "CHUNK_BYTES", 7001)
    monkeypatch.setattr(files, "CHUNK_BYTES", 7001)
    return tmp_path / "P01.bin"


def assert_same(values, expected):
    assert_allclose(values, expected, atol=2e-6)


@pytest.mark.parametrize(
    ("stated", "page_seconds"), [("10", 30), ("66.7", 4.5), ("85,7", 3.5), ("1000", 0.3)]
)
def test_pages_give_their_samples_at_the_true_rate(path, stated, page_seconds):
    write_geneactiv(path, geneactiv_pages(COUNTS, page_seconds=page_seconds), rate=stated)
    assert_same(values_of(path), G)
    assert describe(path)["measured_rate"] == 300 / page_seconds


@pytest.mark.parametrize(
    "change", [lambda data: data.replace(b"\r", b""), lambda data: data.rstrip() + bytes(99)]
)
def test_line_ends_and_padding(path, change):
    path.write_bytes(change(write_geneactiv(path, PAGES).read_bytes()))
    assert_same(values_of(path), G)


def test_page_times_outweigh_a_wrong_rate(path):
    write_geneactiv(path, geneactiv_pages(COUNTS, page_seconds=6), rate="100")
    assert_same(values_of(path), G)


def test_page_times_that_drift_are_followed(path):
    write_geneactiv(path, geneactiv_pages(COUNTS, page_seconds=3.03))
    assert_allclose(rows_of(path)[0][:2700] - START, np.arange(2700) * 0.0101, atol=1e-6)


@pytest.mark.parametrize(
    ("slip", "expected"),
    [(0.5, np.r_[G[:900], np.full((50, 3), np.nan), G[900:]]), (-0.5, np.r_[G[:900], G[950:]])],
)
def test_a_slip_of_half_a_second_is_not_damage(path, slip, expected):
    later = geneactiv_pages(COUNTS[900:], start=START + 9 + slip, sequence=3)
    assert_same(values_of(write_geneactiv(path, PAGES[:3] + later)), expected)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(b"", id="absent"),
        pytest.param(PAGES[4][:-99] + b"G" + PAGES[4][-98:], id="not hexadecimal"),
        pytest.param(PAGES[4][:-99] + PAGES[4][-97:], id="short"),
        pytest.param(PAGES[4].replace(b"-05-", b"-13-"), id="no date"),
        pytest.param(PAGES[4].replace(b"2024", b"9024"), id="no clock's date"),
        pytest.param(PAGES[4].replace(b"Recorded", b"Rec0rded"), id="no marker"),
        pytest.param(bytes(200_000), id="blank"),
    ],
)
def test_damage_costs_its_page(path, page):
    write_geneactiv(path, [*PAGES[:4], page, *PAGES[5:]])
    assert_same(values_of(path, warning="left as gaps: 1."), with_gap(G, 1200, 1500))


@pytest.mark.parametrize(("n_bytes", "n_lost"), [(7, 1), (1202, 100), (3700, 300)])
def test_a_cut_file_keeps_its_whole_samples(path, n_bytes, n_lost):
    write_geneactiv(path, [*PAGES[:-1], PAGES[-1][:-n_bytes]])
    assert_same(values_of(path, warning="cut short"), G[:-n_lost])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"y gain": None}, "no number for 'y gain'"),
        ({"z gain": 0}, "gain of 0"),
        ({"Measurement Frequency": "0 Hz"}, "above 0"),
    ],
)
def test_a_header_without_its_numbers_is_refused(path, fields, message):
    with pytest.raises(xc.InputError, match=f"P01.bin.*{message}"):
        xc.read(write_geneactiv(path, PAGES, fields=fields))


def test_a_header_alone_is_refused(path):
    with pytest.raises(xc.InputError, match="No data follow"):
        xc.read(write_geneactiv(path, []))
