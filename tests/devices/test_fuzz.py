"""Any bytes give data or an InputError: never a crash, a hang or a huge allocation."""

import gzip
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

import xcadence as xc
from tests.devices import writers
from tests.devices.damaging import check, edited, edits, fuzz
from tests.devices.writers import START

COUNTS = writers.random_counts(1200)
stamps = st.integers(START - 20, START + 60) | st.integers(0, 2**32 - 1)
texts = st.text(max_size=9) | st.integers().map(str) | st.floats().map(str)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "file"
    # Compile the kernels now, so that their memory does not count.
    blocks = writers.cwa_blocks(COUNTS, true_rate=98)
    with pytest.warns(xc.DataWarning):
        xc.read(writers.write_cwa(path, blocks, blocks[:1]), rate=30)
    xc.read(WRITERS["deflated"](path)), xc.read(WRITERS["gt3x"](path))
    return path


WRITERS = {
    "gt3x": lambda path: writers.write_gt3x(path, writers.activity(COUNTS[:90], 30)),
    "deflated": lambda path: writers.write_gt3x(
        path, [writers.pack_12_bit(COUNTS[:90])], member="activity.bin", is_deflated=True
    ),
    "cwa": lambda path: writers.write_cwa(path, writers.cwa_blocks(COUNTS)),
    "bin": lambda path: writers.write_geneactiv(path, writers.geneactiv_pages(COUNTS[:610])),
}


@pytest.mark.parametrize("kind", WRITERS)
@fuzz
@given(changes=edits, gzipped=st.sampled_from(["no", "no", "before", "after"]))
def test_edited_files(path, kind, changes, gzipped):
    data = WRITERS[kind](path).read_bytes()
    data = edited(gzip.compress(data, mtime=0) if gzipped == "before" else data, changes)
    path.write_bytes(gzip.compress(data) if gzipped == "after" else data)
    check(path)


@fuzz
@given(
    st.sampled_from([b"PK\3\4log.bin", b"MD\xfc\x03", b"Device Identity\n", b"\x1f\x8b"]),
    st.binary(max_size=3000),
)
def test_any_bytes_after_a_signature(path, signature, data):
    path.write_bytes(signature + data)
    check(path)


# Checksums would stop most edits early, so the tests below make sound records of wrong content.

records = st.one_of(
    st.builds(
        writers.record, st.sampled_from([0, 3, 21, 26, 27, 99]), stamps, st.binary(max_size=200)
    ),
    st.builds(lambda stamp: writers.activity(COUNTS[:30], 30, stamp)[0], stamps),
    *(st.builds(event, stamps) for event in (writers.falls_asleep, writers.wakes, writers.usb)),
    st.builds(
        writers.parameters,
        st.dictionaries(
            st.sampled_from([(0, 55), (1, 10), (1, 40)]), st.integers(-(2**31), 2**31 - 1)
        ),
    ),
    st.binary(max_size=12),
)


@fuzz
@given(st.lists(records, max_size=25))
def test_any_records_in_a_log(path, parts):
    check(writers.write_gt3x(path, parts))


@fuzz
@given(
    st.dictionaries(
        st.sampled_from(
            ["Sample Rate", "Start Date", "Download Date", "TimeZone", "Acceleration Scale"]
        ),
        st.none() | texts,
    ),
    st.none() | st.integers() | st.floats() | st.text(max_size=3),
    st.sampled_from(["log.bin", "activity.bin"]),
)
def test_any_description_in_an_archive(path, info, coefficient, member):
    names = [f"offset{a}_30" for a in "XYZ"] + [
        f"sensitivity{a}{b}_30" for a in "XYZ" for b in "XYZ"
    ]
    stored = {"isCalibrated": coefficient is None, "calibrationMethod": 2}
    calibration = stored | dict.fromkeys(names, coefficient)
    parts = writers.activity(COUNTS[:60], 30)
    check(writers.write_gt3x(path, parts, info=info, calibration=calibration, member=member))


@fuzz
@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(4, 29), st.integers(0, 255)), max_size=12),
    st.booleans(),
    st.integers(0, 2**32 - 1),
)
def test_any_fields_in_sound_blocks(path, changes, is_in_all, configured):
    blocks = writers.cwa_blocks(COUNTS)
    for block, offset, byte in changes:
        blocks[slice(None) if is_in_all else block, offset] = byte
    data = bytearray(writers.write_cwa(path, writers.sealed(blocks)).read_bytes())
    struct.pack_into("<I", data, 37, configured)
    path.write_bytes(data)
    check(path)


@fuzz
@given(
    st.lists(st.tuples(stamps, st.integers(0, 9)), max_size=6),
    st.dictionaries(
        st.sampled_from(["Measurement Frequency", "Time Zone", "x gain", "y offset"]),
        st.none() | texts.map(lambda text: text.encode("ascii", "replace").decode()),
        max_size=1,
    ),
)
def test_any_pages_and_header_fields(path, starts, fields):
    pages = [writers.geneactiv_pages(COUNTS[:300], start=s, sequence=n)[0] for s, n in starts]
    check(writers.write_geneactiv(path, pages, fields=fields))
