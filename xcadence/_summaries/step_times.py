"""The table of single steps, in memory or as a Parquet file."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xcadence._core.steps.times import footfalls
from xcadence._model.atomic import write_atomically
from xcadence._model.errors import DataWarning, InputError
from xcadence._model.progress import Progress
from xcadence._model.result import as_result, hop_seconds
from xcadence._summaries.bout_finder import BoutFinder
from xcadence._summaries.pieces import ResultPiece, read_subjects
from xcadence._summaries.subject import Subject, visit_coordinates
from xcadence._summaries.table import Columns, make_table

#: Up to this hop, steps are hit almost as often as at the default. At 5 s, one in eight is lost.
_MAX_HOP_SECONDS = 2.0
#: Steps are gathered until there are this many, since Parquet compresses small groups badly.
_ROWS_PER_GROUP = 250_000
_NO_PHASE = (
    "no phase, which the times of steps are read from. Results of earlier releases have none. "
    "Estimate again with xc.estimate(recording), or with `xcadence run --update`."
)


def step_times(result: xr.Dataset) -> pd.DataFrame:
    """List the time of every step.

    Parameters
    ----------
    result : xarray.Dataset
        From `estimate`, `combine` or `open_store`; lazy or not, whole or a selection. It is read
        once, a piece at a time. The recording is not needed.

    Returns
    -------
    pandas.DataFrame
        A row for each step, in order, with ``subject``, ``location``, ``bout``, ``elapsed_s`` on
        the result's time axis, and ``time``. As in `bouts`, ``bout`` counts each sensor's bouts
        from 0, and ``time`` is the local clock time, or elapsed time if the start is unknown.

    Notes
    -----
    A step's time is not a heel strike. It differs from one by a constant lag, which depends on
    where the sensor is worn, and it does not tell left from right. Each step lies between its
    bout's ``start`` and ``end``, and their number differs from the bout's ``steps`` by less than 2.

    Examples
    --------
    >>> import xcadence as xc
    >>> acc, _ = xc.simulate("1min", cadence=2, walking_share=1)
    >>> table = xc.step_times(xc.estimate(acc))
    >>> list(table)
    ['subject', 'location', 'bout', 'elapsed_s', 'time']
    >>> round(float(table.elapsed_s.diff().median()), 1)
    0.5
    """
    return make_table(_rows_by_sensor(_checked(result)))


def write_steps(result: xr.Dataset, path: Path, progress: Progress | None = None) -> int:
    """Write `step_times` as one Parquet file, a subject at a time, and return the number of steps.

    A column has one type, so ``time`` is null for a subject whose start is unknown.
    """
    # pyarrow takes a moment to import, and most programs never write steps.
    import pyarrow as pa
    import pyarrow.parquet as pq

    result = _checked(result)
    labels = ["subject", "location", *visit_coordinates(result)]
    figures = {"bout": pa.int32(), "elapsed_s": pa.float64(), "time": pa.timestamp("us")}
    schema = pa.schema(dict.fromkeys(labels, pa.string()) | figures)

    def as_arrow(rows: Columns) -> pa.Table:
        has_clock = rows["time"].dtype.kind == "M"
        time = rows["time"].astype("datetime64[us]") if has_clock else pa.nulls(len(rows["time"]))
        texts = {name: pa.array(rows[name], from_pandas=True) for name in labels}
        return pa.table({**rows, **texts, "time": time}).cast(schema)

    n_steps = 0
    with (
        write_atomically(path) as stream,
        pq.ParquetWriter(stream, schema, compression="zstd", use_dictionary=labels) as writer,
    ):
        for group in _in_groups(_rows_by_sensor(result, progress)):
            table = pa.concat_tables(map(as_arrow, group))
            writer.write_table(table)
            n_steps += len(table)
    return n_steps


def _checked(result: xr.Dataset) -> xr.Dataset:
    result = as_result(result)
    if "phase" not in result:
        raise InputError(f"The result has {_NO_PHASE}")
    if (hop := hop_seconds(result)) > _MAX_HOP_SECONDS:
        warnings.warn(
            f"The frames are {hop:g} s apart, so the steps between them are only spread evenly. "
            f"For the time of each step, estimate with a hop of {_MAX_HOP_SECONDS:g} s or less.",
            DataWarning,
            stacklevel=3,
        )
    return result


def _rows_by_sensor(result: xr.Dataset, progress: Progress | None = None) -> Iterator[Columns]:
    for subject, pieces in read_subjects(result, ("walking", "steps", "phase"), progress):
        sensors = [_SensorSteps(subject, row) for row in range(len(subject.locations))]
        for piece in pieces:
            for sensor in sensors:
                sensor.add(piece)
        yield from (sensor.finish() for sensor in sensors)


def _in_groups(parts: Iterable[Columns]) -> Iterator[list[Columns]]:
    group: list[Columns] = []
    n_rows = 0
    for rows in filter(lambda rows: len(rows["bout"]), parts):
        group.append(rows)
        n_rows += len(rows["bout"])
        if n_rows >= _ROWS_PER_GROUP:
            yield group
            group, n_rows = [], 0
    if group:
        yield group


class _SensorSteps:
    """Collects one sensor's steps. It holds no frames but those of the bout that is still open."""

    def __init__(self, subject: Subject, row: int) -> None:
        self._subject, self._row = subject, row
        self._finder = BoutFinder(subject.hop_seconds)
        self._n_bouts = 0
        self._has_phase = False
        self._bouts = [np.empty(0, np.int64)]
        self._times_ns = [np.empty(0, np.int64)]

    def add(self, piece: ResultPiece) -> None:
        walking = np.flatnonzero(piece.values["walking"][self._row])
        frames = {name: piece.values[name][self._row, walking] for name in ("steps", "phase")}
        frames["time_ns"] = self._subject.times.elapsed_ns(piece.frames.start + walking)
        frames, starts = self._finder.add(frames, is_last=piece.is_last)
        steps = footfalls(frames["phase"], frames["steps"], starts)
        # Finer than a millisecond would be false precision. Rounding down keeps a step in its bout.
        whole_ms = (steps.share * self._subject.hop_seconds * 1e3).astype(np.int64)
        self._times_ns.append(frames["time_ns"][steps.frame] + whole_ms * 1_000_000)
        self._bouts.append(self._n_bouts + steps.bout)
        self._n_bouts += len(starts)
        self._has_phase |= bool(np.isfinite(frames["phase"]).any())

    def finish(self) -> Columns:
        subject, location = self._subject, self._subject.locations[self._row]
        if self._n_bouts and not self._has_phase:
            raise InputError(f"The walking of {subject.name!r} at {location!r} has {_NO_PHASE}")
        time_ns = np.concatenate(self._times_ns)
        return {
            **subject.labels(location, len(time_ns)),
            "bout": np.concatenate(self._bouts),
            "elapsed_s": time_ns / 1e9,
            "time": subject.clock.label_times(subject.clock.local_ns(time_ns)),
        }
