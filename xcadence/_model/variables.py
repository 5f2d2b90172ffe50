"""The variables of a result: their types, fill values and attributes."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np


class Flag(IntEnum):
    """The bits of ``flags``. A frame with data has exactly one of the first four."""

    #: The frame's epoch of 10 s shows nothing but noise.
    STILL = 1
    #: It shows a change that is too small to tell from a coarse sensor's flicker.
    FAINT = 2
    #: It shows movement, after which the sensor lies as it did before.
    SHAKEN = 4
    #: It shows movement with a change of posture.
    TURNED = 8
    #: A sample of the frame is at the end of the sensor's range.
    CLIPPED = 16
    #: This axis stays constant through the epoch while another moves.
    DEAD_X = 32
    DEAD_Y = 64
    DEAD_Z = 128
    #: The sensor could be calibrated, so ``enmo`` and ``gravity`` are corrected.
    CALIBRATED = 256


@dataclass(frozen=True)
class Variable:
    """A result variable's type, its value in missing data and padding, and its attributes."""

    dtype: type[np.generic]
    fill: float | bool
    units: str
    long_name: str
    #: The meanings of its bits, if it is a bit field.
    bits: tuple[Flag, ...] = ()

    @property
    def attrs(self) -> dict[str, Any]:
        """The attributes that it carries."""
        attrs: dict[str, Any] = {"units": self.units, "long_name": self.long_name}
        if self.bits:
            attrs["flag_masks"] = [bit.value for bit in self.bits]
            attrs["flag_meanings"] = " ".join(bit.name.lower() for bit in self.bits)
        return attrs


VARIABLES: Mapping[str, Variable] = {
    "cadence": Variable(np.float32, np.nan, "steps/s", "cadence"),
    "walking": Variable(np.bool_, False, "1", "walking, on stairs or running"),
    "steps": Variable(np.float32, np.nan, "steps", "steps in the frame"),
    "confidence": Variable(np.float32, np.nan, "1", "chance that cadence is within 5 %"),
    "worn": Variable(np.bool_, False, "1", "data are present and the sensor is on a body"),
    "phase": Variable(np.float32, np.nan, "steps", "share of a step since the last step"),
    "enmo": Variable(np.float32, np.nan, "g", "calibrated Euclidean norm minus one"),
    "flags": Variable(np.int16, 0, "1", "kind of movement and quality of the signal", tuple(Flag)),
    "gravity": Variable(np.float32, np.nan, "g", "magnitude at rest, after calibration"),
    "gravity_uncalibrated": Variable(np.float32, np.nan, "g", "magnitude at rest, as recorded"),
    "activity": Variable(np.int16, 0, "1", "annotated activity"),
}
