"""The last step of ingesting: move staged sensors into the store, and label them.

The plan is written down first, in one file. Every step after that can be repeated, so whoever
next takes the store completes an interrupted publication, without needing the source files.
"""

import operator
from collections.abc import Sequence
from functools import partial

import numpy as np

from xcadence._model.progress import Progress
from xcadence._model.time_grid import TimeGrid
from xcadence._store.arrays import (
    Metadata,
    coordinates_attr,
    describe_array,
    open_array,
    write_metadata,
    write_whole,
)
from xcadence._store.format import METADATA, WORK, mark, mark_finished, write_ledger
from xcadence._store.lock import Claim
from xcadence._store.recordings.layout import (
    ACCELERATION,
    describe_samples,
    seal_key,
    shards_key,
)
from xcadence._store.recordings.ledger import Ledger
from xcadence._store.recordings.reading import label
from xcadence._store.recordings.staging import RECEIPTS, Staged
from xcadence._store.scheduling import run_each
from xcadence._store.writer import clear_work

_PLAN = f"{WORK}/publication"
_STAGE = "Finishing the store"
_TIME_CHUNK = 2**20
_TIME_CHUNKS_PER_TASK = 16


def publish(
    claim: Claim, ledger: Ledger, staged: Sequence[Staged], progress: Progress | None
) -> None:
    """Make a ledger, which lists the staged sensors already, the store's own."""
    indices = ledger.indices()
    moves = [
        {
            "key": each.key,
            "shards": each.shards,
            "token": each.sensor.token,
            "index": indices[each.sensor.subject, each.sensor.location],
        }
        for each in staged
    ]
    claim.check()
    claim.folder.write_json(_PLAN, {"ledger": ledger.to_json(), "moves": moves})
    complete_publication(claim, progress)


def complete_publication(claim: Claim, progress: Progress | None) -> None:
    """Carry out the plan that is on record, if there is one."""
    folder = claim.folder
    if (plan := folder.read_json(_PLAN)) is None:
        return
    ledger = Ledger.from_json(plan["ledger"])
    mark(folder, "recordings", "unfinished")
    # A receipt promises staged shards, and these are about to leave.
    folder.remove(RECEIPTS)
    time, chunks = _plan_time(claim, ledger)
    steps = [partial(_move, claim, **move) for move in plan["moves"]]
    steps += [partial(_write_time, claim, time, ledger.rate, each) for each in chunks]
    run_each(operator.call, steps, _STAGE, progress)

    claim.check()
    recording = label(np.broadcast_to(np.float32(0), ledger.shape), ledger)
    coords = {str(name): recording.coords.variables[name] for name in recording.coords}
    attrs = recording.attrs | coordinates_attr(coords, recording.dims)
    large = describe_samples(ledger.rate, ledger.shape, attrs) | {"time": time}
    for name, metadata in large.items():
        write_metadata(folder, name, metadata)
    for name in coords.keys() - large.keys():
        write_whole(folder, name, coords[name])
    write_ledger(folder, plan["ledger"])
    mark_finished(folder, "recordings", {*large, *coords}, {"rate": ledger.rate})
    folder.remove(_PLAN)
    clear_work(folder)


def _move(
    claim: Claim, *, key: str, shards: dict[str, list[str]], token: str, index: Sequence[int]
) -> None:
    """Replace one sensor's shards by the staged ones."""
    folder = claim.folder
    claim.check()
    folder.remove(seal_key(*index))
    for array, names in shards.items():
        staged, target = f"{key}/{shards_key(array, 0, 0)}", shards_key(array, *index)
        for name in set(folder.entries(target)) - set(names):
            folder.remove(f"{target}/{name}")
        for name in folder.entries(staged):
            folder.move(f"{staged}/{name}", f"{target}/{name}")
    folder.write_json(seal_key(*index), {"token": token, "shards": shards[ACCELERATION]})


def _plan_time(claim: Claim, ledger: Ledger) -> tuple[Metadata, list[range]]:
    """Describe the time coordinate, and return the first samples of the chunks that it lacks.

    xcadence never reads it, but without it plain xarray would select by position, silently.
    """
    n_samples = ledger.shape[-1]
    metadata = describe_array({"time": n_samples}, np.dtype("timedelta64[ns]"), (_TIME_CHUNK,), {})
    old = claim.folder.read_json(f"time/{METADATA}")
    n_written = old["shape"][0] if old else 0
    starts = range(n_written - n_written % _TIME_CHUNK, n_samples, _TIME_CHUNK)
    firsts = range(0, len(starts), _TIME_CHUNKS_PER_TASK) if n_written < n_samples else []
    return metadata, [starts[first : first + _TIME_CHUNKS_PER_TASK] for first in firsts]


def _write_time(claim: Claim, metadata: Metadata, rate: float, starts: range) -> None:
    array = open_array(claim.folder.child("time"), metadata)
    grid = TimeGrid(rate, array.shape[0])
    for start in starts:
        claim.check()
        stop = min(start + _TIME_CHUNK, grid.n_samples)
        array[start:stop] = grid.elapsed_ns(np.arange(start, stop))
