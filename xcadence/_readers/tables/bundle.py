"""The tables of an export, alike whether they are in a zip, a folder or a workbook."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from xcadence._model.errors import InputError
from xcadence._readers.damage import Damage
from xcadence._readers.files import Opener, members, open_binary, strip_packing
from xcadence._readers.tables.names import name_key
from xcadence._readers.tables.small_table import SmallTable
from xcadence._readers.tables.text import head_lines

_HEAD_BYTES = 4096


@dataclass(frozen=True)
class Bundle:
    """CSV files by their lower-case path within the export, less the suffixes of their packing."""

    members: dict[str, Opener]
    #: The files on disk, by the same keys. A zip has none.
    paths: dict[str, Path]

    @classmethod
    def of(cls, path: Path, marker: str) -> "Bundle | None":
        """Open a zip or a folder that has the file ``marker``, or give None."""
        found = members(path)
        if path.is_dir() and (path / marker).is_file():
            found[marker] = partial(open_binary, path / marker)
        names = {strip_packing(name).lower(): name for name in found}
        # An export that was unzipped and zipped again has gained a folder round it.
        roots = [key.removesuffix(marker) for key in names if f"/{key}".endswith(f"/{marker}")]
        if len(roots) != 1:
            return None
        inside = {
            key.removeprefix(roots[0]): name
            for key, name in names.items()
            if key.startswith(roots[0]) and key.endswith(".csv")
        }
        paths = {key: path / name for key, name in inside.items()} if path.is_dir() else {}
        return cls({key: found[name] for key, name in inside.items()}, paths)

    def head(self, name: str) -> bytes:
        """Give the beginning of a member; nothing if it is absent."""
        if name not in self.members:
            return b""
        with self.members[name](Damage()) as stream:
            return stream.read(_HEAD_BYTES)

    def has_rows(self, name: str) -> bool:
        """Tell a member that holds more than a header. Sensors that were off leave empty ones."""
        return sum(map(bool, head_lines(self.head(name), 3))) > 1

    def records(self, name: str, needed: Collection[str]) -> list[dict[str, str]]:
        """Read a member that describes the export; nothing unless it has the ``needed`` keys."""
        if name not in self.members:
            return []
        table = SmallTable(self.members[name], None, None)
        try:
            heading = table.heading(needed)
            keys = [] if heading is None else [name_key(name) for name in heading.names]
            if heading is None or not set(needed) <= set(keys):
                return []
            rows = table.rows(heading).to_numpy()
        except InputError:
            return []
        return [dict(zip(keys, row, strict=True)) for row in rows]

    def files(self, *names: str) -> list[Path]:
        """Give the files on disk of those of these members that there are."""
        return [self.paths[name] for name in sorted(set(names)) if name in self.paths]


def is_folder_or_zip(path: Path, head: bytes) -> bool:
    """Tell what may be an export of several tables from a lone table."""
    return head.startswith(b"PK") or (not head and path.is_dir())
