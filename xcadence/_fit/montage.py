"""Clips spliced into one recording, as some device might have made it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from xcadence._core.resample import resample
from xcadence._core.robust.channels import HOP_SECONDS, Channels, split
from xcadence._core.robust.network import Floats
from xcadence._fit import synthetic
from xcadence._fit.clips import CADENCE, CLIP_RATE, TICK_RATE, Clip
from xcadence._fit.library import Library
from xcadence._fit.playback import mirror

_N_TICKS = 600 * TICK_RATE
_TICKS_IN_FRAME = round(HOP_SECONDS * TICK_RATE)


@dataclass(frozen=True)
class Montage:
    """The channels, and (N_LABELS, frames) labels whose cadence is a mean over two seconds."""

    channels: Channels
    labels: Floats


def draw(library: Library, rng: np.random.Generator) -> Montage:
    """Make ten minutes of training material."""
    clips: list[Clip] = []
    n_ticks, down = 0, rng.standard_normal(3, np.float32)
    while n_ticks < _N_TICKS:
        clip = _any_clip(library, rng)
        # Mirroring changes nothing for the estimator, and keeps gravity from jumping at the cut.
        acc = mirror(clip.acc, clip.acc[:, :CLIP_RATE].sum(axis=1), down)
        clips.append(Clip(acc, clip.labels))
        n_ticks, down = n_ticks + clip.labels.shape[1], acc[:, -CLIP_RATE:].sum(axis=1)

    acc, rate = _through_device(np.hstack([clip.acc for clip in clips]), rng)
    ticks = np.hstack([clip.labels for clip in clips])[:, :_N_TICKS]
    timed = np.isfinite(ticks[CADENCE])
    two_seconds = np.ones(2 * TICK_RATE)
    sums = np.convolve(np.where(timed, ticks[CADENCE], 0), two_seconds, "same")
    counts = np.convolve(timed, two_seconds, "same")
    ticks[CADENCE] = np.where(timed, sums / np.maximum(counts, 1), np.nan)
    labels = ticks[:, ::_TICKS_IN_FRAME]
    return Montage(split(acc, rate, 0.0, labels.shape[1]), labels)


def _any_clip(library: Library, rng: np.random.Generator) -> Clip:
    kind, n_ticks = rng.random(), int(rng.uniform(6, 60) * TICK_RATE)
    if kind < 0.10:
        return synthetic.walk(rng, n_ticks)
    if kind < 0.20:
        return synthetic.fidget(rng, n_ticks // 3)
    if kind < 0.28:
        return synthetic.exercise(rng, n_ticks // 2)
    clip = library.draw(rng, n_ticks)
    if kind < 0.43 and clip.acc.size:
        size = rng.uniform(0, 0.35) * clip.acc.std(axis=1).mean()
        clip.acc[:] += size * synthetic.disturbance(rng, clip.acc.shape[1])
    return clip


def _through_device(acc: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
    """Miscalibrate, and now and then clip at 2 g, remove gravity, or sample slowly."""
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
