"""The optimiser: Muon (Jordan and others, 2024), momentum with nearly orthogonal updates.

PyTorch's own Muon works in bfloat16, which most processors lack and emulate slowly.
"""

from collections.abc import Sequence

import numpy as np
import torch

from xcadence._core.robust.network import Floats, Layer

_MOMENTUM = 0.9
#: Three times this did worse on people left out, and a third of it did no better.
_WEIGHT_DECAY = 0.1
#: Muon's polynomial. It raises small singular values as fast as it can while keeping all near 1.
_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)


class Muon:
    """A network's weights, and the steps that improve them."""

    def __init__(self, layers: Sequence[Layer], rng: np.random.Generator) -> None:
        self._matrices: list[Floats] = []
        for layer in layers:
            # He's gain keeps a rectified layer's output as large as its input. Residual and final
            # layers start small, so that the untrained network is nearly a shallow one.
            gain = 1.4 if layer.rectified and not layer.residual else 0.3
            matrix = rng.normal(0, gain / np.sqrt(layer.shape[0]), layer.shape)
            self._matrices.append(matrix.astype(np.float32))
        self._momenta = [np.zeros_like(matrix) for matrix in self._matrices]
        #: These share their memory with the matrices.
        self.weights = [torch.from_numpy(matrix).requires_grad_() for matrix in self._matrices]

    def step(self, loss: torch.Tensor, learning_rate: float) -> None:
        """Move downhill on a loss that was computed from the weights."""
        gradients = [g.numpy() for g in torch.autograd.grad(loss, self.weights)]
        for matrix, momentum, gradient in zip(
            self._matrices, self._momenta, gradients, strict=True
        ):
            momentum *= _MOMENTUM
            momentum += gradient
            matrix *= 1 - learning_rate * _WEIGHT_DECAY
            matrix -= learning_rate * _orthogonal(gradient + _MOMENTUM * momentum)

    def fitted(self) -> tuple[Floats, ...]:
        """Return a copy of the weights, rounded as a model file holds them."""
        return tuple(matrix.astype(np.float16).astype(np.float32) for matrix in self._matrices)


def _orthogonal(matrix: Floats) -> Floats:
    """Push the singular values towards one, by a few Newton-Schulz steps."""
    first, third, fifth = _NEWTON_SCHULZ
    matrix = matrix / (np.linalg.norm(matrix) + np.float32(1e-12))
    for _ in range(4):
        square = matrix.T @ matrix
        matrix = first * matrix + matrix @ (third * square + fifth * square @ square)
    return matrix
