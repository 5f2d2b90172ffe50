"""The first fitted stage: how strongly each second speaks for each candidate stride frequency."""

from collections.abc import Sequence

import numpy as np

from xcadence._core.robust import network, spectra
from xcadence._core.robust.channels import Channels, loudness
from xcadence._core.robust.network import Floats, Indices, Layer

_LOWEST, N_CANDIDATES = 12, 40
#: Stride frequencies for 0.53 to 5 steps/s. That is wider than what is reported, so that a rhythm
#: just out of range is seen for what it is, and not as its double or half.
CANDIDATES_HZ = spectra.GRID_HZ[_LOWEST : _LOWEST + N_CANDIDATES]

_SQUEEZED_AT = (0.5, 1, 1.5, 2, 3, 4, 5, 6, 8)
_MASK_AT = (0.5, 2 / 3, 1, 2)

# The rows of the inputs: four maps, then each candidate's own frequency, four levels and a blank.
_N_GRID = len(spectra.GRID_HZ)
_OCTAVE_ROW = 4 * _N_GRID
_LEVEL_ROW = _OCTAVE_ROW + N_CANDIDATES
_BLANK_ROW = _LEVEL_ROW + 4


def _wiring() -> tuple[Layer, ...]:
    candidates = np.arange(N_CANDIDATES)
    taps = [_OCTAVE_ROW + candidates]
    taps += [np.full(N_CANDIDATES, row) for row in range(_LEVEL_ROW, _BLANK_ROW)]
    for index, multiples in enumerate([_SQUEEZED_AT, _SQUEEZED_AT, _MASK_AT, _MASK_AT]):
        for multiple in multiples:
            bins = _LOWEST + candidates + round(12 * np.log2(multiple))
            taps.append(np.where(bins < _N_GRID, index * _N_GRID + bins, _BLANK_ROW))
    harmonics = Layer(np.stack(taps, axis=1), np.zeros(len(taps), np.intp), 32)
    combined = harmonics.then(16, [0])
    context = combined.then(16, [-2, 0, 2], residual=True)
    return harmonics, combined, context, context.then(4, [-1, 0, 1], rectified=False)


LAYERS = _wiring()


def stride_hz_at(place: Floats) -> Floats:
    """Return the frequency at a place on the candidates, which need not be whole."""
    return np.asarray(CANDIDATES_HZ[0] * np.exp2(place / 12), np.float32)


def inputs(channels: Channels, seconds: Indices) -> Floats:
    """Return what the network reads, with a column for each second; -1 gives a blank column."""
    values = np.empty((_BLANK_ROW + 1, len(seconds)), np.float32)
    frames = 2 * np.maximum(seconds, 0)
    logs = spectra.log_power(channels.movement, frames)
    squeezed, peak = spectra.squeeze(logs)
    values[: 2 * _N_GRID] = squeezed.reshape(2 * _N_GRID, -1)
    values[2 * _N_GRID : _OCTAVE_ROW] = spectra.deshape_mask(logs).reshape(2 * _N_GRID, -1)
    values[_OCTAVE_ROW:_LEVEL_ROW] = np.log2(CANDIDATES_HZ / 0.9)[:, None]
    values[_LEVEL_ROW : _LEVEL_ROW + 2] = loudness(peak * peak) - 1
    values[_LEVEL_ROW + 2] = loudness(channels.power[frames]) - 1
    values[_LEVEL_ROW + 3] = np.minimum(np.linalg.norm(channels.trend[1:, frames], axis=0), 1) - 1
    values[_BLANK_ROW] = 0
    values[:, seconds < 0] = 0
    return values


def logits(outputs: Floats) -> Floats:
    """Pick from the network's outputs the log odds of each candidate against "not walking"."""
    return outputs[:: LAYERS[-1].width]


def weigh(channels: Channels, seconds: Indices, weights: Sequence[Floats]) -> Floats:
    """Return the log odds, (candidates, columns), for packed seconds."""
    return logits(network.run(LAYERS, weights, inputs(channels, seconds)))
