"""The records of an EDF or BDF file, each of which holds a like span of every signal.

They are decoded here because the libraries for EDF hold a signal whole, or need a plain file on
disk. Taking three signals from each record in turn needs neither.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import InputError
from xcadence._readers.base import TABLE_LAYOUT, Reader, ReadOptions, Samples
from xcadence._readers.files import read_records
from xcadence._readers.formats.channels import check_scale, even_stamps, g_per_unit
from xcadence._readers.formats.edf.header import BDF_SIGNATURE, EdfSignal, read_edf_header
from xcadence._readers.formats.edf.sensors import find_axes

#: The version, two fields of free text, and the start's date and time.
_EDF_START = re.compile(rb"0 {7}.{160}(?:[ \d]\d\D[ \d]\d\D..){2} *\d", re.DOTALL)
_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
#: In EDF+, the annotations of each record begin with its start, in seconds after the file's.
_ONSET = re.compile(rb"[-+]\d{1,9}(?:\.\d*)?(?=\x14)")


class EdfReader(Reader):
    """The acceleration among the signals of an ECG, sleep or EEG recorder."""

    name = "EDF"
    suffixes = (".edf", ".bdf")
    _unused_options = TABLE_LAYOUT

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell the header's first fields."""
        return head.startswith(BDF_SIGNATURE) or bool(_EDF_START.match(head))

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        with self.open() as stream:
            self._edf = edf = read_edf_header(stream)
            self._data_at = stream.tell()
        sensors = find_axes(edf.signals, options)
        self._axes = [signal for axes in sensors.values() for signal in axes]
        self._factors = [g_per_unit(signal.unit, options) for signal in self._axes]
        self._annotations = next((s for s in edf.signals if s.label in _ANNOTATION_LABELS), None)
        if len({signal.n_samples for signal in self._axes}) > 1:
            raise InputError(
                "Its signals of acceleration have different rates. Choose three that share one, "
                "with axis_columns."
            )
        if edf.record_seconds <= 0 or not (edf.is_continuous or self._annotations):
            raise InputError("Its records have no times. Copy or export the file again.")
        self._rate = self._axes[0].n_samples / edf.record_seconds
        self.describe(
            locations=list(sensors),
            nominal_rate=self._rate,
            has_clock=edf.start_ns is not None,
            utc_offset_seconds=edf.utc_offset_seconds,
        )
        check_scale(self, self._axes[0].unit, self._rate)

    def pieces(self) -> Iterator[Samples]:
        """Yield the samples of the whole records."""
        edf, n_samples = self._edf, self._axes[0].n_samples
        record = np.dtype((np.uint8, (edf.record_bytes,)))
        start_ns, n_done = edf.start_ns or 0, 0
        with self.open() as stream:
            stream.seek(self._data_at)
            for records in read_records(stream, record, edf.n_records, self.damage):
                n_rows = len(records) * n_samples
                if not edf.is_continuous:
                    within = even_stamps(start_ns, self._rate, 0, n_samples)
                    stamps = (self._onsets(records)[:, None] + within).ravel()
                else:
                    # The header has whole seconds, and leaves any fraction to the first record.
                    if not n_done and not np.isnat(onset := self._onsets(records[:1])[0]):
                        start_ns += int(onset.astype(np.int64))
                    stamps = even_stamps(start_ns, self._rate, n_done, n_done + n_rows)
                n_done += n_rows
                yield self.piece(stamps, self._values(records))
            if edf.n_records is not None and stream.read(1):
                self.damage.note(
                    "More follows the records that its header counts, and was left out."
                )

    def _onsets(self, records: NDArray[np.uint8]) -> NDArray[np.timedelta64]:
        """Return when each record starts, after the file's start; NaT where it does not say."""
        onsets = np.full(len(records), np.timedelta64("NaT", "ns"))
        if self._annotations:
            for row, text in enumerate(self._bytes_of(self._annotations, records)):
                if match := _ONSET.match(text.tobytes()):
                    onsets[row] = np.timedelta64(round(float(match[0]) * SECOND_NS), "ns")
        return onsets

    def _values(self, records: NDArray[np.uint8]) -> NDArray[np.float64]:
        """Return the acceleration in g, with shape ``(n, location, 3)``."""
        columns = []
        for signal, factor in zip(self._axes, self._factors, strict=True):
            digits = self._bytes_of(signal, records).reshape(-1, self._edf.sample_bytes)
            # The last byte is the highest, and has the sign.
            stored = digits[:, -1].view(np.int8).astype(np.int32)
            for byte in digits.T[-2::-1]:
                stored = stored << 8 | byte
            gain, offset = signal.gain_and_offset()
            with np.errstate(over="ignore", invalid="ignore"):
                columns.append((stored * gain + offset) * factor)
        return np.array(columns).T.reshape(len(columns[0]), -1, 3)

    def _bytes_of(self, signal: EdfSignal, records: NDArray[np.uint8]) -> NDArray[np.uint8]:
        stop = signal.first_byte + signal.n_samples * self._edf.sample_bytes
        return records[:, signal.first_byte : stop]
