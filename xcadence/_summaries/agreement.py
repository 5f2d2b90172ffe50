"""Bland-Altman agreement between the locations of a result, or with a reference."""

import zlib
from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from itertools import combinations
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from xcadence._model.errors import InputError
from xcadence._model.result import as_result
from xcadence._summaries.activity import ALL_WALKING, labelled_activities, split_by_activity
from xcadence._summaries.moments import Moments, SubjectMoments
from xcadence._summaries.pieces import ResultPiece, read_cadences
from xcadence._summaries.reference import Reference
from xcadence._summaries.rules import Rules
from xcadence._summaries.subject import COMBINED
from xcadence._summaries.table import PER_MINUTE

AgreementUnit = Literal["subject", "frame"]
Comparison = tuple[str, str, str]
"""A location, what it is set against, and an activity."""

# The bias and the two limits lie this many standard deviations from the mean difference.
_LINES = {"bias": 0.0, "lower_limit": -1.96, "upper_limit": 1.96}
_FIGURES = [f"{line}{part}_spm" for line in _LINES for part in ("", "_ci_low", "_ci_high")]
_SAMPLE_SIZE = 2000


def agreement(
    result: xr.Dataset,
    *,
    reference: str | xr.DataArray | xr.Dataset | None = None,
    unit: AgreementUnit = "subject",
    days: tuple[int, int] | None = None,
    min_confidence: float | None = None,
) -> pd.DataFrame:
    """Measure how well cadence agrees between locations, or with a reference (Bland-Altman).

    Parameters
    ----------
    result : xarray.Dataset
        From `estimate` or `open_store`. It is read once, a piece at a time.
    reference : str or xarray.DataArray or xarray.Dataset, optional
        One of the locations; or cadence in steps/s on ``(subject, time)``, such as the truth from
        `simulate`; or another result, whose locations are matched by name. Each frame is set
        against the reference's nearest. By default every pair of locations is compared.
    unit : {"subject", "frame"}
        What the 95 % confidence intervals take to be independent. ``"frame"`` gives Bland and
        Altman's formulas, as Wu and Harezlak use them; as one person's frames are alike, these
        are too narrow. ``"subject"`` gives a jackknife over subjects, wherever there are two or
        more. The visits of one participant count as one subject. The bias and the limits
        themselves are the same for both.
    days, min_confidence
        As in `by_activity`.

    Returns
    -------
    pandas.DataFrame
        A row for each ``location``, ``versus`` and ``activity``, where the activity ``"all"``
        holds every frame. Differences are ``location`` less ``versus``, in steps/min. The columns
        ``bias_spm``, ``lower_limit_spm`` and ``upper_limit_spm`` each have an interval, such as
        ``bias_ci_low_spm`` to ``bias_ci_high_spm``. There are also ``sd_spm``, ``n_subjects``,
        ``n_frames`` and the ``unit`` used.

    Notes
    -----
    Only frames in which both sides have a cadence count, so the table says nothing of walking
    that one side missed.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, truth = xc.simulate("2min", locations=["wrist", "hip"], walking_share=1)
    >>> table = xc.agreement(xc.estimate(acc), reference=truth)
    >>> table.assign(close=table["bias_spm"].abs() < 1)[["location", "versus", "close"]]
      location     versus  close
    0    wrist  reference   True
    1      hip  reference   True
    """
    check_unit(unit)
    rules = Rules(days=days, min_confidence=min_confidence)
    return DifferenceTally.of(as_result(result), reference, rules).table(unit)


def check_unit(unit: object) -> None:
    """Refuse an unknown unit of analysis."""
    if unit not in ("subject", "frame"):
        raise InputError(f"Got unit={unit!r}, but 'subject' or 'frame' is needed.")


