"""From raw files to tables on a real S3 server."""

import shutil
import uuid

import pytest
import s3fs

from tests.s3 import use_only
from tests.store.helpers import PATTERN, files_of
from xcadence._store.format1 import HEARTBEATS, MARKERS

pytestmark = pytest.mark.services


class Output:
    """The output folder of a run, in a bucket of its own."""

    def __init__(self, endpoint):
        options = {"endpoint_url": endpoint, "key": "test", "secret": "test"}
        self.s3 = s3fs.S3FileSystem(**options, use_listings_cache=False)
        bucket = uuid.uuid4().hex
        self.s3.mkdir(bucket)
        self.url = f"s3://{bucket}/out"

    def files(self):
        names = [name for name in self.s3.find(self.url) if not name.endswith("/")]
        return {name.partition("/out/")[2]: data for name, data in self.s3.cat(names).items()}


@pytest.fixture
def output(s3_server, tmp_path, monkeypatch):
    endpoint = f"http://127.0.0.1:{s3_server.port}"
    use_only(endpoint, "test", monkeypatch, tmp_path)
    return Output(endpoint)


def test_a_run_outlives_a_kill_and_a_restart_of_the_server(s3_server, output, cohort, processes):
    command = cohort.run(output.url)
    processes.held_command("receipts", *command).kill_group()
    processes.release()

    run = processes.held_command("done", *command)
    s3_server.stop()
    processes.release()
    s3_server.start()
    run.ends_with(0)
    # A server that is starting up can carry out a request long after its client gave up waiting and
    # sent it again. The run was writing these then. They do no harm, as test_results.py shows.
    late = tuple(f"cadence.zarr/{folder}/" for folder in (HEARTBEATS, MARKERS))
    cohort.assert_made({k: data for k, data in output.files().items() if not k.startswith(late)})


def test_a_second_writer_is_refused_and_harms_nothing(output, cohort, processes):
    first = processes.held_command("receipts", *cohort.run(output.url))
    second = processes.python("-m", "xcadence", *cohort.run(output.url))
    assert "is being written" in second.ends_with(1)
    processes.release()
    first.ends_with(0)
    cohort.assert_made(output.files())


def test_removal_leaves_what_it_leaves_on_a_disk(output, cohort, processes, tmp_path):
    shutil.copytree(cohort.folder, raw := tmp_path / "raw")
    for path in raw.glob("a_*"):
        path.rename(path.with_name(path.name.replace("a_", "aardvark_")))
    for place in (output.url, tmp_path / "local"):
        processes.command("run", raw, "--pattern", PATTERN, "-o", place).ends_with(0)
        processes.command("remove", place, "aardvark").ends_with(0)
    files, expected = output.files(), files_of(tmp_path / "local")
    assert files.keys() == expected.keys()
    assert not [name for name, data in files.items() if b"aardvark" in data + name.encode()]
    kept = [name for name in files if ".zarr/" in name or name.endswith(".csv")]
    assert [name for name in kept if files[name] != expected[name]] == []
    assert b"\nb,hip" in files["daily.csv"]
