"""Settings for the examples in docstrings, which lie outside tests/."""

from importlib.util import find_spec

import pytest

# Looking for examples in a module imports it, and these import PyTorch, which is an extra.
if find_spec("torch") is None:
    collect_ignore = [f"xcadence/_fit/{name}.py" for name in ("losses", "optimiser", "train")]


@pytest.fixture(autouse=True)
def _examples_write_to_a_temporary_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
