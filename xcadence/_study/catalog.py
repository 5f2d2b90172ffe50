"""A catalog: a study described in YAML."""

import inspect
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml

from xcadence._model.annotations import label_text
from xcadence._model.errors import InputError
from xcadence._readers.base import ReadOptions
from xcadence._readers.labels.annotations import read_annotations
from xcadence._readers.registry import check_options, to_path
from xcadence._simulation.simulate import simulate
from xcadence._study.pattern import PathPattern

_MAX_BYTES = 1 << 20
_PACKAGE = Path(__file__).parents[2]
#: A wheel holds the catalogs inside the package, and a checkout beside it.
_SHIPPED_FOLDERS = (_PACKAGE / "catalogs", _PACKAGE.parent / "catalogs")

_TEXT = ((str,), "text")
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
    "timezone": _TEXT,
    "utc_offset": ((str,), 'text in quotes, such as "+01:00"'),
    "rate": ((int, float), "a number of samples per second"),
    "units": _TEXT,
    "time_column": _COLUMN,
    "time_format": _TEXT,
    "axis_columns": ((list, dict), "three columns, or three for each location"),
    "label_column": _COLUMN,
    "separator": _TEXT,
    "decimal": _TEXT,
    "encoding": _TEXT,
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


def is_catalog(path: Path) -> bool:
    """Tell a catalog by its name."""
    return path.suffix.lower() in (".yaml", ".yml")


def load_catalog(path: Path) -> Catalog:
    """Read and check a catalog. ``catalogs/NAME.yaml`` falls back to the one that is shipped."""
    if not path.exists():
        path = _shipped(path)
    try:
        return _interpret(_check(_parse(path)), path.absolute().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _shipped(path: Path) -> Path:
    folder = next(filter(Path.is_dir, _SHIPPED_FOLDERS), _PACKAGE)
    if path.parent == Path("catalogs") and (folder / path.name).is_file():
        return folder / path.name
    names = ", ".join(f"catalogs/{each.name}" for each in sorted(folder.glob("*.yaml")))
    raise InputError(f"{path} does not exist. Check its spelling; the package itself has {names}.")


class _Loader(yaml.SafeLoader):
    """Refuses a key that is given twice, where PyYAML would keep the last without a word."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    line = key.start_mark.line + 1
                    raise InputError(f"Line {line} gives {key.value!r} again. Keep only one.")
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _parse(path: Path) -> object:
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError("It is over 1 MB. List many files in a manifest instead.")
        return yaml.load(path.read_bytes(), _Loader)
    except OSError as error:
        raise InputError(f"It cannot be read ({error.strerror}). Check its permissions.") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{f'Line {mark.line + 1}' if mark else 'It'} is not valid YAML "
            f"({getattr(error, 'problem', error)}). Save it as UTF-8, indent with spaces, and put "
            "quotes round text that starts with { or % or holds a colon."
        ) from None


def _check(content: object) -> dict[str, Any]:
    """Return the keys that have values, if all are known, of the right kinds and fit together."""
    if not isinstance(content, dict):
        raise InputError("Lines of 'key: value' are needed. Start from catalogs/template.yaml.")
    if "sources" in content:
        raise InputError("This is an Intake catalog of results. Give a study's files or a store.")
    _check_keys(content, _KEYS, "A catalog")
    said = {key: value for key, value in content.items() if value is not None}
    for key, value in said.items():
        types, needed = _KEYS[key]
        if type(value) not in types:
            raise InputError(f"Got {_shown(value)} as {key!r}, but it must be {needed}.")
    if sum(key in said for key in _ORIGINS) != 1:
        raise InputError(
            "Exactly one of 'files', 'url' and 'simulate' must say where the data are."
        )
    if "url" in said and not said["url"].startswith(("http://", "https://")):
        raise InputError("'url' must start with https:// or http://. Give a folder as 'files'.")
    if "url" in said and "pattern" not in said:
        raise InputError("'url' needs a 'pattern', which says which files to download.")
    if "labels" in said and not said.keys() & {"label_column", "annotations"}:
        raise InputError("'labels' needs 'label_column' or 'annotations', whose codes it names.")
    if "axis_columns" in said and not _are_triples(said["axis_columns"]):
        raise InputError(f"'axis_columns' must be {_KEYS['axis_columns'][1]}, such as [x, y, z].")
    if "pattern" in said:
        PathPattern(said["pattern"])
    _check_keys(said.get("simulate", {}), inspect.signature(simulate).parameters, "'simulate'")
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
    )
    if labels and (unknown := set(catalog.gait or ()) - set(catalog.labels.values())):
        raise InputError(f"'gait' has {min(unknown)!r}, which is not among the names in 'labels'.")
    return catalog


def _annotations(said: str | dict[str, Any], folder: Path) -> dict[str, Any]:
    arguments = {"path": said} if isinstance(said, str) else said
    _check_keys(arguments, inspect.signature(read_annotations).parameters, "'annotations'")
    if not isinstance(arguments.get("path"), str):
        raise InputError("'annotations' needs a 'path', which names the table.")
    return arguments | {"path": folder / to_path(arguments["path"])}


def _check_keys(keys: Collection[object], known: Collection[str], owner: str) -> None:
    for key in keys:
        if key not in known:
            meant = get_close_matches(str(key), known, 1)
            hint = f"Did you mean {meant[0]!r}?" if meant else f"Its keys are {', '.join(known)}."
            raise InputError(f"{owner} has no key {key!r}. {hint}")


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
