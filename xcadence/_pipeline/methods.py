"""The two methods behind one interface: gap-free samples in, cadence at any frames out."""

import math
import os
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from xcadence._core import robust
from xcadence._core.paper import ridge as paper_ridge
from xcadence._core.paper import track as paper
from xcadence._core.resample import resample
from xcadence._core.robust.channels import WORKING_RATE
from xcadence._core.steps.phase import step_phase
from xcadence._model.errors import InputError
from xcadence._model.sampling import Sampling
from xcadence._pipeline.options import check_paper

#: Flags the elapsed times that are annotated as gait.
IsGait = Callable[[NDArray[np.float64]], NDArray[np.bool_]]

#: The comb filter's window reaches this far, with its resampling filter.
_COMB_REACH_SECONDS = 6.0
#: Less than this between two gaps holds too few steps to tell walking from anything else.
_SHORTEST_RUN_SECONDS = 3.0


class Track(NamedTuple):
    """What a method finds at each frame, named as in a result. All are NaN when not walking."""

    cadence: NDArray[np.float32]
    confidence: NDArray[np.float32]
    phase: NDArray[np.float32]

    @classmethod
    def empty(cls, n_frames: int) -> Self:
        """Return frames without walking."""
        return cls(*np.full((len(cls._fields), n_frames), np.nan, np.float32))


@dataclass(frozen=True)
class Paper:
    """Wu and Harezlak's method, which runs at the hop that is asked for."""

    parameters: paper.Parameters
    #: Frames on each side of a tile that are tracked with it.
    context_seconds = paper_ridge.MARGIN_SECONDS

    @property
    def reach_seconds(self) -> float:
        """The samples that are needed beyond the outermost frames."""
        return max(self.parameters.reach_seconds, _COMB_REACH_SECONDS)

    @property
    def attrs(self) -> dict[str, Any]:
        """What a result records of the method."""
        own = asdict(self.parameters)
        own |= own.pop("transform") | own.pop("ridge")
        return {"method": "paper", **own, "band_hz": list(own["band_hz"])}

    def track(
        self,
        acc: NDArray[np.float32],
        sampling: Sampling,
        seconds: NDArray[np.float64],
        hop: float,
        is_gait: IsGait | None,
    ) -> Track:
        """Track ``(3, n)`` samples at these elapsed times."""
        gait = is_gait(seconds) if is_gait else None
        cadence = paper.track(
            acc, sampling.rate, sampling.first_seconds, seconds, hop, self.parameters, gait
        )
        start_seconds = seconds[0] - hop / 2 - sampling.first_seconds
        n_samples = math.ceil(len(seconds) * hop * WORKING_RATE)
        axes = resample(acc, sampling.rate, WORKING_RATE, start_seconds, n_samples)
        phase = step_phase(axes, hop, cadence)
        return Track(cadence, np.full_like(cadence, np.nan), phase)


@dataclass(frozen=True)
class Robust:
    """The default method. It runs at the hop it was fitted at, and is interpolated to others."""

    model: robust.Model
    context_seconds = 0.0
    reach_seconds = robust.MARGIN_SECONDS

    @property
    def attrs(self) -> dict[str, Any]:
        """What a result records of the method."""
        return {"method": "robust", "model": self.model.digest}

    def track(
        self,
        acc: NDArray[np.float32],
        sampling: Sampling,
        seconds: NDArray[np.float64],
        hop: float,
        is_gait: IsGait | None,
    ) -> Track:
        """Track ``(3, n)`` samples at these elapsed times."""
        if not is_gait and acc.shape[1] < _SHORTEST_RUN_SECONDS * sampling.rate:
            return Track.empty(len(seconds))
        own_hop = robust.HOP_SECONDS
        first = math.floor(sampling.first_seconds / own_hop + 1e-6)
        n_frames = math.ceil(sampling.last_seconds / own_hop - 1e-6) + 1 - first
        # Where each wanted frame lies among the method's own, which cover all the samples.
        wanted = np.round(seconds / own_hop - first, 6)
        positions = wanted.clip(0, n_frames - 1)
        gait = own_gait = None
        if is_gait:
            gait = is_gait(seconds)
            own_gait = is_gait(np.arange(first, first + n_frames, dtype=np.float64) * own_hop)
            # An interval's edge may fall between two of the method's own frames.
            own_gait[_nearest(positions[gait])] = True
        axes = robust.working_axes(
            acc, sampling.rate, first * own_hop - sampling.first_seconds, n_frames
        )
        tracked = robust.track(axes, self.model, own_gait)
        cadence, confidence = (_interpolate(values, positions) for values in tracked)
        if gait is not None:
            cadence[~gait] = np.nan
        phase = step_phase(axes, own_hop, tracked[0], wanted)
        return Track(cadence, confidence, phase)


def _nearest(positions: NDArray[np.float64]) -> NDArray[np.int64]:
    return (positions + 0.5).astype(np.int64)


def _interpolate(values: NDArray[np.float32], positions: NDArray[np.float64]) -> Any:
    """Draw lines between known neighbours. Next to NaN, take the nearest value."""
    below = positions.astype(np.int64)
    if (below == positions).all():
        return values[below]
    above = np.minimum(below + 1, len(values) - 1)
    line = values[below] + (positions - below).astype(np.float32) * (values[above] - values[below])
    return np.where(np.isnan(line), values[_nearest(positions)], line)


def choose_method(
    name: str, model: str | os.PathLike[str] | None, options: dict[str, Any]
) -> Paper | Robust:
    """Check a method's name and options, and load what it needs."""
    if name == "paper":
        if model is not None:
            raise InputError(
                "Got a model, but method='paper' has no fitted part. Drop one of them."
            )
        return Paper(check_paper(options))
    if name != "robust":
        raise InputError(f"Got method={name!r}, but the methods are 'robust' and 'paper'.")
    if options:
        raise InputError(
            f"Got the option {next(iter(options))!r}, which method='robust' does not take. Check "
            "its spelling, or pass method='paper' to set the paper's parameters."
        )
    try:
        return Robust(robust.load_model(model))
    except (ValueError, OSError) as error:
        raise InputError(
            f"Cannot use the model: {str(error).rstrip('.')}. Make one with `xcadence fit`."
        ) from None
