"""Read a result of any size as a stream of bounded, in-memory pieces, subject after subject."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, groupby, islice, pairwise
from typing import Any, Protocol, runtime_checkable

import numpy as np
import xarray as xr
from dask.base import compute
from numpy.typing import NDArray

from xcadence._core.runs import run_edges
from xcadence._model.errors import InputError
from xcadence._model.lineage import lineage_of
from xcadence._model.progress import Progress
from xcadence._model.result import activity_names
from xcadence._model.variables import VARIABLES
from xcadence._summaries.rules import Rules
from xcadence._summaries.subject import FrameTimes, Subject, subjects_of, unpadded_lengths

# About six sensor-days at the default hop: 35 MB, and enough blocks to keep some workers busy.
FRAMES_PER_READ = 1_000_000
# Dask takes longer for each task in a large graph, and progress should be seen to move.
_SUBJECTS_PER_READ = 256

# Every result has these. Any other variable that is absent reads as its fill value.
_REQUIRED = ("cadence", "walking", "steps", "worn")
# These describe walking, which an unworn frame cannot hold.
_OF_WALKING = ("cadence", "walking", "confidence")


@runtime_checkable
class FrameSource(Protocol):
    """Direct access to a stored variable. For a short recording, Dask costs more than reading."""

    def read_frames(self, subjects: slice, frames: slice) -> NDArray[Any]:
        """Return the values at these positions, on the variable's own dimensions."""


@dataclass(frozen=True)
class ResultPiece:
    """Consecutive frames of all the sensors of one subject.

    An unworn frame has no walking, whatever the result says, and its ``steps`` are 0 if it has
    data. A worn frame has NaN as its ``steps`` if it was not searched for walking.
    """

    subject: Subject
    frames: slice
    values: dict[str, NDArray[Any]]
    """Each variable as ``(location, time)``. Without labels, ``activity`` is 0 throughout."""

    @cached_property
    def time_ns(self) -> NDArray[np.int64]:
        """Elapsed time of each frame."""
        return self.subject.times.elapsed_ns(np.arange(self.frames.start, self.frames.stop))

    @property
    def is_first(self) -> bool:
        """Whether the piece opens its subject."""
        return bool(self.frames.start == 0)

    @property
    def is_last(self) -> bool:
        """Whether the piece closes its subject."""
        return bool(self.frames.stop >= self.subject.n_frames)

    def of_location(self, row: int) -> dict[str, NDArray[Any]]:
        """The frames of the sensor at one of the subject's locations."""
        return {name: values[row] for name, values in self.values.items()}

    def under(self, rules: Rules) -> "ResultPiece":
        """The same frames, without the cadence of those that are doubtful or on other days."""
        cadence = self.values["cadence"]
        if rules.min_confidence is not None:
            cadence = rules.trusted(cadence, self.values["confidence"])
        if rules.days is not None:
            calendar = self.subject.calendar
            is_included = rules.includes(calendar.number_of(calendar.day_of(self.time_ns)))
            cadence = np.where(is_included, cadence, np.nan)
        return replace(self, values=self.values | {"cadence": cadence})


