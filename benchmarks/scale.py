"""How memory, time and disk grow with the length of a recording, the workers and the cohort.

Run it from the repository's root on an idle Linux machine, with the test extra installed::

    python -m benchmarks.scale
    python -m benchmarks.scale growth short --release FOLDER
    python -m benchmarks.scale storage --recordings FOLDER

``--release`` names the unpacked source of another release, which is then measured in the same run.

The recordings are simulated at 100 Hz, with walking in about a tenth of the day. The files are
those of an Axivity AX3 that runs 1.5 % slow, so ingesting them includes resampling.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import dask
import numpy as np
import psutil

import xcadence as xc
from benchmarks.ingest import RATE, write_cwa
from tests.store.helpers import write_csv
from tests.store.large import begin_writing, repeat_day, repeat_result, repeat_subject

LOCATIONS = ("wrist", "hip", "thigh", "ankle")
DAILY_LIFE = {"rate": RATE, "walking_share": 0.15, "rest_at_night": True, "noise_g": 0.015}
WEEK_SECONDS = 7 * 86_400


@dataclass(frozen=True)
class Cost:
    """What a command took. The memory is the peak resident size of its largest process."""

    seconds: float
    cpu_seconds: float
    mb: float


def command(*arguments, release=None):
    """Run the xcadence command, and watch every process that it starts."""
    return python("-m", "xcadence", *arguments, release=release)


def python(*arguments, release=None):
    """The same for any Python program. ``release`` is the folder of the package to import."""
    where = {"cwd": release, "env": os.environ | {"PYTHONPATH": str(release)}} if release else {}
    began, cpu_before, peak_kb = time.perf_counter(), _children_cpu_seconds(), 0
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(
            [sys.executable, *map(str, arguments)], stdout=log, stderr=log, **where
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


def releases(options):
    """Return the packages to measure, by name."""
    return {"this": None} | ({"other": options.release.absolute()} if options.release else {})


def growth(folder, options):
    """Run from a raw file to the last output, for a short file and a long one."""
    short_days, long_days = 1, options.days
    files = {n: write_days(folder / f"P{n}.cwa", n) for n in (short_days, long_days)}
    warm = write_short_cwa(folder / "warm.cwa")
    print("| Release | File | Memory | CPU time | Samples | Result |\n" + "|---" * 6 + "|")
    per_week = {}
    for name, release in releases(options).items():
        command("run", warm, "-o", folder / f"warm-{name}", release=release)
        seconds = []
        for n_days, path in files.items():
            out = folder / f"{name}{n_days}"
            cost = command("run", path, "-o", out, release=release)
            seconds.append(cost.cpu_seconds)
            samples_mb, result_mb = size_mb(out / "recordings.zarr"), size_mb(out / "cadence.zarr")
            print(
                f"| {name} | {n_days} days | {cost.mb:.0f} MB | {cost.cpu_seconds:.1f} s "
                f"| {samples_mb:.0f} MB | {result_mb:.1f} MB |"
            )
        per_week[name] = (seconds[1] - seconds[0]) * 7 / (long_days - short_days)
    print_ratio("Each further sensor-week", per_week)


def print_ratio(what, cpu_seconds):
    """Print a CPU time, beside the other release's if that was measured."""
    line = f"\n{what} takes {cpu_seconds['this']:.3g} s of CPU time"
    if other := cpu_seconds.get("other"):
        line += f", which is {cpu_seconds['this'] / other:.2f} of the other release's {other:.3g} s"
    print(line + ".")


def write_short_cwa(path, seconds=30):
    """Write a file of one short walk."""
    acc, _ = xc.simulate(seconds, rate=RATE, walking_share=1)
    write_cwa(path, np.rint(256 * acc.to_numpy()[0, 0].T).astype(np.int32), 1, 0x30)
    return path


#: Runs on some files, on more, and then on one more into the same output, in any release.
SHORT_RUNS = """
import json, pathlib, shutil, sys, time
from xcadence._cli import main
first, study, n_more = pathlib.Path(sys.argv[1]), pathlib.Path(sys.argv[2]), int(sys.argv[3])
(study / "raw").mkdir(parents=True)
seconds = []
for n_files, out in ((1, "warm"), (30, "few"), (30 + n_more, "many"), (31 + n_more, "many")):
    for number in range(n_files):
        shutil.copy(first, study / f"raw/P{number:05}_hip{first.suffix}")
    pattern, began = "{subject}_{location}" + first.suffix, time.process_time()
    try:
        main(["run", str(study / "raw"), "--pattern", pattern, "-o", str(study / out)])
    except SystemExit as stop:
        assert not stop.code
    seconds.append(time.process_time() - began)
(study / "seconds").write_text(json.dumps(seconds))
"""


def short(folder, options):
    """Run on studies of 30 s walks, and then add one subject."""
    for suffix, write in (("cwa", write_short_cwa), ("csv", partial(write_csv, rate=RATE))):
        first, per_file, adding = write(folder / f"walk.{suffix}"), {}, {}
        for name, release in releases(options).items():
            study = folder / f"{suffix}-{name}"
            python("-c", SHORT_RUNS, first, study, options.files, release=release)
            _, few, many, adding[name] = json.loads((study / "seconds").read_text())
            per_file[name] = (many - few) / options.files
        print_ratio(f"Each further .{suffix} file", per_file)
        print_ratio(f"Running again with one more than {30 + options.files} files", adding)


