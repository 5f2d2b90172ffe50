"""The raw files, manifest and diary of a small simulated trial, to practise on and to test with.

It has what makes a real study awkward: visits, a day in the post, a change of the clocks, a sensor
that someone else wore for a while, and a file that was mixed up with another.
"""

import shutil
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from xcadence._model.progress import Progress
from xcadence._simulation.simulate import simulate

MANIFEST, DIARY = "manifest.csv", "diary.csv"
DESCRIPTION = (
    "Six people in two arms wore a sensor on the hip for three days, at two visits. Each recording "
    "begins with a day in the post. One file in raw/ is a copy of someone else's by mistake, and "
    "the right one is in resent/."
)
TIMEZONE = "Europe/London"
#: When each visit's devices were started. London's clocks went back on 26 October 2025.
_VISITS = {"baseline": "2025-06-06 08:00", "week20": "2025-10-24 08:00"}
#: The devices were set in summer time, and keep to it.
_DEVICE_ZONE = "Etc/GMT-1"

_RATE = 12.5
_MINUTE = round(60 * _RATE)
_DAY_MINUTES = 24 * 60
#: The resolution and the noise of a common research device.
_COUNTS_PER_G, _NOISE_G = 256, 0.003
_STROLL_AND_BRISK = (1.6, 2.0)
#: A wearer has the chance of a walk in each of these hours after 08:00.
_WAKING_HOURS = 12
_MEAN_WALK_MINUTES = 6.0
#: How much longer the walks of the exercise arm are at the second visit.
_EFFECT = 1.35


class Walk(NamedTuple):
    """A steady walk, timed in whole minutes from the start of the recording."""

    first_minute: int
    minutes: int
    steps_per_second: float


_POSTAL_ROUND = Walk(first_minute=6 * 60, minutes=12, steps_per_second=2.0)


