"""The Empatica E4's ACC.csv: a row with the start, a row with the rate, and then counts."""

from pathlib import Path

from xcadence._readers.files import is_notes
from xcadence._readers.tables.bundle import Bundle, is_folder_or_zip
from xcadence._readers.tables.reader import TableReader
from xcadence._readers.tables.scale import UsualScale
from xcadence._readers.tables.table import Table

_ACCELERATION = "acc.csv"
#: Seconds since 1970, as the device or a spreadsheet writes them, or else a date and time.
_START = r"(\d{10}(?:[.,]\d*)?|\d[.,]\d+e\+0?9|\d{4}-\d\d-\d\d[ T][\d:.]+(?:Z|\+00:00)?)"
_RATE = r"(\d{1,3}(?:[.,]\d*)?(?:e\+\d+)?)"
#: Another recording beside ACC.csv has a name like one of these.
_OTHER_RECORDINGS = ("*.zip", "*acc*", "*.cwa", "*.gt3x", "*.bin", "*.avro")


class EmpaticaE4Reader(TableReader):
    """An E4 session: its zip, its unzipped folder, or the table of acceleration alone."""

    name = "Empatica E4"
    # Each of the first two lines says the same thing three times, once for each axis.
    signature = rf"^\W*{_START}\W+\1\W+\1\W*\n\W*{_RATE}\W+\2\W+\2\W*?$"
    title_ends_with_signature = True
    columns = ("x", "y", "z")
    start_pattern = rf"^\W*{_START}\W+\1\W"
    rate_pattern = rf"^\W*{_RATE}\W+\1\W+\1\W*\Z"
    is_utc = True
    usual_scale = UsualScale(1 / 64, keeps_gravity=True)

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell the table by its first two lines, and a session by that table."""
        if not is_folder_or_zip(path, head):
            return super().recognises(path, head)
        bundle = Bundle.of(path, _ACCELERATION)
        if bundle is None or (path.is_dir() and _holds_others(path, bundle)):
            return False
        return super().recognises(path, bundle.head(_ACCELERATION))

    def files(self) -> list[Path]:
        """List the one table that is read."""
        bundle = Bundle.of(self.path, _ACCELERATION) if self.path.is_dir() else None
        return [self.path] if bundle is None else bundle.files(_ACCELERATION)

    def _table(self) -> Table:
        bundle = Bundle.of(self.path, _ACCELERATION)
        return (
            super()._table() if bundle is None else self._text_table(bundle.members[_ACCELERATION])
        )


def _holds_others(folder: Path, bundle: Bundle) -> bool:
    """Tell a study's folder from a session's, so that its other recordings are not passed over."""
    for path in folder.iterdir():
        if path != bundle.paths[_ACCELERATION] and not is_notes(
            f"{path.name}{'/' * path.is_dir()}"
        ):
            name = Path(path.name.lower())
            if path.is_dir() or any(map(name.match, _OTHER_RECORDINGS)):
                return True
    return False
