"""Classical tests, from moments and histograms so that no frames need be kept."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from xcadence._summaries.moments import Moments


class Significance(NamedTuple):
    """What a test found. Its p-value is NaN where the data do not allow the test."""

    n: int
    effect_spm: float
    statistic: float
    p_value: float


def rank_sum_of_counts(first: NDArray[Any], second: NDArray[Any]) -> tuple[float, float]:
    """Mann-Whitney U, and the p-value for "first is lower", of two histograms on the same bins.

    This is the normal approximation, with the corrections for ties and for continuity.
    """
    first, second = first.astype(np.float64), second.astype(np.float64)
    pairs, ties = first.sum() * second.sum(), first + second
    n = ties.sum()
    u = (first * (np.cumsum(second) - second / 2)).sum()
    if np.count_nonzero(ties) < 2:
        return u, np.nan
    variance = pairs / 12 * (n + 1 - (ties**3 - ties).sum() / (n * (n - 1)))
    return u, stats.norm.cdf((u - pairs / 2 + 0.5) / np.sqrt(variance))


def rank_sum(first: NDArray[Any], second: NDArray[Any]) -> tuple[float, float]:
    """Mann-Whitney U, and the p-value for "first is lower"; exact for small samples."""
    if min(len(first), len(second)) < 2 or np.ptp(np.append(first, second)) == 0:
        return np.nan, np.nan
    u, p_value = stats.mannwhitneyu(first, second, alternative="less")
    return u, p_value


def signed_rank(differences: NDArray[Any]) -> Significance:
    """Wilcoxon's paired test of "the differences are below zero"."""
    if len(differences) < 2 or not differences.any():
        return Significance(len(differences), np.nan, np.nan, np.nan)
    statistic, p_value = stats.wilcoxon(differences[differences != 0], alternative="less")
    return Significance(len(differences), differences.mean(), statistic, p_value)


def f_test(first: Moments, second: Moments) -> Significance:
    """The two-sided F test of equal variances."""
    ratio = first.variance / second.variance if second.variance > 0 else np.nan
    degrees = (first.n - 1, second.n - 1)
    p_value = 2 * np.minimum(stats.f.cdf(ratio, *degrees), stats.f.sf(ratio, *degrees))
    return Significance(first.n + second.n, first.sd - second.sd, ratio, p_value)


def anova(groups: Sequence[Moments]) -> Significance:
    """One-way analysis of variance. The effect is the range of the groups' means."""
    total = Moments.pooled(groups)
    between = sum(group.n * (group.mean - total.mean) ** 2 for group in groups)
    within = sum(group.squares for group in groups)
    degrees = (len(groups) - 1, total.n - len(groups))
    ratio = between / degrees[0] / (within / degrees[1]) if within > 0 else np.nan
    spread = float(np.ptp([group.mean for group in groups]))
    return Significance(total.n, spread, ratio, stats.f.sf(ratio, *degrees))


def trend(ranks: Sequence[int], means: Sequence[float]) -> Significance:
    """Regress means on ranks. The effect is the slope, and the statistic its two-sided t."""
    if len(ranks) < 3 or np.ptp(means) == 0:
        return Significance(len(ranks), np.nan, np.nan, np.nan)
    line = stats.linregress(ranks, means)
    t = line.slope / line.stderr if line.stderr else np.copysign(np.inf, line.slope)
    return Significance(len(ranks), line.slope, t, line.pvalue)
