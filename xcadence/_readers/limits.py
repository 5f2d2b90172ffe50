"""The limits on input. They lie far above real use, and keep a wrong file from running for ever."""

from xcadence._model.errors import InputError

#: From a sensor's first sample to its last. No device's battery lasts half as long.
MAX_SPAN_DAYS = 400
MAX_SPAN_NS = MAX_SPAN_DAYS * 86_400 * 10**9

#: For one file, on disk. A month at 100 Hz takes about 15 GB as text, and 4 GB at most otherwise.
MAX_FILE_BYTES = 256 * 10**9


def check_size(n_bytes: int, name: str) -> None:
    """Refuse a file, or a member of an archive, that is past the limit."""
    if n_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{name} has {n_bytes / 1e9:,.0f} GB, but the limit for one file is "
            f"{MAX_FILE_BYTES / 1e9:,.0f} GB. Split it into several files."
        )
