"""Taking subjects out of a stored result, with all that only they had."""

import json
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.frame_time import MAX_LISTED_FRAMES
from xcadence._model.progress import Progress
from xcadence._model.result import UNLABELLED, activity_attrs
from xcadence._store.arrays import GENERAL, chunk_key, coordinates_attr, fill_value
from xcadence._store.coordinates import empty_coordinates
from xcadence._store.folder import Folder
from xcadence._store.format1 import INTENT, NEW
from xcadence._store.lock import Claim
from xcadence._store.results.changes import RowPair, rearrange, row_pairs, stale_markers
from xcadence._store.results.contents import small_arrays, sources_of
from xcadence._store.results.ledger import UNKNOWN, Index, ResultLedger, Rows
from xcadence._store.results.reading import open_labels, read_chunk
from xcadence._store.root import Root
from xcadence._store.scheduling import run_each
from xcadence._store.transaction import Transaction, array_names, clear_work

_STAGE = "Removing subjects"
_ACTIVITY = "activity"


def remove_from_result(
    claim: Claim, root: Root, old: ResultLedger, leaving: Collection[str], progress: Progress | None
) -> None:
    """Remove some, but not all, of the subjects of a claimed store."""
    folder = claim.folder
    if root.is_finished:
        clear_work(folder)
    transaction = Transaction(claim, "result")
    subjects = [row for row, name in enumerate(old.subjects) if name not in leaving]
    locations = _locations_to_keep(folder, old, subjects)
    if root.is_finished:
        new, new_root = _stage_finished(transaction, root, old, subjects, locations, progress)
    else:
        new, new_root = _without_labels(_select(old, subjects, locations)), None
    kept = _pairs(old, new)
    staying = rearrange(transaction, old, new, kept)
    transaction.remove(*(name for name in array_names(folder) if name not in staying), INTENT)
    transaction.remove(*stale_markers(folder, new, kept))
    known = dict(zip(old.subjects, old.coordinates, strict=True))
    transaction.commit(new.to_json(), new_root, leaving={name: known[name] for name in leaving})


def _stage_finished(
    transaction: Transaction,
    root: Root,
    old: ResultLedger,
    subjects: list[int],
    locations: list[int],
    progress: Progress | None,
) -> tuple[ResultLedger, Root]:
    """Write all that a finished store needs anew for the subjects and locations that stay."""
    claim, new = transaction.claim, _select(old, subjects, locations)
    labels = open_labels(claim.folder, root, old)[0].isel(subject=subjects, location=locations)
    is_shorter = _n_frames(new) < _n_frames(old)
    if is_shorter:
        new, labels = _shortened(new), labels.isel(time=slice(_n_frames(new)))
    codes = _codes_in_use(claim, root, old, subjects, progress)
    if "subject" in new.rows and (is_shorter or codes is not None):
        rewrite = partial(_rewrite_row, claim, new.rows["subject"], new.chunk_frames, codes)
        run_each(rewrite, list(enumerate(subjects)), _STAGE, progress, are_quick=True)
    if codes is not None:
        # The next write compares the activities by their labels, and fills the tokens in again.
        new.rows["subject"].tokens[...] = UNKNOWN
    new_root = _relabel(transaction, root, new, labels, codes)
    parameters = {name: value for name, value in new_root.attrs.items() if name != "sources"}
    return replace(new, parameters=parameters), new_root


def _pairs(old: ResultLedger, new: ResultLedger) -> list[RowPair]:
    """Return the rows that stay, less those that can have neither frames nor markers."""
    return [
        pair
        for pair in row_pairs(old, new)
        if new.rows[pair.kind].tokens[pair.new] or new.rows[pair.kind].n_written[pair.new]
    ]


def _select(ledger: ResultLedger, subjects: list[int], locations: list[int]) -> ResultLedger:
    return replace(
        ledger,
        subjects=[ledger.subjects[row] for row in subjects],
        locations=[ledger.locations[column] for column in locations],
        checksums=[ledger.checksums[row] for row in subjects],
        clocks=[ledger.clocks[row] for row in subjects],
        coordinates=[ledger.coordinates[row] for row in subjects],
        rows={kind: rows.select(subjects, locations) for kind, rows in ledger.rows.items()},
    )


def _locations_to_keep(folder: Folder, ledger: ResultLedger, subjects: list[int]) -> list[int]:
    """Return the positions of the locations at which one of these subjects has any data."""
    columns = list(range(len(ledger.locations)))
    if "location" not in ledger.rows:
        return columns
    in_use = [k for k in columns if any(_has_data(folder, ledger, (row, k)) for row in subjects)]
    return in_use or columns[:1]


def _has_data(folder: Folder, ledger: ResultLedger, index: Index) -> bool:
    """Look at a sensor's values, since a result without ``duration`` stores its padding too."""
    rows = ledger.rows["location"]
    if rows.n_written[index] < rows.stops[index] or 0 < rows.stops[index] < _n_frames(ledger):
        return True
    for name, dtype in rows.dtypes.items():
        for chunk in _chunks(folder, rows, ledger.chunk_frames, index, name):
            if not np.array_equal(chunk, np.full_like(chunk, fill_value(dtype)), equal_nan=True):
                return True
    return False


