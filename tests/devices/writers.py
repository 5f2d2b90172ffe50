"""Device files written from the formats' descriptions. They share no code with the readers.

Counts have shape ``(n, 3)``, in the order x, y, z, and times are seconds since 1970.
"""

import json
import struct
import zipfile
from datetime import UTC, datetime

import numpy as np

START = 1_717_146_000
START_TIME = np.datetime64("2024-05-31T09:00", "ns")


def random_counts(n, seed=0, limit=500):
    return np.random.default_rng(seed).integers(-limit, limit, (n, 3))


def walk_g(seconds, cadence=1.8):
    """A plain walk at given times, with shape ``(n, 3)``."""
    phase = np.pi * cadence * np.asarray(seconds)
    return np.c_[0.1 * np.sin(phase), 0.2 * np.cos(2 * phase), 1 + 0.4 * np.sin(2 * phase)]


def pack_12_bit(values):
    bits = np.unpackbits(np.ravel(values).astype(">i2").view(np.uint8)).reshape(-1, 16)
    return np.packbits(bits[:, 4:]).tobytes()


# ActiGraph


def record(kind, stamp, payload):
    body = struct.pack("<BBIH", 0x1E, kind, stamp, len(payload)) + payload
    return body + bytes([0xFF ^ np.bitwise_xor.reduce(np.frombuffer(body, np.uint8))])


