"""Fitting the two networks in turn, on sequences that are drawn afresh for each epoch."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray

from xcadence._core.robust import estimator, evidence, features, network
from xcadence._core.robust.channels import Channels, split, working_axes
from xcadence._core.robust.model import LATEST, Model
from xcadence._core.robust.network import Floats, Layer
from xcadence._fit import losses, sequences
from xcadence._fit.clips import N_LABELS
from xcadence._fit.optimiser import Muon
from xcadence._fit.sampler import Sampler
from xcadence._model.progress import Progress

#: A network's inputs and their labels, each with a row for each moment.
Examples = tuple[NDArray[np.float16], Floats]

#: Twenty hours. Each moment is then seen about five times before it is replaced.
_SEQUENCES_IN_EPOCH = 240
_SEQUENCES_TO_MEASURE = 60


def _evidence_examples(channels: Channels, labels: Floats, _: Model) -> Examples:
    """Return the inputs and labels of the seconds that are not still."""
    seconds = estimator.seconds_to_weigh(estimator.moving(channels), LATEST)
    known = np.where(seconds < 0, np.nan, labels[:, 2 * seconds])
    return _by_moment(evidence.inputs(channels, seconds), known)


def _refinement_examples(channels: Channels, labels: Floats, model: Model) -> Examples:
    """Return the inputs and labels along the first stage's ridge; the last label is its cadence."""
    ridge = estimator.find_ridge(channels, model)
    if ridge is None:
        return _by_moment(
            network.blank(features.N_ROWS, 0), np.empty((N_LABELS + 1, 0), np.float32)
        )
    known = np.where(ridge.frames < 0, np.nan, labels[:, ridge.frames])
    return _by_moment(features.inputs(channels, ridge), np.vstack([known, ridge.cadence]))


def _by_moment(padded: Floats, labels: Floats) -> Examples:
    values = network.unpadded(padded, labels.shape[1])
    return np.ascontiguousarray(values.T, np.float16), np.ascontiguousarray(labels.T, np.float32)


@dataclass(frozen=True)
class TrainingPlan:
    """How one network is trained. A batch is ``n_crops`` random runs of ``crop`` moments."""

    layers: tuple[Layer, ...]
    examples: Callable[[Channels, Floats, Model], Examples]
    loss: Callable[[Sequence[torch.Tensor], torch.Tensor, torch.Tensor], torch.Tensor]
    n_epochs: int
    steps_in_epoch: int
    #: The rate of the first step, from which it falls in a straight line to zero.
    learning_rate: float
    n_crops: int
    crop: int
    #: Moments at each end of a crop that are not judged, because their context is another crop.
    margin: int

    def draw(
        self, sampler: Sampler, model: Model, n_sequences: int, rng: np.random.Generator
    ) -> Examples:
        """Make examples from new sequences. The model's first network must be fitted, if used."""
        parts = []
        for _ in range(n_sequences):
            acc, rate, labels = sequences.draw(sampler, rng)
            channels = split(working_axes(acc, rate, 0.0, labels.shape[1]))
            parts.append(self.examples(channels, labels, model))
        return np.vstack([part[0] for part in parts]), np.vstack([part[1] for part in parts])

    def batch(self, examples: Examples, rng: np.random.Generator) -> tuple[torch.Tensor, ...]:
        """Cut a batch from the examples."""
        within = np.arange(self.crop)
        starts = rng.integers(len(examples[0]), size=(self.n_crops, 1))
        values, labels = (part.take((starts + within).ravel(), 0, mode="wrap") for part in examples)
        at_an_end = np.minimum(within, within[::-1]) < self.margin
        labels[np.tile(at_an_end, self.n_crops), :N_LABELS] = np.nan
        return torch.from_numpy(values).float(), torch.from_numpy(labels)


# The first network is tiny and soon stops improving. The second gains about half a point of
# within_5 between a fifth of this length and the whole, which takes a quarter of an hour.
_EVIDENCE = TrainingPlan(
    LATEST.evidence,
    _evidence_examples,
    losses.evidence_loss,
    n_epochs=8,
    steps_in_epoch=1500,
    learning_rate=0.02,
    n_crops=12,
    crop=16,
    margin=2,
)
_REFINEMENT = TrainingPlan(
    LATEST.refinement,
    _refinement_examples,
    losses.refinement_loss,
    n_epochs=64,
    steps_in_epoch=500,
    learning_rate=0.01,
    n_crops=16,
    crop=96,
    margin=5,
)


def train(
    sampler: Sampler,
    seed: int,
    effort: float = 1.0,
    progress: Progress | None = None,
    stage: str = "Fitting",
) -> Model:
    """Fit a model. ``effort`` scales the number of examples and of steps."""
    rng = np.random.default_rng(seed)
    total = sum(math.ceil(plan.n_epochs * effort) for plan in (_EVIDENCE, _REFINEMENT))
    report, done = progress or (lambda *_: None), 0
    fitted: list[tuple[Floats, ...]] = [(), ()]
    report(stage, done, total)
    with _one_thread():
        for index, plan in enumerate((_EVIDENCE, _REFINEMENT)):
            for weights in _epochs(plan, sampler, Model(fitted[0], ()), effort, rng):
                fitted[index], done = weights, done + 1
                report(stage, done, total)
    return Model(fitted[0], fitted[1])


def measure_loss(model: Model, sampler: Sampler, effort: float = 1.0) -> float:
    """Return the second network's loss on sequences made from some recordings, as in training."""
    n_sequences = math.ceil(_SEQUENCES_TO_MEASURE * min(10 * effort, 1))
    values, labels = _REFINEMENT.draw(sampler, model, n_sequences, np.random.default_rng(0))
    if not len(values):
        return math.nan
    weights = [torch.from_numpy(matrix) for matrix in model.refinement]
    with _one_thread():
        batch = torch.from_numpy(values).float(), torch.from_numpy(labels)
        return float(losses.refinement_loss(weights, *batch))


def _epochs(
    plan: TrainingPlan, sampler: Sampler, so_far: Model, effort: float, rng: np.random.Generator
) -> Iterator[tuple[Floats, ...]]:
    """Train one network, and yield its weights after each epoch."""
    optimiser = Muon(plan.layers, rng)
    n_epochs = math.ceil(plan.n_epochs * effort)
    fullness = plan.n_epochs * effort / n_epochs
    n_steps = math.ceil(plan.steps_in_epoch * fullness)
    for epoch in range(n_epochs):
        examples = plan.draw(sampler, so_far, math.ceil(_SEQUENCES_IN_EPOCH * fullness), rng)
        for step in range(n_steps if len(examples[0]) else 0):
            loss = plan.loss(optimiser.weights, *plan.batch(examples, rng))
            optimiser.step(loss, plan.learning_rate * (1 - (epoch + step / n_steps) / n_epochs))
        yield optimiser.fitted()


@contextmanager
def _one_thread() -> Iterator[None]:
    """Use one thread, which is quickest for networks so small and makes a fit repeatable."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
