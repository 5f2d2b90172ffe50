"""Tables of the Physics Toolbox app: g-force in g, or ax, ay and az in m/s² without gravity."""

import re
from dataclasses import replace

from xcadence._model.units import to_g_factor
from xcadence._readers.base import Header
from xcadence._readers.tables.cells import first_filled
from xcadence._readers.tables.names import first_named
from xcadence._readers.tables.reader import TableReader
from xcadence._readers.tables.scale import UsualScale
from xcadence._readers.tables.table import Table

_LINEAR = r"\W+".join(rf"a{axis}( \(m/s\^?[2²]\))?" for axis in "xyz")


class PhysicsToolboxReader(TableReader):
    """A phone's recording, stamped with elapsed seconds or with the time on the wall."""

    name = "Physics Toolbox"
    signature = rf"^\W*time\W+(.*\bgFx\W+gFy\W+gFz|{_LINEAR}\W*($|atotal|aT\b|wx\W))"

    def _usual_scale(self, table: Table) -> UsualScale:
        if first_named(table.names, ["g_fx"]) is not None:
            return UsualScale(1.0, keeps_gravity=True)
        return UsualScale(to_g_factor("m/s2"), lacks_gravity=_has_own_marks(table))

    def _header(self) -> Header:
        # Anyone may call their columns time, ax, ay and az. With gravity, they are not the app's.
        is_other = self.contents.scales[0].has_gravity and not _has_own_marks(self.contents.table)
        return replace(super()._header(), format="CSV" if is_other else self.name)


def _has_own_marks(table: Table) -> bool:
    """Tell the app's further columns, or the four decimals that it gives a time of day."""
    stamps = first_filled(table.sample[0], 5)
    has_own_stamps = any(re.search(r":\d\d?[.,]\d{4}$", stamp) for stamp in stamps)
    return has_own_stamps or first_named(table.names, ["g_fx", "atotal", "a_t", "wx"]) is not None
