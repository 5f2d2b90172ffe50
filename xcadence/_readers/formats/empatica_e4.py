"""The Empatica E4's ACC.csv: a row with the start, a row with the rate, and then counts."""

from pathlib import Path

from xcadence._readers.files import is_notes
from xcadence._readers.tables.bundle import Bundle, is_folder_or_zip
from xcadence._readers.tables.reader import TableReader
from xcadence._readers.tables.scale import UsualScale
from xcadence._readers.tables.table import Table

_ACCELERATION = "acc.csv"
#: Another recording beside ACC.csv has a name like one of these.
_OTHER_RECORDINGS = ("*.zip", "*acc*", "*.cwa", "*.gt3x", "*.bin", "*.avro")


class EmpaticaE4Reader(TableReader):
    """An E4 session: its zip, its unzipped folder, or the table of acceleration alone."""

    name = "Empatica E4"
    # Each of the first two lines says the same thing three times, once for each axis.
    signature = (
        r"\A(\d{9,10}(\.\d*)?|\d{4}-\d\d-\d\d[ T][\d:.]+(Z|\+00:00)?)([,;\t] *\1){2}\W*\n"
        r"([\d.]+)([,;\t] *\5){2}\W*$"
    )
    columns = ("x", "y", "z")
    n_title_lines = 2
    start_pattern = r"\A([^,;\t]+)"
    rate_pattern = r"\A.*\n([\d.]+)"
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
