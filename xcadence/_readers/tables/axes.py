"""Find the x, y and z columns of each sensor in a table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from xcadence._model.errors import InputError
from xcadence._readers.formats.fields import to_location
from xcadence._readers.tables.names import bracketed, locate, name_key, words
from xcadence._readers.tables.scale import stated_factor
from xcadence._readers.tables.text import plain

AxisColumns = Mapping[str, Sequence[str | int]] | Sequence[str | int]

_ACCELERATION = re.compile(
    r"a|af|acc|accs|acce|acl|accl|acc?el\w*|accél\w*|beschleunigung|gforce|(total|user|lin|linear|raw)acc\w*"
)
#: Stands in a name for a unit that is not one of acceleration.
_OTHER_QUANTITY = "otherquantity"
_OTHER_SENSOR = re.compile(
    r"gyr\w*|mag\w*|grav\w*|rot\w*|ori\w*|quat\w*|euler|ang\w*|attitude|compass|pos|position|vel"
    rf"|{_OTHER_QUANTITY}|velocity|norm|s?vm|absolute|bias|std|sd|mean|min|max|counts?|rad|dps|deg|μt|ut|gauss"
)
#: The units of other quantities. A magnetometer's "arbitrary units" are near 1, as g are.
_OTHER_UNIT = re.compile(
    r"a\.? ?u\.?|[nuμm]?t|(micro)?tesla|m?gauss|(deg|°|rad)\w*( ?/ ?s\w*)?"
    r"|m?dps|rpm|[cm]?m|m/s|n|pa|px"
)
#: A magnetometer has a steady part as gravity does, so its letters are passed over even alone.
_MAGNETOMETER_LETTERS = (("m",), ("b",))
# Beside a bare x, y and z, these letters are a gyroscope, magnetometer and orientation.
_OTHER_LETTERS = frozenset("gmwrqbo")
_NO_GRAVITY = re.compile(r"(lin|linear|user|dynamic|free)(acc\w*)?")
_FILLER = re.compile(
    r"axis|raw|total|val|values?|data|cal|(un)?calibrated|motion|[gf]|mg|ms2|mps2|force|with|gravity"
    r"|including"
)


@dataclass(frozen=True)
class SensorColumns:
    """Three columns that make one accelerometer."""

    #: Empty if the names do not say.
    location: str
    columns: tuple[int, ...]
    #: Whether the names say that gravity was taken out.
    lacks_gravity: bool = False
    #: Whether the table has names, but these were taken by their position alone.
    is_guessed: bool = False
    #: Phones' tables may have gravity in three columns of its own, which are added back.
    gravity_columns: tuple[int, ...] = ()


def axis_columns(sensors: Sequence[SensorColumns]) -> list[int]:
    """List the columns of all the sensors."""
    return [column for sensor in sensors for column in sensor.columns + sensor.gravity_columns]


def wanted_keys(chosen: AxisColumns | None) -> set[str]:
    """Give the keys of the names, as against the positions, that an option asks for."""
    triples = list(chosen.values()) if isinstance(chosen, Mapping) else [chosen or ()]
    wanted = [column for triple in triples for column in triple]
    return {name_key(name) for name in wanted if isinstance(name, str) and not name.isdigit()}


def chosen_sensors(names: Sequence[str], chosen: AxisColumns) -> list[SensorColumns]:
    """Give the sensors that the ``axis_columns`` option asks for."""
    triples = chosen if isinstance(chosen, Mapping) else {"": chosen}
    sensors = []
    for location, triple in (triples or {"": ()}).items():
        wanted = [] if isinstance(triple, str) else list(triple)
        columns = tuple(locate(names, column, "axis_columns") for column in wanted)
        if len(columns) != 3 or len(set(columns)) != 3:
            raise InputError(
                f"axis_columns has {triple!r}, but a sensor needs three different columns, such as "
                "['x', 'y', 'z'], or {'wrist': ['wx', 'wy', 'wz'], 'hip': ['hx', 'hy', 'hz']}."
            )
        sensors.append(
            SensorColumns(str(location), columns, _lacks_gravity(words(names[columns[0]])))
        )
    return sensors


def named_sensors(names: Sequence[str]) -> list[SensorColumns]:
    """Give the accelerometers that the names show, in the table's order."""
    triples = _triples(names)
    stems = _accelerometers(list(triples))
    if not stems:
        return _unlettered_sensors(names)
    sensors: dict[str, SensorColumns] = {}
    # Where a sensor comes with and without gravity, the one with it is kept. Beside a g-force,
    # a bare "a" is what is left without gravity.
    for stem in sorted(stems, key=lambda stem: (_lacks_gravity(stem), stem == ("a",))):
        location = _location(stem)
        sensors.setdefault(location, SensorColumns(location, triples[stem], _lacks_gravity(stem)))
    if len(sensors) > 1:
        return sorted(sensors.values(), key=lambda sensor: sensor.columns)
    # The rest of a lone sensor's name may be anything, so only a part of the body is kept.
    return [replace(sensor, location=to_location(sensor.location)) for sensor in sensors.values()]


def gravity_columns(names: Sequence[str]) -> tuple[int, ...] | None:
    """Find the x, y and z of gravity alone, if a table has one such set."""
    found = [
        columns
        for stem, columns in _triples(names).items()
        if _is_other_sensor(stem) and any(word.startswith("grav") for word in stem)
    ]
    return found[0] if len(found) == 1 else None


