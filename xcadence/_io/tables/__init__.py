"""Readers of tables: the vendors' CSV exports, and any other delimited text or Parquet."""

from pathlib import Path

from xcadence._io.tables.actilife import ActiLifeReader
from xcadence._io.tables.activpal import ActivpalReader
from xcadence._io.tables.beiwe import BeiweReader
from xcadence._io.tables.geneactiv import GeneactivCsvReader
from xcadence._io.tables.generic import GenericReader
from xcadence._io.tables.omgui import OmguiReader
from xcadence._io.tables.phyphox import PhyphoxReader
from xcadence._io.tables.reader import TableReader
from xcadence._io.tables.sensor_logger import SensorLoggerReader

#: In the order in which they are tried; the last takes any table.
READERS: tuple[type[TableReader], ...] = (
    ActiLifeReader,
    GeneactivCsvReader,
    PhyphoxReader,
    SensorLoggerReader,
    BeiweReader,
    ActivpalReader,
    OmguiReader,
    GenericReader,
)


def is_recording_folder(path: Path) -> bool:
    """Tell a folder that is one recording: Beiwe's hourly files, or an unzipped phone export."""
    return path.is_dir() and any(reader.recognises(path, b"") for reader in READERS)
