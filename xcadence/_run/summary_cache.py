"""Keep each subject's summary, so that a run reads the frames only of those who have changed.

A file is named by a hash of all that its summary depends on, the package's own code included. It is
therefore never stale, and it needs no format that a later release could read.
"""

import base64
import json
from collections.abc import Collection
from dataclasses import asdict, fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import xxhash
from numcodecs import Zstd

from xcadence._model.lineage import make_token, subject_tokens
from xcadence._store.arrays import with_checksum, without_checksum
from xcadence._store.folder import Folder
from xcadence._summaries.activity import labelled_activities
from xcadence._summaries.moments import Moments
from xcadence._summaries.rules import Rules
from xcadence._summaries.subject import Subject, subjects_of
from xcadence._summaries.subject_summary import (
    SUBJECT_VARIABLES,
    SensorDays,
    SensorFigures,
    SubjectSummary,
)
from xcadence._summaries.time_of_day import TimeOfDay
from xcadence._summaries.typical_bout import TypicalBout
from xcadence._version import __version__

#: These attributes describe the whole cohort. What they mean for one subject is in that subject's
#: tokens and in `Subject.has_sensor`.
_OF_THE_COHORT = ("sources", "diary")
#: The only types that a file can make, since a folder from someone else must not run code.
_TYPES = {
    kind.__name__: kind
    for kind in (SubjectSummary, SensorFigures, SensorDays, TimeOfDay, TypicalBout, Moments)
}


class SummaryFolder:
    """A folder of subjects' summaries, for the length of one run."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._found = set(folder.entries())
        self._used: set[str] = set()

    def __contains__(self, key: str) -> bool:
        return key in self._found

    def keys_for(
        self, result: xr.Dataset, rules: Rules, tables: Collection[str]
    ) -> list[str] | None:
        """Name each subject's summary, if a validated result's lineage vouches for it."""
        tokens = subject_tokens(
            {name: result[name].data for name in SUBJECT_VARIABLES if name in result}
        )
        if tokens is None:
            return None
        attrs = {name: value for name, value in result.attrs.items() if name not in _OF_THE_COHORT}
        shared = make_token(
            _code_digest(), asdict(rules), sorted(tables), attrs, labelled_activities(result)
        )
        return [
            make_token(shared, token, _description(subject))
            for token, subject in zip(tokens, subjects_of(result), strict=True)
        ]

    def read(self, key: str) -> SubjectSummary | None:
        """Return a summary, or ``None`` if its file is lost or damaged."""
        self._used.add(key)
        try:
            text = bytes(Zstd().decode(without_checksum(self._folder.read(key) or b"")))
            summary: SubjectSummary = json.loads(text, object_hook=_from_json)
        except ValueError:
            return None
        return summary

    def write(self, key: str, summary: SubjectSummary) -> None:
        """Keep a summary for later runs."""
        self._used.add(key)
        text = json.dumps(summary, default=_to_json, separators=(",", ":"))
        self._folder.write(key, with_checksum(Zstd(level=1).encode(text.encode())))

    def remove_unused(self) -> None:
        """Remove the summaries that this run has had no use for."""
        self._folder.for_each(self._folder.remove, sorted(self._found - self._used))
        self._folder.sweep(deep=False)


def _description(subject: Subject) -> dict[str, Any]:
    """Return all that is known of a subject, but for how much padding follows their frames."""
    return vars(subject) | {
        "times": (subject.times.first_ns, subject.hop_seconds),
        # A zone's rules can be revised, which moves the starts of its days.
        "clock": (subject.clock.zero_ns, str(subject.clock.zone), subject.calendar.starts_ns),
        "calendar": None,
        "n_frames": None,
    }


@cache
def _code_digest() -> str:
    digest = xxhash.xxh3_128(__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _to_json(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray):
        own = {field.name: getattr(value, field.name) for field in fields(value)}
        return {"$type": type(value).__name__, **own}
    if value.dtype == object:
        return {"$objects": value.tolist()}
    return {"$array": [base64.b64encode(value.tobytes()).decode(), value.dtype.str, value.shape]}


def _from_json(content: dict[str, Any]) -> Any:
    if "$type" in content:
        return _TYPES[content.pop("$type")](**content)
    if "$objects" in content:
        return np.array(content["$objects"], object)
    if "$array" in content:
        text, dtype, shape = content["$array"]
        return np.frombuffer(base64.b64decode(text), dtype).reshape(shape)
    return content