def write_study(
    folder: Path,
    *,
    n_people: int = 6,
    n_worn_days: int = 3,
    with_ankle: Collection[str] = (),
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Write the study, and return every walk that its sensors went on.

    Everyone wears a sensor on the hip. The subjects ``with_ankle``, such as "P01_week20", wear two.

    The table has ``participant``, ``visit``, ``start`` in UTC, ``minutes`` and ``steps``. It
    includes the walks that a diary must rule out: a postal worker's and a borrower's.
    """
    manifest, diary, truth = [], [], []
    # The sensor arrives a day after it was started, and is taken off on the last evening.
    worn_minutes = (_DAY_MINUTES, n_worn_days * _DAY_MINUTES + (_WAKING_HOURS + 1) * 60)
    for number, (person, visit) in enumerate(np.ndindex(n_people, len(_VISITS))):
        name, arm = f"P{person + 1:02}", ("control", "exercise")[person % 2]
        visit_name, started = list(_VISITS.items())[visit]
        start = pd.Timestamp(started, tz=_DEVICE_ZONE)
        habit = np.random.default_rng(person).uniform(0.7, 1.3)
        random = np.random.default_rng([person, visit, 1])
        effect = _EFFECT if arm == "exercise" and visit else 1.0
        walks = _plan_walks(random, n_worn_days, _MEAN_WALK_MINUTES * habit * effect)
        if person == 1:
            # A day in vans is known by its lack of steps, but this parcel was also carried on foot.
            walks.append(_POSTAL_ROUND)
        locations = ["hip", "ankle"] if f"{name}_{visit_name}" in with_ankle else ["hip"]
        for location, values in _samples(random, walks, worn_minutes, locations).items():
            path = f"raw/{name}_{visit_name}_{location}.parquet"
            _write_recording(folder / path, values, start)
            manifest.append((path, name, visit_name, location, TIMEZONE, arm))
        diary.append((name, *_wall_times(start, worn_minutes), "yes"))
        if number == 1:
            # Someone else borrowed the sensor, for three hours of the day when the clocks changed.
            borrowed = 2 * _DAY_MINUTES + 4 * 60
            diary.append((name, *_wall_times(start, (borrowed, borrowed + 180)), "no"))
        for first, minutes, cadence in walks:
            moment = (start + pd.Timedelta(minutes=first)).tz_convert("UTC")
            truth.append((name, visit_name, moment, minutes, 60 * minutes * cadence))
        if progress:
            progress("Simulating", number + 1, n_people * len(_VISITS))
    columns = ["file", "subject", "visit", "location", "timezone", "arm"]
    pd.DataFrame(manifest, columns=columns).to_csv(folder / MANIFEST, index=False)
    pd.DataFrame(diary, columns=["subject", "start", "end", "worn"]).to_csv(
        folder / DIARY, index=False
    )
    _mix_up(folder, *(f"P{n:02}_week20_hip.parquet" for n in (n_people - 1, n_people)))
    return pd.DataFrame(truth, columns=["participant", "visit", "start", "minutes", "steps"])


def _plan_walks(random: np.random.Generator, n_worn_days: int, mean_minutes: float) -> list[Walk]:
    """Plan a walk in each waking hour, from the second day on."""
    walks = []
    paces = np.round(np.array(_STROLL_AND_BRISK) * random.uniform(0.95, 1.05), 2)
    for day, hour in np.ndindex(n_worn_days, _WAKING_HOURS):
        first = (day + 1) * _DAY_MINUTES + 60 * hour + int(random.integers(5, 25))
        minutes = int(np.clip(random.poisson(mean_minutes), 1, 30))
        walks.append(Walk(first, minutes, float(random.choice(paces))))
    return walks


def _samples(
    random: np.random.Generator,
    walks: list[Walk],
    worn_minutes: tuple[int, int],
    locations: Sequence[str],
) -> dict[str, NDArray[np.float32]]:
    """Return each sensor's acceleration in g, with shape ``(3, minute, sample)``."""
    sensors = {location: _between_walks(random, worn_minutes) for location in locations}
    for pace in sorted({walk.steps_per_second for walk in walks}):
        minutes = np.concatenate(
            [first + np.arange(length) for first, length, cadence in walks if cadence == pace]
        )
        walking, _ = simulate(
            60.0 * len(minutes),
            seed=int(random.integers(1 << 31)),
            rate=_RATE,
            locations=locations,
            cadence=pace,
            walking_share=1,
        )
        for values, walked in zip(sensors.values(), walking.to_numpy()[0], strict=True):
            values[:, minutes] = walked.reshape(3, -1, _MINUTE)
    return sensors


def _between_walks(
    random: np.random.Generator, worn_minutes: tuple[int, int]
) -> NDArray[np.float32]:
    """Return a sensor that is shaken in vans, then worn at rest, and then lies on a table."""
    first, stop = worn_minutes
    minutes = np.arange(stop + 90)
    # A wearer shifts every 20 minutes by day, and every 40 in bed. An envelope stays flat.
    is_awake = minutes % _DAY_MINUTES < 15 * 60
    turns = (first <= minutes) & (minutes <= stop) & (minutes % np.where(is_awake, 20, 40) == 0)
    postures = random.normal(size=(3, turns.sum() + 1)).astype(np.float32)
    postures /= np.linalg.norm(postures, axis=0)
    values = random.standard_normal((3, len(minutes), _MINUTE), np.float32)
    in_a_van = (minutes < 12 * 60) & (minutes % 50 < 5)
    values *= np.where(in_a_van, 0.05, _NOISE_G).astype(np.float32)[:, None]
    # Each shift of posture is followed by some seconds of settling.
    values[:, turns, : _MINUTE // 4] *= 10
    values += postures[:, np.cumsum(turns), None]
    return values


def _write_recording(path: Path, values: NDArray[np.float32], start: pd.Timestamp) -> None:
    axes = np.round(values.reshape(3, -1) * _COUNTS_PER_G) / _COUNTS_PER_G
    step = np.timedelta64(round(1000 / _RATE), "ms")
    time = np.datetime64(start.tz_localize(None), "ms") + np.arange(axes.shape[1]) * step
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(
        pa.table({"time": time, **dict(zip("xyz", axes, strict=True))}),
        path,
        compression="zstd",
        write_statistics=False,
        use_dictionary=list("xyz"),
        column_encoding={"time": "DELTA_BINARY_PACKED"},
    )


def _wall_times(start: pd.Timestamp, minutes: Sequence[int]) -> list[str]:
    moments = (start + pd.Timedelta(minutes=minute) for minute in minutes)
    return [f"{moment.tz_convert(TIMEZONE):%Y-%m-%d %H:%M}" for moment in moments]


def _mix_up(folder: Path, copied: str, lost: str) -> None:
    """Put one person's file in the place of another's, whose own arrives later."""
    (folder / "resent").mkdir()
    (folder / "raw" / lost).replace(folder / "resent" / lost)
    shutil.copyfile(folder / "raw" / copied, folder / "raw" / lost)
