"""The quality of one sensor's signal, from the evidence in its frames."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xcadence._core.wear import MAX_GRAVITY_G
from xcadence._model.variables import Flag

QUALITY_VARIABLES = ("flags", "enmo", "gravity", "gravity_uncalibrated")

#: GGIR and UK Biobank ask for 10 mg after calibration. A sensor that could not be calibrated often
#: has more, so a fault is an error as large as a usual day's mean ENMO.
_MAX_ERROR_MG = 30.0
#: A quarter of an hour in a day. Less has no effect on a day's figures.
_MAX_CLIPPED_SHARE = 0.01
#: An axis is dead if it is flagged in this share of the frames with movement, and in enough of them
#: (a minute at the default hop). Coarse sensors leave a sound axis constant in about 1 %.
_DEAD_SHARE, _MIN_DEAD_FRAMES = 0.25, 120

_DEAD_FLAGS = {"x": Flag.DEAD_X, "y": Flag.DEAD_Y, "z": Flag.DEAD_Z}
_N_CODES = 2 * max(Flag)


@dataclass(frozen=True)
class SensorQuality:
    """One sensor's figures. What a result does not tell is NaN, or ``None``."""

    calibrated: bool | None
    #: The mean distance from 1 g of the magnitude at rest. Without a calibration both are equal.
    calibration_error_before_mg: float
    calibration_error_after_mg: float
    #: The mean magnitude at rest, as recorded.
    gravity_g: float
    #: The share of frames with data in which a sample is at the end of the range.
    clipped_share: float
    #: Such as "" or "xz".
    dead_axes: str
    has_gravity: bool = True

    def faults(self) -> list[str]:
        """Name what is wrong: "no gravity", "gain", "calibration", "clipping" or "dead axis"."""
        has_wrong_gain = self.gravity_g < 1 / MAX_GRAVITY_G or self.gravity_g > MAX_GRAVITY_G
        is_fault = {
            "no gravity": not self.has_gravity,
            "gain": self.has_gravity and has_wrong_gain,
            "calibration": not has_wrong_gain and self.calibration_error_after_mg > _MAX_ERROR_MG,
            "clipping": self.clipped_share > _MAX_CLIPPED_SHARE,
            "dead axis": bool(self.dead_axes),
        }
        return [fault for fault, holds in is_fault.items() if holds]


class QualityTally:
    """Adds up a sensor's frames, in any number of parts."""

    def __init__(self) -> None:
        #: The number of frames with each value of ``flags``.
        self._n_with_code = np.zeros(_N_CODES, np.int64)
        self._has_enmo = False
        self._n_at_rest = 0
        self._gravity_g = self._error_before_g = self._error_after_g = 0.0

    def add(self, frames: Mapping[str, NDArray[Any]]) -> None:
        """Count frames of the `QUALITY_VARIABLES`."""
        self._n_with_code += np.bincount(frames["flags"] & (_N_CODES - 1), minlength=_N_CODES)
        self._has_enmo = self._has_enmo or not np.isnan(frames["enmo"]).all()
        is_at_rest = np.isfinite(frames["gravity"]) & np.isfinite(frames["gravity_uncalibrated"])
        before, after = frames["gravity_uncalibrated"][is_at_rest], frames["gravity"][is_at_rest]
        self._n_at_rest += len(before)
        self._gravity_g += before.sum(dtype=np.float64)
        self._error_before_g += np.abs(before - 1).sum(dtype=np.float64)
        self._error_after_g += np.abs(after - 1).sum(dtype=np.float64)

    def finish(self) -> SensorQuality:
        """Return the figures of all the frames that were added."""
        n_with_data = int(self._n_with_code[1:].sum())
        if not n_with_data:
            return SensorQuality(None, math.nan, math.nan, math.nan, math.nan, "")
        per_frame = 1 / self._n_at_rest if self._n_at_rest else math.nan
        to_mg = 1000 * per_frame if self._has_enmo else math.nan
        n_for_dead = max(_DEAD_SHARE * self._n_with(Flag.SHAKEN | Flag.TURNED), _MIN_DEAD_FRAMES)
        return SensorQuality(
            calibrated=self._n_with(Flag.CALIBRATED) > 0,
            calibration_error_before_mg=float(self._error_before_g * to_mg),
            calibration_error_after_mg=float(self._error_after_g * to_mg),
            gravity_g=float(self._gravity_g * per_frame),
            clipped_share=self._n_with(Flag.CLIPPED) / n_with_data,
            dead_axes="".join(
                axis for axis, flag in _DEAD_FLAGS.items() if self._n_with(flag) >= n_for_dead
            ),
            has_gravity=self._has_enmo,
        )

    def _n_with(self, bits: int) -> int:
        """Count the frames that have any of these bits."""
        return int(self._n_with_code[np.arange(_N_CODES) & int(bits) > 0].sum())
