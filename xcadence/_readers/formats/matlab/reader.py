"""The reader of MATLAB files, which chooses between the layouts that they can hold."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import InputError
from xcadence._readers.base import TABLE_LAYOUT, Idle, Reader, ReadOptions, Samples, fresh_copy
from xcadence._readers.formats.channels import check_scale, g_per_unit
from xcadence._readers.formats.generic import GenericReader
from xcadence._readers.formats.matlab.loading import SIGNATURE, load_mat
from xcadence._readers.formats.matlab.mobilised import Trial, find_trials
from xcadence._readers.formats.matlab.variables import acceleration_table
from xcadence._readers.tables.table import BATCH_ROWS, ArrowTable, Table


class MatlabReader(Reader):
    """A MAT-file with Mobilise-D's trials, or with a table such as MATLAB Mobile's."""

    name = "MATLAB"
    suffixes = (".mat",)

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell the text with which the header begins."""
        return bool(SIGNATURE.match(head))

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        file = load_mat(self)
        self._layout: Reader
        if trials := list(find_trials(file.variables)):
            self._layout = _TrialsReader(path, options, trials)
        else:
            self._layout = _VariablesReader(path, options, acceleration_table(file))
        self.header = self._layout.header
        for sentence in self._layout.damage.sentences():
            self.damage.note(sentence)

    def pieces(self) -> Iterator[Samples | Idle]:
        """Yield the samples."""
        layout = fresh_copy(self._layout)
        layout.damage = self.damage
        return layout.pieces()


class _VariablesReader(GenericReader):
    """Finds the columns, times and unit of a variable, as of any other table."""

    def __init__(self, path: Path, options: ReadOptions, columns: pa.Table) -> None:
        self._columns = columns
        super().__init__(path, options)

    def _table(self) -> Table:
        return ArrowTable(self._columns, MatlabReader.name)


class _TrialsReader(Reader):
    """Mobilise-D's trials as one recording, with gaps between them."""

    name = "MATLAB (Mobilise-D)"
    recognises = staticmethod(MatlabReader.recognises)
    _unused_options = (*TABLE_LAYOUT, "axis_columns")

    def __init__(self, path: Path, options: ReadOptions, trials: list[Trial]) -> None:
        super().__init__(path, options)
        undated = [trial.name for trial in trials if trial.start_ns is None]
        if undated and len(trials) > 1:
            raise InputError(
                f"{undated[0]} has no StartDateTime that can be read, so it cannot be placed among "
                "the other trials. Add one, or save each trial in a file of its own."
            )
        self._trials = sorted(trials, key=_start_utc_ns)
        first = self._trials[0]
        self.describe(
            locations=list(dict.fromkeys(place for trial in trials for place in trial.sensors)),
            nominal_rate=first.rate,
            has_clock=not undated,
            utc_offset_seconds=first.utc_offset_seconds,
            is_offset_certain=True,
        )
        check_scale(self, "g", first.rate)

    def pieces(self) -> Iterator[Samples]:
        """Yield the trials in the order of their starts, on the clock of the first."""
        locations, g_per_value = self.header.locations, g_per_unit("g", self.options)
        for trial in self._trials:
            start_ns = _start_utc_ns(trial) + (self.header.utc_offset_seconds or 0) * SECOND_NS
            for first in range(0, len(trial), BATCH_ROWS):
                stop = min(first + BATCH_ROWS, len(trial))
                values = np.full((stop - first, len(locations), 3), np.nan)
                for location, sensor in trial.sensors.items():
                    rows = sensor[first:stop]
                    values[: len(rows), locations.index(location)] = rows * g_per_value
                yield self.piece(trial.stamps(start_ns, first, stop), values)


def _start_utc_ns(trial: Trial) -> int:
    return (trial.start_ns or 0) - (trial.utc_offset_seconds or 0) * SECOND_NS
