import pytest
from command_runs import sand

from mottle.files.writing import write_picture


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, which holds sand.png."""
    monkeypatch.chdir(tmp_path)
    write_picture(sand(), "sand.png")
    return tmp_path
