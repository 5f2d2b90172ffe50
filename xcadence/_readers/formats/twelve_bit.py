"""The packed 12-bit integers of ActiGraph and GENEActiv."""

import numpy as np
from numpy.typing import NDArray


def unpack_12_bit(packed: NDArray[np.uint8]) -> NDArray[np.int16]:
    """Read two signed values from every three bytes of the last axis, highest bit first.

    Examples
    --------
    >>> unpack_12_bit(np.array([0x00, 0x60, 0x08, 0xEB, 0xD0], np.uint8)).tolist()
    [6, 8, -323]
    """
    n_values = packed.shape[-1] * 2 // 3
    values = np.empty((*packed.shape[:-1], n_values), np.int16)
    for parity in (0, 1):
        out = values[..., parity::2]
        high, low = (packed[..., parity + k :: 3][..., : out.shape[-1]] for k in (0, 1))
        # With the value in a word's top 12 bits, shifting it down extends its sign.
        word = (high.astype(np.uint16) << 8 | low) << 4 * parity
        np.right_shift(word.view(np.int16), 4, out=out)
    return values
