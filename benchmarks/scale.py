"""How memory, time and disk grow with the length of a recording, the workers and the cohort.

Run it from the repository's root on an idle Linux machine, with the test extra installed::

    python -m benchmarks.scale
    python -m benchmarks.scale storage --recordings FOLDER

The recordings are simulated at 100 Hz, with walking in about a tenth of the day. The files are
those of an Axivity AX3 that runs 1.5 % slow, so ingesting them includes resampling.
"""

import argparse
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import dask
import numpy as np
import psutil

import xcadence as xc
from benchmarks.ingest import RATE, write_cwa
from tests.store.large import repeat_subject

LOCATIONS = ("wrist", "hip", "thigh", "ankle")
DAILY_LIFE = {"rate": RATE, "walking_share": 0.15, "rest_at_night": True, "noise_g": 0.015}
WEEK_SECONDS = 7 * 86_400


@dataclass(frozen=True)
class Cost:
    """What a command took. The memory is the peak resident size of its largest process."""

    seconds: float
    cpu_seconds: float
    mb: float


def command(*arguments):
    """Run the xcadence command, and watch every process that it starts."""
    began, cpu_before, peak_kb = time.perf_counter(), _children_cpu_seconds(), 0
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(
            [sys.executable, "-m", "xcadence", *map(str, arguments)], stdout=log, stderr=log
        )
        while process.poll() is None:
            # The kernel's own count of a child's peak starts at its parent's size.
            with suppress(psutil.Error, OSError, IndexError):
                for member in (process, *process.children(recursive=True)):
                    status = Path(f"/proc/{member.pid}/status").read_text()
                    peak_kb = max(peak_kb, int(status.split("VmHWM:")[1].split()[0]))
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                process.wait(0.1)
        if process.returncode:
            log.seek(0)
            raise SystemExit(log.read())
    cpu_seconds = _children_cpu_seconds() - cpu_before
    return Cost(time.perf_counter() - began, cpu_seconds, peak_kb * 1024 / 1e6)


def _children_cpu_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def timed(work, *arguments):
    """Return what a function gives, and the CPU seconds that it took."""
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def size_mb(folder):
    """Return the size of the files in a folder."""
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


@cache
def counts_of_a_day():
    """Return a simulated day at the wrist, as a device's counts."""
    return np.rint(256 * xc.simulate("1d", **DAILY_LIFE)[0].to_numpy()[0, 0].T).astype(np.int16)


def write_days(path, n_days):
    """Write a file that holds the same day again and again."""
    write_cwa(path, counts_of_a_day().astype(np.int32), n_days, 0x30)
    return path


def growth(folder, options):
    """Run from a raw file to the last output, for a short file and a long one."""
    command("run", write_days(folder / "warm.cwa", 1), "-o", folder / "warm")
    print("| File | Memory | Time | CPU time | Samples | Result |\n" + "|---" * 6 + "|")
    costs = []
    for n_days in (2, 20):
        out = folder / f"out{n_days}"
        costs.append(cost := command("run", write_days(folder / "P01.cwa", n_days), "-o", out))
        samples_mb, result_mb = size_mb(out / "recordings.zarr"), size_mb(out / "cadence.zarr")
        print(
            f"| {n_days} days | {cost.mb:.0f} MB | {cost.seconds:.1f} s | {cost.cpu_seconds:.1f} s "
            f"| {samples_mb:.0f} MB | {result_mb:.1f} MB |"
        )
    short, long = costs
    print(
        f"| Ratio | {long.mb / short.mb:.2f} | {long.seconds / short.seconds:.1f} "
        f"| {long.cpu_seconds / short.cpu_seconds:.1f} | | |"
    )
    per_week = (long.cpu_seconds - short.cpu_seconds) * 7 / 18
    print(f"\nEach further sensor-week takes {per_week:.1f} s of CPU time.")


def one_subject(folder):
    """Return a store of one subject, who wore four sensors for a week."""
    path = write_days(folder / "P01.cwa", 7)
    for location in LOCATIONS:
        xc.ingest(path, folder / "one.zarr", location=location)
    return folder / "one.zarr"


def workers(folder, options):
    """Run on a stored cohort with one worker and with two, from start-up to the last output."""
    store = one_subject(folder)
    command("run", store, "-o", folder / "warm")
    repeat_subject(store, options.subjects)
    print(f"| {4 * options.subjects} sensor-weeks | Time | Memory |\n|---|---|---|")
    costs = []
    for n_workers in (1, 2):
        out = folder / f"out{n_workers}"
        costs.append(cost := command("run", store, "-o", out, "--workers", n_workers))
        print(f"| `--workers {n_workers}` | {cost.seconds:.0f} s | {cost.mb:.0f} MB |")
    print(f"| Ratio | {costs[0].seconds / costs[1].seconds:.2f} | |")


def cohort(folder, options):
    """Open a store, build its result and compute one subject, alone and among 2,000."""
    one = one_subject(folder)
    repeat_subject(many := shutil.copytree(one, folder / "many.zarr"), 2000)
    print("| Subjects | Open | Build the result | Compute one subject |\n|---|---|---|---|")
    with dask.config.set(scheduler="synchronous"):
        xc.estimate(xc.open_store(one)[0, 0, :, : 86_400 * RATE]).compute()
        for store in (one, many):
            recording, opening = timed(xc.open_store, store)
            result, building = timed(xc.estimate, recording)
            _, computing = timed(lambda result: result.isel(subject=-1).compute(), result)
            n_subjects = recording.sizes["subject"]
            print(f"| {n_subjects:,} | {opening:.2f} s | {building:.2f} s | {computing:.1f} s |")


def storage(folder, options):
    """Store real recordings, and scale their size to a week of one sensor."""
    print("| Recordings | Rate | Sensor-hours | Walking | Samples | Result |\n" + "|---" * 6 + "|")
    for source in ("lendt_thigh", "har70", "adept_running"):
        seconds, walking_seconds, sizes = 0, 0, np.zeros(2)
        for path in sorted((options.recordings / source).glob("*.npz")):
            with np.load(path) as content:
                sensors, rate = content["acc"], float(content["rate"])
            for values in sensors:
                recording = xc.ingest(xc.from_array(values, rate), folder / "a", overwrite=True)
                result = xc.write(xc.estimate(recording), folder / "b", overwrite=True)
                chunks = [folder / "b" / name / "c" for name in result]
                sizes += size_mb(folder / "a/acceleration/c"), sum(map(size_mb, chunks))
                seconds += len(values) / rate
                walking_seconds += float(result["walking"].sum()) * result.attrs["hop_seconds"]
        samples_mb, result_mb = sizes * WEEK_SECONDS / seconds
        print(
            f"| {source} | {rate:g} Hz | {seconds / 3600:.1f} | {walking_seconds / seconds:.0%} "
            f"| {samples_mb:.0f} MB | {result_mb:.1f} MB |"
        )


PARTS = {part.__name__: part for part in (growth, workers, cohort, storage)}


def main():
    """Run the parts that the arguments ask for."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--recordings", type=Path, help="the labelled recordings, for storage")
    parser.add_argument("--subjects", type=int, default=10, help="the cohort's size, for workers")
    options = parser.parse_args()
    possible = [name for name in PARTS if options.recordings or name != "storage"]
    if unknown := set(options.parts) - set(possible):
        parser.error(f"{sorted(unknown)}: choose from {list(PARTS)}; storage needs --recordings")
    for name in options.parts or possible:
        print(f"\n{PARTS[name].__doc__}\n", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            PARTS[name](Path(folder), options)


if __name__ == "__main__":
    main()
