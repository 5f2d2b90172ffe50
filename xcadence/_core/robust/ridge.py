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


@kernel
def describe_path(evidence: Floats, columns: Indices, path: Indices, rival_bins: int) -> Floats:
    """Describe the evidence round a path that has a candidate in each of these columns.

    Returns
    -------
    (3, len(columns)) float32
        The path, moved by up to a bin to the local centre of the evidence; its own evidence; and
        its lead over the best candidate that lies more than ``rival_bins`` away.
    """
    out, last = np.empty((3, len(path)), np.float32), evidence.shape[1] - 1
    for t, own in enumerate(path):
        odds = evidence[columns[t]]
        below, above = max(own - 1, 0), min(own + 1, last)
        top = max(odds[below], odds[own], odds[above])
        a, b, c = np.exp(odds[below] - top), np.exp(odds[own] - top), np.exp(odds[above] - top)
        rival = np.float32(-np.inf)
        for other in range(last + 1):
            if abs(other - own) > rival_bins:
                rival = max(rival, odds[other])
        out[0, t] = (a * below + b * own + c * above) / (a + b + c)
        out[1, t], out[2, t] = odds[own], odds[own] - rival
    return out
