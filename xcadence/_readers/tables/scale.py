"""Work out what turns a table's values into g: an option, the header, or gravity itself."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.units import check_in_g, to_g_factor
from xcadence._readers.tables.names import bracketed
from xcadence._readers.tables.text import plain

#: The g in one unit, for each range in which gravity can appear. Arms and legs add a steady
#: centripetal part. The range of mg is narrow, since devices' counts per g lie on both sides of it.
GRAVITY_RANGES = {
    (0.6, 2.5): 1.0,
    (6.0, 25.0): to_g_factor("m/s2"),
    (700.0, 1500.0): to_g_factor("mg"),
}

_WINDOW_SECONDS = 2.0
#: With gravity, the mean over a window is at least this share of the mean magnitude. A
#: runner's wrist comes down to 0.43; without gravity, a swinging arm stays near 0.3.
_STEADY_SHARE = 0.4


@dataclass(frozen=True)
class Scale:
    """Values in g are ``(value - zero) * factor``."""

    factor: float = 1.0
    zero: float = 0.0
    #: Under gravity a sensor never reads exactly (0, 0, 0), so such a row is filling.
    zeros_are_missing: bool = True

    def to_g(self, values: NDArray[np.float64]) -> NDArray[np.float32]:
        """Convert values of shape ``(3, n)``. A sample that lacks any axis is missing in all."""
        with np.errstate(over="ignore"):
            in_g = ((values - self.zero) * self.factor).astype(np.float32)
        is_missing = ~np.isfinite(in_g).all(axis=0)
        if self.zeros_are_missing:
            is_missing |= ~values.any(axis=0)
        in_g[:, is_missing] = np.nan
        return in_g


def stated_factor(name: str) -> float | None:
    """Give the g in the unit that a column's name states, if it states one."""
    ending = re.findall(r"[\s_/](m?g|m[_/ ]?s[_^ -]{0,2}2|mps2)$", plain(name).lower())
    for hint in bracketed(name) + [re.sub(r"^m[_ ]s[_ ]?", "m/s", unit) for unit in ending]:
        try:
            return to_g_factor(hint.replace("−", "-"))
        except InputError:
            continue
    return None


def gravity_level(values: NDArray[np.float64], rate: float) -> float | None:
    """Give the size of the steady part of values of shape ``(3, n)``, if it dominates them.

    The magnitude alone would not do: without gravity, a walk in m/s² has the magnitude of one in g.
    """
    n_windows = max(1, int(values.shape[1] / (_WINDOW_SECONDS * rate)))
    windows = values[:, : values.shape[1] // n_windows * n_windows].reshape(3, n_windows, -1)
    steady = np.linalg.norm(windows.mean(axis=2), axis=0)
    share = steady / np.linalg.norm(windows, axis=0).mean(axis=1)
    return float(np.median(steady)) if np.median(share) > _STEADY_SHARE else None


def find_scale(
    values: NDArray[np.float64],
    rate: float,
    *,
    name: str,
    units: str | None,
    lacks_gravity: bool,
    ranges: Mapping[tuple[float, float], float],
    usual_factor: float | None,
) -> Scale:
    """Decide one sensor's scale from its first measured values, of shape ``(3, n)``.

    ``usual_factor`` is the format's own, for values that do not show gravity.
    """
    factor = stated_factor(name) if units is None else to_g_factor(units)
    if values.size == 0:
        return Scale(factor or 1.0, zeros_are_missing=not lacks_gravity)
    level = None if lacks_gravity else gravity_level(values, rate)
    shown = next((f for (low, high), f in ranges.items() if level and low < level < high), None)
    if units is None and factor is not None and shown not in (None, factor):
        raise InputError(
            f"The column {plain(name)!r} states a unit in which gravity is {1 / factor:.4g}, but "
            f"its values show {level:.4g}. Give the true one as units='g', 'mg' or 'm/s2'."
        )
    factor = factor or shown or usual_factor
    if factor is None:
        typical = np.median(np.linalg.norm(values, axis=0))
        raise InputError(
            f"The values have no stated unit, and their typical magnitude of {typical:.4g} is not "
            "that of gravity in g, mg or m/s². If gravity was removed, give units='g', 'mg' or "
            "'m/s2'. If they are counts, export raw acceleration at 10 Hz or more instead."
        )
    check_in_g(values * factor)
    return Scale(factor, zeros_are_missing=factor in (shown, usual_factor) and not lacks_gravity)
