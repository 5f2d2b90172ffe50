"""Steps, wear and movement in each minute of the local clock."""

from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import DAY_NS, MINUTE_NS
from xcadence._model.variables import Flag
from xcadence._summaries.arrays import ratio, run_starts, zero_for_nan
from xcadence._summaries.subject import Subject
from xcadence._summaries.table import Columns

MINUTES_PER_DAY = 1440


@dataclass(frozen=True)
class MinuteGrid:
    """Consecutive local minutes: when each starts, and the local day that it belongs to."""

    elapsed_ns: NDArray[np.int64]
    local_ns: NDArray[np.int64]
    day: NDArray[np.int64]

    @cached_property
    def day_starts(self) -> NDArray[np.intp]:
        """The index of the first minute of each day."""
        return run_starts(self.day)

    @property
    def days(self) -> NDArray[np.int64]:
        """The local days, each once."""
        return self.day[self.day_starts]

    @property
    def day_rows(self) -> NDArray[np.int64]:
        """The position in `days` of each minute's day."""
        return np.searchsorted(self.days, self.day)

    @property
    def day_slices(self) -> list[slice]:
        """The minutes of each day."""
        return [slice(*edges) for edges in pairwise([*self.day_starts.tolist(), len(self.day)])]

    @property
    def minute_of_day(self) -> NDArray[np.int64]:
        """From 0 to 1439, by the clock on the wall, so an hour may occur twice or not at all."""
        return self.local_ns % DAY_NS // MINUTE_NS


@dataclass(frozen=True)
class Minutes:
    """One sensor's minutes, from its first data to its last.

    Apart from `steps`, each field is an integral over time in minutes. For a yes or no, such as
    `worn`, that is the share of the minute in which it held. So sums over any period are exact,
    and a mean is the ratio of two sums.
    """

    grid: MinuteGrid
    steps: NDArray[np.float64]
    walking: NDArray[np.float64]
    recorded: NDArray[np.float64]
    worn: NDArray[np.float64]
    searched: NDArray[np.float64]
    """Worn, and searched for walking. With annotations, unlabelled time is not."""
    confidence: NDArray[np.float64]
    has_confidence: NDArray[np.float64]
    enmo: NDArray[np.float64]
    """In g, while worn."""
    has_enmo: NDArray[np.float64]
    movement: NDArray[np.float64]
    """ENMO in g, worn or not, for figures. A still sensor's is 0, whatever its calibration."""
    shaken: NDArray[np.float64]
    """Worn, and moving without a change of posture."""
    turned: NDArray[np.float64]
    """Worn, and changing posture."""
    gait: NDArray[np.float64]
    """Labelled as a gait in which cadence was to be tracked."""
    still_gait: NDArray[np.float64]
    """Labelled so, but without a step."""

    @property
    def known_steps(self) -> NDArray[np.float64]:
        """The steps of each minute, or NaN if it was not worn or not searched."""
        return np.where(self.searched > 0, self.steps, np.nan)

    def total(self, name: str, starts: NDArray[np.intp]) -> NDArray[np.float64]:
        """The sum of a field over each of the periods that begin at these minutes."""
        return np.asarray(np.add.reduceat(getattr(self, name), starts))

    def mean(self, name: str, starts: NDArray[np.intp]) -> NDArray[np.float64]:
        """The mean of ``confidence`` or ``enmo`` in each period, or NaN."""
        return ratio(self.total(name, starts), self.total(f"has_{name}", starts))

    def time_columns(self, starts: NDArray[np.intp]) -> Columns:
        """The columns that the tables of minutes, hours and days share."""
        was_searched = self.total("searched", starts) > 0
        # Rounding lets ten hours of wear be 600 minutes, whatever the hop.
        walking, worn, recorded = (
            self.total(name, starts).round(6) for name in ("walking", "worn", "recorded")
        )
        return {
            "steps": np.where(was_searched, self.total("steps", starts), np.nan),
            "walking_minutes": np.where(was_searched, walking, np.nan),
            "wear_minutes": worn,
            "recorded_minutes": recorded,
        }


_SUMMED = tuple(field.name for field in fields(Minutes) if field.name != "grid")


