"""Computing a result into a store."""

import json
from collections.abc import Callable
from itertools import count
from typing import Any, NoReturn, cast

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.progress import Progress
from xcadence._model.result import as_result
from xcadence._model.wording import some_of
from xcadence._store import format1
from xcadence._store.folder import Folder, PathOrUrl, StorageOptions, open_folder
from xcadence._store.format1 import INTENT, LEDGER_FILE, MARKERS, METADATA
from xcadence._store.lock import Claim
from xcadence._store.opening import open_store
from xcadence._store.results.changes import (
    RowPair,
    differences,
    grown_subjects,
    has_same_gaps,
    has_same_token,
    rearrange,
    row_pairs,
    stale_markers,
    with_kept_rows,
)
from xcadence._store.results.contents import ResultContents, contents_of
from xcadence._store.results.ledger import ResultLedger, Unit, read_result_ledger
from xcadence._store.results.reading import is_read_from
from xcadence._store.results.units import UnitComparer, UnitWriter, batches
from xcadence._store.root import (
    OVERWRITE,
    UPDATE,
    Root,
    encode_ledger,
    encode_root,
    mark,
    read_root,
)
from xcadence._store.scheduling import run_batches
from xcadence._store.transaction import Transaction, array_names, clear_work, writing


def write(
    result: xr.Dataset,
    store: PathOrUrl,
    *,
    update: bool = False,
    overwrite: bool = False,
    storage_options: StorageOptions = None,
) -> xr.Dataset:
    """Compute a result into a store, on the active Dask client or scheduler.

    Only what the store lacks is computed. The same call therefore finishes an interrupted one, and
    after more files were ingested it computes just the subjects that they belong to.

    Parameters
    ----------
    result : xarray.Dataset
        A result of `estimate`, lazy or not, with any variables that you have added.
    store : path or URL
        A new or empty folder, or the store that this result continues.
    update : bool
        Bring the store in line with this result, computing only the sensors that differ. Without
        it, other parameters, changed input and a result that lacks stored subjects are refused.
    overwrite : bool
        Replace a stored result, and compute everything again.
    storage_options : mapping, optional
        Passed to fsspec, for a store on object storage.

    Returns
    -------
    xarray.Dataset
        The stored result, as `open_store` gives it.

    Notes
    -----
    Pass the result as `estimate` or `align` made it from a store, if you can. After
    arithmetic, or from a Dask array of your own, nothing tells whether its values have changed. It
    is then computed every time, to be written or to be compared with the store.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("2min", cadence=1.8, walking_share=1)
    >>> stored = xc.write(xc.estimate(acc), "cadence.zarr")
    >>> round(float(stored.cadence.mean()), 1)
    1.8
    """
    folder = open_folder(store, storage_options)
    write_result(result, folder, overwrite=overwrite, update=update)
    return cast(xr.Dataset, open_store(folder))


def write_result(
    result: xr.Dataset,
    store: PathOrUrl | Folder,
    *,
    overwrite: bool = False,
    update: bool = False,
    progress: Progress | None = None,
    before_change: Callable[[], object] | None = None,
) -> None:
    """Do what `write` does, reporting progress.

    ``before_change`` is called once nothing can be refused any more, and only if the store will
    change. It is the moment to remove whatever was made from the stored result.
    """
    if "axis" in getattr(result, "dims", ()):
        raise InputError(
            "Got a recording, but write stores results. Store it with xc.ingest(recording, store), "
            "or pass xc.estimate(recording)."
        )
    contents = contents_of(as_result(result))
    with writing(open_folder(store), "result", overwrite=overwrite) as claim:
        folder, root = claim.folder, read_root(claim.folder)
        if root and is_read_from(result, folder):
            raise InputError(
                f"This result is read from {folder.shown}, so writing it there would destroy it. "
                "Choose another path, or load it first with .compute()."
            )
        if root and root.is_finished:
            # Anything here arrived late, or was left by a writer that was killed as it finished.
            clear_work(folder)
        old = _ledger_to_continue(folder, root, overwrite)
        kept = _rows_to_keep(folder, old, contents, update or overwrite, progress) if old else []
        ledger = with_kept_rows(old, contents.ledger, kept) if old else contents.ledger
        if root and root.is_finished and old and _is_stored_already(folder, contents, ledger):
            return
        if before_change:
            before_change()
        if root is None:
            mark(folder, "result", "unfinished")
        _begin(claim, contents, old, ledger, kept)
        _compute(claim, contents, ledger, progress)
        _finish(claim, contents)


