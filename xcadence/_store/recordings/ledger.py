"""The ledger of a store of recordings: whose samples lie where, and what they came from."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

from xcadence._model.provenance import SourceJson
from xcadence._store.format1 import (
    FileClockJson,
    RecordingsLedgerJson,
    SensorJson,
    SpanJson,
    SubjectCoordinates,
    SubjectJson,
)

#: A subject and a location.
SensorKey: TypeAlias = tuple[str, str]


@dataclass(frozen=True)
class StoredClock:
    """A time on some clock, and what is known of that clock."""

    #: Since 1970; ``None`` where there is no clock.
    start_ns: int | None = None
    utc_offset_seconds: int | None = None
    timezone: str = ""


@dataclass(frozen=True, kw_only=True, slots=True)
class StoredSpan:
    """The span of a sensor's samples that one file or array gave."""

    name: str
    checksum: str
    #: The options that it was read with, less those left at their defaults.
    options: dict[str, Any]
    first: int
    stop: int
    records: list[SourceJson]
    #: The release that read it. It is empty if that was 1.0.0, or if the samples were moved since.
    release: str = ""
    file_status: list[int] | None = None
    file_clock: FileClockJson | None = None

    def to_json(self) -> SpanJson:
        """Return the form that is stored."""
        content = SpanJson(
            name=self.name,
            checksum=self.checksum,
            options=self.options,
            first=self.first,
            stop=self.stop,
            records=self.records,
        )
        if self.release:
            content["release"] = self.release
        if self.file_status:
            content["file_status"] = self.file_status
        if self.file_clock:
            content["clock"] = self.file_clock
        return content

    @classmethod
    def from_json(cls, content: SpanJson) -> Self:
        """Undo `to_json`."""
        return cls(
            name=content["name"],
            checksum=content["checksum"],
            options=content["options"],
            first=content["first"],
            stop=content["stop"],
            records=content["records"],
            release=content.get("release", ""),
            file_status=content.get("file_status"),
            file_clock=content.get("clock"),
        )


@dataclass(frozen=True, kw_only=True, slots=True)
class StoredSensor:
    """One subject's recording at one location."""

    subject: str
    location: str
    #: A hash of the stored samples.
    token: str
    spans: tuple[StoredSpan, ...]
    #: The runs of chunks that hold samples. ``None`` means that any chunk may.
    filled: list[list[int]] | None = None

    @property
    def n_samples(self) -> int:
        """Where the padding begins."""
        return max(span.stop for span in self.spans)

    def filled_ranges(self) -> list[range]:
        """Return the sorted positions outside which every sample is missing."""
        if self.filled is None:
            return [range(self.n_samples)]
        return [range(first, stop) for first, stop in self.filled]

    def to_json(self) -> SensorJson:
        """Return the form that is stored."""
        content = SensorJson(
            subject=self.subject,
            location=self.location,
            token=self.token,
            entries=[span.to_json() for span in self.spans],
        )
        if self.filled is not None:
            content["filled"] = self.filled
        return content

    @classmethod
    def from_json(cls, content: SensorJson) -> Self:
        """Undo `to_json`."""
        return cls(
            subject=content["subject"],
            location=content["location"],
            token=content["token"],
            spans=tuple(map(StoredSpan.from_json, content["entries"])),
            filled=content.get("filled"),
        )


@dataclass
class RecordingsLedger:
    """A store's contents. Subjects and locations keep their order, and new ones come last."""

    rate: float
    clocks: dict[str, StoredClock] = field(default_factory=dict)
    locations: list[str] = field(default_factory=list)
    sensors: dict[SensorKey, StoredSensor] = field(default_factory=dict)
    #: Of the subjects that have any.
    coordinates: dict[str, SubjectCoordinates] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The shape of the acceleration."""
        n_samples = max((sensor.n_samples for sensor in self.sensors.values()), default=0)
        return len(self.clocks), len(self.locations), 3, n_samples

    def indices(self) -> dict[SensorKey, tuple[int, int]]:
        """Return each sensor's position along ``subject`` and ``location``."""
        rows = {subject: row for row, subject in enumerate(self.clocks)}
        columns = {location: column for column, location in enumerate(self.locations)}
        return {name: (rows[name[0]], columns[name[1]]) for name in self.sensors}

    def sensors_of(self, subject: str) -> list[StoredSensor]:
        """Return a subject's sensors, in the order of the locations."""
        found = (self.sensors.get((subject, location)) for location in self.locations)
        return [sensor for sensor in found if sensor]

    def _in_order(self) -> Iterator[StoredSensor]:
        """Yield the sensors in an order that does not depend on when each was added."""
        for subject in self.clocks:
            yield from self.sensors_of(subject)

    def sources(self) -> list[SourceJson]:
        """Return the record of every file and sensor."""
        spans = (span for sensor in self._in_order() for span in sensor.spans)
        return [record for span in spans for record in span.records]

    def copy(self) -> Self:
        """Return a ledger that can be changed without changing this one."""
        return type(self)(
            self.rate,
            dict(self.clocks),
            list(self.locations),
            dict(self.sensors),
            dict(self.coordinates),
        )

    def add(self, sensor: StoredSensor) -> None:
        """Enter a sensor, in place of any of its name. Its subject needs a clock."""
        self.sensors[sensor.subject, sensor.location] = sensor
        if sensor.location not in self.locations:
            self.locations.append(sensor.location)

    def remove(self, names: list[SensorKey]) -> None:
        """Take sensors out, and with them the subjects and locations that only they had."""
        removed = [self.sensors.pop(name) for name in names]
        in_use = {sensor.location for sensor in self.sensors.values() if sensor.n_samples}
        # An array gives each of its subjects a sensor at every location, if only an empty one.
        unused = {sensor.location for sensor in removed} - in_use
        self.locations = [name for name in self.locations if name not in unused]
        self.sensors = {key: each for key, each in self.sensors.items() if key[1] not in unused}
        for subject in self.clocks.keys() - {subject for subject, _ in self.sensors}:
            del self.clocks[subject]
            self.coordinates.pop(subject, None)

    def to_json(self) -> RecordingsLedgerJson:
        """Return the form that is stored."""
        subjects = []
        for name, clock in self.clocks.items():
            subject = SubjectJson(
                subject=name,
                start_ns=clock.start_ns,
                utc_offset_seconds=clock.utc_offset_seconds,
                timezone=clock.timezone,
            )
            if coordinates := self.coordinates.get(name):
                subject["coordinates"] = coordinates
            subjects.append(subject)
        return RecordingsLedgerJson(
            rate=self.rate,
            subjects=subjects,
            locations=self.locations,
            sensors=[sensor.to_json() for sensor in self._in_order()],
        )

    @classmethod
    def from_json(cls, content: RecordingsLedgerJson) -> Self:
        """Undo `to_json`."""
        ledger = cls(content["rate"], locations=list(content["locations"]))
        for each in content["subjects"]:
            clock = StoredClock(each["start_ns"], each["utc_offset_seconds"], each["timezone"])
            ledger.clocks[each["subject"]] = clock
            if coordinates := each.get("coordinates"):
                ledger.coordinates[each["subject"]] = coordinates
        for sensor in map(StoredSensor.from_json, content["sensors"]):
            ledger.sensors[sensor.subject, sensor.location] = sensor
        return ledger
