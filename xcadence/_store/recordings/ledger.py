"""The ledger of a store of recordings: whose samples lie where, and what they came from."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from xcadence._model.provenance import SourceRecord


@dataclass(frozen=True)
class StoredClock:
    """A time on some clock, and what is known of that clock."""

    #: Since 1970; ``None`` where there is no clock.
    start_ns: int | None = None
    utc_offset_seconds: int | None = None
    timezone: str = ""


@dataclass(frozen=True, kw_only=True)
class StoredSpan:
    """The span of a sensor's samples that one file or array gave."""

    name: str
    checksum: str
    #: The options that it was read with, less those left at their defaults.
    options: dict[str, Any]
    first: int
    stop: int
    records: tuple[SourceRecord, ...]

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        """Undo ``asdict``."""
        return replace(cls(**content), records=tuple(map(decode_record, content["records"])))


def decode_record(content: dict[str, Any]) -> SourceRecord:
    """Undo ``asdict`` for the record of a file."""
    return replace(SourceRecord(**content), damage=tuple(content["damage"]))


@dataclass(frozen=True, kw_only=True)
class StoredSensor:
    """One subject's recording at one location."""

    subject: str
    location: str
    #: A hash of the stored samples.
    token: str
    entries: tuple[StoredSpan, ...]

    @property
    def n_samples(self) -> int:
        """Where the padding begins."""
        return max(entry.stop for entry in self.entries)

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        """Undo ``asdict``."""
        return replace(cls(**content), entries=tuple(map(StoredSpan.from_json, content["entries"])))


@dataclass
class Ledger:
    """A store's contents. Subjects and locations keep their order, and new ones come last."""

    rate: float
    clocks: dict[str, StoredClock] = field(default_factory=dict)
    locations: list[str] = field(default_factory=list)
    sensors: dict[tuple[str, str], StoredSensor] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The shape of the acceleration."""
        n_samples = max((sensor.n_samples for sensor in self.sensors.values()), default=0)
        return len(self.clocks), len(self.locations), 3, n_samples

    def indices(self) -> dict[tuple[str, str], tuple[int, int]]:
        """Return each sensor's position along ``subject`` and ``location``."""
        rows = {subject: row for row, subject in enumerate(self.clocks)}
        return {key: (rows[key[0]], self.locations.index(key[1])) for key in self.sensors}

    def add(self, sensor: StoredSensor, clock: StoredClock) -> None:
        """Enter a sensor, in place of any of its name, with its subject's clock."""
        self.clocks[sensor.subject] = clock
        self.sensors[sensor.subject, sensor.location] = sensor
        if sensor.location not in self.locations:
            self.locations.append(sensor.location)

    def to_json(self) -> dict[str, Any]:
        """Return the form that is stored."""
        return {
            "rate": self.rate,
            "subjects": [{"subject": name, **asdict(clock)} for name, clock in self.clocks.items()],
            "locations": self.locations,
            "sensors": [asdict(sensor) for sensor in self.sensors.values()],
        }

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        """Undo ``to_json``."""
        clocks = {
            each["subject"]: StoredClock(
                each["start_ns"], each["utc_offset_seconds"], each["timezone"]
            )
            for each in content["subjects"]
        }
        sensors = map(StoredSensor.from_json, content["sensors"])
        by_name = {(sensor.subject, sensor.location): sensor for sensor in sensors}
        return cls(content["rate"], clocks, list(content["locations"]), by_name)
