"""Turning the text of a command's options into the values that the library takes."""

import inspect
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from xcadence._model.errors import InputError
from xcadence._readers.labels.annotations import read_annotations

#: A hyphen, or the dash that a word processor makes of one.
_DAYS = re.compile(r"\s*(\d+)\s*[-–]\s*(\d+)\s*")


def library_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a command's options as the library's keyword arguments."""
    values = dict(options)
    if values.get("axis_columns") is not None:
        values["axis_columns"] = [name.strip() for name in values["axis_columns"].split(",")]
    if values.get("days") is not None:
        values["days"] = _days(values["days"])
    if "annotations" in values:
        values["annotations"] = _labels(
            values["annotations"], values.pop("annotations_option") or ()
        )
    return values


def _days(text: str) -> tuple[int, int]:
    if (found := _DAYS.fullmatch(text)) is None:
        # A single number could be one day, or that many days.
        raise InputError(
            f"Got --days {text}, but the first and the last day are needed, as in --days 2-8."
        )
    return int(found[1]), int(found[2])


def _labels(path: str | None, settings: Sequence[str]) -> pd.DataFrame | None:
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
