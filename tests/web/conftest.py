import shutil
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import pytest
from browsers import BROWSERS, DESKTOP, serving


@pytest.fixture(scope="package", params=BROWSERS)
def running_browser(request, tmp_path_factory):
    pytest.importorskip("selenium")
    kind = BROWSERS[request.param]
    if not all(map(shutil.which, kind.PROGRAMS)):
        pytest.skip(f"needs {' and '.join(kind.PROGRAMS)} on PATH")
    running = kind(tmp_path_factory.mktemp("profile"))
    yield running
    running.close()


@pytest.fixture
def browser(running_browser):
    """At a desktop's size. It is left on an empty page, so that no test's workers run on into the next."""
    yield running_browser
    running_browser.visit("about:blank")
    running_browser.resize(*DESKTOP)


@dataclass
class Served:
    folder: Path
    url: str
    sent: list

    def add(self, name, data):
        (self.folder / name).write_bytes(data)
        return name


@pytest.fixture
def site(tmp_path):
    """A folder with mottle.js and an empty page, and a server for it."""
    folder = Path(shutil.copytree(files("mottle.web") / "built", tmp_path / "site"))
    (folder / "index.html").write_text("<!doctype html><title>Empty</title>")
    with serving(folder) as (url, sent):
        yield Served(folder, url, sent)
