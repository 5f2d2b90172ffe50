"""The limits on input. They lie far above real use, and keep a wrong file from running for ever."""

from xcadence._model.errors import InputError

#: From a sensor's first sample to its last. No device's battery lasts half as long.
MAX_SPAN_DAYS = 400
MAX_SPAN_NS = MAX_SPAN_DAYS * 86_400 * 10**9

#: For one file, on disk. A month at 100 Hz takes about 15 GB as text, and 4 GB at most otherwise.
MAX_FILE_BYTES = 256 * 10**9

#: How many times its packed size a compressed file may hold. Measurements pack about tenfold, and
#: the repeated rows of a sleeping device some hundredfold. This limit is met within seconds, where
#: unpacking a file up to the limit on size would take an hour.
MAX_SWELLING = 1000
#: So much may come out of any file, however small it is: over a day of sleep at 100 Hz, as text.
FREE_SWELLING_BYTES = 256 * 10**6


def check_size(n_bytes: int, name: str) -> None:
    """Refuse a file, or a member of an archive, that is past the limit."""
    if n_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{name} has {n_bytes / 1e9:,.0f} GB, but the limit for one file is "
            f"{MAX_FILE_BYTES / 1e9:,.0f} GB. Split it into several files."
        )


def check_swelling(n_bytes: int, n_packed_bytes: int, name: str) -> None:
    """Refuse compressed data that have swollen to ``n_bytes``, if that is past a limit."""
    check_size(n_bytes, name)
    if n_bytes > FREE_SWELLING_BYTES + MAX_SWELLING * n_packed_bytes:
        raise InputError(
            f"{name} swells to over {MAX_SWELLING:,} times its packed size, which is the limit. "
            "If it really is a recording, unpack it first."
        )