def _ledger_to_continue(folder: Folder, root: Root | None, overwrite: bool) -> ResultLedger | None:
    """Return the store's ledger, or ``None`` to start afresh. A stopped overwrite goes on."""
    if root is None or (overwrite and root.state != "unfinished"):
        return None
    # Release 1.0.0 was stopped before it had published anything, so no stored number can change.
    if folder.has_file(INTENT) and not folder.has_file(LEDGER_FILE):
        return None
    try:
        return read_result_ledger(folder, root)
    except InputError:
        if overwrite:
            return None
        raise


def _rows_to_keep(
    folder: Folder,
    old: ResultLedger,
    contents: ResultContents,
    may_change: bool,
    progress: Progress | None,
) -> list[RowPair]:
    """Find the stored rows that a result can keep, and refuse changes that were not asked for."""
    new = contents.ledger
    if may_change:
        pairs = [pair for pair in row_pairs(old, new) if has_same_token(old, new, pair)]
        return [pair for pair in pairs if has_same_gaps(old, new, pair)]
    if found := differences(old, new):
        _refuse(folder, old, new, found)
    kept, doubtful, grown = [], [], grown_subjects(old, new)
    new_codes = _new_codes(folder, contents)
    for pair in row_pairs(old, new):
        n_stored = old.rows[pair.kind].n_written[pair.old]
        is_same = has_same_token(old, new, pair)
        is_cut = pair.kind == "location" and new.rows[pair.kind].stops[pair.new] < n_stored
        # Tokens that differ prove nothing, since one result can be made in many ways.
        is_doubtful = (
            n_stored and (is_cut or not is_same) and new.subjects[pair.new[0]] not in grown
        )
        if is_doubtful:
            doubtful.append(pair)
        is_recoded = not new_codes.keys().isdisjoint(new.rows[pair.kind].dtypes)
        if (is_same or (is_doubtful and not is_recoded)) and has_same_gaps(old, new, pair):
            kept.append(pair)
    _refuse_other_values(folder, old, contents, doubtful, new_codes, progress)
    return kept


def _new_codes(folder: Folder, contents: ResultContents) -> dict[str, NDArray[np.int64]]:
    """For each variable whose labels have changed, give the new code of each stored one, or -1."""
    found = {}
    for name, metadata in contents.metadata.items():
        if labels := metadata["attributes"].get("labels"):
            stored = folder.read_json(f"{name}/{METADATA}") or {"attributes": {}}
            if (before := stored["attributes"].get("labels", labels)) != labels:
                codes = [labels.index(label) if label in labels else -1 for label in before]
                found[name] = np.array(codes, np.int64)
    return found


