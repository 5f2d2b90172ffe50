from types import SimpleNamespace

import pytest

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
