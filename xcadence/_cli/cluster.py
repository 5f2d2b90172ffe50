"""Choosing where a command computes: in threads, on a local cluster, on the user's or in jobs."""

import ctypes
import logging
import platform
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from multiprocessing import resource_tracker
from pathlib import Path

import dask
import psutil
from dask.system import CPU_COUNT

from xcadence._cli import console
from xcadence._cli.job_queue import read_job_queue, submitted_cluster
from xcadence._model.errors import InputError

#: A worker takes seconds to start, which this much input repays: about a week at 100 Hz.
_INPUT_BYTES_PER_WORKER = 400e6
_MEMORY_BYTES_PER_WORKER = 1e9
#: Each thread holds a block, and more would outgrow the memory that one process is promised.
_MAX_THREADS = 4
_LOOPBACK = "127.0.0.1"
#: The option of glibc's mallopt that limits the number of heaps.
_M_ARENA_MAX = -8
_CLUSTER_SETTINGS = {
    # Dask's default hands every freed array back at once, and estimating takes 1.7 times as long.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.nanny.pre-spawn-environ.MALLOC_ARENA_MAX": 1,
    # These wake every process a hundred times a second, on the cores that the workers need.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
}


class Computing:
    """The user's choice of where to compute, checked before any other work."""

    def __init__(
        self, workers: int | None = None, scheduler: str | None = None, cluster: str | None = None
    ) -> None:
        choices = {"--workers": workers, "--scheduler": scheduler, "--cluster": cluster}
        if len(given := [flag for flag, value in choices.items() if value is not None]) > 1:
            raise InputError(
                f"Got {' and '.join(given)}, but each says where to compute. Give one of them."
            )
        if workers is not None and workers < 1:
            raise InputError(f"Got --workers {workers}, but at least 1 is needed.")
        self._workers, self._scheduler = workers, scheduler
        self._job_queue = None if cluster is None else read_job_queue(Path(cluster).expanduser())

    @contextmanager
    def start(self, input_bytes: float) -> Iterator[None]:
        """Make Dask compute in the chosen place, or in one that suits the input's size."""
        if self._job_queue:
            place = submitted_cluster(self._job_queue)
        elif self._scheduler:
            place = _joined_cluster(self._scheduler)
        elif n_workers := self._workers or default_workers(input_bytes):
            place = _local_cluster(n_workers)
        else:
            place = _threads()
        with place:
            yield


def default_workers(input_bytes: float) -> int:
    """Return the workers that input of this size is worth, or 0 if threads will do."""
    n_workers = int(min(CPU_COUNT, input_bytes // _INPUT_BYTES_PER_WORKER))
    if n_workers <= _MAX_THREADS:
        return 0
    from distributed import system

    # psutil sees the whole machine. Dask's limit is that of the container or the batch job.
    memory_bytes = min(psutil.virtual_memory().available, system.MEMORY_LIMIT)
    n_workers = min(n_workers, int(memory_bytes // _MEMORY_BYTES_PER_WORKER))
    return n_workers if n_workers > _MAX_THREADS else 0


@contextmanager
def _threads() -> Iterator[None]:
    if platform.libc_ver()[0] == "glibc":
        # By default each thread keeps what it has freed, and Zarr starts more on a larger machine.
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    with dask.config.set(scheduler="threads", num_workers=min(CPU_COUNT, _MAX_THREADS)):
        yield


@contextmanager
def _local_cluster(n_workers: int) -> Iterator[None]:
    from distributed import Client, LocalCluster

    has_dashboard = find_spec("bokeh") is not None
    console.tell(f"Starting {n_workers} worker{'s' * (n_workers > 1)}...")
    with dask.config.set(_CLUSTER_SETTINGS), ExitStack() as stack:
        with _deaf_to_ctrl_c():
            cluster = stack.enter_context(
                LocalCluster(
                    n_workers=n_workers,
                    threads_per_worker=1,
                    host=_LOOPBACK,
                    # Left to itself, the scheduler's web server would listen on every interface.
                    dashboard_address=f"{_LOOPBACK}:0",
                    scheduler_kwargs={"dashboard": has_dashboard},
                    silence_logs=logging.CRITICAL,
                )
            )
        client = stack.enter_context(Client(cluster))
        if has_dashboard:
            console.tell(f"Dashboard: {client.dashboard_link}")
        yield


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Let the threads started here, and the processes that they start, never get Ctrl-C.

    A terminal sends it to every worker too, and each would print a traceback.
    """
    if sys.platform == "win32":
        yield
        return
    # Starting this helper of multiprocessing lifts any block, so it must come first.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _joined_cluster(address: str) -> Iterator[None]:
    from distributed import Client

    console.tell(f"Connecting to {address}...")
    try:
        client = Client(address)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that "
            "`dask scheduler` printed, such as tcp://node1:8786."
        ) from None
    with client:
        if not client.nthreads():
            console.tell("The scheduler has no workers yet. Waiting for one...")
            client.wait_for_workers(1)
        yield
