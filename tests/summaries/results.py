"""Results made by hand, whose every figure is known."""

import numpy as np
import pandas as pd
import xarray as xr

from xcadence._model.provenance import SourceRecord, encode_sources
from xcadence._model.result import DIMS, activity_attrs
from xcadence._model.variables import Flag


def make_result(
    cadence, *, hop=0.5, missing=False, unworn=False, activity=None, labels=(), **coords
):
    """Build a result from cadence in steps/s, of shape (time,) or (subject, location, time)."""
    cadence = np.array(cadence, dtype=np.float32, ndmin=3)
    missing, unworn = (np.broadcast_to(mask, cadence.shape) for mask in (missing, unworn))
    cadence[missing | unworn] = np.nan
    walking = np.isfinite(cadence)
    n_subjects, n_locations, n_frames = cadence.shape
    variables = {
        "cadence": cadence,
        "walking": walking,
        "steps": np.where(missing, np.nan, np.nan_to_num(cadence) * hop).astype(np.float32),
        "confidence": (cadence / 4).astype(np.float32),
        "worn": ~missing & ~unworn,
    }
    result = xr.Dataset(
        {name: (DIMS, values) for name, values in variables.items()},
        coords={
            "subject": coords.pop("subject", [f"P{number}" for number in range(n_subjects)]),
            "location": ["wrist", "hip", "ankle", "thigh"][:n_locations],
            "time": np.rint(np.arange(n_frames) * hop * 1e9).astype("timedelta64[ns]"),
        },
        attrs={"hop_seconds": hop, "method": "robust"},
    )
    clock = {"start": "datetime64[ns]", "utc_offset": "timedelta64[ns]", "timezone": object}
    for name, value in coords.items():
        values = np.broadcast_to(np.array(value, dtype=clock[name]), n_subjects)
        result.coords[name] = ("subject", values.copy())
    if activity is not None:
        codes = np.broadcast_to(activity, (n_subjects, n_frames)).astype(np.int16)
        result["activity"] = (("subject", "time"), codes, activity_attrs(list(labels)))
    return result


def walks(duration, *intervals, hop=0.5):
    """Cadence for a span of time, with a (start, end, steps/min) for each walk."""
    seconds = np.arange(round(pd.Timedelta(duration).total_seconds() / hop)) * hop
    cadence = np.full(len(seconds), np.nan)
    for start, end, spm in intervals:
        low, high = (pd.Timedelta(edge).total_seconds() for edge in (start, end))
        cadence[(seconds >= low) & (seconds < high)] = spm / 60
    return cadence


def random_life(n_frames, seed, shape=(1, 1), **options):
    """A result with random runs of walking, rest, non-wear and missing data."""
    random = np.random.default_rng(seed)
    size = int(np.prod(shape)) * n_frames
    lengths = np.ceil(random.lognormal(3, 1.6, size // 10 + 10)).astype(int)
    states = random.choice(4, len(lengths), p=[0.42, 0.42, 0.08, 0.08])
    paces = random.uniform(1, 2.6, len(lengths))
    state, pace = (
        np.resize(np.repeat(each, lengths), (*shape, n_frames)) for each in (states, paces)
    )
    cadence = np.where(state == 0, pace + random.normal(0, 0.05, state.shape), np.nan)
    return make_result(cadence, missing=state == 2, unworn=state == 3, **options)


def labelled_study(n_subjects=6, n_locations=3, n_frames=400, seed=0):
    """People who walk, climb (slower), descend (faster) and sit, seen by noisy sensors."""
    random = np.random.default_rng(seed)
    activity = np.arange(n_frames) * 5 // n_frames
    pace = np.array([1.8, 1.9, 1.7, 2.1, np.nan])[activity]
    shape = (n_subjects, n_locations, n_frames)
    cadence = (
        pace + random.normal(0, 0.08, (n_subjects, 1, 1)) + random.normal(0, 0.02, (*shape[:2], 1))
    )
    cadence = cadence + random.normal(0, 0.05, shape) * (1 + (activity > 1))
    cadence[random.random(shape) < 0.1] = np.nan
    return make_result(cadence, activity=activity, labels=["walking", "up", "down", "sitting"])


def with_sources(result, sensors=None, **changes):
    """Record a file for each of these (subject, location), by default for the first sensor."""
    record = {
        "name": "a.cwa",
        "checksum": "0",
        "format": "Axivity",
        "nominal_rate": 100.0,
        "measured_rate": 98.76,
        "n_samples": 1,
        "n_gaps": 0,
        "gap_seconds": 0.0,
        "idle_seconds": 0.0,
        "damage": (),
    }
    sensors = sensors or [(result["subject"].values[0], result["location"].values[0])]
    records = [SourceRecord(subject=name, location=at, **record | changes) for name, at in sensors]
    return result.assign_attrs(sources=encode_sources(records))


def with_signal(result, enmo=0.02, flags=Flag.TURNED, gravity=np.nan, before=None):
    """Add the variables that describe the signal, wherever there are data."""
    has_data = result["steps"].notnull().values

    def variable(values, fill, dtype):
        return DIMS, np.where(has_data, values, fill).astype(dtype)

    return result.assign(
        enmo=variable(enmo, np.nan, np.float32),
        flags=variable(flags, 0, np.int16),
        gravity=variable(gravity, np.nan, np.float32),
        gravity_uncalibrated=variable(gravity if before is None else before, np.nan, np.float32),
    )


def whole_days(n_days, *intervals, n_sensors=1, **options):
    """Days from Monday 2 June 2025 in frames of 30 s, with these walks, at confidence 0.9."""
    cadence = np.tile(walks(f"{n_days}D", *intervals, hop=30), (1, n_sensors, 1))
    result = make_result(cadence, hop=30, **{"start": "2025-06-02"} | options)
    return result.assign(confidence=result["confidence"] * 0 + 0.9)


def two_days(*more_walks, **options):
    """An hour at 100 steps/min, and half an hour at 120 on the next day."""
    return whole_days(2, ("9h", "10h", 100), ("33h", "33.5h", 120), *more_walks, **options)


def hours(low, high, n_days=2):
    """Which frames of `whole_days` lie between these elapsed hours."""
    frames = np.arange(2880 * n_days)
    return (frames >= low * 120) & (frames < high * 120)
