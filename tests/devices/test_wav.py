import struct
import wave

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_array_equal

import xcadence as xc
from tests.devices.damaging import check_edited, edits, fuzz
from tests.devices.reading import describe, values_of, with_gap
from tests.devices.writers import START_TIME, random_counts
from xcadence._readers.base import NotARecordingError

COUNTS = random_counts(600, limit=9000)
G = COUNTS / 4096
FLAGS = np.full(600, 0x0C55)


def chunk(name, content, size=None):
    head = struct.pack("<4sI", name, len(content) if size is None else size)
    return head + content + bytes(len(content) % 2)


def write_wav(path, frames, *, names="XYZ", time="2024-05-31 09:00:00.250", size=None, after=b""):
    lines = [f"Channel-{k}: Accel-{a}\nScale-{k}: 8" for k, a in enumerate(names, 1)]
    info = chunk(b"INAM", b"Session: 1\nMetadata: _p=right+hip&_sc=Zebedee\n\0")
    info += chunk(b"ICMT", "\n".join([f"Time: {time}", *lines]).encode())
    width = frames.shape[1]
    layout = struct.pack("<HHIIHH", 1, width, 50, 100 * width, 2 * width, 16)
    samples = chunk(b"data", frames.astype("<i2").tobytes(), size)
    parts = chunk(b"fmt ", layout) + chunk(b"LIST", b"INFO" + info) + samples + after
    path.write_bytes(chunk(b"RIFF", b"WAVE" + parts))
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "P01.wav"


@pytest.mark.parametrize("frames", [COUNTS, np.c_[COUNTS, FLAGS], np.c_[COUNTS, -COUNTS, FLAGS]])
def test_samples_start_and_location(path, frames):
    assert_array_equal(values_of(write_wav(path, frames, after=chunk(b"JUNK", bytes(50)))), G)
    found = describe(path)
    assert found["start"] == START_TIME + np.timedelta64(250, "ms")
    assert (found["measured_rate"], found["locations"]) == (50, ("right_hip",))
    assert "Zebedee" not in str(found)


def test_channels_are_found_by_name(path):
    assert_array_equal(values_of(write_wav(path, COUNTS[:, ::-1], names="ZYX")), G)


def test_what_the_converter_filled_in_is_missing(path):
    frames = np.c_[COUNTS, FLAGS]
    frames[200:300] = 0, 0, 0, -0x8000
    assert_array_equal(values_of(write_wav(path, frames)), with_gap(G, 200, 300))


def test_without_a_time_there_is_no_clock(path):
    assert describe(write_wav(path, COUNTS, time=""))["start"] is None


def test_a_cut_file_and_one_of_unstated_size_are_read(path):
    assert_array_equal(values_of(write_wav(path, COUNTS, size=0xFFFFFFFF)), G)
    path.write_bytes(write_wav(path, COUNTS).read_bytes()[:-60])
    assert_array_equal(values_of(path, warning="cut short"), G[:-10])


def test_sound_is_no_recording(path):
    with wave.open(str(path), "wb") as sound:
        sound.setparams((3, 2, 8000, 0, "NONE", ""))
        sound.writeframes(COUNTS.astype("<i2").tobytes())
    with pytest.raises(NotARecordingError):
        xc.read(path)


@fuzz
@given(edits)
def test_damage(tmp_path_factory, changes):
    path = write_wav(tmp_path_factory.getbasetemp() / "wav", np.c_[COUNTS, FLAGS][:30])
    check_edited(path, changes)
