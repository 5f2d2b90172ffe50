"""What a run saves beside its stores, so that its tables can be made again without its input."""

import hashlib
import json
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from xcadence._model import run_files
from xcadence._model.errors import InputError
from xcadence._model.names import clean_name
from xcadence._run.intake import read_recordings_url
from xcadence._store.folder import Folder
from xcadence._summaries.rules import Rules

_FORMAT_VERSION = 1
#: A row of a diary, with the columns of `read_diary` as text.
DiaryRow = dict[str, str]


class LeftOutFile(NamedTuple):
    """A file that had no part in a run. Its folders may say who someone is, and are not kept."""

    name: str
    #: Why it cannot be read; empty if it only missed the pattern.
    reason: str
    #: Its subject and its participant, if a manifest or the pattern named them.
    owners: tuple[str, ...] = ()

    def belongs_to(self, people: Collection[str]) -> bool:
        """Tell whether it is one of these people's, by its owners or else by its name."""
        if self.owners:
            return any(owner in people for owner in self.owners)
        alone = (rf"(?<![^\W_]){re.escape(name)}(?![^\W_])" for name in people)
        return any(re.search(name, self.name, re.IGNORECASE) for name in alone)


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """All that decides the tables and the report, apart from the stores."""

    rules: Rules = field(default_factory=Rules)
    steps: bool = False
    combine: bool = False
    diary: tuple[DiaryRow, ...] = ()
    #: The wear starts and ends that manifests gave, as the rows of a diary.
    wear_periods: tuple[DiaryRow, ...] = ()
    #: The store that the run was given, if it did not make its own.
    recordings_url: str | None = None
    left_out: tuple[LeftOutFile, ...] = ()
    #: The subject and the location of each stored sensor that has lost files from the input.
    gone: tuple[tuple[str, str], ...] = ()
    #: Notices for the report that name nobody.
    remarks: tuple[str, ...] = ()
    #: A `fingerprint` of each file of the subjects that were removed.
    removed: tuple[str, ...] = ()
    #: While a removal is under way, the subjects that each name which it was given stands for.
    removing: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Folder) -> Self:
        """Return the settings of the last run in a folder, or the defaults if there was none."""
        content = folder.read(run_files.SETTINGS)
        if content is None:
            return cls._of_first_release(folder)
        try:
            return cls._from_json(json.loads(content))
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"The output's {run_files.SETTINGS} is damaged, or is from a newer xcadence. "
                "Upgrade, or delete that file and give the whole run again."
            ) from None

    def write(self, folder: Folder) -> None:
        """Save the settings. The keys are written out here, so that fields can be renamed."""
        content = {
            "format": _FORMAT_VERSION,
            "min_wear_hours": float(self.rules.min_wear_hours),
            "min_valid_days": int(self.rules.min_valid_days),
            "min_confidence": self.rules.min_confidence and float(self.rules.min_confidence),
            "days": self.rules.days and [int(day) for day in self.rules.days],
            "steps": self.steps,
            "combine": self.combine,
            "recordings": self.recordings_url,
            "diary": self.diary,
            "wear_periods": self.wear_periods,
            "left_out": self.left_out,
            "gone": self.gone,
            "remarks": self.remarks,
            "removed": self.removed,
            "removing": self.removing,
        }
        folder.write(run_files.SETTINGS, json.dumps(content, indent=1).encode())

    def without(self, people: Collection[str]) -> Self:
        """Forget all that is said of these subjects and participants."""

        def others(rows: tuple[DiaryRow, ...]) -> tuple[DiaryRow, ...]:
            return tuple(row for row in rows if row["subject"] not in people)

        return replace(
            self,
            diary=others(self.diary),
            wear_periods=others(self.wear_periods),
            left_out=tuple(file for file in self.left_out if not file.belongs_to(people)),
            gone=tuple(sensor for sensor in self.gone if sensor[0] not in people),
        )

    @classmethod
    def _from_json(cls, said: dict[str, Any]) -> Self:
        if said["format"] != _FORMAT_VERSION:
            raise ValueError(said["format"])
        rules = Rules(
            min_wear_hours=said["min_wear_hours"],
            min_valid_days=said["min_valid_days"],
            min_confidence=said["min_confidence"],
            days=said["days"] and tuple(said["days"]),
        )
        return cls(
            rules=rules,
            steps=said["steps"],
            combine=said["combine"],
            recordings_url=said["recordings"],
            diary=tuple(said["diary"]),
            wear_periods=tuple(said["wear_periods"]),
            left_out=tuple(
                LeftOutFile(name, reason, tuple(owners))
                for name, reason, owners in said["left_out"]
            ),
            gone=tuple(map(tuple, said["gone"])),
            remarks=tuple(said["remarks"]),
            removed=tuple(said["removed"]),
            removing=said["removing"],
        )

    @classmethod
    def _of_first_release(cls, folder: Folder) -> Self:
        """The first release saved no settings, but its report lists its one option for tables."""
        page = folder.read(run_files.REPORT) or b""
        found = re.search(rb"<dt>min_wear_hours</dt><dd>([\d.e-]+)</dd>", page)
        rules = Rules(min_wear_hours=float(found[1])) if found else Rules()
        return cls(rules=rules, recordings_url=read_recordings_url(folder))


def fingerprint(subject: str, checksum: str) -> str:
    """Mark a removed subject's file in a way that only someone who has the file can recognise.

    The subject is a part of it, so that the same file is welcome under a corrected name.
    """
    return hashlib.sha256(f"{clean_name(subject)}\n{checksum}".encode()).hexdigest()[:32]
