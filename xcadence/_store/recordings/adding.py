"""Adding parts to a store: skip what is there, refuse what has changed, write what is new."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from statistics import median_high
from typing import Any, TypeAlias

from xcadence._model.errors import InputError
from xcadence._model.progress import Progress
from xcadence._store.format import (
    METADATA,
    OVERWRITE,
    WORK,
    is_finished,
    mark,
    read_ledger,
    require_root,
)
from xcadence._store.lock import Claim
from xcadence._store.recordings.ledger import Ledger, StoredClock
from xcadence._store.recordings.parts import Failure, Part
from xcadence._store.recordings.placement import Job, place
from xcadence._store.recordings.publishing import complete_publication, publish
from xcadence._store.recordings.reading import StoredSamples
from xcadence._store.recordings.staging import Rejected, Staged, stage
from xcadence._store.scheduling import run_each
from xcadence._store.writer import clear_work, discard

#: What a new store was begun with, until it is finished.
_INTENT = f"{WORK}/intent"

#: The subject, location, name, checksum and options of one sensor's share of a part.
_Share: TypeAlias = Sequence[Any]


@dataclass
class IngestOutcome:
    """What the user must be told after parts were added."""

    failures: list[Failure] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    #: How many of the parts are now in the store, whether new or not.
    n_stored: int = 0


def add_parts(
    claim: Claim,
    parts: Sequence[Part],
    *,
    rate: float | None,
    overwrite: bool,
    progress: Progress | None,
    in_parallel: bool = True,
) -> IngestOutcome:
    """Add parts to a claimed store. With ``overwrite`` they replace it, once they are ready."""
    folder = claim.folder
    complete_publication(claim, progress)
    was_finished = is_finished(folder)
    stored = None
    if was_finished and not overwrite:
        ledger = Ledger.from_json(read_ledger(folder))
        stored = StoredSamples.open(folder, require_root(folder), ledger)
        _refuse_changes(folder.url, parts, rate, ledger.rate, _stored_shares(ledger))
    else:
        if not overwrite and (intent := folder.read_json(_INTENT)):
            _refuse_changes(folder.url, parts, rate, intent["rate"], intent["shares"])
            rate = intent["rate"]
        ledger = Ledger(rate or median_high(part.rate for part in parts))
        if not was_finished:
            mark(folder, "recordings", "unfinished")
        folder.write_json(_INTENT, {"rate": ledger.rate, "shares": _shares(parts, ledger.rate)})

    new = _without_repeats(parts, ledger)
    done, failures = _stage_all(claim, new, ledger, stored, progress, in_parallel)
    outcome = IngestOutcome(failures, n_stored=len(parts) - len(failures))
    for job, sensors in done:
        outcome.doubts += _clock_doubts(job, ledger.clocks.get(job.subject, StoredClock()))
        for staged in sensors:
            ledger.add(staged.sensor, job.clock)
            outcome.doubts += staged.damage
    if done:
        if was_finished and overwrite:
            discard(folder, "recordings")
        publish(claim, ledger, [staged for _, sensors in done for staged in sensors], progress)
    else:
        clear_work(folder)
        if not was_finished:
            folder.remove(METADATA)
    return outcome


def _stage_all(
    claim: Claim,
    parts: list[Part],
    ledger: Ledger,
    stored: StoredSamples | None,
    progress: Progress | None,
    in_parallel: bool,
) -> tuple[list[tuple[Job, list[Staged]]], list[Failure]]:
    """Stage parts. After any fails, plan again without it: it may have set its subject's start."""
    failures: list[Failure] = []
    outcomes: dict[str, Any] = {}
    while True:
        jobs, refusals = place(parts, ledger, stored)
        due = [job for job in jobs if job.token not in outcomes]
        results = run_each(
            partial(stage, claim), due, "Ingesting", progress, in_parallel=in_parallel
        )
        bad = set()
        for job, result in zip(due, results, strict=True):
            if isinstance(result, Rejected):
                failures.append(result.failure)
                bad.add(job.parts[result.number][0])
            else:
                outcomes[job.token] = result
        if not bad:
            return [(job, outcomes[job.token]) for job in jobs], [*failures, *refusals]
        parts = [part for part in parts if part not in bad]


def _shares(parts: Sequence[Part], rate: float) -> list[_Share]:
    return [
        (part.subject, location, part.path.name, part.checksum, part.options_at(rate))
        for part in parts
        for location in part.locations
    ]


def _stored_shares(ledger: Ledger) -> list[_Share]:
    return [
        (*key, entry.name, entry.checksum, entry.options)
        for key, sensor in ledger.sensors.items()
        for entry in sensor.entries
    ]


def _without_repeats(parts: Sequence[Part], ledger: Ledger) -> list[Part]:
    """Leave out content that its sensors have already, under whatever name."""
    seen = {(subject, location, sum_) for subject, location, _, sum_, _ in _stored_shares(ledger)}
    new = []
    for part in parts:
        keys = {(part.subject, location, part.checksum) for location in part.locations}
        if not keys <= seen:
            new.append(part)
        seen |= keys
    return new


def _refuse_changes(
    url: str, parts: Sequence[Part], rate: float | None, old_rate: float, old: Sequence[_Share]
) -> None:
    """Refuse another rate, other options for the same content, or other content under one name."""
    remedy = f"To start the store afresh, pass {OVERWRITE}; to keep it, choose another path."
    if rate is not None and abs(rate / old_rate - 1) > 1e-9:
        raise InputError(
            f"{url} was begun at {old_rate:g} Hz, but {rate:g} Hz is asked for now, and a store "
            f"has one rate. {remedy}"
        )
    given = {
        (subject, location, checksum): (name, options)
        for subject, location, name, checksum, options in _shares(parts, old_rate)
    }
    known = {(subject, location, checksum) for subject, location, _, checksum, _ in old}
    new_names = {(*key[:2], name) for key, (name, _) in given.items() if key not in known}
    for subject, location, name, checksum, options in old:
        whose = f"{name} (subject {subject!r}, location {location!r})"
        if (again := given.get((subject, location, checksum))) and again[1] != options:
            raise InputError(
                f"{whose} went into {url} with {_spell(options)}, but is now given with "
                f"{_spell(again[1])}. {remedy}"
            )
        if not again and (subject, location, name) in new_names:
            raise InputError(f"{whose} has changed since it went into {url}. {remedy}")


def _spell(options: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in options.items()) or "no options"


def _clock_doubts(job: Job, stored: StoredClock) -> list[str]:
    """Say where a part could not be placed among the subject's others by its own clock."""
    doubts = []
    for part, _ in job.parts:
        if part.is_stored or job.clock.start_ns is None:
            continue
        if part.clock.start_ns is None:
            doubts.append(
                f"{part.path.name}: it has no clock, so it was placed at the start of subject "
                f"{job.subject!r}, and its times of day may be wrong."
            )
        elif job.clock.utc_offset_seconds == 0 and any(
            clock.start_ns is not None and clock.utc_offset_seconds is None
            for clock in (part.clock, stored)
        ):
            doubts.append(
                f"{part.path.name}: subject {job.subject!r} has a clock in UTC and one with no "
                "known offset, which was taken for UTC too. If it is local, give the timezone."
            )
    return doubts
