"""CSV from GENEActiv, OMGUI and activPAL, written from their descriptions."""

import numpy as np
import pytest

import xcadence as xc
from tests.tables.support import assert_rows, clock, lines, read_rows, save, stamps, walk

VALUES, TIMES = walk(), clock()
EXCEL_DAYS = np.char.mod("%.10f", clock(rate=20).asi8 / 86400e9 + 25569)


def geneactiv(path, times, *, rate="50.0", zone="GMT -04", place="left wrist", mark="."):
    head = ["Device Type,GENEActiv           ", "Device Model,1.1", *[""] * 8]
    head += [f"Measurement Frequency,{rate} Hz", "Start Time,2024-03-24 09:29:55:000"]
    head += ["Last measurement,", f"Device Location Code,{place}", f"Time Zone,{zone}", *[""] * 5]
    head += [
        "Subject Code,Ann Smith\0\0\0",
        "Date of Birth,1950-1-1",
        "Height,170",
        "Range,-8 to 8",
    ]
    cells = np.char.replace(np.char.mod("%.4f", VALUES), ".", mark)
    rows = lines(stamps(times, "%Y-%m-%d %H:%M:%S:{ms}"), cells, [f"12,0,31{mark}6"] * 300)
    return save(path, head + [""] * (100 - len(head)) + rows, newline="\r\n")


@pytest.mark.parametrize(
    ("zone", "offset"), [("GMT -04", -14400), ("GMT +05:30", 19800), ("", None)]
)
def test_geneactiv(tmp_path, zone, offset):
    rows = read_rows(geneactiv(tmp_path / "a.csv", TIMES, zone=zone))
    assert_rows(rows, TIMES, VALUES)
    assert (rows.header.locations, rows.header.utc_offset_seconds) == (("left_wrist",), offset)


def test_geneactiv_with_commas_for_cells_and_decimals(tmp_path):
    rows = read_rows(geneactiv(tmp_path / "a.csv", TIMES, rate="50,0", mark=","))
    assert_rows(rows, TIMES, VALUES)
    assert rows.header.nominal_rate == 50


def test_geneactiv_rate_is_unrounded_and_free_text_is_not_kept(tmp_path):
    path = geneactiv(tmp_path / "a.csv", clock(rate=600 / 7), rate="85.7", place="Ann Smith")
    header = read_rows(path).header
    assert header.nominal_rate == 600 / 7
    assert "Ann" not in repr(header)


def test_geneactiv_epochs_are_refused(tmp_path):
    with pytest.raises(xc.InputError, match="10 Hz or more"):
        xc.read(geneactiv(tmp_path / "a.csv", clock(rate=1)))


@pytest.mark.parametrize("gyro", [[], [walk(seed=1) * 100]], ids=["AX3", "AX6"])
@pytest.mark.parametrize(
    "times",
    [
        stamps(TIMES),
        np.char.mod("%.4f", TIMES.asi8 / 1e9),
        np.char.mod("%.12f", TIMES.asi8 / 86400e9 + 25569),
        np.char.mod("%.12f", TIMES.asi8 / 86400e9 + 719529),
    ],
    ids=["formatted", "unix", "excel", "matlab"],
)
def test_omgui_clock_times_are_local(tmp_path, times, gyro):
    rows = read_rows(save(tmp_path / "a.csv", lines(times, VALUES, *gyro)))
    assert_rows(rows, TIMES, VALUES, late_ns=10_000)
    assert rows.header.utc_offset_seconds is None


@pytest.mark.parametrize("gyro", [[], [walk(seed=1) * 100]], ids=["AX3", "AX6"])
@pytest.mark.parametrize("step", [0.02, 0.02 / 86400, 1, None], ids=["s", "days", "sample", "none"])
def test_omgui_elapsed_times(tmp_path, step, gyro):
    times = [np.char.mod("%.12f", np.arange(300) * step)] if step else []
    path = save(tmp_path / "a.csv", lines(*times, VALUES, *gyro))
    options = {"rate": 50} if step in (1, None) else {}
    if gyro and not times:
        # Six bare columns could as well be two accelerometers.
        options["axis_columns"] = [0, 1, 2]
    assert_rows(read_rows(path, **options), np.arange(300) / 50, VALUES)


@pytest.mark.parametrize("per_g", [256, 4096])
def test_omgui_raw_counts(tmp_path, per_g):
    path = save(tmp_path / "a.csv", lines(stamps(TIMES), np.rint(VALUES * per_g).astype(int)))
    assert_rows(read_rows(path), TIMES, VALUES, atol=1 / per_g)


@pytest.mark.parametrize(("zero", "per_g"), [(127, 63), (513.5, 1019 / 8)], ids=["3", "4"])
@pytest.mark.parametrize("is_newer", [False, True])
def test_activpal(tmp_path, zero, per_g, is_newer):
    counts = np.rint(VALUES * per_g + zero).astype(int)
    written = lines(EXCEL_DAYS, counts)
    if is_newer:
        written = ["sep=;", "Time;Uncompressed sample index;X;Y;Z"]
        written += lines(EXCEL_DAYS, range(300), counts, separator=";")
    rows = read_rows(save(tmp_path / "a.csv", written))
    assert_rows(rows, clock(rate=20), (counts - zero) / per_g, late_ns=10_000)
    assert rows.header.format == "activPAL CSV"


@pytest.mark.parametrize("mark", [".", ","])
def test_activpal_compression_is_undone(tmp_path, mark, small_blocks):
    counts = np.rint(VALUES * 63 + 127).astype(int)
    kept = np.r_[0, 60:100, 103:140, 200, 240:300]
    days = np.char.replace(EXCEL_DAYS, ".", mark)
    written = lines(days[kept], kept, counts[kept], separator=";")
    acc = xc.read(
        save(tmp_path / "a.csv", ["sep=;", "Time;Uncompressed sample index;X;Y;Z", *written])
    )
    held = kept[np.searchsorted(kept, np.arange(300), side="right") - 1]
    np.testing.assert_allclose(acc.values[0, 0].T, (counts[held] - 127) / 63, atol=1e-3)
