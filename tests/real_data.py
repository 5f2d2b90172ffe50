"""Where the real recordings and device files are. They belong to others and are not shipped."""

import os
from pathlib import Path

import pytest

_FOLDER = os.environ.get("XCADENCE_TEST_DATA")
ROOT = Path(_FOLDER or "XCADENCE_TEST_DATA is not set").absolute()
RECORDINGS = ROOT / "data"
FORMATS = ROOT / "formats"

needs_real_data = pytest.mark.skipif(
    not (RECORDINGS.is_dir() and FORMATS.is_dir()),
    reason="no real data: set XCADENCE_TEST_DATA to a folder that holds data/ and formats/",
)
