"""Running the outputs into a folder, and reading a page as its reader would."""

import re
from contextlib import ExitStack
from html import unescape

from xcadence._report.page import render_page
from xcadence._summaries.rules import Rules
from xcadence._summaries.summary import TABLES, summarise


def write_to(folder, result, recording=None, failures=(), notices=(), **rules):
    """Write the tables as a run does, and return the summary and its page."""
    with ExitStack() as stack:
        streams = {
            name: stack.enter_context(
                (folder / f"{name}.csv").open("w", newline="", encoding="utf-8")
            )
            for name in TABLES
        }
        summary = summarise(
            result, Rules(**rules), streams=streams, failures=failures, notices=notices
        )
    return summary, render_page(summary, recording)


def sections(page):
    return dict(re.findall(r'<section id="(\w+)"[^>]*>(.*?)</section>', page, re.DOTALL))


def rows(html):
    found = [re.findall(r"<td>(.*?)</td>", row) for row in re.findall(r"<tr.*?</tr>", html)]
    return [[unescape(cell) for cell in row] for row in found if row]