class DifferenceTally:
    """Each subject's moments of the differences in each comparison, and a sample to plot."""

    def __init__(self, result: xr.Dataset, reference: object = None) -> None:
        locations = [str(name) for name in result["location"].to_numpy()]
        self._activities = labelled_activities(result)
        self._reference = None
        if reference is None:
            # The combination is made of the sensors, so its agreement with them would flatter.
            self._pairs = list(combinations((name for name in locations if name != COMBINED), 2))
        elif isinstance(reference, str):
            if reference not in locations:
                raise InputError(f"Got reference={reference!r}, but the locations are {locations}.")
            self._pairs = [(name, reference) for name in locations if name != reference]
        else:
            self._reference = Reference(reference, result)
            self._pairs = [(name, "reference") for name in locations]
        if not self._pairs:
            raise InputError(
                f"The result has the one location {locations[0]!r}, but agreement needs two, or "
                "else a reference cadence: pass reference=."
            )
        self._moments: dict[Comparison, SubjectMoments] = defaultdict(SubjectMoments)
        self._samples: dict[Comparison, NDArray[Any]] = {}

    @classmethod
    def of(cls, result: xr.Dataset, reference: object, rules: Rules) -> Self:
        """Tally a whole validated result."""
        tally = cls(result, reference)
        for piece in read_cadences(result, rules):
            tally.add(piece)
        return tally

    def add(self, piece: ResultPiece) -> None:
        """Count one more piece."""
        rows = {name: row for row, name in enumerate(piece.subject.locations)}
        cadence = piece.values["cadence"]
        given = None if self._reference is None else self._reference.at(piece)
        # A subject's sample is then the same, whoever else is in the cohort.
        seed = zlib.crc32(ascii(piece.subject.name).encode()), piece.frames.start
        random = np.random.default_rng(seed)
        for location, versus in self._pairs:
            row = rows[location]
            other = cadence[rows[versus]] if given is None else given[row]
            both = np.flatnonzero(np.isfinite(cadence[row]) & np.isfinite(other))
            if not len(both):
                continue
            spm = np.stack([cadence[row, both], other[both]], dtype=np.float64) * PER_MINUTE
            keyed = np.vstack([spm, random.random(len(both))]).astype(np.float32)
            activities = split_by_activity(piece.values["activity"][row, both], self._activities)
            groups = {ALL_WALKING: slice(None)} | {_apart(name): at for name, at in activities}
            for activity, chosen in groups.items():
                moments = Moments.of(spm[0, chosen] - spm[1, chosen])
                part = (location, versus, activity), moments, keyed[:, chosen]
                self.add_parts(piece.subject.person, [part])

    def empty(self) -> Self:
        """A tally of the same comparisons, with nothing counted."""
        other = copy(self)
        other._moments, other._samples = defaultdict(SubjectMoments), {}
        return other

    def parts(self) -> list[tuple[Comparison, Moments, NDArray[Any]]]:
        """Each comparison's moments and sample, which `add_parts` of a cohort's tally takes."""
        return [(key, each.of_frames(), self._samples[key]) for key, each in self._moments.items()]

    def add_parts(
        self, subject: str, parts: Iterable[tuple[Comparison, Moments, NDArray[Any]]]
    ) -> None:
        """Count frames of one subject. A sample has both sides' cadence, and a random key."""
        for (location, versus, activity), moments, sample in parts:
            comparison = location, versus, activity
            self._moments[comparison].add(subject, moments)
            # Keeping the frames with the lowest random keys samples all frames evenly.
            kept = np.hstack([self._samples.get(comparison, sample[:, :0]), sample])
            if kept.shape[1] > _SAMPLE_SIZE:
                kept = kept[:, np.argpartition(kept[2], _SAMPLE_SIZE)[:_SAMPLE_SIZE]]
            self._samples[comparison] = kept

    def sample(self, comparison: Comparison) -> NDArray[Any]:
        """Both sides' cadence, as ``(2, n)`` steps/min, in a random sample of the frames."""
        return self._samples.get(comparison, np.empty((3, 0)))[:2].astype(np.float64)

    def table(self, unit: AgreementUnit = "subject") -> pd.DataFrame:
        """The table of `agreement`."""
        activities = [ALL_WALKING, *map(_apart, self._activities.values())]
        comparisons = [(*pair, activity) for pair in self._pairs for activity in activities]
        rows = [
            (*comparison, *_limits(self._moments[comparison], unit))
            for comparison in comparisons
            if comparison in self._moments
        ]
        labels = ["location", "versus", "activity", "unit", "n_subjects", "n_frames"]
        return pd.DataFrame(rows, columns=[*labels, "sd_spm", *_FIGURES])


def _apart(activity: str) -> str:
    """Keep a study's own label "all" apart from the rows for all frames."""
    return f"{activity} (label)" if activity == ALL_WALKING else activity


def _limits(subjects: SubjectMoments, unit: AgreementUnit) -> tuple[Any, ...]:
    total = subjects.of_frames()
    multiples = np.array(list(_LINES.values()))
    lines = total.mean + np.where(multiples, multiples * total.sd, 0)
    # Bland and Altman (1999): the variance of the mean, plus that of the multiple of the sd.
    variances = total.variance * (1 / total.n + multiples**2 / (2 * max(total.n - 1, 1)))
    margins = special.stdtrit(max(total.n - 1, 1), 0.975) * np.sqrt(variances)
    if len(subjects) < 2:
        unit = "frame"
    if unit == "subject":
        # A few subjects may be alike by chance, but cannot tell more than their frames do.
        margins = np.maximum(margins, _jackknife_margins(subjects, multiples))
    figures = np.stack([lines, lines - margins, lines + margins], axis=1)
    return unit, len(subjects), total.n, total.sd, *figures.ravel()


def _jackknife_margins(subjects: SubjectMoments, multiples: NDArray[Any]) -> NDArray[Any]:
    """Half the 95 % interval of each line, from its values with each subject left out in turn."""
    total, count = subjects.of_frames(), len(subjects)
    n, means, squares = np.array([(one.n, one.mean, one.squares) for one in subjects.values()]).T
    rest = total.n - n
    rest_means = (total.n * total.mean - n * means) / rest
    rest_squares = total.squares - squares - n * rest / total.n * (means - rest_means) ** 2
    rest_sds = np.sqrt(np.maximum(rest_squares, 0) / np.maximum(rest - 1, 1))
    lines = rest_means + multiples[:, None] * rest_sds
    return np.asarray(special.stdtrit(count - 1, 0.975) * np.sqrt((count - 1) * lines.var(axis=1)))