def _chunks(
    folder: Folder, rows: Rows, length: int, index: Index, name: str
) -> Iterator[NDArray[Any]]:
    """Yield the stored chunks of one variable of a row."""
    for number in range(-(-int(rows.stops[index]) // length)):
        if number not in rows.empty.get(index, ()):
            yield read_chunk(folder, chunk_key(name, (*index, number)), rows.dtypes[name], length)


def _n_frames(ledger: ResultLedger) -> int:
    """Return the frames that the longest sensor needs."""
    rows = ledger.rows.get("location")
    return max(int(rows.stops.max()), 1) if rows else 0


def _shortened(ledger: ResultLedger) -> ResultLedger:
    """End the frames, and with them the rows of subjects, where the longest sensor ends."""
    n_frames, rows = _n_frames(ledger), dict(ledger.rows)
    if own := rows.get("subject"):
        stops = np.minimum(own.stops, n_frames)
        rows["subject"] = replace(own, stops=stops, n_written=stops)
    first_number = ledger.first_number if n_frames > MAX_LISTED_FRAMES else None
    return replace(ledger, rows=rows, first_number=first_number)


def _without_labels(ledger: ResultLedger) -> ResultLedger:
    """Drop the activities of an unfinished store. They are quickly written again."""
    rows = dict(ledger.rows)
    if own := rows.get("subject"):
        tokens = np.full_like(own.tokens, UNKNOWN)
        rows["subject"] = replace(own, tokens=tokens, n_written=np.zeros_like(own.stops))
    parameters = {name: value for name, value in ledger.parameters.items() if name != "gait"}
    return replace(ledger, rows=rows, parameters=parameters)


def _codes_in_use(
    claim: Claim, root: Root, ledger: ResultLedger, subjects: list[int], progress: Progress | None
) -> list[int] | None:
    """Return the codes of activity that these subjects have, or ``None`` if that is all of them."""
    rows = ledger.rows.get("subject")
    if rows is None or _ACTIVITY not in rows.dtypes:
        return None
    labels = root.arrays[_ACTIVITY]["attributes"].get("labels")
    if not labels or labels[0] != UNLABELLED:
        return None
    scan = partial(_codes_of_row, claim.folder, rows, ledger.chunk_frames)
    codes = sorted({0}.union(*run_each(scan, subjects, _STAGE, progress, are_quick=True)))
    return codes if len(codes) < len(labels) else None


def _codes_of_row(folder: Folder, rows: Rows, length: int, row: int) -> set[int]:
    chunks = _chunks(folder, rows, length, (row,), _ACTIVITY)
    return {int(code) for chunk in chunks for code in np.flatnonzero(np.bincount(chunk))}


def _rewrite_row(
    claim: Claim, rows: Rows, length: int, codes: list[int] | None, positions: tuple[int, int]
) -> None:
    """Write a subject's row among a transaction's new files, cut to its end and with new codes."""
    row, old_row = positions
    stop = int(rows.stops[row])
    for name, dtype in rows.dtypes.items():
        for number, start in enumerate(range(0, stop, length)):
            stored = read_chunk(claim.folder, chunk_key(name, (old_row, number)), dtype, length)
            values: NDArray[Any] = np.full(length, fill_value(dtype))
            values[: stop - start] = stored[: stop - start]
            if name == _ACTIVITY and codes is not None:
                values[:] = np.searchsorted(codes, values)
            claim.check()
            claim.folder.write(f"{NEW}/{chunk_key(name, (row, number))}", GENERAL.encode(values))


def _relabel(
    transaction: Transaction,
    root: Root,
    ledger: ResultLedger,
    labels: xr.Dataset,
    codes: list[int] | None,
) -> Root:
    """Write the small variables and all metadata for the subjects that stay. Return the root."""
    labels = labels.drop_vars(empty_coordinates(labels))
    arrays, attrs = small_arrays(labels), dict(root.attrs)
    for name in (name for rows in ledger.rows.values() for name in rows.dtypes):
        metadata, dims = root.arrays[name], root.arrays[name]["dimension_names"]
        own = metadata["attributes"] | coordinates_attr(labels.coords.variables, dims)
        if name == _ACTIVITY and codes is not None:
            own |= activity_attrs([own["labels"][code] for code in codes[1:]])
            if "gait" in attrs:
                attrs["gait"] = [label for label in attrs["gait"] if label in own["labels"]]
        shape = [labels.sizes[dim] for dim in dims]
        arrays.describe(name, metadata | {"shape": shape, "attributes": own})
    if "sources" in attrs:
        attrs["sources"] = json.dumps(sources_of(ledger.subjects, attrs))
    transaction.write(arrays.files)
    return replace(root, attrs=attrs, arrays=arrays.metadata)
