"""docs/outputs.md defines every column of every table."""

import re
from pathlib import Path

import pytest

import xcadence as xc
from tests.summaries.results import labelled_study

PAGE = Path(__file__).parents[2] / "docs" / "outputs.md"
TABLES = ["bouts", "daily", "step_counts", "by_activity", "compare", "agreement"]


@pytest.mark.parametrize("name", TABLES)
def test_every_column_is_named_in_its_section(name):
    section = PAGE.read_text(encoding="utf-8").split(f"## `{name}`")[1].split("\n## ")[0]
    named = set(re.findall(r"`(\w+)`", section)) | {"subject", "location"}
    assert set(getattr(xc, name)(labelled_study())) <= named
