"""The differences between two measures of cadence, against their mean."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.result import as_result
from xcadence._summaries.activity import ALL_WALKING
from xcadence._summaries.agreement import AgreementUnit, DifferenceTally, check_unit
from xcadence._summaries.rules import Rules
from xcadence.plot._checks import require_among
from xcadence.plot._style import BLUE, INK, VERMILION, panels, plain, set_heading

_KEYS = ["location", "versus", "activity"]
_LINES = {"upper_limit": (VERMILION, "--"), "bias": (INK, "-"), "lower_limit": (VERMILION, "--")}


def bland_altman(
    result: xr.Dataset,
    *,
    reference: str | xr.DataArray | xr.Dataset | None = None,
    activities: Sequence[str] | None = None,
    unit: AgreementUnit = "subject",
    days: tuple[int, int] | None = None,
    min_confidence: float | None = None,
    ax: Any = None,
) -> NDArray[Any]:
    """Plot the agreement of cadence for each pair of locations, or with a reference.

    The solid line is the bias, the dashed ones are the limits of agreement, and the bars are
    their 95 % confidence intervals: the figures of `agreement`, from every frame. The dots are a
    random 2,000 of the frames, and those beyond the scale are triangles at its edge.

    Parameters
    ----------
    result : xarray.Dataset
        With several locations, unless there is a reference. It is read once, a piece at a time.
    reference, unit, days, min_confidence
        As in `agreement`.
    activities : sequence of str, optional
        A row for each of these labels, where ``"all"`` is every frame. By default each labelled
        activity with walking, or ``"all"`` if there are no labels.
    ax : array of matplotlib.axes.Axes, optional
        One for each activity and pair.

    Returns
    -------
    numpy.ndarray of matplotlib.axes.Axes, shape (activity, pair)

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("2min", locations=["wrist", "hip", "ankle"])
    >>> xc.plot.bland_altman(xc.estimate(acc)).shape
    (1, 3)
    """
    check_unit(unit)
    rules = Rules(days=days, min_confidence=min_confidence)
    tally = DifferenceTally.of(as_result(result), reference, rules)
    table = tally.table(unit)
    if table.empty:
        raise InputError("There is nothing to compare: no frame has a cadence on both sides.")
    found = table["activity"].unique().tolist()
    if activities is None:
        activities = [name for name in found if name != ALL_WALKING] or found
    require_among("activities", activities, found)
    pairs = list(dict.fromkeys(zip(table["location"], table["versus"], strict=True)))
    shape = (len(activities), len(pairs))
    axes = panels(ax, shape, (max(0.6 + 3.1 * shape[1], 5), 0.6 + 2.4 * shape[0]))
    wanted = [(*pair, name) for name in activities for pair in pairs]
    draw_grid(axes, tally, pd.DataFrame(wanted, columns=_KEYS).merge(table, how="left"))
    return axes


def draw_grid(axes: NDArray[Any], tally: DifferenceTally, rows: pd.DataFrame) -> None:
    """Fill a grid, on common scales, with a panel for each of these rows of `agreement`."""
    samples = [tally.sample(comparison) for comparison in rows[_KEYS].itertuples(index=False)]
    means = np.hstack(samples).mean(axis=0)
    margin = max(0.05 * np.ptp(means), 1)
    limits = rows[["bias_spm", "lower_limit_spm", "upper_limit_spm"]].abs()
    reach = max(1.9 * limits.max(axis=None), 0.5)
    for ax, (_, row), sample in zip(axes.flat, rows.iterrows(), samples, strict=False):
        location, versus, activity = map(plain, row[_KEYS])
        during = "" if activity == ALL_WALKING else f"\n{activity}"
        set_heading(ax, f"{location} − {versus}{during}")
        ax.set(xlim=(means.min() - margin, means.max() + 3 * margin), ylim=(-reach, reach))
        _draw_frames(ax, sample, reach)
        _draw_lines(ax, row, reach)
    for ax in axes.flat[len(rows) :]:
        ax.set_visible(False)
    for ax in axes.flat[max(len(rows) - axes.shape[1], 0) : len(rows)]:
        ax.set_xlabel("Mean (steps/min)")
    for ax in axes[:, 0]:
        ax.set_ylabel("Difference (steps/min)")


def _draw_frames(ax: Axes, sample: NDArray[Any], reach: float) -> None:
    mean, difference = sample.mean(axis=0), sample[0] - sample[1]
    style: dict[str, Any] = {"color": BLUE, "lw": 0, "rasterized": True}
    is_inside = np.abs(difference) <= reach
    alpha = 0.25 if len(mean) > 500 else 0.5
    ax.scatter(mean[is_inside], difference[is_inside], s=6, alpha=alpha, **style)
    for sign, marker in ((1, "^"), (-1, "v")):
        beyond = mean[sign * difference > reach]
        edge = np.full(len(beyond), sign * 0.96 * reach)
        ax.scatter(beyond, edge, s=16, alpha=0.5, marker=marker, **style)


def _draw_lines(ax: Axes, row: pd.Series, reach: float) -> None:
    bias, decimals = row["bias_spm"], 1 if reach > 5 else 2
    for side, (name, (colour, dashes)) in zip((1, 0, -1), _LINES.items(), strict=True):
        if np.isnan(value := row[f"{name}_spm"]):
            continue
        ax.axhline(value, color=colour, ls=dashes, lw=1)
        # Bars, side by side, because the intervals from a few subjects overlap.
        place = ax.get_yaxis_transform()
        ends = [row[f"{name}_ci_{end}_spm"] for end in ("low", "high")]
        ax.plot([0.95 + 0.03 * side] * 2, ends, "_-", color=colour, lw=1, ms=5, transform=place)
        # Narrow limits on a wide scale would print their values over one another.
        height = bias + side * max(abs(value - bias), 0.15 * reach)
        text = f"{value:+z.{decimals}f}".replace("-", "−")
        ax.text(1.02, height, text, transform=place, va="center", color=colour, fontsize="small")
