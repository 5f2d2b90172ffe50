"""The regulariser alone, on known signals with stamps of every kind."""

import pickle
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xcadence as xc
from tests.devices import plain_resampling
from tests.devices.writers import walk_g
from xcadence._readers.base import Header, Idle, Reader, ReadOptions, Samples
from xcadence._readers.regularise import (
    Regulariser,
    clock_offset,
    kernels,
    probe,
    timeline,
)
from xcadence._readers.source import Source


class RowsReader(Reader):
    name = "rows"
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
        reader.describe(locations=self.locations)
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
    assert [sentence.endswith("were dropped: 1.") for sentence in regulariser.damage] == [True]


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


@pytest.mark.parametrize(
    ("n_rows", "stamp_error"), [(3, 1.0), (200, 1.0), (3000, 1.0), (3000, 0.01)]
)
def test_the_kernel_gives_the_very_stamps_of_the_plain_smoothing(n_rows, stamp_error):
    ticks = np.delete(np.arange(1.0, n_rows + 2), 1)
    stamps = (1e6 + ticks * 1.0137).round(1)
    expected = plain_resampling.smooth(stamps, ticks, min(512, n_rows - 1), stamp_error)
    assert_array_equal(kernels.smooth(stamps, ticks, 512, stamp_error), expected)


def test_the_kernel_gives_the_very_values_of_the_plain_spline():
    rng = np.random.default_rng(0)
    position = np.r_[0, rng.uniform(0.2, 3, 999).cumsum()]
    values = rng.normal(size=(3, 1000)).astype(np.float32)
    values[:, [0, 40, 41, 500]] = np.nan
    wanted = np.sort(np.r_[np.arange(-3, position[-1] + 3), position[::7], position[-1]])
    expected = plain_resampling.spline(position, values, wanted)
    assert_array_equal(kernels.spline(position, values, wanted), expected)


@pytest.mark.usefixtures("small_batches")
@pytest.mark.parametrize("share", [0.005, 0.2])
def test_empty_rows_are_interpolated_like_absent_ones(share):
    seconds = np.arange(4000) / 100
    is_empty = np.random.default_rng(0).random(4000) < share
    is_empty[[0, 1, 2, -3, -2, -1]] = [True, True, False, False, True, True]
    source = source_of(seconds, np.where(is_empty[:, None], np.nan, walk_g(seconds)))
    values, _ = on_grid(source, 100)
    assert (probe(source).rate, probe(source).start_ns, len(values)) == (100, 0, 4000)
    assert np.isnan(values[[0, 1, -2, -1]]).all()
    assert_allclose(values[2:-2], walk_g(seconds)[2:-2], atol=0.03)


@pytest.mark.usefixtures("small_batches")
@pytest.mark.parametrize("rows_per_stamp", [1, 2])
def test_sensors_that_take_turns_in_the_rows_are_each_whole(rows_per_stamp):
    ticks = np.arange(4000) // rows_per_stamp
    seconds = ticks / 100
    values = np.stack([walk_g(seconds).T] * 2).astype(np.float32)
    values[0, :, 1::2] = values[1, :, ::2] = np.nan
    rows = Samples(ticks * 10**7, values)
    source = RowsSource(Path("rows"), "P01", ("hip", "wrist"), ReadOptions(), rows)
    joined = np.concatenate([v for _, v in Regulariser(source, rate=100, origin_ns=0)], axis=-1)
    expected = np.stack([walk_g(seconds[::rows_per_stamp]).T] * 2)
    assert_allclose(joined[..., 1:-1], expected[..., 1:-1], atol=0.01)


