"""CSV from Axivity's OMGUI and cwa-convert: no header; time, x, y, z and perhaps a gyroscope."""

from xcadence._readers.tables.reader import TableReader
from xcadence._readers.tables.scale import GRAVITY_RANGES, UsualScale
from xcadence._readers.tables.table import Table

# The converter's two ways to write a date. With its other choices, a file is just a table.
_STAMP = r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d[.,]\d{3}|[12]\d{9}[.,]\d{4}"
#: A separator and a number. A comma can mark the decimals unless it is the separator.
_VALUE = r'(?>[" ]*[;\t|][" ]*[-+]?[\d.,]+|[", ]+[-+]?[\d.]+)(e[-+]?\d+)?'
#: Exported raw counts are 256 to the g on an AX3, and 2048 to 16384 on an AX6.
_COUNT_RANGES = {(0.75 * n, 1.4 * n): 1 / n for n in (256, 2048, 4096, 8192, 16384)}


class OmguiReader(TableReader):
    """An Axivity recording, on the device's clock and at its true rate."""

    name = "OMGUI CSV"
    # The first line is the stamp and three, six or nine numbers.
    signature = rf'\A[" ]*({_STAMP})(({_VALUE}){{3}}){{1,3}}[",;\t| ]*$'
    # Stamps are interpolated between those of the blocks, which wobble round a steady oscillator.
    stamp_error_seconds = 0.015

    def _usual_scale(self, table: Table) -> UsualScale:
        # With four columns it could be anyone's table, so its unit is not taken for granted.
        is_certain = len(table.names) >= 7
        ranges = GRAVITY_RANGES | _COUNT_RANGES
        return UsualScale(1.0 if is_certain else None, keeps_gravity=is_certain, ranges=ranges)
