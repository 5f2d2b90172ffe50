"""Random numbers and curves that several kinds of training material need."""

import numpy as np
from numpy.typing import NDArray


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """Draw a number so that each octave of the range is as likely as any other."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def wander(rng: np.random.Generator, n: int, period: float) -> NDArray[np.float64]:
    """Return ``n`` values of about unit size that change course every ``period`` of them."""
    knots = rng.standard_normal(int(n / period) + 2)
    return np.interp(np.arange(n) / period, np.arange(len(knots)), knots)


def any_cadence(rng: np.random.Generator) -> float:
    """Draw steps per second: mostly from the reported range, and now and then from beyond it."""
    return log_uniform(rng, 0.72, 3.8) if rng.random() < 0.86 else log_uniform(rng, 0.35, 6.5)
