"""Small input files for the commands."""

import re
from pathlib import Path
from unittest import mock

import pandas as pd
from numcodecs import Zstd

import xcadence as xc
from xcadence._store.arrays import without_checksum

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


def no_drawing():
    """Let a report only list its concerns, since drawing one takes longer than a small run."""

    def concerns(summary, recording):
        return "\n".join(concern.sentence for concern in summary.concerns)

    return mock.patch("xcadence._run.tables.render_page", concerns)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def traces_of(folder, *words):
    """List the files that hold any of the words: in their names, their bytes or their values."""
    texts = {str(path): str(path.relative_to(folder)).encode() for path in Path(folder).rglob("*")}
    texts |= {f"the bytes of {path}": content for path, content in contents(folder).items()}
    for path in Path(folder).glob("*.parquet"):
        texts[f"the rows of {path}"] = pd.read_parquet(path).to_csv().encode()
    for path in Path(folder).glob("*.zarr"):
        labels = xc.open_store(path).coords.to_dataset().drop_dims("time")
        texts[f"the labels of {path}"] = str(labels.to_dict()).encode()
    for path in Path(folder).glob(".summaries/*"):
        texts[f"the text of {path}"] = bytes(Zstd().decode(without_checksum(path.read_bytes())))
    # A picture's data is random letters, in which any short word may turn up.
    plain = {name: re.sub(rb"base64,[\w+/=\s]+", b"", text) for name, text in texts.items()}
    return [name for name, text in plain.items() if any(word.encode() in text for word in words)]
