"""Opening a store of either kind."""

from typing import Any

from xcadence._model.errors import InputError
from xcadence._store.folder import Folder, PathOrUrl, StorageOptions, open_folder
from xcadence._store.format import StoreKind, read_ledger, read_root, require_root
from xcadence._store.recordings.ledger import Ledger
from xcadence._store.recordings.reading import open_recordings
from xcadence._store.results.reading import open_result


def open_store(store: PathOrUrl | Folder, *, storage_options: StorageOptions = None) -> Any:
    """Open a store lazily. An unfinished one is refused.

    Parameters
    ----------
    store : path or URL
        A store made by `ingest` or `write`, on a disk or anywhere that fsspec reaches.
    storage_options : mapping, optional
        Passed to fsspec, such as the ``endpoint_url`` of S3-compatible storage.

    Returns
    -------
    xarray.DataArray, shape (subject, location, 3, time), or xarray.Dataset
        The recording or the result that it holds.

    Examples
    --------
    >>> import xcadence as xc
    >>> _ = xc.ingest(xc.simulate("1min", subjects=2)[0], "simulated.zarr")
    >>> dict(xc.open_store("simulated.zarr").sizes)
    {'subject': 2, 'location': 1, 'axis': 3, 'time': 6000}
    """
    folder = open_folder(store, storage_options)
    root = require_root(folder)
    if root.state != "finished":
        call = "xc.ingest" if root.kind == "recordings" else "xc.write"
        raise InputError(
            f"{folder.url} is unfinished: it is being written, or its writer was stopped. "
            f"To finish it, run the same command or {call} call again."
        )
    ledger = read_ledger(folder)
    if root.kind == "result":
        return open_result(folder, root, ledger)
    return open_recordings(folder, root, Ledger.from_json(ledger))


def store_kind(store: PathOrUrl | Folder) -> StoreKind | None:
    """Return "recordings" or "result" for a store, finished or not, and otherwise ``None``."""
    root = read_root(open_folder(store))
    return root.kind if root else None
