"""The public face of the simulation: a lazy recording and its truth."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from numbers import Integral, Real
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.lineage import make_token
from xcadence._model.recording import UNKNOWN_CLOCK, make_recording, split_clock
from xcadence._model.result import DEFAULT_HOP_SECONDS, frame_times
from xcadence._model.sample_source import lazy_samples
from xcadence._model.units import check_positive, check_rate, to_seconds
from xcadence._model.variables import VARIABLES
from xcadence._simulation.schedule import Schedule
from xcadence._simulation.sensors import SimulatedSensors

_MAX_DAYS = 400
_TRUTH_BLOCK_FRAMES = 172_800


def simulate(
    duration: str | float | timedelta = "1h",
    *,
    seed: int = 0,
    rate: float = 100,
    subjects: int | Sequence[str] = 1,
    locations: Sequence[str] = ("wrist",),
    cadence: float | None = None,
    walking_share: float = 0.5,
    noise_g: float = 0.02,
    activities: Sequence[str] = ("walking",),
    rest_at_night: bool = False,
    start: str | datetime | None = None,
    timezone: str | None = None,
) -> tuple[xr.DataArray, xr.Dataset]:
    """Simulate bouts of walking between rests, lazily, with their true cadence.

    Within a bout the signal is ``a(t) s(phi(t))``: a wave shape ``s`` typical of the location, with
    a drifting amplitude ``a`` and stride phase ``phi``. Gravity and white noise are added, and each
    sensor is turned at random.

    Parameters
    ----------
    duration : str, float or timedelta
        Length of each recording: seconds, or text such as ``"7d"``. At most 400 days.
    seed : int
        The same seed gives the same cohort.
    rate : float
        Samples per second.
    subjects : int or sequence of str
        How many subjects, or their names.
    locations : sequence of str
        Names that hold "wrist", "hand" or "arm" move like a wrist, "ankle" or "foot" like an ankle,
        and all others like a hip.
    cadence : float, optional
        A steady cadence in steps/s. By default it drifts, and differs by subject and bout.
    walking_share : float
        The share of time spent walking, from 0 (rest) to 1 (one unbroken bout).
    noise_g : float
        Standard deviation of the noise. Below about 0.02 g, an hour of rest counts as unworn.
    activities : sequence of str
        Labels that the bouts take in turn. Names that hold "slow", "ascending", "descending" or
        "run" change the pace.
    rest_at_night : bool
        Start no bout between 23:00 and 07:00. Elapsed zero is midnight if there is no ``start``.
    start, timezone : optional
        As in `from_array`.

    Returns
    -------
    recording : xarray.DataArray, shape (subject, location, 3, time)
    truth : xarray.Dataset
        ``cadence``, ``walking`` and ``steps`` on ``(subject, time)``, every 0.5 s.
        ``truth.annotations`` is the table of bouts.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, truth = xc.simulate("7d", subjects=2, locations=["wrist", "hip"])
    >>> dict(acc.sizes)
    {'subject': 2, 'location': 2, 'axis': 3, 'time': 60480000}
    >>> list(truth.annotations.columns)
    ['subject', 'start', 'end', 'activity']
    """
    seconds, rate = to_seconds("duration", duration), check_rate(rate)
    if not 1 / rate <= seconds <= _MAX_DAYS * 86400:
        raise InputError(f"Got duration={duration!r}; give from one sample to {_MAX_DAYS} days.")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"Got seed={seed!r}, but it must be a whole number of 0 or more.")
    if not isinstance(walking_share, Real) or not 0 <= walking_share <= 1:
        raise InputError(f"Got walking_share={walking_share!r}, but it must be from 0 to 1.")
    if isinstance(subjects, int | np.integer):
        subjects = [f"S{number + 1:02}" for number in range(subjects)]
    subjects, locations = _names("subjects", subjects), _names("locations", locations)
    clock = split_clock(start, timezone)
    schedule = Schedule(
        seed=int(seed),
        duration_seconds=seconds,
        cadence=None if cadence is None else check_positive("cadence", cadence),
        walking_share=float(walking_share),
        activities=_names("activities", activities),
        first_hour=_hour_of_day(clock["start"]) if rest_at_night else None,
    )
    sensors = SimulatedSensors(
        schedule, locations, rate, check_positive("noise_g", noise_g) if noise_g else 0.0
    )
    shape = (len(subjects), len(locations), 3, round(seconds * rate))
    token = make_token(repr(sensors))
    tokens = np.array([f"{token}-{i}-{j}" for i, j in np.ndindex(shape[:2])]).reshape(shape[:2])
    data = lazy_samples(sensors, shape, rate, tokens)
    recording = make_recording(data, rate=rate, subjects=subjects, locations=locations, **clock)
    n_frames = int((shape[-1] - 1) / rate / DEFAULT_HOP_SECONDS) + 1
    truth = _truth(schedule, subjects, n_frames)
    return recording, truth.assign_coords({name: recording[name] for name in UNKNOWN_CLOCK})


def _names(option: str, names: Sequence[str]) -> tuple[str, ...]:
    names = (names,) if isinstance(names, str) else tuple(map(str, names))
    if not names or len(set(names)) < len(names):
        raise InputError(f"Got {option}={names!r}, but one or more, all different, are needed.")
    return names


def _hour_of_day(start: np.datetime64) -> float:
    since_midnight = start - start.astype("datetime64[D]")
    return 0.0 if np.isnat(start) else float(since_midnight / np.timedelta64(1, "h"))


def _truth(schedule: Schedule, subjects: Sequence[str], n_frames: int) -> xr.Dataset:
    cadence = da.map_blocks(
        _true_cadence,
        schedule=schedule,
        n_frames=n_frames,
        chunks=da.core.normalize_chunks((1, _TRUTH_BLOCK_FRAMES), (len(subjects), n_frames)),
        meta=np.empty((0, 0), np.float32),
        name="truth-" + make_token(repr(schedule), len(subjects), n_frames),
    )
    variables = {
        "cadence": cadence,
        "walking": da.isfinite(cadence),
        "steps": da.nan_to_num(cadence) * np.float32(DEFAULT_HOP_SECONDS),
    }
    return xr.Dataset(
        {name: (("subject", "time"), v, VARIABLES[name].attrs) for name, v in variables.items()},
        coords={
            "subject": np.array(subjects, dtype=object),
            "time": frame_times(range(n_frames), DEFAULT_HOP_SECONDS),
        },
        attrs={"hop_seconds": DEFAULT_HOP_SECONDS, "annotations": _annotations(schedule, subjects)},
    )


def _true_cadence(*, schedule: Schedule, n_frames: int, block_id: tuple[int, int]) -> NDArray[Any]:
    subject, first = block_id[0], block_id[1] * _TRUTH_BLOCK_FRAMES
    stop = min(first + _TRUTH_BLOCK_FRAMES, n_frames)
    seconds = np.arange(first, stop, dtype=np.float64) * DEFAULT_HOP_SECONDS
    cadence = np.full(len(seconds), np.nan, np.float32)
    for bout, span in schedule.bouts(subject, seconds):
        cadence[span] = 2 * bout.stride_hz(seconds[span])
    return cadence[None]


def _annotations(schedule: Schedule, subjects: Sequence[str]) -> pd.DataFrame:
    intervals = [schedule.intervals(subject) for subject in range(len(subjects))]
    starts, ends, activities = map(np.concatenate, zip(*intervals, strict=True))
    return pd.DataFrame(
        {
            "subject": np.repeat(np.array(subjects, object), [len(each[0]) for each in intervals]),
            "start": starts,
            "end": ends,
            "activity": np.array(schedule.activities, object)[activities],
        }
    )
