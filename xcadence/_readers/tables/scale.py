"""Work out what turns a table's values into g: an option, the header, or gravity itself."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.units import check_gravity, check_in_g, to_g_factor
from xcadence._readers.base import ReadOptions
from xcadence._readers.tables.names import bracketed
from xcadence._readers.tables.text import plain

#: The g in one unit, for each range in which gravity can appear. Arms and legs add a steady
#: centripetal part. The range of mg is narrow, since devices' counts per g lie on both sides of it.
GRAVITY_RANGES = {
    (0.6, 2.5): 1.0,
    (6.0, 25.0): to_g_factor("m/s2"),
    (700.0, 1500.0): to_g_factor("mg"),
}

#: Long enough for a stride's movement to cancel, and short enough for a limb not to turn over.
_WINDOW_SECONDS = 2.0
#: Even a recording of exercise is still for this long, at its start or at a turn.
_REST_SECONDS = 1.0
#: With gravity, the mean over a window is at least this share of the mean magnitude. A runner's
#: wrist comes down to 0.43. Without gravity, a swinging hand is usually near 0.3, but can pass it.
_STEADY_SHARE = 0.4
#: Only gravity, or a sensor's bias, makes up this share.
_CERTAIN_SHARE = 0.75
#: Under gravity, the mean magnitude over a window is never below 1 g. This allows for bad scales.
_LEAST_MAGNITUDE_G = 0.5
#: A steady acceleration outside this range, in g, is gravity on a wrong scale.
_PLAUSIBLE_GRAVITY_G = (0.55, 1.8)
#: Values whose steady part is within this share of gravity in some unit are in that unit.
_UNMISTAKABLE = 0.15
#: Under this share, a swinging hand without gravity in m/s² looks much like a runner's in g.
_CLEAR_SHARE = 0.55
#: A sensor at rest shows 1000 mg to within 5 %, but what is nearer to 1024 may well be counts.
_GRAVITY_IN_MG = (950, 1015)
_POWERS_OF_TWO = tuple(2.0**power for power in range(4, 21))


@dataclass(frozen=True)
class Scale:
    """Values in g are ``(value - zero) * factor``."""

    factor: float = 1.0
    zero: float = 0.0
    #: Under gravity a sensor never reads exactly (0, 0, 0), so such a row is filling.
    zeros_are_missing: bool = True
    has_gravity: bool = True
    #: A sentence on a unit that is only the likeliest.
    doubts: tuple[str, ...] = ()

    def to_g(self, values: NDArray[np.float64]) -> NDArray[np.float32]:
        """Convert values of shape ``(3, n)``. A sample that lacks any axis is missing in all."""
        with np.errstate(over="ignore"):
            in_g = ((values - self.zero) * self.factor).astype(np.float32)
        is_missing = ~np.isfinite(in_g).all(axis=0)
        if self.zeros_are_missing:
            is_missing |= ~values.any(axis=0)
        in_g[:, is_missing] = np.nan
        return in_g


@dataclass(frozen=True)
class UsualScale:
    """What is known of a format's values, for a table that does not state their unit."""

    #: The g in one unit of values that do not show gravity.
    factor: float | None = None
    #: Whether the format is of acceleration from which gravity has been removed.
    lacks_gravity: bool = False
    #: Whether the format is of a device that never removes it.
    keeps_gravity: bool = False
    #: The scales that may be taken from gravity without asking.
    ranges: Mapping[tuple[float, float], float] = field(default_factory=GRAVITY_RANGES.copy)
    #: The counts per g of the devices that write it, from which a refusal suggests one.
    counts_per_g: Sequence[float] = _POWERS_OF_TWO


