"""Making a ledger the store's own: moving sensors in, about or out, and labelling them anew."""

import json
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from xcadence._model.errors import InputError
from xcadence._model.names import clean_name
from xcadence._model.progress import Progress
from xcadence._model.time_grid import TimeGrid
from xcadence._store import format1
from xcadence._store.arrays import (
    COORDINATE_CHUNK,
    GENERAL,
    ArrayFiles,
    chunk_key,
    coordinates_attr,
    describe_array,
)
from xcadence._store.format1 import (
    ACCELERATION,
    METADATA,
    NEW,
    PUBLICATION,
    SEAL,
    PublicationJson,
    SealJson,
    SubjectCoordinates,
)
from xcadence._store.lock import Claim
from xcadence._store.recordings.ledger import RecordingsLedger
from xcadence._store.recordings.reading import labelled
from xcadence._store.recordings.shards import describe_samples, sensor_keys
from xcadence._store.recordings.staging import Staged
from xcadence._store.root import Root, mark, read_ledger, read_root
from xcadence._store.scheduling import run_each
from xcadence._store.transaction import Transaction, array_names, clear_work, work_in_progress

_STAGE = "Finishing the store"
#: If more chunks of ``time`` than this hold nobody's samples, those are left out. They would be a
#: week at 100 Hz, and half a gigabyte in plain xarray.
_MAX_EMPTY_TIME_CHUNKS = 64
_TIME_CHUNKS_PER_TASK = 32


def publish(
    claim: Claim,
    old: RecordingsLedger | None,
    new: RecordingsLedger,
    staged: Sequence[Staged],
    progress: Progress | None,
    *,
    leaving: Mapping[str, SubjectCoordinates] | None = None,
) -> None:
    """Turn a store of the ``old`` ledger into one of the ``new``, which lists the staged sensors.

    With no old ledger, nothing of what the store holds is kept.
    """
    folder, transaction = claim.folder, Transaction(claim, "recordings")
    # Of the arrays that stay, only the chunks do. The others are small, and are written afresh.
    large = (*sensor_keys((0, 0)), "time") if old else ()
    transaction.remove(*(name for name in array_names(folder) if name not in large))

    indices = new.indices()
    replaced = {(each.sensor.subject, each.sensor.location): each for each in staged}
    for name, old_index in old.indices().items() if old else ():
        if name in replaced or name not in indices:
            transaction.remove(*sensor_keys(old_index).values())
        elif old_index != indices[name]:
            for array, key in sensor_keys(indices[name]).items():
                transaction.relocate(sensor_keys(old_index)[array], key)
    for name, each in replaced.items():
        for array, key in sensor_keys(indices[name]).items():
            transaction.adopt(f"{each.key}/{array}", key)
    # Receipts promise staged files, which are about to leave. A removal must spare no work at all.
    work = work_in_progress(folder)
    transaction.remove(*(key for key in work if not staged or key != format1.STAGED))

    _stage_time(
        transaction, new, is_kept=old is not None and old.rate == new.rate, progress=progress
    )
    arrays = _describe(new)
    transaction.write(arrays.files)
    root = Root("recordings", format1.VERSION, "finished", {"rate": new.rate}, arrays.metadata)
    transaction.commit(new.to_json(), root, leaving=leaving)
    clear_work(folder)


def _describe(ledger: RecordingsLedger) -> ArrayFiles:
    """Return the metadata of the large arrays, and the small ones whole."""
    shape, arrays = ledger.shape, ArrayFiles()
    recording = labelled(np.broadcast_to(np.float32(0), shape), ledger)
    coords = {str(name): recording.coords.variables[name] for name in recording.coords}
    attrs = recording.attrs | coordinates_attr(coords, recording.dims)
    for name, metadata in describe_samples(ledger.rate, shape, attrs).items():
        arrays.describe(name, metadata)
    elapsed = np.dtype("timedelta64[ns]")
    arrays.describe("time", describe_array({"time": shape[-1]}, elapsed, (COORDINATE_CHUNK,), {}))
    for name, variable in coords.items():
        if name != "time":
            arrays.add(name, variable)
    return arrays


