"""Time and memory of reading files, beside other readers and beside an earlier xcadence.

Run it from the repository's root, with the test extra installed::

    python -m venv peers && peers/bin/pip install pygt3x cwa-reader-rs actfast pyarrow
    git worktree add ../earlier 2b7b254
    python -m benchmarks.ingest --peers peers/bin/python --earlier ../earlier

Every figure comes from a process of its own. Times are CPU seconds, and memory is the peak resident
size. The files hold a simulated day at 100 Hz, with walking in a tenth of it, again and again.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

import xcadence as xc
from tests.devices import writers
from tests.devices.writers import START

RATE = 100
#: An Axivity runs slow, so ingesting its file includes resampling.
CWA_RATE = 98.5
N_REPEATS = 3
DAILY_LIFE = {"rate": RATE, "walking_share": 0.15, "rest_at_night": True, "noise_g": 0.015}
ROOT = Path(__file__).parents[1]

#: Each program has its imports, the work to time, and the count and mean z of what it read.
XCADENCE = (
    "from xcadence._readers.base import ReadOptions\n"
    "from xcadence._readers.registry import open_reader\n"
    # The first piece loads the compiled loops, which belongs with the imports.
    "next(iter(open_reader(Path(sys.argv[1]), ReadOptions()).pieces()))",
    "sums = [(len(piece), piece.values[0, 2].sum(dtype=float))"
    " for piece in open_reader(Path(path), ReadOptions()).pieces()]",
    "n = sum(n for n, _ in sums); mean = sum(total for _, total in sums) / n",
)
INGEST = ("from xcadence import ingest", "ingest(path, path + '.zarr')", "n = mean = 0")
CHECK_Z = "n, mean = len(z), z.astype(float).mean()"
PEERS = {
    "pygt3x": (
        "from pygt3x.reader import FileReader",
        "with FileReader(path) as reader: z = reader.to_pandas()['Z']",
        CHECK_Z,
    ),
    "cwa-reader-rs": (
        "import pandas; from cwa_reader_rs import read_cwa_file",
        "z = read_cwa_file(path, include_magnetometer=False, include_temperature=False,"
        " include_light=False, include_battery=False)['acc_z']",
        CHECK_Z,
    ),
    "actfast": (
        "import numpy, actfast",
        "found = actfast.read(path)['timeseries']\n"
        "z = (found.get('high_frequency') or found['acceleration'])['acceleration'][:, 2]",
        CHECK_Z,
    ),
    "Arrow": (
        "import numpy, pandas; from pyarrow import csv",
        "z = csv.read_csv(path)['z'].to_numpy()",
        CHECK_Z,
    ),
}
# The kernel's own count of peak memory starts at the parent's size, so /proc is asked instead.
PROGRAM = """
import json, sys, time
from pathlib import Path
{0}
path = sys.argv[1]
began = time.process_time()
{1}
seconds = time.process_time() - began
peak_kb = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
{2}
print(json.dumps(dict(seconds=seconds, mb=peak_kb * 1024 / 1e6, n=n, mean=float(mean))))
"""


def hours_of(counts, n_repeats):
    """Yield the start and the counts of each hour, going through ``counts`` again and again."""
    hours = counts.reshape(-1, 3600 * RATE, 3)
    for number in range(n_repeats * len(hours)):
        yield START + 3600 * number, hours[number % len(hours)]


def write_gt3x(path, counts, n_repeats, kind):
    """Write an ActiGraph archive with one type of record."""
    hours = (
        writers.activity(hour, RATE, start, kind) for start, hour in hours_of(counts, n_repeats)
    )
    end = START + n_repeats * len(counts) // RATE
    info = {"Stop Date": 0, "Last Sample Time": writers.ticks(end)}
    # actfast takes the scale and the rate only from this record. The scale is 256, as 0.5 × 2⁹.
    settings = writers.parameters({(0, 55): 0x09400000, (1, 10): RATE})
    writers.write_gt3x(path, chain([settings], map(b"".join, hours)), rate=RATE, info=info)


def write_cwa(path, counts, n_repeats, layout):
    """Write an Axivity file with one layout of block."""
    with path.open("wb") as file:
        file.write(writers.cwa_header())
        for number in range(n_repeats):
            blocks = writers.cwa_blocks(
                counts,
                true_rate=CWA_RATE,
                start=START + number * len(counts) / CWA_RATE,
                layout=layout,
                sequence=number * len(counts) // writers.CAPACITY[layout],
            )
            file.write(blocks)


def write_geneactiv(path, counts, n_repeats, _):
    """Write a GENEActiv file, whose pages last 3 s."""
    with path.open("wb") as file:
        n_pages = n_repeats * len(counts) // 300
        file.write(writers.geneactiv_header(fields={"Number of Pages": n_pages}))
        for start, hour in hours_of(counts, n_repeats):
            sequence = (start - START) // 3
            file.writelines(writers.geneactiv_pages(hour, start=start, sequence=sequence))


def write_csv(path, counts, n_repeats, _):
    """Write a table with a date and time in each row."""
    with path.open("wb") as file:
        file.write(b"time,x,y,z\n")
        for start, hour in hours_of(counts, n_repeats):
            time_ms = 1000 * start + 1000 // RATE * np.arange(len(hour))
            axes = dict(zip("xyz", np.round(hour / 256, 4).T, strict=True))
            rows = pa.table({"time": time_ms.astype("datetime64[ms]"), **axes})
            csv.write_csv(rows, file, csv.WriteOptions(include_header=False))


FORMATS = {
    "gt3x, 12 bits": (write_gt3x, 0, "actfast"),
    "gt3x, 16 bits": (write_gt3x, 26, "pygt3x"),
    "cwa, AX3": (write_cwa, 0x30, "cwa-reader-rs"),
    "cwa, AX6": (write_cwa, 0x62, "cwa-reader-rs"),
    "GENEActiv bin": (write_geneactiv, None, "actfast"),
    "CSV": (write_csv, None, "Arrow"),
}


def measure(python, program, path):
    """Run a program on a file, and return what it reports."""
    command = [python, "-c", PROGRAM.format(*program), path]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def compare_decoding(formats, peers_python, n_hours, day, path):
    """Print the best of several times for each file, after checking that both readers agree."""
    print(
        f"| Decoding {n_hours} h | xcadence | Peer | Peer's time | Peer's memory | Times as fast |"
    )
    print("|---|---|---|---|---|---|")
    for name, (write, variant, peer) in formats.items():
        write(path, day[-n_hours * 3600 * RATE :], 1, variant)
        ours, theirs = (
            min((measure(*reader, path) for _ in range(N_REPEATS)), key=lambda run: run["seconds"])
            for reader in ((sys.executable, XCADENCE), (peers_python, PEERS[peer]))
        )
        if ours["n"] != theirs["n"] or abs(ours["mean"] - theirs["mean"]) > 1e-5:
            raise SystemExit(f"{name}: xcadence read {ours}, but {peer} read {theirs}.")
        print(
            f"| {name} | {ours['seconds']:.2f} s | {peer} | {theirs['seconds']:.2f} s "
            f"| {theirs['mb']:,.0f} MB | {theirs['seconds'] / ours['seconds']:.1f} |",
            flush=True,
        )


def measure_ingest(formats, days, day, path):
    """Print the memory and time of ingesting files of several lengths."""
    print(f"| Ingesting | {' | '.join(f'{n} days' for n in days)} |\n|---|{'---|' * len(days)}")
    for name, (write, variant, _) in formats.items():
        cells = []
        # The first, short file fills numba's cache.
        for length in (1, *days):
            write(path, day, length, variant)
            run = measure(sys.executable, INGEST, path)
            shutil.rmtree(f"{path}.zarr")
            cells.append(f"{run['mb']:.0f} MB, {run['seconds']:.1f} s")
        print(f"| {name} | {' | '.join(cells[1:])} |", flush=True)


def run_seconds(checkout, path):
    """Return the CPU time of ``xcadence run`` on a file, with that of its workers."""
    output = Path(f"{path}.out")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [sys.executable, "-m", "xcadence", "run", path, "-o", output],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        capture_output=True,
        check=True,
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    shutil.rmtree(output)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare_runs(formats, earlier, n_days, day, path):
    """Print what a further week costs from raw bytes to tables, here and in another checkout.

    That is the time of a long file less that of a day, so that starting up does not count.
    """
    print("| A further week, to tables | Now | Earlier | Ratio |\n|---|---|---|---|")
    for name, (write, variant, _) in formats.items():
        seconds = []
        for length in (1, 1 + n_days):
            write(path, day, length, variant)
            # The checkouts take turns, so that both meet the same load on the machine.
            rounds = [[run_seconds(each, path) for each in (ROOT, earlier)] for _ in range(2)]
            seconds.append(np.min(rounds, axis=0))
        now, then = (seconds[1] - seconds[0]) * 7 / n_days
        print(f"| {name} | {now:.1f} s | {then:.1f} s | {now / then:.2f} |", flush=True)


def main():
    """Run the parts that the options ask for."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--peers", help="a Python that has the other readers; without it, none run")
    parser.add_argument("--hours", type=int, default=24, help="the length to decode, up to 24")
    parser.add_argument("--earlier", type=Path, help="a checkout to compare whole runs with")
    parser.add_argument("--run-days", type=int, default=7, help="the length of those runs")
    parser.add_argument("--days", type=int, nargs="*", default=[2, 7, 20], help="lengths to ingest")
    parser.add_argument("--only", default="", help="a part of a format's name, such as cwa")
    options = parser.parse_args()
    formats = {name: how for name, how in FORMATS.items() if options.only in name}
    simulated, _ = xc.simulate("1D", **DAILY_LIFE)
    day = np.rint(256 * simulated.values[0, 0].T).astype(int)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording")
        if options.peers:
            compare_decoding(formats, options.peers, options.hours, day, path)
        if options.earlier:
            compare_runs(formats, options.earlier.resolve(), options.run_days, day, path)
        if options.days:
            measure_ingest(formats, options.days, day, path)


if __name__ == "__main__":
    main()
