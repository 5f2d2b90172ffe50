"""The formats that are tables, in the order in which they are tried."""

from xcadence._readers.base import Reader
from xcadence._readers.formats import vendor_tables
from xcadence._readers.formats.actigraph.actilife import ActiLifeReader
from xcadence._readers.formats.activpal import ActivpalReader
from xcadence._readers.formats.axivity.omgui import OmguiReader
from xcadence._readers.formats.beiwe import BeiweReader
from xcadence._readers.formats.empatica_e4 import EmpaticaE4Reader
from xcadence._readers.formats.geneactiv.export import GeneactivCsvReader
from xcadence._readers.formats.generic import GenericReader
from xcadence._readers.formats.phyphox import PhyphoxReader
from xcadence._readers.formats.physics_toolbox import PhysicsToolboxReader
from xcadence._readers.formats.sensor_logger import SensorLoggerReader

#: The last one takes any table.
TABLE_READERS: tuple[type[Reader], ...] = (
    ActiLifeReader,
    GeneactivCsvReader,
    EmpaticaE4Reader,
    PhyphoxReader,
    SensorLoggerReader,
    BeiweReader,
    vendor_tables.MovellaDotReader,
    vendor_tables.XsensReader,
    vendor_tables.XimuReader,
    vendor_tables.MetaWearReader,
    vendor_tables.GcdcReader,
    vendor_tables.WisdmReader,
    PhysicsToolboxReader,
    ActivpalReader,
    OmguiReader,
    GenericReader,
)
