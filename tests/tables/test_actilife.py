"""ActiLife's CSV, written from its description."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest

import xcadence as xc
from tests.tables.support import assert_rows, clock, lines, read_rows, save, stamps, walk

NAMES = "Accelerometer X,Accelerometer Y,Accelerometer Z"
VALUES, TIMES = walk(300, 30), clock(300, 30, "2019-02-03 08:58:00")
CELLS = np.char.mod("%.3f", VALUES)


def banner(pattern="M/d/yyyy", date="2/3/2019", rate=" at 30 Hz ", epoch="00:00:00"):
    return [
        "------------ Data File Created By ActiGraph GT3X+ ActiLife v6.13.4 Firmware v1.9.2 "
        f"date format {pattern}{rate} Filter Normal -----------",
        "Serial Number: MOS2E00000000",
        "Start Time 08:58:00",
        f"Start Date {date}",
        f"Epoch Period (hh:mm:ss) {epoch}",
        "Download Time 10:00:00",
        f"Download Date {date}",
        "Current Memory Address: 0",
        "Current Battery Voltage: 4,07     Mode = 12",
        "-" * 50,
    ]


@pytest.mark.parametrize(
    ("pattern", "date"),
    [
        ("M/d/yyyy", "2/3/2019"),
        ("dd.MM.yyyy", "03.02.2019"),
        ("d-M-yyyy", "3-2-2019"),
        ("d/MM/yyyy", "3/02/2019"),
        ("M/dd/yy", "2/03/19"),
        ("yyyy-MM-dd", "2019-02-03"),
        ("yy/MM/dd", "19/02/03"),
        ("dd-MMM-yy", "03-Feb-19"),
        ("yyyy. MM. dd.", "2019. 02. 03."),
        ("d. M. yyyy", "3. 2. 2019"),
    ],
)
@pytest.mark.parametrize("has_stamps", [False, True])
def test_dates_follow_the_banner(tmp_path, pattern, date, has_stamps):
    written = [stamps(TIMES, date + " %H:%M:%S.{ms}")] * has_stamps
    names = "Timestamp," * has_stamps + NAMES
    rows = read_rows(
        save(tmp_path / "a.csv", [*banner(pattern, date), names, *lines(*written, CELLS)])
    )
    assert_rows(rows, TIMES, VALUES, late_ns=10**6)
    assert rows.header.nominal_rate == 30


def test_a_date_that_contradicts_the_banner_is_read_in_the_only_way(tmp_path):
    path = save(tmp_path / "a.csv", [*banner("M/d/yyyy", "23/02/2019"), *lines(CELLS)])
    assert read_rows(path).time_ns[0] == pd.Timestamp("2019-02-23 08:58").value


def test_a_start_that_is_unclear(tmp_path):
    path = save(tmp_path / "a.csv", [*banner(pattern=""), *lines(CELLS)])
    with pytest.raises(xc.InputError, match="the banner does not say which"):
        xc.read(path)
    assert_rows(read_rows(path, time_format="month-first"), TIMES, VALUES)
    with pytest.warns(xc.DataWarning, match="is no time and was ignored"):
        assert xc.read(save(path, [*banner(date="####"), *lines(CELLS)])).start.isnull()


@pytest.mark.parametrize("names", [[], [NAMES], ["Axis1,Axis2,Axis3"]])
@pytest.mark.parametrize("padding", ["", ",,"])
def test_column_names_are_optional(tmp_path, names, padding):
    head = [line + padding for line in banner()]
    assert_rows(read_rows(save(tmp_path / "a.csv", head + names + lines(CELLS))), TIMES, VALUES)


@pytest.mark.parametrize(
    ("cell", "separator"), [('"{}"', ","), ("{}", ";"), ("{}", ","), ("{}", "\t")]
)
@pytest.mark.parametrize("names", [[], [NAMES]])
def test_a_decimal_comma_after_many_rows_of_zeros(tmp_path, cell, separator, names, small_blocks):
    cells = np.array([[cell.format(v.replace(".", ",")) for v in row] for row in CELLS])
    body = [line.replace(",", separator) for line in names + ["0,0,0"] * 900]
    rows = read_rows(save(tmp_path / "a.csv", banner() + body + lines(cells, separator=separator)))
    assert np.isnan(rows.values[:900]).all()
    np.testing.assert_allclose(rows.values[900:], VALUES, atol=1e-6)
    assert rows.damage == []


def test_repeats_are_sleep_and_zeros_are_missing(tmp_path, small_blocks):
    values = np.r_[VALUES[:100], VALUES[[99] * 600], VALUES[[100] * 8], VALUES, np.zeros((90, 3))]
    path = save(tmp_path / "a.csv", [*banner(), NAMES, *lines(values)])
    (idle,) = read_rows(path).idle
    assert (idle.end_ns - idle.start_ns) / 1e9 == pytest.approx(20)
    values[-90:] = np.nan
    np.testing.assert_allclose(xc.read(path).values[0, 0].T, values, atol=1e-6)


def test_a_file_that_is_all_sleep(tmp_path):
    acc = xc.read(save(tmp_path / "a.csv", [*banner(), NAMES, *["0,0,1"] * 300]))
    np.testing.assert_array_equal(acc.values[0, 0].T, [[0, 0, 1]] * 300)


@pytest.mark.parametrize("pattern", ["%M:%S.0", "2/3/2019 %H:%M"])
def test_stamps_that_a_spreadsheet_cut_give_way_to_the_header(tmp_path, pattern):
    written = stamps(TIMES, pattern)
    path = save(tmp_path / "a.csv", [*banner(), "Timestamp," + NAMES, *lines(written, CELLS)])
    assert_rows(read_rows(path), TIMES, VALUES)


@pytest.mark.parametrize("name", ["A (2020-03-26)RAW.CSV", "a.bin", "a.csv.gz", "a"])
def test_the_name_changes_nothing(tmp_path, name):
    path = save(tmp_path / name, [*banner(), NAMES, *lines(CELLS)], newline="\r\n")
    if name.endswith("gz"):
        path.write_bytes(gzip.compress(path.read_bytes()))
    np.testing.assert_allclose(xc.read(path).values[0, 0].T, VALUES, atol=1e-6)


@pytest.mark.parametrize("head", [banner(rate=""), banner(epoch="00:01:00")])
def test_epoch_counts_are_refused(tmp_path, head):
    with pytest.raises(xc.InputError, match=re.escape("raw acceleration at 10 Hz or more")):
        xc.read(save(tmp_path / "a.csv", head + ["12,0,44"] * 20))
