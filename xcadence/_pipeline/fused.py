"""One task of ``estimate``: from a block of samples to every variable of its frames."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xcadence._core.runs import runs_of
from xcadence._model.errors import DataWarning
from xcadence._model.variables import VARIABLES
from xcadence._pipeline.blocks import Block
from xcadence._pipeline.calibrate import SensorCalibration
from xcadence._pipeline.epochs import DescribedBlock, describe
from xcadence._pipeline.frames import Frames, offset, overlap
from xcadence._pipeline.intervals import GaitIntervals
from xcadence._pipeline.methods import IsGait
from xcadence._pipeline.movement import MovementMeter
from xcadence._pipeline.tracking import Tracker

#: The variables that a task returns. They all come from one reading of the samples.
SENSOR_VARIABLES = tuple(name for name in VARIABLES if name != "activity")

#: A block reaches this much further than its parts ask. A hole at their edge is then bridged as it
#: is in the next block, and their outermost seconds have whole neighbours.
_SLACK_SECONDS = 4.0
#: A labelled walk gets a warning if it is still for over half its length and at least the first of
#: these, or for the second in all. Less is an ordinary pause.
_MIN_STILL_SECONDS, _LONG_STILL_SECONDS = 5.0, 300.0


@dataclass(frozen=True)
class Estimator:
    """All that a task needs besides its sensor's samples, calibration and labels."""

    frames: Frames
    tracker: Tracker
    meter: MovementMeter

    def span(self, numbers: range) -> range:
        """Return the positions of the samples that these frames depend on."""
        tracked, measured = self.tracker.span(numbers), self.meter.span(numbers)
        slack = math.ceil(_SLACK_SECONDS * self.frames.sampling.rate)
        return range(
            min(tracked.start, measured.start) - slack, max(tracked.stop, measured.stop) + slack
        )

    def __call__(
        self, block: Block, calibration: SensorCalibration, labels: GaitIntervals | None, name: str
    ) -> dict[str, NDArray[Any]]:
        """Return the `SENSOR_VARIABLES` at a block's frames. ``name`` is the sensor's."""
        variables = missing_frames(len(block.outputs))
        held = self.frames.of_samples(block.start, block.start + block.values.shape[-1])
        if not (numbers := overlap(block.outputs, held)):
            return variables
        described = describe(block, self.frames.sampling, bridges=True)
        is_gait = None if labels is None else _moving_gait(labels, described)
        track, is_present = self.tracker.track(described, numbers, is_gait)
        if not is_present.any():
            return variables

        found = self.meter.measure(described, numbers, calibration)
        walking = found["walking"] = found["worn"] & np.isfinite(track.cadence)
        for variable, values in track._asdict().items():
            found[variable] = np.where(walking, values, np.float32(np.nan))
        found["steps"] = np.where(walking, track.cadence * np.float32(self.frames.hop), 0)
        if labels is not None:
            seconds = self.frames.seconds(numbers)
            # Walking was not searched for outside the labels, so those steps are unknown. An
            # unworn sensor took none, whatever the labels say.
            found["steps"][found["worn"] & ~labels.labelled.holds(seconds)] = np.nan
            self._warn_of_still_walks(
                labels.gait.holds(seconds) & is_present, walking, seconds, name
            )
        for variable, values in found.items():
            np.copyto(variables[variable][offset(numbers, block.outputs)], values, where=is_present)
        return variables

    def _warn_of_still_walks(
        self,
        is_labelled_gait: NDArray[np.bool_],
        walking: NDArray[np.bool_],
        seconds: NDArray[np.float64],
        name: str,
    ) -> None:
        hop = self.frames.hop
        for walk in runs_of(is_labelled_gait):
            length_seconds = (walk.stop - walk.start) * hop
            still_seconds = np.count_nonzero(~walking[walk]) * hop
            is_mostly_still = still_seconds >= max(length_seconds / 2, _MIN_STILL_SECONDS)
            if is_mostly_still or still_seconds >= _LONG_STILL_SECONDS:
                start = seconds[walk.start]
                warnings.warn(
                    f"The time from {start:.10g} to {start + length_seconds:.10g} s is labelled as "
                    f"gait, but the sensor of {name} is still for {still_seconds:.0f} s of it, "
                    "which get no steps. Check the label's times, and which clock they are on.",
                    DataWarning,
                    stacklevel=1,
                )
                # One example in each block is enough to show a wrong clock.
                return


def missing_frames(n_frames: int) -> dict[str, NDArray[Any]]:
    """Return the `SENSOR_VARIABLES` at frames without data."""
    return {
        name: np.full(n_frames, VARIABLES[name].fill, VARIABLES[name].dtype)
        for name in SENSOR_VARIABLES
    }


def _moving_gait(labels: GaitIntervals, described: DescribedBlock) -> IsGait:
    """Keep a method out of the labelled gait where nothing moves: it would follow the noise."""
    is_moving = described.has_movement
    return lambda seconds: labels.gait.holds(seconds) & is_moving[described.second_at(seconds)]
