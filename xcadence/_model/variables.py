"""The variables of a result: their types, fill values and attributes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Variable:
    """A result variable's type, its value in missing data and padding, and its attributes."""

    dtype: type[np.generic]
    fill: float | bool
    units: str
    long_name: str

    @property
    def attrs(self) -> dict[str, Any]:
        """The attributes that it carries."""
        return {"units": self.units, "long_name": self.long_name}


VARIABLES: Mapping[str, Variable] = {
    "cadence": Variable(np.float32, np.nan, "steps/s", "cadence"),
    "walking": Variable(np.bool_, False, "1", "walking, on stairs or running"),
    "steps": Variable(np.float32, np.nan, "steps", "steps in the frame"),
    "confidence": Variable(np.float32, np.nan, "1", "chance that cadence is within 5 %"),
    "worn": Variable(np.bool_, False, "1", "data are present and the sensor is on a body"),
    "phase": Variable(np.float32, np.nan, "steps", "share of a step since the last step"),
    "activity": Variable(np.int16, 0, "1", "annotated activity"),
}
