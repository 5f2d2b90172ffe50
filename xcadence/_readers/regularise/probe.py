"""A quick look at a source, to learn its clock and rate before choosing a grid."""

from dataclasses import dataclass

import numpy as np

from xcadence._model.clock import zone_offset_seconds
from xcadence._model.units import check_rate, check_timezone
from xcadence._readers.base import Header, ReadOptions
from xcadence._readers.formats.fields import check_utc_offset
from xcadence._readers.limits import MAX_SPAN_NS
from xcadence._readers.registry import Source
from xcadence._readers.regularise.timeline import Timeline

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

    @property
    def start(self) -> np.datetime64 | None:
        """The first sample's clock time, if the source has a clock."""
        return np.datetime64(self.start_ns, "ns") if self.has_clock else None


def probe(source: Source) -> Probe:
    """Read a source's beginning. Raises ``InputError`` if it cannot be used."""
    options = source.options
    with Timeline(source.open()) as timeline:
        header, start_ns = timeline.reader.header, timeline.start_ns
        rate = timeline.rate if options.rate is None else check_rate(options.rate)
    nominal_rate = options.rate or header.nominal_rate or rate
    timezone = check_timezone(options.timezone) if options.timezone else header.timezone
    return Probe(
        header=header,
        start_ns=start_ns,
        has_clock=header.has_clock,
        rate=rate,
        usual_rate=float(
            nominal_rate if abs(rate / nominal_rate - 1) < _NOMINAL_TOLERANCE else rate
        ),
        utc_offset_seconds=_utc_offset(header, options, timezone, start_ns),
        timezone=timezone,
    )


def _utc_offset(header: Header, options: ReadOptions, timezone: str, start_ns: int) -> int | None:
    """Return the clock's one offset. A device keeps the one in force when its clock was set."""
    if not header.has_clock:
        return None
    if options.utc_offset is not None:
        return check_utc_offset(options.utc_offset)
    if header.utc_offset_seconds is not None or not timezone:
        return header.utc_offset_seconds
    # A date after the start is that of a later change, and one over a year before it is wrong.
    configured_ns = header.configured_ns or start_ns
    set_ns = configured_ns if 0 <= start_ns - configured_ns <= MAX_SPAN_NS else start_ns
    return zone_offset_seconds(timezone, set_ns)
