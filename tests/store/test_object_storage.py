"""Stores on S3, against a server on loopback that this module starts."""

import uuid

import pytest
import s3fs

import xcadence as xc
from tests.s3 import use_only
from tests.store.helpers import PATTERN, assert_holds_walk, assert_same_result, write_csv
from tests.store.processes import Process, wait_for

SERVE = """
import logging, threading
from moto.server import ThreadedMotoServer
logging.disable()
server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
server.start()
print(server.get_host_and_port()[1], flush=True)
threading.Event().wait()
"""


@pytest.fixture(scope="module")
def endpoint(tmp_path_factory):
    server = Process(["-W", "ignore", "-c", SERVE], tmp_path_factory.mktemp("s3") / "log")
    try:
        wait_for(lambda: server.output.endswith("\n") or server.poll())
        yield f"http://127.0.0.1:{int(server.output)}"
    finally:
        server.kill_group()


@pytest.fixture
def bucket(endpoint, tmp_path, monkeypatch):
    use_only(endpoint, "dummy", monkeypatch, tmp_path)
    name = uuid.uuid4().hex
    s3fs.S3FileSystem(**options_for(endpoint)).mkdir(name)
    return f"s3://{name}"


def options_for(endpoint):
    return {"endpoint_url": endpoint, "key": "dummy", "secret": "dummy"}


def test_ingest_add_and_write_with_storage_options(tmp_path, endpoint, bucket):
    options = {"storage_options": options_for(endpoint)}
    for name, first in (("a_hip.csv", 5), ("a_wrist.csv", 0)):
        path = write_csv(tmp_path / name, first=first)
        acc = xc.ingest(path, f"{bucket}/my [1] store", pattern=PATTERN, **options)
    assert_holds_walk(acc[0, 0], first=5)
    xc.write(xc.estimate(acc), f"{bucket}/cadence.zarr", **options)
    result = xc.estimate(acc, hop=1)
    assert_same_result(
        xc.write(result, f"{bucket}/cadence.zarr", overwrite=True, **options), result
    )
    with pytest.raises(xc.InputError, match="not an xcadence store"):
        xc.ingest(path, bucket, **options)
    with pytest.raises(xc.InputError, match="is not there"):
        xc.open_store(f"{bucket}/nothing", **options)


def test_a_killed_run_resumes_to_the_bytes_of_a_local_one(endpoint, bucket, cohort, processes):
    command = cohort.run(f"{bucket}/out")
    processes.held_command("done", *command).kill_group()
    processes.release()
    with pytest.raises(xc.InputError, match="is unfinished"):
        xc.open_store(f"{bucket}/out/cadence.zarr", storage_options=options_for(endpoint))
    processes.command(*command).ends_with(0)
    s3 = s3fs.S3FileSystem(**options_for(endpoint), use_listings_cache=False)
    files = s3.cat(s3.find(f"{bucket}/out"))
    cohort.assert_made({name.partition("/out/")[2]: data for name, data in files.items()})


def test_a_missing_bucket_is_named(endpoint, bucket):
    acc, _ = xc.simulate("10s")
    with pytest.raises(OSError, match=r"s3://absent/store cannot be reached .*bucket"):
        xc.ingest(acc, "s3://absent/store", storage_options=options_for(endpoint))
