"""Small tables with known content, and a way to see what a reader makes of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xcadence._readers.base import Header, Idle, ReadOptions, Samples
from xcadence._readers.registry import open_reader

START = pd.Timestamp("2024-03-24 09:30:00")
G = 9.80665
NO_GRAVITY = ["Gravity has been removed"]


def walk(n_samples=300, rate=50.0, seed=0):
    """Return a walk at 1.8 steps/s in g, with three decimals and shape (n, 3)."""
    phase = 2 * np.pi * 1.8 * np.arange(n_samples) / rate
    swing = np.c_[0.2 * np.sin(phase / 2), 0.3 * np.sin(phase) - 0.9, 0.1 * np.cos(phase) + 0.4]
    return (swing + np.random.default_rng(seed).normal(0, 0.02, swing.shape)).round(3)


def clock(n_samples=300, rate=50.0, start=START):
    step_ns = np.rint(np.arange(n_samples) * 1e9 / rate).astype("timedelta64[ns]")
    return pd.DatetimeIndex(pd.Timestamp(start).as_unit("ns") + pd.to_timedelta(step_ns))


def stamps(times, pattern="%Y-%m-%d %H:%M:%S.{ms}"):
    """Write times, with ``{ms}`` for milliseconds that are cut, not rounded."""
    return [time.strftime(pattern).format(ms=f"{time.microsecond // 1000:03}") for time in times]


def lines(*columns, separator=","):
    """Return a line for each row. An array of shape (n, k) counts as k columns."""
    flat = [part for cells in columns for part in (cells.T if np.ndim(cells) == 2 else [cells])]
    return [separator.join(map(str, row)) for row in zip(*flat, strict=True)]


def save(path, rows, *, encoding="utf-8", newline="\n"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes((newline.join(rows) + newline).encode(encoding))
    return path


@dataclass
class Rows:
    """What a reader gave, before any resampling."""

    header: Header
    time_ns: np.ndarray
    sensors: np.ndarray
    idle: list
    damage: list

    @property
    def values(self):
        (sensor,) = self.sensors
        return sensor.T

    @property
    def seconds(self):
        return (self.time_ns - self.time_ns[0]) / 1e9


def read_rows(path, **options):
    reader = open_reader(path, ReadOptions(**options))
    pieces = list(reader.pieces())
    none = Samples(np.empty(0, np.int64), np.empty((len(reader.header.locations), 3, 0), "f4"))
    samples = Samples.join([none, *(piece for piece in pieces if isinstance(piece, Samples))])
    idle = [piece for piece in pieces if isinstance(piece, Idle)]
    return Rows(reader.header, samples.time_ns, samples.values, idle, reader.damage.sentences())


def assert_rows(rows, times, values, *, atol=1e-6, late_ns=1000, notes=()):
    """Check rows against clock times or seconds from the first, and all that was said of them."""
    has_clock = isinstance(times, pd.DatetimeIndex)
    assert rows.header.has_clock == has_clock
    errors_ns = rows.time_ns - times.asi8 if has_clock else (rows.seconds - times) * 1e9
    assert np.abs(errors_ns).max() <= late_ns
    np.testing.assert_allclose(rows.values, values, atol=atol)
    assert len(rows.damage) == len(notes), rows.damage
    assert all(note in sentence for note, sentence in zip(notes, rows.damage, strict=True))
