"""The parts of the site that are made from the code, so that the pages stay plain Markdown.

This Sphinx extension writes a reference page for each public function and command, brings in the
notebooks, takes the sidebar from the links in index.md, and links each mention of a function.
"""

import inspect
import re
import shutil
from pathlib import Path

import typer

import xcadence as xc
from xcadence._cli.commands import app as commands
from xcadence._cli.help import help_sections

DOCS = Path(__file__).parents[1]
GENERATED = DOCS / "generated"
#: For each page that is an overview, the generated pages that lie under it.
CHILDREN = {"api": "generated/xc.*", "commands": "generated/xcadence-*"}


def public_objects():
    """Return each public function and class by the name that users write."""
    figures = {f"xc.plot.{name}": getattr(xc.plot, name) for name in xc.plot.__all__}
    return {f"xc.{name}": getattr(xc, name) for name in xc.__all__ if name != "plot"} | figures


def object_page(name, value):
    """Return the page of a function or class, which Sphinx fills from its docstring."""
    directive = "autofunction" if inspect.isfunction(value) else "autoclass"
    page = f"{name}\n{'=' * len(name)}\n\n.. {directive}:: xcadence{name.removeprefix('xc')}\n"
    return page if inspect.isfunction(value) else f"{page}   :members:\n"


def command_page(name, command):
    """Return the page of a command, with what its ``--help`` says."""
    lines = [f"# xcadence {name}", "", _escaped(inspect.cleandoc(command.help))]
    for heading, rows in help_sections(command.params).items():
        lines += ["", f"## {heading}", "", "| Name | Meaning |", "|---|---|"]
        lines += [f"| `{name.replace('|', ' or ')}` | {_escaped(text)} |" for name, text in rows]
    return "\n".join([*lines, ""])


def _escaped(text):
    """Keep Markdown from reading plain text as markup."""
    return re.sub(r"(`[^`]*`)|([*_|<])", lambda match: match[1] or f"\\{match[2]}", text)


def write_generated_pages(app):
    """Write the reference, and copy the notebooks, since Sphinx reads only one folder."""
    shutil.rmtree(GENERATED, ignore_errors=True)
    GENERATED.mkdir()
    for name, value in public_objects().items():
        (GENERATED / f"{name}.rst").write_text(object_page(name, value), encoding="utf-8")
    for name, command in typer.main.get_command(commands).commands.items():
        page = command_page(name, command)
        (GENERATED / f"xcadence-{name}.md").write_text(page, encoding="utf-8")
    for notebook in DOCS.parent.glob("notebooks/*.ipynb"):
        text = notebook.read_text(encoding="utf-8").replace("](../docs/", "](../")
        (GENERATED / notebook.name).write_text(text, encoding="utf-8")


def adapt_page(app, name, source):
    """Add to a page of the manual what only the site can show."""
    if name.startswith("generated/"):
        return
    text = source[0].replace("](../notebooks/", "](generated/")
    if name == "index":
        for section in text.split("\n## ")[1:]:
            pages = re.findall(r"^\| \[[^]]+\]\(([^)#]+)\.(?:md|ipynb)\)", section, re.MULTILINE)
            if pages:
                text += _toctree(pages, f":hidden:\n:caption: {section.splitlines()[0]}")
    if name in CHILDREN:
        text += _toctree(
            [CHILDREN[name]], ":glob:\n:hidden:" if name == "api" else ":glob:\n:maxdepth: 1"
        )
    source[0] = _link_functions(text)


def _toctree(pages, options):
    return "\n".join(["", "```{toctree}", options, *pages, "```", ""])


def _link_functions(text):
    names = public_objects()

    def link(match):
        is_public = match["name"] in names
        return f"[{match[0]}](generated/{match['name']}.rst)" if is_public else match[0]

    # The first three alternatives pass over code blocks, headings and links.
    pattern = r"^```(?s:.*?)^```|^#.*|\[[^]\n]*\]\(|`(?P<name>xc(?:\.\w+)+)[^`\n]*`"
    return re.sub(pattern, link, text, flags=re.MULTILINE)


def setup(app):
    """Connect this extension to Sphinx."""
    app.connect("builder-inited", write_generated_pages)
    app.connect("source-read", adapt_page)
