"""`mottle view`."""

import http.client
import io
import shutil
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest
from galleries import open_picture, opened, shows
from pictures import photo
from PIL import Image
from test_conformance import FOLDER

import mottle
from mottle.cli.main import main
from mottle.files.messages import collecting_warnings
from mottle.web.viewer import Viewer


@contextmanager
def viewing(*paths, status=0):
    command = [sys.executable, "-m", "mottle", "view", "--no-browser", *paths]
    # A shell's background job ignores Ctrl-C, and would hand that on.
    listening = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=listening
    ) as viewer:
        try:
            yield viewer.stdout.readline().strip()
        finally:
            viewer.send_signal(signal.SIGINT)
        assert "Traceback" not in viewer.communicate()[1]
        assert viewer.returncode == status


def test_view_shows_files_of_every_kind(browser, tmp_path):
    names = "texture-strong.mottle", "inside-avif.avif", "wavelet-colour.mottle", "lossless-deep.mottle"
    for name in *names, "model-gmrf.mottle":
        shutil.copy(FOLDER / name, tmp_path)
    Image.fromarray(cat := photo("chelsea")[:60, :80]).save(tmp_path / "cat.png")
    (tmp_path / "cut.mottle").write_bytes((FOLDER / names[0]).read_bytes()[:-5])
    with viewing(tmp_path, status=1) as url:
        browser.visit(url)
        browser.until("$$('.grid img').filter((image) => image.naturalWidth).length === 6")
        assert "cut.mottle: truncated or damaged" in browser.run("return $('.notice').innerText")
        open_picture(browser, "cat.png")
        assert shows(browser, cat)
        browser.press("End")
        opened(browser, names[2])
        assert shows(browser, mottle.decode(FOLDER / names[2]))
        browser.press("Left")
        opened(browser, names[0])
        full, structure = mottle.decode(FOLDER / names[0]), mottle.decode(FOLDER / names[0], texture=0)
        assert shows(browser, full, unlike=structure)
        browser.click("#structure")
        assert shows(browser, structure, unlike=full)


def test_only_a_page_with_redrawn_texture_speaks_of_it():
    with Viewer(0, 10**6) as viewer:
        viewer.add(FOLDER / "lossless-photo.mottle")
        assert b"Coded with mottle" not in viewer.routes["index.html"]()
        viewer.add(FOLDER / "texture-strong.mottle")
        assert b"Coded with mottle. The fine texture is redrawn" in viewer.routes["index.html"]()


def test_a_large_picture_has_a_thumbnail(tmp_path):
    (tmp_path / "tall.mottle").write_bytes(mottle.encode(np.tile(photo("chelsea")[:, :40], (5, 1, 1)), effort=1))
    with Viewer(0, 10**6) as viewer:
        viewer.add(tmp_path / "tall.mottle")
        assert Image.open(io.BytesIO(viewer.routes[viewer.exhibits[0].thumbnail]())).size == pytest.approx(
            (17, 640), abs=2
        )


def test_the_frame_that_the_message_asks_for_can_be_chosen(tmp_path, capsys):
    first, second = (Image.new("RGB", (8, 8), colour) for colour in ("red", "blue"))
    first.save(tmp_path / "two.tiff", save_all=True, append_images=[second])
    assert main(["view", str(tmp_path / "two.tiff"), "--no-browser"]) == 1
    assert "--frame 0..1" in capsys.readouterr().err
    with (
        viewing(tmp_path / "two.tiff", "--frame=1") as url,
        closing(http.client.HTTPConnection(urlsplit(url).netloc)) as connection,
    ):
        connection.request("GET", "/0.png")
        assert Image.open(connection.getresponse()).convert("RGB").getpixel((0, 0)) == (0, 0, 255)


@pytest.mark.parametrize("share", [0.1, 0.4, 0.7, 0.99])
def test_a_damaged_avif_is_not_shown_garbled(tmp_path, share):
    data = bytearray((FOLDER / "inside-avif.avif").read_bytes())
    data[int(share * len(data))] ^= 1
    (tmp_path / "a.avif").write_bytes(data)
    with Viewer(0, 10**6) as viewer, pytest.raises(mottle.MottleError, match="damaged"):
        viewer.add(tmp_path / "a.avif")


def test_a_warning_names_its_file_and_comes_once(tmp_path):
    Image.new("CMYK", (8, 8)).save(tmp_path / "print.jpg")
    with Viewer(0, 10**6) as viewer, collecting_warnings() as warnings:
        viewer.add(tmp_path / "print.jpg")
        viewer.routes["0.png"]()
    assert len(warnings) == 1
    assert "print.jpg: CMYK was converted" in warnings[0]


def test_view_serves_only_its_pictures_and_only_to_this_machine(tmp_path):
    shutil.copy(FOLDER / "av1-colour.mottle", tmp_path)
    with viewing(tmp_path / "av1-colour.mottle", tmp_path / "missing.mottle", status=1) as url:
        address = urlsplit(url)
        assert address.hostname == "127.0.0.1"

        def status(path, **headers):
            with closing(http.client.HTTPConnection(address.netloc)) as connection:
                connection.request("GET", path, headers=headers)
                return connection.getresponse().status

        assert [status(path) for path in ("/", "/0.png", "/mottle.js")] == [200] * 3
        assert [status(path) for path in ("/1.png", "/../viewer.py", f"/{tmp_path}/av1-colour.mottle")] == [404] * 3
        assert status("/0.png", Host="elsewhere.invalid") == 403


def test_view_with_nothing_to_show_says_why(tmp_path, capsys):
    (tmp_path / "cut.mottle").write_bytes((FOLDER / "av1-colour.mottle").read_bytes()[:-5])
    assert main(["view", str(tmp_path / "cut.mottle"), "--no-browser"]) == 1
    assert "cut.mottle: truncated or damaged" in capsys.readouterr().err