def arrivals(seconds, per_packet, rng):
    """Stamp each packet's rows when it arrives, which is late by up to a third of a second."""
    sent = seconds[
        np.minimum(np.arange(len(seconds)) // per_packet * per_packet + per_packet, len(seconds))
        - 1
    ]
    delay = rng.choice([0, 0.02, 0.05, 0.3], len(seconds), p=[0.5, 0.3, 0.15, 0.05])
    return np.maximum.accumulate(sent + delay[np.arange(len(seconds)) // per_packet]).round(3)


@pytest.mark.usefixtures("small_batches")
@pytest.mark.parametrize(("rate", "per_packet"), [(25, 1), (25, 5), (52, 8), (100, 100)])
def test_bursts_are_spaced_evenly_and_only_lost_rows_make_a_gap(rate, per_packet):
    seconds = np.arange(120 * rate) / rate
    seconds = seconds[(seconds < 60) | (seconds >= 62)]
    parts = np.split(seconds, [60 * rate])
    rng = np.random.default_rng(1)
    stamps = np.concatenate([arrivals(part, per_packet, rng) for part in parts])
    source = source_of(stamps, walk_g(seconds))
    values, regulariser = on_grid(source, rate)
    assert probe(source).rate == pytest.approx(rate, rel=0.003)
    assert_allclose(regulariser.gaps[0] / rate, [[60, 62]], atol=0.12)
    assert ["times of arrival" in sentence for sentence in regulariser.damage] == [True]
    walked = values[: 59 * rate, 2][5:], walk_g(seconds)[: 59 * rate, 2]
    assert (
        max(
            np.corrcoef(walked[0][5:-10], walked[1][k:][: len(walked[0]) - 15])[0, 1]
            for k in range(15)
        )
        > 0.95
    )


def test_bursts_that_are_seconds_apart_are_spaced_evenly():
    rows = np.arange(3000)
    source = source_of(rows // 125 * 5 + rows % 125 / 1000, walk_g(rows / 25))
    found = probe(source)
    values, regulariser = on_grid(source, 25, found.start_ns)
    assert found.rate == pytest.approx(25, rel=0.003)
    assert (len(values), len(regulariser.gaps[0])) == (pytest.approx(3000, abs=10), 0)


def test_a_stall_that_is_made_up_for_is_no_gap():
    seconds = np.arange(6000) / 100
    stamps = np.where(seconds % 20 > 19, np.ceil(seconds), seconds)[:-150]
    values, regulariser = on_grid(source_of(stamps, walk_g(seconds[:-150])), 100)
    assert not len(regulariser.gaps[0])
    assert_allclose(values[:5800], walk_g(seconds[:5800]), atol=0.05)


@pytest.mark.parametrize("kind", ["random", "duty cycle"])
def test_crowded_but_true_stamps_are_followed(kind):
    seconds = np.r_[0, np.random.default_rng(0).exponential(0.005, 8000).cumsum()]
    if kind == "duty cycle":
        seconds = np.flatnonzero(np.arange(8000) % 200 < 50) / 100
    values, regulariser = on_grid(source_of(seconds), 100)
    errors = np.abs(values - walk_g(np.arange(len(values)) / 100))
    assert np.nanpercentile(errors, 90) < 0.01
    assert regulariser.damage == []


def test_a_kept_probe_spares_reading_again_and_marks_sleep():
    class Sleepy(RowsSource):
        def open(self):
            reader = super().open()
            reader.pieces = lambda: iter([self.rows, Idle(10**10, 2 * 10**10)])
            return reader

    source = Sleepy(**vars(source_of(np.arange(1000) / 100)))
    found = pickle.loads(pickle.dumps(probe(source, keep_rows=True)))
    unreadable = Source(Path("absent"), "P01", ("hip",))
    pieces = list(Regulariser(unreadable, rate=100, origin_ns=0, probe=found).pieces())
    assert [(piece.first, piece.stop) for piece in pieces if piece.is_idle] == [(1000, 2000)]
    assert probe(source).kept is None


@pytest.mark.parametrize(
    ("zone", "date", "stated", "hours", "doubt"),
    [
        ("America/New_York", "2024-04-30", None, -4, None),
        ("America/New_York", "2024-04-30", -4, -4, None),
        ("America/New_York", "2024-04-30", -5, -4, "Summer time.*'-05:00'"),
        ("America/New_York", "2024-01-30", -4, -4, "believed.*'-05:00'"),
        ("America/New_York", "2024-04-30", 1, 1, "believed.*'-04:00'"),
        ("Europe/Dublin", "2024-07-01", 0, 1, "Summer time"),
        ("Australia/Sydney", "2024-01-30", 10, 11, "Summer time"),
    ],
)
def test_a_stated_offset_is_checked_against_the_zone(zone, date, stated, hours, doubt):
    start_ns = int(np.datetime64(date, "ns").astype(np.int64))
    header = Header(format="rows", utc_offset_seconds=stated and stated * 3600)
    offset = clock_offset(header, ReadOptions(timezone=zone), start_ns)
    assert offset.seconds == hours * 3600
    assert [bool(re.search(doubt, sentence)) for sentence in offset.doubts] == [True] * bool(doubt)
    given = clock_offset(header, ReadOptions(timezone=zone, utc_offset="+03:00"), start_ns)
    assert (given.seconds, given.doubts) == (10_800, ())
