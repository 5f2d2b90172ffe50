"""The pass before ``estimate``'s own: one calibration to gravity for each sensor.

The fit needs many postures, not many samples. It takes every seventh hour, which in a week is each
hour of the day once, and goes on to other hours only if those were not enough. Hours are numbered
from elapsed zero, so the choice depends neither on chunks nor on padding.
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.task_spec import Task
from numpy.typing import NDArray

from xcadence._core.calibration import GravityFit, fit_calibration
from xcadence._core.wear import EPOCH_SECONDS, MAX_GRAVITY_G
from xcadence._model.errors import DataWarning
from xcadence._model.lineage import SampleSource, lineage_of
from xcadence._model.sampling import Sampling
from xcadence._model.units import check_in_g
from xcadence._pipeline.blocks import Block, BlockPlan, SourceSensor, lazy_blocks
from xcadence._pipeline.epochs import describe, epoch_at, epoch_span
from xcadence._pipeline.frames import Frames
from xcadence._pipeline.graph import Key, TaskGrid, computed_afresh, task_grid

_EPOCHS_PER_HOUR = 3600 // EPOCH_SECONDS
_HOUR_STRIDE = 7
#: The fit is tried after each so many hours with data, and given up after the last try.
_HOURS_PER_TRY, _N_TRIES = 24, 2
#: Up to this many blocks (a day at 100 Hz) are read once, and wait in memory for the calibration.
_MAX_WAITING_BLOCKS = 4
#: Fewer still epochs than this may be a chance steadiness in the middle of some movement.
_MIN_STILL_EPOCHS = 3
#: Where gravity was removed, a sensor reads less than these at rest, and on average in movement.
_REMOVED_AT_REST_G, _REMOVED_IN_MOVEMENT_G = 0.05, 0.3


@dataclass(frozen=True)
class SensorCalibration:
    """What the pass found out about a sensor."""

    #: ``None`` if the sensor did not rest in enough postures.
    fitted: GravityFit | None
    #: ENMO means nothing in a recording from which gravity was removed.
    has_gravity: bool


class _EpochMeans(NamedTuple):
    """Some epochs with data: their numbers, their means as ``(3, n)``, and which are still."""

    numbers: NDArray[np.int64]
    mean: NDArray[np.float32]
    is_still: NDArray[np.bool_]


@dataclass(frozen=True)
class SensorNames:
    """The names of a recording's subjects and locations, for warnings."""

    subjects: Sequence[str]
    locations: Sequence[str]

    def of(self, subject: int, location: int) -> str:
        """Name one sensor."""
        return f"{self.subjects[subject]!r} at {self.locations[location]!r}"


def shares_blocks(data: Any, plan: BlockPlan) -> bool:
    """Tell whether the calibration uses ``estimate``'s own blocks, or reads what it needs anew."""
    return not isinstance(data, da.Array) or len(plan) <= _MAX_WAITING_BLOCKS


def lazy_calibrations(
    data: Any,
    blocks: TaskGrid,
    plan: BlockPlan,
    *,
    frames: Frames,
    lengths: NDArray[np.int64],
    names: SensorNames,
    token: str,
) -> TaskGrid:
    """Return a task for each sensor that gives its `SensorCalibration`.

    ``blocks`` are those that ``estimate`` cuts from ``data`` by ``plan``.
    """
    name, shape = f"calibrate-{token}", data.shape[:2]
    source, is_read_again = lineage_of(data).source, not shares_blocks(data, plan)
    if source is not None and is_read_again:
        return task_grid(name, shape, partial(_read_task, source, frames.sampling, lengths, names))
    owned = _owned_epochs(frames, plan)
    is_unchecked = isinstance(data, da.Array) and source is None
    if is_read_again:
        plan = [(epochs, epoch_span(epochs, frames.sampling)) for epochs in owned]
        blocks = lazy_blocks(
            computed_afresh(data), plan, n_core_dims=1, token=f"again-{token}", lengths=lengths
        )
    make_task = partial(_means_task, blocks, owned, frames.sampling, is_unchecked)
    means = task_grid(f"epoch-means-{token}", blocks.shape, make_task, blocks)
    return task_grid(name, shape, partial(_gather_task, means, names), means)


def _owned_epochs(frames: Frames, plan: BlockPlan) -> list[range]:
    """Share out all epochs among the blocks."""
    sampling = frames.sampling
    starts = [epoch_at(outputs.start * frames.hop) for outputs, _ in plan[1:]]
    edges = [epoch_at(sampling.first_seconds), *starts, epoch_at(sampling.last_seconds) + 1]
    return [range(start, stop) for start, stop in pairwise(edges)]


def _read_task(
    source: SampleSource,
    sampling: Sampling,
    lengths: NDArray[np.int64],
    names: SensorNames,
    key: Key,
) -> Task:
    _, subject, location = key
    sensor = SourceSensor(source, subject, location, int(lengths[subject, location]))
    return Task(key, _calibrate_from_source, sensor, sampling, names.of(subject, location))


