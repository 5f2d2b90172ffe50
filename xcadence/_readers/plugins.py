"""The readers that other packages add. A broken one costs a warning, and never the run."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from xcadence._model.errors import DataWarning, InputError
from xcadence._readers.base import Idle, Reader, ReadOptions, Samples

ENTRY_POINT_GROUP = "xcadence.readers"


@cache
def plugin_readers() -> tuple[type[Reader], ...]:
    """Load the installed plug-ins, once for each process, in the order of their names."""
    readers = []
    for entry in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda entry: entry.name):
        try:
            readers.append(_guarded(_checked(entry.load())))
        # A script that is imported by mistake may well call sys.exit.
        except (Exception, SystemExit) as error:
            _warn(f"{entry.name!r} ({entry.value}) cannot be loaded", error)
    return tuple(readers)


def _checked(loaded: object) -> type[Reader]:
    if not (isinstance(loaded, type) and issubclass(loaded, Reader)):
        raise TypeError("it is not a subclass of xcadence.Reader")
    if inspect.isabstract(loaded):
        raise TypeError(f"it does not define {' or '.join(sorted(loaded.__abstractmethods__))}")
    if not isinstance(loaded.name, str) or not loaded.name:
        raise TypeError("it has no name")
    if not isinstance(loaded.suffixes, tuple | list) or not all(
        isinstance(suffix, str) and suffix.startswith(".") for suffix in loaded.suffixes
    ):
        raise TypeError("its suffixes are not a tuple such as ('.dat',)")
    return loaded


def _guarded(plugin: type[Reader]) -> type[Reader]:
    """Wrap a plug-in, so that a fault in it costs only the file that it was reading."""
    has_warned = False

    class Guarded(plugin):  # type: ignore[valid-type, misc]
        suffixes = tuple(suffix.lower() for suffix in plugin.suffixes)

        @staticmethod
        def recognises(path: Path, head: bytes) -> bool:
            nonlocal has_warned
            try:
                return bool(plugin.recognises(path, head))
            except Exception as error:
                # It is asked about every file of a study, and would fail on them all alike.
                if not has_warned:
                    has_warned = True
                    _warn(f"{plugin.name!r} failed to look at {path.name}", error)
                return False

        def __init__(self, path: Path, options: ReadOptions) -> None:
            Reader.__init__(self, path, options)
            with _naming_plugin(plugin):
                super().__init__(path, options)

        def pieces(self) -> Iterator[Samples | Idle]:
            with _naming_plugin(plugin):
                for piece in super().pieces():
                    if not isinstance(piece, Samples | Idle):
                        raise TypeError("pieces() must yield what self.piece(time, values) returns")
                    yield piece

    return Guarded


@contextmanager
def _naming_plugin(plugin: type[Reader]) -> Iterator[None]:
    try:
        yield
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"The plug-in reader {plugin.name!r} failed ({type(error).__name__}: {error}). Check "
            f"the file, or tell the makers of {plugin.__module__}."
        ) from error


def _warn(what: str, error: BaseException) -> None:
    warnings.warn(
        f"The plug-in reader {what} ({type(error).__name__}: {error}), so it was passed over. "
        "Update or uninstall its package.",
        DataWarning,
        stacklevel=2,
    )
