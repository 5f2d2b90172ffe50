"""Settings for the examples in docstrings, which lie outside tests/."""

import pytest


@pytest.fixture(autouse=True)
def _examples_write_to_a_temporary_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
