"""Counters, changes of the clocks, offsets and two-digit years, on made-up files."""

import numpy as np
import pandas as pd
import pytest

import xcadence as xc
from tests.tables.support import assert_rows, clock, lines, read_rows, save, stamps, walk

VALUES, TIMES, SECONDS = walk(), clock(), np.arange(300) / 50
ROWS = np.arange(300)
HOUR = pd.Timedelta("1h")


@pytest.fixture
def table(tmp_path):
    def write(header, *columns):
        return save(tmp_path / "table.csv", [header] * bool(header) + lines(*columns))

    return write


@pytest.mark.parametrize("bits", [8, 16, 32])
def test_a_counter_that_wraps_goes_on_and_shows_lost_rows(table, bits, small_blocks):
    kept = np.delete(ROWS, [50, 99, 100])
    path = table("PacketCounter,x,y,z", (kept + 2**bits - 100) % 2**bits, VALUES[kept])
    with pytest.raises(xc.InputError, match=r"'PacketCounter' counts samples.*rate"):
        xc.read(path)
    assert_rows(read_rows(path, rate=50), SECONDS[kept], VALUES[kept])


@pytest.mark.parametrize(
    ("name", "step", "size", "lowest"),
    [("t_ms", 20, 2**16, 0), ("t_us", 20_000, 2**32, 0), ("t_us", 20_000, 2**32, -(2**31))],
)
def test_a_clock_that_wraps_goes_on(table, name, step, size, lowest):
    path = table(f"{name},x,y,z", (ROWS - 120) * step % size + lowest, VALUES)
    assert_rows(read_rows(path), SECONDS, VALUES)


def test_one_stray_zero_near_the_top_of_a_counter_is_no_wrap(table):
    ticks = np.where(ROWS == 295, 0, 2**16 - 6000 + ROWS * 20)
    with pytest.warns(xc.DataWarning, match="out of order were dropped: 1"):
        assert xc.read(table("t_ms,x,y,z", ticks, VALUES)).sizes["time"] == 300


@pytest.mark.parametrize(("name", "step"), [("Packet number", 1), ("seq", 9), ("", 1)])
def test_a_counter_of_all_packets_is_no_clock(table, name, step):
    path = table(f"{name},x,y,z", (step + ROWS % 2).cumsum(), VALUES)
    with pytest.raises(xc.InputError, match=r"counts packets.*rate"):
        xc.read(path)
    notes = [] if name else ["Column 1 was taken to count packets"]
    assert_rows(read_rows(path, rate=50), SECONDS, VALUES, notes=notes)


def test_whole_numbers_without_a_unit_are_milliseconds_only_with_a_word(table):
    path = table("time,x,y,z", ROWS * 20, VALUES)
    assert_rows(read_rows(path), SECONDS, VALUES, notes=["taken for milliseconds"])
    assert_rows(read_rows(path, time_format="ms"), SECONDS, VALUES)
    assert_rows(read_rows(path, rate=50), SECONDS, VALUES)


@pytest.mark.parametrize(
    "title",
    ["# Sampling rate: 50 Hz", "Sampling frequency (Hz),50", "fs=50", "Filter: 5 Hz\nRate;50"],
)
def test_a_title_gives_the_rate_of_rows_without_times(table, title):
    assert_rows(read_rows(table(f"{title}\nx,y,z", VALUES)), SECONDS, VALUES)


@pytest.mark.parametrize(
    "title", ["Heart rate: 72", "Low-pass frequency: 20 Hz", "Sample rate: 20 ms"]
)
def test_other_rates_in_a_title_are_not_the_sampling_rate(table, title):
    with pytest.raises(xc.InputError, match="Give the sampling rate"):
        xc.read(table(f"{title}\nx,y,z", VALUES))


