"""Store format 1: the names of its files, and the keys of its JSON documents.

This module is a promise to everyone who has a store. Nothing here may be renamed or change its
meaning. A key may be added if it is ``NotRequired``, since release 1.0.0 did not write it.

The classes that the code works with convert to and from these documents key by key, so their own
fields can be renamed freely. A change that is not an addition needs a ``format2.py`` beside this
module, and its number in ``root.READABLE_FORMATS``. docs/store-protocol.md explains the format.

`SourceJson` is a part of this promise too. It lives in the model, since arrays in memory carry it.
"""

from typing import Any, Literal, NotRequired, TypeAlias, TypedDict

from xcadence._model.provenance import SourceJson

VERSION = 1

#: Zarr's name for the metadata of a group or an array. The store's own is its root.
METADATA = "zarr.json"
#: The subgroup whose attributes record what the store was made from.
LEDGER = "ledger"
LEDGER_FILE = f"{LEDGER}/{METADATA}"
ACCELERATION = "acceleration"
IDLE = "idle"
#: The file beside each sensor's shards that lists them: a `SealJson`.
SEAL = "seal"

#: The lock and the work in progress. A store at rest has no such folder.
WORK = "xcadence-work"
#: A `ClaimJson` for each writer that holds the lock or asks for it.
CLAIMS = f"{WORK}/claims"
#: A rising number for the writer that holds the lock, under the name of its claim.
HEARTBEATS = f"{WORK}/heartbeats"
#: A `JournalJson`, while a transaction is being carried out.
JOURNAL = f"{WORK}/journal"
#: The files that a transaction adds, under the keys that they will have.
NEW = f"{WORK}/new"
#: The chunks that a transaction moves to another position, on their way there.
PARKED = f"{WORK}/parked"
#: The samples of ingested sensors, until they are moved into the store.
STAGED = f"{WORK}/staged"
#: A list of `ReceiptJson` for each job of ingest that is done.
RECEIPTS = f"{WORK}/receipts"
#: An empty file for each unit of a result that is written.
MARKERS = f"{WORK}/done"
#: Only release 1.0.0 wrote these two: a `RecordingsIntentJson` or a `ResultLedgerJson` of what it
#: had begun, and a `PublicationJson`.
INTENT = f"{WORK}/intent"
PUBLICATION = f"{WORK}/publication"

StoreKind: TypeAlias = Literal["recordings", "result"]
#: "discarded" marks a store that is being emptied: none of its arrays counts any more.
StoreState: TypeAlias = Literal["finished", "unfinished", "discarded"]
#: What is known of a subject besides the clock, such as participant, visit and arm.
SubjectCoordinates: TypeAlias = dict[str, str | float]


class RootAttrsJson(TypedDict):
    """The attributes of the root group, beside the ``rate`` of recordings or a result's own."""

    xcadence_format: int
    xcadence_kind: StoreKind
    xcadence_state: StoreState


class FileClockJson(TypedDict):
    """What a file says of its clock, from which its UTC offset in another zone follows."""

    start_ns: int | None
    #: The offset that was used, and the one that the file states.
    utc_offset_seconds: int | None
    stated_offset_seconds: int | None
    is_offset_certain: bool
    configured_ns: int | None
    samples_depend_on_zone: bool


class SpanJson(TypedDict):
    """The samples ``first`` up to ``stop`` of a sensor, which one file or array gave."""

    name: str
    checksum: str
    options: dict[str, Any]
    first: int
    stop: int
    records: list[SourceJson]
    #: The release that read the file onto the grid where its samples now lie.
    release: NotRequired[str]
    #: A large file's size, and its times of modification and change in nanoseconds.
    file_status: NotRequired[list[int]]
    clock: NotRequired[FileClockJson]


class SensorJson(TypedDict):
    """One subject's recording at one location."""

    subject: str
    location: str
    token: str
    entries: list[SpanJson]
    #: The first and the stop of each run of chunks that hold samples, if there are gaps.
    filled: NotRequired[list[list[int]]]


class SubjectJson(TypedDict):
    """A subject's clock and further coordinates."""

    subject: str
    start_ns: int | None
    utc_offset_seconds: int | None
    timezone: str
    coordinates: NotRequired[SubjectCoordinates]


class RecordingsLedgerJson(TypedDict):
    """The ledger of recordings. Subjects and locations are in the order of the arrays."""

    rate: float
    subjects: list[SubjectJson]
    locations: list[str]
    sensors: list[SensorJson]


class SealJson(TypedDict):
    """The token of a sensor's samples, and the names of its shards."""

    token: str
    shards: list[str]


class ReceiptJson(TypedDict):
    """A sensor whose samples are staged under ``key``, with the warnings that are still due."""

    sensor: SensorJson
    key: str
    damage: list[str]
    #: Release 1.0.0 listed each array's shards here. They are now found in the staged seal.
    shards: NotRequired[dict[str, list[str]]]


class RecordingsIntentJson(TypedDict):
    """What release 1.0.0 had begun a new store with."""

    rate: float
    #: The subject, location, name, checksum and options of each file and sensor.
    shares: list[list[Any]]


class PublicationMoveJson(TypedDict):
    """One sensor that release 1.0.0 had staged under ``key``, and its position in the store."""

    key: str
    shards: dict[str, list[str]]
    token: str
    index: list[int]


class PublicationJson(TypedDict):
    """The last step of an ingest of release 1.0.0."""

    ledger: RecordingsLedgerJson
    moves: list[PublicationMoveJson]


class FramesJson(TypedDict):
    """The times of a result's first two frames, and the frames in a chunk."""

    first_ns: list[int]
    chunk: int
    #: The first frame's number, if the result was too long to list its times.
    first_number: NotRequired[int]


class RowsJson(TypedDict):
    """Nested lists with an item for each sensor, or for each subject."""

    #: A hash of what the row's values depend on; empty if that is unknown.
    tokens: list[Any]
    #: The frame at which its padding begins.
    stops: list[Any]
    #: While the store is unfinished, the frames that were there before this writer began.
    written: NotRequired[list[Any]]
    #: For each row with long gaps, its position and the numbers of its chunks that have no files.
    empty: NotRequired[list[list[list[int]]]]


class ResultLedgerJson(TypedDict):
    """The ledger of a result."""

    parameters: dict[str, Any]
    #: The type, followed by the dimensions, of each variable that is written row by row.
    variables: dict[str, list[str]]
    frames: FramesJson
    subjects: list[str]
    locations: list[str]
    #: For each subject, the checksums of its files.
    checksums: list[list[str]]
    #: The rows of sensors under "location", and those of subjects under "subject".
    rows: dict[str, RowsJson]
    #: Each subject's start, UTC offset and zone, in words.
    clocks: NotRequired[list[str]]
    coordinates: NotRequired[list[SubjectCoordinates]]
    #: Release 1.0.0 kept a hash of the coordinates and attributes here. It is not read.
    labels: NotRequired[str]


class JournalJson(TypedDict):
    """A transaction that has been decided. Pairs of keys are a source and a target."""

    kind: StoreKind
    #: The first phase. When it is done, the journal is written again without it.
    remove: NotRequired[list[str]]
    park: NotRequired[list[list[str]]]
    #: The second phase, in steps that must follow one another.
    place: list[list[list[str]]]
    #: The subjects who are being removed, with their further coordinates.
    leaving: dict[str, SubjectCoordinates]


class ClaimJson(TypedDict):
    """The process that holds the lock or asks for it."""

    host: str
    namespace: str
    pid: int
    started: float
    #: Release 1.0.0 kept its heartbeat in the claim itself.
    beat: NotRequired[int]
