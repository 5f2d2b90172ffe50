"""Clips spliced into one recording, as some device might have made it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from xcadence._core.resample import resample
from xcadence._core.robust.channels import HOP_SECONDS, Channels, split
from xcadence._core.robust.network import Floats
from xcadence._fit import synthetic
from xcadence._fit.clips import CLIP_RATE, STEP_RATE, TICK_RATE, Clip, Library

SECONDS = 600
_TICKS_IN_FRAME = round(HOP_SECONDS * TICK_RATE)


@dataclass(frozen=True)
class Montage:
    """The channels, and (N_LABELS, frames) labels whose step rate is a mean over two seconds."""

    channels: Channels
    labels: Floats


def draw(library: Library, rng: np.random.Generator) -> Montage:
    """Make ``SECONDS`` of training material."""
    clips: list[Clip] = []
    n_ticks, down = 0, rng.standard_normal(3).astype(np.float32)
    while n_ticks < SECONDS * TICK_RATE:
        clip = _any_clip(library, rng)
        if not clip.acc.size:
            continue
        # Mirroring changes nothing for the estimator, and keeps gravity from jumping at the cut.
        normal = _unit(clip.acc[:, :CLIP_RATE].sum(axis=1)) - _unit(down)
        normal = _unit(normal)
        acc = clip.acc - 2 * np.outer(normal, normal @ clip.acc)
        clips.append(Clip(acc, clip.labels))
        n_ticks, down = n_ticks + clip.labels.shape[1], acc[:, -CLIP_RATE:].sum(axis=1)

    acc, rate = _through_device(np.hstack([clip.acc for clip in clips]), rng)
    ticks = np.hstack([clip.labels for clip in clips])[:, : SECONDS * TICK_RATE]
    timed = np.isfinite(ticks[STEP_RATE])
    two_seconds = np.ones(2 * TICK_RATE)
    sums = np.convolve(np.where(timed, ticks[STEP_RATE], 0), two_seconds, "same")
    counts = np.convolve(timed, two_seconds, "same")
    ticks[STEP_RATE] = np.where(timed, sums / np.maximum(counts, 1), np.nan)
    labels = ticks[:, ::_TICKS_IN_FRAME]
    return Montage(split(acc, rate, 0.0, labels.shape[1]), labels)


def _unit(vector: Floats) -> Floats:
    return vector / np.float32(np.sqrt(vector @ vector) + 1e-12)


def _any_clip(library: Library, rng: np.random.Generator) -> Clip:
    kind, n_ticks = rng.random(), int(rng.uniform(6, 60) * TICK_RATE)
    if kind < 0.10:
        return synthetic.walk(rng, n_ticks)
    if kind < 0.20:
        return synthetic.other(rng, n_ticks // 3)
    clip = library.draw(rng, n_ticks)
    if kind < 0.35 and clip.acc.size:
        size = rng.uniform(0, 0.35) * clip.acc.std(axis=1).mean()
        clip.acc[:] += size * synthetic.disturbance(rng, clip.acc.shape[1])
    return clip


def _through_device(acc: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
    """Now and then clip at 2 g, remove gravity, miscalibrate, or sample slowly."""
    acc = acc * np.float32(rng.normal(1, 0.02)) + rng.normal(0, 0.02, (3, 1)).astype(np.float32)
    if rng.random() < 0.15:
        acc = np.clip(acc, -2, 2)
    if rng.random() < 0.08:
        acc -= ndimage.gaussian_filter1d(acc, rng.uniform(0.4, 2) * CLIP_RATE, truncate=2.5)
    if rng.random() > 0.3:
        return acc, CLIP_RATE
    rate = float(rng.choice([10, 12.5, 12.5, 15]))
    n_samples = int(acc.shape[1] * rate / CLIP_RATE)
    if rng.random() < 0.6:
        return resample(acc, CLIP_RATE, rate, 0.0, n_samples), rate
    at = np.arange(n_samples) * CLIP_RATE / rate
    aliased = [np.interp(at, np.arange(acc.shape[1]), axis) for axis in acc]
    return np.array(aliased, np.float32), rate
