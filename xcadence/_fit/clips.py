"""Short clips of the labelled recordings, played at other speeds and strengths."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xcadence._core.resample import resample
from xcadence._core.robust.estimator import REPORTED_RANGE
from xcadence._core.robust.network import Floats
from xcadence._fit.recordings import Labelled

CLIP_RATE = 32
TICK = 4
"""Samples of a clip for each column of its labels."""
TICK_RATE = CLIP_RATE // TICK

# The rows of the labels. NaN is unknown. RHYTHM is WALKING at any cadence, in range or not.
WALKING, RHYTHM, STEP_RATE, SLOWEST, FASTEST = range(5)
N_LABELS = 5

# Where only the activity is known, about an octave of cadence is enough to rule out double and half.
_WALKING_RANGE, _RUNNING_RANGE = (1.1, 2.4), (2.2, 3.6)
_LONGEST_STEP_SECONDS = 1.5
_FEWEST_STEPS = 3


@dataclass(frozen=True)
class Clip:
    """Acceleration, (3, samples) at ``CLIP_RATE``, and its labels, (N_LABELS, ticks)."""

    acc: Floats
    labels: Floats


def label(recording: Labelled) -> Floats:
    """Spread what is known of a recording over ticks."""
    gait = np.repeat(recording.gait, TICK_RATE)
    labels = np.full((N_LABELS, len(gait)), np.nan, np.float32)
    labels[WALKING] = np.where(gait < 0, np.nan, gait)
    labels[STEP_RATE] = np.repeat(recording.cadence, TICK_RATE)
    if recording.step_times is not None:
        rates = _step_rates(recording.step_times, (np.arange(len(gait)) + 0.5) / TICK_RATE)
        if recording.total_steps is None:
            near_gait = np.convolve(gait == 1, np.ones(TICK_RATE + 1), "same") > 0
            labels[STEP_RATE] = np.where(near_gait, rates, np.nan)
        else:
            # Every step is marked, so the time between bouts is known too, and counts in totals.
            labels[STEP_RATE], labels[WALKING] = rates, np.isfinite(rates)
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
        labels[WALKING] = 0


def wander(rng: np.random.Generator, n: int, period: float) -> NDArray[np.float64]:
    """Return ``n`` values of about unit size that change course every ``period`` of them."""
    knots = rng.standard_normal(int(n / period) + 2)
    return np.interp(np.arange(n) / period, np.arange(len(knots)), knots)


class Library:
    """Draws clips so that small groups, rare activities and timed steps get their share."""

    def __init__(self, recordings: Sequence[Labelled]) -> None:
        self._sensors: list[Clip] = []
        kinds = defaultdict(list)
        for recording in recordings:
            labels = label(recording)
            known = np.isfinite(labels[WALKING, TICK_RATE // 2 :: TICK_RATE])
            for values in recording.acc if known.any() else ():
                n_samples = len(known) * CLIP_RATE
                acc = resample(
                    np.ascontiguousarray(values.T), recording.rate, CLIP_RATE, 0.0, n_samples
                )
                lively = acc.reshape(3, -1, CLIP_RATE).var(axis=2).sum(axis=0) > 0.03**2
                for activity in np.unique(recording.activity[known & lively]):
                    seconds = np.flatnonzero(known & lively & (recording.activity == activity))
                    starts = np.stack([np.full_like(seconds, len(self._sensors)), seconds], axis=1)
                    kinds[recording.group, activity].append((starts, _interest(recording)))
                self._sensors.append(Clip(acc, labels))

        # A kind's share grows with the square root of its length.
        centres, weights = [np.empty((0, 2), np.intp)], [np.empty(0)]
        for members in kinds.values():
            length = sum(len(starts) for starts, _ in members)
            centres += [starts for starts, _ in members]
            weights += [np.full(len(s), worth / np.sqrt(length + 300)) for s, worth in members]
        self._centres, self._shares = np.concatenate(centres), np.cumsum(np.concatenate(weights))

    def __len__(self) -> int:
        return len(self._centres)

    def draw(self, rng: np.random.Generator, n_ticks: int) -> Clip:
        """Play up to ``n_ticks`` round a random second."""
        index, second = self._centres[
            np.searchsorted(self._shares, rng.random() * self._shares[-1])
        ]
        source = self._sensors[index]
        nearby = source.labels[:, max(second - 8, 0) * TICK_RATE : (second + 8) * TICK_RATE]
        rates = nearby[STEP_RATE][np.isfinite(nearby[STEP_RATE])]
        speed = np.exp(rng.normal(0, 0.07 if len(rates) else 0.13))
        if len(rates) and rng.random() < 0.4:
            low, high = (0.72, 3.8) if rng.random() < 0.88 else (0.4, 6.0)
            speed = np.exp(rng.uniform(np.log(low), np.log(high))) / rates.mean()
        speeds = np.full(n_ticks, speed)
        if rng.random() < 0.3:
            speeds *= np.exp(rng.uniform(0, 0.12) * wander(rng, n_ticks, rng.uniform(8, 48)))

        at = np.cumsum(np.repeat(speeds, TICK))
        last = source.acc.shape[1] - 1
        at += max(min((second + 0.5) * CLIP_RATE - rng.random() * at[-1], last - at[-1]), 0)
        at = at[: np.searchsorted(at, last) // TICK * TICK]
        whole = at.astype(np.intp)
        before, after = source.acc[:, whole], source.acc[:, np.minimum(whole + 1, last)]
        acc = before + (after - before) * (at - whole).astype(np.float32)
        ticks = (at[TICK // 2 :: TICK] / TICK).astype(np.intp)
        labels = source.labels[:, ticks]
        labels[STEP_RATE:] *= speeds[: len(ticks)]
        if len(rates):
            drop_out_of_range(labels, speed * rates.mean())

        # Slower walking is gentler in life, though not when a recording is merely slowed down.
        gain = np.exp(rng.normal(0, 0.2)) * min(speed ** (1.3 * rng.random() ** 2), 1.8)
        mean = acc.sum(axis=1, keepdims=True) / max(len(at), 1)
        return Clip(mean + (acc - mean) * np.float32(gain), labels)


def _interest(recording: Labelled) -> float:
    """Weigh a recording by what it can teach: more for a known cadence, most if that varies."""
    changes = np.abs(np.diff(np.log(recording.cadence)))
    changes = changes[np.isfinite(changes)]
    return 2 + 60 * min(float(changes.mean()), 0.12) if len(changes) else 1.0
