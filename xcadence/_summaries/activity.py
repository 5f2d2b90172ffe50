"""Cadence by location and activity."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.errors import InputError
from xcadence._model.result import UNLABELLED, activity_names, as_result, hop_seconds
from xcadence._summaries.histogram import CadenceHistogram
from xcadence._summaries.moments import Moments, SubjectMoments
from xcadence._summaries.pieces import ResultPiece, read_cadences
from xcadence._summaries.rules import Rules
from xcadence._summaries.subject import visit_coordinates
from xcadence._summaries.table import PER_MINUTE

ALL_WALKING = "all"

Cell = tuple[str, str]
"""A location and an activity."""


def by_activity(
    result: xr.Dataset,
    *,
    per_subject: bool = False,
    days: tuple[int, int] | None = None,
    min_confidence: float | None = None,
) -> pd.DataFrame:
    """Tabulate the mean and standard deviation of cadence by location and activity.

    This is Table 1 of Wu and Harezlak, in steps per minute.

    Parameters
    ----------
    result : xarray.Dataset
        With ``activity``, from `align` or from `estimate` with annotations. It is read once, a
        piece at a time.
    per_subject : bool, default False
        Give each subject rows of their own, instead of pooling the frames of all.
    days : (int, int), optional
        Use only the frames of these local days, counted from 1 as in `daily`.
    min_confidence : float, optional
        Use only the frames with at least this ``confidence``.

    Returns
    -------
    pandas.DataFrame
        A row for each ``location`` and labelled ``activity`` in which there is walking, with
        ``n_subjects`` (or ``subject``), ``n_frames``, ``walking_minutes``, ``mean_spm`` and
        ``sd_spm``.

    Notes
    -----
    Pooled figures weigh each frame alike, so people who walked longer count for more. To weigh
    people alike, average the rows of ``per_subject=True``.

    Examples
    --------
    >>> import pandas as pd
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("2min", cadence=1.8, walking_share=1)
    >>> labels = pd.DataFrame({"start": [10], "end": [70], "activity": ["corridor"]})
    >>> xc.by_activity(xc.align(xc.estimate(acc), labels)).drop(columns="sd_spm").round()
      location  activity  n_subjects  n_frames  walking_minutes  mean_spm
    0    wrist  corridor           1       120              1.0     108.0
    """
    result = as_result(result)
    if "activity" not in result:
        raise InputError(
            "The result has no activity labels, but by_activity needs them. Attach them with "
            "xc.align(result, annotations)."
        )
    rules = Rules(days=days, min_confidence=min_confidence)
    tally = CadenceTally.of(result, rules, pool_visits=not per_subject)
    table = tally.table(per_subject=per_subject)
    if per_subject:
        rows = result.get_index("subject").get_indexer(table["subject"])
        for position, (name, values) in enumerate(visit_coordinates(result).items(), start=2):
            table.insert(position, name, [values[row] for row in rows])
    return table


def labelled_activities(result: xr.Dataset) -> dict[int, str]:
    """The name of each activity code, leaving out that of unlabelled time."""
    names = activity_names(result).items()
    return {code: name for code, name in names if (code, name) != (0, UNLABELLED)}


def split_by_activity(
    codes: NDArray[Any], activities: dict[int, str]
) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """Yield the name of each of the activities that occurs, and which frames belong to it."""
    for code, name in activities.items():
        if (chosen := codes == code).any():
            yield name, chosen


class CadenceTally:
    """Each subject's moments of cadence, in steps/min, for each location and activity.

    A result without labels has the one activity "all". With `ranks`, each location and activity
    has a histogram too. With `pool_visits`, the visits of one participant count as one subject.
    """

    def __init__(
        self, result: xr.Dataset, *, ranks: bool = False, pool_visits: bool = True
    ) -> None:
        self._hop_seconds = hop_seconds(result)
        self._names = labelled_activities(result) if "activity" in result else {0: ALL_WALKING}
        self._locations = [str(name) for name in result["location"].to_numpy()]
        self._ranks = ranks
        self._pool_visits = pool_visits
        self.moments: dict[Cell, SubjectMoments] = defaultdict(SubjectMoments)
        self.histograms: dict[Cell, CadenceHistogram] = defaultdict(CadenceHistogram)

    @classmethod
    def of(
        cls, result: xr.Dataset, rules: Rules, *, ranks: bool = False, pool_visits: bool = True
    ) -> Self:
        """Tally a whole validated result."""
        tally = cls(result, ranks=ranks, pool_visits=pool_visits)
        for piece in read_cadences(result, rules):
            tally.add(piece)
        return tally

    def add(self, piece: ResultPiece) -> None:
        """Count one more piece."""
        name = piece.subject.person if self._pool_visits else piece.subject.name
        rows = zip(self._locations, piece.values["cadence"], piece.values["activity"], strict=True)
        for location, cadence, codes in rows:
            known = np.isfinite(cadence)
            rates = cadence[known].astype(np.float64)
            for activity, chosen in split_by_activity(codes[known], self._names):
                self.moments[location, activity].add(name, Moments.of(rates[chosen] * PER_MINUTE))
                if self._ranks:
                    self.histograms[location, activity].add(rates[chosen])

    def empty(self) -> Self:
        """A tally of the same result, with nothing counted."""
        other = copy(self)
        other.moments, other.histograms = defaultdict(SubjectMoments), defaultdict(CadenceHistogram)
        return other

    def parts(self) -> list[tuple[Cell, Moments]]:
        """The moments in each cell, which `add_parts` of a cohort's tally takes."""
        return [(cell, moments.of_frames()) for cell, moments in self.moments.items()]

    def add_parts(self, subject: str, parts: Iterable[tuple[Cell, Moments]]) -> None:
        """Count what the tally of one subject has counted."""
        for (location, activity), moments in parts:
            self.moments[location, activity].add(subject, moments)

    @property
    def locations(self) -> list[str]:
        """The locations with walking, in the result's order."""
        found = {location for location, _ in self.moments}
        return [name for name in self._locations if name in found]

    @property
    def activities(self) -> list[str]:
        """The activities with walking, in the order of their codes."""
        found = {activity for _, activity in self.moments}
        return [name for name in self._names.values() if name in found]

    def table(self, *, per_subject: bool = False) -> pd.DataFrame:
        """The table of `by_activity`."""
        cells = [(place, name) for place in self.locations for name in self.activities]
        filled = {cell: self.moments[cell] for cell in cells if cell in self.moments}
        figures = ["n_frames", "walking_minutes", "mean_spm", "sd_spm"]
        if not per_subject:
            pooled = [
                (*cell, len(subjects), *self._figures(subjects.of_frames()))
                for cell, subjects in filled.items()
            ]
            return pd.DataFrame(pooled, columns=["location", "activity", "n_subjects", *figures])
        rows = [
            (subject, *cell, *self._figures(moments))
            for cell, subjects in filled.items()
            for subject, moments in subjects.items()
        ]
        return pd.DataFrame(rows, columns=["subject", "location", "activity", *figures])

    def _figures(self, moments: Moments) -> tuple[int, float, float, float]:
        return moments.n, moments.n * self._hop_seconds / 60, moments.mean, moments.sd

    def ranking(self, sort_by: Cell | None) -> tuple[Cell, list[str]]:
        """Sort the subjects by their mean cadence in one cell, and say which cell that was.

        By default it is the hip, or else the first location, during "walking", or else during the
        activity with the most frames there.
        """
        if sort_by is None:
            location = max(self.locations, key=lambda name: "hip" in name.lower())
            sort_by = max(
                (cell for cell in self.moments if cell[0] == location),
                key=lambda cell: (cell[1] == "walking", self.moments[cell].of_frames().n),
            )
        if not isinstance(sort_by, tuple | list) or tuple(sort_by) not in self.moments:
            raise InputError(
                f"Got sort_by={sort_by!r}, but a location and an activity with walking are needed, "
                f"such as {next(iter(self.moments))!r}."
            )
        location, activity = sort_by
        subjects = self.moments[location, activity]
        return (location, activity), sorted(subjects, key=lambda name: subjects[name].mean)