class MinuteTally:
    """Adds one sensor's frames to the minutes of its subject's clock.

    A frame counts in the minute that holds its time. If the hop does not divide a minute, that
    would make some minutes longer than others and inflate the peaks. A frame is then taken to
    last for one hop, and is shared among the minutes that it overlaps.
    """

    def __init__(self, subject: Subject, gait: list[int] | None) -> None:
        self._subject = subject
        self._gait = gait
        self._hop_ns = round(subject.hop_seconds * 1e9)
        frames_per_minute = 60 / subject.hop_seconds
        self._shares_frames = abs(frames_per_minute / max(round(frames_per_minute), 1) - 1) > 1e-6
        # The number of each piece's first minute, and its sums as (field, minute).
        self._parts: list[tuple[int, NDArray[np.float64]]] = []

    def add(self, time_ns: NDArray[np.int64], frames: Columns) -> None:
        """Count one or more consecutive frames."""
        origin_ns = self._subject.calendar.first_minute_ns
        last_ns = time_ns[-1] + (self._hop_ns - 1 if self._shares_frames else 0)
        first, last = (time_ns[0] - origin_ns) // MINUTE_NS, (last_ns - origin_ns) // MINUTE_NS
        edges_ns = origin_ns + np.arange(first, last + 2) * MINUTE_NS
        n_before = np.searchsorted(time_ns, edges_ns)
        has_frames = n_before[1:] > n_before[:-1]
        starts = n_before[:-1][has_frames]
        # The frame that lies across each edge, and the share of it that is beyond the edge.
        across = np.maximum(n_before - 1, 0)
        beyond = (1 - (edges_ns - time_ns[across]) / self._hop_ns).clip(0) * (n_before > 0)

        series = self._series(frames)
        sums = np.zeros((len(_SUMMED), len(has_frames)))
        for row, name in zip(sums, _SUMMED, strict=True):
            if name in series:
                row[has_frames] = np.add.reduceat(series[name], starts, dtype=np.float64)
                if self._shares_frames:
                    row -= np.diff(beyond * series[name][across])
        self._parts.append((int(first), sums))

    def finish(self, last_ns: int | None, *, has_sensor: bool) -> Minutes:
        """The minutes from the first with data to the last, given the time of the last frame.

        A sensor that recorded nothing keeps one empty minute, so that it shows in the tables.
        """
        subject = self._subject
        origin_ns = subject.calendar.first_minute_ns
        if last_ns is None:
            last_ns = subject.times.first_ns
            first = (last_ns - origin_ns) // MINUTE_NS
            sums = np.zeros((len(_SUMMED), int(has_sensor and subject.n_frames > 0)))
        else:
            first, sums = self._joined()
        elapsed_ns = origin_ns + (first + np.arange(sums.shape[1])) * MINUTE_NS
        # The part of the last frame that lies beyond midnight is no reason for another day.
        day = subject.calendar.day_of(np.minimum(elapsed_ns, last_ns))
        grid = MinuteGrid(elapsed_ns, subject.calendar.clock.local_ns(elapsed_ns), day)
        # Steps are a count already. The other fields have counted frames.
        sums[1:] *= subject.hop_seconds / 60
        return Minutes(grid, *sums)

    def _series(self, frames: Columns) -> Columns:
        """What each frame adds to the fields of `Minutes`."""
        worn, flags, steps = frames["worn"], frames["flags"], frames["steps"]
        has_enmo = ~np.isnan(frames["enmo"])
        enmo = np.where(has_enmo, frames["enmo"], 0)
        series = {
            "steps": zero_for_nan(steps),
            "walking": frames["walking"],
            "recorded": frames["recorded"],
            "worn": worn,
            "searched": worn & ~np.isnan(steps),
            "confidence": zero_for_nan(frames["confidence"]),
            "has_confidence": ~np.isnan(frames["confidence"]),
            "enmo": enmo * worn,
            "has_enmo": has_enmo & worn,
            "movement": enmo * (flags & int(Flag.STILL) == 0),
            "shaken": worn & (flags & int(Flag.SHAKEN) != 0),
            "turned": worn & (flags & int(Flag.TURNED) != 0),
        }
        if self._gait is not None:
            # A label on a sensor that lies on a desk is as misplaced as one on a person at rest.
            could_walk = worn | (flags & int(Flag.STILL) != 0)
            series["gait"] = could_walk & np.isin(frames["activity"], self._gait)
            series["still_gait"] = series["gait"] & ~frames["walking"]
        return series

    def _joined(self) -> tuple[int, NDArray[np.float64]]:
        """The number of the first minute with data, and the sums from it to the last."""
        first, (last_start, last_sums) = self._parts[0][0], self._parts[-1]
        sums = np.zeros((len(_SUMMED), last_start + last_sums.shape[1] - first))
        while self._parts:
            start, part = self._parts.pop()
            sums[:, start - first : start - first + part.shape[1]] += part
        low, high = np.flatnonzero(sums[_SUMMED.index("recorded")])[[0, -1]].tolist()
        return first + low, sums[:, low : high + 1]
