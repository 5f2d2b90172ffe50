"""The error and the warning that xcadence raises on purpose."""


class InputError(ValueError):
    """Input that xcadence cannot use. The message says what arrived, what is needed and the remedy.

    Examples
    --------
    >>> import xcadence as xc
    >>> try:
    ...     xc.from_array([[0, 0, 1]], rate=1)
    ... except xc.InputError as error:
    ...     print(error)
    The rate is 1 Hz, but raw acceleration at 10 Hz or more is needed...
    """

    __module__ = "xcadence"


class DataWarning(UserWarning):
    """Damage or doubt in the data that xcadence worked round.

    Examples
    --------
    Stop at the first damaged file instead of reading what is left of it:

    >>> import warnings
    >>> import xcadence as xc
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", xc.DataWarning)
    """

    __module__ = "xcadence"
