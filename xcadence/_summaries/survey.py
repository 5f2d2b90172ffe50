"""Gather all that the tables and the report need, in one pass over a result."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.progress import Progress
from xcadence._model.provenance import source_table
from xcadence._model.result import as_result
from xcadence._summaries.activity import CadenceTally, labelled_activities
from xcadence._summaries.agreement import DifferenceTally
from xcadence._summaries.daily import average_valid_days, check_min_wear
from xcadence._summaries.digest import Digest
from xcadence._summaries.pieces import ResultPiece, read_pieces
from xcadence._summaries.sensor import VARIABLES, SensorSummary, reduce_pieces
from xcadence._summaries.table import PER_MINUTE, make_table

UnreadFile = tuple[Path | str, str]
"""A file that could not be read, and why."""

#: The histograms of cadence have bins centred on the tenths of a step a minute, up to 480.
BINS_PER_SPM = 10
_N_BINS = 480 * BINS_PER_SPM


class Survey:
    """A result's findings. They are complete once `read` has been run to its end."""

    def __init__(
        self,
        result: xr.Dataset,
        *,
        reference: object = None,
        failures: Iterable[UnreadFile] = (),
        min_wear_hours: float,
    ) -> None:
        check_min_wear(min_wear_hours)
        self.result = as_result(result)
        self.min_wear_hours = min_wear_hours
        self.failures = [_without_folder(PurePath(path), reason) for path, reason in failures]
        self.sources = source_table(self.result)
        self.digests: list[Digest] = []
        locations = self.result["location"].to_numpy().tolist()
        self.histograms = {name: np.zeros(_N_BINS, np.int64) for name in locations}
        self.cadences = CadenceTally(self.result) if labelled_activities(self.result) else None
        can_compare = reference is not None or len(locations) > 1
        self.differences = DifferenceTally(self.result, reference) if can_compare else None

    def read(self, progress: Progress | None = None) -> Iterator[SensorSummary]:
        """Read the result, and yield each sensor while its bouts are still at hand."""
        pieces = read_pieces(self.result, (*VARIABLES, "activity"), progress)
        for sensor in reduce_pieces(map(self._tally, pieces)):
            self.digests.append(Digest.of(sensor, self.min_wear_hours))
            yield sensor

    def _tally(self, piece: ResultPiece) -> ResultPiece:
        for tally in (self.cadences, self.differences):
            if tally is not None:
                tally.add(piece)
        for counts, cadence in zip(self.histograms.values(), piece.values["cadence"], strict=True):
            bins = np.rint(cadence[np.isfinite(cadence)] * (PER_MINUTE * BINS_PER_SPM))
            counts += np.bincount(bins.clip(0, _N_BINS - 1).astype(np.intp), minlength=_N_BINS)
        return piece

    @cached_property
    def sensors(self) -> list[Digest]:
        """The sensors that were given out. Not everyone need have one at every location."""
        return [digest for digest in self.digests if len(digest.days["date"])]

    @cached_property
    def daily(self) -> pd.DataFrame:
        """The table of `xcadence.daily`."""
        return make_table(digest.days for digest in self.digests)

    @cached_property
    def by_subject(self) -> pd.DataFrame:
        """The table of `xcadence.by_subject`."""
        return average_valid_days(self.daily)

    @cached_property
    def agreement(self) -> pd.DataFrame:
        """The table of `xcadence.agreement`, which is empty if there is nothing to compare."""
        return pd.DataFrame() if self.differences is None else self.differences.table()


def quantile_spm(histogram: NDArray[Any], share: float) -> float:
    """The cadence below which a share of a histogram's frames lie; NaN if it has none."""
    below = np.cumsum(histogram)
    return float(np.searchsorted(below, share * below[-1]) / BINS_PER_SPM) if below[-1] else np.nan


def _without_folder(path: PurePath, reason: str) -> tuple[str, str]:
    """Reports get passed on, and the names of folders may say who someone is."""
    return path.name, str(reason).removeprefix(f"{path}: ").replace(str(path), path.name)