def activity(counts, rate, start=START, kind=26):
    """A record for each second."""
    encode = {
        0: lambda second: pack_12_bit(second[:, [1, 0, 2]]),
        26: lambda second: second.astype("<i2").tobytes(),
        27: pack_12_bit,
    }[kind]
    firsts = range(0, len(counts), rate)
    return [record(kind, start + k // rate, encode(counts[k : k + rate])) for k in firsts]


def falls_asleep(stamp):
    return record(3, stamp, b"\x08")


def wakes(stamp):
    return record(3, stamp, b"\x09")


def usb(stamp, kind=26):
    return record(kind, stamp, b"\x5a")


def battery(stamp):
    return record(2, stamp, b"\x10\x10")


def parameters(values, stamp=START):
    payload = b"".join(struct.pack("<HHi", *key, value) for key, value in values.items())
    return record(21, stamp, payload)


def ticks(seconds):
    return 621_355_968_000_000_000 + seconds * 10**7


def write_gt3x(
    path, parts, *, rate=30, info=None, calibration=None, member="log.bin", is_deflated=False
):
    """Write an archive. In ``info``, a value of ``None`` removes a line."""
    lines = {
        "Serial Number": "TAS1E00000001",
        "Firmware": "1.7.2",
        "Sample Rate": rate,
        "Start Date": ticks(START),
        "TimeZone": "01:00:00",
        "Acceleration Scale": "256.0",
    } | (info or {})
    text = "".join(f"{key}: {value}\r\n" for key, value in lines.items() if value is not None)
    method = zipfile.ZIP_DEFLATED if is_deflated else zipfile.ZIP_STORED
    with zipfile.ZipFile(path, "w", method) as archive:
        with archive.open(member, "w") as stream:
            stream.writelines(parts)
        archive.writestr("info.txt", text)
        if calibration is not None:
            archive.writestr("calibration.json", json.dumps(calibration))
    return path


# Axivity

CAPACITY = {0x30: 120, 0x32: 80, 0x62: 40, 0x92: 26}


def pack_time(seconds):
    time = np.asarray(seconds).astype("datetime64[s]")
    months = time.astype("datetime64[M]").astype(int) - 360
    day = (time.astype("datetime64[D]") - time.astype("datetime64[M]")).astype(int) + 1
    hour, rest = np.divmod(time.astype(int) % 86_400, 3600)
    date = months // 12 << 26 | months % 12 + 1 << 22 | day << 17
    return date | hour << 12 | rest // 60 << 6 | rest % 60


def cwa_header(*, rate=100, configured=START - 600, metadata=""):
    header = bytearray(b"MD\xfc\x03".ljust(1024, b"\0"))
    struct.pack_into("<II", header, 13, 0, 0xFFFFFFFF)
    struct.pack_into("<BIBh", header, 36, _rate_code(rate), int(pack_time(configured)), 44, -1)
    header[64:512] = metadata.encode().ljust(448)
    return bytes(header)


def _rate_code(rate):
    return 0x40 | 15 - round(np.log2(3200 / rate))


def cwa_blocks(
    counts,
    *,
    rate=100,
    true_rate=None,
    start=START,
    layout=0x30,
    has_fraction=True,
    scale_code=0,
    sequence=0,
    capacity=None,
):
    """Blocks of shape ``(n, 512)``. Sample ``k`` was taken at ``start + k / true_rate``."""
    true_rate, capacity = true_rate or rate, capacity or CAPACITY[layout]
    firsts = np.arange(0, len(counts), capacity)
    whole, part = divmod(start, 1)
    if has_fraction:
        seconds, fraction = np.divmod(part + (firsts + capacity // 2) / true_rate, 1)
        code = np.floor(fraction * 32768).astype(int)
        stamped, code = capacity // 2 - np.floor(code / 32768 * rate), code | 0x8000
    else:
        seconds, code = np.floor(part + (firsts + capacity) / true_rate), 0
        stamped = np.rint((seconds - part) * true_rate) - firsts
    padded = np.zeros((len(firsts) * capacity, 3), int)
    padded[: len(counts)] = counts

    blocks = np.zeros((len(firsts), 512), np.uint8)
    for offset, dtype, value in (
        (0, "<u4", int.from_bytes(b"AX\xfc\x01", "little")),
        (4, "<u2", code),
        (10, "<u4", sequence + np.arange(len(firsts))),
        (14, "<u4", pack_time((whole + seconds).astype(int))),
        (18, "<u2", scale_code << 13 | 0x155),
        (22, "u1", (firsts == 0) & (sequence == 0)),
        (24, "<u2", _rate_code(rate) | layout << 8),
        (26, "<i2", stamped),
        (28, "<u2", np.minimum(capacity, len(counts) - firsts)),
        (30, "<u4" if layout == 0x30 else "<i2", _cwa_words(padded, layout)),
    ):
        column = np.reshape(value, (len(blocks) if np.ndim(value) else 1, -1))
        data = column.astype(dtype, order="C").view(np.uint8)
        blocks[:, offset : offset + data.shape[1]] = data
    return sealed(blocks)


def _cwa_words(counts, layout):
    if layout != 0x30:
        gyroscope, magnetometer = counts[:, ::-1] + 7, counts - 9
        return np.hstack(
            [counts] if layout == 0x32 else [gyroscope, counts, magnetometer][: layout // 48]
        )
    largest = np.maximum(counts, -counts - 1).max(axis=1)
    exponent = np.searchsorted([512, 1024, 2048], largest, side="right")
    x, y, z = counts.T >> exponent & 0x3FF
    return exponent << 30 | z << 20 | y << 10 | x


def sealed(blocks):
    """Give blocks the checksums that make them sound."""
    words = blocks.view("<u2")
    words[:, -1] = -words[:, :-1].sum(axis=1, dtype=int) % 65_536
    return blocks


def write_cwa(path, *runs_of_blocks, **header):
    path.write_bytes(cwa_header(**header) + b"".join(run.tobytes() for run in runs_of_blocks))
    return path


# GENEActiv

GAINS, OFFSETS = np.array([25_875, 25_734, 25_538]), np.array([439, -662, -3056])


def geneactiv_header(*, rate="100", fields=None):
    lines = {
        "Device Type": "GENEActiv   ",
        "Measurement Frequency": f"{rate} Hz",
        "Start Time": "2024-05-31 08:59:55:000",
        "Time Zone": "GMT +01:00",
        "Device Location Code": "\0\0\0",
        **{f"{axis} gain": gain for axis, gain in zip("xyz", GAINS, strict=True)},
        **{f"{axis} offset": offset for axis, offset in zip("xyz", OFFSETS, strict=True)},
        "Volts": 300,
        "Lux": 800,
        "Number of Pages": 222_048,
    } | (fields or {})
    text = "".join(f"{key}:{value}\r\n" for key, value in lines.items() if value is not None)
    # Other readers count on this section's title, and on a header of 59 lines.
    text = text.replace("x gain", "\r\nCalibration Data\r\nx gain")
    return (f"Device Identity\r\n{text}" + "\r\n" * (58 - text.count("\n"))).encode("latin-1")


def geneactiv_pages(counts, *, page_seconds=3.0, start=START, sequence=0):
    digits = pack_12_bit(np.c_[counts, np.full(len(counts), 0xABE)]).hex().upper()
    pages = []
    for number, first in enumerate(range(0, len(digits), 3600)):
        time = datetime.fromtimestamp(round(start + number * page_seconds, 3), UTC)
        pages.append(
            f"Recorded Data\r\nDevice Unique Serial Code:000001\r\n"
            f"Sequence Number:{sequence + number}\r\n"
            f"Page Time:{time:%Y-%m-%d %H:%M:%S}:{time.microsecond // 1000:03}\r\n"
            "Unassigned:\r\nTemperature:21.5\r\nBattery voltage:4.1\r\nDevice Status:Recording\r\n"
            f"Measurement Frequency:{300 / page_seconds:.1f}\r\n"
            f"{digits[first : first + 3600]}\r\n".encode()
        )
    return pages


def write_geneactiv(path, pages, **header):
    path.write_bytes(geneactiv_header(**header) + b"".join(pages))
    return path
