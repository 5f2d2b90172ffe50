"""Lets xcadence read the log that a WitMotion sensor writes to its memory card."""

import numpy as np

import xcadence as xc

MARKER = b"\x55\x61"
RECORD = np.dtype(
    [
        ("marker", "S2"),
        ("acceleration", "<i2", 3),
        ("rotation_and_angles", "<i2", 6),
        ("clock", "u1", 6),
        ("millisecond", "<u2"),
    ]
)
COUNTS_PER_G = 2048


class WitMotionReader(xc.Reader):
    """Records of 28 bytes, each with its own stamp."""

    name = "WitMotion log"
    suffixes = (".txt",)

    @staticmethod
    def recognises(path, head):
        """Tell the marker at the start of each of the first records."""
        return all(head.startswith(MARKER, k * RECORD.itemsize) for k in range(3))

    def pieces(self):
        """Yield the sound records, about a megabyte at a time."""
        with self.open() as file:
            while data := file.read(40_000 * RECORD.itemsize):
                n_records, n_spare_bytes = divmod(len(data), RECORD.itemsize)
                if n_spare_bytes:
                    self.damage.note("The last record is cut short, and was left out.")
                records = np.frombuffer(data, RECORD, n_records)
                sound = records[records["marker"] == MARKER]
                self.damage.add("Damaged records were left out", n_records - len(sound))
                yield self.piece(stamps(sound), sound["acceleration"] / COUNTS_PER_G)


def stamps(records):
    """Return the time of each record. xcadence drops any that is out of order or far away."""
    year, month, day, hour, minute, second = records["clock"].astype(int).T
    months = np.datetime64("2000-01") + (12 * year + month - 1).astype("timedelta64[M]")
    seconds = (((day - 1) * 24 + hour) * 60 + minute) * 60 + second
    return months + (1000 * seconds + records["millisecond"]).astype("timedelta64[ms]")
