"""What a command was told about its files, and what it says of those that it could not read."""

import inspect
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import pandas as pd

from xcadence._cli import console
from xcadence._model.errors import InputError
from xcadence._model.wording import count_of, some_of
from xcadence._readers.base import ReadOptions
from xcadence._readers.labels.annotations import read_annotations
from xcadence._study import Study, plan_study

_MAX_SKIPPED_SHOWN = 5


@dataclass(frozen=True)
class Reading:
    """How to name and read the input files."""

    pattern: str | None
    subject: str | None
    location: str | None
    options: ReadOptions

    @classmethod
    def of(cls, parameters: Mapping[str, Any]) -> Self:
        """Pick these options from a command's parameters, which have the same names."""
        given = {field.name: parameters.get(field.name) for field in fields(ReadOptions)}
        if given["axis_columns"] is not None:
            given["axis_columns"] = [name.strip() for name in given["axis_columns"].split(",")]
        pattern, subject, location = map(parameters.get, ("pattern", "subject", "location"))
        return cls(pattern, subject, location, ReadOptions(**given))

    def plan(self, inputs: Sequence[str]) -> Study:
        """Find the recordings among the inputs, and mention what else was there."""
        with console.progress() as progress:
            study = plan_study(
                list(inputs),
                pattern=self.pattern,
                subject=self.subject,
                location=self.location,
                options=self.options,
                progress=progress,
            )
        for path, reason in study.skipped[:_MAX_SKIPPED_SHOWN]:
            console.tell(f"Skipped {_with_name(path, reason)}")
        if more := study.skipped[_MAX_SKIPPED_SHOWN:]:
            console.tell(f"Skipped {len(more):,} more: {some_of([path.name for path, _ in more])}")
        return study

    def refuse_for_store(self) -> None:
        """Refuse the options that a store would ignore."""
        given = vars(self.options) | vars(self) | {"options": None, "timezone": None}
        if names := [name for name, value in given.items() if value is not None]:
            raise InputError(
                f"Got --{names[0].replace('_', '-')}, but the input is a store, whose files are "
                "already read. Drop it, or give it to `xcadence ingest` with the files."
            )


def read_labels(path: Path | None, settings: Sequence[str]) -> pd.DataFrame | None:
    """Read the file of ``--annotations``, with the options of ``--annotations-option``."""
    known = list(inspect.signature(read_annotations).parameters)[1:]
    options: dict[str, Any] = {}
    for setting in settings:
        name, has_value, value = setting.partition("=")
        if path is None or not has_value or (name := name.replace("-", "_")) not in known:
            raise InputError(
                f"Got --annotations-option {setting}, but it needs --annotations, and the form "
                f"NAME=VALUE with one of these names: {', '.join(known)}."
            )
        is_number = name == "rate" and value.replace(".", "", 1).isdecimal()
        options[name] = float(value) if is_number else value
    try:
        return None if path is None else read_annotations(path, **options)
    except InputError as error:
        if not any(name in str(error) for name in known):
            raise
        raise InputError(f"{error} Give options as --annotations-option NAME=VALUE.") from None


def input_bytes(study: Study) -> int:
    """Return the size of a study's files."""
    if study.recording is not None:
        return study.recording.size * 2
    paths = [source.path for source in study.sources]
    files = (file for path in paths for file in (path.rglob("*") if path.is_dir() else [path]))
    return sum(file.stat().st_size for file in files if file.is_file())


def exit_on_failures(failures: Iterable[tuple[Path, str]]) -> None:
    """List the files that could not be read, and if there are any, end with an error."""
    if lines := [f"  {_with_name(path, reason)}" for path, reason in failures]:
        console.fail("\n".join([f"{count_of(len(lines), 'file')} could not be read:", *lines]))
        sys.exit(1)


def _with_name(path: Path, reason: str) -> str:
    return reason if path.name in reason else f"{path}: {reason}"
