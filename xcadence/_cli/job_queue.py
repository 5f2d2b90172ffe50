"""``--cluster``: workers that are submitted as jobs to SLURM, PBS, SGE or LSF, by dask-jobqueue."""

import _thread
import inspect
import re
import subprocess
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import dask.utils

from xcadence._cli import console
from xcadence._model.errors import InputError
from xcadence._model.wording import count_of
from xcadence._study.yaml_file import check_keys, read_yaml

#: For each batch system, the class of dask-jobqueue and the command that reports on one job.
_SYSTEMS = {
    "slurm": ("SLURMCluster", ("squeue", "--noheader", "--format=%T", "--jobs")),
    "pbs": ("PBSCluster", ("qstat",)),
    "sge": ("SGECluster", ("qstat", "-j")),
    "lsf": ("LSFCluster", ("bjobs", "-noheader", "-o", "stat")),
}
#: What those commands say of a job that has ended. A batch system that is busy says other things.
_ENDED = re.compile(
    r"(?i:invalid job id|unknown job id|job has finished|do not exist|is not found)"
    r"|^(EXIT|DONE|CANCELLED|FAILED|TIMEOUT|COMPLETED)\b"
)
#: Dask's default hands every freed array back at once, and estimating takes 1.7 times as long.
_KEEP_FREED_MEMORY = "export MALLOC_TRIM_THRESHOLD_=134217728 MALLOC_MMAP_THRESHOLD_=33554432"
#: Nothing is served to the network but what the workers need.
_NO_WEB_PAGES = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
_MIN_BYTES_PER_WORKER = 1e9

_TICK_SECONDS = 1.0
#: A job without workers is asked after soon, and then less often, to spare the batch system.
_FIRST_QUERY_SECONDS, _MAX_QUERY_SECONDS = 3.0, 60.0
#: A worker that crashed is restarted within its job, and is back well within this time.
_LOST_SECONDS = 120.0
#: When each job has ended this often in a row before a worker arrived, the next would too.
_MAX_FAILED_STARTS = 3


@dataclass(frozen=True)
class JobQueue:
    """A checked description of a cluster."""

    path: Path
    system: str
    n_jobs: int
    #: The arguments of the cluster's class in dask-jobqueue.
    arguments: Mapping[str, Any]


def read_job_queue(path: Path) -> JobQueue:
    """Read the file of ``--cluster``."""
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError(
            "--cluster needs dask-jobqueue. Install it with: pip install 'xcadence[cluster]'"
        ) from None
    try:
        content = read_yaml(path)
        if not isinstance(content, dict):
            raise InputError("Lines of 'key: value' are needed, the first being 'system: slurm'.")
        # Dask's own configuration files spell the same keys with hyphens.
        said = {str(key).replace("-", "_"): value for key, value in content.items()}
        system, n_jobs = str(said.pop("system", "")).lower(), said.pop("jobs", 1)
        if system not in _SYSTEMS:
            raise InputError(f"'system' must be one of {', '.join(_SYSTEMS)}.")
        if type(n_jobs) is not int or n_jobs < 1:
            raise InputError(f"Got {n_jobs!r} as 'jobs', but it must be a whole number above 0.")
        job_class = getattr(dask_jobqueue, _SYSTEMS[system][0]).job_cls
        known = {
            name for each in job_class.mro()[:2] for name in inspect.signature(each).parameters
        } - {"scheduler", "name", "base_class_kwargs"}
        others = {"system", "jobs", "scheduler_options", "shared_temp_directory"}
        check_keys(said, sorted(known | others), "A cluster")
        return JobQueue(path, system, n_jobs, _with_defaults(said))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _with_defaults(said: dict[str, Any]) -> dict[str, Any]:
    cores, memory = said.get("cores"), said.get("memory")
    if type(cores) is not int or cores < 1 or not isinstance(memory, str):
        raise InputError("Each job needs its size, as in 'cores: 16' and 'memory: 24GiB'.")
    if not isinstance(said.get("walltime", ""), str):
        # YAML reads 2:00:00 as the number 7200, which SLURM would take for minutes.
        raise InputError('Put the walltime in quotes, as in walltime: "02:00:00".')
    for name, kind in (
        ("processes", int),
        ("job_script_prologue", list),
        ("worker_extra_args", list),
        ("job_extra_directives", list),
        ("scheduler_options", dict),
    ):
        if not isinstance(said.get(name, kind()), kind):
            needed = {int: "a whole number", list: "a list, in [ ]", dict: "a mapping, in { }"}
            raise InputError(f"{name!r} must be {needed[kind]}.")
    # A worker with one thread is the fastest for each core.
    processes = said.get("processes", cores)
    try:
        memory_bytes = dask.utils.parse_bytes(memory)
    except ValueError:
        raise InputError(
            f"Got {memory!r} as 'memory', but a size such as 24GiB is needed."
        ) from None
    if memory_bytes < processes * _MIN_BYTES_PER_WORKER:
        raise InputError(
            f"'memory' is {memory} for a whole job of {count_of(processes, 'worker')}, but each "
            "needs 1 GB. Ask for more memory, or for fewer cores."
        )
    quiet = ["--no-dashboard", "--dashboard-address", _NO_WEB_PAGES["dashboard_address"]]
    own = said.get("scheduler_options", {})
    return (
        {"job_name": "xcadence"}
        | said
        | {
            "processes": processes,
            "job_script_prologue": [_KEEP_FREED_MEMORY, *said.get("job_script_prologue", [])],
            "worker_extra_args": [*quiet, *map(str, said.get("worker_extra_args", []))],
            "scheduler_options": own if "dashboard_address" in own else _NO_WEB_PAGES | own,
        }
    )


