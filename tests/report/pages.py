"""Running the outputs into a folder, and reading a page as its reader would."""

import re
from html import unescape

from xcadence._model.provenance import SourceRecord, encode_sources
from xcadence._report.outputs import write_outputs


def write_to(folder, result, **options):
    def open_text(name):
        return (folder / name).open("w", encoding="utf-8", newline="")

    findings = write_outputs(result, open_text, **options)
    return findings, (folder / "report.html").read_text(encoding="utf-8")


def sections(page):
    return dict(re.findall(r'<section id="(\w+)"[^>]*>(.*?)</section>', page, re.DOTALL))


def rows(html):
    found = [re.findall(r"<td>(.*?)</td>", row) for row in re.findall(r"<tr.*?</tr>", html)]
    return [[unescape(cell) for cell in row] for row in found if row]


def with_source(result, **changes):
    record = {
        "subject": result["subject"].values[0],
        "location": result["location"].values[0],
        "name": "a.cwa",
        "checksum": "0",
        "format": "Axivity",
        "nominal_rate": 100.0,
        "measured_rate": 98.76,
        "n_samples": 1,
        "n_gaps": 0,
        "gap_seconds": 0.0,
        "idle_seconds": 0.0,
        "damage": (),
    }
    return result.assign_attrs(sources=encode_sources([SourceRecord(**record | changes)]))
