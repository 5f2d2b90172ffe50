"""The public surface as text. ``python -m tests.surface > tests/surface.txt`` pins it."""

import inspect

import typer

import xcadence as xc
from xcadence._cli.commands import app


def public_objects():
    names = [name for name in xc.__all__ if name != "plot"]
    figures = {f"xc.plot.{name}": getattr(xc.plot, name) for name in xc.plot.__all__}
    return {f"xc.{name}": getattr(xc, name) for name in names} | figures


def command_flags():
    """Each command's flags, and the parameter behind each."""
    root = typer.main.get_command(app)
    commands = {"xcadence": root} | {f"xcadence {k}": v for k, v in root.commands.items()}
    return {
        name: {flag: parameter for parameter in command.params for flag in parameter.opts}
        for name, command in commands.items()
    }


def describe():
    """One line for each promise, so that an addition changes no other line."""
    lines = []
    for name, value in public_objects().items():
        if inspect.isclass(value):
            lines.append(f"{name} is a {value.__base__.__name__}")
            for member in filter(lambda member: member[0] != "_", vars(value)):
                lines.append(f"{name} has {member}")
                if callable(method := getattr(value, member)):
                    lines += _describe_parameters(f"{name}.{member}", method)
        else:
            lines += _describe_parameters(name, value)
    for name, flags in command_flags().items():
        for flag, parameter in flags.items():
            default = "" if parameter.required else f"={parameter.default!r}"
            lines.append(f"{name} {flag}{default}")
    return lines


def _describe_parameters(name, function):
    lines = []
    for number, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = f"#{number} " if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else ""
        lines.append(f"{name} {place}{parameter.replace(annotation=parameter.empty)}")
    return lines


if __name__ == "__main__":
    print(*describe(), sep="\n")
