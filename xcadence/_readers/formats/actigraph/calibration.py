"""From an ActiGraph's counts to g."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._readers.formats.fields import to_number

#: Old files state no scale. These are the GT3X+, ActiSleep+, wGT3X+, wGT3X-BT and GT9X Link.
_COUNTS_PER_G_BY_SERIAL = {"NEO": 341.0, "MRA": 341.0, "CLE": 341.0, "MOS": 256.0, "TAS": 256.0}
#: A scale outside this range is a placeholder, such as the 1 in ``.agdc`` files.
_COUNTS_PER_G_RANGE = (16, 32_768)
#: Firmware 1.6.0 of the wGT3X-BT stores its axes turned by a quarter.
_QUARTER_TURN = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
_REMEDY = "Export the raw data as CSV with ActiGraph's software, and read that."


@dataclass(frozen=True)
class Calibration:
    """The map ``g = matrix @ (counts - offset)``."""

    matrix: NDArray[np.float64]
    offset: NDArray[np.float64]

    def to_g(self, counts: NDArray[np.float32]) -> NDArray[np.float32]:
        """Convert counts of shape ``(3, n)``, in place. Three zeros are fill, and become NaN."""
        from xcadence._readers.formats.kernels import blank_zero_samples

        values = np.ascontiguousarray(counts)
        blank_zero_samples(values)
        matrix = self.matrix.astype(np.float32)
        if self.offset.any():
            values -= self.offset[:, None].astype(np.float32)
        if np.array_equal(matrix, matrix[0, 0] * np.eye(3)):
            values *= matrix[0, 0]
        else:
            values = np.einsum("ij,jn->in", matrix, values)
        return values


def find_calibration(
    info: Mapping[str, str], coded_scale: int | None, calibration_json: str | None, rate: float
) -> Calibration | None:
    """Choose between the coefficients of a device that is not calibrated, and a plain scale.

    Returns ``None`` if the archive states neither.
    """
    try:
        stored = json.loads(calibration_json or "{}")
        is_calibrated = stored.get("isCalibrated", True)
    except (ValueError, AttributeError, RecursionError):
        raise InputError(f"The archive's calibration.json cannot be read. {_REMEDY}") from None
    if not is_calibrated:
        return _from_coefficients(stored, rate)
    serial = info.get("Serial Number", "")[:3].upper()
    scales = (
        None if coded_scale is None else _decode_number(coded_scale),
        to_number(info.get("Acceleration Scale")),
        _COUNTS_PER_G_BY_SERIAL.get(serial),
    )
    low, high = _COUNTS_PER_G_RANGE
    scale = next((each for each in scales if each and low <= each <= high), None)
    is_turned = serial == "MOS" and info.get("Firmware") == "1.6.0"
    return None if scale is None else plain_scale(scale, is_turned=is_turned)


def plain_scale(counts_per_g: float, *, is_turned: bool = False) -> Calibration:
    """Return the calibration of a device whose counts only need dividing."""
    return Calibration((_QUARTER_TURN if is_turned else np.eye(3)) / counts_per_g, np.zeros(3))


def _decode_number(coded: int) -> float:
    """Read a parameter whose top byte is an exponent, above a signed fraction of 24 bits."""
    fraction = ((coded & 0xFFFFFF) ^ 0x800000) - 0x800000
    return fraction / 2**23 * 2.0 ** (coded >> 24)


def _from_coefficients(stored: Mapping[str, float], rate: float) -> Calibration:
    if (method := stored.get("calibrationMethod")) != 2:
        raise InputError(
            f"The samples are not calibrated, and their method of calibration ({method!r:.20}) is "
            f"not the known one, 2. {_REMEDY}"
        )

    # This is ActiGraph's own formula, with its constants. Sensitivities are stored in hundredths.
    def entry(row: str, column: str) -> float:
        sensitivity = float(stored[f"sensitivity{min(row, column)}{max(row, column)}_{rate:g}"])
        return 100 / sensitivity if row == column else 1 / (sensitivity / 100 + 250) - 1 / 250

    try:
        matrix = np.array([[entry(row, column) for column in "XYZ"] for row in "XYZ"])
        offset = np.array([float(stored[f"offset{axis}_{rate:g}"]) for axis in "XYZ"])
        if (np.abs(matrix) <= 1).all() and (np.abs(offset) <= _COUNTS_PER_G_RANGE[1]).all():
            return Calibration(matrix, offset)
    except (KeyError, TypeError, ValueError, ArithmeticError):
        pass
    raise InputError(f"calibration.json has no usable coefficients for {rate:g} Hz. {_REMEDY}")
