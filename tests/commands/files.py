"""Small input files for the commands."""

from pathlib import Path

import pandas as pd

import xcadence as xc

RATE, SECONDS, CADENCE = 25, 60, 1.8


def write_walk(path, *, seed=0, start="2024-05-31 23:30", **to_csv):
    """Write a minute of steady walking as CSV: 108 steps."""
    acc, _ = xc.simulate(SECONDS, rate=RATE, cadence=CADENCE, walking_share=1, seed=seed)
    table = pd.DataFrame(acc.values[0, 0].T, columns=["x", "y", "z"])
    if start:
        table.insert(0, "time", pd.Timestamp(start) + pd.to_timedelta(acc.time.values))
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path, index=False, **to_csv)
    return path


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
