"""The docs' snippets run, their commands and links are real, and their references are whole."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import yaml

import xcadence as xc
from tests import surface

ROOT = Path(__file__).parents[1]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for number, code in enumerate(blocks(page, "python"), 1):
        exec(compile(code, f"{page}, snippet {number}", "exec"), namespace)
    plt.close("all")


def test_commands_use_real_options():
    flags = surface.command_flags()
    text = "".join(block for page in PAGES for block in blocks(page, "console"))
    lines = re.findall(r"^(?:\$ )?(xcadence .*)", text.replace("\\\n", " "), re.MULTILINE)
    assert len(lines) > 5
    for line in lines:
        words = shlex.split(line, comments=True)
        used = {word.partition("=")[0] for word in words if re.match(r"--?[a-z]", word)}
        assert used - {"--help"} <= set(flags[" ".join(words[:2])]), line


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)", PAGES[page]):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_references_leave_nothing_out():
    for name in surface.public_objects():
        assert re.search(rf"`{re.escape(name)}\b", PAGES["docs/api.md"]), name
    for flags in surface.command_flags().values():
        for flag in filter(lambda flag: flag.startswith("-"), flags):
            assert re.search(rf"[` ]{flag}[` ]", PAGES["docs/commands.md"]), flag
    for page in PAGES.keys() - {"README.md"}:
        assert f"]({page})" in PAGES["README.md"]


def test_the_citation_has_the_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == xc.__version__
