"""The best path through the evidence, with a state for not walking."""

import numpy as np

from xcadence._core.jit import kernel
from xcadence._core.robust.network import Floats, Indices

REST = -1
_NEAR = 4
"""The most bins that the path can glide in one column; any more is a jump."""


@kernel
def best_path(evidence: Floats, rest: Floats, glide: float, jump: float, switch: float) -> Indices:
    """Maximise the summed evidence less the costs of moving (Viterbi).

    Parameters
    ----------
    evidence : (columns, candidates) float32
    rest : (columns,) float32
        The evidence for not walking; minus infinity forbids it.
    glide, jump, switch : float
        Costs: for each squared bin moved, for a move of any size, and to start or stop.

    Returns
    -------
    (columns,) int
        A candidate, or ``REST``.
    """
    n_columns, n_candidates = evidence.shape
    # Scores are kept relative to each column's best, so that float32 serves for any length.
    walking = np.full((n_columns + 1, n_candidates + 2 * _NEAR), -np.inf, np.float32)
    resting = np.zeros(n_columns + 1, np.float32)
    leader = np.zeros(n_columns + 1, np.intp)
    walking[0, _NEAR : _NEAR + n_candidates] = 0
    for t in range(n_columns):
        before, now = walking[t], walking[t + 1, _NEAR:]
        top = before[_NEAR + leader[t]]
        entry = np.float32(max(top - jump, resting[t] - switch))
        for c in range(n_candidates):
            score = entry
            for move in range(2 * _NEAR + 1):
                score = max(score, before[c + move] - np.float32(glide * (move - _NEAR) ** 2))
            now[c] = score + evidence[t, c]
        best = 0
        for c in range(n_candidates):
            if now[c] > now[best]:
                best = c
        stay = max(resting[t], top - switch) + rest[t]
        level = np.float32(max(now[best], stay))
        for c in range(n_candidates):
            now[c] -= level
        leader[t + 1], resting[t + 1] = best, stay - level

    path = np.empty(n_columns, np.intp)
    state = REST if resting[-1] >= walking[-1, _NEAR + leader[-1]] else leader[-1]
    for t in range(n_columns - 1, -1, -1):
        path[t] = state
        top = walking[t, _NEAR + leader[t]]
        if state == REST:
            state = REST if resting[t] >= top - switch else leader[t]
            continue
        score = max(top - jump, resting[t] - switch)
        state = leader[t] if top - jump > resting[t] - switch else REST
        for move in range(-_NEAR, _NEAR + 1):
            glided = walking[t, _NEAR + path[t] + move] - glide * move**2
            if glided > score:
                score, state = glided, path[t] + move
    return path


def between_bins(evidence: Floats, path: Indices) -> Floats:
    """Move each point of a path, by up to a bin, to the local centre of the evidence."""
    near = np.clip(path + np.arange(-1, 2)[:, None], 0, evidence.shape[1] - 1)
    around = evidence[np.arange(len(path)), near]
    odds = np.exp(around - around.max(axis=0))
    return np.asarray((odds * near).sum(axis=0) / odds.sum(axis=0), np.float32)
