"""The tests of Wu and Harezlak, for differences between activities and between locations."""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations, product
from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr

from xcadence._model.errors import InputError
from xcadence._model.result import as_result
from xcadence._summaries import significance
from xcadence._summaries.activity import CadenceTally, Cell, labelled_activities
from xcadence._summaries.moments import Moments
from xcadence._summaries.rules import Rules
from xcadence._summaries.significance import Significance

_TestRow = tuple[str, str, str, str, Significance]
"""The test, its location and activity, what that is set against, and the outcome."""


def compare(
    result: xr.Dataset,
    *,
    activities: Sequence[str] | None = None,
    sort_by: tuple[str, str] | None = None,
    alpha: float = 0.005,
    days: tuple[int, int] | None = None,
    min_confidence: float | None = None,
) -> pd.DataFrame:
    """Test whether cadence differs between activities and between locations.

    These are the tests of Wu and Harezlak, each made twice: on frames, as in their paper, and on
    the subjects' means. **Prefer the rows whose** ``unit`` **is** ``"subject"``. One person's
    frames are far from independent, so p-values from frames are much too small. For the same
    reason, the visits of one participant count as one subject.

    ================ =====================================================================
    ``test``         Question
    ================ =====================================================================
    ``rank_sum``     At this location, is ``activity`` slower than ``versus``? One-sided.
    ``signed_rank``  The same, paired within subjects, which has more power.
    ``f_activities`` At this location, does the variance differ between two activities?
    ``f_locations``  In this activity, does the variance differ between two locations?
    ``anova``        In this activity, does the mean differ among the locations?
    ``trend``        Are people who are fast in `sort_by` also fast here?
    ================ =====================================================================

    Parameters
    ----------
    result : xarray.Dataset
        With activity labels, several locations, or both. It is read once, a piece at a time.
    activities : sequence of str, optional
        The activities to test, from the one expected to be slowest to the fastest. By default all
        are tested, and each one-sided test is made in both directions.
    sort_by : (str, str), optional
        The location and activity whose mean cadence ranks the subjects for ``trend``. By default
        the hip, or else the first location, during "walking", or else the commonest activity.
    alpha : float, default 0.005
        The level of significance.
    days, min_confidence
        As in `by_activity`.

    Returns
    -------
    pandas.DataFrame
        A row for each test: ``unit``, ``test``, ``location``, ``activity``, ``versus``, ``n``,
        ``effect_spm``, ``statistic``, ``p_value``, ``n_tests``, ``p_adjusted`` and
        ``significant``. Bonferroni's correction is over the ``n_tests`` rows with the same unit
        and test. Tests that the data do not allow are left out.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("2min", subjects=3, locations=["wrist", "hip"], walking_share=1)
    >>> tests = xc.compare(xc.estimate(acc))
    >>> tests.query("unit == 'subject' and test == 'anova'")[["n", "significant"]]
       n  significant
    1  6        False
    """
    result = as_result(result)
    _check(result, activities, alpha)
    tally = CadenceTally.of(result, Rules(days=days, min_confidence=min_confidence), ranks=True)
    if activities is None:
        chosen, directions = tally.activities, list(permutations(tally.activities, 2))
    else:
        chosen, directions = list(activities), list(combinations(activities, 2))
    tests = {
        "subject": [
            *_rank_tests_of_subjects(tally, directions),
            *_variance_tests(
                {cell: Moments.of(each.means()) for cell, each in tally.moments.items()},
                tally.locations,
                chosen,
            ),
            *_trends(tally, chosen, sort_by),
        ],
        "frame": [
            *_rank_tests_of_frames(tally, directions),
            *_variance_tests(
                {cell: each.of_frames() for cell, each in tally.moments.items()},
                tally.locations,
                chosen,
            ),
        ],
    }
    table = pd.DataFrame(
        [
            (unit, *labels, *outcome)
            for unit, rows in tests.items()
            for *labels, outcome in rows
            if not np.isnan(outcome.p_value)
        ],
        columns=["unit", "test", "location", "activity", "versus", *Significance._fields],
    )
    table["n_tests"] = table.groupby(["unit", "test"])["p_value"].transform("size")
    table["p_adjusted"] = (table["p_value"] * table["n_tests"]).clip(upper=1)
    table["significant"] = table["p_adjusted"] < alpha
    return table


