"""Gradient descent for the networks of `xcadence._core.robust.network`."""

from collections.abc import Callable, Sequence

import numpy as np

from xcadence._core.jit import kernel
from xcadence._core.lanes import LANES, add_product, load, spread, store, total
from xcadence._core.robust.network import PAD, Floats, Indices, Layer, padded

_MOMENTUM = 0.9
_DECAY = 0.1


def gradients(
    layers: Sequence[Layer],
    weights: Sequence[Floats],
    values: Floats,
    loss_gradient: Callable[[Floats], Floats],
) -> list[Floats]:
    """Backpropagate, given a function from the network's outputs to the loss's gradient by them."""
    inputs, outputs = [padded(values)], []
    for layer, matrix in zip(layers, weights, strict=True):
        outputs.append(layer.apply(matrix, inputs[-1]))
        inputs.append(outputs[-1] + inputs[-1] if layer.residual else outputs[-1])

    upstream = padded(loss_gradient(inputs.pop()[:, PAD : PAD + values.shape[1]]))
    found = []
    for layer, matrix in zip(layers[::-1], weights[::-1], strict=True):
        below, out = inputs.pop(), outputs.pop()
        local = upstream * (out > 0) if layer.rectified else upstream
        offsets = layer.offsets(below.shape[1])
        found.append(_by_weights(below, offsets, local))
        if inputs:
            upstream = upstream if layer.residual else np.zeros_like(below)
            _by_values(local, offsets, matrix, upstream)
    return found[::-1]


@kernel
def _by_weights(values: Floats, offsets: Indices, upstream: Floats) -> Floats:
    n_candidates, n_taps = offsets.shape
    width, n_columns = len(upstream) // n_candidates, upstream.shape[1]
    out = np.zeros((n_taps + 1, width), np.float32)
    ones = spread(1.0)
    for candidate in range(n_candidates):
        for k in range(0, width, 4):
            row = (candidate * width + k) * n_columns
            for tap in range(n_taps + 1):
                a = b = c = d = spread(0.0)
                for column in range(PAD, n_columns - PAD, LANES):
                    x = load(values, offsets[candidate, tap] + column) if tap < n_taps else ones
                    a = add_product(a, x, load(upstream, row + column))
                    b = add_product(b, x, load(upstream, row + n_columns + column))
                    c = add_product(c, x, load(upstream, row + 2 * n_columns + column))
                    d = add_product(d, x, load(upstream, row + 3 * n_columns + column))
                out[tap, k] += total(a)
                out[tap, k + 1] += total(b)
                out[tap, k + 2] += total(c)
                out[tap, k + 3] += total(d)
    return out


@kernel
def _by_values(upstream: Floats, offsets: Indices, weights: Floats, out: Floats) -> None:
    """Add the gradient by a layer's input to ``out``. Its taps come in fours."""
    n_candidates, n_taps = offsets.shape
    width, n_columns = weights.shape[1], upstream.shape[1]
    for candidate in range(n_candidates):
        for column in range(PAD, n_columns - PAD, LANES):
            for tap in range(0, n_taps, 4):
                at = offsets[candidate]
                a, b = load(out, at[tap] + column), load(out, at[tap + 1] + column)
                c, d = load(out, at[tap + 2] + column), load(out, at[tap + 3] + column)
                for k in range(width):
                    x = load(upstream, (candidate * width + k) * n_columns + column)
                    a = add_product(a, x, spread(weights[tap, k]))
                    b = add_product(b, x, spread(weights[tap + 1, k]))
                    c = add_product(c, x, spread(weights[tap + 2, k]))
                    d = add_product(d, x, spread(weights[tap + 3, k]))
                store(out, at[tap] + column, a)
                store(out, at[tap + 1] + column, b)
                store(out, at[tap + 2] + column, c)
                store(out, at[tap + 3] + column, d)
    # The padding is constant, so nothing flows back through it.
    out[:, :PAD] = 0
    out[:, -PAD:] = 0


class Descent:
    """Weights, and momentum steps on them whose matrices are made nearly orthogonal (Muon)."""

    def __init__(self, layers: Sequence[Layer], rng: np.random.Generator) -> None:
        self._layers = layers
        self.weights: list[Floats] = []
        for layer in layers:
            gain = 1.4 if layer.rectified and not layer.residual else 0.3
            matrix = rng.normal(0, gain / np.sqrt(layer.shape[0]), layer.shape)
            self.weights.append(matrix.astype(np.float32))
        self._momenta = [np.zeros_like(matrix) for matrix in self.weights]

    def step(self, values: Floats, loss_gradient: Callable[[Floats], Floats], size: float) -> None:
        """Move downhill on the loss for these inputs."""
        slopes = gradients(self._layers, self.weights, values, loss_gradient)
        for matrix, momentum, slope in zip(self.weights, self._momenta, slopes, strict=True):
            momentum *= _MOMENTUM
            momentum += slope
            matrix *= 1 - size * _DECAY
            matrix -= size * _orthogonal(slope + _MOMENTUM * momentum)


def _orthogonal(matrix: Floats) -> Floats:
    """Push the singular values towards one, by a few Newton-Schulz steps."""
    matrix = matrix / (np.linalg.norm(matrix) + np.float32(1e-12))
    for _ in range(4):
        square = matrix.T @ matrix
        matrix = 3.4445 * matrix + matrix @ (2.0315 * square @ square - 4.775 * square)
    return matrix
