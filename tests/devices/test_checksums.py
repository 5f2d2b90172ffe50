"""A folder's checksum follows what is read, and unchanged input is never called changed."""

import os
import pickle

import pytest
import xxhash

from tests.devices.test_embraceplus import COUNTS, write_avro
from tests.devices.writers import START
from xcadence._readers.base import ReadOptions
from xcadence._readers.checksums import checksum, compare_checksum
from xcadence._readers.source import name_source


def add(folder, number, written_at):
    path = write_avro(folder, COUNTS[number:], START + 1800 * number)
    os.utime(path, (written_at, written_at))
    return path


def older_checksum(folder):
    """What stores of release 1.0 hold: one hash of all the visible files, in order."""
    data = b"".join(path.read_bytes() for path in sorted(folder.rglob("[!.]*")))
    return f"xxh3-128:{xxhash.xxh3_128_hexdigest(data)}"


@pytest.fixture
def source(tmp_path):
    for number in (1, 3, 5):
        add(tmp_path, number, written_at=1000)
    (tmp_path / "0 diary.md").write_text("Worn on the left.")
    os.utime(tmp_path / "0 diary.md", (500, 500))
    return name_source(tmp_path, ReadOptions())


@pytest.fixture(params=["new", "older"])
def stored(request, source):
    return checksum(source) if request.param == "new" else older_checksum(source.path)


@pytest.mark.parametrize("litter", ["Thumbs.db", ".DS_Store", "0 notes.pdf"])
def test_files_that_are_not_read_change_nothing(source, stored, litter):
    before = checksum(source)
    assert compare_checksum(source, stored) == "same"
    (source.path / litter).write_bytes(b"new")
    assert checksum(source) == before
    assert compare_checksum(source, stored) == "same"


def test_a_folder_that_has_gained_later_files_has_grown(source, stored):
    add(source.path, 6, written_at=1)
    assert compare_checksum(source, stored) == "grown"


@pytest.mark.parametrize(("number", "written_at"), [(0, 1), (2, 2000)])
def test_so_has_one_that_has_gained_an_earlier_or_a_delayed_file(source, number, written_at):
    stored = checksum(source)
    add(source.path, number, written_at)
    assert compare_checksum(source, stored) == "grown"


@pytest.mark.parametrize("gains", [False, True])
@pytest.mark.parametrize("change", ["edit", "remove"])
def test_an_edited_or_removed_file_is_a_change(source, stored, change, gains):
    if change == "edit":
        write_avro(source.path, -COUNTS, START + 1800 * 3)
    else:
        add(source.path, 5, written_at=1000).unlink()
    if gains:
        add(source.path, 6, written_at=2000)
    assert compare_checksum(source, stored) == "changed"


def test_a_file_is_the_same_or_changed(tmp_path):
    source = name_source(add(tmp_path, 1, 1000), ReadOptions(), keep_open=True)
    stored = checksum(pickle.loads(pickle.dumps(source)))
    assert compare_checksum(source, stored) == "same"
    with source.path.open("ab") as file:
        file.write(b"\0")
    assert compare_checksum(source, stored) == "changed"
