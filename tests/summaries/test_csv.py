import csv
import io

import numpy as np
import pandas as pd
import pytest

import xcadence as xc
from tests.summaries.results import make_result
from xcadence._summaries.csv_writer import csv_text


def cells_of(table):
    return list(csv.DictReader(io.StringIO(csv_text(table), newline="")))


@pytest.mark.parametrize("name", ["=1+1<script>", "+1", "-1+2", "-x", "@A1", " =1", "\tx", "\r=1"])
def test_formulas_stay_text(name):
    (row,) = cells_of(pd.DataFrame({"subject": [name], "bias": [-1.5]}))
    assert row == {"subject": f"'{name}", "bias": "-1.5"}


@pytest.mark.parametrize(
    "name", ["P-01", "-1.5", "a=b", 'say "x", y', "two\nlines", "one\r=1", "Åsa"]
)
def test_other_names_are_unchanged(name):
    assert cells_of(pd.DataFrame({"subject": [name]})) == [{"subject": name}]


def test_times_have_one_spelling_in_any_cohort():
    result = make_result(np.full((2, 1, 121), 2.0), start=["2025-01-01", None])
    ends = ["2025-01-01 00:01:00.500", "0 days 00:01:00.500"]
    for subjects in ([0], [1], [0, 1]):
        chosen = result.isel(subject=subjects)
        assert [row["end"] for row in cells_of(xc.bouts(chosen))] == [ends[k] for k in subjects]
        dates = [row["date"] for row in cells_of(xc.daily(chosen))]
        assert dates == [["2025-01-01", "1"][k] for k in subjects]


def test_an_empty_table_has_its_header():
    table = xc.bouts(make_result(np.full(10, np.nan)))
    assert csv_text(table) == ",".join(table.columns) + "\r\n"
