"""The stages of the default estimator, in order."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from xcadence._core.robust import evidence, network, refinement
from xcadence._core.robust.channels import Channels, split
from xcadence._core.robust.model import Model
from xcadence._core.robust.network import Floats
from xcadence._core.robust.refinement import Ridge
from xcadence._core.robust.ridge import REST, best_path, between_bins

Mask = NDArray[np.bool_]

#: The context that a tile needs on each side: windows, networks, and room for the ridge to settle.
MARGIN_SECONDS = 30.0
#: Steps per second.
REPORTED_RANGE = (0.6, 4.2)
#: Frames with less movement than this (root mean square) start no search for walking.
STILL_G = 0.03

_SHORTEST_RUN_SECONDS = 3.0

# The ridge only has to find what may be walking, so it leans towards it. All are in log odds.
_RIDGE_LEAN, _GLIDE, _JUMP, _RIDGE_SWITCH = 3.5, 0.1, 9.0, 4.0
_BOUT_LEAN, _BOUT_SWITCH = -0.4, 3.0
_RIVAL_SEMITONES = 4
_CERTAIN = np.float32(1e3)


def _widen(mask: Mask, by: int) -> Mask:
    return np.convolve(mask, np.ones(2 * by + 1, np.bool_))[by:-by]


def seconds_to_weigh(chosen: Mask) -> network.Indices:
    """Pack the seconds in and beside the chosen frames. Second ``s`` is at frame ``2 s``."""
    return network.pack(_widen(chosen, 2)[::2], network.reach(evidence.LAYERS))


def moving(channels: Channels) -> Mask:
    """Mark the frames that are not still."""
    return channels.power > STILL_G**2


def find_ridge(channels: Channels, weights: Sequence[Floats], gait: Mask | None) -> Ridge | None:
    """Track the stride frequency wherever there may be walking; None if there is none."""
    chosen = moving(channels) if gait is None else gait
    if not chosen.any():
        return None
    seconds = seconds_to_weigh(chosen)
    odds = np.ascontiguousarray(evidence.weigh(channels, seconds, weights).T)
    rest = np.where(seconds < 0, _CERTAIN, -_RIDGE_LEAN if gait is None else -_CERTAIN)
    path = best_path(odds, rest.astype(np.float32), _GLIDE, _JUMP, _RIDGE_SWITCH)
    on = path != REST
    if not on.any():
        return None
    odds, path = odds[on], path[on]
    own = odds[np.arange(len(path)), path]
    far = np.abs(np.arange(evidence.N_CANDIDATES) - path[:, None]) > _RIVAL_SEMITONES
    rival = np.where(far, odds, -_CERTAIN).max(axis=1)
    rows = [between_bins(odds, path), own, own - rival]
    frames, (place, *support) = _onto_frames(2 * seconds[on], rows, len(chosen))
    return Ridge(frames, place, np.stack(support))


def _onto_frames(
    centres: network.Indices, rows: Sequence[Floats], n_frames: int
) -> tuple[network.Indices, list[Floats]]:
    """Pack the frames in and near a path, which has values at every other frame, and fill them in.

    A frame between two of the path's points takes their mean, and any other column the nearest.
    """
    found = np.zeros(n_frames, np.bool_)
    found[centres] = True
    widened = _widen(found, 4)
    frames = network.pack(widened, network.reach(refinement.LAYERS))
    columns, points = np.arange(len(frames)), np.arange(len(centres))
    known = np.flatnonzero(frames >= 0)[np.cumsum(widened)[centres] - 1]
    at = np.interp(columns, known, points)
    after = np.minimum(np.searchsorted(known, columns), len(known) - 1)
    at = np.where(known[after] - known[after - 1] == 2, at, np.rint(at))
    return frames, [np.interp(at, points, row).astype(np.float32) for row in rows]


def track(
    acc: Floats,
    rate: float,
    first_frame_seconds: float,
    n_frames: int,
    *,
    model: Model,
    gait: Mask | None = None,
) -> tuple[Floats, Floats]:
    """Estimate cadence in one run of samples without gaps.

    Parameters
    ----------
    acc : (3, samples) float32
        In g.
    rate : float
        Samples per second.
    first_frame_seconds : float
        The centre of frame 0, after the first sample. Frames are ``HOP_SECONDS`` apart.
    n_frames : int
    model : Model
    gait : (n_frames,) bool, optional
        Report a cadence on exactly these frames, instead of detecting walking.

    Returns
    -------
    cadence, confidence : (n_frames,) float32
        Steps per second, and the chance that they are within 5 %. NaN when not walking.
    """
    cadence, confidence = np.full((2, n_frames), np.nan, np.float32)
    if n_frames == 0 or (gait is None and acc.shape[1] < _SHORTEST_RUN_SECONDS * rate):
        return cadence, confidence
    channels = split(acc, rate, first_frame_seconds, n_frames)
    ridge = find_ridge(channels, model.evidence, gait)
    if ridge is None:
        return cadence, confidence

    values = refinement.inputs(channels, ridge)
    outputs = network.run(refinement.LAYERS, model.refinement, values)
    fine = refinement.cadence(values, outputs, ridge.cadence)
    odds = outputs[refinement.WALKING_ROW]
    chance = expit(odds) * expit(outputs[refinement.CONFIDENCE_ROW])
    possible = ridge.frames >= 0
    if gait is None:
        possible &= (fine >= REPORTED_RANGE[0]) & (fine <= REPORTED_RANGE[1])
        rest = np.where(possible, -_BOUT_LEAN, _CERTAIN).astype(np.float32)
        walking = best_path(odds.reshape(-1, 1), rest, 0.0, 0.0, _BOUT_SWITCH) != REST
    else:
        walking = possible & gait[ridge.frames]
        fine = np.clip(fine, 2 * evidence.CANDIDATES_HZ[0], 2 * evidence.CANDIDATES_HZ[-1])
    cadence[ridge.frames[walking]] = fine[walking]
    confidence[ridge.frames[walking]] = chance[walking]
    return cadence, confidence
