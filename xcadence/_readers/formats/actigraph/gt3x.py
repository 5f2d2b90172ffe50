"""The two layouts of an ActiGraph archive: stamped records, or one unbroken run of samples."""

from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import InputError
from xcadence._model.units import check_rate
from xcadence._readers.base import TABLE_LAYOUT, Idle, Reader, ReadOptions, Samples
from xcadence._readers.damage import Damage
from xcadence._readers.files import CHUNK_BYTES, Opener, members, read_whole
from xcadence._readers.formats.actigraph.calibration import (
    Calibration,
    find_calibration,
    plain_scale,
)
from xcadence._readers.formats.actigraph.records import Records, scan, unpack_samples
from xcadence._readers.formats.actigraph.sleep import SleepFinder
from xcadence._readers.formats.fields import (
    CLOCK_RANGE_NS,
    MAX_OFFSET_SECONDS,
    check_utc_offset,
    key_values,
    to_location,
    to_number,
    to_utc_offset,
)

_INFO, _LOG, _ACTIVITY, _CALIBRATION = "info.txt", "log.bin", "activity.bin", "calibration.json"
#: The device's settings, each by its address space and identifier.
_RATE, _UTC_OFFSET, _SCALE = (1, 10), (1, 40), (0, 55)
#: Dates are .NET ticks, which count from the year 1.
_TICKS_AT_1970 = 621_355_968_000_000_000
_NS_PER_TICK = 100
#: Two packed samples. Any multiple of it begins with a whole sample.
_PAIR_BYTES = 9
_REMEDY = "Copy it again, or download it from the device again."


