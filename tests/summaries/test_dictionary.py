"""docs/outputs.md defines every column of every table."""

import re
from pathlib import Path

import pytest

import xcadence as xc
from tests.summaries.results import labelled_study

PAGE = Path(__file__).parents[2] / "docs" / "outputs.md"
TABLES = ["bouts", "daily", "by_subject", "step_counts", "by_activity", "compare", "agreement"]


@pytest.mark.parametrize("name", TABLES)
def test_every_column_is_named_in_its_section(name):
    section = PAGE.read_text(encoding="utf-8").split(f"## `{name}`")[1].split("\n## ")[0]
    named = set(re.findall(r"`(\w+)`", section)) | {"subject", "location"}
    if name == "by_subject":
        named |= set(xc.daily(labelled_study()))  # Their means keep their names.
    assert set(getattr(xc, name)(labelled_study())) <= named


def test_every_concern_is_explained():
    package = Path(xc.__file__).parent / "_summaries"
    source = (package / "sensor_concerns.py").read_text(encoding="utf-8")
    tags = re.findall(r'of_rows\(\s*"(.+?)"|^    "(.+?)": \($', source, re.MULTILINE)
    page = PAGE.with_name("report.md").read_text(encoding="utf-8")
    assert len(tags) > 15
    assert [tag for tag in map("".join, tags) if f"`{tag}`" not in page] == []
