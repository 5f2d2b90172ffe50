"""Help as plain text. Typer's own shows Python's types, which mean nothing to a researcher."""

from collections.abc import Iterable
from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

#: Room for the longest option with its value. Anything longer gets a line of its own.
_OPTION_WIDTH = 32


class PlainCommand(TyperCommand):
    """A command whose help lists each option with a word for its value."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Show what the command cannot do without."""
        required = [each for each in self.get_params(ctx) if each.required]
        return [*(_spelling(each, is_brief=True) for each in required), "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Write the usage, the description and the options under their headings."""
        _write_help(self, ctx, formatter)


class PlainGroup(TyperGroup):
    """The program itself, whose help also lists the commands."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Show that a command comes first."""
        return ["COMMAND", "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Write the usage, the description, the options and the commands."""
        _write_help(self, ctx, formatter)
        summaries = [
            (name, (each.help or "").split("\n")[0]) for name, each in self.commands.items()
        ]
        with formatter.section("Commands"):
            formatter.write_dl(summaries)


def _write_help(command: Any, context: Any, formatter: Any) -> None:
    command.format_usage(context, formatter)
    command.format_help_text(context, formatter)
    for heading, rows in help_sections(command.get_params(context)).items():
        with formatter.section(heading):
            formatter.write_dl(rows, col_max=_OPTION_WIDTH)


def help_sections(parameters: Iterable[Any]) -> dict[str, list[tuple[str, str]]]:
    """Give the spelling and the description of each parameter, under its heading."""
    sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
    for parameter in parameters:
        usual = "Arguments" if isinstance(parameter, TyperArgument) else "Options"
        heading = getattr(parameter, "rich_help_panel", None) or usual
        sections.setdefault(heading, []).append((_spelling(parameter), _description(parameter)))
    return {heading: rows for heading, rows in sections.items() if rows}


def _spelling(parameter: Any, *, is_brief: bool = False) -> str:
    if isinstance(parameter, TyperArgument):
        return str(parameter.metavar)
    flags = [*sorted(parameter.opts, key=len), *parameter.secondary_opts]
    return f"{flags[0] if is_brief else ', '.join(flags)} {parameter.metavar or ''}".strip()


def _description(parameter: Any) -> str:
    default = parameter.default
    if isinstance(default, bool) or not isinstance(default, str | int | float):
        return str(parameter.help)
    return f"{parameter.help} Default: {default if isinstance(default, str) else f'{default:g}'}."
