"""Made-up walks whose every step is known, and made-up results."""

from functools import cache

import numpy as np
import xarray as xr

import xcadence as xc

RATE = 50


@cache
def _stride():
    """Return one simulated stride at the hip, and where its magnitude's second harmonic peaks."""
    acc, _ = xc.simulate("20s", rate=200, cadence=2, walking_share=1, locations=["hip"], noise_g=0)
    samples = acc.to_numpy()[0, 0, :, 2000:2200]
    return samples, -np.angle(np.fft.rfft(np.linalg.norm(samples, axis=0))[2]) / (4 * np.pi)


def stride_at(turns):
    """The three axes at these numbers of strides. Steps lie at every half."""
    samples, origin = _stride()
    shares = np.arange(200) / 200 - origin
    return np.stack([np.interp(turns, shares, axis, period=1) for axis in samples], axis=-1)


def walk(seconds, *, stride_s=1.1, variation=0.03, rate=RATE, rest_s=0, seed=0):
    """Return ``(n, 3)`` samples of a walk between two rests, and the times of its steps."""
    random = np.random.default_rng(seed)
    strides = stride_s * (1 + variation * random.standard_normal(int(seconds / stride_s) + 9))
    ends = rest_s + np.append(0, np.cumsum(strides))
    time = np.arange(int((seconds + 2 * rest_s) * rate)) / rate
    turns = np.interp(time, ends, np.arange(len(ends)))
    is_walking = (time >= rest_s) & (time < rest_s + seconds)
    acc = np.where(is_walking[:, None], stride_at(turns), _stride()[0].mean(axis=1))
    acc += 0.02 * random.standard_normal(acc.shape)
    steps = np.interp(np.arange(2 * len(ends) - 1) / 2, np.arange(len(ends)), ends)
    return acc.astype(np.float32), steps[steps < rest_s + seconds]


def estimate(acc, rate=RATE, start=None, **options):
    return xc.estimate(xc.from_array(acc, rate=rate, start=start), **options).compute()


def errors(found, true):
    """The time from each true step to the nearest that was found."""
    differences = found - true[:, None]
    return differences[np.arange(len(true)), np.abs(differences).argmin(axis=1)]


def made_up_result(cadences, confidences=None, worn=None):
    """A result of one subject, from each location's cadence at frames 0.5 s apart."""
    cadence = np.array(list(cadences.values()), np.float32)
    walking = np.isfinite(cadence)
    confidence = np.where(walking, np.array(confidences or [0.9])[:, None], np.nan)
    steps = np.nan_to_num(cadence) / 2
    variables = {
        "cadence": cadence,
        "walking": walking,
        "steps": steps,
        "confidence": confidence.astype(np.float32),
        "worn": np.ones_like(walking) if worn is None else np.array(worn),
        "phase": np.where(walking, np.cumsum(steps, axis=1, dtype=float) % 1, np.nan).astype("f4"),
    }
    time = (np.arange(cadence.shape[1]) * 500).astype("timedelta64[ms]").astype("timedelta64[ns]")
    return xr.Dataset(
        {name: (("subject", "location", "time"), v[None]) for name, v in variables.items()},
        {"subject": ["ann"], "location": list(cadences), "time": time},
        {"hop_seconds": 0.5},
    )
