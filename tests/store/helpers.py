"""Small files with known content, and ways to look at what became of them."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

RATE = 20
START = pd.Timestamp("2024-05-31 09:00")
PATTERN = "{subject}_{location}.csv"
#: Half a step of the store, and the rounding of a CSV file.
TOLERANCE = 0.5 / 1024 + 1e-5


def walk(seconds, cadence=1.8):
    """Return (n, 3) acceleration at these times: gravity, steps and a sway at half their rate."""
    phase = 2 * np.pi * cadence * np.asarray(seconds)
    return np.c_[0.1 * np.sin(phase / 2), 0.15 * np.cos(phase), 1 + 0.3 * np.sin(phase)]


def write_csv(path, *, first=0.0, seconds=30, rate=RATE, cadence=1.8, start=START, suffix=""):
    """Write the span of `walk` that begins `first` seconds after `start`, which may be None."""
    times = first + np.arange(round(seconds * rate)) / rate
    table = pd.DataFrame(walk(times, cadence), columns=list("xyz"))
    if start is not None:
        stamps = pd.Timestamp(start) + pd.to_timedelta(np.rint(times * 1e6), unit="us")
        times = stamps.strftime("%Y-%m-%dT%H:%M:%S.%f") + suffix
    table.insert(0, "time", times)
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path, index=False, float_format="%.5f")
    return path


def assert_holds_walk(sensor, *, first=0.0, seconds=30, zero=0.0, cadence=1.8, atol=TOLERANCE):
    """Check that a sensor holds this span of `walk` and no more, if elapsed zero is at `zero`."""
    times = zero + sensor["time"].to_numpy() / np.timedelta64(1, "s")
    values = sensor.to_numpy().T
    is_inside = (times > first - 1e-6) & (times < first + seconds - 1e-6)
    assert is_inside.any()
    np.testing.assert_allclose(values[is_inside], walk(times[is_inside], cadence), atol=atol)
    assert np.isnan(values[~is_inside]).all()


def files_of(folder):
    """Return the content of every file in a folder, by relative path."""
    paths = sorted(path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def stamps_of(folder, pattern="**/*"):
    """Return for every file something that changes if it is written again."""
    paths = (path for path in Path(folder).glob(pattern) if path.is_file())
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}


def assert_same_result(stored, expected):
    xr.testing.assert_identical(stored.compute(), expected.compute())
