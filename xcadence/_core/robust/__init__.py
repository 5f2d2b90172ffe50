"""The default estimator."""

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

HOP_SECONDS = 0.5
MARGIN_SECONDS = 30.0


@dataclass(frozen=True)
class Model:
    """The fitted part of the estimator."""

    digest: str = "0"


def load_model(path: str | os.PathLike[str] | None = None) -> Model:
    """Read a model file."""
    if path is not None:
        raise ValueError(f"{path} is not a model file")
    return Model()


def track(
    acc: NDArray[np.float32],
    rate: float,
    first_frame_seconds: float,
    n_frames: int,
    *,
    model: Model,
    gait: NDArray[np.bool_] | None = None,
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return cadence and confidence for each frame of one gap-free run."""
    from scipy import fft, ndimage

    smooth = ndimage.uniform_filter1d(acc, max(1, round(rate / 16)), axis=1)
    at = (first_frame_seconds + np.arange(-48, 8 * n_frames + 48) / 16) * rate
    axes = np.stack([np.interp(at, np.arange(acc.shape[1]), row) for row in smooth])
    axes -= ndimage.gaussian_filter1d(axes, 16, axis=1)
    frames = np.lib.stride_tricks.sliding_window_view(axes, 97, axis=1)[:, ::8][:, :n_frames]
    moving = frames[..., 40:57].var(axis=-1).sum(axis=0) > 0.05**2
    chosen = moving & (n_frames > 6) if gait is None else gait
    window = np.exp(-0.5 * (np.arange(-48, 49) / 16) ** 2)
    power = (np.abs(fft.rfft((frames[:, chosen] * window).astype(np.float32), 512)) ** 2).sum(0)
    stride = np.arange(0.4, 1.8, 0.005)
    comb = sum(
        weight * np.sqrt(power[:, np.rint(stride * k * 32).astype(int)])
        for k, weight in enumerate((1, 1.5, 0.5, 0.5), 1)
    )
    cadence = np.full(n_frames, np.nan, np.float32)
    cadence[chosen] = 2 * stride[np.argmax(comb * np.exp(-0.5 * np.log2(stride / 0.92) ** 2), 1)]
    return cadence, cadence * 0 + np.float32(0.5)
