"""Computing a result into a store."""

from itertools import count
from typing import Any, cast

import xarray as xr

from xcadence._model.errors import InputError
from xcadence._model.progress import Progress
from xcadence._model.result import as_result
from xcadence._store.arrays import write_metadata, write_whole
from xcadence._store.folder import Folder, PathOrUrl, StorageOptions, open_folder
from xcadence._store.format import (
    OVERWRITE,
    WORK,
    is_finished,
    mark,
    mark_finished,
    read_ledger,
    write_ledger,
)
from xcadence._store.lock import Claim
from xcadence._store.opening import open_store
from xcadence._store.results.reading import is_read_from
from xcadence._store.results.resuming import first_difference, missing_units
from xcadence._store.results.rows import ResultContents, contents_of
from xcadence._store.results.units import MARKERS, batches
from xcadence._store.scheduling import run_batches
from xcadence._store.writer import clear_work, discard, remove_arrays, writing

#: The ledger of the result that is being written, until it is finished.
_INTENT = f"{WORK}/intent"
_STAGE = "Estimating cadence"


def write(
    result: xr.Dataset,
    store: PathOrUrl,
    *,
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
    overwrite : bool
        Replace a stored result. Without it, other parameters or changed input are refused.
    storage_options : mapping, optional
        Passed to fsspec, for a store on object storage.

    Returns
    -------
    xarray.Dataset
        The stored result, as `open_store` gives it.

    Notes
    -----
    Pass the result as `estimate` or `align` made it, if you can. After a selection or arithmetic
    it is still written and resumed, but its padding is computed too, and it cannot be added to.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("2min", cadence=1.8, walking_share=1)
    >>> stored = xc.write(xc.estimate(acc), "cadence.zarr")
    >>> round(float(stored.cadence.mean()), 1)
    1.8
    """
    folder = open_folder(store, storage_options)
    write_result(result, folder, overwrite=overwrite)
    return cast(xr.Dataset, open_store(folder))


def write_result(
    result: xr.Dataset,
    store: PathOrUrl | Folder,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    """Do what `write` does, reporting progress."""
    if "axis" in getattr(result, "dims", ()):
        raise InputError(
            "Got a recording, but write stores results. Store it with xc.ingest(recording, store), "
            "or pass xc.estimate(recording)."
        )
    folder, contents = open_folder(store), contents_of(as_result(result))
    with writing(folder, "result") as claim:
        if folder.entries() != [WORK] and is_read_from(result, folder):
            raise InputError(
                f"This result is read from {folder.url}, so writing it there would destroy it. "
                "Choose another path, or load it first with .compute()."
            )
        finished = _prepare(folder, contents.ledger, overwrite)
        if finished == contents.ledger and is_finished(folder):
            clear_work(folder)
            return
        mark(folder, "result", "unfinished")
        folder.write_json(_INTENT, contents.ledger)
        _compute(claim, contents, finished, progress)
        _finish(claim, contents)


def _prepare(folder: Folder, ledger: dict[str, Any], overwrite: bool) -> dict[str, Any]:
    """Refuse or empty a store that cannot be continued, and return the ledger of what is kept."""
    if is_finished(folder):
        # Anything here was left by a writer that was killed just as it finished.
        clear_work(folder)
        if overwrite:
            discard(folder, "result")
    finished = read_ledger(folder)
    begun = folder.read_json(_INTENT) or finished
    if not begun or not (difference := first_difference(begun, ledger)):
        return finished
    if not overwrite:
        raise InputError(
            f"{folder.url} holds another result: {difference}. To replace it, pass {OVERWRITE}; "
            "to keep it, choose another path."
        )
    # The markers go first, since they promise chunks; the intent last, since it guards the rest.
    folder.remove(MARKERS)
    discard(folder, "result")
    clear_work(folder)
    return {}


def _compute(
    claim: Claim, contents: ResultContents, finished: dict[str, Any], progress: Progress | None
) -> None:
    for rows in contents.rows:
        for name, metadata in rows.arrays.items():
            write_metadata(claim.folder, name, metadata)
    units = list(missing_units(contents, finished))
    done = set(claim.folder.entries(MARKERS))
    due = [unit for unit in units if unit.marker not in done]
    n_done = count(len(units) - len(due))

    def report(*_: object) -> None:
        if progress:
            progress(_STAGE, next(n_done), len(units))

    report()
    run_batches(batches(claim, contents, due), report)


def _finish(claim: Claim, contents: ResultContents) -> None:
    folder = claim.folder
    claim.check()
    names = [*contents.small, *(name for rows in contents.rows for name in rows.arrays)]
    remove_arrays(folder, but=names)
    for name, variable in contents.small.items():
        write_whole(folder, name, variable)
    write_ledger(folder, contents.ledger)
    mark_finished(folder, "result", names, contents.attrs)
    clear_work(folder)
