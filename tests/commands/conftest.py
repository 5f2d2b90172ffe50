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


@pytest.fixture
def quick(monkeypatch, tmp_path):
    """Work in a temporary folder, and list a report's concerns in place of drawing it."""

    def concerns(summary, recording):
        return "\n".join(concern.sentence for concern in summary.concerns)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("xcadence._run.tables.render_page", concerns)
