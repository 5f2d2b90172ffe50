"""A quick look at a source, to learn its clock and rate before choosing a grid."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from xcadence._model.clock import DAY_NS, zone_offset_seconds
from xcadence._model.units import check_rate, check_timezone
from xcadence._readers.base import Header, Idle, Reader, ReadOptions, Samples
from xcadence._readers.formats.fields import check_utc_offset
from xcadence._readers.limits import MAX_SPAN_NS
from xcadence._readers.regularise.timeline import Timeline
from xcadence._readers.source import Source

#: A device whose true rate is this close to the nominal one shares a grid with its like.
_NOMINAL_TOLERANCE = 0.05


@dataclass(frozen=True, kw_only=True)
class Probe:
    """What a source's header and first rows say."""

    header: Header
    #: The first stamp that can be trusted: since 1970 on the source's own clock, if it has one.
    start_ns: int
    has_clock: bool
    #: The true rate, unless the user asked for another.
    rate: float
    #: The rate for a grid that other sources will share: the nominal one, if that is close.
    usual_rate: float
    utc_offset_seconds: int | None
    timezone: str
    #: Whether the stamps follow the clocks on the wall, whose changes the zone serves to undo.
    samples_depend_on_zone: bool = False
    #: What there is to say of the offset. The regulariser reports it with the damage.
    doubts: tuple[str, ...] = ()
    #: The whole of a short source, if it was asked for.
    kept: Reader | None = field(default=None, repr=False, compare=False)

    @property
    def start(self) -> np.datetime64 | None:
        """The first sample's clock time, if the source has a clock."""
        return np.datetime64(self.start_ns, "ns") if self.has_clock else None


@dataclass(frozen=True)
class ClockOffset:
    """How far a recording's clock is ahead of UTC, and any doubts about that."""

    seconds: int | None
    doubts: tuple[str, ...] = ()


def probe(source: Source, *, keep_rows: bool = False) -> Probe:
    """Read a source's beginning. Raises ``InputError`` if it cannot be used.

    With ``keep_rows``, the probe of a short file holds its rows, so that it is read only once.
    """
    options = source.options
    with Timeline(source.open()) as timeline:
        header, start_ns = timeline.reader.header, timeline.start_ns
        rate = timeline.rate if options.rate is None else check_rate(options.rate)
    nominal_rate = options.rate or header.nominal_rate or rate
    is_near_nominal = abs(rate / nominal_rate - 1) < _NOMINAL_TOLERANCE
    offset = clock_offset(header, options, start_ns)
    pieces = timeline.all_pieces if keep_rows else None
    return Probe(
        header=header,
        start_ns=start_ns,
        has_clock=header.has_clock,
        rate=rate,
        usual_rate=float(nominal_rate if is_near_nominal else rate),
        utc_offset_seconds=offset.seconds,
        timezone=_timezone(header, options),
        samples_depend_on_zone=header.follows_clock_changes,
        doubts=offset.doubts,
        kept=None if pieces is None else _KeptReader(timeline.reader, pieces),
    )


def clock_offset(header: Header, options: ReadOptions, start_ns: int) -> ClockOffset:
    """Find a clock's one offset. A device keeps the one that was in force when its clock was set.

    The user's offset comes first, then the file's, then the zone's. But the software of some
    devices states the standard offset all year, while it sets their clocks to summer time.
    """
    if not header.has_clock:
        return ClockOffset(None)
    if options.utc_offset is not None:
        return ClockOffset(check_utc_offset(options.utc_offset))
    stated, timezone = header.utc_offset_seconds, _timezone(header, options)
    if not timezone or (stated is not None and header.is_offset_certain):
        return ClockOffset(stated)

    # A date after the start is that of a later change, and one over a year before it is wrong.
    configured_ns = header.configured_ns or start_ns
    set_ns = configured_ns if 0 <= start_ns - configured_ns <= MAX_SPAN_NS else start_ns
    in_zone = zone_offset_seconds(timezone, set_ns)
    if stated is None:
        return ClockOffset(in_zone)
    if stated == in_zone:
        return ClockOffset(stated)

    day = np.datetime64(set_ns, "ns").astype("datetime64[D]")
    conflict = (
        f"The file states that its clock is at UTC{_spelled(stated)}, but on {day} {timezone} was "
        f"at UTC{_spelled(in_zone)}."
    )
    is_winter_offset = stated < in_zone and stated == _winter_offset_seconds(timezone, set_ns)
    taken, other = (in_zone, stated) if is_winter_offset else (stated, in_zone)
    reason = "Summer time was assumed" if is_winter_offset else "The file was believed"
    remedy = f"{reason}; if that is wrong, give utc_offset='{_spelled(other)}' (--utc-offset)."
    return ClockOffset(taken, (f"{conflict} {remedy}",))


def _timezone(header: Header, options: ReadOptions) -> str:
    return check_timezone(options.timezone) if options.timezone else header.timezone


def _winter_offset_seconds(timezone: str, wall_ns: int) -> int:
    """Give a zone's lowest offset within half a year. Ireland calls its summer time standard."""
    return min(
        zone_offset_seconds(timezone, wall_ns + days * DAY_NS) for days in range(-180, 181, 30)
    )


def _spelled(offset_seconds: int) -> str:
    hours, minutes = divmod(abs(offset_seconds) // 60, 60)
    return f"{'-' if offset_seconds < 0 else '+'}{hours:02}:{minutes:02}"


class _KeptReader(Reader):
    """Gives again what another reader gave, from memory."""

    def __init__(self, reader: Reader, pieces: list[Samples | Idle]) -> None:
        self.path, self.options = reader.path, reader.options
        self.header, self.damage = reader.header, reader.damage
        self._pieces = pieces

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        return False

    def pieces(self) -> Iterator[Samples | Idle]:
        return iter(self._pieces)