@dataclass(frozen=True)
class SteadyPart:
    """What values show of gravity, in their own unit.

    The magnitude alone would not do: without gravity, a walk in m/s² has the magnitude of one in g.
    """

    #: The usual size of the mean over a window, and its usual share of the magnitude.
    level: float
    share: float
    #: The same size in the stillest moment.
    level_at_rest: float
    #: The mean magnitude of the weakest windows.
    least_magnitude: float

    @classmethod
    def of(cls, values: NDArray[np.float64], rate: float) -> "SteadyPart":
        """Measure values of shape ``(3, n)``, none of which are missing or all zeros."""
        n_windows = max(1, int(values.shape[1] / (_WINDOW_SECONDS * rate)))
        windows = values[:, : values.shape[1] // n_windows * n_windows].reshape(3, n_windows, -1)
        steady = np.linalg.norm(windows.mean(axis=2), axis=0)
        magnitude = np.linalg.norm(windows, axis=0).mean(axis=1).clip(np.finfo(float).tiny)
        length = max(1, min(values.shape[1], round(_REST_SECONDS * rate)))
        rests = values[:, : values.shape[1] // length * length].reshape(3, -1, length)
        stillest = rests[:, rests.var(axis=2).sum(axis=0).argmin()]
        return cls(
            level=float(np.median(steady)),
            share=float(np.median(steady / magnitude)),
            level_at_rest=float(np.linalg.norm(stillest.mean(axis=1))),
            least_magnitude=float(np.sort(magnitude)[n_windows // 10]),
        )

    @property
    def is_certain(self) -> bool:
        """Whether the steady part outweighs the movement, and is there all the time."""
        return self.share > _CERTAIN_SHARE and self.least_magnitude > _CERTAIN_SHARE * self.level

    def factor_shown(self, ranges: Mapping[tuple[float, float], float]) -> float | None:
        """Give the g in one unit, if the steady part can be gravity in one of these ranges."""
        for (low, high), factor in ranges.items():
            is_strong = self.least_magnitude * factor > _LEAST_MAGNITUDE_G
            if low < self.level < high and self.share > _STEADY_SHARE and is_strong:
                return factor
        return None

    def is_gravity_at(self, factor: float) -> bool:
        """Tell whether the steady part is gravity on this scale, beyond doubt."""
        return self.is_certain and abs(self.level * factor - 1) < _UNMISTAKABLE


def stated_factor(name: str) -> float | None:
    """Give the g in the unit that a column's name states, if it states one."""
    ending = re.findall(r"[\s_/](m?g|m[_/ ]?s[_^ -]{0,2}2|mps2)$", plain(name).lower())
    for hint in bracketed(name) + [re.sub(r"^m[_ ]s[_ ]?", "m/s", unit) for unit in ending]:
        try:
            return to_g_factor(hint.replace("−", "-"))
        except InputError:
            continue
    return None


def find_scale(
    values: NDArray[np.float64],
    rate: float,
    options: ReadOptions,
    usual: UsualScale,
    *,
    name: str,
    lacks_gravity: bool,
) -> Scale:
    """Decide one sensor's scale from its first measured values, of shape ``(3, n)``.

    The user's option comes first, then the unit in the ``name`` of a column, then gravity, and
    last what is usual for the format. ``lacks_gravity`` is true if the name says so.
    """
    given = _given_factor(options)
    factor = given or stated_factor(name)
    if values.size == 0:
        return Scale(factor or usual.factor or 1.0, 0, not lacks_gravity, not lacks_gravity)

    steady = SteadyPart.of(values, rate)
    lacks_gravity |= usual.lacks_gravity and not steady.is_certain
    shown = None if lacks_gravity else steady.factor_shown(usual.ranges)
    if factor is not None and shown not in (None, factor) and options.counts_per_g is None:
        _check_agreement(factor, shown, steady, options.units, name)
    is_counts = steady.share > _STEADY_SHARE and steady.level > 1 and not (values % 1).any()
    doubts = () if factor or not shown else _doubts(shown, steady, usual, is_counts=is_counts)
    factor = factor or shown or usual.factor
    if factor is None:
        raise _unknown_scale(values, steady, usual, is_counts=is_counts)
    if is_counts and factor != shown:
        _check_counts(factor, steady, usual, options)
    check_in_g(values * factor)
    if options.units is not None and not lacks_gravity:
        check_gravity(values * factor, rate, options.units)

    is_strong = steady.least_magnitude * factor > _LEAST_MAGNITUDE_G
    has_gravity = not lacks_gravity and (is_strong or usual.keeps_gravity)
    return Scale(factor, zeros_are_missing=has_gravity, has_gravity=has_gravity, doubts=doubts)


def _doubts(
    shown: float, steady: SteadyPart, usual: UsualScale, *, is_counts: bool
) -> tuple[str, ...]:
    """Say what else values could be, whose unit was taken from gravity alone."""
    if shown == 1 and steady.share < _CLEAR_SHARE and not usual.keeps_gravity:
        return (
            "The values state no unit and were taken to be in g, but gravity is not clear in them. "
            "To confirm that, give units='g'; if gravity was removed, give their true unit.",
        )
    is_off = not _GRAVITY_IN_MG[0] < steady.level_at_rest < _GRAVITY_IN_MG[1]
    if shown == to_g_factor("mg") and is_counts and is_off:
        return (
            f"The values state no unit and were taken to be in mg, but gravity is about "
            f"{steady.level_at_rest:.0f} in them. To confirm that, give units='mg'; if they are "
            "raw counts, give counts_per_g.",
        )
    return ()


def _given_factor(options: ReadOptions) -> float | None:
    if options.counts_per_g is not None:
        return 1 / options.counts_per_g
    return None if options.units is None else to_g_factor(options.units)


def _check_agreement(
    factor: float, shown: float, steady: SteadyPart, units: str | None, name: str
) -> None:
    """Refuse a unit that gravity contradicts.

    Values that are too small for their unit may just lack gravity, since a swinging hand has a
    steady part of its own. They are refused only if that part is gravity beyond doubt.
    """
    is_too_large = shown < factor
    if units is None and (is_too_large or steady.is_gravity_at(shown)):
        raise InputError(
            f"The column {plain(name)!r} states a unit in which gravity is {1 / factor:.4g}, but "
            f"its values show {steady.level:.4g}. Give the true one as units='g', 'mg' or 'm/s2'."
        )
    if not is_too_large and steady.is_gravity_at(shown):
        raise InputError(
            f"In units={units!r} gravity is {1 / factor:.4g}, but the values show "
            f"{steady.level:.4g}. Give their true unit, or leave units out."
        )


def _check_counts(
    factor: float, steady: SteadyPart, usual: UsualScale, options: ReadOptions
) -> None:
    """Refuse a scale on which the gravity in whole numbers is far from 1 g."""
    low, high = _PLAUSIBLE_GRAVITY_G
    if low < steady.level_at_rest * factor < high:
        return
    # Whole mg without gravity have a small steady part too, but it comes and goes.
    if steady.is_certain or steady.least_magnitude * factor > high:
        scale = "On the scale that the file states"
        if options.units is not None:
            scale = f"In units={options.units!r}"
        elif options.counts_per_g is not None:
            scale = f"With counts_per_g={options.counts_per_g:g}"
        raise InputError(
            f"{scale}, gravity is {steady.level_at_rest * factor:.3g} g, but it must be near 1. "
            f"The values look like raw counts. {_counts_remedy(steady, usual)}"
        )


def _unknown_scale(
    values: NDArray[np.float64], steady: SteadyPart, usual: UsualScale, *, is_counts: bool
) -> InputError:
    if is_counts or (steady.is_certain and steady.level > _POWERS_OF_TWO[0]):
        return InputError(
            f"The values look like raw counts: gravity is about {steady.level_at_rest:.5g} in "
            f"them, and no scale is stated. {_counts_remedy(steady, usual)}"
        )
    typical = np.median(np.linalg.norm(values, axis=0))
    return InputError(
        f"The values have no stated unit, and their typical magnitude of {typical:.4g} is not "
        "that of gravity in g, mg or m/s². If gravity was removed, give units='g', 'mg' or "
        "'m/s2'. If they are raw counts, give counts_per_g. If they are counts over epochs, export "
        "raw acceleration at 10 Hz or more instead."
    )


def _counts_remedy(steady: SteadyPart, usual: UsualScale) -> str:
    level = max(steady.level_at_rest, 1)
    likely = min(usual.counts_per_g, key=lambda counts: abs(math.log(counts / level)))
    if abs(math.log(likely / level)) > _UNMISTAKABLE:
        likely = float(f"{level:.3g}")
    return (
        f"Give the device's scale as counts_per_g (--counts-per-g), which is probably {likely:.0f}."
    )