@contextmanager
def submitted_cluster(queue: JobQueue) -> Iterator[None]:
    """Compute on the workers of a number of jobs, and cancel those jobs at the end."""
    import dask_jobqueue
    from distributed import Client

    cluster_class = getattr(dask_jobqueue, _SYSTEMS[queue.system][0])
    with ExitStack() as stack:
        try:
            job_class = _reporting(cluster_class.job_cls)
            cluster = cluster_class(job_cls=job_class, silence_logs="critical", **queue.arguments)
            stack.enter_context(cluster)
        except (ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"{queue.path} does not describe a cluster: {error}") from None
        stack.enter_context(Client(cluster))
        keeper = _JobKeeper(cluster, queue)
        console.tell(f"Submitting {count_of(queue.n_jobs, 'job')}, and waiting for a worker...")
        keeper.submit()
        while not keeper.check():
            time.sleep(_TICK_SECONDS)
        with keeper.in_background():
            yield


def _reporting(job_class: Any) -> Any:
    """Derive a kind of job that keeps the reason why it could not be submitted.

    dask-jobqueue only logs that reason, and then cannot close the cluster.
    """
    from distributed.core import Status

    class ReportingJob(job_class):  # type: ignore[misc]
        refusal = ""

        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, ValueError, OSError) as error:
                self.refusal = str(error).rpartition("stderr:")[2].strip() or str(error)
                self.status = Status.running

        async def close(self) -> None:
            await super().close()
            self.status = Status.closed

    return ReportingJob


@dataclass
class _JobWatch:
    """What is known of one job that has no worker at present."""

    has_started: bool = False
    since: float = field(default_factory=time.monotonic)
    wait_seconds: float = _FIRST_QUERY_SECONDS
    asked_at: float = field(default_factory=time.monotonic)


class _JobKeeper:
    """Keeps the number of jobs up. dask-jobqueue alone never replaces one that has ended."""

    def __init__(self, cluster: Any, queue: JobQueue) -> None:
        self._cluster, self._queue = cluster, queue
        self._watches: dict[str, _JobWatch] = {}
        self._n_failed_starts = 0

    def submit(self, in_place_of: tuple[str, ...] = ()) -> None:
        """Submit as many jobs as are lacking."""
        cluster = self._cluster
        cluster.sync(cluster.scale_down, in_place_of)
        cluster.scale(jobs=self._queue.n_jobs)
        # Scaling returns at once, and this waits for the submissions.
        cluster.sync(cluster.scale_down, ())
        if refusals := [job.refusal for job in list(cluster.workers.values()) if job.refusal]:
            raise InputError(
                f"A job could not be submitted to {self._queue.system.upper()} ({refusals[0]}). "
                f"Give the command on a machine that can submit jobs, and check {self._queue.path}."
            )

    def check(self) -> bool:
        """Replace the jobs that have ended, and tell whether any worker is connected."""
        cluster = self._cluster
        workers = {str(worker.name) for worker in list(cluster.scheduler.workers.values())}
        ended = []
        for name, spec in list(cluster.worker_spec.items()):
            if workers & {f"{name}{suffix}" for suffix in spec.get("group", [""])}:
                self._watches[name], self._n_failed_starts = _JobWatch(has_started=True), 0
            elif self._has_ended(name):
                ended.append(name)
                self._n_failed_starts += not self._watches.pop(name).has_started
        if not workers and self._n_failed_starts >= _MAX_FAILED_STARTS * self._queue.n_jobs:
            raise InputError(
                f"{count_of(self._n_failed_starts, 'job')} in a row ended before a worker had "
                f"connected. Their logs say why; log_directory in {self._queue.path} says where "
                "those go. The nodes need this Python, and a way to this machine's network."
            )
        if ended:
            console.tell(f"{count_of(len(ended), 'job')} ended early. Submitting as many again.")
            self.submit(in_place_of=tuple(ended))
        return bool(workers)

    @contextmanager
    def in_background(self) -> Iterator[None]:
        """Go on checking while the work is done, and stop the work if no job can be had."""
        is_over, errors = threading.Event(), []

        def keep() -> None:
            while not is_over.wait(_TICK_SECONDS):
                try:
                    self.check()
                except InputError as error:
                    if self._cluster.scheduler.workers:
                        # The others carry on, and the next check submits again.
                        console.warn(str(error))
                        is_over.wait(_MAX_QUERY_SECONDS)
                    elif not is_over.is_set():
                        errors.append(error)
                        _thread.interrupt_main()
                        return

        thread = threading.Thread(target=keep, daemon=True)
        thread.start()
        try:
            yield
        except KeyboardInterrupt:
            if errors:
                raise errors[0] from None
            raise
        finally:
            is_over.set()
            thread.join()

    def _has_ended(self, name: str) -> bool:
        watch, now = self._watches.setdefault(name, _JobWatch()), time.monotonic()
        job_id = getattr(self._cluster.workers.get(name), "job_id", None)
        if job_id is None or (watch.has_started and now - watch.since > _LOST_SECONDS):
            return True
        if now - watch.asked_at < watch.wait_seconds:
            return False
        watch.asked_at, watch.wait_seconds = now, min(2 * watch.wait_seconds, _MAX_QUERY_SECONDS)
        query = [*_SYSTEMS[self._queue.system][1], str(job_id)]
        try:
            answer = subprocess.run(
                query, capture_output=True, text=True, errors="replace", timeout=_MAX_QUERY_SECONDS
            )
        except (OSError, subprocess.TimeoutExpired):
            return False
        said = (answer.stdout + answer.stderr).strip()
        return bool(_ENDED.search(said)) or (answer.returncode == 0 and not said)
