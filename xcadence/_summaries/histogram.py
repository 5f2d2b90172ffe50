"""The distribution of cadence over any number of frames, in bounded memory."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from xcadence._summaries.table import PER_MINUTE

# Bins of 0.004 steps/min are so narrow that a test of ranks on them has hardly any false ties.
_BINS_PER_STEP_PER_SECOND = 2**14
# Nobody takes eight steps a second. The last bin holds anything faster.
_N_BINS = 8 * _BINS_PER_STEP_PER_SECOND
_BIN_SPM = PER_MINUTE / _BINS_PER_STEP_PER_SECOND


class CadenceHistogram:
    """Counts of frames, in narrow bins of cadence."""

    def __init__(self) -> None:
        self.counts = np.zeros(_N_BINS, np.int64)

    @classmethod
    def pooled(cls, histograms: Iterable["CadenceHistogram"]) -> Self:
        """Count the frames of several histograms together."""
        total = cls()
        for histogram in histograms:
            total.counts += histogram.counts
        return total

    def add(self, cadence: NDArray[Any]) -> None:
        """Count frames by their cadence in steps/s, leaving out those that have none."""
        bins = np.rint(cadence[np.isfinite(cadence)] * _BINS_PER_STEP_PER_SECOND)
        np.add.at(self.counts, bins.clip(0, _N_BINS - 1).astype(np.intp), 1)

    def filled_bins(self) -> NDArray[np.int64]:
        """The bins that are not empty and their counts, as ``(2, bins)``."""
        bins = np.flatnonzero(self.counts != 0)
        return np.array([bins, self.counts[bins]])

    def add_bins(self, filled: NDArray[np.int64]) -> None:
        """Count the frames of another histogram's `filled_bins`."""
        self.counts[filled[0]] += filled[1]

    def quantile_spm(self, share: float) -> float:
        """The cadence below which this share of the frames lie; NaN if there are none."""
        below = np.cumsum(self.counts)
        return float(np.searchsorted(below, share * below[-1]) * _BIN_SPM) if below[-1] else np.nan

    def shares(self, edges_spm: NDArray[Any]) -> NDArray[np.float64]:
        """The share of the frames that lie between each edge and the next."""
        counts, _ = np.histogram(np.arange(_N_BINS) * _BIN_SPM, edges_spm, weights=self.counts)
        return np.asarray(counts / max(self.counts.sum(), 1))
