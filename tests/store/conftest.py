from dataclasses import dataclass
from pathlib import Path

import pytest

import xcadence as xc
from tests.store.helpers import PATTERN, files_of, write_csv
from tests.store.processes import Processes
from xcadence._cli import main
from xcadence._readers.regularise import Regulariser
from xcadence._store.recordings.reading import StoredSamples


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "in"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "study.zarr"


@pytest.fixture
def reads(monkeypatch):
    """Collect the sensor of each read from a store of recordings."""
    sensors, original = [], StoredSamples.read

    def read(self, subject, location, start, stop):
        sensors.append((subject, location))
        return original(self, subject, location, start, stop)

    monkeypatch.setattr(StoredSamples, "read", read)
    return sensors


@pytest.fixture
def files_read(monkeypatch):
    """Collect the name of each file whose samples are read."""
    names, original = [], Regulariser.__iter__
    monkeypatch.setattr(
        Regulariser, "__iter__", lambda self: names.append(self.source.name) or original(self)
    )
    return names


@pytest.fixture
def processes(tmp_path_factory):
    processes = Processes(tmp_path_factory.mktemp("processes"))
    yield processes
    for process in processes.started:
        process.kill_group()


@dataclass
class Cohort:
    """Six sensors' files, and what an undisturbed run makes of them."""

    folder: Path
    expected: dict

    def run(self, output, *options):
        return ["run", str(self.folder), "--pattern", PATTERN, "-o", str(output), *options]

    def assert_resumes(self, output):
        """Finish both stores from Python, which spares the time to draw a report."""
        acc = xc.ingest(self.folder, output / "recordings.zarr", pattern=PATTERN)
        xc.write(xc.estimate(acc), output / "cadence.zarr")
        others = {name: data for name, data in self.expected.items() if ".zarr/" not in name}
        self.assert_made(others | files_of(output))

    def assert_made(self, files):
        assert files.keys() == self.expected.keys()
        assert [name for name in files if files[name] != self.expected[name]] == []


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    root = tmp_path_factory.mktemp("cohort")
    for number, subject in enumerate("abc"):
        for location in ("hip", "wrist"):
            path = root / "in" / f"{subject}_{location}.csv"
            write_csv(path, seconds=30 + number, cadence=1.5 + number / 5)
    cohort = Cohort(root / "in", {})
    with pytest.raises(SystemExit, match="0"):
        main(cohort.run(root / "out"))
    cohort.expected = files_of(root / "out")
    return cohort
