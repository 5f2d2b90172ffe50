"""Read a result of any size as a stream of bounded, in-memory pieces, subject after subject."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from dask.base import compute
from numpy.typing import NDArray

from xcadence._model.clock import Clock, subject_clocks
from xcadence._model.errors import InputError
from xcadence._model.progress import Progress
from xcadence._model.result import DIMS, hop_seconds
from xcadence._model.variables import VARIABLES

# About six sensor-days at the default hop: 15 MB, and enough blocks to keep some workers busy.
FRAMES_PER_READ = 1_000_000

_OPTIONAL = ("activity", "confidence")


@dataclass(frozen=True)
class Subject:
    """What is known of one subject before any of their frames is read."""

    name: str
    locations: tuple[str, ...]
    clock: Clock
    time_ns: NDArray[np.int64]
    """Elapsed time of each frame, without the padding that all the sensors share."""
    hop_seconds: float
    is_padding: NDArray[np.bool_]
    """For each location, whether the subject has no sensor there, or none within these frames."""


@dataclass(frozen=True)
class ResultPiece:
    """Consecutive frames of all the sensors of one subject."""

    subject: Subject
    frames: slice
    values: dict[str, NDArray[Any]]
    """Each variable as ``(location, time)``. Without labels, ``activity`` is 0 throughout."""

    @property
    def time_ns(self) -> NDArray[np.int64]:
        """Elapsed time of each frame."""
        return self.subject.time_ns[self.frames]

    @property
    def is_first(self) -> bool:
        """Whether the piece opens its subject."""
        return bool(self.frames.start == 0)

    @property
    def is_last(self) -> bool:
        """Whether the piece closes its subject."""
        return bool(self.frames.stop >= len(self.subject.time_ns))


def read_pieces(
    result: xr.Dataset, names: Sequence[str], progress: Progress | None = None
) -> Iterator[ResultPiece]:
    """Yield the named variables of a validated result, in order of subject and then of time.

    Short subjects are read several at a time and long ones in parts. Reads end at the edges of
    Dask's chunks and take all the variables together, so that no block is computed twice.
    Every subject has at least one piece, which may hold no frames.
    """
    if missing := [name for name in names if name not in result and name not in _OPTIONAL]:
        raise InputError(
            f"The result lacks {missing}, but these are needed too. Pass it with all the variables "
            "that xc.estimate gave it."
        )
    variables = {name: result[name].variable for name in names if name in result}
    subjects = _subjects(result)
    lengths = np.array([len(subject.time_ns) for subject in subjects])
    n_locations = result.sizes["location"]
    chunks = result["cadence"].variable.chunksizes

    for low, high in _batches(lengths * n_locations, chunks.get("subject")):
        frames_per_read = max(FRAMES_PER_READ // ((high - low) * n_locations), 1)
        longest = int(lengths[low:high].max())
        # Parts of several subjects would arrive interleaved, so only a lone subject is cut.
        cuts = _cuts(longest, frames_per_read if high - low == 1 else longest, chunks.get("time"))
        for start, stop in pairwise(cuts):
            loaded = _load(variables, slice(low, high), slice(start, stop))
            shape = (high - low, n_locations, stop - start)
            values = {name: _complete(name, loaded.get(name), shape) for name in names}
            for row, subject in enumerate(subjects[low:high]):
                n_frames = min(stop, len(subject.time_ns)) - start
                own = {name: array[row, :, :n_frames] for name, array in values.items()}
                yield ResultPiece(subject, slice(start, start + n_frames), own)
        if progress is not None:
            progress("Summarising", high, len(subjects))


def elapsed_ns(array: xr.DataArray | xr.Dataset) -> NDArray[np.int64]:
    """An array's elapsed time in nanoseconds, without a copy if it can be."""
    return array["time"].to_numpy().astype("timedelta64[ns]", copy=False).view(np.int64)


def _subjects(result: xr.Dataset) -> list[Subject]:
    time_ns = elapsed_ns(result)
    hop = hop_seconds(result)
    lengths = np.full(result.sizes["subject"], len(time_ns))
    is_padding = np.zeros((len(lengths), result.sizes["location"]), bool)
    if "duration" in result.coords and len(time_ns):
        durations = result["duration"].to_numpy().astype("timedelta64[ns]")
        is_padding = durations <= np.timedelta64(time_ns[0], "ns")
        longest = durations.max(axis=1)
        known = ~np.isnat(longest)
        lengths[known] = np.searchsorted(time_ns, longest[known].view(np.int64) + round(hop * 1e9))
    locations = tuple(str(name) for name in result["location"].to_numpy())
    return [
        Subject(str(name), locations, clock, time_ns[:length], hop, padding)
        for name, clock, length, padding in zip(
            result["subject"].to_numpy(), subject_clocks(result), lengths, is_padding, strict=True
        )
    ]


def _batches(sizes: NDArray[np.int64], chunks: Sequence[int] | None) -> Iterator[tuple[int, int]]:
    """Group whole chunks of subjects so that a group, padded to its longest, fits one read."""
    edges = range(len(sizes) + 1) if chunks is None else np.cumsum([0, *chunks]).tolist()
    low = largest = 0
    for start, stop in pairwise(edges):
        size = int(sizes[start:stop].max(initial=0))
        if start > low and max(largest, size) * (stop - low) > FRAMES_PER_READ:
            yield low, start
            low, largest = start, 0
        largest = max(largest, size)
    if low < len(sizes):
        yield low, len(sizes)


def _cuts(n_frames: int, frames_per_read: int, chunks: Sequence[int] | None) -> list[int]:
    """Where to cut a subject's frames, from 0 to `n_frames`."""
    if chunks is None:
        return [*range(0, max(n_frames, 1), max(frames_per_read, 1)), n_frames]
    cuts = [0]
    for start, stop in pairwise(np.minimum(np.cumsum([0, *chunks]), n_frames).tolist()):
        if stop > start > cuts[-1] and stop - cuts[-1] > frames_per_read:
            cuts.append(start)
    return [*cuts, n_frames]


def _load(
    variables: dict[str, xr.Variable], subjects: slice, frames: slice
) -> dict[str, xr.Variable]:
    parts = [variable.isel(subject=subjects, time=frames) for variable in variables.values()]
    arrays = compute(*(part.data for part in parts))
    return {
        name: xr.Variable(part.dims, array)
        for name, part, array in zip(variables, parts, arrays, strict=True)
    }


def _complete(name: str, loaded: xr.Variable | None, shape: tuple[int, ...]) -> NDArray[Any]:
    """Give a variable its usual type and all three dimensions."""
    usual = VARIABLES[name]
    if loaded is None:
        return np.broadcast_to(np.array(usual.fill, usual.dtype), shape)
    values = loaded.set_dims(DIMS).to_numpy()  # type: ignore[no-untyped-call]
    if not np.issubdtype(usual.dtype, np.floating) and values.dtype != usual.dtype:
        # Dataset.where turns flags and codes into floats, with NaN where it masks them.
        values = np.nan_to_num(values.astype(float)).astype(usual.dtype)
    return np.broadcast_to(values, shape)
