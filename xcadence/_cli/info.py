"""``xcadence info``."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from rich import filesize

from xcadence._cli import console
from xcadence._cli.parsing import library_options
from xcadence._cli.summary import exit_on_failures, print_skipped
from xcadence._model.errors import InputError
from xcadence._model.run_files import RECORDINGS, RESULT
from xcadence._model.wording import count_of, duration
from xcadence._readers.read import describe_file
from xcadence._readers.source import Source
from xcadence._store import StoreSummary, describe_store, open_folder, store_kind
from xcadence._study import InputOptions

_MAX_ROWS_SHOWN = 40
_PADDING = 16
_HOUR = pd.Timedelta(hours=1)


def describe(paths: Sequence[str], options: dict[str, Any]) -> None:
    """Describe each store, the stores in each output folder, and every other recording."""
    others = []
    for path in paths:
        places = [path, *(open_folder(path).child(name).url for name in (RECORDINGS, RESULT))]
        stores = [place for place in places if store_kind(place)]
        for store in stores:
            describe_stored(store)
        others += [] if stores else [path]
    if others:
        with console.progress() as progress:
            study = InputOptions.of(library_options(options)).plan(others, progress)
        print_skipped(study)
        if study.recording is not None:
            console.say(f"A simulated cohort of shape {dict(study.recording.sizes)}.")
        exit_on_failures([*study.failures, *_describe_files(study.sources)])


def _describe_files(sources: Iterable[Source]) -> list[tuple[Path, str]]:
    failures = []
    for source in sources:
        try:
            found = describe_file(source.path, source.options)
        except InputError as error:
            failures.append((source.path, str(error)))
            continue
        nominal, seconds = found["nominal_rate"], found["duration_seconds"]
        offset = pd.to_timedelta(found["utc_offset_seconds"], unit="s")
        _say_fields(
            str(source.path),
            ("Format", found["format"]),
            ("Subject", source.subject),
            ("Location", ", ".join(source.locations)),
            ("Nominal rate", "not stated" if nominal is None else f"{nominal:.6g} Hz"),
            ("Measured rate", f"{found['measured_rate']:.6g} Hz"),
            ("Start", _clock(found["start"], offset)),
            ("Time zone", found["timezone"] or "unknown"),
            ("Span", f"{duration(seconds / 3600)}, {count_of(found['n_samples'], 'sample')}"),
            ("Gaps", _gaps(found["n_gaps"], found["gap_seconds"])),
            ("Idle sleep", duration(found["idle_seconds"] / 3600) if found["idle_seconds"] else ""),
            *(("Damage", sentence) for sentence in found["damage"] or ["none"]),
        )
    return failures


def describe_stored(store: str) -> None:
    """Describe a store: its sensors, and the files that they came from."""
    found = describe_store(store)
    state = "" if found.is_finished else "unfinished: run the command that began it again"
    _say_fields(
        open_folder(store).shown if "://" in store else store,
        ("Format", f"xcadence {found.kind} store, version {found.format_version}"),
        ("State", state),
        ("Size", filesize.decimal(found.n_bytes)),
        ("Rate", "" if found.rate is None else f"{found.rate:.6g} Hz"),
        *((name, str(value)) for name, value in found.parameters.items()),
    )
    if found.is_finished:
        _say_sensors(found)


def _say_sensors(found: StoreSummary) -> None:
    sensors = [
        (s.subject, s.location, _clock(s.start, s.utc_offset), duration(s.duration / _HOUR))
        for s in found.sensors.itertuples()
    ]
    _say_rows(("subject", "location", "start", "span"), sensors, "sensor")
    if found.kind != "recordings":
        return
    files = [
        (
            f.name,
            f.location,
            f.format,
            "" if pd.isna(f.nominal_rate) else f"{f.nominal_rate:.6g}",
            f"{f.measured_rate:.6g}",
            _gaps(f.n_gaps, f.gap_seconds),
        )
        for f in found.sources.itertuples()
    ]
    _say_rows(("file", "location", "format", "nominal Hz", "measured Hz", "gaps"), files, "file")
    damage = {f"{f.name}: {each}": None for f in found.sources.itertuples() for each in f.damage}
    for sentence in damage:
        console.say(f"Damage in {sentence}")


def _say_fields(title: str, *fields: tuple[str, str]) -> None:
    console.say(title)
    for name, text in fields:
        if text:
            console.say(f"  {name:<{_PADDING}} {text}")
    console.say()


def _say_rows(header: Sequence[str], rows: Sequence[Sequence[str]], noun: str) -> None:
    if rows:
        console.say_table(header, rows[:_MAX_ROWS_SHOWN], n_names=3)
        more = rows[_MAX_ROWS_SHOWN:]
        console.say(f"... and {count_of(len(more), f'more {noun}')}\n" if more else "")


def _clock(start: Any, utc_offset: Any) -> str:
    if pd.isna(start):
        return "unknown"
    text = f"{pd.Timestamp(start):%Y-%m-%d %H:%M:%S}"
    if pd.isna(utc_offset):
        return text
    hours, minutes = divmod(round(abs(utc_offset.total_seconds()) / 60), 60)
    return f"{text}{'-' if utc_offset.total_seconds() < 0 else '+'}{hours:02}:{minutes:02}"


def _gaps(n_gaps: int, seconds: float) -> str:
    return f"{n_gaps:,}, {duration(seconds / 3600)} in all" if n_gaps else "none"
