"""Stretches of acceleration with labels: the unit that training material is made of."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xcadence._core.robust.estimator import REPORTED_RANGE
from xcadence._core.robust.network import Floats
from xcadence._fit.recordings import Labelled

CLIP_RATE = 32
#: Samples of a clip for each column of its labels.
TICK = 4
TICK_RATE = CLIP_RATE // TICK

#: The rows of the labels, in which NaN is unknown. RHYTHM is 1 in walking at any cadence, and
#: WALKING only within the reported range; WEIGHT weighs the loss on WALKING. The last three are in
#: steps per second: the true cadence, and its bounds where only the activity is known.
RHYTHM, WALKING, WEIGHT, CADENCE, SLOWEST, FASTEST = range(6)
N_LABELS = 6

#: Counting steps where there is surely no walking costs more than misplacing a bout's edge.
NO_GAIT_WEIGHT = 1.6

# About an octave each, which is enough to rule out double and half.
_WALKING_RANGE, _RUNNING_RANGE = (1.1, 2.4), (2.2, 3.6)
_LONGEST_STEP_SECONDS = 1.5
_FEWEST_STEPS = 3


@dataclass(frozen=True)
class Clip:
    """Acceleration in g, (3, samples) at ``CLIP_RATE``, and its labels, (N_LABELS, ticks)."""

    acc: Floats
    labels: Floats


@dataclass(frozen=True)
class Excerpt:
    """A second of one sensor's recording, with all the sensors that were worn at the time."""

    source: Clip
    worn_together: Sequence[Clip]
    second: int


def label(recording: Labelled) -> Floats:
    """Spread what is known of a recording over ticks."""
    gait = np.repeat(recording.gait, TICK_RATE)
    labels = np.full((N_LABELS, len(gait)), np.nan, np.float32)
    labels[WALKING] = np.where(gait < 0, np.nan, gait)
    labels[WEIGHT] = np.where(gait == 0, NO_GAIT_WEIGHT, 1)
    labels[CADENCE] = np.repeat(recording.cadence, TICK_RATE)
    if recording.step_times is not None:
        rates = _step_rates(recording.step_times, (np.arange(len(gait)) + 0.5) / TICK_RATE)
        labels[CADENCE] = np.where(gait == 0, np.nan, rates)
        # Where every step is marked, the time between bouts is known too.
        elsewhere = labels[WALKING] if recording.total_steps is None else 0
        labels[WALKING] = np.where(np.isfinite(labels[CADENCE]), 1, elsewhere)
    names = np.strings.lower(recording.activity)
    running = (np.strings.find(names, "run") >= 0) | (np.strings.find(names, "jog") >= 0)
    ranges = np.where(running[:, None], _RUNNING_RANGE, _WALKING_RANGE)
    labels[[SLOWEST, FASTEST]] = np.repeat(ranges.T, TICK_RATE, axis=1)
    labels[RHYTHM] = labels[WALKING]
    return labels


def _step_rates(step_times: NDArray[np.float64], at: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return one over the step's duration. Half a step at each end makes a bout add up right."""
    rates = np.full(len(at), np.nan)
    pauses = np.flatnonzero(np.diff(step_times) > _LONGEST_STEP_SECONDS)
    for steps in np.split(step_times, pauses + 1):
        if len(steps) >= _FEWEST_STEPS:
            durations = np.diff(steps)
            ends = steps[0] - durations[0] / 2, steps[-1] + durations[-1] / 2
            inside = slice(*np.searchsorted(at, ends))
            rates[inside] = 1 / durations[np.searchsorted(steps[1:-1], at[inside])]
    return rates


def drop_out_of_range(labels: Floats, cadence: float) -> None:
    """Relabel a clip whose typical cadence is beyond what is reported as not walking."""
    if not REPORTED_RANGE[0] <= cadence <= REPORTED_RANGE[1]:
        labels[WALKING], labels[WEIGHT] = 0, 1