def sparse(folder, options):
    """Run on two bursts of 5 s, one minute apart and 300 days apart."""
    print("| Apart | Memory | CPU time | Output |\n" + "|---" * 4 + "|")
    for name, seconds in (("1 minute", 60), ("300 days", 300 * 86_400)):
        bursts = [
            write_csv(folder / f"{k}.csv", first=k, seconds=5, rate=RATE) for k in (0, seconds)
        ]
        path, out = folder / f"P{seconds}.csv", folder / f"out{seconds}"
        path.write_text(bursts[0].read_text() + bursts[1].read_text().partition("\n")[2])
        cost = command("run", path, "-o", out)
        print(f"| {name} | {cost.mb:.0f} MB | {cost.cpu_seconds:.1f} s | {size_mb(out):.1f} MB |")


def memory(folder, options):
    """Run with two workers on stored recordings of 2 and of many days, which share one shard."""
    print("| Days | Memory | CPU time |\n|---|---|---|")
    one_day = xc.ingest(xc.simulate("1d", **DAILY_LIFE)[0], folder / "day.zarr")
    assert one_day.sizes["time"] == 86_400 * RATE
    for n_days in (2, options.long_days):
        store = shutil.copytree(folder / "day.zarr", folder / f"{n_days}.zarr")
        repeat_day(store, n_days)
        cost = command("run", store, "-o", folder / f"out{n_days}", "--workers", 2)
        print(f"| {n_days} | {cost.mb:.0f} MB | {cost.cpu_seconds:.0f} s |", flush=True)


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
    """Work on one subject alone, and among many who share its samples and results on disk."""
    one = folder / "one.zarr"
    simulated = xc.simulate("1d", locations=list(LOCATIONS), **DAILY_LIFE)[0]
    xc.ingest(simulated, one)
    repeat_day(one, 7)
    xc.write(xc.estimate(xc.open_store(one)), folder / "one.result")
    walk = write_short_cwa(folder / "walk.cwa")
    print(f"| Sensor-weeks | {' | '.join(COHORT_STEPS)} | Memory |\n" + "|---" * 9 + "|")
    for n_subjects in (1, *options.cohorts):
        store = shutil.copytree(one, folder / f"{n_subjects}.zarr")
        repeat_subject(store, n_subjects)
        code = "from benchmarks.scale import work_on; import sys; work_on(*sys.argv[1:])"
        cost = python("-c", code, store, folder / "one.result", walk, folder / "times")
        times = (folder / "times").read_text()
        print(f"| {4 * n_subjects:,} | {times} | {cost.mb:.0f} MB |", flush=True)


COHORT_STEPS = (
    *("Open the samples", "Build the lazy result", "Compute an hour", "Begin writing"),
    *("Open the result", "One subject's days", "Add and estimate a short walk"),
)


def work_on(store, first_result, walk, report):
    """Time the steps of `cohort` in a process of their own, whose memory can be measured."""
    target = Path(f"{store}.result")

    def add_walk():
        xc.write(xc.estimate(xc.ingest(walk, store, location="hip")), target)

    with dask.config.set(scheduler="synchronous"):
        xc.daily(xc.estimate(xc.read(walk)))
        recording, opening = timed(xc.open_store, store)
        result, building = timed(xc.estimate, recording)
        _, computing = timed(lambda hour: hour.compute(), result["cadence"][-1, -1, 86_400:93_600])
        _, planning = timed(begin_writing, result, target)
        repeat_result(result, target, Path(first_result))
        del recording, result
        stored, reopening = timed(xc.open_store, target)
        days, summarising = timed(xc.daily, stored.isel(subject=[-1]))
        assert days["steps"].equals(xc.daily(xc.open_store(first_result))["steps"])
        del stored
        _, adding = timed(add_walk)
    seconds = opening, building, computing, planning, reopening, summarising, adding
    Path(report).write_text(" | ".join(f"{each:.2f} s" for each in seconds))


def newcomer(folder, options):
    """Run on a week's file alone, and add it to a finished study of many sensor-weeks."""
    one, out = folder / "one.zarr", folder / "out"
    xc.ingest(xc.simulate("1d", **DAILY_LIFE)[0], one)
    repeat_day(one, 7)
    xc.write(xc.estimate(xc.open_store(one)), folder / "one.result")
    store = shutil.copytree(one, out / "recordings.zarr")
    repeat_subject(store, options.others)
    result = xc.estimate(xc.open_store(store))
    begin_writing(result, out / "cadence.zarr")
    repeat_result(result, out / "cadence.zarr", folder / "one.result")
    week = [write_days(folder / "P01.cwa", 7), "--location", "wrist"]
    runs = {
        f"The tables of {options.others:,} sensor-weeks": [store, "-o", out],
        "One week alone": [*week, "-o", folder / "alone"],
        "That week added to the others": [*week, "-o", out],
    }
    print("| Run | CPU time | Memory |\n|---|---|---|")
    for name, arguments in runs.items():
        cost = command("run", *arguments)
        print(f"| {name} | {cost.cpu_seconds:.1f} s | {cost.mb:.0f} MB |", flush=True)
    print(f"\nThe kept summaries take {size_mb(out / '.summaries') / options.others:.2f} MB each.")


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


PARTS = {
    part.__name__: part
    for part in (growth, memory, short, sparse, workers, cohort, newcomer, storage)
}


def main():
    """Run the parts that the arguments ask for."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--recordings", type=Path, help="the labelled recordings, for storage")
    parser.add_argument("--subjects", type=int, default=10, help="the cohort's size, for workers")
    parser.add_argument("--release", type=Path, help="another release's source, to compare with")
    parser.add_argument("--days", type=int, default=15, help="the long file's days, for growth")
    parser.add_argument("--long-days", type=int, default=200, help="the long store's, for memory")
    parser.add_argument("--others", type=int, default=2000, help="the study's size, for newcomer")
    parser.add_argument("--files", type=int, default=300, help="the further files, for short")
    parser.add_argument(
        "--cohorts", type=int, nargs="*", default=[2000, 25_000], help="the subjects, for cohort"
    )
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
