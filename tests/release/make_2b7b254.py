"""How 2b7b254.tar.xz was made, with the package of that commit.

The archive stands for what users have on their disks, so it is never made again. It holds:

files/              three simulated sensors, across local midnight
run/                a whole ``xcadence run`` of them
run-labelled/       the same with labels.csv as ``--annotations``
killed-ingesting/   that first run, killed when one sensor had been moved into its store
killed-estimating/  that first run, killed when one sensor's cadence had been written
model.npz           a model from ``xcadence fit``; model-result.npz is its result for P01's hip
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import xcadence as xc

#: The options of every run here.
OPTIONS = ["--pattern", "{subject}_{location}.csv.gz", "--timezone", "Europe/London"]
OPTIONS += ["--min-wear-hours", "0.02"]
SENSORS = [("P01", "hip"), ("P01", "wrist"), ("P02", "wrist")]
START = pd.Timestamp("2025-06-01 23:58")
RATE = 12.5

_KILLED_RUN = """
import os, dask
from xcadence._cli import main
from xcadence._io.store.{package} import {module} as module
original = module.{function}
def call_and_die(*args, **kwargs):
    original(*args, **kwargs)
    os._exit(9)
module.{function} = call_and_die
dask.config.set(num_workers=1)
main()
"""


def write_files():
    acc, _ = xc.simulate("5min", rate=RATE, subjects=["P01", "P02"], locations=["hip", "wrist"])
    Path("files").mkdir()
    stamps = pd.Index(START + acc["time"].to_index(), name="time")
    for subject, location in SENSORS:
        values = acc.sel(subject=subject, location=location).to_numpy().T
        table = pd.DataFrame(values, stamps, columns=list("xyz"))
        table.to_csv(f"files/{subject}_{location}.csv.gz", float_format="%.2f")
    Path("labels.csv").write_text("subject,start,end,activity\nP01,20,80,walk\nP01,80,100,sit\n")


def fit_model():
    Path("labelled").mkdir()
    for seed in range(2):
        acc, truth = xc.simulate(200, seed=seed + 1, rate=25, locations=["wrist", "hip"])
        cadence = truth.cadence.values.reshape(-1, truth.sizes["time"])[0, 1::2]
        samples, gait = acc.values[0].transpose(0, 2, 1), np.isfinite(cadence).astype(int)
        np.savez(f"labelled/{seed}.npz", acc=samples, rate=25, gait=gait, cadence=cadence)
    command("fit", "labelled", "-o", "model.npz", "--effort", "0.03")
    shutil.rmtree("labelled")
    result = xc.estimate(xc.read("files/P01_hip.csv.gz"), model="model.npz").compute()
    np.savez_compressed("model-result.npz", **{name: result[name].to_numpy() for name in result})


def command(*arguments):
    subprocess.run([sys.executable, "-m", "xcadence", *arguments], check=True)


def killed_run(output, package, module, function):
    code = _KILLED_RUN.format(package=package, module=module, function=function)
    arguments = ["run", "files", "-o", output, *OPTIONS]
    assert subprocess.run([sys.executable, "-c", code, *arguments]).returncode == 9


def make(folder):
    folder.mkdir()
    os.chdir(folder)
    write_files()
    command("run", "files", "-o", "run", *OPTIONS)
    command("run", "files", "-o", "run-labelled", *OPTIONS, "--annotations", "labels.csv")
    killed_run("killed-ingesting", "recordings", "publishing", "_move")
    killed_run("killed-estimating", "results", "units", "_write_unit")
    fit_model()
    shutil.make_archive(folder, "xztar", folder)


if __name__ == "__main__":
    make(Path(sys.argv[1]).absolute())
