"""Working out which files a study has, and whose recording each one is."""

import glob
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from xcadence._model.errors import InputError
from xcadence._model.progress import Progress
from xcadence._readers.base import NotARecordingError, ReadOptions
from xcadence._readers.registry import Source, check_options, name_source, to_path
from xcadence._simulation.simulate import simulate
from xcadence._study.catalog import Catalog, is_catalog, load_catalog
from xcadence._study.download import download
from xcadence._study.entry import StudyFile
from xcadence._study.folders import is_bystander, is_store, name_apart, walk
from xcadence._study.manifest import is_manifest, read_manifest
from xcadence._study.pattern import PathPattern
from xcadence._study.study import Study

_N_REASONS_SHOWN = 5


def plan_study(
    sources: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    pattern: str | None = None,
    subject: str | None = None,
    location: str | None = None,
    options: ReadOptions | None = None,
    progress: Progress | None = None,
) -> Study:
    """Find and name the recordings in files, folders, manifests or a catalog.

    Only the beginning of each file is read. The arguments override a catalog, and any files or
    folders that are given with a catalog take the place of its own. Raises ``InputError`` if there
    is nothing at all to read.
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
    if catalog.url and matcher and not paths:
        paths = download(catalog.url, matcher, progress)
    paths = paths or list(catalog.files)
    entries = _once_each(_entries(paths, options))

    plan = _Plan(matcher, subject, catalog.location if location is None else location)
    for done, entry in enumerate(entries, 1):
        plan.add(entry)
        progress("Finding recordings", done, len(entries))
    if not (named := (*plan.named, *name_apart(plan.unnamed))):
        raise InputError(_explain_nothing(paths, plan.failures or plan.skipped))
    return Study(
        sources=tuple(sorted(named, key=lambda source: (source.subject, source.path))),
        failures=tuple(plan.failures),
        skipped=tuple(plan.skipped),
        catalog=catalog,
    )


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


def _entries(paths: Iterable[Path], options: ReadOptions) -> Iterator[StudyFile]:
    for path in paths:
        if is_store(path):
            raise InputError(f"{path} is a store, not a device's file. Open it with xc.open_store.")
        # Python and the shells of Windows leave wildcards as they are.
        if not os.path.lexists(path) and (matches := sorted(glob.glob(str(path), recursive=True))):  # noqa: PTH207
            yield from _entries(map(Path, matches), options)
        elif path.is_dir():
            yield from (StudyFile(each, options, is_found=each != path) for each in walk(path))
        elif path.is_file() and is_manifest(path):
            yield from read_manifest(path, options)
        else:
            yield StudyFile(path, options)


def _once_each(entries: Iterable[StudyFile]) -> list[StudyFile]:
    """Count a file that is reached twice only once. A manifest's word on it comes first."""
    first: dict[str, StudyFile] = {}
    for entry in sorted(entries, key=lambda entry: (entry.subject is None, entry.is_found)):
        first.setdefault(entry.key, entry)
    return list(first.values())


class _Plan:
    """Sorts entries into sources, failures, and files that were never meant."""

    def __init__(
        self, pattern: PathPattern | None, subject: str | None, location: str | None
    ) -> None:
        self._pattern, self._subject, self._location = pattern, subject, location
        self.named: list[Source] = []
        #: Sources whose subject is only the name of their file.
        self.unnamed: list[Source] = []
        self.failures: list[tuple[Path, str]] = []
        self.skipped: list[tuple[Path, str]] = []

    def add(self, entry: StudyFile) -> None:
        path, names = entry.path, {}
        if self._pattern and entry.subject is None:
            if (match := self._pattern.match(path)) is None:
                reason = f"{path} does not fit the pattern {self._pattern.text!r}. Change either."
                (self.skipped if entry.is_found else self.failures).append((path, reason))
                return
            names = match
        subject = entry.subject or names.get("subject", self._subject)
        location = entry.location or names.get("location", self._location)
        try:
            if entry.is_found and path.is_file() and is_manifest(path):
                raise NotARecordingError(f"{path} is a manifest. To use it, give it as the input.")
            source = name_source(path, entry.options, subject=subject, location=location)
        except InputError as error:
            is_skipped = entry.is_found and is_bystander(path, error)
            (self.skipped if is_skipped else self.failures).append((path, str(error)))
        else:
            (self.unnamed if subject is None else self.named).append(source)


def _explain_nothing(paths: list[Path], reasons: list[tuple[Path, str]]) -> str:
    if not paths:
        return "No input was given. Give files, folders, a manifest or a catalog."
    if len(reasons) == 1 and [reasons[0][0]] == paths:
        return reasons[0][1]
    lines = [f"No recording can be read in {', '.join(map(str, paths[:_N_REASONS_SHOWN]))}."]
    lines += [reason for _, reason in reasons[:_N_REASONS_SHOWN]] or ["Check the folder."]
    if len(reasons) > _N_REASONS_SHOWN:
        lines.append(f"{len(reasons) - _N_REASONS_SHOWN} more files cannot be used either.")
    return "\n".join(lines)
