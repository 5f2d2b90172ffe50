"""For each of the two networks: its examples, and the gradient of its loss."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from xcadence._core.robust import estimator, evidence, refinement
from xcadence._core.robust.harmonics import DRIFT_SCALE, N_CLOCKS
from xcadence._core.robust.network import Floats
from xcadence._fit.clips import CADENCE, FASTEST, N_LABELS, RHYTHM, SLOWEST, WALKING, WORTH
from xcadence._fit.montage import Montage

#: A network's inputs and their labels, each (rows, columns).
Examples = tuple[Floats, Floats]

_BUMP_SEMITONES = 0.7
_TOLERANCE = 0.05
_ERROR_SCALE = 0.04
_COARSE = N_LABELS
_CADENCES = (2 * evidence.CANDIDATES_HZ[:, None]).astype(np.float32)


def evidence_examples(montage: Montage) -> Examples:
    """Return the inputs and labels of the seconds that are not still."""
    seconds = estimator.seconds_to_weigh(estimator.moving(montage.channels))
    labels = np.where(seconds < 0, np.nan, montage.labels[:, 2 * seconds])
    return evidence.inputs(montage.channels, seconds), labels


def evidence_gradient(values: Floats, labels: Floats, outputs: Floats) -> Floats:
    """Differentiate the cross-entropy over the candidates and "not walking", whose logit is 0.

    The target is a bump at the true cadence. Where only a range is known, the loss is on the sum
    over that range.
    """
    logits = evidence.logits(outputs)
    top = np.maximum(logits.max(axis=0), 0)
    odds = np.exp(np.maximum(logits - top, -30))
    chances = odds / (odds.sum(axis=0) + np.exp(-top))

    semitones = 12 * np.log2(_CADENCES / labels[CADENCE])
    bump = np.exp(-0.5 * np.minimum((semitones / _BUMP_SEMITONES) ** 2, 60))
    in_range = odds * ((labels[SLOWEST] <= _CADENCES) & (labels[FASTEST] >= _CADENCES))
    target = np.where(np.isnan(labels[CADENCE]), in_range, bump * (np.abs(semitones) < 2.5))
    target *= (labels[RHYTHM] == 1) / (target.sum(axis=0) + np.float32(1e-20))

    gradient = np.zeros_like(outputs)
    evidence.logits(gradient)[:] = (chances - target) * np.isfinite(labels[RHYTHM])
    return gradient


def refinement_examples(montage: Montage, first_stage: Sequence[Floats]) -> Examples:
    """Return the inputs and labels along the first stage's ridge; the last label is its cadence."""
    ridge = estimator.find_ridge(montage.channels, first_stage, None)
    if ridge is None:
        return np.empty((refinement.N_INPUTS, 0), np.float32), np.empty(
            (_COARSE + 1, 0), np.float32
        )
    labels = np.where(ridge.frames < 0, np.nan, montage.labels[:, ridge.frames])
    return refinement.inputs(montage.channels, ridge), np.vstack([labels, ridge.cadence])


def refinement_gradient(values: Floats, labels: Floats, outputs: Floats) -> Floats:
    """Differentiate the sum of three losses.

    They are the cross-entropies of walking and of being within tolerance, and Cauchy's loss on the
    relative error of the cadence, which a mislabelled step cannot dominate.
    """
    gradient = np.zeros_like(outputs)
    walking = expit(outputs[refinement.WALKING_ROW]) - labels[WALKING]
    gradient[refinement.WALKING_ROW] = np.nan_to_num(walking * labels[WORTH])

    timed = np.isfinite(labels[CADENCE]) & (labels[WALKING] == 1)
    truth = np.where(timed, labels[CADENCE], 1)
    error = (refinement.cadence(values, outputs, labels[_COARSE]) / truth - 1) * timed
    right = np.abs(error) <= _TOLERANCE
    gradient[refinement.CONFIDENCE_ROW] = (
        0.3 * (expit(outputs[refinement.CONFIDENCE_ROW]) - right) * timed
    )

    by_cadence = error / (error**2 + _ERROR_SCALE**2) / truth
    by_ahead = np.roll(refinement.over_two_seconds(by_cadence), -1) * labels[_COARSE]
    votes = refinement.votes(values, outputs)
    leads = np.zeros_like(votes)
    leads[:N_CLOCKS] = values[refinement.DRIFT_ROWS] / DRIFT_SCALE
    gradient[refinement.VOTE_ROWS] = votes * (leads - refinement.drift(values, votes)) * by_ahead
    gradient[refinement.CORRECTION_ROW] = refinement.CORRECTION_SCALE * by_ahead
    return gradient
