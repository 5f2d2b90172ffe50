"""CSV from the GENEActiv software: 100 header lines, then time, x, y, z, light, button and heat."""

import re
from dataclasses import replace

from xcadence._model.errors import InputError
from xcadence._readers.base import Header
from xcadence._readers.formats.fields import to_location, to_utc_offset
from xcadence._readers.formats.geneactiv.binary import true_rate
from xcadence._readers.tables.axes import SensorColumns
from xcadence._readers.tables.reader import TableReader
from xcadence._readers.tables.scale import UsualScale
from xcadence._readers.tables.table import Table
from xcadence._readers.tables.text import plain


class GeneactivCsvReader(TableReader):
    """A GENEActiv recording, already calibrated."""

    name = "GENEActiv CSV"
    # The .bin file has the same line, but below one that says "Device Identity".
    signature = r"\A(?!.*Device Identity)(.*\n){0,4}\W*Device Type\W+GENEActiv"
    has_bare_decimal_commas = True
    usual_scale = UsualScale(1.0, keeps_gravity=True)
    rate_pattern = r"Measurement Frequency\W+(\d+(?:[.,]\d+)?)"

    def _sensors(self, table: Table) -> list[SensorColumns]:
        if len(table.names) < 4:
            raise InputError("The rows lack a time, x, y or z. Export the .bin file again.")
        return [SensorColumns(to_location(_field(table, "Device Location Code")), (1, 2, 3))]

    def _header(self) -> Header:
        header = super()._header()
        return replace(
            header,
            nominal_rate=header.nominal_rate and true_rate(header.nominal_rate),
            utc_offset_seconds=to_utc_offset(_field(self.contents.table, "Time Zone")),
            is_offset_certain=False,
        )


def _field(table: Table, key: str) -> str:
    match = re.search(rf'^\W*{key}[ ",;\t|]+([^",;\t|\n]*)', "\n".join(table.title), re.I | re.M)
    return plain(match[1]) if match else ""
