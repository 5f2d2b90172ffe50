"""Unpacking what release 2b7b254 wrote. ``make_2b7b254.py`` lists the contents."""

import tarfile
from pathlib import Path


def unpack_release(folder):
    with tarfile.open(Path(__file__).with_name("2b7b254.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder
