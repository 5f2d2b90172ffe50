"""How long work tells a command that it is getting on."""

from collections.abc import Callable
from typing import TypeAlias

#: Called with the name of a stage, the tasks done and the tasks in all.
Progress: TypeAlias = Callable[[str, int, int], None]
