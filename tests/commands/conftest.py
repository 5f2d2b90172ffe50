from types import SimpleNamespace

import pytest

from tests.commands.files import no_drawing
from xcadence._cli import main


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Run the command in a temporary folder, and return its status and what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=" ".join(err.split()))

    return run


@pytest.fixture
def quick(monkeypatch, tmp_path):
    """Work in a temporary folder, without drawing reports."""
    monkeypatch.chdir(tmp_path)
    with no_drawing():
        yield