def read_pieces(
    result: xr.Dataset,
    names: Sequence[str],
    progress: Progress | None = None,
    *,
    skip_gaps: bool = False,
    chosen: NDArray[np.bool_] | None = None,
) -> Iterator[ResultPiece]:
    """Yield the named variables of a validated result, in order of subject and then of time.

    Short subjects are read several at a time and long ones in parts. Reads end at the edges of
    Dask's chunks and take all the variables together, so that no block is computed twice.
    Every subject has at least one piece, which may hold no frames. With `skip_gaps`, a stored
    result's pieces without data are left out, unless they are a subject's first or last. With
    `chosen`, only the subjects that it marks are read.
    """
    if missing := [name for name in names if name in _REQUIRED and name not in result]:
        raise InputError(
            f"The result lacks {missing}, but these are needed too. Pass it with all the variables "
            "that xc.estimate gave it."
        )
    only_labelled = "gait" in result.attrs
    wanted = dict.fromkeys(names)
    if "worn" in result:
        wanted["worn"] = None
    if only_labelled and "steps" in wanted:
        wanted |= dict.fromkeys(("activity", "walking"))
    variables = {name: result[name].variable for name in wanted if name in result}
    sources = _sources_of(variables)
    lengths = unpadded_lengths(result, FrameTimes.of(result))
    chosen = np.ones(len(lengths), bool) if chosen is None else chosen
    subjects = compress(subjects_of(result), chosen)
    n_locations = result.sizes["location"]
    chunks = result["cadence"].variable.chunksizes

    for low, high in _batches(lengths * n_locations, chunks.get("subject"), chosen):
        batch = list(islice(subjects, high - low))
        longest = int(lengths[low:high].max())
        # Parts of several subjects would arrive interleaved, so only a lone subject is cut.
        frames_per_read = FRAMES_PER_READ // n_locations if len(batch) == 1 else longest
        for start, stop in pairwise(_cuts(longest, frames_per_read, chunks.get("time"))):
            may_skip = skip_gaps and start > 0 and stop < longest
            if may_skip and _is_gap(sources, slice(low, high), slice(start, stop)):
                continue
            loaded = _load(variables, sources, slice(low, high), slice(start, stop))
            shape = (len(batch), n_locations, stop - start)
            values = {name: _complete(name, loaded.get(name), shape) for name in wanted}
            values = _without_uncounted(values, only_labelled=only_labelled)
            for row, subject in enumerate(batch):
                n_frames = min(stop, subject.n_frames) - start
                own = {name: array[row, :, :n_frames] for name, array in values.items()}
                yield ResultPiece(subject, slice(start, start + n_frames), own)
        if progress is not None:
            progress("Summarising", high, len(lengths))


def read_subjects(
    result: xr.Dataset,
    names: Sequence[str],
    progress: Progress | None = None,
    chosen: NDArray[np.bool_] | None = None,
) -> Iterator[tuple[Subject, Iterator[ResultPiece]]]:
    """Yield each subject, with their pieces from `read_pieces`. Long gaps may be left out."""
    pieces = read_pieces(result, names, progress, skip_gaps=True, chosen=chosen)
    return groupby(pieces, key=lambda piece: piece.subject)


def read_cadences(result: xr.Dataset, rules: Rules) -> Iterator[ResultPiece]:
    """Yield ``activity``, and the ``cadence`` of the frames that count under the rules."""
    rules.check_result(result)
    names = ["cadence", "activity"] + ([] if rules.min_confidence is None else ["confidence"])
    return (piece.under(rules) for piece in read_pieces(result, names))


def gait_codes(result: xr.Dataset) -> list[int] | None:
    """The activities in which cadence was tracked, or None if walking was detected instead."""
    if "gait" not in result.attrs:
        return None
    # netCDF turns a list of one name into the name itself.
    gait = np.atleast_1d(result.attrs["gait"]).tolist()
    return [code for code, name in activity_names(result).items() if name in gait]


def elapsed_ns(array: xr.DataArray | xr.Dataset) -> NDArray[np.int64]:
    """An array's elapsed time in nanoseconds, without a copy if it can be."""
    return array["time"].to_numpy().astype("timedelta64[ns]", copy=False).view(np.int64)


def _batches(
    sizes: NDArray[np.int64], chunks: Sequence[int] | None, chosen: NDArray[np.bool_]
) -> Iterator[tuple[int, int]]:
    """Group chunks of chosen subjects so that a group, padded to its longest, fits one read."""
    edges = np.arange(len(sizes)) if chunks is None else np.cumsum(chunks)
    for first, end in run_edges(chosen).reshape(-1, 2).tolist():
        inner = edges[np.searchsorted(edges, first, "right") : np.searchsorted(edges, end)]
        low, largest = first, 0
        for start, stop in pairwise([first, *inner.tolist(), end]):
            size = int(sizes[start:stop].max(initial=0))
            n_subjects = stop - low
            fits = max(largest, size) * n_subjects <= FRAMES_PER_READ
            if start > low and (not fits or n_subjects > _SUBJECTS_PER_READ):
                yield low, start
                low, largest = start, 0
            largest = max(largest, size)
        yield low, end


