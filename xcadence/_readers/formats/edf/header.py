"""The header of an EDF or BDF file, without its fields about the patient."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO

from xcadence._model.errors import InputError
from xcadence._readers.formats.fields import to_ns, to_utc_offset

BDF_SIGNATURE = b"\xffBIOSEMI"
#: The fixed part of the header has this size, and so has each signal's share of the rest.
BLOCK_BYTES = 256

_FIELD_BYTES = {
    **{"version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8, "header_bytes": 8},
    **{"variant": 44, "n_records": 8, "record_seconds": 8, "n_signals": 4},
}
_SIGNAL_FIELD_BYTES = {
    **{"label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8},
    **{"digital_min": 8, "digital_max": 8, "filters": 80, "n_samples": 8, "reserved": 32},
}
#: The standard advises 61,440 bytes. Some programs write a whole recording as one record.
_MAX_RECORD_BYTES = 1 << 28
#: Years have two digits, and begin with this one. Its first day stands for a date that was erased.
_FIRST_YEAR = 1985


@dataclass(frozen=True)
class EdfSignal:
    """One signal: where it lies in each record, and the fields that give its scale."""

    label: str
    unit: str
    first_byte: int
    n_samples: int
    ranges: tuple[str, str, str, str]

    def gain_and_offset(self) -> tuple[float, float]:
        """Return the map from stored integers to values in the signal's unit."""
        low, high, digital_low, digital_high = (_number(text, "range") for text in self.ranges)
        if low == high or digital_low == digital_high:
            raise _damaged(f"range of {self.label!r}")
        gain = (high - low) / (digital_high - digital_low)
        return gain, low - gain * digital_low


@dataclass(frozen=True)
class EdfHeader:
    """What is needed to find, scale and time the samples."""

    sample_bytes: int
    signals: tuple[EdfSignal, ...]
    record_bytes: int
    record_seconds: float
    #: ``None`` if the recorder stopped before it could fill this in.
    n_records: int | None
    is_continuous: bool
    start_ns: int | None
    utc_offset_seconds: int | None


def read_edf_header(stream: BinaryIO) -> EdfHeader:
    """Read the header, and leave the stream at the first record."""
    block = stream.read(BLOCK_BYTES)
    [fields] = _split(block, _FIELD_BYTES, 1)
    sample_bytes = 3 if block.startswith(BDF_SIGNATURE) else 2
    n_signals = int(_number(fields["n_signals"], "number of signals"))
    if not 0 < n_signals < 10_000:
        raise _damaged("number of signals")
    signals, record_bytes = [], 0
    for each in _split(stream.read(n_signals * BLOCK_BYTES), _SIGNAL_FIELD_BYTES, n_signals):
        n_samples = int(_number(each["n_samples"], "size of a record"))
        if not 0 <= n_samples * sample_bytes <= _MAX_RECORD_BYTES - record_bytes:
            raise _damaged("size of a record")
        ranges = (
            each["physical_min"],
            each["physical_max"],
            each["digital_min"],
            each["digital_max"],
        )
        signals.append(EdfSignal(each["label"], each["unit"], record_bytes, n_samples, ranges))
        record_bytes += n_samples * sample_bytes
    n_records = int(_number(fields["n_records"], "number of records"))
    # Bittium's Faros puts its offset among its other notes on the recording.
    zone = re.search(r"TZ=([-+]\d\d:?\d\d)", fields["recording"])
    return EdfHeader(
        sample_bytes=sample_bytes,
        signals=tuple(signals),
        record_bytes=record_bytes,
        record_seconds=_number(fields["record_seconds"], "duration of a record"),
        n_records=n_records if n_records > 0 else None,
        is_continuous=not fields["variant"].startswith(("EDF+D", "BDF+D")),
        start_ns=_start_ns(fields),
        utc_offset_seconds=to_utc_offset(zone[1]) if zone else None,
    )


def _split(block: bytes, widths: dict[str, int], count: int) -> list[dict[str, str]]:
    """Cut a block into ``count`` entries. Each field comes for all of them before the next does."""
    if len(block) < count * BLOCK_BYTES:
        raise InputError("The file is cut short within its EDF header. Copy it again.")
    entries: list[dict[str, str]] = [{} for _ in range(count)]
    position = 0
    for name, width in widths.items():
        for entry in entries:
            # The standard allows only ASCII, but m/s² is met in both UTF-8 and Latin-1.
            text = block[position : position + width].replace(b"\xc2", b"").decode("latin-1")
            entry[name], position = text.strip(" \0"), position + width
    return entries


def _start_ns(fields: dict[str, str]) -> int | None:
    try:
        numbers = re.findall(r"\d+", f"{fields['date']} {fields['time']}")
        day, month, year, hour, minute, second = map(int, numbers)
        year = _FIRST_YEAR + (year - _FIRST_YEAR) % 100
        if (year, month, day) == (_FIRST_YEAR, 1, 1):
            return None
        return to_ns(datetime(year, month, day, hour, minute, second))
    except (ValueError, OverflowError):
        return None


def _number(text: str, what: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        raise _damaged(what) from None
    if not math.isfinite(number):
        raise _damaged(what)
    return number


def _damaged(what: str) -> InputError:
    return InputError(f"The EDF header has no usable {what}. Copy or export the file again.")
