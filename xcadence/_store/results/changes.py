"""Comparing a result with a store: which stored rows it can keep, and what else differs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xcadence._model.lineage import make_token
from xcadence._model.wording import some_of
from xcadence._store.arrays import chunk_key
from xcadence._store.folder import Folder
from xcadence._store.format1 import MARKERS
from xcadence._store.results.ledger import Index, ResultLedger, RowKind
from xcadence._store.transaction import Transaction

#: Attributes that may differ while every stored number stays. The labels of gait are the whole
#: cohort's, and a row's token covers both its own intervals and the revision of the numerics.
_INCIDENTAL = ("gait", "xcadence_version")
#: How the checksum of a folder begins. After a slash, it ends with the number of its files.
_FOLDER_CHECKSUM = "xxh3-128-sum:"


@dataclass(frozen=True)
class RowPair:
    """A row of a result, and the stored row of the same names."""

    kind: RowKind
    old: Index
    new: Index


def differences(old: ResultLedger, new: ResultLedger) -> list[str]:
    """Say how a result differs from a stored one, other than in its values and by adding to it."""
    found = []
    before, now = old.parameters, new.parameters
    for name in sorted({*before, *now} - set(_INCIDENTAL)):
        if make_token(before.get(name)) != make_token(now.get(name)):
            found.append(
                f"it was made with {name}={before.get(name)!r:.80}, not {now.get(name)!r:.80}"
            )
    if names := sorted({name for name, *_ in _variables(old) ^ _variables(new)}):
        found.append(f"it differs in the presence or type of {', '.join(names)}")
    if not _have_same_frames(old, new):
        found.append("its frames are at other times")
    for dim, stored, given in (
        ("subjects", old.subjects, set(new.subjects)),
        ("locations", old.locations, set(new.locations)),
    ):
        if lacking := [repr(name) for name in stored if name not in given]:
            found.append(f"its {dim} include {some_of(lacking)}, which this result lacks")
    clocks, grown = dict(zip(new.subjects, new.clocks, strict=True)), grown_subjects(old, new)
    moved = [
        f"the clock of subject {subject!r} has changed from {clock} to {clocks[subject]}"
        for subject, clock in zip(old.subjects, old.clocks, strict=True)
        if clock and subject not in grown and clocks.get(subject, clock) != clock
    ]
    if len(moved) > 1:
        moved[0] += f", as have those of {len(moved) - 1:,} more"
    return found + moved[:1]


def _variables(ledger: ResultLedger) -> set[tuple[str, str, str]]:
    return {(*each, kind) for kind, rows in ledger.rows.items() for each in rows.dtypes.items()}


def _have_same_frames(old: ResultLedger, new: ResultLedger) -> bool:
    # A result of one frame has only one time.
    times = zip(old.first_ns, new.first_ns, strict=False)
    return old.chunk_frames == new.chunk_frames and all(before == now for before, now in times)


def grown_subjects(old: ResultLedger, new: ResultLedger) -> set[str]:
    """Return the subjects who have only gained files. Their rows may change without asking."""
    given = dict(zip(new.subjects, new.checksums, strict=True))
    grown = set()
    for subject, stored in zip(old.subjects, old.checksums, strict=True):
        gained, lost = (
            set(given.get(subject, ())) - set(stored),
            set(stored) - set(given.get(subject, ())),
        )
        n_files = sorted(map(_n_files_of_folder, gained), reverse=True)
        n_before = sorted(map(_n_files_of_folder, lost), reverse=True)
        # A checksum may go only if it is a folder's, and a larger folder has come.
        are_larger = all(0 < before < now for before, now in zip(n_before, n_files, strict=False))
        if gained and len(lost) <= len(gained) and are_larger:
            grown.add(subject)
    return grown


def _n_files_of_folder(checksum: str) -> int:
    return int(checksum.rpartition("/")[2]) if checksum.startswith(_FOLDER_CHECKSUM) else 0


def row_pairs(old: ResultLedger, new: ResultLedger) -> Iterator[RowPair]:
    """Match rows by name, where the stored ones have the same variables and frames."""
    for kind, rows in new.rows.items():
        if (
            kind in old.rows
            and old.rows[kind].dtypes == rows.dtypes
            and _have_same_frames(old, new)
        ):
            stored = old.indices(kind)
            for names, index in new.indices(kind).items():
                if names in stored:
                    yield RowPair(kind, stored[names], index)


def has_same_token(old: ResultLedger, new: ResultLedger, pair: RowPair) -> bool:
    """Tell whether a row is known to come from the same input as the stored one."""
    token = new.rows[pair.kind].tokens[pair.new]
    return bool(token and token == old.rows[pair.kind].tokens[pair.old])


def has_same_gaps(old: ResultLedger, new: ResultLedger, pair: RowPair) -> bool:
    """Tell whether a row leaves out the same chunks as the stored one."""
    return old.rows[pair.kind].empty.get(pair.old) == new.rows[pair.kind].empty.get(pair.new)


def with_kept_rows(old: ResultLedger, new: ResultLedger, kept: list[RowPair]) -> ResultLedger:
    """Return the new ledger, with what the store holds of these rows counted as written."""
    n_written = {kind: np.zeros_like(rows.stops) for kind, rows in new.rows.items()}
    for pair in kept:
        held, stop = old.rows[pair.kind].n_written[pair.old], new.rows[pair.kind].stops[pair.new]
        # A chunk that reaches past the row's new end is written again, without those frames.
        n_written[pair.kind][pair.new] = held if held <= stop else stop - stop % new.chunk_frames
    rows = {kind: replace(each, n_written=n_written[kind]) for kind, each in new.rows.items()}
    return replace(new, rows=rows)


def rearrange(
    transaction: Transaction, old: ResultLedger, new: ResultLedger, kept: list[RowPair]
) -> set[str]:
    """Move the kept rows to their new positions, and remove all others.

    Returns the arrays that still hold chunks afterwards. The caller removes the rest.
    """
    targets = {(pair.kind, pair.old): pair.new for pair in kept}
    kinds = {pair.kind for pair in kept}
    for kind in sorted(kinds):
        rows, length = old.rows[kind], old.chunk_frames
        for index in np.ndindex(rows.stops.shape):
            n_chunks, target = -(-int(rows.stops[index]) // length), targets.get((kind, index))
            for name in rows.dtypes if n_chunks else ():
                if target is None:
                    transaction.remove(chunk_key(name, index))
                    continue
                surplus = range(-(-int(new.rows[kind].stops[target]) // length), n_chunks)
                transaction.remove(*(chunk_key(name, (*index, number)) for number in surplus))
                if target != index:
                    transaction.relocate(chunk_key(name, index), chunk_key(name, target))
    return {name for kind in kinds for name in old.rows[kind].dtypes}


def stale_markers(folder: Folder, ledger: ResultLedger, kept: list[RowPair]) -> list[str]:
    """Return the keys of the markers whose chunks do not stay, or will be replaced."""
    if not kept:
        return [MARKERS]
    markers: set[Any] = set(folder.entries(MARKERS))
    if markers:
        rows = {(pair.kind, pair.new) for pair in kept}
        units = (unit for of_row in ledger.unwritten_units() for unit in of_row)
        markers -= {unit.marker for unit in units if (unit.kind, unit.index) in rows}
    return [f"{MARKERS}/{name}" for name in sorted(markers)]
