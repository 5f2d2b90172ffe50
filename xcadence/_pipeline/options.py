"""Checks of the estimators' options, made before any graph is built."""

from dataclasses import fields
from typing import Any

import numpy as np

from xcadence._core.paper.ridge import Ridge
from xcadence._core.paper.signal import WORKING_RATE
from xcadence._core.paper.track import Parameters
from xcadence._core.paper.transforms import Transform
from xcadence._model.errors import InputError
from xcadence._model.units import check_positive, to_seconds

MAX_HOP_SECONDS = 10.0

#: The limits lie well beyond any sensible use, and keep a tile's memory and halo bounded.
_LIMITS = {
    "window_seconds": (1.0, 120.0),
    "median_seconds": (0.5, 120.0),
    "sigma": (0.01, 1.0),
    "resolution_hz": (0.001, 1.0),
    "max_frequency_hz": (1.0, WORKING_RATE / 2),
    "gamma": (0.001, 2.0),
    "threshold": (0.0, 1e6),
    "penalty": (0.0, 1e12),
    "comb_threshold": (0.0, 1e3),
    "nonwear_minutes": (1.0, 360.0),
}


def check_option(name: str, value: Any) -> float:
    """Return a numeric option if it is within its limits."""
    low, high = _LIMITS[name]
    is_allowed_zero = low == 0 and np.isscalar(value) and value == 0
    number = 0.0 if is_allowed_zero else check_positive(name, value)
    if not low <= number <= high:
        raise InputError(f"Got {name}={value!r}, but it must be from {low:g} to {high:g}.")
    return number


def check_hop(hop: object, rate: float) -> float:
    """Return the time between frames, in seconds."""
    seconds = to_seconds("hop", hop)
    if not 0.999 / rate <= seconds <= MAX_HOP_SECONDS:
        raise InputError(
            f"Got hop={hop!r}, but it must be from one sample ({1 / rate:.4g} s) to "
            f"{MAX_HOP_SECONDS:g} s. For steps by the minute or hour, use xc.step_counts."
        )
    return seconds


def check_transform(*, squeeze: str = Transform.squeeze, **numbers: Any) -> Transform:
    """Gather the parameters of the time-frequency steps."""
    if squeeze not in ("complex", "power"):
        raise InputError(f"Got squeeze={squeeze!r}, but it must be 'complex' or 'power'.")
    checked = {name: check_option(name, value) for name, value in numbers.items()}
    transform = Transform(squeeze=squeeze, **checked)
    if transform.n_fft <= transform.window_seconds * WORKING_RATE + 1:
        raise InputError(
            f"Got resolution_hz={transform.resolution_hz:g}, but a window of "
            f"{transform.window_seconds:g} s needs bins closer than "
            f"{1 / transform.window_seconds:.3g} Hz. Lower resolution_hz, or shorten the window."
        )
    return transform


def check_ridge(
    frequencies_hz: Any, *, band_hz: Any = Ridge.band_hz, penalty: Any = Ridge.penalty
) -> Ridge:
    """Gather the parameters of a ridge through these frequencies."""
    if np.shape(band_hz) != (2,):
        raise InputError(f"Got band_hz={band_hz!r}, but a pair such as (0.5, 1.5) is needed.")
    low, high = (check_positive("band_hz", edge) for edge in band_hz)
    ridge = Ridge(band_hz=(low, high), penalty=check_option("penalty", penalty))
    if ridge.bins(frequencies_hz).sum() < 2:
        raise InputError(
            f"Got band_hz={band_hz!r}, but it must run from low to high and hold two or more of "
            f"the {len(frequencies_hz)} frequencies, which end at "
            f"{np.max(frequencies_hz, initial=0):g} Hz. Widen it."
        )
    return ridge


def check_paper(options: dict[str, Any]) -> Parameters:
    """Sort the options of the paper's method among its steps."""
    transform_names = [field.name for field in fields(Transform)]
    ridge_names = [field.name for field in fields(Ridge)]
    own_names = ["median_seconds", "comb_threshold"]
    known = transform_names + ridge_names + own_names
    if unknown := sorted(set(options) - set(known)):
        raise InputError(
            f"Got the option {unknown[0]!r}, but method='paper' takes {', '.join(known)}."
        )
    of_transform, of_ridge, own = (
        {name: options[name] for name in names if name in options}
        for names in (transform_names, ridge_names, own_names)
    )
    transform = check_transform(**of_transform)
    return Parameters(
        transform=transform,
        ridge=check_ridge(transform.frequencies_hz, **of_ridge),
        **{name: check_option(name, value) for name, value in own.items()},
    )
