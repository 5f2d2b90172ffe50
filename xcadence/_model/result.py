"""A result's frames and labels, and how to read one after ordinary xarray work."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.padding import without_stale_duration
from xcadence._model.sampling import on_elapsed_time, sampling_of, with_sensor_dims
from xcadence._model.variables import VARIABLES

DIMS = ("subject", "location", "time")
UNLABELLED = "unlabelled"
DEFAULT_HOP_SECONDS = 0.5


def frame_times(frames: range, hop: float) -> NDArray[np.timedelta64]:
    """Return the elapsed times of frames, whose numbers count hops from elapsed zero."""
    elapsed_ns = np.rint(np.arange(frames.start, frames.stop) * (hop * 1e9))
    return np.asarray(elapsed_ns).astype("timedelta64[ns]")


def as_result(result: object) -> xr.Dataset:
    """Check a result, and bring it to ``(subject, location, time)``, on elapsed time."""
    if not isinstance(result, xr.Dataset) or "cadence" not in result:
        raise InputError(
            f"Got a {type(result).__name__} without 'cadence', but a result is needed. "
            "Make one with xc.estimate(recording), or open one with xc.open_store."
        )
    restored = with_sensor_dims(on_elapsed_time(result))
    if "activity" in restored and "location" not in result["activity"].dims:
        # Restoring a dimension spreads it to every variable, but labels belong to the subject.
        labels = restored["activity"].variable.isel(location=0, missing_dims="ignore")
        restored["activity"] = labels
    return without_stale_duration(restored.transpose(*DIMS, ..., missing_dims="ignore"))


def hop_seconds(result: xr.Dataset) -> float:
    """Return the time between frames, refusing a result from which frames were dropped."""
    stated = result.attrs.get("hop_seconds")
    if stated is not None and result.sizes["time"] < 2:
        return float(stated)
    found = 1 / sampling_of(result).rate
    if stated is not None and not np.isclose(found, stated, rtol=1e-6):
        raise InputError(
            f"The frames are {found:g} s apart, but were estimated every {stated:g} s, so their "
            "steps no longer add up. Pass every frame, or estimate again with that hop."
        )
    return float(stated or found)


def activity_attrs(labels: list[str]) -> dict[str, Any]:
    """Describe the codes of ``activity``: 0 is unlabelled, and the labels follow in order."""
    labels = [UNLABELLED, *labels]
    return VARIABLES["activity"].attrs | {
        "flag_values": list(range(len(labels))),
        # CF separates meanings by spaces, so the labels as written are kept beside them.
        "flag_meanings": " ".join("_".join(label.split()) for label in labels),
        "labels": labels,
    }


def activity_names(result: xr.Dataset) -> dict[int, str]:
    """Return the label of each code of ``activity``, the unlabelled 0 included."""
    if "activity" not in result:
        return {}
    attrs = result["activity"].attrs
    if "flag_values" not in attrs or "flag_meanings" not in attrs:
        raise InputError("'activity' has lost its labels. Attach them again with xc.align.")
    labels = attrs.get("labels") or attrs["flag_meanings"].split()
    return {int(code): str(label) for code, label in zip(attrs["flag_values"], labels, strict=True)}
