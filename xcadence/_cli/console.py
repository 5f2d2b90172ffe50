"""All that the commands print: findings to standard output, and the rest to standard error."""

import re
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console
from rich.table import Table
from rich.text import Text

from xcadence._model.progress import Progress

# Names come from users' files, so nothing that is printed is read as markup.
_out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
_err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_LOG_EVERY_SECONDS = 15


def say(text: str = "") -> None:
    """Print a line of the command's findings."""
    _out.print(_printable(text, _out))


def tell(text: str) -> None:
    """Print what the command is doing."""
    _err.print(_printable(text, _err))


def warn(text: str) -> None:
    """Print a doubt that does not stop the command."""
    _err.print(Text("Warning:", "yellow"), _printable(text, _err))


def fail(text: str) -> None:
    """Print why something could not be done."""
    _err.print(Text("Error:", "bold red"), _printable(text, _err))


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, n_names: int) -> None:
    """Print a table whose first columns are names, and whose others are numbers."""
    table = Table(box=None, pad_edge=False)
    for number, title in enumerate(header):
        table.add_column(title, justify="left" if number < n_names else "right", overflow="fold")
    for row in rows:
        table.add_row(*(_printable(cell, _out) for cell in row))
    _out.print(table, soft_wrap=False)


def _printable(text: str, console: Console) -> Text:
    """Show as escapes what would steer the terminal, and what it cannot encode."""
    text = _CONTROL_CHARACTERS.sub(lambda found: repr(found[0])[1:-1], text)
    return Text(text.encode(console.encoding, "backslashreplace").decode(console.encoding))


@contextmanager
def progress() -> Iterator[Progress]:
    """Show each stage as a bar in a terminal, and as an occasional line in a log."""
    if not _err.is_terminal:
        yield _Log()
        return
    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=_err, redirect_stdout=False) as display:
        tasks: dict[str, bars.TaskID] = {}

        def update(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = display.add_task(_printable(stage, _err).plain)
            display.update(tasks[stage], completed=done, total=total)

        yield update


class _Log:
    def __init__(self) -> None:
        self._printed_at: dict[str, float] = {}

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if now - self._printed_at.get(stage, -_LOG_EVERY_SECONDS) >= _LOG_EVERY_SECONDS:
            tell(f"{stage}: {done / total:.0%}" if 0 < done < total else f"{stage}...")
            self._printed_at[stage] = now
