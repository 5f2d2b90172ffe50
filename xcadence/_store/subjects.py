"""Who is in a store of either kind, and taking them out of it."""

import json
from collections.abc import Collection

import pandas as pd

from xcadence._model.progress import Progress
from xcadence._model.provenance import SourceJson
from xcadence._store.folder import Folder, PathOrUrl, open_folder
from xcadence._store.format1 import (
    INTENT,
    JOURNAL,
    LEDGER_FILE,
    METADATA,
    NEW,
    PUBLICATION,
    RECEIPTS,
    JournalJson,
    ReceiptJson,
    RecordingsIntentJson,
    SubjectCoordinates,
)
from xcadence._store.lock import Claim
from xcadence._store.recordings.ledger import RecordingsLedger
from xcadence._store.recordings.publishing import current_ledger, publish, read_publication
from xcadence._store.results.ledger import ResultLedger, read_result_ledger
from xcadence._store.results.removal import remove_from_result
from xcadence._store.root import Root, read_ledger, read_root, require_root
from xcadence._store.transaction import clear_work, discard, writing


def stored_subjects(store: PathOrUrl | Folder) -> dict[str, SubjectCoordinates]:
    """Return everyone of whom a store has any trace, each with their further coordinates.

    That includes those whom a stopped writer was adding or removing.
    """
    folder = open_folder(store)
    if (root := read_root(folder)) is None:
        return {}
    found: dict[str, SubjectCoordinates] = {}
    for key in (LEDGER_FILE, f"{NEW}/{LEDGER_FILE}"):
        if (group := folder.read_json(key)) and root.kind == "result":
            result = ResultLedger.from_json(group["attributes"])
            found |= zip(result.subjects, result.coordinates, strict=True)
        elif group:
            for each in group["attributes"]["subjects"]:
                found[each["subject"]] = each.get("coordinates", {})
    journal: JournalJson | None = folder.read_json(JOURNAL)
    found |= journal["leaving"] if journal else {}
    return found | {name: {} for name in _subjects_in_work(folder, root) if name not in found}


def _subjects_in_work(folder: Folder, root: Root) -> list[str]:
    if root.kind == "result":
        return list((folder.read_json(INTENT) or {}).get("subjects", []))
    intent: RecordingsIntentJson | None = folder.read_json(INTENT)
    names = [subject for subject, *_ in intent["shares"]] if intent else []
    if publication := read_publication(folder.read_json(PUBLICATION)):
        names += [each["subject"] for each in publication["ledger"]["subjects"]]
    for name in folder.entries(RECEIPTS):
        receipts: list[ReceiptJson] = folder.read_json(f"{RECEIPTS}/{name}") or []
        names += [receipt["sensor"]["subject"] for receipt in receipts]
    return names


def stored_sources(store: PathOrUrl | Folder) -> pd.DataFrame:
    """Tabulate the files that a store was made from, with a row for each file and sensor."""
    folder = open_folder(store)
    root = read_root(folder)
    records = json.loads(root.attrs.get("sources", "[]")) if root else []
    if root and root.kind == "recordings" and (content := read_ledger(folder, root)):
        records = RecordingsLedger.from_json(content).sources()
    return pd.DataFrame(records, columns=list(SourceJson.__annotations__))


def remove_subjects(
    store: PathOrUrl | Folder, subjects: Collection[str], *, progress: Progress | None = None
) -> list[str]:
    """Remove subjects from a store, finished or not, and return those of them that were in it.

    Nothing of them stays: no values, names or files, nor locations, activities or a length of time
    that only they had. With the last subject, the store itself goes.
    """
    folder = open_folder(store)
    if (root := read_root(folder)) is None:
        return []
    known = stored_subjects(folder)
    with writing(folder, root.kind) as claim:
        remove = _remove_recordings if root.kind == "recordings" else _remove_results
        if remove(claim, set(subjects), progress):
            discard(claim.folder, root.kind)
            claim.folder.remove(METADATA)
    return [name for name in dict.fromkeys(subjects) if name in known]


def _remove_recordings(claim: Claim, names: set[str], progress: Progress | None) -> bool:
    """Remove subjects from recordings, unless nobody would be left. Return whether that is so."""
    # What a stopped ingest has staged does not say whose it is until it is complete.
    old = current_ledger(claim, progress)
    clear_work(claim.folder)
    if old is None:
        return True
    leaving = {name: old.coordinates.get(name, {}) for name in old.clocks if name in names}
    new = old.copy()
    new.remove([sensor for sensor in old.sensors if sensor[0] in leaving])
    if leaving and new.sensors:
        publish(claim, old, new, [], progress, leaving=leaving)
    return not new.sensors


def _remove_results(claim: Claim, names: set[str], progress: Progress | None) -> bool:
    """The same for a result."""
    root = require_root(claim.folder)
    old = read_result_ledger(claim.folder, root)
    if old is None or names.issuperset(old.subjects):
        return True
    if leaving := names.intersection(old.subjects):
        remove_from_result(claim, root, old, leaving, progress)
    else:
        # A writer that was killed before its transaction was decided may have left their names.
        claim.folder.remove(NEW)
    return False
