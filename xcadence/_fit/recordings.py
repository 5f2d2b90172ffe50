"""Folders of labelled recordings, one ``.npz`` each, as docs/accuracy.md describes them."""

import os
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xcadence._model.errors import InputError

_NEEDED = ("acc", "rate", "gait")


@dataclass(frozen=True)
class Labelled:
    """One recording by sensors worn together, with what is known of each second."""

    path: Path
    acc: NDArray[np.float32]  # (location, time, 3), in g
    rate: float
    locations: tuple[str, ...]
    subject: str
    group: str
    gait: NDArray[np.int8]  # 1 walking, 0 not, -1 unknown
    cadence: NDArray[np.float64]
    activity: NDArray[np.str_]
    step_times: NDArray[np.float64] | None
    total_steps: int | None

    @property
    def source(self) -> str:
        """The first word of its folder's name, which folders of the same people share."""
        return self.path.parent.name.split("_")[0]

    @property
    def person(self) -> tuple[str, str]:
        """Who was recorded. Different sources may number their people alike."""
        return self.source, self.subject


def deal_people(recordings: Sequence[Labelled], n_folds: int) -> list[int]:
    """Give each recording a fold. People are dealt out in turn, which spreads each source."""
    people = sorted({recording.person for recording in recordings})
    fold_of = {person: number % n_folds for number, person in enumerate(people)}
    return [fold_of[recording.person] for recording in recordings]


def read_folder(folder: str | os.PathLike[str]) -> list[Labelled]:
    """Read every recording in and below a folder, in order of path. Model files are passed over."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give a folder of labelled .npz recordings.")
    paths = sorted(path for path in folder.rglob("*.npz") if not path.name.startswith("."))
    recordings = [recording for path in paths if (recording := _read(path)) is not None]
    if not recordings:
        raise InputError(
            f"{folder} holds no labelled recordings. Each is an .npz file with the arrays "
            "'acc', 'rate', 'gait' and 'step_times'; docs/accuracy.md describes them."
        )
    return recordings


def _read(path: Path) -> Labelled | None:
    try:
        if not zipfile.is_zipfile(path):
            raise ValueError("it is not an .npz file")
        with np.load(path, allow_pickle=False) as file:
            return None if "xcadence_model_format" in file else _checked(path, dict(file))
    except (OSError, EOFError, TypeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"Cannot use {path} as a labelled recording: {error}. Mend it, or move it out of the "
            "folder; docs/accuracy.md describes the arrays."
        ) from error


def _checked(path: Path, arrays: Mapping[str, NDArray[Any]]) -> Labelled:
    if missing := [name for name in _NEEDED if name not in arrays]:
        raise ValueError(f"it has no {', '.join(map(repr, missing))}")
    acc, rate, gait = arrays["acc"].astype(np.float32), float(arrays["rate"].item()), arrays["gait"]
    if acc.ndim != 3 or acc.shape[2] != 3 or not acc.size:
        raise ValueError(f"'acc' has shape {acc.shape}, but (location, time, 3) is needed")
    if not np.isfinite(acc).all():
        raise ValueError("'acc' has missing values, so split the recording at its gaps")
    if (typical := np.median(np.linalg.norm(acc[:, ::7], axis=2))) > 4:
        raise ValueError(f"'acc' is typically {typical:.3g} in size, but values in g are needed")
    if not 10 <= rate < np.inf:
        raise ValueError(f"'rate' is {rate:g}, but 10 Hz or more is needed")
    seconds = acc.shape[1] / rate
    if gait.ndim != 1 or not gait.size or abs(len(gait) - seconds) > 2:
        raise ValueError(f"'gait' has shape {gait.shape}, but 'acc' lasts {seconds:.0f} seconds")
    if not np.isin(gait, (-1, 0, 1)).all():
        raise ValueError("'gait' holds other values than 1, 0 and -1")

    cadence = arrays.get("cadence", np.full(len(gait), np.nan)).astype(np.float64)
    activity = arrays.get("activity", np.full(len(gait), "")).astype(np.str_)
    if not gait.shape == cadence.shape == activity.shape:
        raise ValueError("'gait', 'cadence' and 'activity' must each have one value a second")
    if (cadence <= 0).any() or (cadence > 10).any():
        raise ValueError("'cadence' must be in steps per second, and NaN where there is none")
    steps = arrays.get("step_times")
    if steps is not None:
        steps = np.unique(steps.astype(np.float64))
        if not ((steps >= -2) & (steps <= seconds + 2)).all():
            raise ValueError(f"'step_times' must be in seconds, from 0 to {seconds:.0f}")
    locations = tuple(map(str, np.ravel(arrays.get("locations", np.arange(len(acc))))))
    if len(locations) != len(acc):
        raise ValueError(f"it names {len(locations)} locations for {len(acc)} sensors")
    subject, group = (
        str(arrays.get("subject", path.stem)),
        str(arrays.get("group", path.parent.name)),
    )
    total = int(arrays["total_steps"].item()) if "total_steps" in arrays else None
    return Labelled(
        path,
        acc,
        rate,
        locations,
        subject,
        group,
        gait.astype(np.int8),
        cadence,
        activity,
        steps,
        total,
    )
