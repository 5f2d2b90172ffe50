"""The manual's snippets and tutorial run, its commands and links are real, and it is whole."""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
import yaml

import xcadence as xc
from tests import surface
from xcadence._cli import main

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
TUTORIAL = "docs/tutorial.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


def run_snippets(page):
    namespace = {"__name__": "__main__"}
    for number, code in enumerate(blocks(page, "python"), 1):
        exec(compile(code, f"{page}, snippet {number}", "exec"), namespace)
    plt.close("all")
    return namespace


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python") and p != TUTORIAL])
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_snippets(page)


def test_the_tutorial_runs_and_finds_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    printed, tables = [], []
    for line in "".join(blocks(TUTORIAL, "console")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program != "xcadence":
            {"cd": monkeypatch.chdir, "cp": shutil.copy}[program](*arguments)
            continue
        with pytest.raises(SystemExit, match="1" if "This is refused" in line else "0"):
            main(arguments)
        printed.append(" ".join("".join(capsys.readouterr()).split()))
        if arguments[0] != "demo":
            tables.append(pd.read_csv("out/subjects.csv", index_col="subject"))
    first, with_diary, _, updated, final = tables
    for quoted in blocks(TUTORIAL, "text"):
        given = [printed[1], *(Path(name).read_text() for name in ("manifest.csv", "diary.csv"))]
        words = " ".join(quoted.replace("Check before you publish:", "").replace("...", "").split())
        assert any(words in " ".join(text.split()) for text in given), quoted
    assert (first["valid_days"] == 3 + (first["participant"] == "P02")).all()
    assert (with_diary["valid_days"] == 3).all()
    assert (first["steps"] / with_diary["steps"])["P02_baseline"] == pytest.approx(0.8, abs=0.03)
    assert "--update" in printed[3]
    assert list(updated.index[updated["steps"] != with_diary["steps"]]) == ["P06_week20"]
    assert sorted(set(updated["participant"]) - set(final["participant"])) == ["P03"]
    assert run_snippets(TUTORIAL)["effect"] == pytest.approx(2500, rel=0.25)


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


def test_the_overviews_leave_nothing_out():
    for name in surface.public_objects():
        assert re.search(rf"`{re.escape(name)}\b", PAGES["docs/api.md"]), name
    for command in surface.command_flags():
        assert command in PAGES["docs/commands.md"]
    for page in PAGES.keys() - {"README.md", "docs/index.md"}:
        assert f"]({Path(page).name})" in PAGES["docs/index.md"]


def test_the_map_for_contributors_names_real_files_and_every_package():
    page, package = PAGES["docs/contributing.md"], ROOT / "xcadence"
    for name in re.findall(r"`((?:_\w+|plot)/[\w/.]*)`", page):
        assert (package / name).exists(), name
    for path in package.glob("*/__init__.py"):
        assert f"`{path.parent.name}`" in page


def test_the_citation_and_the_changelog_have_the_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == xc.__version__
    assert f"## {xc.__version__}\n" in PAGES["docs/changelog.md"]
