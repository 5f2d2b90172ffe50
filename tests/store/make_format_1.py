"""How format_1.zip was made. The archive stands for users' stores, so it is never made again."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import xcadence as xc

PATTERN = "{subject}_{location}_*.csv"
#: Each file's subject, location, first sample and last, at 20 Hz.
FILES = [("Zoë", "hip", 0, 200), ("Zoë", "hip", 260, 400), ("Zoë", "wrist", 40, 400)]
FILES += [("007", "wrist", 0, 300)]


def make(folder):
    acc, _ = xc.simulate(
        20, rate=20, subjects=["007", "Zoë"], locations=["hip", "wrist"], walking_share=1
    )
    (folder / "files").mkdir(parents=True)
    for subject, location, first, stop in FILES:
        part = acc.sel(subject=subject, location=location)[:, first:stop]
        stamps = pd.Index(pd.Timestamp("2024-05-31 09:00") + part["time"].to_index(), name="time")
        table = pd.DataFrame(part.to_numpy().T, stamps, columns=list("xyz"))
        table.to_csv(folder / f"files/{subject}_{location}_{first}.csv", float_format="%.4f")
    stored = xc.ingest(
        folder / "files", folder / "recordings.zarr", pattern=PATTERN, timezone="Europe/Berlin"
    )
    labels = pd.DataFrame(
        {"subject": ["007", "Zoë"], "start": 2, "end": 9, "activity": ["slow walk", "stairs"]}
    )
    result = xc.align(xc.estimate(stored), labels)
    xc.write(result, folder / "cadence.zarr")
    np.savez(folder / "result.npz", **{name: result[name].to_numpy() for name in result})
    shutil.make_archive(folder, "zip", folder)


if __name__ == "__main__":
    make(Path(sys.argv[1]))