def _refuse_other_values(
    folder: Folder,
    old: ResultLedger,
    contents: ResultContents,
    pairs: list[RowPair],
    new_codes: dict[str, NDArray[np.int64]],
    progress: Progress | None,
) -> None:
    """Compute these rows as far as they are stored, and stop after the first batch that differs."""
    new, rows = contents.ledger, []
    # Labels are the quickest to compare.
    for pair in sorted(pairs, key=lambda pair: pair.kind != "subject"):
        n_stored = int(old.rows[pair.kind].n_written[pair.old])
        stop = int(new.rows[pair.kind].stops[pair.new])
        # A subject's row reaches to the end of the whole cohort, so it may well get shorter.
        n_frames = n_stored if pair.kind == "location" else min(n_stored, stop)
        first, length = stop if has_same_token(old, new, pair) else 0, new.chunk_frames
        # Where the new row has ended, the stored one is compared with padding.
        units = [
            Unit(pair.kind, pair.new, range(start, min(start + length, stop)))
            for start in range(first - first % length, n_frames, length)
        ]
        empty = old.rows[pair.kind].empty.get(pair.old, frozenset())
        rows.append((units, UnitComparer(folder, pair.old, n_frames, empty, new_codes)))
    n_units, n_done = sum(len(units) for units, _ in rows), count(1)

    differing: list[Unit] = []

    def note(_: str, unit: Unit | None) -> None:
        if unit is not None:
            differing.append(unit)
        if progress:
            progress("Comparing with the stored result", next(n_done), n_units)

    for batch in batches(contents, rows):
        run_batches([batch], note)
        if differing:
            positions = sorted({unit.index[0] for unit in differing})
            subject, *others = (repr(new.subjects[row]) for row in positions)
            what = "input" if any(unit.kind == "location" for unit in differing) else "activity"
            reason = f"the {what} of subject {subject} has changed since"
            if others:
                reason += f", as has that of {some_of(others)}"
            _refuse(folder, old, new, [reason])


def _refuse(folder: Folder, old: ResultLedger, new: ResultLedger, reasons: list[str]) -> NoReturn:
    before, now = (each.parameters.get("xcadence_version") for each in (old, new))
    if before and now and before != now:
        reasons = [f"it was made by xcadence {before}, and this is {now}", *reasons]
    raise InputError(
        f"{folder.shown} holds another result: {'; '.join(reasons)}. To compute again only what "
        f"differs, pass {UPDATE}. To replace it all, pass {OVERWRITE}. To keep it, choose another "
        "path."
    )


def _root_of(contents: ResultContents) -> Root:
    arrays = contents.metadata | contents.small.metadata
    return Root("result", format1.VERSION, "finished", contents.attrs, arrays)


def _is_stored_already(folder: Folder, contents: ResultContents, ledger: ResultLedger) -> bool:
    """Tell whether a store has every row, and the very bytes of all else."""
    return (
        not ledger.n_unwritten_units()
        and folder.read(LEDGER_FILE) == encode_ledger(ledger.to_json())
        and folder.read(METADATA) == encode_root(_root_of(contents))
        and all(folder.read(key) == content for key, content in contents.small.files.items())
    )


def _begin(
    claim: Claim,
    contents: ResultContents,
    old: ResultLedger | None,
    ledger: ResultLedger,
    kept: list[RowPair],
) -> None:
    """Leave the store unfinished, with only the kept rows in it, each where the ledger has it."""
    folder, transaction = claim.folder, Transaction(claim, "result")
    staying = rearrange(transaction, old, ledger, kept) if old else set()
    transaction.remove(*(name for name in array_names(folder) if name not in staying), INTENT)
    transaction.remove(*stale_markers(folder, ledger, kept))
    transaction.write(
        {
            f"{name}/{METADATA}": json.dumps(each).encode()
            for name, each in contents.metadata.items()
        }
    )
    transaction.commit(ledger.to_json(), None)


def _compute(
    claim: Claim, contents: ResultContents, ledger: ResultLedger, progress: Progress | None
) -> None:
    done, n_units = set(claim.folder.entries(MARKERS)), ledger.n_unwritten_units()
    n_done = count(len(done))

    def report(*_: Any) -> None:
        if progress and n_units:
            progress("Estimating cadence", next(n_done), n_units)

    report()
    writer = UnitWriter(claim)
    due = (
        [unit for unit in units if unit.marker not in done] for units in ledger.unwritten_units()
    )
    run_batches(batches(contents, ((units, writer) for units in due)), report)


def _finish(claim: Claim, contents: ResultContents) -> None:
    transaction = Transaction(claim, "result")
    transaction.write(contents.small.files)
    transaction.commit(contents.ledger.finished().to_json(), _root_of(contents))
    clear_work(claim.folder)
