"""A catalog: a study described in YAML."""

import inspect
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from xcadence._model.annotations import label_text
from xcadence._model.errors import InputError
from xcadence._readers.base import ReadOptions, check_options
from xcadence._readers.labels.annotations import read_annotations
from xcadence._readers.source import to_path
from xcadence._simulation.simulate import simulate
from xcadence._study.manifest import parse_number
from xcadence._study.pattern import PathPattern
from xcadence._study.yaml_file import check_keys, read_yaml

_PACKAGE = Path(__file__).parents[1]
#: A wheel holds the catalogs inside the package, and a checkout beside it.
_SHIPPED_FOLDERS = (_PACKAGE / "catalogs", _PACKAGE.parent / "catalogs")

_TEXT = ((str,), "text")
_NUMBER = ((int, float, str), "a number")
_COLUMN = ((str, int), "a column's name, or its position from 0")
#: Each key, with the types that its value may have and how to say so.
_KEYS: Mapping[str, tuple[tuple[type, ...], str]] = {
    "name": _TEXT,
    "description": _TEXT,
    "files": ((str, list), "a path, or a list of paths"),
    "url": _TEXT,
    "simulate": ((dict,), "the options of xc.simulate, one on each line"),
    "pattern": ((str,), 'text in quotes, such as "{subject}_{location}.cwa"'),
    "location": _TEXT,
    # Every option of a reader is a key, and is text unless it is listed again below.
    **dict.fromkeys((option.name for option in fields(ReadOptions)), _TEXT),
    "utc_offset": ((str,), 'text in quotes, such as "+01:00"'),
    "rate": _NUMBER,
    "counts_per_g": _NUMBER,
    "time_column": _COLUMN,
    "axis_columns": ((list, dict), "three columns, or three for each location"),
    "label_column": _COLUMN,
    "diary": ((str,), "a table's path"),
    "labels": ((dict,), "a name for each code, such as {1: walking}"),
    "gait": ((list,), "a list of labels"),
    "annotations": ((str, dict), "a table's path, or the path and options of xc.read_annotations"),
}
_ORIGINS = ("files", "url", "simulate")


@dataclass(frozen=True, kw_only=True)
class Catalog:
    """A catalog's content, checked. The files come from one of ``files``, ``url``, ``simulate``."""

    files: tuple[Path, ...] = ()
    url: str | None = None
    simulate: Mapping[str, Any] | None = None
    pattern: str | None = None
    location: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    labels: Mapping[str, str] = field(default_factory=dict)
    gait: tuple[str, ...] | None = None
    #: The arguments of ``read_annotations``.
    annotations: Mapping[str, Any] | None = None
    diary: Path | None = None


def is_catalog(path: Path) -> bool:
    """Tell a catalog by its name."""
    return path.suffix.lower() in (".yaml", ".yml")


