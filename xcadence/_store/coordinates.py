"""The further coordinates of subjects, such as participant, visit and arm, as ledgers hold them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.recording import DIMS, UNKNOWN_CLOCK
from xcadence._model.variables import VARIABLES
from xcadence._store.arrays import check_array_name
from xcadence._store.format1 import ACCELERATION, IDLE, SubjectCoordinates

_RESERVED = (*DIMS, *UNKNOWN_CLOCK, "duration", ACCELERATION, IDLE)


def further_coordinates(array: xr.DataArray | xr.Dataset) -> dict[str, SubjectCoordinates]:
    """Return what a recording or result knows of each subject. What is no number becomes text."""
    known: dict[str, SubjectCoordinates] = {name: {} for name in array["subject"].to_numpy()}
    for name, variable in array.coords.variables.items():
        if variable.dims == ("subject",) and name not in _RESERVED:
            values = variable.to_numpy()
            plain = values.tolist() if values.dtype.kind in "biuf" else map(str, values)
            for own, value, is_missing in zip(known.values(), plain, pd.isna(values), strict=True):
                if not is_missing and value != "":
                    own[str(name)] = value
    return known


def empty_coordinates(array: xr.Dataset) -> list[str]:
    """Name the further coordinates that no subject has a value for."""
    known = {name for each in further_coordinates(array).values() for name in each}
    names = [
        str(name) for name, each in array.coords.variables.items() if each.dims == ("subject",)
    ]
    return [name for name in names if name not in known and name not in _RESERVED]


def check_coordinates(
    subjects: Mapping[str, Mapping[str, str | float]],
) -> dict[str, SubjectCoordinates]:
    """Refuse names that a store or a result uses itself, and leave out values that are empty."""
    for name in {name for known in subjects.values() for name in known}:
        check_array_name(name)
        # The attribute that lists an array's coordinates separates them by spaces.
        if name in _RESERVED or name in VARIABLES or name.split() != [name]:
            raise InputError(
                f"{name!r} cannot name a coordinate of subjects, since it has a space or xcadence "
                "uses it for something else. Rename it."
            )
    return {
        subject: {name: value for name, value in known.items() if value != ""}
        for subject, known in subjects.items()
    }


def coordinate_columns(known: list[SubjectCoordinates]) -> dict[str, NDArray[Any]]:
    """Undo `further_coordinates`. What is unknown is "" among text, and NaN among numbers."""
    columns: dict[str, NDArray[Any]] = {}
    for name in dict.fromkeys(name for each in known for name in each):
        values = [each.get(name) for each in known]
        if any(isinstance(value, str) for value in values):
            columns[name] = np.array(["" if each is None else str(each) for each in values], object)
        else:
            columns[name] = np.array(values, float if None in values else None)
    return columns
