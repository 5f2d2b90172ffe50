"""The two networks in PyTorch, and what each is fitted to minimise.

Tensors here have a row for each moment, where the estimator's arrays have a column.
"""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional

from xcadence._core.robust import evidence, features, refinement
from xcadence._core.robust.harmonics import ADVANCE_SCALE
from xcadence._core.robust.model import LATEST
from xcadence._core.robust.network import Layer
from xcadence._fit.clips import CADENCE, FASTEST, RHYTHM, SLOWEST, WALKING, WEIGHT

#: The width of the target for the evidence: 4 %, about as exact as marked steps are.
_BUMP_SEMITONES = 0.7
#: `confidence` is the chance of a relative error no larger than this.
_TOLERANCE = 0.05
#: Errors well beyond this pull less and less, so a mislabelled step cannot dominate.
_ERROR_SCALE = 0.04
#: The confidence only describes the cadence, so it gets a smaller say in the shared layers.
_CONFIDENCE_WEIGHT = 0.3
_CADENCES = torch.tensor(2 * evidence.CANDIDATES_HZ, dtype=torch.float32)


def forward(layers: Sequence[Layer], weights: Sequence[Tensor], values: Tensor) -> Tensor:
    """Evaluate a network as `network.run` does, but with time wrapping round at the ends."""
    n_moments, n_candidates = len(values), len(layers[0].rows)
    hidden = values.index_select(1, torch.from_numpy(layers[0].rows.ravel()))
    hidden = hidden.view(n_moments * n_candidates, -1)
    for layer, matrix in zip(layers, weights, strict=True):
        shifts = layer.shifts[:: hidden.shape[1]].tolist()
        taps = [hidden.roll(-shift * n_candidates, 0) if shift else hidden for shift in shifts]
        out = torch.addmm(matrix[-1], torch.cat(taps, 1) if len(taps) > 1 else hidden, matrix[:-1])
        out = out.relu() if layer.rectified else out
        hidden = hidden + out if layer.residual else out
    return hidden.view(n_moments, -1)


def evidence_loss(weights: Sequence[Tensor], values: Tensor, labels: Tensor) -> Tensor:
    """Return the cross-entropy over the candidates and "not walking", whose logit is 0.

    The target is a bump at the true cadence. Where only a range is known, the loss is on the sum
    over that range. A walk beyond all the candidates counts as not walking.
    """
    known = labels[:, RHYTHM].isfinite()
    outputs = forward(LATEST.evidence, weights, values)
    logits, labels = outputs[:, :: LATEST.evidence[-1].width][known], labels[known]

    semitones = 12 * torch.log2(_CADENCES / labels[:, CADENCE, None])
    bump = torch.where(semitones.abs() < 2.5, (-0.5 * (semitones / _BUMP_SEMITONES) ** 2).exp(), 0)
    at_bump = (logits * bump).sum(1) / (bump.sum(1) + 1e-20)
    in_range = (labels[:, SLOWEST, None] <= _CADENCES) & (labels[:, FASTEST, None] >= _CADENCES)
    over_range = logits.masked_fill(~in_range, -1e3).logsumexp(1) * in_range.any(1)
    target = torch.where(labels[:, CADENCE].isnan(), over_range, at_bump) * labels[:, RHYTHM]
    return (functional.pad(logits, (0, 1)).logsumexp(1) - target).sum() / max(len(labels), 1)


def refinement_loss(weights: Sequence[Tensor], values: Tensor, labels: Tensor) -> Tensor:
    """Return the sum of three losses. The last column of the labels is the ridge's cadence.

    They are the cross-entropy of walking, Cauchy's loss on the relative error of the cadence, and
    the cross-entropy of that error being within tolerance.
    """
    outputs = forward(LATEST.refinement, weights, values)
    known = labels[:, WALKING].isfinite()
    timed = labels[:, CADENCE].isfinite() & (labels[:, WALKING] == 1)
    error = cadence(values, outputs, labels[:, -1])[timed] / labels[timed, CADENCE] - 1
    detection = functional.binary_cross_entropy_with_logits(
        outputs[known, refinement.WALKING_ROW],
        labels[known, WALKING],
        labels[known, WEIGHT],
        reduction="sum",
    )
    confidence = functional.binary_cross_entropy_with_logits(
        outputs[timed, refinement.CONFIDENCE_ROW],
        (error.abs() <= _TOLERANCE).float(),
        reduction="sum",
    )
    cauchy = torch.log1p((error / _ERROR_SCALE) ** 2).sum() / 2
    return (detection + cauchy + _CONFIDENCE_WEIGHT * confidence) / known.sum().clamp(min=1)


def cadence(values: Tensor, outputs: Tensor, coarse: Tensor) -> Tensor:
    """Compute `refinement.cadence` in a form that can be differentiated."""
    prior = functional.pad(refinement.SHARE_WEIGHT * values[:, features.SHARE_ROWS], (0, 1))
    votes = (outputs[:, : refinement.CORRECTION_ROW] + prior).softmax(1)
    ahead = (votes[:, :-1] * values[:, features.ADVANCE_ROWS]).sum(1) / ADVANCE_SCALE
    correction = refinement.CORRECTION_SCALE * outputs[:, refinement.CORRECTION_ROW]
    rates = coarse * (1 + ahead + correction)
    pairs = rates + rates.roll(1)
    return (pairs.roll(1) + pairs.roll(-1)) / 4
