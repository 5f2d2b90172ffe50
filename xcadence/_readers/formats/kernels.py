"""The loops over every sample of the long binary formats.

Import this module where it is needed, so that only those formats pay for loading numba. The
callers see to it that every index is in range, because compiled code does not check.
"""

import numpy as np
from numpy.typing import NDArray

from xcadence._core.jit import kernel


@kernel
def spread_stamps(
    starts_ns: NDArray[np.int64], periods_ns: NDArray[np.int64], n_each: int
) -> NDArray[np.int64]:
    """Stamp ``n_each`` samples of every block, from its start and its period."""
    time_ns = np.empty((len(starts_ns), n_each), np.int64)
    for block in range(len(starts_ns)):
        stamps, start_ns, period_ns = time_ns[block], starts_ns[block], periods_ns[block]
        for sample in range(n_each):
            stamps[sample] = start_ns + sample * period_ns
    return time_ns.ravel()


@kernel
def unpack_10_bit(
    words: NDArray[np.int32], g_per_count: NDArray[np.float32]
) -> NDArray[np.float32]:
    """Decode Axivity's words, of shape ``(block, sample)``, as ``(3, block, sample)`` in g.

    A word holds x, y and z in 10 signed bits each, below an exponent of 2 bits for all three.
    """
    n_blocks, n_each = words.shape
    values = np.empty((3, n_blocks, n_each), np.float32)
    for axis in range(3):
        for block in range(n_blocks):
            packed, out, scale = words[block], values[axis, block], g_per_count[block]
            for sample in range(n_each):
                word = packed[sample]
                count = np.int32((word >> 10 * axis & 0x3FF ^ 0x200) - 0x200)
                out[sample] = np.float32(np.int32(count << (word >> 30 & 3))) * scale
    return values


@kernel
def unpack_12_bit(
    data: NDArray[np.uint8], starts: NDArray[np.int64], n_each: int, n_channels: int
) -> NDArray[np.float32]:
    """Decode ``n_each`` samples from each start, as counts of shape ``(3, n)``.

    A sample has ``n_channels`` signed values of 12 bits, highest bit first, and the first three of
    them are kept.

    Examples
    --------
    >>> data = np.frombuffer(bytes([0x00, 0x60, 0x08, 0xEB, 0xD0]), np.uint8)
    >>> unpack_12_bit(data, np.array([0]), 1, 3).tolist()
    [[6.0], [8.0], [-323.0]]
    """
    counts = np.empty((3, len(starts), n_each), np.float32)
    for row in range(len(starts)):
        packed = data[starts[row] :]
        for channel in range(3):
            out = counts[channel, row]
            for sample in range(n_each):
                first_bit = np.uint64(12 * (sample * n_channels + channel))
                byte = first_bit >> np.uint64(3)
                pair = np.int64(packed[byte]) << 8 | np.int64(packed[byte + np.uint64(1)])
                unsigned = pair >> 4 - np.int64(first_bit & np.uint64(4)) & 0xFFF
                out[sample] = (unsigned ^ 0x800) - 0x800
    return counts.reshape(3, len(starts) * n_each)


@kernel
def blank_zero_samples(counts: NDArray[np.float32]) -> None:
    """Set to NaN, in place, the samples of shape ``(3, n)`` whose three counts are all zero."""
    x, y, z = counts[0], counts[1], counts[2]
    for sample in range(len(x)):
        if (x[sample] == 0) & (y[sample] == 0) & (z[sample] == 0):
            x[sample] = y[sample] = z[sample] = np.nan


@kernel
def sound_records(
    data: NDArray[np.uint8], position: int, stop: int
) -> tuple[NDArray[np.int64], int]:
    """Follow ActiGraph's records from ``position`` until a fault, or until one starts at ``stop``.

    A record is the byte 0x1E, a type, a stamp of 4 bytes, a length of 2, the payload, and a byte
    that makes the XOR of them all 0xFF. Zeros may pad the records.

    Returns
    -------
    rows : ndarray, shape (n, 4)
        Each record's type and stamp, and its payload's start and length.
    position : int
        Where to go on.
    """
    starts = []
    while position < stop:
        if data[position] == 0:
            position += 1
            continue
        if data[position] != 0x1E or position + 8 > len(data):
            break
        end = position + 9 + (np.int64(data[position + 6]) | np.int64(data[position + 7]) << 8)
        if end > len(data):
            break
        record, check = data[position:end], np.uint8(0)
        for index in range(len(record)):
            check = np.uint8(check ^ record[index])
        if check != 0xFF:
            break
        starts.append(position)
        position = int(end)
    rows = np.zeros((len(starts), 4), np.int64)
    for row, start in enumerate(starts):
        rows[row, 0], rows[row, 2] = data[start + 1], start + 8
        for byte in range(4):
            rows[row, 1] |= np.int64(data[start + 2 + byte]) << 8 * byte
        rows[row, 3] = np.int64(data[start + 6]) | np.int64(data[start + 7]) << 8
    return rows, position
