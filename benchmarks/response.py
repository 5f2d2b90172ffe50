"""How quickly each method follows a change of cadence, and how well it places a bout's edges.

Run it from the repository's root: ``python -m benchmarks.response``. It needs no data.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import xcadence as xc

RATE, HOP_SECONDS = 100, 0.1
LOCATIONS = ("wrist", "hip", "ankle")
STEADY = 1.8
CHANGES = ((1.6, 2.0), (2.0, 1.6), (1.8, 1.98), (1.8, 1.62))
_CHANGE_SECONDS = 30


def track(acc: NDArray[np.float32], method: str) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
    """Return the seconds of each frame, and the cadence, for (3, samples) acceleration."""
    result = xc.estimate(xc.from_array(acc.T, rate=RATE), method=method, hop=HOP_SECONDS).squeeze()
    return result.time.values / np.timedelta64(1, "s"), result.cadence.values


def walk(cadence: NDArray[np.float64], location: str, seed: int) -> NDArray[np.float32]:
    """Replay a steady simulated walk so that it has this cadence at each sample. 0 is rest."""
    options = {"seed": seed, "rate": RATE, "locations": [location], "noise_g": 0}
    duration = 2 + cadence.sum() / STEADY / RATE
    steady = xc.simulate(duration, cadence=STEADY, walking_share=1, **options)[0].values[0, 0]
    rest = xc.simulate(duration, walking_share=0, **options)[0].values[0, 0, :, :1]
    at = RATE + np.cumsum(cadence) / STEADY
    replayed = np.array([np.interp(at, np.arange(len(axis)), axis) for axis in steady])
    noise = np.random.default_rng(seed).normal(0, 0.02, replayed.shape)
    return (np.where(cadence > 0, replayed, rest) + noise).astype(np.float32)


def follow(method: str, location: str, seed: int, before: float, after: float) -> dict[str, float]:
    """Time the response to a sudden change of cadence, in seconds."""
    moment = _CHANGE_SECONDS + np.random.default_rng(seed).random()
    is_before = np.arange(2 * _CHANGE_SECONDS * RATE) < moment * RATE
    seconds, cadence = track(walk(np.where(is_before, before, after), location, seed), method)
    near = np.abs(seconds - moment) < 10
    seconds, cadence = seconds[near], cadence[near]
    progress = (cadence - before) / (after - before)
    is_right = np.abs(cadence / np.where(seconds < moment, before, after) - 1) <= 0.05
    # Counting frames, and not looking for crossings, gives an answer however the track wavers.
    return {
        "from 10 % to 90 % of a change": HOP_SECONDS * np.sum(~(np.abs(progress - 0.5) >= 0.4)),
        "over 5 % wrong round a change": HOP_SECONDS * np.sum(~is_right),
        "delay of its midpoint": seconds[0] + HOP_SECONDS * np.sum(~(progress > 0.5)) - moment,
    }


def place(method: str, location: str, seed: int, duration: float) -> dict[str, float]:
    """Measure how far a bout's edges are misplaced, in seconds, and whether it is found."""
    start = 20 + np.random.default_rng(seed).random()
    sample_seconds = np.arange(round((duration + 40) * RATE)) / RATE
    inside = (sample_seconds >= start) & (sample_seconds < start + duration)
    seconds, cadence = track(walk(STEADY * inside, location, seed), method)
    found = seconds[np.isfinite(cadence)]
    row = {f"share of {duration:g} s bouts found": float(len(found) > 0)}
    if len(found) and duration >= 20:
        row["error of a bout's start"] = abs(found[0] - HOP_SECONDS / 2 - start)
        row["error of a bout's end"] = abs(found[-1] + HOP_SECONDS / 2 - start - duration)
    return row


def measure(method: str, n_seeds: int = 4) -> pd.Series:
    """Return the mean of each figure over locations, wave shapes and changes."""
    cases = [(method, location, seed) for location in LOCATIONS for seed in range(n_seeds)]
    rows = [follow(*case, *change) for case in cases for change in CHANGES]
    rows += [place(*case, duration) for case in cases for duration in (3, 5, 10, 20)]
    return pd.DataFrame(rows).mean()


if __name__ == "__main__":
    print(pd.DataFrame({method: measure(method) for method in ("robust", "paper")}).round(2))
