"""The stages of the default estimator, in order."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from xcadence._core.robust import evidence, features, network, refinement
from xcadence._core.robust.channels import HOP, Channels, split
from xcadence._core.robust.features import CoarseTrack
from xcadence._core.robust.model import Architecture, Model
from xcadence._core.robust.network import Floats
from xcadence._core.robust.ridge import REST, best_path, describe_path

Mask = NDArray[np.bool_]

#: The context that a tile needs on each side: windows, networks, and room for the ridge to settle.
MARGIN_SECONDS = 30.0
#: Steps per second.
REPORTED_RANGE = (0.6, 4.2)
#: Frames with less movement than this (root mean square) start no search for walking.
LEAST_MOVEMENT_G = 0.03

# The ridge's bonus and costs, in log odds. It only has to find what may be walking, since the
# second network can reject a frame but cannot add one. With this bonus it keeps 99.9 % of the
# walking of people left out of the fit, and about a quarter of their other activities.
_RIDGE_BONUS = 3.5
# Gliding by a semitone (6 %) in a second is ordinary, and costs next to nothing. A jump to another
# octave must be backed by some seconds of evidence, and costs more than stopping and starting.
_GLIDE_COST, _JUMP_COST, _RIDGE_SWITCH_COST = 0.1, 9.0, 4.0
#: A bout's two edges cost as much as a second of clear walking earns, so a lone step is no bout.
_BOUT_SWITCH_COST = 3.0
#: A peak of evidence is about this wide, so candidates further from the ridge are its rivals.
_RIVAL_SEMITONES = 4
#: Frames added at each end of the ridge, so that the second network can place a bout's edges.
_EDGE_FRAMES = 4
_CERTAIN = np.float32(1e3)


def _widen(mask: Mask, by: int) -> Mask:
    wide = mask.copy()
    for shift in range(1, by + 1):
        wide[shift:] |= mask[:-shift]
        wide[:-shift] |= mask[shift:]
    return wide


def seconds_to_weigh(chosen: Mask, architecture: Architecture) -> network.Indices:
    """Pack the seconds in and beside the chosen frames. Second ``s`` is at frame ``2 s``."""
    return network.pack(_widen(chosen, 2)[::2], network.reach(architecture.evidence))


def moving(channels: Channels) -> Mask:
    """Mark the frames that are not still."""
    return channels.power > LEAST_MOVEMENT_G**2


def find_ridge(channels: Channels, model: Model, gait: Mask | None = None) -> CoarseTrack | None:
    """Track the stride frequency wherever there may be walking; None if there is none."""
    chosen = moving(channels) if gait is None else gait
    if not chosen.any():
        return None
    seconds = seconds_to_weigh(chosen, model.architecture)
    maps = evidence.inputs(channels, seconds)
    outputs = network.run(model.architecture.evidence, model.evidence, maps)
    odds = np.ascontiguousarray(network.unpadded(evidence.logits(outputs), len(seconds)).T)
    rest = np.where(seconds < 0, _CERTAIN, -_RIDGE_BONUS if gait is None else -_CERTAIN)
    path = best_path(odds, rest.astype(np.float32), _GLIDE_COST, _JUMP_COST, _RIDGE_SWITCH_COST)
    on = np.flatnonzero(path != REST)
    if not len(on):
        return None
    place, own, lead = describe_path(odds, on, path[on], _RIVAL_SEMITONES)
    frames, at = _onto_frames(2 * seconds[on], len(chosen), model.architecture)
    before, after = np.floor(at).astype(np.intp), np.ceil(at).astype(np.intp)
    place, own, lead = ((row[before] + row[after]) / 2 for row in (place, own, lead))
    return CoarseTrack(frames, place, np.stack([own, lead]), maps, on[before])


def _onto_frames(
    centres: network.Indices, n_frames: int, architecture: Architecture
) -> tuple[network.Indices, NDArray[np.float64]]:
    """Pack the frames in and near a path that has a point at every other frame.

    Also return the point that stands for each column. A frame between two points lies half way
    between their numbers, and any other column takes the nearest point.
    """
    found = np.zeros(n_frames, np.bool_)
    found[centres] = True
    widened = _widen(found, _EDGE_FRAMES)
    spacing = network.reach(architecture.refinement)
    frames = network.pack(widened, spacing, keep_short_gaps=architecture.sees_across_pauses)
    columns = np.arange(len(frames))
    known = np.flatnonzero(frames >= 0)[np.cumsum(widened)[centres] - 1]
    at = np.interp(columns, known, np.arange(len(centres)))
    after = np.minimum(np.searchsorted(known, columns), len(known) - 1)
    return frames, np.where(known[after] - known[after - 1] == 2, at, np.rint(at))


def track(axes: Floats, model: Model, gait: Mask | None = None) -> tuple[Floats, Floats]:
    """Estimate cadence in one run of samples without gaps.

    Parameters
    ----------
    axes : (3, samples) float32
        In g, from `working_axes`.
    model : Model
    gait : (frames,) bool, optional
        Report a cadence on exactly these frames, instead of detecting walking.

    Returns
    -------
    cadence, confidence : (frames,) float32
        Steps per second, and the chance that they are within 5 %. NaN when not walking.
    """
    cadence, confidence = np.full((2, axes.shape[1] // HOP), np.nan, np.float32)
    channels = split(axes)
    ridge = find_ridge(channels, model, gait)
    if ridge is None:
        return cadence, confidence

    padded = features.inputs(channels, ridge)
    outputs = network.run(model.architecture.refinement, model.refinement, padded)
    values, outputs = (network.unpadded(rows, len(ridge.frames)) for rows in (padded, outputs))
    fine = refinement.cadence(values, outputs, ridge.cadence)
    odds = outputs[refinement.WALKING_ROW]
    chance = expit(odds) * expit(outputs[refinement.CONFIDENCE_ROW])
    possible = ridge.frames >= 0
    if gait is None:
        possible &= (fine >= REPORTED_RANGE[0]) & (fine <= REPORTED_RANGE[1])
        rest = np.where(possible, -model.architecture.walking_bias, _CERTAIN).astype(np.float32)
        walking = best_path(odds.reshape(-1, 1), rest, 0.0, 0.0, _BOUT_SWITCH_COST) != REST
    else:
        walking = possible & gait[ridge.frames]
        fine = np.clip(fine, 2 * evidence.CANDIDATES_HZ[0], 2 * evidence.CANDIDATES_HZ[-1])
    cadence[ridge.frames[walking]] = fine[walking]
    confidence[ridge.frames[walking]] = chance[walking]
    return cadence, confidence
