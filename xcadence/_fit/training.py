"""Fitting the two networks, one after the other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from xcadence._core.robust import evidence, refinement
from xcadence._core.robust.model import Model
from xcadence._core.robust.network import Floats, Layer
from xcadence._fit import lessons, montage
from xcadence._fit.clips import STEP_RATE, Library
from xcadence._fit.descent import Descent, gradients
from xcadence._fit.montage import Montage

Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Course:
    """How one network is taught. Each round draws fresh montages and takes steps on crops of them."""

    name: str
    layers: Sequence[Layer]
    gradient: Callable[[Floats, Floats, Floats], Floats]
    n_rounds: int
    n_montages: int
    n_steps: int
    n_crops: int
    crop: int
    crop_margin: int
    step_size: float


EVIDENCE = Course(
    "Fitting the evidence",
    evidence.LAYERS,
    lessons.evidence_gradient,
    4,
    150,
    1000,
    16,
    16,
    2,
    0.02,
)
REFINEMENT = Course(
    "Fitting the refinement",
    refinement.LAYERS,
    lessons.refinement_gradient,
    4,
    250,
    1000,
    32,
    64,
    5,
    0.01,
)


def train(
    library: Library, seed: int, effort: float = 1.0, progress: Progress | None = None
) -> Model:
    """Fit a model. ``effort`` scales the number of examples and steps."""
    rng = np.random.default_rng(seed)
    first = teach(EVIDENCE, lessons.evidence_examples, library, rng, effort, progress)
    examples = partial(lessons.refinement_examples, first_stage=first)
    return Model(first, teach(REFINEMENT, examples, library, rng, effort, progress))


def teach(
    course: Course,
    examples: Callable[[Montage], tuple[Floats, Floats]],
    library: Library,
    rng: np.random.Generator,
    effort: float,
    progress: Progress | None,
) -> tuple[Floats, ...]:
    """Return one network's weights, rounded as its file will hold them."""
    descent = Descent(course.layers, rng)
    n_rounds = int(np.ceil(course.n_rounds * effort))
    share = course.n_rounds * effort / n_rounds
    n_montages, n_steps = (int(np.ceil(n * share)) for n in (course.n_montages, course.n_steps))
    within = np.arange(course.crop)
    margin = np.tile(np.minimum(within, within[::-1]) < course.crop_margin, course.n_crops)
    for done in range(n_rounds):
        if progress:
            progress(course.name, done, n_rounds)
        drawn = [examples(montage.draw(library, rng)) for _ in range(n_montages)]
        values, labels = (
            np.vstack([part.T for part in parts]) for parts in zip(*drawn, strict=True)
        )
        del drawn
        for step in range(n_steps if len(values) else 0):
            columns = (rng.integers(len(values), size=(course.n_crops, 1)) + within).ravel() % len(
                values
            )
            batch, known = (
                np.ascontiguousarray(values[columns].T),
                np.ascontiguousarray(labels[columns].T),
            )
            # Near a crop's ends the context belongs to another crop.
            known[: STEP_RATE + 1, margin] = np.nan
            slopes = gradients(
                course.layers, descent.weights, batch, partial(course.gradient, batch, known)
            )
            remaining = 1 - (done + step / n_steps) / n_rounds
            descent.step(slopes, course.step_size * remaining)
    if progress:
        progress(course.name, n_rounds, n_rounds)
    return tuple(matrix.astype(np.float16).astype(np.float32) for matrix in descent.weights)
