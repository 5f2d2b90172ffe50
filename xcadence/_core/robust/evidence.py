"""The first fitted stage: how strongly each second speaks for each candidate stride frequency."""

import numpy as np

from xcadence._core.jit import kernel
from xcadence._core.robust import network, spectra
from xcadence._core.robust.channels import Channels, loudness
from xcadence._core.robust.elementary import f32, unsigned
from xcadence._core.robust.network import PAD, Floats, Indices, Layer

_LOWEST, N_CANDIDATES = 12, 40
#: Stride frequencies for 0.53 to 5 steps/s. That is wider than what is reported, so that a rhythm
#: just out of range is seen for what it is, and not as its double or half.
CANDIDATES_HZ = spectra.GRID_HZ[_LOWEST : _LOWEST + N_CANDIDATES]

#: The stride frequency of ordinary walking, from which a network's input counts octaves.
USUAL_STRIDE_HZ = 0.9

# The multiples of a candidate at which the network reads each map. Besides the harmonics, they
# include the places where a peak would show that the candidate is a multiple of the true stride.
_SQUEEZED_AT = (0.5, 1, 1.5, 2, 3, 4, 5, 6, 8)
_MASK_AT = (0.5, 2 / 3, 1, 2)

# The rows of the inputs: four maps, then each candidate's own frequency, four levels and a blank.
_N_GRID = len(spectra.GRID_HZ)
_OCTAVE_ROW = 4 * _N_GRID
_LEVEL_ROW = _OCTAVE_ROW + N_CANDIDATES
_BLANK_ROW = _LEVEL_ROW + 4


def _rows_read() -> Indices:
    """Return the rows of the inputs that each candidate reads: (candidates, taps)."""
    candidates = np.arange(N_CANDIDATES)
    taps = [_OCTAVE_ROW + candidates]
    taps += [np.full(N_CANDIDATES, row) for row in range(_LEVEL_ROW, _BLANK_ROW)]
    for index, multiples in enumerate([_SQUEEZED_AT, _SQUEEZED_AT, _MASK_AT, _MASK_AT]):
        for multiple in multiples:
            bins = _LOWEST + candidates + round(12 * np.log2(multiple))
            taps.append(np.where(bins < _N_GRID, index * _N_GRID + bins, _BLANK_ROW))
    return np.stack(taps, axis=1)


_ROWS_READ = _rows_read()
_N_MAP_TAPS = 2 * (len(_SQUEEZED_AT) + len(_MASK_AT))
#: Bands of eight semitones, which give the outline of each view's spectrum from 0.17 Hz up.
_N_BANDS, _BAND = 8, 8
N_SPECTRUM_ROWS = _N_MAP_TAPS + 2 * _N_BANDS


def wiring(first_width: int, width: int) -> tuple[Layer, ...]:
    """Wire the network, which all candidates share. Only its first output is used."""
    harmonics = Layer(_ROWS_READ, np.zeros(_ROWS_READ.shape[1], np.intp), first_width)
    combined = harmonics.then(width, [0])
    context = combined.then(width, [-2, 0, 2], residual=True)
    return harmonics, combined, context, context.then(4, [-1, 0, 1], rectified=False)


def stride_hz_at(place: Floats) -> Floats:
    """Return the frequency at a place on the candidates, which need not be whole."""
    return np.asarray(CANDIDATES_HZ[0] * np.exp2(place / 12), np.float32)


def inputs(channels: Channels, seconds: Indices) -> Floats:
    """Return what the network reads, padded, with a column for each second; -1 gives a blank."""
    padded = network.blank(_BLANK_ROW + 1, len(seconds))
    frames = 2 * np.maximum(seconds, 0)
    logs = spectra.log_power(channels.movement, frames)
    peak = spectra.squeeze(logs, padded[: 2 * _N_GRID])
    spectra.deshape_mask(logs, padded[2 * _N_GRID : _OCTAVE_ROW])
    values = network.unpadded(padded, len(seconds))
    values[_OCTAVE_ROW:_LEVEL_ROW] = np.log2(CANDIDATES_HZ / USUAL_STRIDE_HZ)[:, None]
    values[_LEVEL_ROW : _LEVEL_ROW + 2] = loudness(peak * peak) - 1
    values[_LEVEL_ROW + 2] = loudness(channels.power[frames]) - 1
    values[_LEVEL_ROW + 3] = np.minimum(np.linalg.norm(channels.trend[1:, frames], axis=0), 1) - 1
    network.clear_blanks(padded, seconds)
    return padded


def logits(outputs: Floats) -> Floats:
    """Pick from the network's outputs the log odds of each candidate against "not walking"."""
    return outputs[:: len(outputs) // N_CANDIDATES]


@kernel
def spectrum_along(padded: Floats, columns: Indices, candidates: Indices, out: Floats) -> None:
    """Write what one candidate saw in each column of the inputs, and the spectrum's outline.

    ``out`` has ``N_SPECTRUM_ROWS`` rows, and is padded too.
    """
    for tap in range(_N_MAP_TAPS):
        rows = _ROWS_READ[:, tap - _N_MAP_TAPS]
        for t, column in enumerate(columns):
            out[tap, PAD + t] = padded[unsigned(rows[candidates[t]]), unsigned(PAD + column)]
    for view in range(2):
        for band in range(_N_BANDS):
            first = (view + 1) * _N_GRID - (_N_BANDS - band) * _BAND
            total = np.zeros(padded.shape[1], np.float32)
            for row in range(first, first + _BAND):
                for column in range(len(total)):
                    total[column] += padded[row, column]
            for t, column in enumerate(columns):
                mean = total[unsigned(PAD + column)] / f32(_BAND)
                out[_N_MAP_TAPS + view * _N_BANDS + band, PAD + t] = f32(2) * mean - f32(0.5)