def _stage_time(
    transaction: Transaction, ledger: RecordingsLedger, *, is_kept: bool, progress: Progress | None
) -> None:
    """Bring the chunks of the time coordinate in line with a ledger.

    xcadence never reads it, but without it plain xarray would select by position, silently.
    """
    folder = transaction.claim.folder
    wanted, present = _time_chunks(ledger), set(map(int, folder.entries("time/c")))
    # The last chunk of release 1.0.0 stops where the array did, so it is never trusted.
    old = folder.read_json(f"time/{METADATA}") if is_kept else None
    n_whole = old["shape"][0] // COORDINATE_CHUNK if old else 0
    due = sorted(wanted - {number for number in present if number < n_whole})
    transaction.remove(*(chunk_key("time", (number,)) for number in sorted(present - wanted)))
    groups = [due[k : k + _TIME_CHUNKS_PER_TASK] for k in range(0, len(due), _TIME_CHUNKS_PER_TASK)]
    write = partial(_write_time, transaction.claim, ledger.rate)
    run_each(write, groups, _STAGE, progress, in_parallel=len(groups) > 1)


def _time_chunks(ledger: RecordingsLedger) -> set[int]:
    """Return the numbers of the chunks of ``time`` that a store has."""
    n_chunks = -(-ledger.shape[-1] // COORDINATE_CHUNK)
    is_used = np.zeros(n_chunks, bool)
    for sensor in ledger.sensors.values():
        for filled in sensor.filled_ranges():
            is_used[filled.start // COORDINATE_CHUNK : -(-filled.stop // COORDINATE_CHUNK)] = True
    if n_chunks - is_used.sum() <= _MAX_EMPTY_TIME_CHUNKS:
        return set(range(n_chunks))
    return set(np.flatnonzero(is_used).tolist())


def _write_time(claim: Claim, rate: float, numbers: list[int]) -> None:
    """Write whole chunks, even past the end of the array, so that they hold at any length."""
    grid, period_ns = TimeGrid(rate, 0), 1e9 / rate
    for number in numbers:
        first, stop = number * COORDINATE_CHUNK, (number + 1) * COORDINATE_CHUNK
        if period_ns.is_integer():
            # The same as below, in a tenth of the time.
            step = int(period_ns)
            elapsed_ns = np.arange(first * step, stop * step, step, dtype=np.int64)
        else:
            elapsed_ns = grid.elapsed_ns(np.arange(first, stop))
        claim.check()
        claim.folder.write(f"{NEW}/{chunk_key('time', (number,))}", GENERAL.encode(elapsed_ns))


def current_ledger(claim: Claim, progress: Progress | None) -> RecordingsLedger | None:
    """Return a claimed store's ledger, after finishing the store if it has one but is not whole."""
    folder = claim.folder
    if publication := read_publication(claim.folder.read_json(PUBLICATION)):
        _complete_moves(claim, publication)
        ledger = RecordingsLedger.from_json(publication["ledger"])
        publish(claim, ledger, ledger, [], progress)
        return ledger
    root = read_root(folder)
    if root is None or (content := read_ledger(folder, root)) is None:
        return None
    ledger = RecordingsLedger.from_json(content)
    if not root.is_finished:
        publish(claim, ledger, ledger, [], progress)
    return ledger


def read_publication(content: PublicationJson | None) -> PublicationJson | None:
    """Return the last step of release 1.0.0, with any name that stopped it made valid text."""
    text = json.dumps(content, ensure_ascii=False)
    try:
        text.encode()
    except UnicodeEncodeError:
        content = json.loads(clean_name(text))
    return content


def _complete_moves(claim: Claim, publication: PublicationJson) -> None:
    """Move in the sensors that release 1.0.0 had staged, as it would have."""
    folder = claim.folder
    mark(folder, "recordings", "unfinished")
    for move in publication["moves"]:
        claim.check()
        subject, location = move["index"]
        targets = sensor_keys((subject, location))
        for array, names in move["shards"].items():
            inner = "/0" if array == ACCELERATION else ""
            target = targets[array] + inner
            for name in set(folder.entries(target)) - set(names):
                folder.remove(f"{target}/{name}")
            folder.move(f"{move['key']}/{sensor_keys((0, 0))[array]}{inner}", target)
            if lost := set(names) - set(folder.entries(target)):
                raise InputError(
                    f"{folder.shown} is damaged: {target}/{min(lost)} is lost. Remove the store, "
                    "or ingest the files again with --overwrite."
                )
        seal = SealJson(token=move["token"], shards=move["shards"][ACCELERATION])
        folder.write_json(f"{targets[ACCELERATION]}/{SEAL}", seal)
