"""The vendors' tables that need no code: each states only what its files leave unsaid."""

from typing import ClassVar

from xcadence._model.units import to_g_factor
from xcadence._readers.tables.reader import TableReader
from xcadence._readers.tables.scale import UsualScale

_IN_M_S2 = UsualScale(to_g_factor("m/s2"))


class MovellaDotReader(TableReader):
    """Movella DOT, once Xsens DOT. Its clock counts microseconds, and wraps every 72 minutes."""

    name = "Movella DOT"
    signature = r"^\W*OutputRate:|^\W*(PacketCounter[,; ]+)?SampleTimeFine[,;]"
    usual_scale = _IN_M_S2
    # A table of MT Manager that was saved again with commas looks the same, but for its ticks.
    tick_columns: ClassVar = {"sampletimefine": (100_000, 1000)}
    start_pattern = r"StartTime:\W*(\d[^,;\t\n]*)"


class XsensReader(TableReader):
    """Text from Xsens MT Manager. Its clock ticks at 10 kHz, but the column is often empty."""

    name = "Xsens"
    suffixes = (".txt",)
    signature = r"^(?=Counter\t|.*\b(Packet ?Counter|Sample ?Time ?Fine)\b).*\b(Free)?Acc[_ ][XE]\b"
    usual_scale = _IN_M_S2
    tick_columns = MovellaDotReader.tick_columns
    # The title words its rate in many ways, and has no other frequency.
    rate_pattern = r"(?:(?:rate|freq[a-z]*)(?: \(hz\))?\W{0,3}|(?=[\d.,]+ ?hz))(\d+(?:[.,]\d+)?)"


class XimuReader(TableReader):
    """x-io's x-IMU. Its first column also counts other packets, so the rate must be given."""

    name = "x-IMU"
    signature = r"\A\W*Packet number\W.*Accelerometer X \(g\)"


class MetaWearReader(TableReader):
    """MbientLab's MetaWear and MetaMotion: Unix time, local time, and axes in g."""

    name = "MetaWear"
    signature = r"\A\W*epoch? \(ms\)\W+time(stamp)? \(.*x-axis \(g\)"


class GcdcReader(TableReader):
    """Gulf Coast Data Concepts' loggers. The scale of their counts depends on model and gain."""

    name = "GCDC"
    signature = r"^\W*Title\W+http://www\.gcdataconcepts\.com"
    usual_scale = UsualScale(ranges={}, counts_per_g=(1024, 2048, 4096, 6554, 13108, 16384))
    start_pattern = r"Start_time\W+(\d[-\d]+\W+[\d:.]+)"
    starts_at_first_row = False


class WisdmReader(TableReader):
    """The raw files of the WISDM data sets, which have no header."""

    name = "WISDM"
    suffixes = (".txt",)
    signature = r"\A\d+,[a-z]+,\d+(,-?[\d.e-]+){3},?;"
    columns = ("subject", "activity", "time", "x", "y", "z")
    # Nanoseconds since a phone was switched on can look like a date in microseconds.
    tick_columns: ClassVar = {"time": (1,)}