@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("Europe/Madrid", "2024-03-31 01:00"),
        ("Europe/Madrid", "2024-10-27 01:00"),
        ("America/New_York", "2024-11-03 06:00"),
        ("Australia/Lord_Howe", "2024-04-06 15:00"),
    ],
)
@pytest.mark.parametrize("silence", ["0s", "5min"])
def test_a_change_of_the_clocks_is_undone(table, zone, change, silence, small_blocks):
    utc = clock(start=pd.Timestamp(change) - pd.Timedelta("3s"))
    utc += pd.Timedelta(silence) * pd.Index(ROWS >= 150).astype(int)
    wall = utc.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    rows = read_rows(table("time,x,y,z", stamps(wall), VALUES), timezone=zone)
    assert_rows(rows, utc + (wall[0] - utc[0]), VALUES)
    assert rows.header.follows_clock_changes


@pytest.mark.parametrize("jump", [HOUR, -HOUR])
def test_without_a_zone_a_jump_of_an_hour_names_it(table, jump):
    wall = clock(start="2024-10-27 01:59:57") + jump * pd.Index(ROWS >= 150).astype(int)
    rows = read_rows(table("time,x,y,z", stamps(wall), VALUES))
    assert_rows(rows, wall, VALUES, notes=["give the timezone"])


@pytest.mark.parametrize(
    ("start", "jump"), [("2024-03-31 01:59:57", 0), ("2024-03-24 01:59:57", 1)]
)
def test_a_clock_that_was_not_changed_is_left_alone(table, start, jump):
    wall = clock(start=start) + jump * HOUR * pd.Index(ROWS >= 150).astype(int)
    path = table("time,x,y,z", stamps(wall), VALUES)
    assert_rows(read_rows(path, timezone="Europe/Madrid"), wall, VALUES)


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        ("time (01:00)", 1),
        ("timestamp (-0700)", -7),
        ("Time (UTC+05:30)", 5.5),
        ("time GMT-3", -3),
        ("epoch (ms),local time", -7),
        ("local time,epoch (ms)", 5.75),
    ],
)
def test_an_offset_in_a_heading_or_beside_unix_time_is_kept(table, header, hours):
    unix_ms = (TIMES - hours * HOUR).as_unit("ms").asi8
    columns = [unix_ms if "epoch" in name else stamps(TIMES) for name in header.split(",")]
    rows = read_rows(table(f"{header},x,y,z", *columns, VALUES))
    assert_rows(rows, TIMES, VALUES)
    assert rows.header.utc_offset_seconds == hours * 3600


@pytest.mark.parametrize("date", ["%y-%m-%d", "%y/%m/%d", "%d-%m-%y", "%d.%m.%y", "%m/%d/%y"])
def test_midnight_shows_the_place_of_a_short_year(table, date, small_blocks):
    times = clock(start="2024-05-14 23:59:57")
    path = table("time,x,y,z", stamps(times, date + " %H:%M:%S.{ms}"), VALUES)
    assert_rows(read_rows(path), times, VALUES)


def test_a_short_year_that_could_be_first_or_last_is_asked_about(table):
    times = clock(start="2024-05-14 09:00")
    path = table("time,x,y,z", stamps(times, "%y-%m-%d %H:%M:%S.{ms}"), VALUES)
    with pytest.raises(xc.InputError, match="'24-05-14' may have its day or its year first"):
        xc.read(path)
    assert_rows(read_rows(path, time_format="year-first"), times, VALUES)
    path = table("time,x,y,z", stamps(times, "%d/%m/%y %H:%M:%S.{ms}"), VALUES)
    assert_rows(read_rows(path), times, VALUES, notes=["year was taken to be last"])


@pytest.mark.parametrize("has_date", [True, False])
def test_hours_minutes_and_seconds_need_no_leading_zero(table, has_date):
    times = clock(start="2024-03-24 09:08:57")
    date = "2024-03-24 " * has_date
    written = [f"{date}{t.hour}:{t.minute}:{t.second}.{t.microsecond // 100:04}" for t in times]
    assert_rows(
        read_rows(table("time,x,y,z", written, VALUES)), times if has_date else SECONDS, VALUES
    )
