"""Working out which files a study has, and whose recording each one is."""

import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from xcadence._model.errors import DataWarning, InputError
from xcadence._model.progress import Progress
from xcadence._model.run_files import RECORDINGS
from xcadence._model.units import warn_if_abbreviation
from xcadence._readers.base import ReadOptions, check_options
from xcadence._readers.source import to_path
from xcadence._simulation.simulate import simulate
from xcadence._study.catalog import Catalog, is_catalog, load_catalog
from xcadence._study.download import download
from xcadence._study.folders import expand_wildcards, is_store, walk
from xcadence._study.manifest import is_manifest, read_manifest
from xcadence._study.pattern import PathPattern
from xcadence._study.sorting import FileSorter, StoredFile
from xcadence._study.study import Study
from xcadence._study.study_file import StudyFile

_N_REASONS_SHOWN = 5


def plan_study(
    sources: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    pattern: str | None = None,
    subject: str | None = None,
    location: str | None = None,
    options: ReadOptions | None = None,
    progress: Progress | None = None,
    stored: Iterable[StoredFile] = (),
) -> Study:
    """Find and name the recordings in files, folders, manifests or a catalog.

    Only the beginning of each file is read. The arguments override a catalog, and any files or
    folders that are given with a catalog take the place of its own. Raises ``InputError`` if there
    is nothing at all to read. Files that are known to be ``stored`` are not even opened.
    """
    catalog, paths = _split_input(sources)
    said = {
        name: value for name, value in vars(options or ReadOptions()).items() if value is not None
    }
    options = check_options(replace(catalog.options, **said))
    progress = progress or (lambda stage, done, total: None)
    pattern = catalog.pattern if pattern is None else pattern
    matcher = None if pattern is None else PathPattern(pattern)

    if catalog.simulate is not None:
        if paths:
            raise InputError("A simulated catalog takes no files. Give one or the other.")
        return _simulated(catalog, options)
    sorter = FileSorter(matcher, subject, catalog.location if location is None else location)
    if catalog.url and matcher and not paths:
        paths = download(catalog.url, matcher, progress)
        sorter.remedy = " To download it again, delete it."
    paths = paths or list(catalog.files)
    files = _once_each(_study_files(paths, options))
    for zone in sorted({file.options.timezone for file in files if file.options.timezone}):
        warn_if_abbreviation(zone)
    sorter.trust(stored, files)
    for done, file in enumerate(files, 1):
        sorter.add(file)
        progress("Finding recordings", done, len(files))
    if not sorter.opened:
        reasons = sorter.failures or sorter.unmatched or sorter.skipped
        raise InputError(_explain_nothing(paths, reasons))
    for name, value in (("subject", subject), ("location", location)):
        if value is not None and name not in sorter.defaults_used:
            message = f"The {name} {value!r} is not used: a manifest or the pattern names them all."
            warnings.warn(message, DataWarning, stacklevel=3)
    return sorter.study(catalog)


def _split_input(sources: object) -> tuple[Catalog, list[Path]]:
    """Return the catalog among what was given, or an empty one, and the other paths."""
    if isinstance(sources, str) or not isinstance(sources, Iterable):
        return _split_input([sources])
    paths = [to_path(each) for each in sources]
    catalogs = [load_catalog(path) for path in paths if is_catalog(path)]
    if len(catalogs) > 1:
        raise InputError("Got several catalogs. Ingest one after the other, into the same store.")
    return next(iter(catalogs), Catalog()), [path for path in paths if not is_catalog(path)]


def _simulated(catalog: Catalog, options: ReadOptions) -> Study:
    said = {name: value for name in ("rate", "timezone") if (value := getattr(options, name))}
    try:
        recording, truth = simulate(**{**(catalog.simulate or {}), **said})
    except TypeError as error:
        raise InputError(
            f"The catalog's 'simulate' has a value of the wrong kind: {error}"
        ) from None
    return Study(catalog=catalog, recording=recording, truth=truth)


def _study_files(paths: Iterable[Path], options: ReadOptions) -> Iterator[StudyFile]:
    for path in paths:
        if is_store(path):
            raise InputError(f"{path} is a store, not a device's file. Open it with xc.open_store.")
        if matches := expand_wildcards(path):
            yield from _study_files(matches, options)
        elif path.is_dir():
            yield from (StudyFile(each, options, is_found=each != path) for each in walk(path))
        elif path.is_file() and is_manifest(path):
            yield from read_manifest(path, options)
        else:
            yield StudyFile(path, options)


def _once_each(files: Iterable[StudyFile]) -> list[StudyFile]:
    """Count a file that is reached twice only once. A manifest's word on it comes first."""
    first: dict[str, StudyFile] = {}
    for file in sorted(files, key=lambda file: (not file.is_listed, file.is_found)):
        first.setdefault(file.key, file)
    return list(first.values())


def _explain_nothing(paths: list[Path], reasons: list[tuple[Path, str]]) -> str:
    if not paths:
        return "No input was given. Give files, folders, a manifest or a catalog."
    if len(reasons) == 1 and [reasons[0][0]] == paths:
        return reasons[0][1]
    lines = [f"No recording can be read in {', '.join(map(str, paths[:_N_REASONS_SHOWN]))}."]
    lines += [reason for _, reason in reasons[:_N_REASONS_SHOWN]] or ["Check the folder."]
    if len(reasons) > _N_REASONS_SHOWN:
        lines.append(f"{len(reasons) - _N_REASONS_SHOWN} more files cannot be used either.")
    if stores := [path / RECORDINGS for path in paths if is_store(path / RECORDINGS)]:
        lines.append(f"To use the recordings that are stored there, give {stores[0]} to a run.")
    return "\n".join(lines)