def _means_task(
    blocks: TaskGrid, owned: list[range], sampling: Sampling, checks_units: bool, key: Key
) -> Task:
    return Task(key, _epoch_means, blocks.ref(*key[1:]), owned[key[-1]], sampling, checks_units)


def _gather_task(means: TaskGrid, names: SensorNames, key: Key) -> Task:
    parts = [means.ref(*key[1:], number) for number in range(means.shape[-1])]
    return Task(key, _calibrate_from_blocks, names.of(*key[1:]), *parts)


def _epoch_means(
    block: Block, numbers: range, sampling: Sampling, checks_units: bool = False
) -> _EpochMeans:
    """Average those of some epochs that have at least half their samples."""
    acc, start = block.cut(epoch_span(numbers, sampling))
    if checks_units and acc.size:
        # Nothing has looked at the values of a Dask array of the user's own before.
        check_in_g(acc)
    if not acc.size:
        return _EpochMeans(np.empty(0, np.int64), np.empty((3, 0), np.float32), np.empty(0, bool))
    described = describe(Block(numbers, acc, start), sampling, bridges=False)
    epochs = described.epochs
    kept = np.flatnonzero(epochs.moments.count >= EPOCH_SECONDS * sampling.rate / 2)
    return _EpochMeans(
        described.numbers.start + kept, epochs.moments.mean[:, kept], epochs.is_still[kept]
    )


def _calibrate_from_source(
    sensor: SourceSensor, sampling: Sampling, name: str
) -> SensorCalibration:
    """Read only the hours that the fit asks for."""
    hours: set[int] = set()
    for span in sensor.spans():
        first, last = (
            epoch_at(sampling.first_seconds + position / sampling.rate) // _EPOCHS_PER_HOUR
            for position in (span[0], span[-1])
        )
        hours.update(range(first, last + 1))

    def read_hours() -> Iterator[_EpochMeans]:
        for hour in _in_turn(hours):
            numbers = range(hour * _EPOCHS_PER_HOUR, (hour + 1) * _EPOCHS_PER_HOUR)
            block = sensor.read(numbers, epoch_span(numbers, sampling))
            if len((means := _epoch_means(block, numbers, sampling)).numbers):
                yield means

    return _calibrate(read_hours(), name)


def _calibrate_from_blocks(name: str, *blocks: _EpochMeans) -> SensorCalibration:
    """Offer the fit the same hours, in the same order, from epochs that are all at hand."""
    means = _joined(blocks)
    hours = means.numbers // _EPOCHS_PER_HOUR

    def cut_hours() -> Iterator[_EpochMeans]:
        for hour in _in_turn(np.unique(hours).tolist()):
            cut = slice(*np.searchsorted(hours, [hour, hour + 1]))
            yield _EpochMeans(means.numbers[cut], means.mean[:, cut], means.is_still[cut])

    return _calibrate(cut_hours(), name)


def _in_turn(hours: Iterable[int]) -> list[int]:
    return sorted(hours, key=lambda hour: (hour % _HOUR_STRIDE, hour))


def _joined(parts: Iterable[_EpochMeans]) -> _EpochMeans:
    return _EpochMeans(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))


def _calibrate(hours: Iterator[_EpochMeans], name: str) -> SensorCalibration:
    """Take hours with data until the fit succeeds, or until there have been enough tries."""
    taken: list[_EpochMeans] = []
    fitted = None
    for _ in range(_N_TRIES):
        if fitted or not (more := list(islice(hours, _HOURS_PER_TRY))):
            break
        taken += more
        means = _joined(taken)
        fitted = fit_calibration(means.mean[:, means.is_still])
    if not taken:
        return SensorCalibration(None, has_gravity=True)
    magnitude = np.linalg.norm(means.mean, axis=0)
    # Some devices write zeros while they sleep.
    at_rest = magnitude[means.is_still & (magnitude > 0)]
    if len(at_rest) < _MIN_STILL_EPOCHS:
        in_movement = magnitude[magnitude > 0]
        is_kept = len(in_movement) > 0 and np.median(in_movement) > _REMOVED_IN_MOVEMENT_G
        return SensorCalibration(None, has_gravity=bool(is_kept))
    gravity_g = float(np.median(at_rest))
    if gravity_g < _REMOVED_AT_REST_G:
        return SensorCalibration(None, has_gravity=False)
    if not 1 / MAX_GRAVITY_G < gravity_g < MAX_GRAVITY_G:
        warnings.warn(
            f"At rest, the sensor of {name} reads {gravity_g:.2f} g, but gravity is 1 g. Its scale "
            "is wrong or an axis has failed, so its steps may be wrong too. Check the units and "
            "the range that it was read with.",
            DataWarning,
            stacklevel=1,
        )
    return SensorCalibration(fitted, has_gravity=True)
