"""CSV from the GENEActiv software: 100 header lines, then time, x, y, z, light, button and heat."""

import re
from dataclasses import replace
from pathlib import Path

from xcadence._model.errors import InputError
from xcadence._readers.base import Header
from xcadence._readers.formats.fields import to_location, to_number, to_utc_offset
from xcadence._readers.formats.geneactiv.binary import true_rate
from xcadence._readers.tables.axes import SensorColumns
from xcadence._readers.tables.delimited import with_decimal_points
from xcadence._readers.tables.names import name_key
from xcadence._readers.tables.reader import TableContents, TableReader, measured_contents, open_text
from xcadence._readers.tables.text import head_lines, plain
from xcadence._readers.tables.timing import Stamped

_FIRST_LINE = re.compile(r"\W*Device Type\W+GENEActiv", re.I)


class GeneactivCsvReader(TableReader):
    """A GENEActiv recording, already calibrated."""

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell the first line of the header."""
        lines = head_lines(head, 5)
        return "Device Identity" not in lines[0] and any(map(_FIRST_LINE.match, lines))

    def _open(self) -> tuple[TableContents, Header]:
        table = open_text(self.path, self.options, with_decimal_points)
        if len(table.names) < 4:
            raise InputError("The rows lack a time, x, y or z. Export the .bin file again.")
        # A decimal comma can split the frequency in two.
        fields = {
            name_key(row[0]): plain(".".join(row[1:])).strip(".") for row in table.preamble if row
        }
        timing = Stamped.found(table, (0,), self.options)
        sensor = SensorColumns(to_location(fields.get("device_location_code", "")), (1, 2, 3))
        contents = measured_contents(table, timing, [sensor], self.options, usual_factor=1.0)
        rate = to_number(fields.get("measurement_frequency"))
        return contents, replace(
            contents.header("GENEActiv CSV"),
            nominal_rate=true_rate(rate) if rate else None,
            utc_offset_seconds=to_utc_offset(fields.get("time_zone")),
            is_offset_certain=False,
        )
