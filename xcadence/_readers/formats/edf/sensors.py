"""Finding the three axes of each accelerometer among the signals of an EDF file."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from xcadence._model.errors import InputError
from xcadence._model.units import to_g_factor
from xcadence._readers.base import NotARecordingError, ReadOptions
from xcadence._readers.formats.edf.header import EdfSignal
from xcadence._readers.formats.fields import to_location

#: The words of a label: ``AccX_left`` has ``Acc``, ``X`` and ``left``.
_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")
#: A last letter that is the axis although nothing sets it apart, as in ``ACCX``.
_JOINED_AXIS = re.compile(r"\b(acc|accel|acceleration|accelerometer|a)([xyz])\b")
_ACCELERATION = re.compile(r"acc\w*|acl|a")
#: These sensors have three axes too, and a magnetometer's G and mG are gauss.
_OTHER_SENSOR = re.compile(r"(gyr|mag|rot|ang|grav|compass)\w*")
_N_LABELS_SHOWN = 12


def find_axes(signals: Sequence[EdfSignal], options: ReadOptions) -> dict[str, list[EdfSignal]]:
    """Return the x, y and z signals of each sensor, by its location, which may be empty."""
    chosen = options.axis_columns
    if chosen is not None:
        by_location = chosen if isinstance(chosen, Mapping) else {"": chosen}
        return {str(name): _chosen_axes(signals, keys) for name, keys in by_location.items()}
    groups: dict[str, dict[str, EdfSignal]] = defaultdict(dict)
    for signal in signals:
        if named := _name_and_axis(signal):
            name, axis = named
            if groups[name].setdefault(axis, signal) is not signal:
                raise InputError(
                    f"Several signals are labelled like {signal.label!r}. Choose three of them by "
                    "their positions from 0, with axis_columns."
                )
    sensors = {name: [axes[a] for a in "xyz"] for name, axes in groups.items() if len(axes) == 3}
    if not sensors:
        raise NotARecordingError(
            f"No signals are labelled as x, y and z acceleration, among {_labels(signals)}. If "
            "three of them are, name them with axis_columns."
        )
    locations = [to_location(name) for name in sensors]
    if len(sensors) > 1 and len(set(locations) - {""}) < len(sensors):
        locations = [name.replace(" ", "_") for name in sensors]
    return dict(zip(locations, sensors.values(), strict=True))


def _name_and_axis(signal: EdfSignal) -> tuple[str, str] | None:
    """Split a label into its sensor's name and its axis, if the signal is of acceleration."""
    spaced = " ".join(_WORDS.findall(signal.label)).lower()
    words = _JOINED_AXIS.sub(r"\1 \2", spaced).split()
    axes = [word for word in words if word in ("x", "y", "z")]
    if len(axes) != 1 or any(map(_OTHER_SENSOR.fullmatch, words)):
        return None
    if not any(map(_ACCELERATION.fullmatch, words)) and not _is_acceleration_unit(signal.unit):
        return None
    return " ".join(word for word in words if word != axes[0]), axes[0]


def _is_acceleration_unit(unit: str) -> bool:
    try:
        to_g_factor(unit)
    except InputError:
        return False
    return True


def _chosen_axes(signals: Sequence[EdfSignal], keys: Sequence[str | int]) -> list[EdfSignal]:
    known = {signal.label.casefold(): signal for signal in reversed(signals)}
    known |= {str(position): signal for position, signal in enumerate(signals)}
    wanted = [str(key).strip().casefold() for key in keys]
    if len(set(wanted)) != 3 or len(wanted) != 3 or not set(wanted) <= set(known):
        raise InputError(
            f"Got axis_columns={keys!r}, but three of the signals are needed, by label or by "
            f"position from 0. They are {_labels(signals)}."
        )
    return [known[key] for key in wanted]


def _labels(signals: Sequence[EdfSignal]) -> str:
    shown = ", ".join(repr(signal.label) for signal in signals[:_N_LABELS_SHOWN])
    return shown + (" and more" if len(signals) > _N_LABELS_SHOWN else "")
