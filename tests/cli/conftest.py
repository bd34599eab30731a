import pytest

from uncervals.cli import main


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder, and give its status, its output and its messages."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    return run
