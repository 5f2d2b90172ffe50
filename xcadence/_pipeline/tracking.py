"""Following the cadence through a block, tile by tile and between gaps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xcadence._pipeline.epochs import DescribedBlock
from xcadence._pipeline.frames import Frames, offset, overlap
from xcadence._pipeline.methods import IsGait, Paper, Robust, Track


@dataclass(frozen=True)
class Tracker:
    """Applies a method to a block's frames."""

    frames: Frames
    method: Paper | Robust

    def span(self, numbers: range) -> range:
        """Return the positions of the samples that these frames depend on."""
        context = self.frames.widen(numbers, self.method.context_seconds)
        return self.frames.span(context, self.method.reach_seconds)

    def track(
        self, described: DescribedBlock, numbers: range, is_gait: IsGait | None
    ) -> tuple[Track, NDArray[np.bool_]]:
        """Return the track at these frames, and which of them have data."""
        whole = Track.empty(len(numbers))
        _keep_freed_memory()
        is_present = np.zeros(len(numbers), bool)
        block = described.block
        gaps = described.gaps + block.start
        for tile in self.frames.tiles(numbers):
            acc, start = block.cut(self.span(tile))
            context = self.frames.widen(tile, self.method.context_seconds)
            for run in self.frames.runs_between(gaps, range(start, start + acc.shape[1])):
                if not (owed := overlap(run.numbers, tile)):
                    continue
                is_present[offset(owed, numbers)] = True
                tracked = overlap(run.numbers, context)
                seconds = self.frames.seconds(tracked)
                first, last = described.second_at(seconds[[0, -1]])
                if not described.has_movement[first : last + 1].any():
                    # Nights and non-wear end here, before anything is filtered.
                    continue
                track = self.method.track(
                    acc[:, run.samples], run.sampling, seconds, self.frames.hop, is_gait
                )
                for values, of_run in zip(whole, track, strict=True):
                    values[offset(owed, numbers)] = of_run[offset(owed, tracked)]
        return whole, is_present


def _keep_freed_memory() -> None:
    """Keep the C library from handing each tile's arrays back to the system, to get them again.

    That can take a sixth of the time. glibc keeps twice as much as the largest block that has been
    freed, up to a block of 32 MB. This one is never touched, so it costs nothing on any system.
    """
    np.empty(16_000_000, np.uint8)
