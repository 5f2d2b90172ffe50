"""Each subject's mean cadence, in order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.result import as_result
from xcadence._summaries.activity import ALL_WALKING, CadenceTally
from xcadence._summaries.moments import SubjectMoments
from xcadence._summaries.rules import Rules
from xcadence.plot._checks import require_among
from xcadence.plot._style import line_colour, panels, plain, set_heading

_MAX_NAMED_SUBJECTS = 12


def subject_means(
    result: xr.Dataset,
    *,
    activities: Sequence[str] | None = None,
    sort_by: tuple[str, str] | None = None,
    days: tuple[int, int] | None = None,
    min_confidence: float | None = None,
    ax: Any = None,
) -> NDArray[Any]:
    """Plot each subject's mean cadence and its standard deviation, by location and activity.

    The subjects have the same order in every panel, so a rising panel shows that those who are
    fast in one activity, or at one location, are fast in the other. `compare` tests this trend.

    Parameters
    ----------
    result : xarray.Dataset
        With activity labels or without. It is read once, a piece at a time.
    activities : sequence of str, optional
        A column for each of these labels. By default each that has walking.
    sort_by : (str, str), optional
        The location and activity whose mean cadence gives the order, as in `compare`. Subjects
        with no walking there come last.
    days, min_confidence
        As in `by_activity`.
    ax : array of matplotlib.axes.Axes, optional
        One for each location that has walking, and each activity.

    Returns
    -------
    numpy.ndarray of matplotlib.axes.Axes, shape (location, activity)

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("2min", subjects=3, locations=["wrist", "hip"])
    >>> xc.plot.subject_means(xc.estimate(acc)).shape
    (2, 1)
    """
    rules = Rules(days=days, min_confidence=min_confidence)
    tally = CadenceTally.of(as_result(result), rules, pool_visits=False)
    if not tally.moments:
        raise InputError("There is no walking to plot, or none within the labelled intervals.")
    activities = tally.activities if activities is None else activities
    require_among("activities", activities, tally.activities)
    sorting, order = tally.ranking(sort_by)
    order = list(
        dict.fromkeys([*order, *(name for each in tally.moments.values() for name in each)])
    )
    ranks = {name: rank for rank, name in enumerate(order, start=1)}
    shape = (len(tally.locations), len(activities))
    size = (max(1 + 3 * shape[1], 6), 0.9 + 1.8 * shape[0])
    axes = panels(ax, shape, size, sharex=True, sharey=True)

    is_crowded = len(order) > 60
    for (row, column), each in np.ndenumerate(axes):
        cell = (tally.locations[row], activities[column])
        subjects = tally.moments.get(cell, SubjectMoments())
        each.errorbar(
            [ranks[name] for name in subjects],
            [moments.mean for moments in subjects.values()],
            [np.nan_to_num(moments.sd) for moments in subjects.values()],
            fmt="o",
            color=line_colour(row),
            ecolor=(line_colour(row), 0.25 if is_crowded else 0.6),
            ms=1.5 if is_crowded else 4,
            elinewidth=0.5 if is_crowded else 1.2,
        )
        set_heading(each, _name(cell) + (" (sets the order)" if cell == sorting else ""))
        each.grid(axis="y", lw=0.5, alpha=0.4)
        each.set_xlim(0.3, len(order) + 0.7)
        if len(order) <= _MAX_NAMED_SUBJECTS:
            each.set_xticks(list(ranks.values()), map(plain, order), rotation=90, fontsize="small")
        else:
            each.xaxis.set_major_locator(MaxNLocator(integer=True))
    for each in axes[-1]:
        each.set_xlabel("Subject" if len(order) <= _MAX_NAMED_SUBJECTS else "Subject (rank)")
    for each in axes[:, 0]:
        each.set_ylabel("Mean ± SD\n(steps/min)")
    return axes


def _name(cell: tuple[str, str]) -> str:
    location, activity = map(plain, cell)
    return location if activity == ALL_WALKING else f"{location}, {activity}"
