"""However a table was saved it reads the same, and whatever its bytes it never crashes."""

import csv
import gzip
import io
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xcadence as xc
from tests.tables.support import G, assert_rows, clock, lines, read_rows, stamps, walk
from tests.tables.test_actilife import NAMES, banner
from xcadence._readers.tables import text
from xcadence._readers.tables.small_table import read_records

VALUES, TIMES = walk(120), clock(120)
TITLES = [[], ["Walking study, visit 2", ""], ["Site: Zürich", "Rate: 50", "", ""], ["# log 3"]]


@st.composite
def savers(draw):
    """Draw a way to save rows of cells, among those of people and spreadsheets."""
    separator = draw(st.sampled_from(",;\t|"))
    mark = draw(st.sampled_from(".,"))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    newline = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    spell = draw(st.sampled_from([str, str.upper, str.title, " {} ".format]))
    title = draw(st.sampled_from(TITLES))
    padding = [""] * draw(st.integers(0, 2))
    n_empty_rows = draw(st.integers(0, 2))
    has_last_newline, is_gzipped = draw(st.booleans()), draw(st.booleans())
    shuffler = draw(st.randoms(use_true_random=False))

    def save(path, names, rows):
        order = shuffler.sample(range(len(names)), len(names))
        rows = [[str(c).replace(".", mark) if isinstance(c, float) else c for c in r] for r in rows]
        rows = [[spell(name) for name in names], *rows, *[[""] * len(names)] * n_empty_rows]
        stream = io.StringIO()
        writer = csv.writer(stream, delimiter=separator, quoting=quoting, lineterminator=newline)
        writer.writerows([line] if line else [] for line in title)
        writer.writerows([row[i] for i in order] + padding for row in rows)
        data = stream.getvalue().removesuffix("" if has_last_newline else newline).encode(encoding)
        path.write_bytes(gzip.compress(data) if is_gzipped else data)
        return path

    return save


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("forms") / "a.csv"


@settings(max_examples=40)
@given(
    savers(),
    st.sampled_from([stamps(TIMES), TIMES.asi8 // 10**6, TIMES.asi8 / 1e9]),
    st.sampled_from([1, G, 1000]),
    st.integers(1500, 4000),
)
def test_a_recording_reads_the_same(path, save, times, factor, block_bytes):
    rows = [[t, *row, "on foot"] for t, row in zip(times, VALUES * factor, strict=True)]
    save(path, ["timestamp", "acc x", "acc y", "acc z", "note"], rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "FIRST_BLOCK_BYTES", block_bytes)
        patch.setattr(text, "BLOCK_BYTES", block_bytes // 3)
        assert_rows(read_rows(path), TIMES, VALUES)


@given(savers(), st.lists(st.tuples(st.integers(0, 10**5), st.integers(0, 999)), min_size=1))
def test_intervals_read_the_same(path, save, spans):
    rows = [["007", start / 4, (start + n) / 4, 'walk; "fast", up'] for start, n in spans]
    table = xc.read_annotations(save(path, ["subject", "start (s)", "end (s)", "activity"], rows))
    table[["start", "end"]] /= pd.Timedelta("1s")
    assert table.to_numpy().tolist() == rows


@given(savers())
def test_a_manifest_reads_the_same(path, save):
    names, rows = ["file", "subject", "location"], [["a, b.cwa", "01", "hip"], ["c.cwa", "2", ""]]
    assert read_records(save(path, names, rows), names)[names].to_numpy().tolist() == rows


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a,b\n1,2\n", "no row of column names"),
        (b"file,File\na,b\n", "more than one column named 'file'"),
        (b'file,subject\n"a,1\nb,2\nc,3\n', "Line 2 .* quote that is not closed"),
        ("file,subject\na,Иван\n".encode("cp1251"), "not UTF-8"),
        (gzip.compress(b"file,subject\n" + b"a,1\n" * 9)[:-9], "rows may be lost"),
        (b"PK\x03\x04" + bytes(range(1, 9)) * 9, "Save it as CSV"),
    ],
    ids=["no names", "name twice", "open quote", "code page", "cut gzip", "workbook"],
)
def test_a_faulty_manifest_is_refused(path, content, message):
    path.write_bytes(content)
    with pytest.raises(xc.InputError, match=message):
        read_records(path, ["file", "subject"])


SOUND = [
    "\n".join(rows).encode()
    for rows in (
        ["time,x,y,z,label", *lines(stamps(TIMES, "%d/%m/%Y %X.{ms}"), VALUES, ["a"] * 120)[:30]],
        [*banner(), NAMES, *lines(VALUES[:30])],
        ["Device Type,GENEActiv", "Time Zone,GMT +01", *lines(stamps(TIMES), VALUES)[:30]],
        ["Time;Uncompressed sample index;X;Y;Z"]
        + [f"{45375 + i / 1728e3:.10f};{i};127;127;190" for i in range(0, 90, 3)],
        ["time,seconds_elapsed,z,y,x", *lines(TIMES.asi8, np.arange(120) / 50, VALUES * G)[:30]],
        ["subject,date,start,end,label", "A,2024-03-24,9:00,9:30,walk", "B,2024-03-25,9:00,9:05,x"],
        ["start,duration,label", "0,1.5,walk", "2,3,sit"],
    )
] + [pd.DataFrame(VALUES[:30], TIMES[:30], list("xyz")).assign(label="a").to_parquet()]
SPOILERS = [b"", b"\n", b",", b";", b'"', b":", b"-", b"9" * 20, b"e300", b"nan", b"\xff", b"\0"]
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 2, 9, 10**4]),
        st.sampled_from(SPOILERS) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=4,
)


def spoiled(data, edits):
    """Replace some bytes by others, at places given as shares of the length."""
    for place, n_lost, added in edits:
        first = int(place * len(data))
        data = data[:first] + added + data[first + n_lost :]
    return data


@settings(max_examples=100)
@given(st.sampled_from(SOUND), EDITS)
def test_any_bytes_give_data_or_an_input_error(path, data, edits):
    path.write_bytes(spoiled(data, edits))
    with suppress(xc.InputError):
        assert not np.isinf(read_rows(path).sensors).any()
    with suppress(xc.InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", xc.DataWarning)
        table = xc.read_annotations(path)
        assert (table.end >= table.start).all()
