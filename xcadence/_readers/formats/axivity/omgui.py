"""CSV from Axivity's OMGUI and cwa-convert: no header; time, x, y, z and perhaps a gyroscope."""

import re
from dataclasses import replace
from pathlib import Path

from xcadence._readers.base import Header
from xcadence._readers.tables.axes import axis_columns
from xcadence._readers.tables.cells import CellKind, kind_of
from xcadence._readers.tables.columns import find_sensors, find_timing
from xcadence._readers.tables.layout import SEPARATORS, split_line
from xcadence._readers.tables.reader import TableContents, TableReader, measured_contents, open_text
from xcadence._readers.tables.scale import GRAVITY_RANGES
from xcadence._readers.tables.text import head_lines

# The converter's two ways to write a date. With its other choices, a file is just a table.
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d[.,]\d{3}|[12]\d{9}[.,]\d{4}")
#: Stamps are interpolated between those of the blocks, which wobble round a steady oscillator.
_STAMP_ERROR_SECONDS = 0.015
#: Exported raw counts are 256 to the g on an AX3, and 2048 to 16384 on an AX6.
COUNT_RANGES = {(0.75 * n, 1.4 * n): 1 / n for n in (256, 2048, 4096, 8192, 16384)}


class OmguiReader(TableReader):
    """An Axivity recording, on the device's clock and at its true rate."""

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell a first line that is the converter's stamp and three, six or nine numbers."""
        rows = [split_line(head_lines(head, 1)[0], separator) for separator in SEPARATORS]
        return any(
            len(row := [cell for cell in cells if cell]) in (4, 7, 10)
            and _STAMP.fullmatch(row[0])
            and all(kind_of(cell) is CellKind.NUMBER for cell in row[1:])
            for cells in rows
        )

    def _open(self) -> tuple[TableContents, Header]:
        table = open_text(self.path, self.options)
        sensors = find_sensors(table, self.options)
        contents = measured_contents(
            table,
            find_timing(table, axis_columns(sensors), self.options),
            sensors,
            self.options,
            ranges=GRAVITY_RANGES | COUNT_RANGES,
            # With four columns it could be anyone's table, so its unit is not taken for granted.
            usual_factor=1.0 if len(table.names) >= 7 else None,
        )
        header = contents.header("OMGUI CSV")
        return contents, replace(header, stamp_error_seconds=_STAMP_ERROR_SECONDS)
