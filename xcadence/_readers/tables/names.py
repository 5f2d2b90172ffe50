"""Column names: reduce them to comparable words, and say which words mean what."""

import re
from collections.abc import Sequence
from numbers import Integral

from xcadence._model.clock import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS
from xcadence._model.errors import InputError
from xcadence._readers.tables.text import plain

LABEL_KEYS = (
    *("activity", "activity_label", "activity_name", "activity_type", "label", "annotation"),
    *("behaviour", "behavior", "class", "activity_id", "activity_code", "labels", "task"),
)
SUBJECT_KEYS = (
    *("subject", "subject_id", "subjectid", "participant", "participant_id", "participantid"),
    *("subj", "subj_id", "pid", "patient", "patient_id", "person", "person_id", "user", "user_id"),
)

#: The spellings of each unit of time, by its length in nanoseconds.
UNITS_NS = {
    word: unit_ns
    for unit_ns, spellings in {
        1: "ns nanos nanosecond nanoseconds",
        10**3: "us μs usec micros microsecond microseconds",
        10**6: "ms msec millis millisecond milliseconds",
        SECOND_NS: "s sec secs second seconds",
        MINUTE_NS: "min mins minute minutes",
        HOUR_NS: "h hr hour hours",
        DAY_NS: "days",
    }.items()
    for word in spellings.split()
}
SAMPLE_WORDS = ("sample", "samples", "index", "idx", "frame", "row")

_TIME_WORD = re.compile(
    r"t|ts|\w*time(stamp)?s?|time\w+|stamp|date|epoch|epoc|unix|utc|elapsed|clock"
    r"|zeit|zeitstempel|temps|tiempo|tempo|tijd|tid"
)
_NOT_TIME = frozenset({"zone", "timezone", "delta", "diff", "step", "offset", "birth", "duration"})
_COUNTER_NAME = re.compile(
    rf"((data|logging|msg|message)_?)?({'|'.join(SAMPLE_WORDS)}|packets?|pkt|seq|sequence|record"
    r"|counter|count|cnt)?_?(counter|count|cnt|number|num|nr|no|n|id|index|idx)?"
)
_BRACKETED = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")


def words(name: str) -> list[str]:
    """Split a name into lower-case words, leaving out what is in brackets.

    Examples
    --------
    >>> words("accelerometerX (m/s^2)")
    ['accelerometer', 'x']
    """
    bare = _BRACKETED.sub(" ", plain(name))
    return [word.lower() for word in _WORD_BREAK.split(bare) if word]


def name_key(name: str) -> str:
    """Give the one key that the spellings of a name share.

    Examples
    --------
    >>> {name_key(name) for name in ("Start Time (s)", "startTime", " START_TIME")}
    {'start_time'}
    """
    return "_".join(words(name))


def bracketed(name: str) -> list[str]:
    """List what a name has in brackets, in lower case."""
    return ["".join(groups).strip().lower() for groups in _BRACKETED.findall(plain(name))]


def unit_hints(name: str) -> list[str]:
    """List the parts of a name that may be its unit: those in brackets, then its words."""
    return bracketed(name) + words(name)[::-1]


def is_time_name(name: str) -> bool:
    """Tell a name such as ``timestamp``, ``t`` or ``ms``, but not ``time_zone``."""
    found = words(name)
    if _NOT_TIME.intersection(found):
        return False
    return name_key(name) in UNITS_NS or any(_TIME_WORD.fullmatch(word) for word in found)


def is_counter_name(name: str) -> bool:
    """Tell a name such as ``PacketCounter``, ``Sample no.`` or ``seq``."""
    key = name_key(name)
    return bool(key and _COUNTER_NAME.fullmatch(key))


def first_named(names: Sequence[str], keys: Sequence[str]) -> int | None:
    """Find the column that has the earliest of ``keys``, if any has."""
    present = [name_key(name) for name in names]
    return next((present.index(key) for key in keys if key in present), None)


def find_column(
    names: Sequence[str], chosen: str | int | None, keys: Sequence[str], option: str
) -> int | None:
    """Find the column that the user chose with ``option``, or else one with a usual name."""
    return first_named(names, keys) if chosen is None else locate(names, chosen, option)


def locate(names: Sequence[str], wanted: str | int, option: str) -> int:
    """Find the column that an option gives by name, or by position from 0."""
    if isinstance(wanted, str):
        for spell in (plain, name_key):
            matches = [i for i, name in enumerate(names) if spell(name) == spell(wanted) != ""]
            if len(matches) == 1:
                return matches[0]
    elif isinstance(wanted, Integral) and 0 <= wanted < len(names):
        return wanted
    raise InputError(
        f"{option} asks for the column {wanted!r}, but the table has {describe(names)}. "
        "Give one of its names, or a position from 0."
    )


def describe(names: Sequence[str]) -> str:
    """List a table's columns for a message."""
    if not any(names):
        return f"{len(names)} unnamed column{'s' * (len(names) != 1)}"
    shown = ", ".join(repr(plain(name)[:40]) for name in names[:20])
    return f"the columns {shown}{', ...' * (len(names) > 20)}"
