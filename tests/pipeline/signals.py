"""Signals whose truth is known, and short ways to measure them."""

import numpy as np
import pytest

import xcadence as xc
from tests.real_data import ROOT
from xcadence._summaries.quality import QUALITY_VARIABLES, QualityTally

GAIN, OFFSET_G = np.array([1.05, 0.96, 1.02]), np.array([0.04, -0.06, 0.03])


def postures(hours, rate, seed=0):
    """A perfect sensor in another direction each minute, which shakes in the first 10 s of it."""
    random = np.random.default_rng(seed)
    directions = random.normal(size=(round(hours * 60), 1, 3))
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    spread_g = np.where(np.arange(60 * rate) < 10 * rate, 0.2, 0.003)[:, None]
    noise = spread_g * random.normal(size=(len(directions), 60 * rate, 3))
    return (directions + noise).reshape(-1, 3)


def miscalibrated(values):
    return values * GAIN + OFFSET_G


def real(name):
    """The first sensor of a real recording, and its rate."""
    if not (ROOT / name).exists():
        pytest.skip(f"no real data: {name} is absent")
    with np.load(ROOT / name) as file:
        return file["acc"][0], float(file["rate"])


def unworn_minutes(values, rate):
    return int((~xc.estimate(xc.from_array(values, rate)).worn).sum()) / 120


def quality_of(result):
    tally, frames = QualityTally(), result.squeeze().compute()
    for part in (slice(100), slice(100, None)):
        tally.add({name: frames[name].values[part] for name in QUALITY_VARIABLES})
    return tally.finish()
