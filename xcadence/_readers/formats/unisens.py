"""Unisens, the format of movisens: a folder with a file for each signal, and a description."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from xcadence._model.errors import InputError
from xcadence._readers.base import TABLE_LAYOUT, NotARecordingError, Reader, ReadOptions, Samples
from xcadence._readers.files import members, read_records, read_whole, strip_packing
from xcadence._readers.formats.channels import check_scale, even_stamps, g_per_unit, parse_start
from xcadence._readers.formats.fields import to_location
from xcadence._readers.tables.text import text_blocks
from xcadence._readers.zips import ZIP_SIGNATURE

_DESCRIPTION = "unisens.xml"
#: A description lists a few dozen signals, in some kilobytes.
_MAX_DESCRIPTION_BYTES = 10**7
_DATA_TYPES = {
    **{f"{sign}int{8 * n}": f"{sign or 'i'}{n}" for sign in ("", "u") for n in (1, 2, 4)},
    **{"float": "f4", "double": "f8"},
}
_BYTE_ORDER = "endianess"  # codespell:ignore (The standard spells it so.)
_REMEDY = "Copy the recording's folder again."


class UnisensReader(Reader):
    """A movisens recording: its folder, a zip of it, or its description or acceleration file."""

    name = "movisens Unisens"
    _unused_options = (*TABLE_LAYOUT, "axis_columns")

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell a recording by its description."""
        if path.is_dir():
            return (path / _DESCRIPTION).is_file()
        if head.startswith(ZIP_SIGNATURE):
            return sum(_last_part(name) == _DESCRIPTION for name in members(path)) == 1
        is_member = path.name == _DESCRIPTION or path.name.lower().startswith("acc.")
        return is_member and path.with_name(_DESCRIPTION).is_file()

    def __init__(self, path: Path, options: ReadOptions) -> None:
        is_whole = path.is_dir() or members(path)
        super().__init__(path if is_whole else path.absolute().parent, options)
        self._members = members(self.path)
        self._names = {strip_packing(_last_part(name)): name for name in self._members}
        try:
            text = read_whole(self._members[self._names[_DESCRIPTION]], _MAX_DESCRIPTION_BYTES)
            root = ElementTree.fromstring(text)
        except (ElementTree.ParseError, LookupError, ValueError) as error:
            raise InputError(f"Its {_DESCRIPTION} cannot be read ({error}). {_REMEDY}") from None
        self._entry = entry = self._acceleration_entry(root)
        self._data_name = entry.get("id", "").lower()
        if self._data_name not in self._names:
            raise InputError(f"Its file of acceleration, {entry.get('id')}, is missing. {_REMEDY}")
        unit = entry.get("unit", "")
        self._rate = _number(entry, "sampleRate", None)
        self._baseline = _number(entry, "baseline", 0)
        # The user's counts are the stored integers, whatever the description makes of them.
        step = _number(entry, "lsbValue", 1) if options.counts_per_g is None else 1
        self._g_per_count = step * g_per_unit(unit, options)
        self._start_ns, offset = parse_start(root.get("timestampStart", ""))
        worn_at = root.find(".//{*}customAttribute[@key='sensorLocation']")
        self.describe(
            locations=["" if worn_at is None else to_location(worn_at.get("value", ""))],
            nominal_rate=self._rate,
            has_clock=self._start_ns is not None,
            utc_offset_seconds=offset,
        )
        check_scale(self, unit, self._rate)

    def files(self) -> list[Path]:
        """List the description and the acceleration. Analysis software adds files beside them."""
        if not self.path.is_dir():
            return [self.path]
        return [self.path / self._names[name] for name in (_DESCRIPTION, self._data_name)]

    def pieces(self) -> Iterator[Samples]:
        """Yield the samples."""
        n_done = 0
        with self._members[self._names[self._data_name]](self.damage) as stream:
            for counts in self._rows(stream):
                stamps = even_stamps(self._start_ns or 0, self._rate, n_done, n_done + len(counts))
                n_done += len(counts)
                with np.errstate(over="ignore", invalid="ignore"):
                    values = (counts - self._baseline) * self._g_per_count
                yield self.piece(stamps, values)

    def _acceleration_entry(self, root: ElementTree.Element) -> ElementTree.Element:
        entries = [
            entry
            for entry in root.iterfind(".//{*}signalEntry")
            if "acc" in (entry.get("contentClass", "").lower(), entry.get("id", "").lower()[:3])
            and len(entry.findall("{*}channel")) == 3
        ]
        if not entries:
            raise NotARecordingError(
                f"Its {_DESCRIPTION} lists no signal of acceleration with three channels. Record "
                "raw acceleration, and not only the values that are derived from it."
            )
        entries.sort(key=lambda entry: not entry.get("id", "").lower().startswith("acc."))
        for other in entries[1:]:
            self.damage.add("Further signals of acceleration were not read", 1, other.get("id", ""))
        return entries[0]

    def _rows(self, stream: BinaryIO) -> Iterator[NDArray[Any]]:
        """Yield the stored values, with shape ``(n, 3)``."""
        if (text := self._entry.find("{*}csvFileFormat")) is not None:
            separator = text.get("separator", ";").replace("\\t", "\t").encode()
            decimal = text.get("decimalSeparator", ".").encode()
            for block in text_blocks(stream):
                # Both marks are made the usual ones, in an order that cannot confuse them.
                yield self._text_rows(block.replace(separator, b";").replace(decimal, b"."))
            return
        binary = self._entry.find("{*}binFileFormat")
        kind = _DATA_TYPES.get(self._entry.get("dataType", "").lower())
        if binary is None or kind is None:
            raise InputError(
                "Its acceleration is stored neither as binary numbers of a known type nor as CSV. "
                "Convert it to one of them."
            )
        order = ">" if binary.get(_BYTE_ORDER, "").upper() == "BIG" else "<"
        yield from read_records(stream, np.dtype((order + kind, 3)), None, self.damage)

    def _text_rows(self, block: bytes) -> NDArray[np.float64]:
        """Parse whole lines. A bad one reads as missing, so that later ones keep their times."""
        with suppress(pa.ArrowInvalid):
            table = csv.read_csv(
                pa.py_buffer(block),
                csv.ReadOptions(column_names=list("xyz"), use_threads=False),
                csv.ParseOptions(delimiter=";", quote_char=False),
                csv.ConvertOptions(column_types=dict.fromkeys("xyz", pa.float64())),
            )
            return np.column_stack([column.to_numpy() for column in table.columns])
        lines = [line for line in block.split(b"\n") if line]
        rows = np.full((len(lines), 3), np.nan)
        for row, line in zip(rows, lines, strict=True):
            try:
                x, y, z = map(float, line.rstrip(b"; ").split(b";"))
                row[:] = x, y, z
            except ValueError:
                self.damage.add("Lines that are not three numbers were read as missing")
        return rows


def _last_part(name: str) -> str:
    return name.rpartition("/")[2].lower()


def _number(entry: ElementTree.Element, key: str, default: float | None) -> float:
    try:
        number = float(entry.get(key, str(default)).replace(",", "."))
    except ValueError:
        number = np.nan
    if not np.isfinite(number):
        raise InputError(f"Its {_DESCRIPTION} has no number for {key}. {_REMEDY}")
    return number
