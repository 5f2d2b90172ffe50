"""The horizontal axis of a figure through time, and the labelled intervals along it."""

from dataclasses import dataclass
from datetime import UTC
from typing import Any, Self

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from xcadence._core.runs import run_edges
from xcadence._model.clock import Clock, subject_clocks
from xcadence._model.errors import InputError
from xcadence._model.padding import ArrayOrDataset
from xcadence._model.sampling import sampling_of, with_sensor_dims
from xcadence._summaries.arrays import run_starts
from xcadence.plot._style import band_colour, plain

_SECONDS_PER_UNIT = {"days": 86_400, "h": 3600, "min": 60, "s": 1}
_BAND_ALPHA = 0.28


def between(array: ArrayOrDataset, first_seconds: float, last_seconds: float) -> ArrayOrDataset:
    """Select a span of elapsed time, without loading a lazy time index."""
    start, stop = sampling_of(array).positions([first_seconds, last_seconds]).tolist()
    part = array.isel(time=slice(max(start, 0), max(stop + 1, 0)))
    if part.sizes["time"] < 2:
        raise InputError(
            f"There are no data from {first_seconds:g} s to {last_seconds:g} s. Pass a recording "
            "and a result of the same span."
        )
    return part


@dataclass(frozen=True)
class TimeAxis:
    """A span of elapsed seconds, shown as local clock time if the clock is known."""

    first_seconds: float
    last_seconds: float
    clock: Clock

    @classmethod
    def spanning(cls, array: xr.DataArray) -> Self:
        """The axis of one subject's array on elapsed time."""
        sampling, (clock,) = sampling_of(array), subject_clocks(with_sensor_dims(array))
        return cls(sampling.first_seconds, sampling.last_seconds, clock)

    @property
    def _unit(self) -> str:
        span = self.last_seconds - self.first_seconds
        return next((unit for unit, size in _SECONDS_PER_UNIT.items() if span > 4 * size), "s")

    def at(self, seconds: Any) -> Any:
        """Turn elapsed seconds into positions along the axis."""
        if self.clock.zero_ns is None:
            return seconds / _SECONDS_PER_UNIT[self._unit]
        zero = np.datetime64(self.clock.zero_ns, "ns")
        return dates.date2num(zero) + seconds / 86_400  # type: ignore[no-untyped-call]

    def label(self, ax: Axes) -> None:
        """Set the limits, ticks and label."""
        ax.set_xlim(self.at(self.first_seconds), self.at(self.last_seconds))
        if self.clock.zero_ns is None:
            ax.ticklabel_format(axis="x", style="plain", useOffset=False)
            ax.set_xlabel(f"Elapsed time ({self._unit})")
            return
        # Positions run evenly, and only the ticks follow the zone through a change of its clocks.
        zone = self.clock.zone or UTC
        locator: Any = dates.AutoDateLocator(zone, minticks=4)  # type: ignore[no-untyped-call]
        formatter: Any = dates.ConciseDateFormatter(locator, zone)  # type: ignore[no-untyped-call]
        formatter.formats[5] = formatter.zero_formats[5] = "%H:%M:%S"
        formatter.offset_formats[3:] = ["%Y-%m-%d"] * 3
        formatter.formats[2] = formatter.zero_formats[2] = formatter.zero_formats[3] = "%d %b"
        formatter.offset_formats[2] = "%Y"
        ax.xaxis.set(major_locator=locator, major_formatter=formatter)
        ax.set_xlabel(f"Time ({self.clock.zone or 'clock of the recording'})")

    def shade(
        self,
        ax: Axes,
        edges: NDArray[Any],
        where: ArrayLike,
        lane: tuple[float, float] = (0, 1),
        **style: Any,
    ) -> Patch:
        """Shade the chosen frames, which lie between `edges`, and return a key for the legend.

        `lane` is the foot and the height of the shading, as shares of the height of the axes.
        """
        bounds = self.at(edges[run_edges(np.asarray(where))])
        spans = list(zip(bounds[::2], bounds[1::2] - bounds[::2], strict=True))
        ax.broken_barh(spans, lane, transform=ax.get_xaxis_transform(), lw=0, zorder=0, **style)
        return Patch(lw=0, **style)

    def shade_activities(
        self, ax: Axes, edges: NDArray[Any], codes: NDArray[Any], names: dict[int, str]
    ) -> list[Patch]:
        """Shade each activity that occurs, in the colour that it has in every figure."""
        present = set(codes[run_starts(codes)].tolist())
        return [
            self.shade(
                ax,
                edges,
                codes == code,
                fc=band_colour(number),
                alpha=_BAND_ALPHA,
                label=plain(name),
            )
            for number, (code, name) in enumerate(names.items())
            if code in present
        ]
