"""Deciding whether a result continues the one in a store, and which of its units are missing."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from xcadence._model.lineage import make_token
from xcadence._store.results.rows import ResultContents
from xcadence._store.results.units import Unit


def first_difference(old: dict[str, Any], new: dict[str, Any]) -> str | None:
    """Say why one ledger cannot continue another, or return ``None`` if it only adds to it."""
    before, now = old["parameters"], new["parameters"]
    for name in sorted(before.keys() | now.keys()):
        if make_token(before.get(name)) != make_token(now.get(name)):
            return f"it was made with {name}={before.get(name)!r:.80}, not {now.get(name)!r:.80}"
    if old["variables"] != new["variables"]:
        names = sorted(old["variables"].keys() | new["variables"].keys())
        names = [name for name in names if old["variables"].get(name) != new["variables"].get(name)]
        return f"it differs in the presence or type of {', '.join(names)}"
    if old["frames"] != new["frames"]:
        return "its frames are at other times"
    for dim in ("subjects", "locations"):
        if old[dim] != new[dim][: len(old[dim])]:
            return f"its {dim} are not the first of this result's, in the same order"
    has_grown = [
        set(before) < set(now)
        for before, now in zip(old["checksums"], new["checksums"], strict=False)
    ]
    has_additions = any(has_grown) or len(new["subjects"]) > len(old["subjects"])
    for kind, rows in old["rows"].items():
        tokens, stops = np.array(rows["tokens"]), np.array(rows["stops"])
        corner = tuple(map(slice, tokens.shape))
        later = {name: np.array(values)[corner] for name, values in new["rows"][kind].items()}
        is_changed = ((tokens != later["tokens"]) & (stops > 0)) | (later["stops"] < stops)
        # A new subject can bring new labels, which renumber everyone's activities.
        if kind == "subject" and has_additions:
            continue
        for row, *_ in np.argwhere(is_changed):
            if not has_grown[row]:
                return f"the input of subject {old['subjects'][row]!r} has changed since"
    return None


def missing_units(contents: ResultContents, finished: dict[str, Any]) -> Iterator[Unit]:
    """Yield the units that are not among the rows which a ledger lists as finished."""
    length = contents.chunk_frames
    for number, rows in enumerate(contents.rows):
        old = finished.get("rows", {}).get(rows.dims[-2], {"tokens": [], "stops": []})
        old_tokens, old_stops = np.array(old["tokens"], object), np.array(old["stops"], int)
        for index in np.ndindex(rows.stops.shape):
            stop, token, n_valid, n_stale = int(rows.stops[index]), str(rows.tokens[index]), 0, 0
            if old_stops.size and all(np.less(index, old_stops.shape)):
                n_stale = int(old_stops[index])
                n_valid = n_stale if old_tokens[index] == token else 0
            if n_valid == stop == n_stale:
                continue
            for start in range(n_valid - n_valid % length, max(stop, n_stale), length):
                yield Unit(number, index, range(start, min(start + length, stop)), token)
