import pytest
from cameras import jpeg_folder

from napari_hdr.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a line beside a bracket called "in", for its exit status and what it printed."""
    monkeypatch.chdir(tmp_path)
    jpeg_folder(tmp_path / "in")

    def call(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        return ended.value.code, capsys.readouterr()

    return call
