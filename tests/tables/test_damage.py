"""Faults that users have met. Damage costs only the damaged part, and is reported."""

import gzip

import numpy as np
import pandas as pd
import pytest

import xcadence as xc
from tests.tables.support import clock, lines, read_rows, save, stamps, walk

VALUES, TIMES = walk(), clock()
HEADER = "time,x,y,z"


def save_walk(path, times, values):
    return save(path, [HEADER, *lines(stamps(times), values)])


def test_80_hz_stamped_in_milliseconds(tmp_path):
    acc = xc.read(save_walk(tmp_path / "a.csv", clock(4800, 80), walk(4800, 80)))
    assert acc.time.values[1] == np.timedelta64(12_500_000, "ns")
    assert np.nanmedian(xc.estimate(acc).cadence.values) * 60 == pytest.approx(108, rel=0.01)


def test_ten_minutes_without_rows_are_missing_not_still(tmp_path):
    times = clock(1500).append(clock(1500) + pd.Timedelta("630s"))
    result = xc.estimate(xc.read(save_walk(tmp_path / "a.csv", times, walk(3000)))).compute()
    assert len(xc.bouts(result)) == 2
    assert result.steps.sel(time=slice("31s", "629s")).isnull().all()


@pytest.mark.parametrize("row", [0, 150, 299])
@pytest.mark.parametrize("year", ["1970", "2084"])
def test_one_stamp_decades_off(tmp_path, row, year):
    written = stamps(TIMES)
    written[row] = year + written[row][4:]
    with pytest.warns(xc.DataWarning, match="were dropped: 1"):
        acc = xc.read(save(tmp_path / "a.csv", [HEADER, *lines(written, VALUES)]))
    assert acc.sizes["time"] == (300 if row == 150 else 299)
    assert acc.start.values[0] == TIMES[(row == 0 and 1) or 0]


@pytest.mark.parametrize(
    "times",
    [stamps(clock(rate=1)), range(300), clock(rate=1).asi8 // 10**9, np.arange(300) / 2],
    ids=type,
)
def test_a_slow_table_is_refused(tmp_path, times):
    with pytest.raises(xc.InputError, match="raw acceleration at 10 Hz or more is needed"):
        xc.read(save(tmp_path / "a.csv", [HEADER, *lines(times, VALUES)]))


def test_stamps_in_whole_seconds_are_spread(tmp_path):
    written = stamps(TIMES, "%Y-%m-%d %H:%M:%S")
    acc = xc.read(save(tmp_path / "a.csv", [HEADER, *lines(written, VALUES)]))
    np.testing.assert_allclose(acc.values[0, 0].T, VALUES, atol=1e-6)


@pytest.mark.parametrize("missing", ["NaN", "", "NA"])
def test_only_missing_values(tmp_path, missing):
    with pytest.warns(xc.DataWarning, match="treated as absent: 300"):
        acc = xc.read(save_walk(tmp_path / "a.csv", TIMES, np.full((300, 3), missing)))
    assert acc.sizes["time"] == 300
    assert acc.isnull().all()


@pytest.mark.parametrize("row", [0, 1, 2, 150, 299])
@pytest.mark.parametrize(
    ("spoil", "report"),
    [
        (lambda line: line.rpartition(",")[0], "too few or too many cells"),
        (lambda line: line + ",0.5,0.5", "too few or too many cells"),
        (lambda line: line.replace(",", ',"', 1), "too few or too many cells"),
        (lambda line: line.rpartition(",")[0] + ",#REF!", "not numbers"),
        (lambda line: line.replace(":", "?", 1), "without a readable time"),
    ],
    ids=["short", "long", "quote", "cell", "stamp"],
)
def test_a_bad_row_costs_only_itself(tmp_path, row, spoil, report, small_blocks):
    written = lines(stamps(TIMES), VALUES)
    written[row] = spoil(written[row])
    rows = read_rows(save(tmp_path / "a.csv", [HEADER, *written]))
    is_read = ~np.isnan(rows.values[:, 0])
    np.testing.assert_array_equal(rows.time_ns[is_read], np.delete(TIMES.asi8, row))
    np.testing.assert_allclose(rows.values[is_read], np.delete(VALUES, row, 0), atol=1e-6)
    (sentence,) = rows.damage
    assert report in sentence


@pytest.mark.parametrize("bad", ["0.1,0.2", ",,", "lost"])
def test_without_stamps_a_bad_row_keeps_its_turn(tmp_path, bad):
    written = lines(VALUES)
    written[100] = bad
    rows = read_rows(save(tmp_path / "a.csv", ["x,y,z", *written]), rate=50)
    assert rows.seconds[-1] == pytest.approx(299 / 50)


@pytest.mark.parametrize("n_bytes", [2, 7, 30])
def test_a_cut_last_line_is_dropped(tmp_path, n_bytes):
    path = save_walk(tmp_path / "a.csv", TIMES, np.char.mod("%.3f", VALUES))
    path.write_bytes(path.read_bytes()[:-n_bytes])
    rows = read_rows(path)
    np.testing.assert_allclose(rows.values, VALUES[:-1], atol=1e-6)
    assert rows.damage == ["The last line is cut short and was left out."]


def test_a_last_line_whose_zeros_were_dropped_is_not_cut(tmp_path):
    values = np.c_[VALUES[:, :2], np.r_[np.full(299, 0.401), 0.4]]
    path = save_walk(tmp_path / "a.csv", TIMES, values)
    path.write_bytes(path.read_bytes()[:-1])
    np.testing.assert_allclose(read_rows(path).values, values, atol=1e-6)


def test_a_cut_gzip_stream_gives_what_came_before(tmp_path):
    path = save_walk(tmp_path / "a.csv", TIMES, VALUES)
    path.write_bytes(gzip.compress(path.read_bytes())[:-500])
    rows = read_rows(path)
    assert 200 < len(rows.values) < 300
    np.testing.assert_allclose(rows.values, VALUES[: len(rows.values)], atol=1e-6)
    assert any("gzip stream is cut short" in sentence for sentence in rows.damage)


def test_files_joined_with_their_headers(tmp_path):
    written = lines(stamps(TIMES), VALUES)
    rows = read_rows(save(tmp_path / "a.csv", [HEADER, *written[:99], HEADER, *written[99:]]))
    np.testing.assert_array_equal(rows.time_ns, TIMES.asi8)


def test_a_bad_parquet_group_costs_only_itself(tmp_path):
    frame = pd.DataFrame(VALUES, columns=list("xyz"))
    data = bytearray(frame.to_parquet(row_group_size=100))
    data[len(data) // 3 : len(data) // 3 + 900] = b"\xff" * 900
    (path := tmp_path / "a.parquet").write_bytes(data)
    rows = read_rows(path, rate=50)
    np.testing.assert_allclose(rows.values[200:], VALUES[200:], atol=1e-6)
    assert np.isnan(rows.values[100:200]).all()
    assert "cannot be decoded" in rows.damage[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"time,x,y,z\n", "no rows"),
        (pd.DataFrame(VALUES, columns=list("xyz")).to_parquet()[:-100], "cut short"),
        ("\n".join([HEADER, *lines(range(300), VALUES)]).replace(".", ",").encode(), "semicolons"),
    ],
    ids=["header only", "cut Parquet", "commas for both"],
)
def test_what_cannot_be_mended_is_refused(tmp_path, content, message):
    (path := tmp_path / "a").write_bytes(content)
    with pytest.raises(xc.InputError, match=message):
        xc.read(path)