class Gt3xReader(Reader):
    """An ActiGraph recording. Its clock paces the sensor, so the stated rate is the true one."""

    name = "ActiGraph gt3x"
    suffixes = (".gt3x", ".agdc")
    _unused_options = (*TABLE_LAYOUT, "axis_columns", "units")

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell an archive by its members, or by the first of them if its list is lost."""
        if not head.startswith(b"PK"):
            return False
        if names := members(path):
            return any(name.rpartition("/")[2] in (_LOG, _ACTIVITY) for name in names)
        return any(name.encode() in head for name in (_INFO, _LOG, _ACTIVITY))

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        self._members = _archive_members(members(path, hashed=self._hash))
        info = key_values(self._text(_INFO))
        self._has_log = _LOG in self._members
        first = self._first_records()
        parameters = first.parameters() if first else {}
        self._rate = _find_rate(first, to_number(info.get("Sample Rate")) or parameters.get(_RATE))
        self._calibration = self._find_calibration(info, parameters.get(_SCALE))
        self._start_ns = _from_ticks(info.get("Start Date", ""))
        self._download_ns = _from_ticks(info.get("Download Date", ""))
        offset = to_utc_offset(info.get("TimeZone"))
        # Most devices leave this parameter at 0 wherever they are.
        if offset is None and 0 < abs(parameters.get(_UTC_OFFSET, 0)) <= MAX_OFFSET_SECONDS:
            offset = parameters[_UTC_OFFSET]
        # The devices of the CentrePoint service stamp in UTC, under the wearer's own offset.
        is_utc = "info.json" in self._members or info.get("Serial Number", "").startswith("CPW")
        if is_utc:
            given = options.utc_offset
            offset = (offset or 0) if given is None else check_utc_offset(given)
        self._shift_ns = (offset or 0) * SECOND_NS if is_utc else 0
        self.describe(
            locations=[to_location(f"{info.get('Side', '')} {info.get('Limb', '')}")],
            nominal_rate=self._rate,
            has_clock=self._has_log or self._start_ns is not None,
            utc_offset_seconds=offset,
            is_offset_certain=is_utc,
        )

    def _find_calibration(self, info: dict[str, str], coded_scale: int | None) -> Calibration:
        stored = self._text(_CALIBRATION) if _CALIBRATION in self._members else None
        if calibration := find_calibration(info, coded_scale, stored, self._rate):
            self._note_unused(["counts_per_g"])
            return calibration
        if self.options.counts_per_g is None:
            raise InputError(
                "The archive does not say how many counts make one g. Give that as counts_per_g, "
                "which is 256 or 341 for most ActiGraphs."
            )
        return plain_scale(self.options.counts_per_g)

    def _text(self, name: str) -> str:
        """Read a small member that cannot be done without, and so must be sound."""
        try:
            return read_whole(self._members[name], CHUNK_BYTES).decode("utf-8-sig", "replace")
        except InputError as error:
            raise InputError(f"The archive's {name} cannot be used. {error}") from None

    def _chunks(self, name: str, damage: Damage) -> Generator[bytes, None, None]:
        with self._members[name](damage) as stream:
            while chunk := stream.read(CHUNK_BYTES):
                yield chunk

    def _first_records(self) -> Records | None:
        if not self._has_log:
            return None
        with closing(self._chunks(_LOG, Damage())) as chunks:
            return next(scan(chunks, Damage()), None)

    def pieces(self) -> Iterator[Samples | Idle]:
        """Yield the samples, and the sleep between them."""
        for piece in self._log_pieces() if self._has_log else self._activity_pieces():
            if not self._shift_ns:
                yield piece
            elif isinstance(piece, Idle):
                yield Idle(piece.start_ns + self._shift_ns, piece.end_ns + self._shift_ns)
            else:
                yield Samples(piece.time_ns + self._shift_ns, piece.values)

    def _activity_pieces(self) -> Iterator[Samples]:
        n_done = 0
        with self._members[_ACTIVITY](self.damage) as stream:
            while data := stream.read(CHUNK_BYTES // _PAIR_BYTES * _PAIR_BYTES):
                n_samples = 2 * len(data) // _PAIR_BYTES
                packed, starts = np.frombuffer(data, np.uint8), np.zeros(1, np.int64)
                counts = unpack_samples(packed, starts, n_samples, is_y_first=True)
                time_ns = (self._start_ns or 0) + self._elapsed_ns(n_done, n_done + n_samples)
                n_done += n_samples
                yield Samples(time_ns, self._calibration.to_g(counts)[None])

    def _log_pieces(self) -> Iterator[Samples | Idle]:
        sleep = SleepFinder()
        overfull = f"Left out records that hold more than a second at {self._rate:g} Hz"
        last_stamp = -1
        with closing(self._chunks(_LOG, self.damage)) as chunks:
            for records in scan(chunks, self.damage):
                n_samples = records.n_samples
                rows = np.flatnonzero((n_samples > 0) & (n_samples <= self._rate))
                self.damage.add(overfull, int((n_samples > self._rate).sum()))
                if len(rows):
                    is_new = np.diff(records.stamps[rows], prepend=last_stamp) != 0
                    n_repeated = int((~is_new).sum())
                    self.damage.add("Left out records that repeat the second before", n_repeated)
                    last_stamp, rows = int(records.stamps[rows[-1]]), rows[is_new]
                yield from sleep.add(records, rows)
                yield from self._samples(records, rows)
        yield from sleep.finish(self._download_ns)

    def _samples(self, records: Records, rows: NDArray[np.intp]) -> Iterator[Samples]:
        """Decode records together, for as long as they are of one type and length."""
        changes = np.flatnonzero(np.diff(records.types[rows]) | np.diff(records.lengths[rows])) + 1
        for first, stop in pairwise([0, *changes, len(rows)] if len(rows) else []):
            counts = records.counts(rows[first:stop])
            within_ns = self._elapsed_ns(0, counts.shape[1] // (stop - first))
            time_ns = records.stamps[rows[first:stop], None] * SECOND_NS + within_ns
            yield Samples(time_ns.ravel(), self._calibration.to_g(counts)[None])

    def _elapsed_ns(self, first: int, stop: int) -> NDArray[np.int64]:
        return np.asarray(np.rint(np.arange(first, stop) * (SECOND_NS / self._rate)), np.int64)


def _archive_members(listed: dict[str, Opener]) -> dict[str, Opener]:
    """Return the members of an archive of one recording, without any folder round them."""
    if not listed:
        raise InputError(
            "This ActiGraph archive is cut short or damaged at its end, where the list of its "
            f"contents and usually its rate and scale are kept. {_REMEDY}"
        )
    names = [name.rpartition("/")[2] for name in listed]
    if names.count(_INFO) > 1:
        raise InputError("This archive holds several recordings. Zip each one apart.")
    if _INFO not in names:
        raise InputError(f"This ActiGraph archive has no {_INFO}. {_REMEDY}")
    return dict(zip(names, listed.values(), strict=True))


def _find_rate(first: Records | None, stated: float | None) -> float:
    """Count the samples in a second's record. The stated rate serves where there are too few."""
    n_samples = first.n_samples if first else np.empty(0, np.int64)
    tally = np.bincount(n_samples[n_samples > 0], minlength=1)
    if tally.max() > max(2, tally.sum() / 2):
        return check_rate(int(tally.argmax()))
    if stated is None:
        raise InputError(f"The archive's {_INFO} has no Sample Rate. Download it again.")
    return check_rate(stated)


def _from_ticks(text: str) -> int | None:
    """Return the nanoseconds since 1970 of a date in ``info.txt``, unless it is unset or absurd."""
    if not text.isdecimal() or len(text) > 20:
        return None
    time_ns = (int(text) - _TICKS_AT_1970) * _NS_PER_TICK
    return time_ns if time_ns in CLOCK_RANGE_NS else None