def incomplete_sensors(names: Sequence[str]) -> list[str]:
    """Say which accelerometers have only two of their three columns, and so cannot be read."""
    axes: dict[tuple[str, ...], dict[str, str]] = {}
    for name in names:
        spelled = _spelled(name)
        for match in re.finditer("[xyz]", spelled):
            stem = tuple(f"{spelled[: match.start()]} {spelled[match.end() :]}".split())
            axes.setdefault(stem, {})[match[0]] = plain(name)
    sentences = []
    for stem in _accelerometers([stem for stem in axes if len(axes[stem]) > 1]):
        if len(axes[stem]) == 2:
            (first, second), (absent,) = axes[stem].values(), set("xyz") - axes[stem].keys()
            sentences.append(
                f"The columns {first!r} and {second!r} have no {absent} beside them, so that "
                "sensor was left out. If it has another name, give axis_columns."
            )
    return sentences


def _unlettered_sensors(names: Sequence[str]) -> list[SensorColumns]:
    """Find axes that have other names than x, y and z, such as acc_ap, acc_ml and acc_v."""
    columns = tuple(i for i, name in enumerate(names) if _is_unlettered_axis(words(name)))
    if len(columns) != 3:
        return []
    return [SensorColumns("", columns, _lacks_gravity(words(names[columns[0]])))]


def _accelerometers(stems: Sequence[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Choose among triples by the words that their names share."""
    stems = [stem for stem in stems if not _is_other_sensor(stem)]
    if any(map(_says_acceleration, stems)):
        return [stem for stem in stems if _says_acceleration(stem)]
    if all(stem in _MAGNETOMETER_LETTERS for stem in stems):
        return []
    return [stem for stem in stems if () not in stems or _OTHER_LETTERS.isdisjoint(stem)]


def names_an_axis(names: Sequence[str]) -> bool:
    """Tell a table that has an x, a y or a z, be it of a gyroscope or of a sensor lacking one."""
    return bool(_triples(names)) or any({*"xyz"} & {*words(name)} for name in names)


def _triples(names: Sequence[str]) -> dict[tuple[str, ...], tuple[int, ...]]:
    """Find names that differ only by an x, a y and a z. The key is the words that they share."""
    if len(names) < 3:
        return {}
    spelled = [_spelled(name) for name in names]
    triples = {}
    for column, name in enumerate(spelled):
        for match in re.finditer("x", name):
            before, after = name[: match.start()], name[match.end() :]
            triple = [before + axis + after for axis in "xyz"]
            if all(other in spelled for other in triple):
                # Sensors whose names are all alike are told apart by their turn.
                turn = spelled[:column].count(name)
                places = [[i for i, n in enumerate(spelled) if n == other] for other in triple]
                if all(turn < len(found) for found in places):
                    number = [str(turn + 1)] * (len(places[0]) > 1)
                    stem = (*f"{before} {after}".split(), *number)
                    triples[stem] = tuple(found[turn] for found in places)
    return triples


@lru_cache(maxsize=4096)
def _spelled(name: str) -> str:
    """Give a name's words, with those in brackets unless they are a unit of acceleration."""
    hints = [hint for hint in bracketed(name) if stated_factor(f"({hint})") is None]
    if any(map(_OTHER_UNIT.fullmatch, hints)):
        hints = [] if _says_acceleration(words(name)) else [_OTHER_QUANTITY]
    return " ".join(words(" ".join([name, *hints])))


def says_acceleration(name: str) -> bool:
    """Tell a name that says that it is acceleration, by a word or by its unit."""
    return _says_acceleration(words(name)) or stated_factor(name) is not None


def is_other_sensor(name: str) -> bool:
    """Tell the name of a gyroscope, a magnetometer or another of a phone's sensors."""
    return _is_other_sensor(words(name)) and not says_acceleration(name)


def _says_acceleration(stem: Sequence[str]) -> bool:
    is_g_force = list(stem) == ["g", "f"]
    return is_g_force or any(_ACCELERATION.fullmatch(word.rstrip("0123456789")) for word in stem)


def _is_unlettered_axis(name: Sequence[str]) -> bool:
    is_axis = _says_acceleration(name) and name != ["a"]
    return is_axis and not _is_other_sensor(name) and not {"time", "timestamp"}.intersection(name)


def _is_other_sensor(stem: Sequence[str]) -> bool:
    with_gravity = {"with", "including"}.intersection(stem)
    return not with_gravity and any(_OTHER_SENSOR.fullmatch(word) for word in stem)


def _lacks_gravity(stem: Sequence[str]) -> bool:
    return any(_NO_GRAVITY.fullmatch(word) for word in stem)


def _location(stem: Sequence[str]) -> str:
    """Give what is left of a name once the words for acceleration and its unit are gone."""
    kept = re.sub(r"\bm s ?2$", "", " ".join(stem)).split()
    kept = [word for word in kept if not _lacks_gravity([word])]
    kept = [re.sub(r"^\D+", "", word) if _says_acceleration([word]) else word for word in kept]
    return "_".join(word for word in kept if word and not _FILLER.fullmatch(word))
