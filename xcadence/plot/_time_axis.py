"""The horizontal axis of a figure through time, and the labelled intervals along it."""

from dataclasses import dataclass, field
from datetime import UTC
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from xcadence._analysis.local_time import Clock
from xcadence._analysis.sensor import run_starts
from xcadence.plot._style import band_colour, plain

_SECONDS_PER_UNIT = {"days": 86_400, "h": 3600, "min": 60, "s": 1}
_BAND_ALPHA = 0.35


@dataclass(frozen=True)
class TimeAxis:
    """A span of elapsed seconds, shown as local clock time if the clock is known."""

    first_seconds: float
    last_seconds: float
    clock: Clock = field(default_factory=Clock)

    @property
    def _unit(self) -> str:
        span = self.last_seconds - self.first_seconds
        return next((unit for unit, size in _SECONDS_PER_UNIT.items() if span > 4 * size), "s")

    def at(self, seconds: Any) -> Any:
        """Turn elapsed seconds into positions along the axis."""
        if self.clock.zero_ns is None:
            return seconds / _SECONDS_PER_UNIT[self._unit]
        return dates.date2num(np.datetime64(self.clock.zero_ns, "ns")) + seconds / 86_400

    def label(self, ax: Axes) -> None:
        """Set the limits, ticks and label."""
        ax.set_xlim(self.at(self.first_seconds), self.at(self.last_seconds))
        if self.clock.zero_ns is None:
            ax.set_xlabel(f"Elapsed time ({self._unit})")
            return
        # Positions run evenly, and only the ticks follow the zone through a change of its clocks.
        zone = self.clock.zone or UTC
        locator: Any = dates.AutoDateLocator(zone, minticks=4)  # type: ignore[no-untyped-call]
        formatter: Any = dates.ConciseDateFormatter(locator, zone)  # type: ignore[no-untyped-call]
        ax.xaxis.set(major_locator=locator, major_formatter=formatter)
        ax.set_xlabel(f"Time ({self.clock.zone or 'clock of the recording'})")

    def shade(self, ax: Axes, edges: NDArray[Any], where: NDArray[np.bool_], **style: Any) -> Patch:
        """Shade the chosen frames, which lie between `edges`, and return a key for the legend."""
        bounds = self.at(edges[np.flatnonzero(np.diff(where, prepend=False, append=False))])
        spans = list(zip(bounds[::2], bounds[1::2] - bounds[::2], strict=True))
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), lw=0, zorder=0, **style)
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
