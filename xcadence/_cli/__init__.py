"""The ``xcadence`` command. Nothing heavy is imported before a command runs."""

import signal
import sys
import warnings
from collections.abc import Sequence

from xcadence._cli import console
from xcadence._cli.commands import app
from xcadence._model.errors import DataWarning, InputError

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and turn what a user can mend into one message and an exit status."""
    # A batch system ends a job with SIGTERM, which deserves the same tidy stop as Ctrl-C.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = lambda message, *_, **__: console.warn(str(message))
            # On Windows, Typer would expand even a quoted --pattern. Inputs are expanded later.
            app(arguments, prog_name="xcadence", windows_expand_args=False)
    except (InputError, OSError) as error:
        console.fail(str(error))
        sys.exit(1)
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            console.tell("Stopped. The same command carries on from here.")
        raise
    finally:
        signal.signal(signal.SIGTERM, before)
