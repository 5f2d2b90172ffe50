"""Fitting the two networks side by side, on material that is drawn afresh for each round."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from xcadence._core.robust import evidence, refinement
from xcadence._core.robust.model import Model
from xcadence._core.robust.network import Floats
from xcadence._fit import lessons, montage
from xcadence._fit.clips import N_LABELS
from xcadence._fit.descent import Descent
from xcadence._fit.library import Library
from xcadence._model.progress import Progress

_STAGE = "Fitting"
_N_ROUNDS = 30
_MONTAGES_IN_ROUND = 60


@dataclass(frozen=True)
class Course:
    """How one network is taught. A step learns from ``n_crops`` random runs of ``crop`` columns."""

    gradient: Callable[[Floats, Floats, Floats], Floats]
    steps_in_round: int
    step_size: float
    n_crops: int
    crop: int
    #: Columns at each end of a crop that are not judged, because their context is another crop.
    margin: int

    def teach(
        self,
        descent: Descent,
        examples: Sequence[lessons.Examples],
        paces: Sequence[float],
        rng: np.random.Generator,
    ) -> None:
        """Take a step for each pace, which scales the step's size."""
        values, labels = (_by_column(parts) for parts in zip(*examples, strict=True))
        within = np.arange(self.crop)
        at_an_end = np.tile(np.minimum(within, within[::-1]) < self.margin, self.n_crops)
        for pace in paces if len(values) else ():
            starts = rng.integers(len(values), size=(self.n_crops, 1))
            columns = (starts + within).ravel() % len(values)
            batch, known = values[columns].T.copy(), labels[columns].T.copy()
            known[:N_LABELS, at_an_end] = np.nan
            descent.step(batch, partial(self.gradient, batch, known), self.step_size * pace)


_EVIDENCE = Course(lessons.evidence_gradient, 300, 0.02, n_crops=15, crop=16, margin=2)
_REFINEMENT = Course(lessons.refinement_gradient, 500, 0.01, n_crops=19, crop=80, margin=5)


def train(
    library: Library, seed: int, effort: float = 1.0, progress: Progress | None = None
) -> Model:
    """Fit a model. ``effort`` scales the number of examples and of steps."""
    rng = np.random.default_rng(seed)
    first, second = Descent(evidence.LAYERS, rng), Descent(refinement.LAYERS, rng)
    n_rounds = int(np.ceil(_N_ROUNDS * effort))
    fullness = _N_ROUNDS * effort / n_rounds

    def paces(course: Course, done: int) -> list[float]:
        n_steps = int(np.ceil(course.steps_in_round * fullness))
        return [1 - (done + step / n_steps) / n_rounds for step in range(n_steps)]

    for done in range(n_rounds):
        if progress:
            progress(_STAGE, done, n_rounds)
        n_montages = int(np.ceil(_MONTAGES_IN_ROUND * fullness))
        montages = [montage.draw(library, rng) for _ in range(n_montages)]
        examples = [lessons.evidence_examples(m) for m in montages]
        _EVIDENCE.teach(first, examples, paces(_EVIDENCE, done), rng)
        examples = [lessons.refinement_examples(m, first.weights) for m in montages]
        _REFINEMENT.teach(second, examples, paces(_REFINEMENT, done), rng)
    if progress:
        progress(_STAGE, n_rounds, n_rounds)
    return Model(tuple(first.weights), tuple(second.weights))


def _by_column(parts: Sequence[Floats]) -> Floats:
    """Join (rows, columns) arrays so that each column lies in one piece of memory."""
    return np.ascontiguousarray(np.hstack(parts).T)
