"""What a result says of each frame besides its walking: wear, ENMO, flags and gravity at rest."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xcadence._core import wear
from xcadence._core.calibration import GravityFit
from xcadence._core.clipping import clipped_samples
from xcadence._core.enmo import mean_enmo
from xcadence._core.wear import EPOCH_SECONDS, Epochs
from xcadence._model.variables import Flag
from xcadence._pipeline.calibrate import SensorCalibration
from xcadence._pipeline.epochs import DescribedBlock, epoch_at, epoch_span
from xcadence._pipeline.frames import Frames, offset

#: Magnitudes are rounded to 1/4096 g, which is finer than any sensor's noise. With the bits beyond
#: that at zero, they take a third of the room on disk.
_LEVELS_PER_G = np.float32(4096)


@dataclass(frozen=True)
class MovementMeter:
    """Measures the movement in a block's frames."""

    frames: Frames
    nonwear_minutes: float

    def span(self, numbers: range) -> range:
        """Return the positions of the samples that these frames depend on."""
        first, last = (epoch_at(number * self.frames.hop) for number in (numbers[0], numbers[-1]))
        epochs = range(first - self._min_epochs + 1, last + self._min_epochs)
        return epoch_span(epochs, self.frames.sampling)

    def measure(
        self, described: DescribedBlock, numbers: range, calibration: SensorCalibration
    ) -> dict[str, NDArray[Any]]:
        """Return variables of a result at these frames. They hold only where data are present."""
        epochs, correction = described.epochs, calibration.fitted or GravityFit()
        of_epochs: dict[str, NDArray[Any]] = {
            "worn": ~wear.unworn_epochs(epochs, self._min_epochs),
            "flags": _epoch_flags(epochs, is_calibrated=calibration.fitted is not None),
            "gravity": _magnitude_at_rest(epochs, correction),
            "gravity_uncalibrated": _magnitude_at_rest(epochs, GravityFit()),
        }
        epoch = described.second_at(self.frames.seconds(numbers)) // EPOCH_SECONDS
        measured = {name: values[epoch] for name, values in of_epochs.items()}

        acc, edges = described.block.values, self._frame_edges(described, numbers)
        if calibration.has_gravity:
            measured["enmo"] = _rounded(mean_enmo(acc, edges, correction))
        for tile in self.frames.tiles(numbers):
            in_block = offset(tile, numbers)
            clipped = _clipped_between(described, edges[in_block.start], edges[in_block.stop])
            measured["flags"][np.searchsorted(edges, clipped, side="right") - 1] |= (
                Flag.CLIPPED.value
            )
        return measured

    @property
    def _min_epochs(self) -> int:
        return math.ceil(self.nonwear_minutes * 60 / EPOCH_SECONDS - 1e-9)

    def _frame_edges(self, described: DescribedBlock, numbers: range) -> NDArray[np.int64]:
        """Find where in the block each frame's samples begin: half a hop before its centre."""
        seconds = (np.arange(numbers.start, numbers.stop + 1) - 0.5) * self.frames.hop
        block = described.block
        return (self.frames.sampling.positions(seconds) - block.start).clip(
            0, block.values.shape[1]
        )


def _epoch_flags(epochs: Epochs, *, is_calibrated: bool) -> NDArray[np.int16]:
    # An epoch with a single sample has no grade of its own, and its frame still needs one.
    flags = np.full(len(epochs.is_still), Flag.FAINT, np.int16)
    flags[epochs.is_still] = Flag.STILL
    flags[epochs.is_moving] = Flag.SHAKEN
    flags[wear.turned_epochs(epochs)] = Flag.TURNED
    dead = (Flag.DEAD_X, Flag.DEAD_Y, Flag.DEAD_Z)
    for flag, is_dead in zip(dead, wear.dead_axes(epochs), strict=True):
        flags[is_dead] |= flag.value
    if is_calibrated:
        flags |= Flag.CALIBRATED.value
    return flags


def _magnitude_at_rest(epochs: Epochs, calibration: GravityFit) -> NDArray[np.float32]:
    # An epoch of nothing but zeros is a device's way to write that it slept.
    is_at_rest = epochs.is_still & epochs.moments.mean.any(axis=0)
    magnitude = _rounded(calibration.magnitude(epochs.moments.mean).astype(np.float32))
    return np.where(is_at_rest, magnitude, np.float32(np.nan))


def _clipped_between(described: DescribedBlock, start: int, stop: int) -> NDArray[np.int64]:
    """Return the positions of the clipped samples in a part of the block."""
    edges = described.edges
    first, last = np.searchsorted(edges, [start, stop], side="right") - 1
    seconds = first + np.flatnonzero(described.seconds.has_large[first : last + 1])
    if not len(seconds):
        return np.empty(0, np.int64)
    starts, stops = edges[seconds].clip(start, stop), edges[seconds + 1].clip(start, stop)
    return clipped_samples(described.block.values, starts, stops)


def _rounded(values_g: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray(np.rint(values_g * _LEVELS_PER_G) / _LEVELS_PER_G)
