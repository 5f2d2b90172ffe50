"""The regulariser alone, on known signals with stamps of every kind."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xcadence as xc
from tests.devices.writers import walk_g
from xcadence._readers.base import Header, Reader, ReadOptions, Samples
from xcadence._readers.registry import Source
from xcadence._readers.regularise import Regulariser, probe, timeline


class RowsReader(Reader):
    header = Header(format="rows")
    recognises = None

    def pieces(self):
        return (self.rows[k : k + self.size] for k in range(0, len(self.rows), self.size))


@dataclass(frozen=True)
class RowsSource(Source):
    rows: Samples = None
    piece_rows: int = 10**6

    def open(self):
        reader = RowsReader(self.path, self.options)
        reader.rows, reader.size = self.rows, self.piece_rows
        return reader


def source_of(seconds, values=None, **more):
    values = walk_g(seconds) if values is None else values
    rows = Samples(np.rint(seconds * 1e9).astype(np.int64), values.T[None].astype(np.float32))
    return RowsSource(Path("rows"), "P01", ("hip",), ReadOptions(), rows, **more)


def on_grid(source, rate, origin_ns=0):
    regulariser = Regulariser(source, rate=rate, origin_ns=origin_ns)
    pieces = list(regulariser)
    values = np.full((regulariser.stop, 3), np.nan, np.float32)
    for first, piece in pieces:
        values[first : first + piece.shape[-1]] = piece[0].T
    return values, regulariser


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(timeline, "BATCH_ROWS", 1500)


@pytest.mark.parametrize("rate", [12.5, 30, 80, 600 / 7, 100, 512])
def test_stamps_cut_to_milliseconds_give_the_rate_and_the_rows_unchanged(rate):
    seconds = np.arange(round(60 * rate)) / rate
    source = source_of(np.floor(seconds * 1000 + 1e-6) / 1000, walk_g(seconds))
    assert probe(source).rate == pytest.approx(rate, rel=1e-12)
    assert_array_equal(on_grid(source, rate)[0], source.rows.values[0].T)


@pytest.mark.usefixtures("small_batches")
@pytest.mark.parametrize(
    ("true_rate", "rate"), [(98.5, 100), (103, 100), (30, 100), (400, 30), (100, 50)]
)
def test_any_rate_is_resampled_onto_the_grid(true_rate, rate):
    values, _ = on_grid(source_of(np.arange(round(60 * true_rate)) / true_rate), rate)
    assert len(values) == 60 * rate
    assert_allclose(values[10:-10], walk_g(np.arange(60 * rate) / rate)[10:-10], atol=0.002)


@pytest.mark.parametrize("tone_hz", [17, 28.2, 61.8])
def test_lowering_the_rate_does_not_alias(tone_hz):
    seconds = np.arange(6000) / 200
    values, _ = on_grid(
        source_of(seconds, np.sin(2 * np.pi * tone_hz * seconds)[:, None] * [1, 1, 1]), 30
    )
    assert np.abs(values[15:-15]).max() < 0.01


@pytest.mark.usefixtures("small_batches")
def test_a_phones_uneven_stamps_are_followed():
    seconds = np.r_[0, np.random.default_rng(0).uniform(0.004, 0.036, 5000).cumsum()]
    values, regulariser = on_grid(source_of(seconds), 50)
    assert_allclose(values[10:-10], walk_g(np.arange(len(values)) / 50)[10:-10], atol=0.01)
    assert (regulariser.damage, len(regulariser.gaps[0])) == ([], 0)


def test_lost_rows_do_not_lower_the_rate():
    seconds = np.delete(np.arange(6000) / 100, np.arange(50, 5900, 47))
    values, _ = on_grid(source := source_of(seconds), 100)
    assert probe(source).rate == 100
    assert_allclose(values, walk_g(np.arange(6000) / 100), atol=0.002)


@pytest.mark.usefixtures("small_batches")
def test_stamps_in_whole_seconds_are_spread():
    seconds = np.arange(20, 6010) / 50
    source = source_of(np.floor(seconds), walk_g(seconds))
    assert (probe(source).rate, probe(source).start_ns) == (50, 400_000_000)
    assert_array_equal(on_grid(source, 50, 400_000_000)[0], source.rows.values[0].T)


@pytest.mark.parametrize("rate", [25, 100, 130])
@pytest.mark.parametrize("is_absent", [True, False], ids=["no rows", "rows of NaN"])
def test_nothing_crosses_a_gap(rate, is_absent):
    seconds = np.arange(3000) / 100
    level = np.select([seconds < 10, seconds >= 12], [1.0, -1.0], np.nan)
    rows = ~np.isnan(level) if is_absent else slice(None)
    values, regulariser = on_grid(source_of(seconds[rows], level[rows, None] * [1, 1, 1]), rate)
    assert_allclose(values[: 10 * rate - 1], 1, atol=1e-5)
    assert np.isnan(values[10 * rate : 12 * rate]).all()
    assert_allclose(values[12 * rate + 1 :], -1, atol=1e-5)
    assert_allclose(regulariser.gaps[0], [[10 * rate, 12 * rate]], atol=1)


@pytest.mark.usefixtures("small_batches")
@pytest.mark.parametrize("row", [0, 1, 700, 1499, 1500, 3999])
@pytest.mark.parametrize("error_seconds", [-1e9, -3600, 3600, 1e9])
def test_one_wrong_stamp_costs_one_row(row, error_seconds):
    seconds = np.arange(4000) / 100
    stamps = seconds + error_seconds * (np.arange(4000) == row)
    source = source_of(stamps, walk_g(seconds))
    values, regulariser = on_grid(source, 100)
    assert probe(source).start_ns == (10**7 if row == 0 else 0)
    assert len(values) == 4000 - (row == 3999)
    assert_allclose(values[1:], walk_g(seconds)[1 : len(values)], atol=0.005)
    assert [sentence[:24] for sentence in regulariser.damage] == ["Dropped 1 of 4,000 rows,"]


def test_rows_written_twice_count_once():
    seconds = np.arange(2000) / 100
    values, regulariser = on_grid(source_of(seconds.repeat(2)), 100)
    assert_allclose(values, walk_g(seconds), atol=1e-6)
    assert "repeated" in regulariser.damage[0]


@pytest.mark.parametrize(
    "seconds", [-np.arange(500) / 100, np.zeros(500)], ids=["falling", "stuck"]
)
def test_stamps_that_do_not_rise_are_refused(seconds):
    with pytest.raises(xc.InputError, match="do not rise"):
        probe(source_of(seconds))


@given(
    st.lists(
        st.tuples(st.integers(2, 900), st.sampled_from([0, 0.03, 0.4, 70])), min_size=1, max_size=6
    ),
    st.sampled_from([(100, 100), (98.4, 100), (50, 100), (200, 30)]),
    st.integers(1, 999),
)
def test_pieces_change_nothing_and_samples_stand_only_where_rows_did(runs, rates, piece_rows):
    true_rate, rate = rates
    steps = np.concatenate([np.r_[pause, np.zeros(n + 20)] + 1 / true_rate for n, pause in runs])
    seconds = steps.cumsum() - steps[0]
    whole, _ = on_grid(source_of(seconds), rate)
    assert_array_equal(on_grid(source_of(seconds, piece_rows=piece_rows), rate)[0], whole)
    distance = np.abs(np.arange(len(whole))[:, None] / rate - seconds[::3]).min(axis=1)
    is_present = np.isfinite(whole[:, 0])
    assert distance[is_present].max() < 0.1
    assert is_present.sum() / rate >= len(seconds) / true_rate - len(runs) / rate
