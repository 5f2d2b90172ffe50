"""Adding parts to a store: skip what is there, refuse or replace what differs, write the rest."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from statistics import median_high

from xcadence._model.errors import InputError
from xcadence._model.progress import Progress
from xcadence._model.wording import some_of
from xcadence._store.format1 import LEDGER_FILE, METADATA, NEW, SubjectCoordinates
from xcadence._store.lock import Claim
from xcadence._store.recordings.changes import (
    SMALL_FILE_BYTES,
    Comparer,
    SpanName,
    SubjectChanges,
    files_to_hash,
    namesakes,
    recognised,
    with_stored_checksum,
)
from xcadence._store.recordings.ledger import RecordingsLedger, StoredClock
from xcadence._store.recordings.parts import Failure, FilePart, Part, SampledPart, failure_of
from xcadence._store.recordings.placement import Job, Placer, SubjectPlan
from xcadence._store.recordings.publishing import publish
from xcadence._store.recordings.reading import StoredSamples
from xcadence._store.recordings.staging import JobOutcome, Staged, stage
from xcadence._store.root import OVERWRITE, UPDATE, encode_ledger, mark, read_root
from xcadence._store.scheduling import run_each
from xcadence._store.transaction import clear_work

_N_DIFFERENCES_SHOWN = 5
#: The rows of short files stay in memory between probing and staging, up to this much of the files.
_MAX_KEPT_BYTES = 100_000_000


@dataclass
class IngestOutcome:
    """What the user must be told after parts were added."""

    failures: list[Failure] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: How many of the parts are now in the store, whether new or not.
    n_stored: int = 0


@dataclass(frozen=True, kw_only=True)
class IngestSettings:
    """How to add parts to a store."""

    #: The rate that the user asked for.
    rate: float | None
    update: bool
    #: For each subject named, all its further coordinates.
    coordinates: Mapping[str, SubjectCoordinates]
    progress: Progress | None
    #: Whether the parts are small enough to be sent to other processes.
    in_parallel: bool = True


def add_parts(
    claim: Claim, old: RecordingsLedger | None, parts: Sequence[Part], settings: IngestSettings
) -> IngestOutcome:
    """Add parts to a claimed store. With no ``old`` ledger they replace it, once they are ready."""
    folder = claim.folder
    if read_root(folder) is None:
        mark(folder, "recordings", "unfinished")
    addition = _Addition(claim, old or RecordingsLedger(rate=0.0), parts, settings)
    ledger, staged = addition.stage()
    if staged or (old and (ledger.sensors, ledger.coordinates) != (old.sensors, old.coordinates)):
        addition.refresh_statuses(ledger)
        publish(claim, old, ledger, staged, settings.progress)
        return addition.outcome
    if old and addition.refresh_statuses(ledger):
        # Nothing that a reader sees depends on these, so the store stays finished meanwhile.
        folder.write(f"{NEW}/{LEDGER_FILE}", encode_ledger(ledger.to_json()), durable=True)
        folder.move(f"{NEW}/{LEDGER_FILE}", LEDGER_FILE)
    clear_work(folder)
    if not folder.has_file(LEDGER_FILE):
        folder.remove(METADATA)
    return addition.outcome


class _Addition:
    """The parts of one ingest, from which those that fail are taken out until the rest succeed."""

    def __init__(
        self, claim: Claim, old: RecordingsLedger, parts: Sequence[Part], settings: IngestSettings
    ) -> None:
        self.outcome = IngestOutcome()
        self._claim, self._old, self._settings = claim, old, settings
        self._parts = list(parts)
        self._stored = StoredSamples.open(claim.folder, old)
        #: The stored spans that give way to a new file of the same time.
        self._displaced: dict[SpanName, Part] = {}
        #: The sensors of each job that is done, by its token.
        self._done: dict[str, list[Staged]] = {}
        self._changes: list[SubjectChanges] = []

    def stage(self) -> tuple[RecordingsLedger, list[Staged]]:
        """Write all that is new beside the store, and return the ledger that would list it."""
        self._identify()
        comparer = Comparer(self._old, self._settings.update, redo_all=self._needs_another_rate())
        # A part that fails may have set its subject's start, or have been meant to replace a span
        # that must now stay. So each failure is followed by a new plan.
        while True:
            self._changes = comparer.changes(self._parts, self._displaced)
            self._refuse_differences()
            changes = [each for each in self._changes if each.new or each.obsolete]
            placer = Placer(self._old, self._stored, self._old.rate)
            if self._probe(changes, placer) or self._refuse_far_clocks(changes, placer):
                continue
            rate = self._choose_rate(changes, comparer.redo_all)
            placer = Placer(self._old, self._stored, rate)
            plans = {each.subject: placer.plan(each) for each in changes}
            if self._run_jobs([job for plan in plans.values() for job in plan.jobs]):
                self.outcome.n_stored = len(self._parts)
                return self._new_ledger(rate, changes, plans)

    def _swap(self, outcomes: Mapping[Part, Part | Failure]) -> None:
        """Put parts in the place of others, and take out those that failed."""
        swapped = [outcomes.get(part, part) for part in self._parts]
        self.outcome.failures += [each for each in swapped if isinstance(each, Failure)]
        self._parts = [each for each in swapped if isinstance(each, Part)]

    def _examine(self, steps: Mapping[Part, Callable[[], Part]], stage_name: str) -> None:
        """Replace files by what a quick look at each of them gives."""
        items = [(part.path, step) for part, step in steps.items()]
        found = run_each(_attempt, items, stage_name, self._settings.progress, are_quick=True)
        self._swap(dict(zip(steps, found, strict=True)))

    def _identify(self) -> None:
        """Find the checksum of every part that may be in the store already."""
        old = self._old
        self._swap({part: recognised(part, old) for part in self._files()})
        due = files_to_hash(self._files(), old, update=self._settings.update)
        steps: dict[Part, Callable[[], Part]] = {
            part: partial(part.hashed, [span.checksum for span in namesakes(part, old)])
            for part in due
        }
        self._examine(steps, "Checking files")
        indices = old.indices()
        self._swap(
            {
                part: with_stored_checksum(part, old, self._stored, indices[name])
                for part in self._parts
                if isinstance(part, SampledPart)
                and (name := (part.subject, part.locations[0])) in indices
            }
        )

    def _files(self) -> list[FilePart]:
        return [part for part in self._parts if isinstance(part, FilePart)]

    def _needs_another_rate(self) -> bool:
        """Tell whether the rate that was asked for is meant for the store, and differs from it.

        A table without times needs a rate to be read at all. If only such tables were given one,
        it is theirs, and they are resampled to the store's.
        """
        rate, stored_rate = self._settings.rate, self._old.rate
        if rate is None or not self._old.sensors or abs(rate / stored_rate - 1) <= 1e-9:
            return False
        rated = [part for part in self._files() if part.options.get("rate") == rate]
        if rated and all(self._is_stored_as_given(part) or part.needs_rate() for part in rated):
            return False
        if not self._settings.update:
            hint = (
                " If this is the rate of a table without times, put it in the rate column of a "
                "manifest, and the table is resampled to the store's rate."
            )
            raise InputError(
                f"{self._claim.folder.shown} was begun at {stored_rate:g} Hz, but {rate:g} Hz is "
                f"asked for now, and a store has one rate.{hint if rated else ''} To change the "
                f"store's rate, give all its files and pass {UPDATE}. To start it afresh, pass "
                f"{OVERWRITE}."
            )
        return True

    def _is_stored_as_given(self, part: Part) -> bool:
        given = part.checksum, part.options_at(self._old.rate)
        return any((span.checksum, span.options) == given for span in namesakes(part, self._old))

    def _refuse_differences(self) -> None:
        differences = [sentence for each in self._changes for sentence in each.differences]
        if not differences or self._settings.update:
            return
        shown = differences[:_N_DIFFERENCES_SHOWN]
        if n_more := len(differences) - len(shown):
            shown.append(f"and {n_more:,} more differ")
        raise InputError(
            f"The input differs from what {self._claim.folder.shown} holds: {'; '.join(shown)}. "
            f"To replace only what differs, pass {UPDATE}. To start the store afresh, pass "
            f"{OVERWRITE}."
        )

    def _probe(self, changes: list[SubjectChanges], placer: Placer) -> bool:
        """Look at the files of the subjects that change. Return whether any needed that."""
        steps: dict[Part, Callable[[], Part]] = {}
        n_kept_bytes = 0
        for each in changes:
            for part in (*each.new, *placer.rereadable(each).values()):
                if isinstance(part, FilePart) and part.probe is None:
                    # A short file is parsed whole by its probe, which can save doing so again.
                    is_short = part.n_bytes is not None and part.n_bytes < SMALL_FILE_BYTES
                    n_kept_bytes += (part.n_bytes or 0) if is_short else 0
                    keep_rows = is_short and n_kept_bytes < _MAX_KEPT_BYTES
                    steps[part] = partial(part.probed, keep_rows=keep_rows)
        self._examine(steps, "Opening files")
        return bool(steps)

    def _refuse_far_clocks(self, changes: list[SubjectChanges], placer: Placer) -> bool:
        """Take out the parts whose clocks cannot be right. Return whether there were any."""
        refusals = {part: why for each in changes for part, why in placer.far_clocks(each).items()}
        self._swap(refusals)
        return bool(refusals)

    def _choose_rate(self, changes: list[SubjectChanges], must_change: bool) -> float:
        """Keep the store's rate, unless none of its samples stay."""
        obsolete = {name for each in changes for name in each.obsolete}
        staying = [
            subject
            for (subject, location), sensor in self._old.sensors.items()
            if any((subject, location, k) not in obsolete for k in range(len(sensor.spans)))
        ]
        if staying and must_change:
            raise InputError(
                f"To change the rate of {self._claim.folder.shown}, all its files must be read "
                f"again, but some of those of {some_of(list(dict.fromkeys(staying)))} are missing "
                "or unusable. Give them too, or remove those subjects first."
            )
        rates = [part.rate for each in changes for part in each.new]
        # A folder that has grown is the same recording, whose rate need not be chosen anew.
        if staying or not rates or (self._old.sensors and not self._settings.update):
            return self._old.rate
        return self._settings.rate or median_high(rates)

    def _run_jobs(self, jobs: list[Job]) -> bool:
        """Stage the jobs that are not done. Return whether all their parts could be used."""
        due, settings = [job for job in jobs if job.token not in self._done], self._settings
        outcomes: list[JobOutcome] = run_each(
            partial(stage, self._claim),
            due,
            "Ingesting",
            settings.progress,
            in_parallel=settings.in_parallel,
        )
        failures: dict[Part, Failure] = {}
        for job, outcome in zip(due, outcomes, strict=True):
            rejected = {rejection.number for rejection in outcome.rejections}
            if outcome.staged is not None:
                rest = tuple(each for k, each in enumerate(job.parts) if k not in rejected)
                self._done[(replace(job, parts=rest) if rejected else job).token] = outcome.staged
            for number, failure, rival in outcome.rejections:
                part = job.parts[number].part
                if rival is None or not self._displace(job.parts[rival].stored_as, part):
                    failures[part] = failure
        self._swap(failures)
        return not any(outcome.rejections for outcome in outcomes)

    def _displace(self, name: SpanName | None, part: Part) -> bool:
        """In an update, let a new file take the place of a stored one that was not given again."""
        is_given = any(name in each.confirmed for each in self._changes)
        if name is None or is_given or not self._settings.update:
            return False
        self._displaced[name] = part
        return True

    def _new_ledger(
        self, rate: float, changes: list[SubjectChanges], plans: Mapping[str, SubjectPlan]
    ) -> tuple[RecordingsLedger, list[Staged]]:
        ledger, staged = replace(self._old.copy(), rate=rate), []
        emptied = {name[:2] for each in changes for name in each.obsolete}
        for each in changes:
            clock, jobs = plans[each.subject]
            self.outcome.warnings += _clock_warnings(each, clock, self._old)
            ledger.clocks[each.subject] = clock
            sensors = {one.sensor.location: one for job in jobs for one in self._done[job.token]}
            # New locations take their places in the order in which their files were given.
            given = [location for locations in each.new.values() for location in locations]
            for location in dict.fromkeys([*given, *sensors]):
                staged.append(sensors[location])
                ledger.add(sensors[location].sensor)
                emptied.discard((each.subject, location))
                self.outcome.warnings += sensors[location].warnings
        if emptied:
            ledger.remove(sorted(emptied))
        for (subject, location, number), part in self._displaced.items():
            if part in self._parts:
                name = self._old.sensors[subject, location].spans[number].name
                self.outcome.warnings.append(f"{part.name}: it replaces {name}, of the same time.")
        for subject, coordinates in self._settings.coordinates.items():
            if subject in ledger.clocks and coordinates:
                ledger.coordinates[subject] = coordinates
            else:
                ledger.coordinates.pop(subject, None)
        return ledger, staged

    def refresh_statuses(self, ledger: RecordingsLedger) -> bool:
        """Note the present status of large files that were hashed again. Return whether any was."""
        is_changed = False
        for each in self._changes:
            for (subject, location, _), part in each.confirmed.items():
                if isinstance(part, FilePart) and (status := part.trusted_status):
                    sensor = ledger.sensors[subject, location]
                    spans = tuple(
                        replace(span, file_status=status)
                        if span.checksum == part.checksum
                        else span
                        for span in sensor.spans
                    )
                    is_changed |= spans != sensor.spans
                    ledger.add(replace(sensor, spans=spans))
        return is_changed


def _attempt(item: tuple[Path, Callable[[], Part]]) -> Part | Failure:
    path, step = item
    try:
        return step()
    except Exception as error:
        return failure_of(path, error)


def _clock_warnings(
    changes: SubjectChanges, clock: StoredClock, old: RecordingsLedger
) -> list[str]:
    """Say where a part could not be placed among the subject's others by its own clock."""
    if clock.start_ns is None:
        return []
    stored, warnings = old.clocks.get(changes.subject, StoredClock()), []
    if changes.obsolete:
        stored = StoredClock()
    for part in changes.new:
        if part.clock.start_ns is None:
            warnings.append(
                f"{part.name}: it has no clock, so it was placed at the start of subject "
                f"{changes.subject!r}, and its times of day may be wrong."
            )
        elif clock.utc_offset_seconds == 0 and any(
            each.start_ns is not None and each.utc_offset_seconds is None
            for each in (part.clock, stored)
        ):
            warnings.append(
                f"{part.name}: subject {changes.subject!r} has a clock in UTC and one with no "
                "known offset, which was taken for UTC too. If it is local, give the timezone."
            )
    return warnings