def load_catalog(path: Path) -> Catalog:
    """Read and check a catalog. ``catalogs/NAME.yaml`` falls back to the one that is shipped."""
    if not path.exists():
        path = _shipped(path)
    try:
        return _interpret(_check(read_yaml(path)), path.absolute().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _shipped(path: Path) -> Path:
    folder = next(filter(Path.is_dir, _SHIPPED_FOLDERS), _PACKAGE)
    if path.parent == Path("catalogs") and (folder / path.name).is_file():
        return folder / path.name
    names = ", ".join(f"catalogs/{each.name}" for each in sorted(folder.glob("*.yaml")))
    raise InputError(f"{path} does not exist. Check its spelling; the package itself has {names}.")


def _check(content: object) -> dict[str, Any]:
    """Return the keys that have values, if all are known, of the right kinds and fit together."""
    if not isinstance(content, dict):
        raise InputError("Lines of 'key: value' are needed. Start from catalogs/template.yaml.")
    if "sources" in content:
        raise InputError(
            "This file is for Intake, and lists the outputs of a run. Give the study's own files, "
            "or the run's folder."
        )
    check_keys(content, _KEYS, "A catalog")
    said = {key: value for key, value in content.items() if value is not None}
    for key, value in said.items():
        types, needed = _KEYS[key]
        if type(value) not in types:
            raise InputError(f"Got {_shown(value)} as {key!r}, but it must be {needed}.")
        if _KEYS[key] == _NUMBER and isinstance(value, str):
            said[key] = parse_number(key, value)
    if sum(key in said for key in _ORIGINS) != 1:
        raise InputError(
            "Exactly one of 'files', 'url' and 'simulate' must say where the data are."
        )
    if "url" in said and not said["url"].startswith(("http://", "https://")):
        raise InputError("'url' must start with https:// or http://. Give a folder as 'files'.")
    if "@" in said.get("url", "").partition("://")[2].partition("/")[0]:
        raise InputError(
            "'url' has a user name or password, but signing in is not supported. Download the "
            "files yourself, and give their folder as 'files'."
        )
    if "url" in said and "pattern" not in said:
        raise InputError("'url' needs a 'pattern', which says which files to download.")
    if "labels" in said and not said.keys() & {"label_column", "annotations"}:
        raise InputError("'labels' needs 'label_column' or 'annotations', whose codes it names.")
    if "axis_columns" in said and not _are_triples(said["axis_columns"]):
        raise InputError(f"'axis_columns' must be {_KEYS['axis_columns'][1]}, such as [x, y, z].")
    if "pattern" in said:
        PathPattern(said["pattern"])
    check_keys(said.get("simulate", {}), inspect.signature(simulate).parameters, "'simulate'")
    return said


def _interpret(said: Mapping[str, Any], folder: Path) -> Catalog:
    files = said.get("files", [])
    labels = said.get("labels", {})
    options = {each.name: said.get(each.name) for each in fields(ReadOptions)}
    catalog = Catalog(
        files=tuple(
            folder / to_path(name)
            for name in _texts("files", [files] if isinstance(files, str) else files)
        ),
        url=said.get("url"),
        simulate=said.get("simulate"),
        pattern=said.get("pattern"),
        location=said.get("location"),
        options=check_options(ReadOptions(**options)),
        labels=dict(zip(_texts("labels", labels), _texts("labels", labels.values()), strict=True)),
        gait=_texts("gait", said["gait"]) if "gait" in said else None,
        annotations=_annotations(said["annotations"], folder) if "annotations" in said else None,
        diary=folder / to_path(said["diary"]) if "diary" in said else None,
    )
    if labels and (unknown := set(catalog.gait or ()) - set(catalog.labels.values())):
        raise InputError(f"'gait' has {min(unknown)!r}, which is not among the names in 'labels'.")
    return catalog


def _annotations(said: str | dict[str, Any], folder: Path) -> dict[str, Any]:
    arguments = {"path": said} if isinstance(said, str) else said
    check_keys(arguments, inspect.signature(read_annotations).parameters, "'annotations'")
    if not isinstance(arguments.get("path"), str):
        raise InputError("'annotations' needs a 'path', which names the table.")
    return arguments | {"path": folder / to_path(arguments["path"])}


def _are_triples(columns: list[Any] | dict[Any, Any]) -> bool:
    triples = list(columns.values()) if isinstance(columns, dict) else [columns]
    return bool(triples) and all(
        isinstance(triple, list) and [type(column) in (str, int) for column in triple] == [True] * 3
        for triple in triples
    )


def _texts(key: str, values: Collection[object]) -> tuple[str, ...]:
    for value in values:
        if type(value) not in (str, int, float):
            raise InputError(
                f"Got {_shown(value)} in {key!r}, but text is needed. Put it in quotes."
            )
    return tuple(map(label_text, values))


def _shown(value: object) -> str:
    """Show a value for a message. YAML's aliases can make a list far too long to print."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a mapping"
    return repr(value)