def _cuts(n_frames: int, frames_per_read: int, chunks: Sequence[int] | None) -> list[int]:
    """Where to cut a subject's frames, from 0 to `n_frames`."""
    if chunks is None:
        return [*range(0, max(n_frames, 1), max(frames_per_read, 1)), n_frames]
    cuts = [0]
    for start, stop in pairwise(np.minimum(np.cumsum([0, *chunks]), n_frames).tolist()):
        if stop > start > cuts[-1] and stop - cuts[-1] > frames_per_read:
            cuts.append(start)
    return [*cuts, n_frames]


def _sources_of(variables: dict[str, xr.Variable]) -> dict[str, FrameSource]:
    """The source of each variable that comes unchanged from a store."""
    origins: dict[str, object] = {
        name: lineage_of(variable.data).source
        for name, variable in variables.items()
        if variable.chunks
    }
    return {name: each for name, each in origins.items() if isinstance(each, FrameSource)}


def _is_gap(sources: dict[str, FrameSource], subjects: slice, frames: slice) -> bool:
    """Tell whether a block is known to hold no data, by reading two of its ten variables."""
    if "worn" not in sources or "steps" not in sources:
        return False
    if sources["worn"].read_frames(subjects, frames).any():
        return False
    return bool(np.isnan(sources["steps"].read_frames(subjects, frames)).all())


def _load(
    variables: dict[str, xr.Variable],
    sources: dict[str, FrameSource],
    subjects: slice,
    frames: slice,
) -> dict[str, NDArray[Any]]:
    """Read a block of each variable, straight from its source if it has one."""
    loaded = {name: source.read_frames(subjects, frames) for name, source in sources.items()}
    others = {
        name: variable.isel(subject=subjects, time=frames).data
        for name, variable in variables.items()
        if name not in sources
    }
    loaded |= zip(others, compute(*others.values()), strict=True)
    return {
        name: values if "location" in variables[name].dims else values[:, None]
        for name, values in loaded.items()
    }


def _complete(name: str, values: NDArray[Any] | None, shape: tuple[int, ...]) -> NDArray[Any]:
    """Give a variable its usual type and all three dimensions."""
    usual = VARIABLES[name]
    if values is None:
        return np.broadcast_to(np.array(usual.fill, usual.dtype), shape)
    if not np.issubdtype(usual.dtype, np.floating) and values.dtype != usual.dtype:
        # Dataset.where turns flags and codes into floats, with NaN where it masks them.
        values = np.nan_to_num(values.astype(float), nan=usual.fill).astype(usual.dtype)
    return np.broadcast_to(values, shape)


def _without_uncounted(
    values: dict[str, NDArray[Any]], *, only_labelled: bool
) -> dict[str, NDArray[Any]]:
    """Clear what unworn frames hold, and the steps of frames that were not searched.

    `estimate` leaves neither, but a user may have masked ``worn``, and results stored by earlier
    releases have 0 steps in unlabelled time, even where `only_labelled` time was searched.
    """
    if "worn" not in values:
        return values
    worn, cleared = values["worn"], dict(values)
    if not worn.all():
        for name in values.keys() & _OF_WALKING:
            fill = values[name].dtype.type(VARIABLES[name].fill)
            cleared[name] = np.where(worn, values[name], fill)
        if "steps" in values:
            # Multiplying keeps the NaN that marks a frame without data.
            cleared["steps"] = values["steps"] * worn
    if only_labelled and "steps" in values:
        was_searched = (values["activity"] != 0) | values["walking"]
        cleared["steps"] = np.where(worn & ~was_searched, np.nan, cleared["steps"])
    return cleared
