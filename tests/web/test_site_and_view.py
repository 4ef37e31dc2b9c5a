"""`mottle web` and `mottle view`, and their page."""

import base64
import http.client
import io
import os
import shutil
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import imagecodecs
import numpy as np
import pytest
from browsers import serving
from pictures import photo, psnr
from PIL import Image
from test_conformance import FOLDER

import mottle
from mottle.cli.main import main

NAME = "<img src=x onerror=document.title=1> \"$figures' #%41?&amp;"
SIDE = 80
SHOWN = """
const image = document.querySelectorAll("figure img")[args[0]];
image.scrollIntoView({block: "center"});
await until(() => image.complete && image.naturalWidth && new RegExp(args[1]).test(image.currentSrc));
await image.decode();
const {top, left, height, width} = image.getBoundingClientRect();
return [top, left, height, width].map(Math.round);
"""
DROP = """
const dataTransfer = new DataTransfer();
dataTransfer.items.add(new File([Uint8Array.from(atob(args[0]), (each) => each.charCodeAt())], args[1]));
document.body.dispatchEvent(Object.assign(new Event("drop", {bubbles: true}), {dataTransfer}));
await until(() => !$("#dropped .details").textContent.startsWith("Decoding"));
return [$("#dropped .name").textContent, $("#dropped .details").textContent];
"""


@pytest.fixture
def album(tmp_path):
    (tmp_path / "album" / "inner").mkdir(parents=True)
    for name, top in (f"{NAME}.png", 0), ("inner/cat.png", 100):
        Image.fromarray(photo("chelsea")[top : top + SIDE, 100 : 100 + SIDE]).save(tmp_path / "album" / name)
    return tmp_path / "album"


def web(*arguments):
    return main(["web", *map(str, arguments), "--effort", "1"])


def shown(browser, index, address=""):
    top, left, height, width = browser.run(SHOWN, index, address)
    return browser.screen()[top : top + height, left : left + width]


def nearer(seen, wanted, other):
    return psnr(seen, wanted) > max(46, psnr(seen, other))


@pytest.mark.parametrize("format", ["avif", "mottle"])
def test_the_gallery_shows_sizes_and_switches_layers(browser, album, tmp_path, format):
    assert web(album, "-o", tmp_path / "out" / "site", "-q", "30", "--texture", "3", "--format", format) == 0
    data = (tmp_path / "out" / "site" / "pictures" / f"{NAME}.{format}").read_bytes()
    full, structure = mottle.decode(data), mottle.decode(data, texture=0)
    with serving(tmp_path / "out") as (url, _):
        browser.visit(url + "site/")
        assert nearer(shown(browser, 0, "^blob:"), full, structure)
        names = browser.run("return [...document.querySelectorAll('.name')].map((each) => each.textContent)")
        assert names == [f"{NAME}.{format}", f"inner/cat.{format}"]
        assert f"{SIDE}x{SIDE}, {len(data):,} bytes" in browser.run("return $('.details').textContent")
        before = browser.run("const {src} = $('img'); $('#structure').click(); return src")
        assert nearer(shown(browser, 0, f"^(?!{before})"), structure, full)
        browser.run("$('#full').click()")
        assert nearer(shown(browser, 0, before), full, structure)


def test_a_dropped_file_is_shown_and_saved_and_goes_nowhere(browser, album, tmp_path):
    def drop(name):
        return browser.run(DROP, base64.b64encode((FOLDER / name).read_bytes()).decode(), f"{NAME}.mottle")

    assert web(album / "inner" / "cat.png", "-o", tmp_path / "site") == 0
    expected = mottle.decode(FOLDER / "texture-strong.mottle")
    with serving(tmp_path / "site") as (url, sent):
        browser.visit(url)
        name, details = drop("texture-strong.mottle")
        assert (name, details.split(",")[0]) == (f"{NAME}.mottle", "{1}x{0}".format(*expected.shape))
        assert psnr(shown(browser, 0), expected) > 46
        name, png = browser.run("return [$('#dropped a').download, await base64(await bytesAt($('#dropped a').href))]")
        assert name == f"{NAME}.png"
        assert psnr(np.asarray(Image.open(io.BytesIO(base64.b64decode(png)))), expected) > 46
        assert "the file is lossless" in drop("lossless-photo.mottle")[1]
        assert all((tmp_path / "site" / path).exists() for path in sent)


def test_a_rerun_adds_to_a_site_but_a_page_of_the_users_is_kept(album, tmp_path, capsys):
    site = tmp_path / "site"
    assert web(album / "inner" / "cat.png", "-o", site) == 0
    (album / "bad.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    assert web(album / "inner" / "cat.png", album / f"{NAME}.png", album / "bad.png", "-o", site) == 1
    assert "1 skipped" in capsys.readouterr().err
    assert "2 pictures" in (site / "index.html").read_text(encoding="utf-8")
    (site / "index.html").write_text("mine")
    assert web(album / "inner", "-o", site) == 1
    assert (site / "index.html").read_text() == "mine"
    assert web(album / "inner", "-o", site, "--force") == 0


def test_every_picture_gets_a_form_that_browsers_decode(tmp_path, capsys):
    deep = photo("chelsea")[:SIDE, :SIDE].astype(np.uint16) * 257
    (tmp_path / "deep.png").write_bytes(imagecodecs.png_encode(deep))
    Image.new("RGB", (SIDE, SIDE), "red").save(tmp_path / os.fsdecode(b"flat\xff.png"))  # smallest when lossless
    assert web(tmp_path, "-o", tmp_path / "site", "--format", "mottle") == 0
    assert "has 16 bits" in capsys.readouterr().err
    assert [mottle.info(path).structure for path in (tmp_path / "site" / "pictures").iterdir()] == ["av1", "av1"]
    assert psnr(mottle.decode(tmp_path / "site" / "pictures" / "deep.mottle"), photo("chelsea")[:SIDE, :SIDE]) > 30
    assert 'src="pictures/flat%FF.mottle"' in (tmp_path / "site" / "index.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("option", ["--lossless", "--structure=wavelet", "-"])
def test_what_cannot_make_a_site_is_refused(album, tmp_path, option, capsys):
    assert web(album, option, "-o", tmp_path / "site") == 1
    assert capsys.readouterr().err.count("\n") == 1
    assert not (tmp_path / "site").exists()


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


def test_view_shows_files_of_every_kind(browser, album):
    names = "texture-strong.mottle", "inside-avif.avif", "wavelet-colour.mottle", "lossless-deep.mottle"
    with viewing(*(FOLDER / name for name in (*names, "model-gmrf.mottle")), album) as url:
        browser.visit(url)
        seen = [shown(browser, index) for index in range(7)]
        assert np.array_equal(seen[0], mottle.decode(FOLDER / names[0]))
        assert np.array_equal(seen[2], mottle.decode(FOLDER / names[2]))
        assert seen[4].std() > 1
        assert np.array_equal(seen[6], Image.open(album / "inner" / "cat.png"))
        browser.run("$('#structure').click()")
        assert np.array_equal(shown(browser, 0, "structure"), mottle.decode(FOLDER / names[0], texture=0))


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