def _check(result: xr.Dataset, activities: Sequence[str] | None, alpha: object) -> None:
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise InputError(f"Got alpha={alpha!r}, but a level between 0 and 1 is needed, as 0.005.")
    known = list(labelled_activities(result).values())
    if len(known) < 2 and result.sizes["location"] < 2:
        raise InputError(
            f"The result has one location and the activities {known}, but compare needs two "
            "locations or two activities. Attach labels with xc.align(result, annotations)."
        )
    if activities is not None and len(set(activities) & set(known)) < max(len(activities), 1):
        raise InputError(
            f"Got activities={activities!r}, but a list of different labels from {known} is needed."
        )


def _pairs(
    tally: CadenceTally, directions: list[tuple[str, str]]
) -> Iterator[tuple[tuple[str, str, str], Cell, Cell]]:
    for location, (slower, faster) in product(tally.locations, directions):
        if (location, slower) in tally.moments and (location, faster) in tally.moments:
            yield (location, slower, faster), (location, slower), (location, faster)


def _rank_tests_of_frames(
    tally: CadenceTally, directions: list[tuple[str, str]]
) -> Iterator[_TestRow]:
    for labels, *cells in _pairs(tally, directions):
        first, second = (tally.moments[cell].of_frames() for cell in cells)
        test = significance.rank_sum_of_counts(*(tally.histograms[cell].counts for cell in cells))
        yield "rank_sum", *labels, Significance(first.n + second.n, first.mean - second.mean, *test)


def _rank_tests_of_subjects(
    tally: CadenceTally, directions: list[tuple[str, str]]
) -> Iterator[_TestRow]:
    pairs = list(_pairs(tally, directions))
    for labels, *cells in pairs:
        first, second = (tally.moments[cell].means() for cell in cells)
        test = significance.rank_sum(first, second)
        effect = first.mean() - second.mean()
        yield "rank_sum", *labels, Significance(len(first) + len(second), effect, *test)
    for labels, *cells in pairs:
        slower, faster = (tally.moments[cell] for cell in cells)
        differences = [slower[name].mean - faster[name].mean for name in slower if name in faster]
        yield "signed_rank", *labels, significance.signed_rank(np.array(differences))


def _variance_tests(
    moments: dict[Cell, Moments], locations: list[str], activities: list[str]
) -> Iterator[_TestRow]:
    for location in locations:
        found = [name for name in activities if (location, name) in moments]
        for first, second in combinations(found, 2):
            outcome = significance.f_test(moments[location, first], moments[location, second])
            yield "f_activities", location, first, second, outcome
    places = {name: [at for at in locations if (at, name) in moments] for name in activities}
    for activity, found in places.items():
        for first, second in combinations(found, 2):
            outcome = significance.f_test(moments[first, activity], moments[second, activity])
            yield "f_locations", first, activity, second, outcome
    for activity, found in places.items():
        if len(found) > 1:
            outcome = significance.anova([moments[location, activity] for location in found])
            yield "anova", "all", activity, "", outcome


def _trends(tally: CadenceTally, activities: list[str], sort_by: Cell | None) -> Iterator[_TestRow]:
    if not tally.moments:
        return
    sorting, order = tally.ranking(sort_by)
    for cell in product(tally.locations, activities):
        # The cell that gave the order has a trend by construction.
        if cell != sorting and cell in tally.moments:
            subjects = tally.moments[cell]
            ranks = [rank for rank, name in enumerate(order) if name in subjects]
            means = [subjects[order[rank]].mean for rank in ranks]
            yield "trend", *cell, ", ".join(sorting), significance.trend(ranks, means)
